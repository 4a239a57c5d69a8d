//! What the other calls add to the odds that a call is a foreign copy's.

use super::locus::Draft;
use super::states::add_copies;
use crate::genome::{Breakend, Side};
use crate::workdir::records::{Fates, SampleCall};

/// Bases within which the breaks of one foreign copy lie.
const TANGLE: i64 = 300;
/// What it adds to the log odds that no such call lies there, and that e times as many do.
const ALONE: f64 = -0.5;
const PER_NEIGHBOUR: f64 = 0.8;
/// The log odds from which a call is no mere noise.
pub(super) const SOLID: f64 = 10.0;
/// The log odds of a foreign copy under which a call shows the sample's zygosity.
const CLEAN: f64 = -4.0;
/// The share of an outbred sample's variants that are heterozygous, and how many calls it counts for.
const OUTBRED: (f64, f64) = (0.5, 6.0);
/// What it adds that they are e times rarer. True insertions of repeats may look heterozygous too.
const PER_RARITY: f64 = 0.6;

/// A foreign copy is joined to each of its relatives, so its calls come in tangles.
pub(super) fn add_neighbours(drafts: &mut [Draft]) {
    let key = |end: &Breakend| Breakend { side: Side::Left, ..*end };
    let foreign = drafts.iter().filter(|own| own.foreign().is_some() && own.log_odds > SOLID);
    let mut breaks: Vec<_> =
        foreign.flat_map(|own| own.breaks.iter().map(|end| (key(end), own.call.locus))).collect();
    breaks.sort_unstable();

    for draft in drafts {
        let mut loci = Vec::new();
        for end in draft.breaks.iter().map(key) {
            let first = breaks.partition_point(|own| own.0 < end.extended(-TANGLE));
            let near = breaks[first..].iter().take_while(|own| own.0.is_near(end, TANGLE));
            loci.extend(near.map(|own| own.1).filter(|&locus| locus != draft.call.locus));
        }
        loci.sort_unstable();
        loci.dedup();

        if let Some(suspicion) = &mut draft.suspicion {
            suspicion.neighbours = PER_NEIGHBOUR * (loci.len() as f64).ln_1p() + ALONE;
        }
    }
}

fn is_heterozygous(own: &SampleCall) -> bool {
    own.copies.is_some_and(|copies| 0 < copies && copies < own.ploidy)
}

/// A foreign copy adds its reads to the reference's, and so looks heterozygous. Few true variants
/// do in a haploid or an inbred sample, which its clean calls give away.
pub(super) fn add_zygosity(drafts: &mut [Draft]) {
    let samples = drafts.first().map_or(0, |own| own.call.samples.len());
    let mut counts = vec![(OUTBRED.0 * OUTBRED.1, OUTBRED.1); samples];
    let is_clean = |own: &&Draft| {
        let is_own = own.suspicion.is_some_and(|own| own.log_odds() < CLEAN);
        is_own && own.log_odds > SOLID && own.call.array.is_none() && own.taken_by.is_none()
    };
    for draft in drafts.iter().filter(is_clean) {
        for (own, (heterozygous, all)) in draft.call.samples.iter().zip(&mut counts) {
            *heterozygous += f64::from(is_heterozygous(own));
            *all += f64::from(own.is_carrier() && own.ploidy > 1);
        }
    }
    for Draft { call, suspicion, .. } in drafts {
        let carriers = call.samples.iter().zip(&counts).filter(|own| own.0.is_carrier());
        let rarity = |(own, (heterozygous, all)): (_, &(f64, f64))| {
            f64::from(is_heterozygous(own)) * (OUTBRED.0 * all / heterozygous).ln().max(0.0)
        };
        if let Some(suspicion) = suspicion {
            suspicion.zygosity = PER_RARITY * carriers.map(rarity).reduce(f64::min).unwrap_or(0.0);
        }
    }
}

/// A foreign copy is no haplotype. Where one was taken for the second allele of a locus and the
/// reference has no fragments either, the first has its copies. `drafts` are sorted by locus.
pub(super) fn return_copies(drafts: &mut [Draft], fates: &mut Fates) {
    for locus in drafts.chunk_by_mut(|one, next| one.call.locus == next.call.locus) {
        let (foreign, mut sound): (Vec<_>, Vec<_>) =
            locus.iter_mut().partition(|own| own.foreign().is_some());
        let ([foreign], [sound, ..]) = (&foreign[..], &mut sound[..]) else { continue };
        let before = sound.call.samples.clone();
        for (own, theirs) in sound.call.samples.iter_mut().zip(&foreign.call.samples) {
            if own.is_carrier() && theirs.is_carrier() && own.fragments[0] == 0 {
                add_copies(own, theirs);
            }
        }
        if sound.call.samples != before {
            let reason = "it takes the copy of the other allele, whose reads are a paralogue's";
            fates.push(sound.subject().changed("returned-copy", reason).against(foreign.subject()));
        }
    }
}
