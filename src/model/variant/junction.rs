//! Two breakends joined, and the one way to write them down.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, ContigId, Interval, Reference, Side};

/// Bases. Few deletions, duplications and inversions are longer.
pub(crate) const DISTANT: i64 = 50_000;
/// A junction is slid through at most this many bases of homology each way.
const LONGEST_SLIDE: i64 = 4096;

/// The most untemplated bases that the repair of a break usually adds.
const LONGEST_SCAR: i64 = 20;

/// An adjacency that the reference lacks.
///
/// The sequence across it is `arm(ends[0]) + inserted + reverse_complement(arm(ends[1]))`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Junction {
    /// The lower one first.
    pub ends: [Breakend; 2],
    #[serde(with = "super::bases")]
    pub inserted: Vec<u8>,
    /// How far the junction can slide without changing the sequence.
    pub homology: i64,
    /// For an imprecise junction, the lowest and highest offset of each end from its position.
    pub spread: Option<[(i64, i64); 2]>,
}

/// A junction that keeps contig and strand: the reference up to `left`, then `inserted`, then the
/// reference from `right` on. `right < left` repeats the bases between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Colinear {
    pub contig: ContigId,
    pub left: i64,
    pub right: i64,
    pub inserted: Vec<u8>,
}

impl Colinear {
    /// By how many bases it lengthens the contig.
    pub fn change(&self) -> i64 {
        self.inserted.len() as i64 + self.left - self.right
    }

    /// Whether a stretch is replaced by more bases than the repair of a break leaves.
    pub fn is_exchange(&self) -> bool {
        (self.right - self.left).min(self.inserted.len() as i64) > LONGEST_SCAR
    }
}

/// A breakend, and what is known of the sequence beyond it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SingleBreakend {
    pub end: Breakend,
    /// Continues [`arm`]: for a `Right` breakend it is on the reverse strand.
    #[serde(with = "super::bases")]
    pub sequence: Vec<u8>,
}

/// The last `bases` kept bases before a break, read towards it.
pub(crate) fn arm(reference: &Reference, end: Breakend, bases: i64) -> Result<Vec<u8>> {
    let forward = reference.fetch(end.flank(bases))?;
    Ok(if end.side == Side::Left { forward } else { reverse_complement(&forward) })
}

/// The `bases` with which the reference itself continues an [`arm`].
pub(crate) fn beyond(reference: &Reference, end: Breakend, bases: i64) -> Result<Vec<u8>> {
    arm(reference, end.extended(bases), bases)
}

fn common_prefix(one: &[u8], other: &[u8]) -> usize {
    one.iter().zip(other).take_while(|&(a, b)| a == b && *a != b'N').count()
}

/// Moves into the arm those leading bases of `sequence` that the reference has there too.
fn absorb(reference: &Reference, end: &mut Breakend, sequence: &mut Vec<u8>) -> Result<()> {
    let shared = common_prefix(sequence, &beyond(reference, *end, sequence.len() as i64)?);
    *end = end.extended(shared as i64);
    sequence.drain(..shared);
    Ok(())
}

/// How many bases `growing` can take over from `shrinking`.
fn slide(reference: &Reference, growing: Breakend, shrinking: Breakend) -> Result<i64> {
    let mut bases = 64;
    loop {
        let taken = reverse_complement(&arm(reference, shrinking, bases)?);
        let shared = common_prefix(&beyond(reference, growing, bases)?, &taken) as i64;
        if shared < bases || bases == LONGEST_SLIDE {
            return Ok(shared);
        }
        bases *= 8;
    }
}

impl Junction {
    /// A precise junction, with `inserted` read from `from` towards `to`.
    pub fn new(from: Breakend, inserted: Vec<u8>, to: Breakend) -> Self {
        let (ends, inserted) = if from <= to {
            ([from, to], inserted)
        } else {
            ([to, from], reverse_complement(&inserted))
        };
        Self { ends, inserted, homology: 0, spread: None }
    }

    /// The junction that puts `inserted` in the place of a stretch of the reference.
    pub fn replacing(stretch: Interval, inserted: Vec<u8>) -> Self {
        let end = |position, side| Breakend::new(stretch.contig, position, side);
        Self::new(end(stretch.start, Side::Left), inserted, end(stretch.end, Side::Right))
    }

    /// An imprecise junction, from each end and its spread.
    pub fn imprecise(mut ends: [(Breakend, (i64, i64)); 2]) -> Self {
        ends.sort_unstable();
        Self {
            ends: ends.map(|end| end.0),
            inserted: Vec::new(),
            homology: 0,
            spread: Some(ends.map(|end| end.1)),
        }
    }

    /// Whether it is none of the usual deletions, insertions and duplications, and so has a low prior.
    pub fn is_remote(&self) -> bool {
        self.is_inverting() || self.span().is_none_or(|span| span.len() > super::DISTANT)
    }

    pub fn is_precise(&self) -> bool {
        self.spread.is_none()
    }

    /// The form that all descriptions of one sequence share: as little inserted as can be, and
    /// the lower end as far left as it goes. A tandem insertion thus becomes a duplication.
    pub fn normalised(&self, reference: &Reference) -> Result<Self> {
        if !self.is_precise() {
            return Ok(self.clone());
        }
        let ([mut from, mut to], mut inserted) = (self.ends, self.inserted.clone());
        if !inserted.is_empty() {
            absorb(reference, &mut from, &mut inserted)?;
            inserted = reverse_complement(&inserted);
            absorb(reference, &mut to, &mut inserted)?;
        }
        let mut junction = Self::new(to, inserted, from);
        if junction.inserted.is_empty() {
            let [low, high] = junction.ends;
            let (forward, backward) = (slide(reference, low, high)?, slide(reference, high, low)?);
            let shift = if low.side == Side::Left { -backward } else { forward };
            junction.ends = [low.extended(shift), high.extended(-shift)];
            junction.homology = forward + backward;
        }
        Ok(junction)
    }

    /// The positions that an end may have, `start` and `end` both included.
    pub fn range(&self, end: usize) -> Interval {
        let (low, high) = match self.spread {
            Some(spread) => spread[end],
            None if end == 1 && self.ends[0].side == self.ends[1].side => (-self.homology, 0),
            None => (0, self.homology),
        };
        let Breakend { contig, position, .. } = self.ends[end];
        Interval::new(contig, position + low, position + high)
    }

    /// The bases between the ends, if both are on one contig.
    pub fn span(&self) -> Option<Interval> {
        let [low, high] = self.ends;
        (low.contig == high.contig).then(|| Interval::new(low.contig, low.position, high.position))
    }

    pub fn is_inverting(&self) -> bool {
        self.span().is_some() && self.ends[0].side == self.ends[1].side
    }

    pub fn colinear(&self) -> Option<Colinear> {
        let Interval { contig, start, end } = self.span()?;
        match self.ends.map(|end| end.side) {
            [Side::Left, Side::Right] => {
                Some(Colinear { contig, left: start, right: end, inserted: self.inserted.clone() })
            }
            [Side::Right, Side::Left] => Some(Colinear {
                contig,
                left: end,
                right: start,
                inserted: reverse_complement(&self.inserted),
            }),
            _ => None,
        }
    }

    /// The junction that joins the other two sides of the same breaks.
    pub fn mirrored(&self) -> Self {
        let ends = self.ends.map(|end| Breakend { side: end.side.opposite(), ..end });
        Self { ends, inserted: Vec::new(), ..*self }
    }

    /// What the junction says of the sequence beyond one of its ends, up to `bases` of it.
    pub fn opened(&self, reference: &Reference, end: usize, bases: i64) -> Result<SingleBreakend> {
        let mut sequence =
            if end == 0 { self.inserted.clone() } else { reverse_complement(&self.inserted) };
        if self.is_precise() {
            sequence.extend(reverse_complement(&arm(reference, self.ends[1 - end], bases)?));
        }
        Ok(SingleBreakend { end: self.ends[end], sequence })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_description_of_a_haplotype_has_one_normal_form_that_spells_it() {
        // Two letters make homology common.
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut letters =
            |length| -> Vec<u8> { (0..length).map(|_| b"AC"[rng.random_range(0..2)]).collect() };
        let (bases, folder) = (letters(400), tempfile::tempdir().unwrap());
        let path = folder.path().join("ref.fa");
        std::fs::write(&path, [b">c\n", &bases[..], b"\n"].concat()).unwrap();
        let reference = Reference::with_indexes(&path, "c\t400\t3\t400\t401\n", None).unwrap();
        for case in 0..200 {
            let (left, right, inserted) = (100 + case, 130 + case * 7 % 150, letters(case % 5));
            let haplotype = [&bases[..left], &inserted, &bases[right..]].concat();
            let junction = |left: usize, right: usize| {
                let inserted = haplotype[left..haplotype.len() - (400 - right)].to_vec();
                Junction::replacing(Interval::new(0, left as i64, right as i64), inserted)
                    .normalised(&reference)
                    .unwrap()
            };
            let gap = junction(left, right).colinear().unwrap();
            assert_eq!(
                [&bases[..gap.left as usize], &gap.inserted, &bases[gap.right as usize..]].concat(),
                haplotype
            );
            assert!(
                gap.change() == 0 || junction(left - 9, right + 6) == junction(left, right),
                "{case}"
            );
        }
    }
}
