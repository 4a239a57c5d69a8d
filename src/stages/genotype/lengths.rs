//! The length of an allele of a tandem repeat.
//!
//! A contig through a repeat may skip or double units, and still fit the reads better than any
//! rival, because it alone spells the sample's own units. So its length is only a prior, which the
//! ladder's likelihood of each length corrects: that of spanning reads and fragments, of those
//! that stop inside, and of the number that lie wholly inside.

use super::locus::Draft;
use super::select::{Selector, interval};
use super::states::{PHRED, SampleModel, add_copies, set_genotype};
use crate::genome::align::Unit;
use crate::model::likelihood::log_sum_exp;
use crate::workdir::records::{
    Allele, Call, Class, Event, FIT_STEP, Fate, SMALLEST, SampleCall, UNSPANNED,
};

/// The log odds that an assembled length is right, if the called haplotypes explain every fragment.
const ASSEMBLED: f64 = 6.0;
/// What comes off them if they explain none, and if only pairs tell it.
const UNEXPLAINED: f64 = 10.0;
const UNASSEMBLED: f64 = 6.0;
/// What comes off them if no read proposed the length, and what a catalogue that has it adds.
const DERIVED: f64 = 3.0;
const KNOWN: f64 = 3.0;
/// What a nat of the ladder is worth against a sequence. It knows nothing of diverged flanks, nor
/// of reads that other arrays lend or take.
const LADDER_WEIGHT: f64 = 0.35;
/// A fragment is explained if it fits so many nats better than as noise.
const EXPLAINED: f64 = 3.0;
/// If that length is wrong, the chances that the array has the reference's, one near the assembled
/// one, and any other.
const UNCHANGED: f64 = 0.05;
const NEAR: f64 = 0.9;
const ANY: f64 = 0.05;
/// The standard deviation of the logarithm of a near length.
const NEARNESS: f64 = 0.5;
/// The share of a homozygote's fragments that seem the reference's, if its contig lacks units.
const LEAK: f64 = 0.2;
/// The log prior of a genotype other than the one that the sequences give.
const OTHER_GENOTYPE: f64 = -1.0;
/// Nats within which two lengths fit about as well.
const UNBOUNDED: f64 = 2.0;
/// With a flaw in fewer bases of a microsatellite, reads can follow its units.
const PURE_BASES: usize = 50;
/// From this probability on, a length is written as exact.
const SURE: f64 = 0.9;

/// The share of the carriers' fragments that no present haplotype explains.
fn unexplained(selector: &Selector, present: &[usize], samples: &[SampleCall]) -> f64 {
    let (mut failed, mut all) = (0, 0);
    for (model, _) in selector.samples.iter().zip(samples).filter(|own| own.1.is_carrier()) {
        let scored = model.likelihood().scored;
        for (row, count) in scored.counts.iter().enumerate() {
            let best = present.iter().chain(&[0]).map(|&own| scored.row(row)[own]).max();
            failed += count * u32::from(f64::from(best.unwrap_or(0)) * FIT_STEP < EXPLAINED);
            all += count;
        }
    }
    f64::from(failed) / f64::from(all.max(1))
}

/// The log odds that the length of a call, which its sequence gives, is right.
pub(super) fn trust(call: &Call, selector: &Selector, present: &[usize]) -> f64 {
    let Event::Junction(junction) = &call.allele.event else { return f64::NEG_INFINITY };

    ASSEMBLED
        - UNEXPLAINED * unexplained(selector, present, &call.samples)
        - UNASSEMBLED * f64::from(!junction.is_precise())
        - DERIVED * f64::from(call.allele.is_derived)
        + KNOWN * f64::from(call.allele.known.is_some())
}

fn is_about(change: i64, other: i64) -> bool {
    (change - other).abs() * 4 <= other.abs()
}

/// What comes off the trust in a length if it adds more to a pure microsatellite than reads can cross.
/// Its contig ends wherever assembly gave up.
pub(super) fn slip(call: &Call, array: &[u8]) -> f64 {
    let is_long = call.allele.event.change().is_some_and(|change| change >= UNSPANNED);
    let is_pure = Unit::of(array).filter(Unit::is_microsatellite).is_some_and(|unit| {
        let flaws = array.iter().zip(&array[unit.bases.len()..]).filter(|own| own.0 != own.1);
        flaws.count() * PURE_BASES <= array.len()
    });
    2.0 * ASSEMBLED * f64::from(is_long && is_pure)
}

/// Makes one call of the first two `spelled` ones, if the reads cannot tell their lengths apart.
pub(super) fn merge_equals(drafts: &mut Vec<Draft>, spelled: usize) -> Option<Fate> {
    let [one, other] = &mut drafts[..spelled] else { return None };
    let [own, theirs] = [&one, &other].map(|draft| draft.call.allele.event.change());
    let are_alike = own.zip(theirs).is_some_and(|(own, theirs)| is_about(theirs, own));
    if !are_alike || one.call.change_range.is_none() || other.call.change_range.is_none() {
        return None;
    }
    for (own, theirs) in one.call.samples.iter_mut().zip(&other.call.samples) {
        add_copies(own, theirs);
        own.fragments =
            [own.fragments[0].min(theirs.fragments[0]), own.fragments[1] + theirs.fragments[1]];
        own.split = [own.split[0].min(theirs.split[0]), own.split[1] + theirs.split[1]];
        own.fraction = own.fraction.zip(theirs.fraction).map(|own| (own.0 + own.1).min(1.0));
    }
    // Each half looked like a surplus beside the other.
    one.suspicion = [one.suspicion, other.suspicion]
        .into_iter()
        .flatten()
        .min_by(|one, other| one.log_odds().total_cmp(&other.log_odds()));
    let reason = "the reads cannot tell their lengths apart";
    Some(drafts.remove(1).subject().merged(drafts[0].subject(), "same-length", reason))
}

/// A locus, as its ladder shows it.
pub(super) struct Ladder<'a> {
    /// Of each haplotype, the reference's first.
    changes: Vec<i64>,
    steps: &'a [Allele],
    models: &'a [SampleModel<'a>],
}

impl<'a> Ladder<'a> {
    pub fn new(steps: &'a [Allele], models: &'a [SampleModel<'a>]) -> Self {
        let changes = steps.iter().map(|step| step.event.change().unwrap_or(0));
        Self { changes: [0].into_iter().chain(changes).collect(), steps, models }
    }

    fn nearest(&self, call: &Call) -> usize {
        let change = call.allele.event.change().unwrap_or(i64::MAX / 2);
        (0..self.changes.len()).min_by_key(|&own| (self.changes[own] - change).abs()).unwrap_or(0)
    }

    /// The log-likelihood of each number of copies of a haplotype, beside the sample's `other` one.
    fn by_copies(&self, sample: usize, haplotype: usize, other: Option<&Call>) -> Vec<f64> {
        let model = &self.models[sample];
        let rival = other.filter(|other| other.samples[sample].is_carrier());
        let rival = rival.map_or(0, |other| self.nearest(other));
        let at = |copies: u8| {
            let share = f64::from(copies) / f64::from(model.ploidy.max(1));
            model.likelihood().log_likelihood(&[(rival, 1.0 - share), (haplotype, share)])
        };
        (0..=model.ploidy).map(at).collect()
    }

    /// The log prior of each haplotype, if the assembled change is wrong.
    fn priors(&self, assembled: Option<i64>) -> Vec<f64> {
        let scaled =
            |change: i64| (change.abs() as f64 / SMALLEST as f64).ln_1p().copysign(change as f64);
        let steps = &self.changes[1..];
        let width = |rank: usize| {
            let [low, high] = [rank.saturating_sub(1), (rank + 1).min(steps.len() - 1)];
            (scaled(steps[high]) - scaled(steps[low])).max(f64::EPSILON)
        };
        let nearness = |rank: usize| {
            let offset =
                assembled.map_or(0.0, |own| (scaled(steps[rank]) - scaled(own)) / NEARNESS);
            width(rank) * (-offset * offset / 2.0).exp() * f64::from(steps[rank].abs() >= SMALLEST)
        };
        let total = |of: &dyn Fn(usize) -> f64| (0..steps.len()).map(of).sum::<f64>();
        let (widths, near) = (total(&width), total(&nearness).max(f64::MIN_POSITIVE));
        let own =
            (0..steps.len()).map(|rank| NEAR * nearness(rank) / near + ANY * width(rank) / widths);
        [UNCHANGED].into_iter().chain(own).map(f64::ln).collect()
    }

    /// Corrects the length and the genotypes of a call, given its `trust` and the `other` allele.
    pub fn measure(&self, draft: &mut Draft, trust: f64, other: Option<&Call>) {
        let call = &mut draft.call;
        let carriers = (0..call.samples.len()).filter(|&own| call.samples[own].is_carrier());
        let carriers: Vec<_> = carriers.filter(|&own| !self.models[own].is_mosaic).collect();
        let fit = |haplotype: usize, otherwise: f64| {
            let of_sample = |&sample: &usize| {
                let called = call.samples[sample].copies.map(usize::from);
                let all = self.by_copies(sample, haplotype, other);
                let prior = |copies| if Some(copies) == called { 0.0 } else { otherwise };
                log_sum_exp((1..all.len()).map(|copies| all[copies] + prior(copies)))
            };
            LADDER_WEIGHT * carriers.iter().map(of_sample).sum::<f64>()
        };
        if carriers.is_empty() {
            return;
        }
        let (own, assembled) = (self.nearest(call), call.allele.event.change());
        let priors = self.priors(assembled).into_iter().enumerate();
        let mut odds: Vec<_> =
            priors.map(|(step, prior)| prior + fit(step, OTHER_GENOTYPE)).collect();
        let exact = trust + fit(own, f64::NEG_INFINITY);
        odds[own] = log_sum_exp([odds[own], exact]);
        let total = log_sum_exp(odds.iter().copied());
        let part = |has: &dyn Fn(i64) -> bool| {
            log_sum_exp(odds.iter().zip(&self.changes).map(|own| match has(*own.1) {
                true => *own.0,
                false => f64::NEG_INFINITY,
            }))
        };
        // A variant needs a direction as well as a size.
        let sign =
            if part(&|own| own >= SMALLEST) > part(&|own| own <= -SMALLEST) { 1 } else { -1 };
        let is_large = |change: i64| change * sign >= SMALLEST;
        let by_length = part(&is_large) - part(&|own| !is_large(own));
        // The ladder is blind to a sequence that explains every fragment.
        draft.log_odds = draft.log_odds.min(by_length + 2.0 * trust.max(0.0));
        let doubt = (-(exact - total).exp()).ln_1p().max(-2.0 * ASSEMBLED) + OTHER_GENOTYPE;
        if exact - total >= SURE.ln() {
            return self.retype(call, &carriers, own, doubt, other);
        }
        let mut large: Vec<_> = self.changes.iter().copied().zip(odds.iter().copied()).collect();
        large.retain(|own| is_large(own.0));
        let Some((low, middle, high)) = interval(&large) else { return };
        // If the longest step fits about as well, only the prior bounds the length.
        let likeliest =
            (0..odds.len()).map(|step| fit(step, OTHER_GENOTYPE)).fold(f64::MIN, f64::max);
        let is_open = sign > 0
            && fit(odds.len() - 1, OTHER_GENOTYPE) >= likeliest - LADDER_WEIGHT * UNBOUNDED;
        let is_kept = exact - total >= (1.0 - SURE).ln()
            && assembled.is_some_and(|own| is_large(own) && is_about(own, middle));
        let step = self.changes.iter().position(|&change| change == middle).filter(|_| !is_kept);
        let change = self.changes[step.unwrap_or(own)];
        call.change_range =
            Some((low.min(change), (!is_open || is_kept).then_some(high.max(change))));
        if let Some(step) = step {
            let mut step = self.steps[step - 1].clone();
            // It stays where the reads place it, as far as the array has room.
            if let Event::RepeatChange { array, change } = &mut step.event {
                let last = array.end + (*change).min(0);
                array.start = call.allele.event.ranges()[0].start.min(last).max(array.start);
            }
            call.allele = Allele { support: call.allele.support, is_derived: false, ..step };
            call.class = if sign < 0 { Class::Deletion } else { Class::Insertion };
            call.ridge = None;
        }
        self.retype(call, &carriers, step.unwrap_or(own), doubt, other);
    }

    /// Adds the ladder's word on the copies of a haplotype. With the log prior `doubt`, fragments
    /// that seem to be the reference's are those of units that the contig lacks.
    fn retype(
        &self,
        call: &mut Call,
        carriers: &[usize],
        haplotype: usize,
        doubt: f64,
        other: Option<&Call>,
    ) {
        for &sample in carriers {
            let own = &mut call.samples[sample];
            let has_other = other.is_some_and(|other| other.samples[sample].is_carrier());
            let mut sums: Vec<_> = own.phreds.iter().map(|&own| -f64::from(own) / PHRED).collect();
            if let ([_, one, both], Some(share)) = (&mut sums[..], own.fraction.map(f64::from)) {
                let each = (1.0 - share) * (2.0 * LEAK).ln() + share * (2.0 - 2.0 * LEAK).ln();
                *both =
                    both.max(*one + each * f64::from(own.fragments.iter().sum::<u32>()) + doubt);
            }
            let lengths = self.by_copies(sample, haplotype, other);
            sums.iter_mut().zip(lengths).for_each(|(sum, length)| *sum += length);
            if has_other {
                sums.iter_mut().skip(usize::from(own.ploidy)).for_each(|own| *own = f64::MIN);
            }
            set_genotype(own, &sums);
        }
    }
}
