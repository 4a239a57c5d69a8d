//! Segments of lowered or raised depth in one sample, from an exon to a whole chromosome.
//!
//! A contig is segmented as a whole, by the shard that holds its start. Each stretch that leaves
//! the contig's level is then tested against the sample's own noise, which tells it from a wave.

#[cfg(test)]
mod tests;

use anyhow::Result;

use crate::genome::{ContigId, Interval};
use crate::model::dosage::path::{self, Emission, Piece};
use crate::model::dosage::{Contrast, Level, Noise, Window, target_path};
use crate::model::variant::{Event, Tolerance};
use crate::workdir::dosage::Dosage;
use crate::workdir::records::{Peak, PeakKind};

/// The least score of a segment, in nats. It is only proposed, and may yet find a junction.
const LEAST_SCORE: f64 = 9.0;

/// Bases. A shorter change shows better in its junction, and a shorter repeat has too many copies.
const SHORTEST: i64 = 1_800;
const SHORTEST_SHARED: i64 = 8_000;

/// A level is the contig's own within this share, or within so many standard deviations of a wave.
const ORDINARY: (f64, f64) = (0.04, 2.0);

/// The windows of the shortest wave.
const WAVE: usize = 64;

/// Neighbours are one segment if they differ by less than this share of the smaller change, or
/// by fewer nats than this.
const ALIKE: (f64, f64) = (0.6, 12.0);

/// Among strong waves, a level counts as changed by its step from both neighbours: so large a share.
const STEP: f64 = 0.28;

/// Bases without usable depth that any segment may cross. A longer gap needs as much on each side.
const CROSSED: i64 = 10_000;

/// A chromosome with less than this share of its depth was not sequenced, or cut out of the file.
const SEQUENCED: f64 = 0.2;

fn are_alike(level: f64, other: f64) -> bool {
    (level - other).abs() < ALIKE.0 * (level - 1.0).abs().min((other - 1.0).abs())
}

/// The stretches of a path that leave the contig's level.
fn changes(windows: &[Window], pieces: &[Piece], base: f64, noise: &Noise) -> Vec<Piece> {
    let tolerance = ORDINARY.0.max(ORDINARY.1 * noise.of_level(WAVE).sqrt());
    let is_ordinary = |piece: &Piece| (piece.level - 1.0).abs() <= tolerance;
    let (mut changes, mut steps) = (Vec::<Piece>::new(), Vec::new());
    for (rank, &piece) in pieces.iter().enumerate() {
        if is_ordinary(&piece) {
            let neighbours = [rank.wrapping_sub(1), rank + 1]
                .map(|rank| pieces.get(rank).filter(|piece| is_ordinary(piece)));
            let is_step = |way: f64| {
                neighbours.iter().all(|other| {
                    other.is_some_and(|other| way * (piece.level / other.level - 1.0) > STEP)
                })
            };
            steps.extend((is_step(1.0) || is_step(-1.0)).then_some(piece));
            continue;
        }
        let is_alike = |last: &&mut Piece| {
            let [one, other] = [last.level - 1.0, piece.level - 1.0];
            let variance = |piece: &Piece| {
                Level::of(&windows[piece.first..piece.end], base).variance
                    + noise.of_step(piece.end - piece.first) * piece.level.max(1.0)
            };
            let is_distinct = || {
                2.0 * (last.level.sqrt() - piece.level.sqrt()).powi(2)
                    > ALIKE.1 * (variance(last) + variance(&piece))
            };
            last.end == piece.first
                && one * other > 0.0
                && (are_alike(last.level, piece.level) || !is_distinct())
        };
        match changes.last_mut().filter(is_alike) {
            Some(last) => {
                let level = if piece.end - piece.first > last.end - last.first {
                    piece.level
                } else {
                    last.level
                };
                *last = Piece { end: piece.end, level, ..*last };
            }
            None => changes.push(piece),
        }
    }
    [nest(changes), steps].concat()
}

/// Makes one segment of two at about one level that a greater change of the same kind parts. That lies within it.
fn nest(changes: Vec<Piece>) -> Vec<Piece> {
    let (mut outer, mut inner) = (Vec::<Piece>::new(), Vec::new());
    for next in changes {
        match &mut outer[..] {
            [.., first, middle]
                if first.end == middle.first
                    && middle.end == next.first
                    && are_alike(first.level, next.level)
                    && (middle.level - 1.0) / (first.level - 1.0) > 1.0 =>
            {
                first.end = next.end;
                inner.extend(outer.pop());
            }
            _ => outer.push(next),
        }
    }
    [outer, inner].concat()
}

fn bases(windows: &[Window]) -> i64 {
    windows.iter().map(|window| window.end - window.start).sum()
}

/// Cuts a piece at each gap that is longer than what lies on one side of it.
fn cut_at_gaps(windows: &[Window], whole: Piece) -> Vec<Piece> {
    let (mut open, mut done) = (vec![whole], Vec::new());
    while let Some(piece) = open.pop() {
        let gap = |rank: usize| windows[rank].start - windows[rank - 1].end;

        let is_cut = |&rank: &usize| {
            gap(rank) > CROSSED
                && gap(rank)
                    > bases(&windows[piece.first..rank]).min(bases(&windows[rank..piece.end]))
        };
        match (piece.first + 1..piece.end).filter(is_cut).max_by_key(|&rank| gap(rank)) {
            Some(cut) => open.extend([Piece { end: cut, ..piece }, Piece { first: cut, ..piece }]),
            None => done.push(piece),
        }
    }
    done
}

/// The segments among some windows, each with its contrast.
fn find(windows: &[Window], base: f64, noise: &Noise) -> Vec<(Piece, Contrast)> {
    let emission = Emission::new(base, noise);
    let pieces = changes(windows, &path::best(windows, emission), base, noise).into_iter();
    let pieces = pieces.flat_map(|piece| cut_at_gaps(windows, piece));
    let test = |piece: Piece| {
        let parts =
            [&windows[..piece.first], &windows[piece.first..piece.end], &windows[piece.end..]];
        (piece, Contrast::of(parts, base, noise))
    };
    pieces.map(test).filter(|(_, contrast)| contrast.score() >= LEAST_SCORE).collect()
}

fn peak(interval: Interval, contrast: Contrast, [loss, gain]: [PeakKind; 2]) -> Peak {
    let (kind, size) =
        if contrast.ratio < 1.0 { (loss, -interval.len()) } else { (gain, interval.len()) };
    Peak {
        kind,
        interval,
        score: contrast.score(),
        size: size.clamp(i32::MIN.into(), i32::MAX.into()),
    }
}

/// Those of a contig of some length. That of the whole contig is only sought in a chromosome.
pub(super) fn segments(
    dosage: &Dosage,
    contig: ContigId,
    length: i64,
    is_chromosome: bool,
) -> Result<Vec<Peak>> {
    const UNIQUE: [PeakKind; 2] = [PeakKind::DepthLoss, PeakKind::DepthGain];
    const SHARED: [PeakKind; 2] = [PeakKind::SharedLoss, PeakKind::SharedGain];
    let whole = Interval::new(contig, 0, length);
    if dosage.is_targeted() {
        let found = target_path::changes(&dosage.windows(whole)?.unique, whole, is_chromosome);
        return Ok(found
            .into_iter()
            .map(|(interval, contrast)| peak(interval, contrast, UNIQUE))
            .collect());
    }
    if let Some((lost, _)) =
        dosage.of_lost_contig(contig).filter(|found| found.0.score() >= LEAST_SCORE)
    {
        return Ok(vec![peak(whole, lost, UNIQUE)]);
    }
    let (windows, mut peaks) = (dosage.windows(whole)?, Vec::new());
    if windows.unique.is_empty() && windows.shared.is_empty() {
        return Ok(peaks);
    }
    let base = dosage.base(contig)?;
    let extent = |windows: &[Window], piece: Piece| {
        Interval::new(contig, windows[piece.first].start, windows[piece.end - 1].end)
    };
    for (piece, contrast) in find(&windows.unique, base, &dosage.noise) {
        let mut interval = extent(&windows.unique, piece);
        // A junction in the repeats beside it would not show.
        let around = Piece {
            first: piece.first.saturating_sub(1),
            end: windows.unique.len().min(piece.end + 1),
            ..piece
        };
        let (usable, room) =
            (bases(&windows.unique[piece.first..piece.end]), extent(&windows.unique, around).len());
        let hidden = room - bases(&windows.unique[around.first..around.end]);
        if usable + hidden.min(2 * usable) * i64::from(contrast.ratio < 1.0) >= SHORTEST {
            // Telomeres have no usable depth.
            let slack = CROSSED.max(interval.len() / 10);
            if piece.first == 0 && interval.start <= slack {
                interval.start = 0;
            }
            if piece.end == windows.unique.len() && length - interval.end <= slack {
                interval.end = length;
            }
            peaks.extend((interval != whole).then(|| peak(interval, contrast, UNIQUE)));
        }
    }
    for run in windows.shared.chunk_by(|one, next| next.start - one.end <= CROSSED) {
        let mut found = find(run, base, &dosage.noise);
        // Where copies differ, each keeps its own reads, so the change of a whole copy looks uneven.
        let all = Contrast::of([&[], run, &[]], base, &dosage.noise);
        let alike =
            found.iter().filter(|(_, contrast)| (contrast.ratio < 1.0) == (all.ratio < 1.0));
        if 2 * alike.map(|(piece, _)| piece.end - piece.first).sum::<usize>() > run.len() {
            found = vec![(Piece { first: 0, end: run.len(), level: all.ratio }, all)];
        }
        let found =
            found.into_iter().map(|(piece, contrast)| peak(extent(run, piece), contrast, SHARED));
        peaks.extend(found.filter(|peak| peak.interval.len() >= SHORTEST_SHARED));
    }
    if is_chromosome && let Some(contrast) = dosage.of_contig(contig)? {
        peaks.extend(
            (contrast.score() >= LEAST_SCORE
                && dosage.in_normal(contig).unwrap_or(contrast.ratio) >= SEQUENCED)
                .then(|| peak(whole, contrast, UNIQUE)),
        );
    }
    Ok(peaks)
}

/// Keeps the best of the segments, or other peaks, that several samples have in common. Those of targets have `is_exact` ends.
pub(super) fn merge_samples(mut segments: Vec<Peak>, is_exact: bool) -> Vec<Peak> {
    let slack = |peak: &Peak| {
        if is_exact {
            1
        } else {
            (peak.interval.len() / 10).max(SHORTEST.min(peak.interval.len() / 2))
        }
    };
    segments.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.interval.cmp(&b.interval)));
    let mut kept = std::collections::BTreeMap::new();
    for peak in segments {
        let key = |start: i64| (peak.kind, Interval { start, ..peak.interval });
        let mut near = kept.range(
            key(peak.interval.start - slack(&peak) - 1)
                ..key(peak.interval.start + slack(&peak) + 1),
        );
        let (event, tolerance) = (
            |interval| Event::Depth { interval, gain: false },
            Tolerance { ends: slack(&peak), length: (0, 1.0) },
        );
        if !near
            .any(|(&(_, other), _)| event(other).is_same_variant(&event(peak.interval), tolerance))
        {
            kept.insert(key(peak.interval.start), peak);
        }
    }
    kept.into_values().collect()
}
