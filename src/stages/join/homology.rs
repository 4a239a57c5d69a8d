//! Junctions that lie in a repeat, where no read can be split and only pairs show them.

use anyhow::Result;

use super::joined::Joined;
use crate::genome::Reference;
use crate::genome::align::{KmerIndex, kmers};
use crate::genome::dna::reverse_complement;
use crate::model::variant::{Junction, arm};

const KMER: usize = 16;
/// Bases. Reads are split across less homology.
const SHORTEST: i64 = 40;
/// Bases around each end that are searched, and by which pairs may mistake the length.
const SEARCH: i64 = 200;
const SLACK: i64 = 40;

/// The exact junction that joins two copies of a repeat, where an imprecise one has its ends.
pub(super) fn in_repeat(
    Joined { junction, support, .. }: &Joined,
    reference: &Reference,
) -> Result<Option<Joined>> {
    let [from, to] = junction.ends;
    if junction.is_precise() || from.is_near(to, 2 * SEARCH) {
        return Ok(None);
    }
    let around = |end: usize| arm(reference, junction.ends[end].extended(SEARCH), 2 * SEARCH);
    let (found_kmers, other) = (KmerIndex::of(&around(0)?, KMER), reverse_complement(&around(1)?));
    let slack = SLACK + junction.range(0).len().min(junction.range(1).len()) / 2;
    let hits = kmers(&other, KMER).flat_map(|(at, kmer)| {
        found_kmers.get(kmer).map(move |found| (i64::from(found) - at as i64, at as i64))
    });
    let mut hits: Vec<_> = hits.filter(|hit| hit.0.abs() <= slack).collect();
    hits.sort_unstable();
    let runs = hits.chunk_by(|one, next| *next == (one.0, one.1 + 1));
    let Some(&[(shift, at), ..]) = runs.max_by_key(|run| run.len()) else { return Ok(None) };
    let exact =
        Junction::new(from.extended(at + shift - SEARCH), Vec::new(), to.extended(SEARCH - at));
    let junction = exact.normalised(reference)?;
    Ok((junction.homology >= SHORTEST).then_some(Joined {
        junction,
        support: *support,
        source: None,
    }))
}
