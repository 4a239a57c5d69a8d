//! QUAL: from the odds that a call is no noise to the chance that its record is right.
//!
//! More fragments do not make a foreign copy less likely, nor mend a wrong length or place. The
//! first has odds of its own, and those of the rest are fitted by `scripts/calibrate`.

use super::locus::Draft;
use super::states::PHRED;
use crate::model::likelihood::probability;
use crate::workdir::records::{Call, Event, Fate, Subject};

/// The log odds of a right record: the constant, and the weights of [`features`].
const WEIGHTS: [f64; 6] = [5.59, -3.04, -0.32, -3.13, -4.52, 0.81];
/// The bases of a tandem repeat, and the raw quality, that the features count as one.
const SCALE: f64 = 100.0;
/// The default of `--min-qual`. These doubts alone fail no call, as that is the filters' task.
pub(super) const PASSING: f64 = 12.0;
/// No data can vouch for less than one error in a hundred or so. From there on the scale only
/// ranks, and each so many phred units multiply it by e.
const STRETCH: f64 = 5.0;

fn features(call: &Call) -> [f64; 6] {
    let event = &call.allele.event;
    let is_open = call.change_range.is_some_and(|range| range.1.is_none())
        || event.junctions().is_empty() && event.change().is_none();
    let is_vague = match event.leading_junction() {
        Some(junction) => !junction.is_precise() || call.change_range.is_some(),
        None => !is_open && event.is_guess(),
    };
    // The odds of a depth segment already allow for odd depth.
    let is_by_depth = call.is_by_depth() && !matches!(event, Event::Depth { .. });
    let array = call.array.map_or(0.0, |array| array.len() as f64 / SCALE).ln_1p();
    let (open, strength) = (f64::from(is_open), ((f64::from(call.quality) + 0.5) / SCALE).ln());
    [1.0, is_vague.into(), array, is_by_depth.into(), open, open * strength]
}

/// The highest quality for a chance of error.
fn bound(error: f64) -> f64 {
    PASSING * ((-PHRED * error.ln() - PASSING) / STRETCH).max(0.0).exp()
}

pub(super) fn calibrate(Draft { call, suspicion, .. }: &mut Draft) -> Option<Fate> {
    let right: f64 = features(call).iter().zip(WEIGHTS).map(|own| own.0 * own.1).sum();
    let error = probability(-right) + suspicion.map_or(0.0, |own| probability(own.log_odds()));
    call.raw_quality = Some(call.quality);
    call.quality = call.quality.min(bound(error) as f32);
    let reason = || {
        format!(
            "its length, place or origin is wrong {:.1} times in 100, which caps its QUAL",
            100.0 * error.min(1.0)
        )
    };
    (call.raw_quality != Some(call.quality))
        .then(|| Subject::of_call(call).changed("qual-cap", reason()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_keeps_its_promise_to_within_one_error_in_forty() {
        assert_eq!(bound(0.5), PASSING);
        for error in (1..=60).map(|thousandths| f64::from(thousandths) / 1000.0) {
            let promised = (-bound(error) / PHRED).exp();
            assert!(
                error <= 2.0 * promised + 0.025 && bound(error) > bound(error + 0.001),
                "{error}"
            );
        }
    }
}
