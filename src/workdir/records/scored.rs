//! The files of `sv-score` and `sv-mcmc`.

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::model::scored::{InnerDepth, Scored, SupportingPair};
use crate::model::variant::{BreakpointPosterior, Locus};
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Records, Stored, decode_next};

/// A [`Scored`] in a file of version 2.
#[derive(Deserialize)]
struct Scored2 {
    locus: u32,
    effective_lengths: Vec<f32>,
    density: Option<(f32, f32)>,
    fits: Vec<i8>,
    counts: Vec<u32>,
    split: Vec<u32>,
    supporting: Vec<SupportingPair>,
    depth: Option<InnerDepth>,
    breakpoints: Vec<(u16, BreakpointPosterior)>,
    capped: bool,
    by_length: Option<Box<Scored2>>,
    ends: Option<Box<[[i64; 3]; 2]>>,
    digest: u64,
}

impl From<Scored2> for Scored {
    fn from(old: Scored2) -> Self {
        let Scored2 { locus, effective_lengths, density, fits, counts, split, supporting, .. } =
            old;
        Self {
            locus,
            effective_lengths,
            density,
            fits,
            counts,
            split,
            supporting,
            depth: old.depth,
            breakpoints: old.breakpoints,
            capped: old.capped,
            by_length: old.by_length.map(|length_alleles| Box::new(Self::from(*length_alleles))),
            ends: old.ends,
            digest: old.digest,
            repeat: None,
        }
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
        let (locus, effective_lengths, density, fits, counts) = decode_next(bytes)?;
        let read_pair =
            |(fragment, row, rank_in_arms, anchored, diverged, misfit)| SupportingPair {
                fragment,
                row,
                rank_in_arms,
                anchored,
                diverged,
                misfit,
                bases: [u16::MAX; 2],
                placed: [anchored; 2],
            };
        let supporting = decode_next::<Vec<_>>(bytes)?.into_iter().map(read_pair).collect();
        let (depth, breakpoints, capped) = decode_next(bytes)?;
        Ok(Self {
            locus,
            effective_lengths,
            density,
            fits,
            counts,
            supporting,
            depth,
            breakpoints,
            capped,
            ..Self::default()
        })
    }
}

impl Stored for Assigned {}

impl Scored {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::scored::Scored;
    use crate::workdir::store::encode;

    #[test]
    fn a_score_of_version_2_keeps_its_ladder() {
        let score = |counts: Vec<u32>| Scored { counts, digest: 7, ..Scored::default() };
        let expected = Scored { by_length: Some(Box::new(score(vec![3, 4]))), ..score(vec![5]) };
        let head = |scored: &Scored| {
            let Scored { locus, effective_lengths, density, fits, counts, split, .. } =
                scored.clone();
            let rest = (
                scored.supporting.clone(),
                scored.depth.clone(),
                scored.breakpoints.clone(),
                scored.capped,
            );
            (locus, effective_lengths, density, fits, counts, split, rest)
        };
        let tail = (None::<u8>, 7_u64);
        let length_alleles = (head(&score(vec![3, 4])), None::<u8>, tail);
        let mut bytes = Vec::new();
        encode(&(head(&expected), Some(length_alleles), tail), &mut bytes).unwrap();
        let mut rest = &bytes[..];
        assert_eq!((Scored::take(&mut rest, 2).unwrap(), rest.len()), (expected, 0));
    }
}
