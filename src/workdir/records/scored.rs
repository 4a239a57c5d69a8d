//! What `sv-score` measures at one locus in one sample.
//!
//! Haplotype 0 is the reference, and haplotype `a + 1` carries allele `a`.

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Locus, Ridge};
use crate::genome::ContigId;
use crate::workdir::evidence::PlainFragment;
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Records, Stored, decode_next};

/// Nats. A confident mismatch is about as often a SNP as an error.
pub(crate) const MISMATCH: f32 = 6.0;
/// A fit is stored in steps of so many nats.
pub(crate) const FIT_STEP: f64 = 0.25;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scored {
    pub locus: u32,
    /// For each haplotype, the bases at which a fragment can start so as to be counted here.
    #[serde(rename = "effective_lengths")]
    pub opportunity: Vec<f32>,
    /// Fragments that start at a base, and its dispersion. `None` where depth says nothing.
    pub density: Option<(f32, f32)>,
    /// For each row and haplotype, the log of a fragment's likelihood over that of noise.
    pub fits: Vec<i8>,
    /// The fragments of each row.
    pub counts: Vec<u32>,
    /// Those of them that have a read across a break. Empty if that is not known.
    pub split: Vec<u32>,
    #[serde(rename = "supporting")]
    pub witnesses: Vec<Witness>,
    pub depth: Option<InnerDepth>,
    /// For imprecise alleles, by rank.
    #[serde(rename = "breakpoints")]
    pub ridges: Vec<(u16, Ridge)>,
    /// Whether the fragments were subsampled.
    pub capped: bool,
    /// The same fragments, measured against the ladder of the locus.
    #[serde(rename = "repeat_lengths")]
    pub by_length: Option<Box<Scored>>,
    /// For each end of a depth segment that the sample has: the lowest, the likeliest and the highest place.
    pub ends: Option<Box<[[i64; 3]; 2]>>,
    /// Identifies the locus, the reads and the settings, so that a rerun can keep it. 0 if unknown.
    pub digest: u64,
    /// What else is known of a tandem repeat that is measured against a ladder.
    pub repeat: Option<Box<RepeatCounts>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RepeatCounts {
    /// The heterozygous and the homozygous SNVs in its flanks.
    pub flanking_snvs: [u16; 2],
    /// In an array of two copies, the reads that lead from the first into the second.
    pub joints: Option<InnerDepth>,
    /// If its units are long and differ, the start of the one whose depth has changed most.
    pub changed_unit: Option<i64>,
}

/// A [`Scored`] in a file of version 2.
#[derive(Deserialize)]
struct Scored2 {
    locus: u32,
    opportunity: Vec<f32>,
    density: Option<(f32, f32)>,
    fits: Vec<i8>,
    counts: Vec<u32>,
    split: Vec<u32>,
    witnesses: Vec<Witness>,
    depth: Option<InnerDepth>,
    ridges: Vec<(u16, Ridge)>,
    capped: bool,
    by_length: Option<Box<Scored2>>,
    ends: Option<Box<[[i64; 3]; 2]>>,
    digest: u64,
}

impl From<Scored2> for Scored {
    fn from(old: Scored2) -> Self {
        let Scored2 { locus, opportunity, density, fits, counts, split, witnesses, .. } = old;
        Self {
            locus,
            opportunity,
            density,
            fits,
            counts,
            split,
            witnesses,
            depth: old.depth,
            ridges: old.ridges,
            capped: old.capped,
            by_length: old.by_length.map(|ladder| Box::new(Self::from(*ladder))),
            ends: old.ends,
            digest: old.digest,
            repeat: None,
        }
    }
}

/// A fragment that fits some allele better than the reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Witness {
    pub fragment: u64,
    pub row: u32,
    /// How far it reaches into each arm: of 255 fragments that cross a junction, so many reach
    /// less far. 0 if it stays out of that arm.
    #[serde(rename = "rank_in_arms")]
    pub reach: [u8; 2],
    /// Whether one of its reads is uniquely placed here.
    pub anchored: bool,
    /// Whether it has more mismatches, on the haplotype that it fits best, than its library explains.
    pub diverged: bool,
    /// What its mismatches and clips cost there, in nats.
    pub misfit: u8,
    /// How far it reaches into each arm, in bases.
    pub bases: [u16; 2],
    /// Whether the aligner put a read on each arm, with few mismatches and few other places.
    pub placed: [bool; 2],
}

impl Witness {
    /// What stands for an ordinary fragment, whose name is not kept.
    pub fn plain_id(contig: ContigId, fragment: &PlainFragment) -> u64 {
        let key = [i64::from(contig), fragment.start, fragment.end].map(i64::to_le_bytes);
        xxhash_rust::xxh3::xxh3_64(key.as_flattened())
    }
}

/// The fragments inside a stretch whose copy number the alleles change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InnerDepth {
    pub observed: f32,
    /// For each haplotype, were it the only one.
    pub expected: Vec<f32>,
    /// The squared coefficient of variation beyond Poisson.
    pub dispersion: f32,
    /// Whether no odd depth can explain the count away: the stretch was chosen for its depth, and has
    /// no other evidence, or the fragments were told by their bases.
    pub stands_alone: bool,
}

impl Scored {
    pub fn row(&self, row: usize) -> &[i8] {
        let haplotypes = self.opportunity.len();
        &self.fits[row * haplotypes..(row + 1) * haplotypes]
    }

    /// The counts inside the locus whose expectation the alleles change.
    pub fn inner_counts(&self) -> impl Iterator<Item = &InnerDepth> {
        self.depth.iter().chain(self.repeat.iter().flat_map(|repeat| &repeat.joints))
    }

    pub fn fits_locus(&self, rank: usize, locus: &Locus) -> bool {
        let steps = locus.ladder.len();
        self.locus as usize == rank
            && self.fits_alleles(locus.alleles.len())
            && self.by_length.as_ref().map_or(steps == 0, |own| own.fits_alleles(steps))
    }

    fn fits_alleles(&self, alleles: usize) -> bool {
        let haplotypes = alleles + 1;
        self.opportunity.len() == haplotypes
            && self.fits.len() == haplotypes * self.counts.len()
            && self.witnesses.iter().all(|witness| (witness.row as usize) < self.counts.len())
            && self.inner_counts().all(|depth| depth.expected.len() == haplotypes)
    }

    /// Visits a shard's loci, given by rank, some at a time: each with the scores of every sample.
    pub fn visit_shard(
        run: &Run,
        shard: usize,
        (ranks, loci): (&[usize], &[Locus]),
        mut visit: impl FnMut(&[usize], Vec<Vec<Self>>) -> Result<()>,
    ) -> Result<()> {
        /// The scores that are in memory at once.
        const AT_ONCE: usize = 1 << 9;
        let mut files = Vec::new();
        for sample in &run.manifest.samples {
            let path = run.work.scored(&sample.name, shard);
            let file = Records::<Self>::open(Kind::Scored, &path, run.manifest.reference_digest)?;
            file.origin().check_sample(Kind::Scored, &path, &sample.name)?;
            files.push((file, path));
        }
        let stale = |path: &PathBuf| Kind::Scored.refusal(path, "was made for other loci");
        for ranks in
            ranks.chunks(AT_ONCE.div_ceil(files.len()).max(2 * rayon::current_num_threads() - 1))
        {
            let mut all: Vec<_> = ranks.iter().map(|_| Vec::with_capacity(files.len())).collect();
            let decode = |(file, path): &mut (Records<Self>, PathBuf)| {
                let next = |&rank: &usize| {
                    file.read()?
                        .filter(|scored| scored.fits_locus(rank, &loci[rank]))
                        .ok_or_else(|| stale(path))
                };
                ranks.iter().map(next).collect::<Result<Vec<_>>>()
            };
            for scores in Vec::from_par_iter(files.par_iter_mut().map(decode)) {
                all.iter_mut().zip(scores?).for_each(|(samples, scored)| samples.push(scored));
            }
            visit(ranks, all)?;
        }
        files
            .iter_mut()
            .try_for_each(|(file, path)| file.read()?.map_or(Ok(()), |_| Err(stale(path))))
    }
}

/// What `sv-mcmc` decides about a locus that shares fragments with others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Assigned {
    pub locus: u32,
    /// The probability that it is present, here or at one of its `copies`.
    pub posterior: f32,
    /// The loci that it stands for, each with its own posterior.
    pub copies: Vec<(u32, f32)>,
    /// The locus that took most of its fragments.
    pub taken_by: Option<u32>,
    pub converged: bool,
    pub shared: Vec<Share>,
}

/// A fragment that fits several loci.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Share {
    pub sample: u32,
    pub fragment: u64,
    /// The probability that it comes from this locus.
    pub probability: f32,
    /// Whether another locus has it.
    pub lost: bool,
}

impl Stored for Scored {
    fn take(bytes: &mut &[u8], version: u32) -> Result<Self> {
        match version {
            3.. => return decode_next(bytes),
            2 => return Ok(decode_next::<Scored2>(bytes)?.into()),
            _ => {}
        }
        let (locus, opportunity, density, fits, counts) = decode_next(bytes)?;
        let witness = |(fragment, row, reach, anchored, diverged, misfit)| Witness {
            fragment,
            row,
            reach,
            anchored,
            diverged,
            misfit,
            bases: [u16::MAX; 2],
            placed: [anchored; 2],
        };
        let witnesses = decode_next::<Vec<_>>(bytes)?.into_iter().map(witness).collect();
        let (depth, ridges, capped) = decode_next(bytes)?;
        Ok(Self {
            locus,
            opportunity,
            density,
            fits,
            counts,
            witnesses,
            depth,
            ridges,
            capped,
            ..Self::default()
        })
    }
}

impl Stored for Assigned {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workdir::store::encode;

    #[test]
    fn a_score_of_version_2_keeps_its_ladder() {
        let score = |counts: Vec<u32>| Scored { counts, digest: 7, ..Scored::default() };
        let expected = Scored { by_length: Some(Box::new(score(vec![3, 4]))), ..score(vec![5]) };
        let head = |own: &Scored| {
            let Scored { locus, opportunity, density, fits, counts, split, .. } = own.clone();
            let rest = (own.witnesses.clone(), own.depth.clone(), own.ridges.clone(), own.capped);
            (locus, opportunity, density, fits, counts, split, rest)
        };
        let tail = (None::<u8>, 7_u64);
        let ladder = (head(&score(vec![3, 4])), None::<u8>, tail);
        let mut bytes = Vec::new();
        encode(&(head(&expected), Some(ladder), tail), &mut bytes).unwrap();
        let mut rest = &bytes[..];
        assert_eq!((Scored::take(&mut rest, 2).unwrap(), rest.len()), (expected, 0));
    }
}
