//! What a sample's reads look like at a place.

use anyhow::Result;
use rustc_hash::FxHashMap;

use crate::genome::dna::is_weak;
use crate::genome::{Interval, Side};
use crate::model::reads::{DEPTH_BIN, is_concordant};
use crate::tools::trace::{counted, grouped};
use crate::workdir::sample::SampleData;

/// Confident bases from which a soft clip counts, and bases from which a gap does.
const SHORTEST_CLIP: usize = 12;
const SHORTEST_GAP: i32 = 20;
/// Bases. Depth is read over at least so many.
const NARROWEST: i64 = 300;

#[derive(Default)]
pub(super) struct Reads {
    discordant: usize,
    unmapped_mates: usize,
    split: usize,
    gapped: usize,
    /// The reads that are clipped at each position, by the side that they keep.
    clips: FxHashMap<(Side, i64), usize>,
}

impl Reads {
    /// Counts the pairs within a fragment's length of a place, and the other signs within a read's.
    pub fn count(sample: &SampleData, place: Interval) -> Result<Self> {
        let (far, near, mut counts) = (
            place.padded(sample.stats.max_insert()),
            place.padded(sample.stats.read_length()),
            Self::default(),
        );
        for fragment in sample.evidence.cursor().full(far)? {
            let alignments = fragment.reads.each_ref().map(|read| read.alignment);
            let points_here = alignments.iter().flatten().any(|read| {
                far.overlaps(&read.interval())
                    && if read.reverse { read.end > place.start } else { read.start < place.end }
            });
            match alignments {
                [Some(one), Some(other)] => {
                    counts.discordant += usize::from(
                        points_here
                            && !is_concordant(&one, &other, sample.stats.library(fragment.library)),
                    );
                }
                _ => {
                    counts.unmapped_mates += usize::from(
                        points_here && fragment.reads.iter().all(|read| !read.bases.is_empty()),
                    )
                }
            }
            for (read, aligned) in
                fragment.reads.iter().filter_map(|read| Some((read, read.alignment?)))
            {
                if !near.overlaps(&aligned.interval()) {
                    continue;
                }
                counts.split += usize::from(!read.splits.is_empty());
                counts.gapped +=
                    usize::from(read.gaps.iter().any(|gap| gap.length.abs() >= SHORTEST_GAP));
                for (clip, end) in read
                    .clips(&aligned)
                    .into_iter()
                    .zip([(Side::Right, aligned.start), (Side::Left, aligned.end)])
                {
                    if clip.iter().filter(|&&base| !is_weak(base)).count() >= SHORTEST_CLIP {
                        *counts.clips.entry(end).or_default() += 1;
                    }
                }
            }
        }
        Ok(counts)
    }

    /// The most reads that are clipped at one base, and that base.
    fn stack(&self, side: Side) -> Option<(usize, i64)> {
        self.clips.iter().filter(|(end, _)| end.0 == side).map(|(end, &count)| (count, end.1)).max()
    }

    pub fn most_clipped(&self) -> usize {
        self.clips.values().copied().max().unwrap_or(0)
    }

    pub fn describe(&self) -> String {
        let stacks = [Side::Left, Side::Right]
            .into_iter()
            .filter_map(|side| self.stack(side))
            .filter(|stack| stack.0 > 1);
        let stacks: Vec<_> =
            stacks.map(|(count, position)| format!("{count} at {}", grouped(position))).collect();
        let stacks =
            if stacks.is_empty() { String::new() } else { format!(" ({})", stacks.join(", ")) };
        let counts = [
            (self.discordant, "discordant pair", ""),
            (self.unmapped_mates, "unmapped mate", ""),
            (self.split, "split read", ""),
            (self.gapped, "long gap", ""),
            (self.clips.values().sum(), "soft clip", &stacks),
        ];
        let said = |&(count, noun, rest): &(usize, &str, &str)| counted(count, noun) + rest;
        let signs: Vec<_> = counts.iter().filter(|count| count.0 > 0).map(said).collect();
        if signs.is_empty() {
            "no discordant, split or clipped reads".to_owned()
        } else {
            signs.join(", ")
        }
    }
}

/// The depth against what the sample has at such GC, and how much of it has no unique place.
pub(super) fn depth(sample: &SampleData, place: Interval) -> Result<String> {
    let place = place.padded((NARROWEST - place.len()).max(0) / 2);
    let (mut unique, mut ambiguous, mut expected) = (0.0, 0.0, 0.0);
    for bin in sample.evidence.cursor().depth(place)? {
        let Some(gc) = bin.gc else { continue };
        expected += sample.stats.depth.expected(place.contig, place.start + DEPTH_BIN / 2, gc);
        (unique, ambiguous) =
            (unique + f64::from(bin.unique), ambiguous + f64::from(bin.ambiguous));
    }
    if expected <= 0.0 {
        return Ok("no usable depth".to_owned());
    }
    let shared = match (100.0 * ambiguous / (unique + ambiguous)).round() {
        percent if percent >= 1.0 => format!(", {percent}% of it without a unique alignment"),
        _ => String::new(),
    };
    Ok(format!(
        "depth {:.2} of the usual {:.0}×{shared}",
        (unique + ambiguous) / expected,
        sample.stats.read_depth()
    ))
}
