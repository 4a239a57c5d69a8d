//! The copies of each parental allele along a sample's genome, and the SNPs that show them.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::manifest::Run;
use super::store::{Kind, Stored, read_records};
use crate::genome::{ContigId, Interval};
use crate::model::karyotype::Fit;

/// A base at which some reads of a sample, or of its normal, differ from the reference.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Snp {
    pub contig: ContigId,
    pub position: i64,
    /// The fragments without and with the other base.
    pub counts: [u16; 2],
    /// The same in the normal, or again in the sample if it has none.
    pub in_normal: [u16; 2],
}

impl Stored for Snp {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CopySegment {
    pub interval: Interval,
    /// Against the sample's mean.
    pub depth_ratio: f32,
    pub snps: u32,
    /// The share of the fragments that the rarer allele has.
    pub minor_fraction: Option<f32>,
    /// The mean over the cells, or over a tumour's own. `None` if its purity is not known.
    pub copies: Option<f32>,
    /// The commonest copies of the major and the minor allele.
    pub alleles: Option<[u16; 2]>,
    /// The share of those cells that have them, unless all do.
    pub cell_share: Option<f32>,
    /// Such as `gain` or `neutral_loh`.
    pub state: String,
    /// The genes of an amplification or a homozygous loss.
    pub genes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Karyotype {
    pub sample: String,
    pub is_tumour: bool,
    pub fit: Option<Fit>,
    /// In the order of the genome.
    pub segments: Vec<CopySegment>,
    /// For a plot: a place, the copies that its depth shows or else twice its ratio, and the allele fraction of one SNP there.
    pub points: Vec<(ContigId, i64, f32, Option<f32>)>,
}

impl Stored for Karyotype {}

impl Karyotype {
    /// The karyotypes of the tumours, or with `--segments` of every sample.
    pub fn read_all(run: &Run) -> Result<Vec<Self>> {
        let path = run.work.karyotypes();
        if path.exists() {
            read_records(Kind::Karyotypes, &path, run.manifest.reference_digest)
        } else {
            Ok(Vec::new())
        }
    }

    pub fn at(&self, contig: ContigId, position: i64) -> Option<&CopySegment> {
        let rank = self.segments.partition_point(|segment| {
            (segment.interval.contig, segment.interval.end) <= (contig, position)
        });
        self.segments.get(rank).filter(|segment| segment.interval.contains(contig, position))
    }
}
