//! What a panel of normals says of a call.

use crate::model::genotype::states::SampleModel;
use crate::model::likelihood::log_sum_exp;
use crate::workdir::records::{Call, Controls};

/// The genotype quality from which a control carries an allele.
const LEAST_QUALITY: u16 = 20;
/// The rates at which the controls are tried to have it as noise, against the highest sample's.
const NOISE: [f64; 3] = [1.0, 0.5, 0.25];
/// The log odds of such noise, against none, from which it explains the call.
const EXPLAINS: f64 = 3.0;

/// `variant` has the call's haplotypes among those `present`.
pub(super) fn compare(
    call: &mut Call,
    variant: &[usize],
    present: &[usize],
    controls: &[SampleModel],
) {
    if controls.is_empty() {
        return;
    }
    let carries = |model: &&SampleModel| {
        let sample = model.genotype(variant, present);
        sample.is_carrier() && sample.phreds[0] >= LEAST_QUALITY
    };
    let carriers = controls.iter().filter(carries).count() as u32;
    let fractions = call
        .samples
        .iter()
        .filter(|sample| sample.is_carrier())
        .filter_map(|sample| sample.fraction);
    let fraction = f64::from(fractions.fold(0.0, f32::max));
    let pooled = |rate: f64| {
        controls.iter().map(|model| model.log_odds_at(variant[0], rate * fraction)).sum::<f64>()
    };
    let noise = log_sum_exp(NOISE.map(pooled)) - (NOISE.len() as f64).ln();
    call.controls = Some(Controls { carriers, explain: carriers > 0 || noise > EXPLAINS });
}
