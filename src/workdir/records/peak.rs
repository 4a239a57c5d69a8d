//! What `sv-scan` finds.

use anyhow::Result;

use crate::formats::text::{Row, quote_cell, split_rows};
use crate::genome::{ContigId, Interval};
use crate::workdir::manifest::{Contig, Run};
use crate::workdir::store::{Kind, read_text};

/// A place where the fragments, taken together, depart from the reference.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Peak {
    pub kind: PeakKind,
    /// Where the variant is thought to lie.
    pub interval: Interval,
    /// The log-likelihood ratio, in nats.
    pub score: f64,
    /// The change in length that fits best, negative for a loss; 0 if the track has no estimate.
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PeakKind {
    /// Too few fragments or, with a positive size, too many.
    Coverage,
    /// Fragments look too long, as they do over a deletion.
    Lengthened,
    /// Fragments look too short, as they do over an insertion.
    Shortened,
    /// One-end anchored reads point at the place from both sides.
    OneEndAnchored,
    /// Reads are clipped at the place from both sides.
    Clipped,
    /// A segment of lowered depth.
    DepthLoss,
    /// A segment of raised depth.
    DepthGain,
    /// Lowered depth in sequence that the reference has several times.
    SharedLoss,
    /// Raised depth in such sequence.
    SharedGain,
}

impl PeakKind {
    /// Whether it is a long stretch of changed depth.
    pub fn is_segment(self) -> bool {
        self >= Self::DepthLoss
    }

    const ALL: [Self; 9] = [
        Self::Coverage,
        Self::Lengthened,
        Self::Shortened,
        Self::OneEndAnchored,
        Self::Clipped,
        Self::DepthLoss,
        Self::DepthGain,
        Self::SharedLoss,
        Self::SharedGain,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Coverage => "coverage",
            Self::Lengthened => "lengthened",
            Self::Shortened => "shortened",
            Self::OneEndAnchored => "hanging",
            Self::Clipped => "clipped",
            Self::DepthLoss => "depth-loss",
            Self::DepthGain => "depth-gain",
            Self::SharedLoss => "shared-loss",
            Self::SharedGain => "shared-gain",
        }
    }
}

/// The peaks of a shard, in the order of its file.
pub(crate) fn read_peaks(run: &Run, path: &std::path::Path) -> Result<Vec<Peak>> {
    let text = read_text(Kind::Peaks, path, run.manifest.reference_digest)?;
    parse_peaks(&split_rows(&text, path), &run.manifest.contigs, |name| run.contig_id(name))
}

/// The body of a peaks file. Its first three columns are those of a BED file.
pub(crate) fn format_peaks(peaks: &[Peak], contigs: &[Contig]) -> String {
    let line = |Peak { kind, interval, score, size }: &Peak| {
        let (contig, kind) = (quote_cell(&contigs[interval.contig as usize].name), kind.name());
        format!("{contig}\t{}\t{}\t{kind}\t{score:.1}\t{size}\n", interval.start, interval.end)
    };
    "#contig\tstart\tend\tkind\tscore\tsize\n".to_owned()
        + &peaks.iter().map(line).collect::<String>()
}

fn parse_peaks(
    rows: &[Row],
    contigs: &[Contig],
    contig_id: impl Fn(&str) -> Option<ContigId>,
) -> Result<Vec<Peak>> {
    let parse = |row: &Row| {
        let name = row.field(0, "contig")?;
        let contig = contig_id(name)
            .ok_or_else(|| row.error(format!("the reference has no contig {name:?}")))?;
        let length = contigs[contig as usize].length;
        let (start, end) = (row.position(1, "start")?, row.position(2, "end")?);
        if start > end || end > length {
            return Err(row.error(format!("give a start and then an end from 0 to {length}")));
        }
        let word = row.field(3, "kind")?;
        let kind = PeakKind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(word));
        let kind = kind.ok_or_else(|| {
            let names = PeakKind::ALL.map(PeakKind::name).join(", ");
            row.error(format!("{word:?} is no kind of peak; use one of {names}"))
        })?;
        let score: f64 = row.parse(4, "score")?;
        if !score.is_finite() {
            return Err(row.error("the score must be a finite number"));
        }
        let size = i64::from(row.parse::<i32>(5, "size")?);
        Ok(Peak { kind, interval: Interval::new(contig, start, end), score, size })
    };
    let header = usize::from(rows.first().is_some_and(Row::is_header));
    rows[header..].iter().map(parse).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contigs() -> [Contig; 1] {
        [Contig { name: "chr1".into(), length: 1000, circular: false, role: Default::default() }]
    }

    fn parse(text: &str) -> Result<Vec<Peak>> {
        let rows = split_rows(text, "peaks.tsv".as_ref());
        parse_peaks(&rows, &contigs(), |name| (name == "chr1").then_some(0))
    }

    #[test]
    fn every_kind_is_read_as_it_was_written() {
        let interval = Interval::new(0, 5, 1000);
        let peaks = PeakKind::ALL.map(|kind| Peak { kind, interval, score: 12.5, size: -80 });
        let text = format_peaks(&peaks, &contigs());
        assert_eq!(parse(&text).unwrap(), peaks);
        assert_eq!(parse(&text[1..].replace('\t', "  ")).unwrap(), peaks);
    }

    #[test]
    fn faults_are_named_with_their_line() {
        let error = |text| parse(text).unwrap_err().to_string();
        assert!(
            error("\nchr2 1 2 hanging 9 0").contains("peaks.tsv, line 2: the reference has no")
        );
        assert!(error("chr1 1 1001 hanging 9 0").contains("from 0 to 1000"));
        assert!(error("chr1 1 2 dangling 9 0").contains("use one of coverage, "));
        assert!(error("chr1 1 2 hanging NaN 0").contains("finite"));
        assert!(error("chr1 1 2 hanging 9").contains("(size) is missing"));
    }
}
