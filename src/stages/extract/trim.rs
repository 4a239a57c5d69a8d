//! Cuts off what the sequencer added to a read: adapter, poly-G and low-quality tails.
//!
//! All of it lies at the end that was sequenced last. Only unaligned bases are cut, except for
//! adapter, of which an aligner often takes a few bases for the genome.

use anyhow::Result;

use super::read::{Draft, LEFT, RIGHT};
use crate::genome::Interval;
use crate::genome::dna::{code, complement, is_weak, upper};
use crate::workdir::evidence::Backdrop;

/// How the adapters of TruSeq, Nextera and the two of MGI begin.
const ADAPTERS: [&[u8; ADAPTER_BASES]; 4] =
    [b"AGATCGGAAGAG", b"CTGTCTCTTATA", b"AAGTCGGAGGCC", b"AAGTCGGATCGT"];
const ADAPTER_BASES: usize = 12;
/// So many bases of adapter may align by chance.
const CHANCE_BASES: usize = 8;
/// Bases that differ from the reference at one place in so many are not from there.
const MISMATCHED_ONE_IN: usize = 3;
/// Two-colour sequencers read G once the signal is gone. Such a tail scores at least this, at 1
/// for a G, 0 for a weak base and minus [`NOT_G`] for any other.
const POLY_G_SCORE: i32 = 8;
const NOT_G: i32 = 3;

/// Trims both reads of a fragment that is shorter than they are, so that each ran into adapter.
///
/// A pair from a short tandem duplication can lie in the same way. There the bases beyond the
/// mate's start are the genome's, and so they stay.
pub(super) fn read_through(drafts: &mut [Draft; 2], backdrop: &Backdrop) -> Result<()> {
    let [first, second] = drafts;
    let (forward, reverse) = if first.tail == RIGHT { (first, second) } else { (second, first) };
    let (Some(left), Some(right)) = (forward.extent(), reverse.extent()) else { return Ok(()) };
    let excess =
        [left.start - right.start, left.end - right.end].map(|bases| bases.max(0) as usize);
    let is_facing = (forward.tail, reverse.tail) == (RIGHT, LEFT) && left.start < right.end;
    let (ahead, behind) = (&forward.read.bases, &reverse.read.bases);
    if !is_facing
        || excess == [0; 2]
        || excess[LEFT] >= behind.len()
        || excess[RIGHT] >= ahead.len()
    {
        return Ok(());
    }
    let overhangs = [
        (&behind[..excess[LEFT]], right.start),
        (&ahead[ahead.len() - excess[RIGHT]..], right.end),
    ];
    for (bases, start) in overhangs.into_iter().filter(|(bases, _)| bases.len() > CHANCE_BASES) {
        let laid = backdrop.get(Interval::new(left.contig, start, start + bases.len() as i64))?;
        let differing =
            bases.iter().zip(&*laid).filter(|&(&base, &laid)| base != b'=' && upper(base) != laid);
        if forward.has_sequence && differing.count() * MISMATCHED_ONE_IN < bases.len() {
            return Ok(());
        }
    }
    forward.trim(RIGHT, excess[RIGHT]);
    reverse.trim(LEFT, excess[LEFT]);
    Ok(())
}

/// Trims the tail of one read. Weak bases stay if the aligner found a place for them (`is_split`).
pub(super) fn tail(draft: &mut Draft, is_split: bool) {
    if !draft.has_sequence || draft.clip(draft.tail) == 0 {
        return;
    }
    draft.trim(draft.tail, adapter(draft));
    let dark = if draft.tail == RIGHT { b'G' } else { b'C' };
    let (score, count) = best_tail(draft, |base| match base {
        _ if upper(base) == dark => 1,
        _ if is_weak(base) => 0,
        _ => -NOT_G,
    });
    if score >= POLY_G_SCORE {
        draft.trim(draft.tail, count);
    }
    if !is_split {
        // Every stretch from the cut onwards is mostly weak, so no good bases before it are lost.
        let (_, count) = best_tail(draft, |base| if is_weak(base) { 1 } else { -1 });
        draft.trim(draft.tail, count);
    }
}

/// The highest score of any number of clipped bases at the tail, and the least such number.
fn best_tail(draft: &Draft, score: impl Fn(u8) -> i32) -> (i32, usize) {
    let bases = &draft.read.bases;
    let (mut sum, mut best) = (0, (0, 0));
    for count in 1..=draft.clip(draft.tail) {
        sum += score(bases[if draft.tail == LEFT { count - 1 } else { bases.len() - count }]);
        if sum > best.0 {
            best = (sum, count);
        }
    }
    best
}

/// The bases from the start of a known adapter to the tail.
fn adapter(draft: &Draft) -> usize {
    let bases = &draft.read.bases;
    let searched = (draft.clip(draft.tail) + CHANCE_BASES).min(bases.len());
    let push = |kmer: u32, base: u8| {
        (kmer << 2 | u32::from(code(base))) & ((1 << (2 * ADAPTER_BASES)) - 1)
    };
    let adapters = ADAPTERS.map(|adapter| adapter.iter().copied().fold(0, push));
    let mut kmer = 0;
    for left in (0..searched).rev() {
        let base = if draft.tail == LEFT {
            complement(bases[left])
        } else {
            bases[bases.len() - 1 - left]
        };
        kmer = push(kmer, base);
        if adapters.contains(&kmer) && left + ADAPTER_BASES <= searched {
            return left + ADAPTER_BASES;
        }
    }
    0
}
