//! One end of a junction.

use serde::{Deserialize, Serialize};

use super::{ContigId, Interval};

/// The side of a break on which the reference sequence is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Side {
    /// Forward reads point at the break, and reads that reach it are clipped on their right.
    Left,
    /// Reverse reads point at the break, and reads that reach it are clipped on their left.
    Right,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }

    /// As BEDPE and `STRANDS` write it.
    pub fn strand(self) -> char {
        if self == Self::Left { '+' } else { '-' }
    }

    /// The direction, along the reference, from the kept sequence towards the break.
    pub fn sign(self) -> i64 {
        match self {
            Self::Left => 1,
            Self::Right => -1,
        }
    }
}

/// A break between two reference bases, and the side of it that is kept.
///
/// `position` counts the bases before the break. Deleting bases `100..150` joins
/// `(100, Left)` to `(150, Right)`; duplicating them in tandem joins `(100, Right)` to
/// `(150, Left)`; inverting them joins `(100, Left)` to `(150, Left)`, and `(100, Right)` to
/// `(150, Right)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Breakend {
    pub contig: ContigId,
    pub position: i64,
    pub side: Side,
}

impl Breakend {
    pub fn new(contig: ContigId, position: i64, side: Side) -> Self {
        Self { contig, position, side }
    }

    /// The breakend that keeps `bases` more of the reference, or fewer if negative.
    pub fn extended(self, bases: i64) -> Self {
        Self { position: self.position + self.side.sign() * bases, ..self }
    }

    /// The last `bases` kept bases before the break.
    pub fn flank(self, bases: i64) -> Interval {
        let far = self.extended(-bases).position;
        Interval::new(self.contig, far.min(self.position), far.max(self.position))
    }

    /// The bases within `bases` of the break, on both sides.
    pub fn surroundings(self, bases: i64) -> Interval {
        Interval::new(self.contig, self.position, self.position).padded(bases)
    }

    /// Whether both breaks lie within `bases` of each other, whichever sides they keep.
    pub fn is_near(self, other: Self, bases: i64) -> bool {
        self.contig == other.contig && (self.position - other.position).abs() <= bases
    }
}
