//! What a record does to the reference, whichever dialect it was written in.

use crate::genome::Side;

/// A breakend on a named contig; `position` counts the bases before the break.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct End {
    pub contig: String,
    pub position: i64,
    pub side: Side,
}

impl End {
    /// The breakend whose last kept base is `base`, counted from 1 as in a VCF.
    pub(super) fn at_base(contig: &str, base: i64, side: Side) -> Self {
        let position = if side == Side::Left { base } else { (base - 1).max(0) };
        Self { contig: contig.to_owned(), position, side }
    }
}

/// `start..end` lies on the record's contig, 0-based and half-open. Bases are upper-case `ACGTN`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// `inserted` takes the place of the deleted bases, and is shorter than they are.
    Deletion {
        start: i64,
        end: i64,
        inserted: Vec<u8>,
    },
    /// `length` bases take the place of `start..end`, which is usually empty.
    Insertion {
        start: i64,
        end: i64,
        sequence: Option<Vec<u8>>,
        length: Option<i64>,
    },
    /// A tandem duplication.
    Duplication {
        start: i64,
        end: i64,
    },
    Inversion {
        start: i64,
        end: i64,
    },
    /// The record's own breakend is first. `inserted` reads from it towards the second.
    Junction {
        ends: [End; 2],
        inserted: Vec<u8>,
    },
    /// `inserted` reads away from the kept sequence.
    SingleBreakend {
        end: End,
        inserted: Vec<u8>,
    },
}
