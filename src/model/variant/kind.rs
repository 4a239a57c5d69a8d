//! The kinds of rearrangement that several junctions make together.

use serde::{Deserialize, Serialize};

/// What the genome graph makes of one or more calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EventKind {
    Inversion,
    InversionWithDeletion,
    ReciprocalTranslocation,
    DispersedDuplication,
    InvertedDuplication,
    TemplatedInsertion,
    FoldBack,
    MobileElement,
    Retrocopy,
    Complex,
    UnbalancedTranslocation,
    Chain,
    Chromothripsis,
    FoldBackAmplicon,
    /// A fold-back amplicon of several junctions.
    ComplexAmplicon,
    Circle,
    /// A circle of one junction.
    SimpleCircle,
}

impl EventKind {
    /// Its `EVENTTYPE`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Inversion => "inversion",
            Self::InversionWithDeletion => "inversion_with_deletion",
            Self::ReciprocalTranslocation => "reciprocal_translocation",
            Self::DispersedDuplication => "dispersed_duplication",
            Self::InvertedDuplication => "inverted_duplication",
            Self::TemplatedInsertion => "templated_insertion",
            Self::FoldBack | Self::FoldBackAmplicon => "fold_back",
            Self::MobileElement => "mobile_element",
            Self::Retrocopy => "retrocopy",
            Self::UnbalancedTranslocation => "unbalanced_translocation",
            Self::SimpleCircle => "circle",
            Self::Complex
            | Self::Chain
            | Self::Chromothripsis
            | Self::ComplexAmplicon
            | Self::Circle => "complex",
        }
    }

    /// Its `REARRANGEMENT`.
    pub fn pattern(self) -> Option<&'static str> {
        Some(match self {
            Self::UnbalancedTranslocation => self.name(),
            Self::Chain => "chain",
            Self::Chromothripsis => "chromothripsis",
            Self::FoldBackAmplicon | Self::ComplexAmplicon => "fold_back_amplicon",
            Self::Circle | Self::SimpleCircle => "circle",
            _ => return None,
        })
    }
}
