//! The tracks and their thresholds together, on simulated fragments.

use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;
use rand_pcg::Pcg64Mcg;

use super::pileup::{LibraryModel, Pileup};
use super::*;
use crate::model::dosage::Depth;
use crate::model::library::Lengths;
use crate::model::reads::{Alignment, DEPTH_BIN, PlainFragment};
use crate::model::scan::breaks::Marks;
use crate::model::scan::coverage;
use crate::workdir::evidence::Outline;
use crate::workdir::records::PeakKind;

const READ: i64 = 100;

/// The share of fragments with an unmapped read, and that with a clipped one.
const NOISE: f64 = 0.02;

/// Where a variant lies.
const SITE: i64 = 20_010;

/// A skewed library, and the variant that half of its fragments carry.
#[derive(Clone, Copy)]
struct Library {
    mean: f64,
    fragments_per_base: f64,
    change: Change,
}

#[derive(Clone, Copy, PartialEq)]
enum Change {
    None,
    /// A change in the length of a tandem repeat, which reads align across without a trace.
    Repeat(i64),
    /// An insertion longer than any fragment.
    Novel,
}

impl Library {
    const USUAL: Self = Self { mean: 400.0, fragments_per_base: 0.15, change: Change::None };

    fn length(&self, rng: &mut Pcg64Mcg) -> i64 {
        (self.mean / 2.0 + rng.sample(Gamma::new(9.0, self.mean / 18.0).unwrap())) as i64
    }

    fn model(&self, share: f64, fraction: f64) -> LibraryModel {
        let mut rng = Pcg64Mcg::seed_from_u64(0);
        let mut counts = vec![0; 4_000];
        (0..100_000).for_each(|_| counts[self.length(&mut rng) as usize] += 1);
        let rates = Marks { one_end_anchored: NOISE, clipped: NOISE / 2.0 };
        LibraryModel::new(&Lengths::from_counts(&counts), READ, rates, share, fraction)
    }

    /// The extent of a fragment, and the bases at each end of it that do not align.
    fn fragment(&self, rng: &mut Pcg64Mcg, bases: i64) -> Option<(i64, i64, [i64; 2])> {
        let (start, length) = (rng.random_range(-2_000..bases + 2_000), self.length(rng));
        let end = start + length;
        match if rng.random() { self.change } else { Change::None } {
            Change::None => {
                let mut lost = [0; 2];
                if rng.random_bool(2.0 * NOISE) {
                    lost[usize::from(rng.random::<bool>())] = if rng.random() { READ } else { 20 };
                }
                Some((start, end, lost))
            }
            Change::Repeat(size) => {
                let lift = |at: i64| if at < SITE { at } else { (at - size).max(SITE) };
                let (start, end) =
                    (lift(start + READ / 2) - READ / 2, lift(end - READ / 2) + READ / 2);
                Some((start, end, [0; 2]))
            }
            Change::Novel if start < SITE && end > SITE => {
                // Either flank is seen, each as often as the fragment would have been.
                let lost = if rng.random() { [0, end - SITE] } else { [SITE - start, 0] };
                (length - lost[0] - lost[1] >= READ).then_some((start, end, lost))
            }
            Change::Novel => Some((start, end, [0; 2])),
        }
    }
}

fn read(start: i64, reverse: bool, lost: i64) -> Option<Alignment> {
    let (left, right) = if reverse { (0, lost) } else { (lost, 0) };
    let (clip_left, clip_right) = (left as u16, right as u16);
    let (start, end) = (start + left, start + READ - right);
    let alignment =
        Alignment { contig: 0, start, end, reverse, clip_left, clip_right, edits: 0, mapq: 60 };
    (lost < READ - 30).then_some(alignment)
}

/// Scans samples, each a list of libraries.
fn tracks(samples: &[&[Library]], bases: i64, fraction: f64, seed: u64) -> (Grid, Tracks) {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let grid = Grid::around(Interval::new(0, 0, bases), bases);
    let mut pools = Tracks::default();
    for libraries in samples {
        let density: f64 = libraries.iter().map(|library| library.fragments_per_base).sum();
        let models: Vec<_> =
            libraries.iter().map(|l| l.model(l.fragments_per_base / density, fraction)).collect();
        let mut pileup = Pileup::new(grid, &models);
        let mut bins = vec![
            Depth { expected: density * DEPTH_BIN as f64, ..Depth::default() };
            (bases / DEPTH_BIN) as usize
        ];
        for (source, library) in libraries.iter().zip(0..) {
            for _ in 0..((bases + 4_000) as f64 * source.fragments_per_base) as usize {
                let Some((start, end, lost)) = source.fragment(&mut rng, bases) else { continue };
                if let Some(bin) = bins.get_mut(((start + end) / 2).div_euclid(DEPTH_BIN) as usize)
                {
                    bin.observed += 1.0;
                }
                if lost == [0; 2] {
                    let (read_lengths, unique) = ([READ as u16; 2], [true; 2]);
                    pileup.add_plain(&PlainFragment { start, end, read_lengths, unique, library });
                } else {
                    let alignments = [read(start, false, lost[0]), read(end - READ, true, lost[1])];
                    let has_unmapped = alignments.contains(&None);
                    pileup.add_full(&Outline {
                        library,
                        places: alignments,
                        has_unmapped,
                        ..Outline::default()
                    });
                }
            }
        }
        pools.add(
            pileup.into_signals(fraction),
            Some(coverage::signal(grid, &bins, fraction, |_| 0.0)),
        );
    }
    (grid, pools.finish(grid))
}

/// The peaks at the variant, under the default threshold.
fn peaks_at_site(samples: &[&[Library]], fraction: f64) -> Vec<Peak> {
    let (grid, tracks) = tracks(samples, 2 * SITE, fraction, 1);
    let (mut peaks, _) =
        tracks.peaks(grid, grid.window, peaks::threshold(Options::default().false_peaks));
    let lost =
        |library: &Library| if let Change::Repeat(size) = library.change { -size } else { 0 };
    let lost = samples.concat().iter().map(lost).fold(0, i64::max);
    peaks
        .retain(|peak| peak.interval.overlaps(&Interval::new(0, SITE - 150, SITE + lost.max(150))));
    peaks
}

fn of_kind(peaks: &[Peak], kind: PeakKind) -> Vec<&Peak> {
    peaks.iter().filter(|peak| peak.kind == kind).collect()
}

#[test]
fn variant_free_fragments_give_about_the_stated_rate_of_peaks() {
    const MEGABASES: i64 = 8;
    let shallow = Library { fragments_per_base: 0.05, ..Library::USUAL };
    let long = Library { mean: 700.0, ..shallow };
    let designs: [(&[&[Library]], f64); 4] = [
        (&[&[Library::USUAL]], 0.5),
        (&[&[Library::USUAL]], 0.2),
        (&[&[shallow, long]], 0.5),
        (&[&[shallow], &[shallow], &[long]], 0.5),
    ];
    for (samples, fraction) in designs {
        let (grid, tracks) = tracks(samples, MEGABASES * 1_000_000, fraction, 2);
        for stated in [2.0, 20.0] {
            let (peaks, _) = tracks.peaks(grid, grid.window, peaks::threshold(stated));
            let rate = peaks.len() as f64 / MEGABASES as f64;
            assert!((stated / 5.0..=stated * 1.3).contains(&rate), "{rate} for {stated}");
        }
    }
}

#[test]
fn a_repeat_that_shrinks_or_grows_gives_one_peak_with_its_size() {
    for (size, kind) in [(-200, PeakKind::Lengthened), (150, PeakKind::Shortened)] {
        let library =
            Library { change: Change::Repeat(size), fragments_per_base: 0.3, ..Library::USUAL };
        let peaks = peaks_at_site(&[&[library]], 0.5);
        let found = of_kind(&peaks, kind);
        assert!(found.len() == 1 && (found[0].size - size).abs() <= 10, "{peaks:?}");
    }
}

#[test]
fn a_long_change_in_a_repeat_shows_in_the_coverage() {
    for size in [-1_200, 700] {
        let library =
            Library { change: Change::Repeat(size), fragments_per_base: 0.3, ..Library::USUAL };
        let peaks = peaks_at_site(&[&[library]], 0.5);
        let found = of_kind(&peaks, PeakKind::Coverage);
        assert!(found.len() == 1 && found[0].size.signum() == size.signum(), "{peaks:?}");
    }
}

#[test]
fn a_novel_insertion_gives_hanging_reads_and_clips_from_both_sides() {
    let library = Library { change: Change::Novel, fragments_per_base: 0.3, ..Library::USUAL };
    let peaks = peaks_at_site(&[&[library]], 0.5);
    assert_eq!(of_kind(&peaks, PeakKind::OneEndAnchored).len(), 1, "{peaks:?}");
    let clipped = of_kind(&peaks, PeakKind::Clipped);
    assert!(clipped.len() == 1 && clipped[0].interval.contains(0, SITE), "{peaks:?}");
}

#[test]
fn a_variant_of_one_sample_among_many_is_found() {
    let carrier = [Library { change: Change::Repeat(-200), ..Library::USUAL }];
    let mut samples: Vec<&[Library]> = vec![&[Library::USUAL]; 9];
    samples.push(&carrier);
    assert_eq!(of_kind(&peaks_at_site(&samples, 0.5), PeakKind::Lengthened).len(), 1);
}

#[test]
fn a_lower_fraction_scores_a_rare_variant_higher() {
    let carrier =
        Library { change: Change::Repeat(-280), fragments_per_base: 0.1, ..Library::USUAL };
    let mixture = [carrier, Library { fragments_per_base: 0.4, ..Library::USUAL }];
    let score = |fraction| {
        let peaks = peaks_at_site(&[&mixture], fraction);
        of_kind(&peaks, PeakKind::Lengthened).first().map(|peak| peak.score)
    };
    assert!(score(0.1) > score(0.5));
}
