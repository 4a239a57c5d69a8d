//! The candidates of many samples as one list, which does not grow with every carrier.
//!
//! Each carrier describes a variant a little differently: its pairs put the ends elsewhere, and its
//! contigs stop elsewhere or have errors of their own. A locus has room for only a few of those.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::Result;

use crate::genome::{Breakend, Interval, Side};
use crate::model::variant::{Candidate, Junction, Proposal};
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::store::{Stored, read_records};

/// Bases within which the ends of imprecise junctions or of sites, and those of haplotypes, are alike.
const SAME_RANGE: i64 = 32;
const SAME_STRETCH: i64 = 128;
/// The inserted sequences that stay between the same two ends, and the haplotypes of one stretch.
const INSERTIONS: usize = 12;
const HAPLOTYPES: usize = 6;

/// What candidates that can stand in for each other have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Niche {
    Exact([Breakend; 2]),
    Imprecise([Breakend; 2]),
    Open(Breakend),
    Haplotype([Breakend; 2]),
    Site([Breakend; 2]),
    /// Only an equal candidate can.
    Other(Box<Proposal>),
}

/// With the candidates that it has room for.
fn niche(proposal: &Proposal) -> (Niche, usize) {
    let coarse = |ends: [Breakend; 2], step: i64| {
        ends.map(|end| Breakend { position: end.position.div_euclid(step), ..end })
    };
    let ends = |interval: &Interval| {
        [interval.start, interval.end].map(|at| Breakend::new(interval.contig, at, Side::Left))
    };
    match proposal {
        Proposal::Junction(junction @ Junction { spread: Some(_), .. }) => {
            (Niche::Imprecise(coarse(junction.ends, SAME_RANGE)), 1)
        }
        Proposal::Junction(junction) | Proposal::Copy(junction, _) => {
            (Niche::Exact(junction.ends), INSERTIONS)
        }
        Proposal::Open(breakend) => (Niche::Open(breakend.end), 1),
        Proposal::LocalHaplotype(haplotype) => {
            (Niche::Haplotype(coarse(ends(&haplotype.interval), SAME_STRETCH)), HAPLOTYPES)
        }
        Proposal::Site(interval) => (Niche::Site(coarse(ends(interval), SAME_RANGE)), 1),
        other => (Niche::Other(other.clone().into()), 1),
    }
}

#[derive(Default)]
struct Union(BTreeMap<Niche, Vec<Candidate>>);

impl Union {
    fn add(&mut self, new: Candidate) {
        let (niche, room) = niche(&new.proposal);
        let held = self.0.entry(niche).or_default();
        match held.iter_mut().find(|candidate| candidate.proposal == new.proposal) {
            Some(candidate) => candidate.support = candidate.support.merged(new.support),
            None => {
                held.reserve_exact(1);
                held.push(new);
            }
        }
        held.sort_by_key(|candidate| {
            let bases = if let Proposal::Open(open) = &candidate.proposal {
                open.sequence.len()
            } else {
                0
            };
            Reverse((candidate.support.total(), bases))
        });
        held.truncate(room);
    }

    fn into_sorted(self) -> Vec<Candidate> {
        let mut all: Vec<_> = self.0.into_values().flatten().collect();
        all.sort_unstable();
        all
    }
}

impl Candidate {
    /// Every candidate of some files.
    pub fn read<'a>(run: &Run, files: impl IntoIterator<Item = &'a Product>) -> Result<Vec<Self>> {
        let read = |file: &Product| {
            read_records(file.kind(), file.path(run), run.manifest.reference_digest)
        };
        Ok(files.into_iter().map(read).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The best supported candidates of several files, sorted. `keep` may change or drop each.
    pub fn union(
        run: &Run,
        files: &[Product],
        mut keep: impl FnMut(Proposal) -> Result<Option<Proposal>>,
    ) -> Result<Vec<Self>> {
        let mut union = Union::default();
        for file in files {
            for Self { proposal, support } in Self::read(run, [file])? {
                if let Some(proposal) = keep(proposal)? {
                    union.add(Self { proposal, support });
                }
            }
        }
        Ok(union.into_sorted())
    }
}

impl Stored for Candidate {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::variant::Support;

    fn deletion(shift: i64, pairs: u32, is_exact: bool) -> Candidate {
        let [left, right] = [(1024, Side::Left), (4096, Side::Right)]
            .map(|(at, side)| Breakend::new(0, at + shift, side));
        let spread = (!is_exact).then_some([(-50, 50); 2]);
        let junction = Junction { spread, ..Junction::new(left, Vec::new(), right) };
        Candidate {
            proposal: Proposal::Junction(junction),
            support: Support { pairs, ..Support::default() },
        }
    }

    #[test]
    fn of_alike_imprecise_junctions_the_best_stays_and_every_exact_one_does() {
        let mut union = Union::default();
        for is_exact in [true, false] {
            for (shift, pairs) in [(1, 3), (2, 9), (1, 4), (100, 2)] {
                union.add(deletion(shift, pairs, is_exact));
            }
        }
        let expected = [(1, 4, true), (2, 9, true), (2, 9, false), (100, 2, true), (100, 2, false)];
        assert_eq!(
            union.into_sorted(),
            expected.map(|(one, two, three)| deletion(one, two, three))
        );
    }
}
