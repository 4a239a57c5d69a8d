//! A simulated structural variant.

use super::class::Class;
use super::genome::Stretch;
use super::pedigree::Carriers;
use super::tract::Piece;
use crate::genome::{Breakend, Interval};

/// Two breakends, joined by bases that read from the first towards the second.
pub(super) type Junction = ([Breakend; 2], Vec<u8>);

#[derive(Clone, Debug)]
pub(super) enum Change {
    Deletion {
        span: Interval,
        untemplated: Vec<u8>,
    },
    /// The untemplated bases lie between the two copies.
    Duplication {
        span: Interval,
        untemplated: Vec<u8>,
    },
    Inversion {
        span: Interval,
    },
    /// `site` is empty.
    Insertion {
        site: Interval,
        pieces: Vec<Piece>,
    },
    Translocation {
        junctions: [Junction; 2],
    },
}

impl Change {
    /// The bases that go and the pieces that take their place, unless it is a translocation.
    pub fn replacement(&self) -> Option<(Interval, Vec<Piece>)> {
        Some(match self {
            Self::Deletion { span, untemplated } => {
                (*span, vec![Piece::Novel(untemplated.clone())])
            }
            Self::Duplication { span, untemplated } => (
                Interval { start: span.end, ..*span },
                vec![Piece::Novel(untemplated.clone()), Piece::Own((*span).into())],
            ),
            Self::Inversion { span } => (*span, vec![Piece::Own(Stretch::from(*span).flipped())]),
            Self::Insertion { site, pieces } => (*site, pieces.clone()),
            Self::Translocation { .. } => return None,
        })
    }
}

/// What the truth says of where inserted sequence came from.
#[derive(Clone, Debug, Default)]
pub(super) struct Provenance {
    pub source: Option<Stretch>,
    pub family: Option<&'static str>,
    /// Bases of the target site that are duplicated.
    pub target_site: Option<i64>,
}

pub(super) struct Variant {
    pub class: Class,
    pub change: Change,
    pub provenance: Provenance,
    pub carriers: Carriers,
}
