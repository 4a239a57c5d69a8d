//! What `sv-join` makes of the candidates: whole events, with rivals grouped.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{Junction, LocalHaplotype, SingleBreakend, Source, Support};
use crate::genome::align::{KmerIndex, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};

/// The smallest structural variant, in bases.
pub(crate) const SMALLEST: i64 = 50;

/// Up to so many bases may give way to as many others and still be a mere run of substitutions.
pub(crate) const LONGEST_LOCAL_HAPLOTYPE: i64 = 200;

/// Bases. Reads cross a shorter tandem repeat, so it cannot change without an allele being assembled.
pub(crate) const UNSPANNED: i64 = 100;

/// Alleles that exclude one another on a haplotype, and so are scored together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Locus {
    pub alleles: Vec<Allele>,
    /// The tandem repeat that holds the alleles.
    pub array: Option<Interval>,
    /// What was assembled of the haplotypes around its breakpoints, the best supported first.
    #[serde(rename = "patches")]
    pub local_haplotypes: Vec<LocalHaplotype>,
    /// Bare changes in the length of its array, ascending, among them those of its alleles.
    #[serde(rename = "ladder")]
    pub length_alleles: Vec<Allele>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Allele {
    pub event: Event,
    pub support: Support,
    pub source: Option<Source>,
    /// The name of the known sequence that was inserted.
    pub element: Option<String>,
    /// No read proposed it: it is a repeat-length allele, or an assembled allele with its copies changed.
    pub is_derived: bool,
    /// It removes what looks like an intron, as do its neighbours.
    pub spliced: bool,
    /// With `--sites`, the ranks of the given records that describe it.
    pub sites: Vec<u32>,
    pub known: Option<Known>,
}

/// The record of `--catalog` that has an allele.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Known {
    pub id: String,
    /// The allele's frequency in the population.
    pub frequency: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Event {
    /// A deletion, an insertion, a tandem duplication or a bare adjacency, by its geometry.
    Junction(Junction),
    /// The junction that keeps the left sides, then the one that keeps the right sides.
    Inversion([Junction; 2]),
    /// An insertion of which only the two ends are known, the left one first.
    OpenInsertion {
        ends: [SingleBreakend; 2],
        length: Length,
    },
    SingleBreakend(SingleBreakend),
    /// A tandem repeat that is longer or shorter by `change` bases, somewhere.
    RepeatChange {
        array: Interval,
        change: i64,
    },
    /// A deletion or duplication that only depth shows.
    Depth {
        interval: Interval,
        gain: bool,
    },
}

/// The bases between the two breaks of an open insertion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Length {
    /// Longer than any fragment can span.
    Unknown,
    /// One of several rival guesses, between which the fragments decide.
    Guess(i64),
    Known(i64),
}

impl Length {
    pub fn bases(self) -> Option<i64> {
        match self {
            Self::Unknown => None,
            Self::Guess(bases) | Self::Known(bases) => Some(bases),
        }
    }
}

impl Allele {
    pub fn new(event: Event, support: Support) -> Self {
        Self {
            event,
            support,
            source: None,
            element: None,
            is_derived: false,
            spliced: false,
            sites: Vec::new(),
            known: None,
        }
    }

    /// The two inverting junctions of a stretch that gave way to an inverted copy from close by.
    /// An inversion between inverted repeats assembles so, with hardly a change of length.
    pub fn turned(&self) -> Option<Event> {
        /// Bases between the stretch and its source, at most.
        const SPACER: i64 = 300;
        let (Event::Junction(junction), Some(Source { interval, reverse: true })) =
            (&self.event, self.source)
        else {
            return None;
        };
        let gap = junction.colinear().filter(|gap| gap.right - gap.left >= SMALLEST)?;
        let at = |position, side| Breakend::new(gap.contig, position, side);
        let join = |one, other, side| Junction::new(at(one, side), Vec::new(), at(other, side));
        let is_close =
            Interval::new(gap.contig, gap.left, gap.right).padded(SPACER).overlaps(&interval);
        (is_close && self.event.is_small()).then(|| {
            Event::Inversion([
                join(gap.left, interval.end, Side::Left),
                join(interval.start, gap.right, Side::Right),
            ])
        })
    }

    /// Whether it is no structural variant, and only a rival to those.
    pub fn is_small(&self) -> bool {
        self.event.is_small() && self.turned().is_none()
    }
}

impl Locus {
    pub fn new(alleles: Vec<Allele>, array: Option<Interval>) -> Self {
        Self { alleles, array, local_haplotypes: Vec::new(), length_alleles: Vec::new() }
    }

    /// If its alleles are the gain or the loss of one of several near-identical copies, those.
    pub fn family(&self) -> Option<Vec<Interval>> {
        let copy = |allele: &Allele| match allele.event {
            Event::Depth { interval, .. } if allele.sites.is_empty() => Some(interval),
            _ => None,
        };
        self.alleles.iter().map(copy).collect::<Option<Vec<_>>>().filter(|copies| copies.len() > 1)
    }

    /// Its repeat-length alleles, as a locus of its own.
    pub fn by_length(&self) -> Option<Self> {
        self.measured_array().map(|array| Self::new(self.length_alleles.clone(), Some(array)))
    }

    /// The tandem repeat of its repeat-length alleles, which may be one of several that its alleles touch.
    pub fn measured_array(&self) -> Option<Interval> {
        self.length_alleles.first().map(|step| step.event.ranges()[0])
    }

    /// The lowest place that it touches, which decides its shard.
    pub fn anchor(&self) -> Option<Breakend> {
        let first = self.alleles.iter().map(|allele| allele.event.ranges()[0]).min()?;
        Some(Breakend::new(first.contig, first.start, Side::Left))
    }
}

impl Event {
    pub fn junctions(&self) -> &[Junction] {
        match self {
            Self::Junction(junction) => std::slice::from_ref(junction),
            Self::Inversion(junctions) => junctions,
            _ => &[],
        }
    }

    pub fn junctions_mut(&mut self) -> &mut [Junction] {
        match self {
            Self::Junction(junction) => std::slice::from_mut(junction),
            Self::Inversion(junctions) => junctions,
            _ => &mut [],
        }
    }

    /// The junction that stands for it: of an inversion's two, the exact one, or else the wider.
    pub fn leading_junction(&self) -> Option<&Junction> {
        self.junctions()
            .iter()
            .rev()
            .max_by_key(|junction| (junction.is_precise(), junction.span().map(|span| span.len())))
    }

    /// Where its lower and its upper end may lie.
    pub fn ranges(&self) -> [Interval; 2] {
        let point = |open: &SingleBreakend| open.end.surroundings(0);
        match self {
            Self::Junction(junction) => [junction.range(0), junction.range(1)],
            Self::Inversion([left, right]) => {
                [0, 1].map(|end| left.range(end).hull(&right.range(end)))
            }
            Self::OpenInsertion { ends, .. } => [point(&ends[0]).hull(&point(&ends[1])); 2],
            Self::SingleBreakend(open) => [point(open); 2],
            Self::RepeatChange { array, .. } => [*array; 2],
            Self::Depth { interval, .. } => {
                [interval.start, interval.end].map(|at| Interval::new(interval.contig, at, at))
            }
        }
    }

    /// Whether it only takes units out of a tandem repeat, or puts more of them in.
    pub fn changes_repeat(&self, array: Interval, reference: &Reference) -> Result<bool> {
        /// Bases by which diverged units may lie outside the array that was found.
        const FRINGE: i64 = 60;
        const KMER: usize = 11;
        let inserted = match self {
            Self::RepeatChange { .. } => return Ok(true),
            Self::Junction(junction) if junction.colinear().is_some() => {
                junction.colinear().map_or(Vec::new(), |gap| gap.inserted)
            }
            Self::OpenInsertion { ends: [left, right], .. } => {
                [left.sequence.clone(), reverse_complement(&right.sequence)].concat()
            }
            _ => return Ok(false),
        };
        let fringed = array.padded(FRINGE + array.len() / 10);
        let is_inside = |end: &Breakend| fringed.contains(end.contig, end.position);
        Ok(self.breaks().iter().all(is_inside)
            && ((inserted.len() as i64) < SMALLEST / 2
                || shared_kmers(&inserted, &KmerIndex::of(&reference.fetch(array)?, KMER), KMER)
                    >= 0.3))
    }

    /// Where it leaves the reference. Of an inversion, the two outer breaks.
    pub fn breaks(&self) -> Vec<Breakend> {
        match self {
            Self::Junction(junction) => junction.ends.to_vec(),
            Self::Inversion([left, right]) => vec![left.ends[0], right.ends[1]],
            Self::OpenInsertion { ends, .. } => ends.iter().map(|open| open.end).collect(),
            Self::SingleBreakend(open) => vec![open.end],
            Self::RepeatChange { .. } | Self::Depth { .. } => Vec::new(),
        }
    }

    /// From its lower to its upper end, if they are on one contig.
    pub fn extent(&self) -> Option<Interval> {
        let [low, high] = self.ranges();
        (low.contig == high.contig).then(|| low.hull(&high))
    }

    /// By how many bases it lengthens the contig, where that is defined and known.
    pub fn change(&self) -> Option<i64> {
        match self {
            Self::Junction(junction) => junction.colinear().map(|colinear| colinear.change()),
            Self::OpenInsertion { ends, length } => {
                Some(length.bases()? + ends[0].end.position - ends[1].end.position)
            }
            Self::RepeatChange { change, .. } => Some(*change),
            Self::Depth { interval, gain } => {
                Some(if *gain { interval.len() } else { -interval.len() })
            }
            Self::Inversion(_) | Self::SingleBreakend(_) => None,
        }
    }

    /// The stretch that it removes (−1) or repeats (+1).
    pub fn dosage(&self) -> Option<(Interval, i8)> {
        match self {
            Self::Junction(junction) if !junction.is_inverting() => {
                Some((junction.span()?, if junction.ends[0].side == Side::Left { -1 } else { 1 }))
            }
            Self::Depth { interval, gain } => Some((*interval, if *gain { 1 } else { -1 })),
            _ => None,
        }
    }

    /// Whether it is an indel, which is scored only as a rival of larger alleles.
    pub fn is_small(&self) -> bool {
        match self {
            Self::Inversion(_) => self.extent().is_some_and(|extent| extent.len() < SMALLEST),
            _ => self.change().is_some_and(|change| change.abs() < SMALLEST) && !self.is_scarred(),
        }
    }

    /// Whether it is a deletion that only a few inserted bases bring under the smallest size.
    fn is_scarred(&self) -> bool {
        let gap = self.junctions().first().and_then(Junction::colinear);
        gap.is_some_and(|gap| gap.right - gap.left >= SMALLEST && !gap.is_exchange())
    }

    /// Whether its length is a guess, or not known at all.
    pub fn is_unmeasured(&self) -> bool {
        self.is_guess() || matches!(self, Self::OpenInsertion { length: Length::Unknown, .. })
    }

    /// Whether it is one step of a series of guessed lengths.
    pub fn is_guess(&self) -> bool {
        matches!(
            self,
            Self::RepeatChange { .. } | Self::OpenInsertion { length: Length::Guess(_), .. }
        )
    }
}
