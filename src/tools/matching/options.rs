//! What is compared, and what counts as a match.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::cli::{self, fraction, within};

/// No contig is longer.
const FAR: i64 = 1 << 32;

#[derive(Args, Clone, Debug)]
#[group(id = "compare")]
#[non_exhaustive]
pub struct Options {
    /// The sample of the calls to score [default: the first]
    #[arg(long, value_name = "NAME", help_heading = "What is scored")]
    pub sample: Option<String>,
    /// The sample of the truth [default: its only one, or the one named like the scored sample]
    #[arg(long, value_name = "NAME", help_heading = "What is scored")]
    pub truth_sample: Option<String>,
    /// Only records flagged SOMATIC, in both files
    #[arg(long, help_heading = "What is scored")]
    pub somatic: bool,
    /// Calls that failed a filter too
    #[arg(long, help_heading = "What is scored")]
    pub with_filtered: bool,
    /// Smaller variants are neither missed nor false
    #[arg(long, value_name = "BASES", default_value_t = 50, value_parser = within(1..=FAR), help_heading = "What is scored")]
    pub min_size: i64,
    /// Only variants that lie wholly in these regions
    #[arg(long, value_name = "BED", help_heading = "What is scored")]
    pub include: Option<PathBuf>,
    /// No variant with a breakend in these regions
    #[arg(long, value_name = "BED", help_heading = "What is scored")]
    pub exclude: Option<PathBuf>,

    /// When a call matches a true variant of its type
    #[arg(
        long = "match",
        value_name = "RULE",
        default_value = "distance",
        help_heading = "Matching"
    )]
    pub(super) rule: Rule,
    /// How far each end may be off
    #[arg(long, value_name = "BASES", default_value_t = 500, value_parser = within(0..=FAR), help_heading = "Matching")]
    pub max_distance: i64,
    /// The least ratio of the smaller size to the larger
    #[arg(long, value_name = "SHARE", default_value_t = 0.7, value_parser = fraction, help_heading = "Matching")]
    pub min_size_ratio: f64,
    /// The least share of each variant that the other covers
    #[arg(long, value_name = "SHARE", default_value_t = 0.5, value_parser = fraction, help_heading = "Matching")]
    pub min_overlap: f64,
    /// Bases by which each end of a call is uncertain, beyond its CIPOS or CIEND
    #[arg(long, value_name = "BASES", default_value_t = 100, value_parser = within(0..=FAR), help_heading = "Matching")]
    pub call_uncertainty: i64,
    /// The same for the truth
    #[arg(long, value_name = "BASES", default_value_t = 0, value_parser = within(0..=FAR), help_heading = "Matching")]
    pub truth_uncertainty: i64,
    /// Let no duplication match an insertion, and no pair of breakends a deletion, duplication or inversion
    #[arg(long, help_heading = "Matching")]
    pub strict_types: bool,
}

impl Options {
    /// What is scored, and what matches.
    pub(crate) fn in_words(&self) -> String {
        let file = |words: &str, path: &Option<PathBuf>| {
            path.as_ref()
                .map(|path| format!(", {words} {}", path.file_name().unwrap_or_default().display()))
                .unwrap_or_default()
        };
        let rule = match self.rule {
            Rule::Distance => format!(
                "both ends lie within {} bases and the sizes within a ratio of {}",
                self.max_distance, self.min_size_ratio
            ),
            Rule::Overlap => format!("each covers {} of the other", self.min_overlap),
            Rule::Uncertainty => "their intervals of uncertainty meet at both ends".to_owned(),
        };
        let [kind, types] = [
            (self.somatic, "Somatic variants", "Variants"),
            (self.strict_types, " of the same type", ""),
        ]
        .map(|(is_set, set, unset)| if is_set { set } else { unset });
        format!(
            "{kind} from {} bases{}{}. A call{types} matches if {rule}.",
            self.min_size,
            file("within", &self.include),
            file("outside", &self.exclude)
        )
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Rule {
    /// Both ends within --max-distance, and sizes within --min-size-ratio
    Distance,
    /// Reciprocal overlap of --min-overlap; insertions and breakends go by distance
    Overlap,
    /// GASVPro's double uncertainty: at both ends, the two intervals of uncertainty meet
    Uncertainty,
}
