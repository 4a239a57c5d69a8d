//! Local alignment on a handful of diagonals, with the scores of `bwa mem`.

use smallvec::{SmallVec, smallvec};

use super::seeds::{Band, LONGEST_GAP};
use crate::genome::{ContigId, dna};
use crate::tools::simulate::genome::Genome;

const MISMATCH: i32 = 4;
const GAP_OPEN: i32 = 6;
const CLIP: i32 = 5;
const MIN_SCORE: i32 = 30;
const IMPOSSIBLE: i32 = i32::MIN / 2;

/// Numbered as in BAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tools::simulate) enum Operation {
    Match = 0,
    Insertion = 1,
    Deletion = 2,
    SoftClip = 4,
    HardClip = 5,
}

#[derive(Clone, Debug)]
pub(in crate::tools::simulate) struct Hit {
    pub contig: ContigId,
    pub reverse: bool,
    pub position: i64,
    /// Bases left unaligned on the left and on the right, along the reference.
    pub clips: [u32; 2],
    /// Without the clips.
    pub cigar: SmallVec<[(Operation, u32); 3]>,
    pub score: i32,
    /// Mismatched, inserted and deleted bases.
    pub edits: u32,
}

impl Hit {
    fn bases_without(&self, skipped: Operation) -> u32 {
        self.cigar.iter().filter(|step| step.0 != skipped).map(|step| step.1).sum()
    }

    pub fn end(&self) -> i64 {
        self.position + i64::from(self.bases_without(Operation::Insertion))
    }

    pub fn aligned_bases(&self) -> u32 {
        self.bases_without(Operation::Deletion)
    }

    /// The most bases in a row in which the read equals the reference.
    pub fn longest_match(&self, genome: &Genome, read: &[u8]) -> i32 {
        let read = if self.reverse { &dna::reverse_complement(read) } else { read };
        let mut target = &genome.contigs[self.contig as usize][self.position as usize..];
        let (mut read, mut longest) = (&read[self.clips[0] as usize..], 0);
        for &(operation, length) in &self.cigar {
            let (length, mut run) = (length as usize, 0);
            if operation == Operation::Match {
                for (ours, other) in read[..length].iter().zip(target) {
                    run = if ours == other { run + 1 } else { 0 };
                    longest = longest.max(run);
                }
            }
            read = &read[if operation == Operation::Deletion { 0 } else { length }..];
            target = &target[if operation == Operation::Insertion { 0 } else { length }..];
        }
        longest
    }

    /// Whether both explain the same part of the read: half of the shorter one, or more.
    pub fn competes_with(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|hit| {
            let start = hit.clips[usize::from(hit.reverse)];
            start..start + hit.aligned_bases()
        });
        2 * a.end.min(b.end).saturating_sub(a.start.max(b.start)) as usize >= a.len().min(b.len())
    }

    /// Whether both start or end by pairing the same bases.
    pub fn is_same_place(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|hit| {
            (hit.position - i64::from(hit.clips[0]), hit.end() + i64::from(hit.clips[1]))
        });
        (self.contig, self.reverse) == (other.contig, other.reverse) && (a.0 == b.0 || a.1 == b.1)
    }
}

/// Adds the best alignment in the band, then the best on the diagonals left over, and so on.
pub(super) fn align(genome: &Genome, read: &[u8], mut band: Band, hits: &mut Vec<Hit>) {
    let read = if band.reverse { &dna::reverse_complement(read) } else { read };
    let contig = &genome.contigs[band.contig as usize];
    while !band.diagonals.is_empty() {
        match end_to_end(contig, read, &band).or_else(|| best(contig, read, &mut band)) {
            Some(hit) if hit.score >= MIN_SCORE => {
                let is_whole = hit.clips == [0, 0];
                hits.push(hit);
                if is_whole {
                    break;
                }
            }
            _ => break,
        }
    }
}

/// The usual case: with one mismatch at most, neither a clip nor a gap can pay.
fn end_to_end(contig: &[u8], read: &[u8], band: &Band) -> Option<Hit> {
    let position = band.diagonals[0];
    let target = contig.get(usize::try_from(position).ok()?..)?.get(..read.len())?;
    let edits: u32 = read.iter().zip(target).map(|(a, b)| u32::from(a != b)).sum();
    (edits <= 1).then(|| Hit {
        contig: band.contig,
        reverse: band.reverse,
        position,
        clips: [0, 0],
        cigar: smallvec![(Operation::Match, read.len() as u32)],
        score: read.len() as i32 - edits as i32 * (1 + MISMATCH),
        edits,
    })
}

/// A base of the read, paired on one of the band's diagonals.
#[derive(Clone, Copy)]
struct Cell {
    base: u16,
    lane: u16,
}

/// Takes the diagonals that it uses out of the band. Time is read length × diagonals².
fn best(contig: &[u8], read: &[u8], band: &mut Band) -> Option<Hit> {
    let diagonals = band.diagonals.clone();
    let index = |cell: Cell| usize::from(cell.base) * diagonals.len() + usize::from(cell.lane);
    let position = |cell: Cell| diagonals[usize::from(cell.lane)] + i64::from(cell.base);
    let agrees = |cell: Cell| {
        let target = contig.get(usize::try_from(position(cell)).ok()?)?;
        Some(*target == read[usize::from(cell.base)])
    };
    // The best score of an alignment that ends at each cell, and the cell before.
    let mut table: Vec<(i32, Option<Cell>)> = Vec::with_capacity(read.len() * diagonals.len());
    let (mut top, mut last) = (0, None);
    for base in 0..read.len() as u16 {
        for (lane, diagonal) in (0..).zip(&diagonals) {
            let mut entry = (if base == 0 { 0 } else { -CLIP }, None);
            for (from, other) in (0..).zip(&diagonals) {
                let shift = diagonal - other;
                let before = i64::from(base) - 1 + shift.min(0);
                if before >= 0 && shift.abs() <= LONGEST_GAP {
                    let cell = Cell { base: before as u16, lane: from };
                    let gap = if shift == 0 { 0 } else { GAP_OPEN + shift.abs() as i32 };
                    let score = table[index(cell)].0 - gap;
                    // Staying on the diagonal in a tie puts each gap as far left as it goes.
                    if score > entry.0 || (score == entry.0 && shift == 0) {
                        entry = (score, Some(cell));
                    }
                }
            }
            let cell = Cell { base, lane };
            entry.0 =
                agrees(cell).map_or(IMPOSSIBLE, |same| entry.0 + if same { 1 } else { -MISMATCH });
            let score = entry.0 - if usize::from(base) + 1 == read.len() { 0 } else { CLIP };
            if score > top {
                (top, last) = (score, Some(cell));
            }
            table.push(entry);
        }
    }

    let mut cell = last?;
    let right_clip = read.len() as u32 - 1 - u32::from(cell.base);
    let mut cigar: SmallVec<[_; 3]> = SmallVec::new();
    let (mut edits, mut run) = (0, 0);
    loop {
        run += 1;
        edits += u32::from(agrees(cell) == Some(false));
        let before = table[index(cell)].1;
        if before.is_none_or(|before| before.lane != cell.lane) {
            cigar.push((Operation::Match, std::mem::take(&mut run)));
            band.diagonals.retain(|diagonal| *diagonal != diagonals[usize::from(cell.lane)]);
        }
        let Some(before) = before else { break };
        let shift = diagonals[usize::from(cell.lane)] - diagonals[usize::from(before.lane)];
        if shift != 0 {
            let gap = if shift > 0 { Operation::Deletion } else { Operation::Insertion };
            cigar.push((gap, shift.unsigned_abs() as u32));
            edits += shift.unsigned_abs() as u32;
        }
        cell = before;
    }
    cigar.reverse();
    let clips = [cell.base.into(), right_clip];
    let score = top + clips.iter().map(|&clip| if clip > 0 { CLIP } else { 0 }).sum::<i32>();
    Some(Hit {
        contig: band.contig,
        reverse: band.reverse,
        position: position(cell),
        clips,
        cigar,
        score,
        edits,
    })
}

#[cfg(test)]
mod tests {
    use Operation::{Deletion, Insertion, Match};

    use super::*;
    use crate::tools::simulate::random;

    fn contig() -> Vec<u8> {
        random::bases(&mut random::stream(1, "test", 0), 600, 0.5)
    }

    fn hit(contig: &[u8], read: &[u8], diagonals: &[i64]) -> Hit {
        best(contig, read, &mut Band { contig: 0, reverse: false, diagonals: diagonals.into() })
            .unwrap()
    }

    #[test]
    fn a_gap_is_bridged_when_the_far_side_pays_for_it_and_lies_leftmost() {
        let mut contig = contig();
        contig[166..170].copy_from_slice(b"ACCC");
        contig[196..200].copy_from_slice(b"GCCC");
        let found = hit(&contig, &[&contig[100..170], &contig[200..280]].concat(), &[100, 130]);
        assert_eq!(found.cigar[..], [(Match, 67), (Deletion, 30), (Match, 83)]);
        assert_eq!((found.position, found.score, found.edits), (100, 150 - 36, 30));
    }

    #[test]
    fn a_gap_near_the_end_becomes_a_clip() {
        let contig = contig();
        let found = hit(&contig, &[&contig[100..230], &contig[290..310]].concat(), &[100, 160]);
        assert!(found.cigar.len() == 1 && (15..=20).contains(&found.clips[1]), "{found:?}");
    }

    #[test]
    fn inserted_bases_are_skipped_and_the_contig_s_start_clips() {
        let contig = contig();
        let read = [b"NNNNNNNNNN", &contig[..60], b"NNNNN", &contig[60..135]].concat();
        let found = hit(&contig, &read, &[-10, -15]);
        assert_eq!(found.cigar[..], [(Match, 60), (Insertion, 5), (Match, 75)]);
        assert_eq!((found.position, found.clips), (0, [10, 0]));
    }
}
