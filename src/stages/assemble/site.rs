//! Assembling one site: its contigs, and where their ends align.

use std::cell::LazyCell;

use anyhow::Result;

use super::KMER;
use super::chain::{Chainer, Target};
use super::interpret::{Aligned, Setting};
use super::overlap::Assembler;
use super::pool::Pool;
use super::slips::slips;
use super::substitutions::Columns;
use crate::genome::align::shared_kmers;
use crate::genome::tandem::{array_around, is_in_satellite};
use crate::genome::{Interval, Reference, merge_intervals};
use crate::model::variant::{Candidate, Junction, Proposal, SMALLEST, Support};
use crate::workdir::evidence::Cursor;
use crate::workdir::records::{Fates, Subject};
use crate::workdir::sample::{SampleData, fewest_for_remote};

/// Reads are taken from so many bases around a site: enough for a contig to rejoin the reference.
const MARGIN: i64 = 60;
/// Contigs are aligned within so many bases of the reads, before any distant place is tried.
const NEIGHBOURHOOD: i64 = 600;
/// Distant places that a site's contigs are aligned to.
const MOST_PARTNERS: usize = 6;
/// Contigs that may grow from reads that are here only for their mates' sake.
const MOST_STRAY_SEEDS: usize = 3;
/// A contig is barren if the odd reads that it is the first to explain are fewer than this share of a
/// sample's depth. After so many such, the seeds that are left are errors and strays.
const BARREN_SHARE: f64 = 0.1;
const MOST_BARREN: usize = 4;
/// With fewer reads than this over a base, one read may propose an allele.
const THIN_DEPTH: f64 = 12.0;

/// Reads that an allele needs where there were more than assembly takes.
const PILE_UP_SUPPORT: usize = 8;

/// Reads across a variant from which it explains the reads that are here for their mates' sake.
const SOLVING_READS: u32 = 4;

/// Errors agree by chance in a deep pool: an allele needs one more read for each so much depth.
const DEPTH_PER_READ: f64 = 300.0;

pub(super) struct Site<'a> {
    pub interval: Interval,
    /// Whether there is nothing to find unless it lies in a tandem repeat.
    pub needs_array: bool,
    /// Other sites close by, whose flanks a clip may match even if no read says so.
    pub neighbours: Vec<Interval>,
    pub reference: &'a Reference,
    pub most_contigs: usize,
}

impl Site<'_> {
    /// The places with most votes, those on the site's own contig counting double.
    fn partners(&self, pool: &Pool, window: Interval) -> Result<Vec<Target>> {
        let is_new =
            |place: &&Interval| !(place.contig == window.contig && window.hull(place) == window);
        let mut votes: Vec<_> = pool.partners.iter().filter(is_new).copied().collect();
        votes.extend(self.neighbours.iter().map(|site| site.padded(NEIGHBOURHOOD / 2)));
        votes.sort_unstable();
        let mut places: Vec<_> = (merge_intervals(votes.clone()).into_iter())
            .map(|place| {
                let count = votes
                    .partition_point(|vote| (vote.contig, vote.start) < (place.contig, place.end))
                    - votes.partition_point(|vote| {
                        (vote.contig, vote.start) < (place.contig, place.start)
                    });
                let distance = if place.contig == window.contig {
                    (place.start - window.start).abs()
                } else {
                    i64::MAX
                };
                (
                    std::cmp::Reverse(count * if distance < 1_000_000 { 2 } else { 1 }),
                    distance,
                    place,
                )
            })
            .collect();
        places.sort_unstable();
        let mut targets = Vec::new();
        for &(_, _, place) in places.iter().take(MOST_PARTNERS) {
            targets.extend(Target::both_strands(place, self.reference.fetch(place)?));
        }
        Ok(targets)
    }

    pub fn assemble(
        &self,
        samples: &[SampleData],
        cursors: &mut [Cursor],
        fates: &mut Fates,
    ) -> Result<Vec<Candidate>> {
        let array = array_around(self.reference, self.interval)?;
        let site = Subject::of_site(self.interval);
        if self.needs_array && array.is_none() {
            let reason = "it is no tandem repeat, and has no clipped reads that a junction leaves unexplained";
            fates.push(site.dropped("nothing-to-assemble", reason));
            return Ok(Vec::new());
        }
        if array.is_some() && is_in_satellite(self.reference, self.interval)? {
            fates.push(
                site.dropped(
                    "satellite",
                    "it lies deep in a satellite, where no contig has a place",
                ),
            );
            return Ok(Vec::new());
        }
        let core = array.map_or(self.interval, |array| array.hull(&self.interval)).padded(MARGIN);
        let window = core.padded(NEIGHBOURHOOD);
        let bases = self.reference.fetch(window)?;
        // Outside a repeat, an odd read is its own anchor, and ordinary ones would only cost time.
        let pool = Pool::gather(core, array.map(|_| (window, &bases[..])), samples, cursors)?;
        let given_up =
            Candidate { proposal: Proposal::Capped(self.interval), support: Support::default() };
        let mut seeds = pool.seeds();
        seeds.retain(|&seed| pool.reads[seed].bases.len() >= 2 * KMER);
        if seeds.len() < 2 {
            fates.push(
                site.dropped("no-odd-reads", "fewer than two reads depart from the reference here"),
            );
            return Ok(Vec::new());
        }
        let depth: f64 = samples.iter().map(|sample| sample.stats.read_depth()).sum();
        let least_support = if pool.capped {
            PILE_UP_SUPPORT
        } else if depth < THIN_DEPTH {
            1
        } else {
            2 + (depth / DEPTH_PER_READ) as usize
        };

        let least_remote = least_support.max(fewest_for_remote(samples) as usize);
        let needed = |proposal: &Proposal| match proposal {
            Proposal::Junction(junction) | Proposal::Copy(junction, _) if junction.is_remote() => {
                least_remote
            }
            _ => least_support,
        };

        let assembler = Assembler::new(&pool.reads, &bases);
        let mut candidates = Vec::new();
        if array.is_some_and(|interval| interval.len() >= SMALLEST) {
            candidates = slips(
                &pool.reads,
                (window, &bases),
                assembler.reference(),
                depth / samples.len() as f64,
            );
            candidates.retain(|candidate| candidate.support.assembled as usize >= least_support);
        }
        let local = LazyCell::new(|| Target::both_strands(window, bases.clone()));
        let setting = Setting { site: core, array, divergence: pool.divergence };
        let mut distant = None;
        let mut explained = vec![false; pool.reads.len()];
        let (mut contigs, mut strays, mut capped) = (0, 0, pool.capped);
        let (mut is_solved, mut barren) = (false, 0);
        for &seed in &seeds {
            if barren == MOST_BARREN {
                break;
            }
            let read = &pool.reads[seed];
            let is_stray = read.oddity.is_some_and(|odd| odd.position.is_none());
            if explained[seed]
                || (is_stray
                    && (strays == MOST_STRAY_SEEDS || !self.may_cross(&read.bases, &assembler)))
            {
                continue;
            }
            // A clip that too few unexplained reads share is a chimera's.
            let is_alike = |&&other: &&usize| !explained[other] && read.is_like(&pool.reads[other]);
            if seeds.iter().filter(is_alike).take(least_support).count() < least_support
                || is_stray && is_solved
            {
                continue;
            }
            if contigs == self.most_contigs {
                capped = true;
                let reason =
                    format!("assembly stopped after {contigs} contigs, with reads left over");
                fates.push(
                    site.changed("max-contigs", reason)
                        .unless(format!("--max-contigs {}", 2 * contigs)),
                );
                break;
            }
            (contigs, strays) = (contigs + 1, strays + usize::from(is_stray));
            let (contig, mut gained) = (assembler.contig(seed), 0);
            for laid in &contig.reads {
                let focus =
                    pool.reads[laid.read].oddity.map_or(-1, |odd| laid.start + odd.focus as i64);
                let is_inside =
                    (KMER as i64..contig.bases.len() as i64 - KMER as i64).contains(&focus);
                gained += u32::from(is_inside && !explained[laid.read]);
                explained[laid.read] |= is_inside;
            }
            barren += usize::from(f64::from(gained) < BARREN_SHARE * depth / samples.len() as f64);
            if contig.reads.iter().filter(|laid| pool.reads[laid.read].oddity.is_some()).count()
                < least_support
            {
                continue;
            }

            let mut chainer = Chainer::new(&contig.bases, pool.divergence);
            chainer.add(&local[0]);
            let at_home = Aligned::new(&contig, &chainer.chain(), setting);
            let mut found = at_home.candidates();
            if !at_home.is_complete() {
                if distant.is_none() {
                    distant = Some(self.partners(&pool, window)?);
                }
                local[1..]
                    .iter()
                    .chain(distant.iter().flatten())
                    .for_each(|target| chainer.add(target));
                let anywhere = Aligned::new(&contig, &chainer.chain(), setting).candidates();
                // A haplotype that lies here from end to end stays, as the rival of a place that is merely alike.
                let is_inverted = anywhere.iter().any(|candidate| {
                    let (Proposal::Junction(junction) | Proposal::Copy(junction, _)) =
                        &candidate.proposal
                    else {
                        return false;
                    };
                    junction.ends.iter().all(|end| window.contains(end.contig, end.position))
                });
                let is_rival = at_home.goes_through() || at_home.is_closed();
                found.retain(|candidate| is_rival && !is_inverted && !anywhere.contains(candidate));
                found.extend(anywhere);
            }

            is_solved |= found.iter().any(|found| {
                let is_large = |junction: &Junction| {
                    junction.colinear().is_some_and(|gap| gap.change().abs() >= SMALLEST)
                };
                found.support.assembled >= SOLVING_READS
                    && matches!(&found.proposal, Proposal::Junction(junction) if is_large(junction))
            });
            for weak in found.extract_if(.., |found| {
                (found.support.assembled as usize) < needed(&found.proposal)
            }) {
                let reason = || {
                    format!("its contig needs {} reads across the break", needed(&weak.proposal))
                };
                let subject = Subject::of_candidate(&weak).filter(|subject| !subject.is_small());
                fates.extend(subject.map(|subject| subject.dropped("thin-contig", reason())));
            }
            candidates.extend(found);
        }
        if let Some(array) = array.filter(|_| !candidates.is_empty()) {
            candidates.extend(self.substituted(array, &pool)?);
        }
        if candidates.iter().filter_map(Subject::of_candidate).all(|found| found.is_small()) {
            let reason = match contigs {
                0 => format!("its {} odd reads do not agree enough to start a contig", seeds.len()),
                _ => format!(
                    "the contigs of its {} odd reads show no change of {SMALLEST} bases or more",
                    seeds.len()
                ),
            };
            fates.push(site.dropped("no-variant", reason));
        }
        candidates.extend(capped.then_some(given_up));
        Ok(candidates)
    }

    fn substituted(&self, array: Interval, pool: &Pool) -> Result<Option<Candidate>> {
        let mut columns = Columns::new(array);
        for read in &pool.reads {
            read.start.inspect(|&start| columns.add(start, &read.bases));
        }
        let support = Support { assembled: SOLVING_READS, ..Support::default() };
        Ok(columns
            .allele(&self.reference.fetch(array)?)
            .map(|junction| Candidate { proposal: Proposal::Junction(junction), support }))
    }

    /// Whether a read has some of the site's reference, and something else too.
    fn may_cross(&self, bases: &[u8], assembler: &Assembler) -> bool {
        (0.04..0.8).contains(&shared_kmers(bases, assembler.reference(), KMER))
    }
}
