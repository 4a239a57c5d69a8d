//! The kinds of variant that can be planted.

use clap::ValueEnum;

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
