//! A simulated structural variant.

use clap::ValueEnum;

use super::genome::Stretch;
use super::pedigree::Carriers;
use super::tract::Piece;
use crate::genome::{Breakend, Interval};

/// The mechanisms, those that need most room first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(super) enum Class {
    /// A deletion or duplication of 10 to 30 kb between two long, identical repeats
    DepthOnly,
    /// A deletion, duplication or inversion with one end in a segmental duplication
    Segdup,
    /// The spliced exons of a gene, inserted with a poly-A tail
    Pseudogene,
    /// A mobile element with a poly-A tail and a target-site duplication
    MobileElement,
    /// A copy of another place, inserted on either strand
    InsertedCopy,
    Deletion,
    /// In tandem
    Duplication,
    Inversion,
    /// Reciprocal, between two contigs
    Translocation,
    /// More units in a tandem repeat
    Expansion,
    /// Fewer units in a tandem repeat
    Contraction,
    /// Novel sequence of 300 bases and more
    LongInsertion,
    /// Novel sequence of under 300 bases
    ShortInsertion,
}

impl Class {
    pub fn name(self) -> String {
        self.to_possible_value().expect("no class is hidden").get_name().to_owned()
    }
}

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
