//! The file that `sv-join` writes: loci, and the records of `--sites` that they came from.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::genome::Interval;
use crate::model::variant::{Allele, Event, Locus, Source, Support};
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Records, Stored, decode_next, read_records};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum LociEntry {
    Locus(Locus),
    Given(Given),
}

/// The columns that a record of `--sites` keeps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Given {
    #[serde(rename = "chrom")]
    pub contig: String,
    pub pos: i64,
    pub id: String,
    pub reference: String,
    pub alternative: String,
    /// Those fields without which a symbolic allele means nothing.
    pub info: Vec<String>,
    /// Why it cannot be genotyped.
    pub refusal: Option<String>,
}

impl Given {
    /// The given sites of a run, which are none without `--sites`.
    pub fn read_all(run: &Run) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for entry in Records::open(Kind::Loci, run.work.loci(), run.manifest.reference_digest)? {
            match entry? {
                LociEntry::Given(given) => all.push(given),
                // The loci come first, and those that were found in the reads have no sites.
                LociEntry::Locus(locus)
                    if locus.alleles.iter().all(|allele| allele.sites.is_empty()) =>
                {
                    break;
                }
                LociEntry::Locus(_) => {}
            }
        }
        Ok(all)
    }
}

#[derive(Default)]
pub(crate) struct Loci {
    /// Sorted by their anchors. Later files name a locus by its rank here.
    pub loci: Vec<Locus>,
    pub given: Vec<Given>,
}

impl Loci {
    pub fn read(run: &Run) -> Result<Self> {
        let mut all = Self::default();
        for entry in read_records(Kind::Loci, run.work.loci(), run.manifest.reference_digest)? {
            match entry {
                LociEntry::Locus(locus) => all.loci.push(locus),
                LociEntry::Given(given) => all.given.push(given),
            }
        }
        Ok(all)
    }
}

/// The ranks of the loci of each shard.
pub(crate) fn by_shard(loci: &[Locus], run: &Run) -> Vec<Vec<usize>> {
    let mut shards = vec![Vec::new(); run.shards.len()];
    for (rank, locus) in loci.iter().enumerate() {
        if let Some(anchor) = locus.anchor() {
            shards[run.shard_of(anchor.contig, anchor.position)].push(rank);
        }
    }
    shards
}

impl Stored for LociEntry {
    fn take(bytes: &mut &[u8], version: u32) -> Result<Self> {
        #[derive(Deserialize)]
        enum Version1 {
            Locus(Vec<Allele1>, Option<Interval>),
            Given(Given),
        }
        if version > 1 {
            return decode_next(bytes);
        }
        Ok(match decode_next(bytes)? {
            Version1::Locus(alleles, array) => {
                Self::Locus(Locus::new(alleles.into_iter().map(Allele::from).collect(), array))
            }
            Version1::Given(given) => Self::Given(given),
        })
    }
}

/// An [`Allele`] in a file of version 1.
#[derive(Deserialize)]
pub(super) struct Allele1(Event, Support, Option<Source>, Option<String>, bool, bool, Vec<u32>);

impl From<Allele1> for Allele {
    fn from(Allele1(event, support, source, element, is_derived, spliced, sites): Allele1) -> Self {
        Self { source, element, is_derived, spliced, sites, ..Self::new(event, support) }
    }
}
