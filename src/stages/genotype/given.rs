//! The genotypes of given sites, where a record's reads and its depth may disagree.

use super::draft::Draft;
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::{SampleModel, set_genotype};
use crate::model::likelihood::{PHRED, log_odds_of_flat};
use crate::model::variant::Event;
use crate::workdir::records::{Call, Given};

/// Nats by which depth must prefer another genotype to contest that of the reads: odds of 1,000.
const CONTESTING: f64 = 7.0;
/// Nats by which the reads' genotype then stays ahead, which leaves it a GQ of about 5.
const CONTESTED_LEAD: f64 = 1.0;

/// Leaves each given site with the one of its alleles that the reads support best.
///
/// Depth alone stands in for a junction only if it shows a change, and no fragment shows the junction.
pub(super) fn best_readings(mut drafts: Vec<Draft>, sites: usize) -> impl Iterator<Item = Draft> {
    let standing = |draft: &Draft| {
        let is_seen = |sample: &SampleCall| sample.is_carrier() && sample.fragments[1] > 0;
        match draft.call.allele.event {
            Event::Depth { .. } if draft.log_odds > 0.0 => 2,
            Event::Depth { .. } => 0,
            _ if draft.log_odds > 0.0 && draft.call.samples.iter().any(is_seen) => 3,
            _ => 1,
        }
    };
    drafts.sort_by(|one, other| {
        standing(other).cmp(&standing(one)).then(other.log_odds.total_cmp(&one.log_odds))
    });
    let mut is_taken = vec![false; sites];
    drafts.into_iter().filter_map(move |mut draft| {
        let is_free = |is_taken: &mut bool| !std::mem::replace(is_taken, true);
        draft
            .call
            .allele
            .sites
            .retain(|&site| is_taken.get_mut(site as usize).is_some_and(is_free));
        (!draft.call.allele.sites.is_empty()).then_some(draft)
    })
}

/// Whether a record says that copies are lost or gained, and not only that there is a junction.
fn claims_depth(site: &Given) -> bool {
    let has = |wanted: &str| {
        site.info.iter().flat_map(|fields| fields.split(';')).any(|field| field == wanted)
    };
    !site.alternative.contains(['[', ']']) && !has("SVTYPE=BND") && !has("SVCLAIM=J")
}

/// The log-likelihood of each number of copies by the depth inside the allele alone.
fn by_depth(model: &SampleModel, haplotype: usize) -> Option<Vec<f64>> {
    let depth = model.likelihood().scored.depth.as_ref()?;
    let of_copies = |copies: u8| {
        let share = f64::from(copies) / f64::from(model.ploidy);
        -log_odds_of_flat(depth, &[(0, 1.0 - share), (haplotype, share)])
    };
    (!model.is_mosaic && !depth.stands_alone).then(|| (0..=model.ploidy).map(of_copies).collect())
}

/// Lets no genotype of a given deletion or duplication be confident against the depth inside it.
///
/// The likelihood bounds what depth can prove, since a junction may be part of something balanced.
/// A record that claims a change of copy number has no such excuse.
pub(super) fn weigh_depth(
    call: &mut Call,
    haplotype: usize,
    present: &[usize],
    models: &[SampleModel],
    given: &[Given],
) {
    let mut sites = call.allele.sites.iter().filter_map(|&site| given.get(site as usize));
    if call.allele.event.dosage().is_none() || !sites.any(claims_depth) {
        return;
    }
    for (sample, model) in call.samples.iter_mut().zip(models) {
        let Some((copies, depth)) = sample.copies.zip(by_depth(model, haplotype)) else { continue };
        let best = depth.iter().copied().fold(f64::MIN, f64::max);
        // Another allele of the locus that the sample has accounts for its depth.
        let has_rival = || {
            let mut rivals = present.iter().filter(|&&other| other != haplotype);
            rivals.any(|&other| model.genotype(&[other], present).is_carrier())
        };
        if best - depth[usize::from(copies)] < CONTESTING || has_rival() {
            continue;
        }
        let is_unfounded = copies > 0 && sample.fragments[1] == 0;
        let either = |(&phred, depth): (&u16, &f64)| match is_unfounded {
            true => *depth,
            false => f64::max(-f64::from(phred) / PHRED, depth - best - CONTESTED_LEAD),
        };
        let log_likelihoods: Vec<_> = sample.phreds.iter().zip(&depth).map(either).collect();
        set_genotype(sample, &log_likelihoods);
    }
}

/// Takes back the confidence that the other samples have lent to a genotype, if its depth is nearer
/// to another number of copies.
pub(super) fn temper(call: &mut Call) {
    let Some((_, sign)) = call.allele.event.dosage() else { return };
    for sample in &mut call.samples {
        let Some((copies, ratio)) = sample.copies.zip(sample.depth_ratio) else { continue };
        let ploidy = f32::from(sample.ploidy);
        let by_depth = (f32::from(sign) * (ratio - 1.0) * ploidy).round().clamp(0.0, ploidy) as u8;
        let [rival, called] =
            [by_depth, copies].map(|copies| sample.phreds.get(usize::from(copies)));
        if let Some((rival, called)) = rival.zip(called).filter(|_| by_depth != copies) {
            let lead = rival.saturating_sub(*called);
            sample.quality = u16::from(sample.quality).min(lead) as u8;
        }
    }
}
