//! What `sv-genotype` concludes: the content of the VCF, before it is written.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Findings;
use super::given::Allele1;
use crate::genome::Interval;
use crate::model::genotype::SampleCall;
use crate::model::variant::{Allele, BreakpointPosterior, Event, EventKind};
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Stored, decode_next, read_records};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Call {
    /// The VCF's ID. The two records of a junction add `.1` and `.2` to it.
    pub id: String,
    /// Its rank in `loci.bin`.
    pub locus: u32,
    pub class: Class,
    /// An imprecise junction has the breakpoints of its posterior.
    pub allele: Allele,
    /// The tandem repeat that holds it.
    pub array: Option<Interval>,
    /// Phred-scaled.
    pub quality: f32,
    /// An empty list means `PASS`.
    pub filters: Vec<Filter>,
    /// In the order of the manifest.
    pub samples: Vec<SampleCall>,
    /// The pairs behind the first imprecise junction of the allele.
    #[serde(rename = "ridge")]
    pub breakpoint_posterior: Option<BreakpointPosterior>,
    /// The 90% interval of an estimated change in length. An open top is `None`.
    pub change_range: Option<(i64, Option<i64>)>,
    /// The probability that it is present, here or at one of its other places.
    pub posterior: f32,
    /// The two ends of each place that it may have instead, and the probability of that.
    pub other_places: Vec<([Interval; 2], f32)>,
    /// With a normal, the Phred-scaled probability that the normal has it.
    pub somatic_quality: Option<f32>,
    pub is_somatic: bool,
    /// Whether its fragments were subsampled, or their assignment did not converge.
    pub capped: bool,
    /// The number and the kind of the event that it is part of. Version 2 had 32 bits, which encode alike.
    pub event: Option<(u64, EventKind)>,
    pub controls: Option<Controls>,
    /// The quality by the likelihood alone, before it was calibrated.
    pub raw_quality: Option<f32>,
    pub segment: Option<Box<Segment>>,
    pub genes: Option<Box<Genes>>,
    /// The bases after the allele that were only substituted, by which its place is uncertain.
    pub substituted: i64,
    /// For a duplication, or a deletion within another change, the copies that each sample has of its sequence.
    pub copy_numbers: Vec<Option<u32>>,
    pub findings: Option<Box<Findings>>,
}

/// The genes of `--genes` that a call touches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Genes {
    /// In the order of the genome, each with whether an exon is hit.
    pub touched: Vec<(String, bool)>,
    /// Two that a junction joins in one direction of transcription, the 5′ one first.
    pub fusion: Option<[String; 2]>,
}

/// What is known of a change of copy number that has no junction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Segment {
    /// The lowest and the highest offset of each end.
    pub spread: [(i64, i64); 2],
    /// The reference's copies of the sequence, which are counted together.
    pub family: u32,
    /// For each sample, the mean copies in a cell.
    pub copies: Vec<Option<f32>>,
}

/// What the samples of `--control` show of a call.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Controls {
    pub carriers: u32,
    /// Whether one carries it, or their noise there accounts for it.
    pub explain: bool,
}

impl Call {
    /// Every call of a run, sorted by its lower end.
    pub fn read_all(run: &Run) -> Result<Vec<Self>> {
        read_records(Kind::Calls, run.work.calls(), run.manifest.reference_digest)
    }

    /// Whether only the number of fragments shows it, and no single one.
    pub fn is_by_depth(&self) -> bool {
        match self.allele.event {
            Event::RepeatChange { .. } => {
                self.samples.iter().all(|sample| !sample.is_carrier() || sample.fragments[1] == 0)
            }
            ref event => matches!(event, Event::Depth { .. }),
        }
    }

    /// Its FILTER.
    pub fn filter_text(&self) -> String {
        let names: Vec<_> = self.filters.iter().map(|filter| filter.facts().0).collect();
        if names.is_empty() { "PASS".to_owned() } else { names.join(";") }
    }

    pub fn shares_a_carrier(&self, other: &Self) -> bool {
        self.samples
            .iter()
            .zip(&other.samples)
            .any(|(sample, theirs)| sample.is_carrier() && theirs.is_carrier())
    }

    /// The bases that it deletes, inserts, duplicates or inverts, where that is known.
    pub fn size(&self) -> Option<i64> {
        let event = &self.allele.event;
        match self.class {
            Class::Breakend => None,
            Class::Inversion => Some(event.leading_junction()?.span()?.len()),
            _ => event.change().map(i64::abs),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Class {
    #[serde(rename = "DEL")]
    Deletion,
    #[serde(rename = "INS")]
    Insertion,
    #[serde(rename = "DUP")]
    Duplication,
    #[serde(rename = "INV")]
    Inversion,
    #[serde(rename = "BND")]
    Breakend,
}

impl Class {
    /// Its `SVTYPE`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deletion => "DEL",
            Self::Insertion => "INS",
            Self::Duplication => "DUP",
            Self::Inversion => "INV",
            Self::Breakend => "BND",
        }
    }
}

/// Why a call does not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Filter {
    LowQual,
    Diverged,
    Confined,
    Reassigned,
    Redundant,
    Conflict,
    Retrocopy,
    Origin,
    NotGenotyped,
    AssemblyGap,
    Small,
    Intron,
    InControls,
}

impl Filter {
    pub const ALL: [Self; 13] = [
        Self::LowQual,
        Self::Diverged,
        Self::Confined,
        Self::Reassigned,
        Self::Redundant,
        Self::Conflict,
        Self::Retrocopy,
        Self::Origin,
        Self::NotGenotyped,
        Self::AssemblyGap,
        Self::Small,
        Self::Intron,
        Self::InControls,
    ];

    /// Its name in the VCF, and what it means.
    pub fn facts(self) -> (&'static str, &'static str) {
        match self {
            Self::LowQual => {
                ("LowQual", "QUAL is below --min-qual, or no sample carries the allele")
            }
            // Releases up to 0.3.0 set these two. Stored calls have them, and users' expressions name them.
            Self::Diverged => ("Diverged", "No longer set; mismatching reads lower QUAL instead"),
            Self::Confined => ("Confined", "No longer set; short anchors lower QUAL instead"),
            Self::Reassigned => ("Reassigned", "Another call explains its fragments better"),
            Self::Redundant => {
                ("Redundant", "Another record describes the same variant more exactly")
            }
            Self::Conflict => {
                ("Conflict", "It lies in sequence that another call deletes from every copy")
            }
            Self::Retrocopy => {
                ("Retrocopy", "An intron that a processed pseudogene lacks; the gene is whole")
            }
            Self::AssemblyGap => (
                "AssemblyGap",
                "The reference ends or has a run of N there, and the sample simply goes on",
            ),
            Self::Small => ("Small", "It inverts or changes fewer than 50 bases"),
            Self::Intron => ("Intron", "Only spliced RNA reads have it, so it may be an intron"),
            Self::InControls => {
                ("InControls", "A control carries it, or the controls' noise there explains it")
            }
            Self::Origin => ("Origin", "It joins the two ends of a circular contig"),
            Self::NotGenotyped => {
                ("NotGenotyped", "A given site that could not be genotyped; see REASON")
            }
        }
    }
}

impl Stored for Call {
    fn take(bytes: &mut &[u8], version: u32) -> Result<Self> {
        if version > 3 {
            return decode_next(bytes);
        }
        let (id, locus, class) = decode_next(bytes)?;
        let allele =
            if version > 1 { decode_next(bytes)? } else { decode_next::<Allele1>(bytes)?.into() };
        let (array, quality, filters) = decode_next(bytes)?;
        let sample =
            |(ploidy, copies, quality, phreds, fragments, fraction, depth_ratio)| SampleCall {
                ploidy,
                copies,
                quality,
                phreds,
                fragments,
                split: [0; 2],
                fraction,
                depth_ratio,
            };
        let samples = match version {
            1 => decode_next::<Vec<_>>(bytes)?.into_iter().map(sample).collect(),
            _ => decode_next(bytes)?,
        };
        let (breakpoint_posterior, change_range, posterior, other_places) = decode_next(bytes)?;
        let (somatic_quality, is_somatic, capped) = decode_next(bytes)?;
        let (event, controls, raw_quality, segment, genes) =
            if version > 1 { decode_next(bytes)? } else { Default::default() };
        let (substituted, copy_numbers) =
            if version > 2 { decode_next(bytes)? } else { Default::default() };
        Ok(Self {
            id,
            locus,
            class,
            allele,
            array,
            quality,
            filters,
            samples,
            breakpoint_posterior,
            change_range,
            posterior,
            other_places,
            somatic_quality,
            is_somatic,
            capped,
            event,
            controls,
            raw_quality,
            segment,
            genes,
            substituted,
            copy_numbers,
            findings: None,
        })
    }
}
