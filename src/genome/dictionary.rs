//! The names and lengths of a reference's contigs.

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use super::{ContigId, SexChromosome};

#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    contigs: Vec<(String, i64)>,
    ids: FxHashMap<String, ContigId>,
    sex_chromosomes: Vec<(ContigId, SexChromosome)>,
}

impl Dictionary {
    /// Fails if a name is used twice.
    pub fn new(contigs: impl IntoIterator<Item = (String, i64)>) -> Result<Self> {
        let contigs: Vec<_> = contigs.into_iter().collect();
        let mut ids = FxHashMap::with_capacity_and_hasher(contigs.len(), Default::default());
        for ((name, _), id) in contigs.iter().zip(0..) {
            ensure!(ids.insert(name.clone(), id).is_none(), "two contigs are named {name:?}");
        }
        let whole = |((name, _), id): (&(String, i64), ContigId)| {
            SexChromosome::named(name).and_then(|(which, is_whole)| is_whole.then_some((id, which)))
        };
        let sex_chromosomes = contigs.iter().zip(0..).filter_map(whole).collect();
        Ok(Self { contigs, ids, sex_chromosomes })
    }

    /// The contigs that are a whole sex chromosome.
    pub fn sex_chromosomes(&self) -> &[(ContigId, SexChromosome)] {
        &self.sex_chromosomes
    }

    pub fn id(&self, name: &str) -> Option<ContigId> {
        self.ids.get(name).copied()
    }

    pub fn name(&self, contig: ContigId) -> &str {
        &self.contigs[contig as usize].0
    }

    pub fn length(&self, contig: ContigId) -> i64 {
        self.contigs[contig as usize].1
    }

    /// Names and lengths, in the order of their ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, i64)> {
        self.contigs.iter().map(|(name, length)| (name.as_str(), *length))
    }

    /// Says that there is no such contig, and which one another naming scheme would have meant.
    pub fn explain_missing(&self, name: &str) -> String {
        let bare = name.trim_start_matches("chr").trim_start_matches("Chr");
        let personalised = match bare {
            "M" | "MT" => ["chrM".to_owned(), "MT".to_owned()],
            _ => [format!("chr{bare}"), bare.to_owned()],
        };
        match personalised.iter().find(|edit_map| self.ids.contains_key(*edit_map)) {
            Some(other) => format!("the reference has no contig {name:?}, but it has {other:?}"),
            None => format!("the reference has no contig {name:?}"),
        }
    }
}
