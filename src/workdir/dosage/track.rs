//! A sample's corrected depth, as `sv-score` stores it beside the scores, so that calling needs no evidence.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Dosage;
use crate::genome::{ContigId, Interval};
use crate::model::dosage::{Noise, Window};
use crate::model::reads::DEPTH_BIN;
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Records, Stored, WorkDir};

/// The parts of a fragment in which expected counts are stored.
const PARTS: f64 = 16.0;

/// That of one contig. It is in the file of the shard that holds the contig's start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Track {
    pub contig: ContigId,
    /// The commonest depth of the contig, and that of the genome.
    pub level: f64,
    pub usual: f64,
    pub noise: Noise,
    /// For each window, the bins since the last, its own bins, its fragments, and the [`PARTS`] expected.
    windows: Vec<[u32; 4]>,
}

impl Stored for Track {}

impl Track {
    /// `None` if depth says nothing there.
    pub fn measure(dosage: &Dosage, whole: Interval) -> Result<Option<Self>> {
        let (mut windows, mut reached) = (Vec::new(), 0);
        for Window { start, end, observed, expected, .. } in dosage.windows(whole)?.unique {
            let [gap, bins] =
                [start - reached, end - start].map(|bases| (bases / DEPTH_BIN) as u32);
            windows.push([gap, bins, observed as u32, (expected * PARTS).round() as u32]);
            reached = end;
        }
        if windows.is_empty() {
            return Ok(None);
        }
        let (level, usual, noise) =
            (dosage.base(whole.contig)?, dosage.usual, dosage.noise.clone());
        Ok((level > 0.0).then_some(Self { contig: whole.contig, level, usual, noise, windows }))
    }

    pub fn windows(&self) -> Vec<Window> {
        let mut end = 0_i64;
        let window = |&[gap, bins, observed, expected]: &[u32; 4]| {
            let start = end.saturating_add(i64::from(gap) * DEPTH_BIN);
            end = start.saturating_add(i64::from(bins) * DEPTH_BIN);
            let expected = f64::from(expected.max(1)) / PARTS;
            Window { start, end, observed: observed.into(), expected, baseline_variance: 0.0 }
        };
        self.windows.iter().map(window).collect()
    }
}

/// Reads a sample's tracks, of which one shard's are in memory at a time.
pub(crate) struct Tracks<'a> {
    run: &'a Run,
    sample: &'a str,
    shard: Option<(usize, Vec<Track>)>,
    /// Whether a file was missing, as it is beside scores that another program or an earlier release made.
    pub has_gap: bool,
}

impl<'a> Tracks<'a> {
    pub fn new(run: &'a Run, sample: usize) -> Self {
        Self { run, sample: &run.manifest.samples[sample].name, shard: None, has_gap: false }
    }

    pub fn take(&mut self, contig: ContigId) -> Result<Option<Track>> {
        let shard = self.run.shard_of(contig, 0);
        let (_, tracks) = match &mut self.shard {
            Some(held) if held.0 == shard => held,
            other => {
                let path = WorkDir::depth_of(&self.run.work.scored(self.sample, shard));
                self.has_gap |= !path.exists();
                let open = || {
                    Records::open(Kind::Depth, &path, self.run.manifest.reference_digest)?.collect()
                };
                other.insert((shard, if path.exists() { open() } else { anyhow::Ok(Vec::new()) }?))
            }
        };
        let rank = tracks.binary_search_by_key(&contig, |track| track.contig).ok();
        Ok(rank.map(|rank| tracks.remove(rank)))
    }
}
