//! What a call means: for its genes, in a family, and in a tumour's cells.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// One for each gene, in the order of the genome.
    pub effects: Vec<Effect>,
    /// The last exon of a fusion's 5′ gene, and the first of its 3′ gene.
    pub fusion_exons: Option<[u32; 2]>,
    pub fusion_in_frame: Option<bool>,
    /// The children of `--ped` that carry it, by their ranks among the samples.
    pub inheritance: Vec<(u32, Inheritance)>,
    /// The parents that have it in some of their cells.
    pub mosaic_parents: Vec<u32>,
    /// For each sample, if any is a tumour whose purity is known.
    pub tumour_copies: Vec<Option<TumourCopies>>,
    pub is_likely_germline: bool,
}

/// What a variant does to the chosen transcript of a gene.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effect {
    pub gene: String,
    /// Empty if the file names none.
    pub transcript: String,
    pub consequence: Consequence,
    /// The first and the last exon that it touches, from 1 along the transcript.
    pub exons: Option<(u32, u32)>,
    pub in_frame: Option<bool>,
}

impl Effect {
    /// Such as `3-4`.
    pub fn exon_numbers(&self) -> Option<String> {
        self.exons.map(
            |(first, last)| {
                if first == last { first.to_string() } else { format!("{first}-{last}") }
            },
        )
    }
}

pub(crate) fn frame_name(in_frame: bool) -> &'static str {
    if in_frame { "in_frame" } else { "frameshift" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Consequence {
    Lof,
    CopyGain,
    IntragenicExonDup,
    PartialExonDup,
    TssDup,
    DupPartial,
    InvSpan,
    BreakendExonic,
    Utr,
    Intronic,
    NoncodingSpan,
    NoncodingBreakpoint,
}

impl Consequence {
    /// Each with the name that GATK's SVAnnotate gives it after `PREDICTED_`, and the genes that it lists.
    pub const ALL: [(Self, &str, &str); 12] = [
        (Self::Lof, "LOF", "Genes whose coding sequence or first base is lost or broken"),
        (Self::CopyGain, "COPY_GAIN", "Genes that are duplicated whole"),
        (
            Self::IntragenicExonDup,
            "INTRAGENIC_EXON_DUP",
            "Genes within which whole coding exons are duplicated",
        ),
        (
            Self::PartialExonDup,
            "PARTIAL_EXON_DUP",
            "Genes with one end of a duplication in a coding exon, and the other elsewhere in them",
        ),
        (Self::TssDup, "TSS_DUP", "Genes whose start is duplicated, but not their end"),
        (Self::DupPartial, "DUP_PARTIAL", "Genes whose end is duplicated, but not their start"),
        (Self::InvSpan, "INV_SPAN", "Genes that are inverted whole"),
        (
            Self::BreakendExonic,
            "BREAKEND_EXONIC",
            "Genes with an unexplained breakend in a coding exon",
        ),
        (Self::Utr, "UTR", "Genes in which only untranslated parts of exons change"),
        (Self::Intronic, "INTRONIC", "Genes in which no exon changes"),
        (Self::NoncodingSpan, "NONCODING_SPAN", "Non-coding genes that lie within the variant"),
        (
            Self::NoncodingBreakpoint,
            "NONCODING_BREAKPOINT",
            "Non-coding genes that hold an end of the variant",
        ),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Inheritance {
    /// A new variant, with the Phred-scaled probability that it is inherited after all.
    DeNovo(u8),
    Paternal,
    Maternal,
    Both,
    MosaicParent,
    Unknown,
}

impl Inheritance {
    pub fn name(self) -> &'static str {
        match self {
            Self::DeNovo(_) => "de_novo",
            Self::Paternal => "paternal",
            Self::Maternal => "maternal",
            Self::Both => "both_parents",
            Self::MosaicParent => "mosaic_parent",
            Self::Unknown => "unknown",
        }
    }
}

/// In a tumour cell, within a deletion or a duplication, or else at the first breakend.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TumourCopies {
    pub total: f32,
    pub minor: Option<u16>,
    pub junction: Option<f32>,
}
