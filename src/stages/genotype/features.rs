//! Genotyping by SVMiner's mixture (Hayes et al. 2012): the features of a call, and the fit.
//!
//! Both features are scaled by what the sample's depth leads one to expect, so that calls of any
//! size fall into the same three clouds.

use crate::model::genotype::states::{SampleModel, set_genotype};
use crate::model::genotype::{SampleCall, mixture};
use crate::model::variant::{Event, Junction};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class};

/// The support for the allele, and what is left of the reference.
pub(super) type Point = [f64; 2];

/// Where no, one and two copies start. A few fragments of each haplotype decide nothing.
const STARTS: [Point; 3] = [[0.0, 0.95], [0.45, 0.48], [0.9, 0.0]];
/// Fragments expected inside a variant, from which their count is steadier than that at its ends.
const STEADY_DEPTH: f32 = 40.0;

/// `None` where the three clouds don't apply: in a repeat, a mosaic, or at another ploidy.
pub(super) fn point(
    call: &Call,
    haplotype: usize,
    model: &SampleModel,
    sample: &SampleCall,
) -> Option<Point> {
    let scored = model.likelihood().scored;
    let is_ordinary = model.ploidy == 2
        && !model.is_mosaic
        && call.array.is_none()
        && !matches!(call.allele.event, Event::Depth { .. });
    let density = scored.density.filter(|_| is_ordinary && sample.copies.is_some())?.0;
    let [reference, variant] =
        [0, haplotype].map(|haplotype| density * scored.effective_lengths[haplotype]);
    let [opposing, supporting] = sample.fragments.map(|count| count as f32);
    let depth = sample
        .depth_ratio
        .filter(|_| scored.depth.as_ref().is_some_and(|depth| depth.expected[0] >= STEADY_DEPTH));
    let point = match call.class {
        Class::Deletion => [supporting / variant, depth.unwrap_or(opposing / reference)],
        Class::Inversion => [supporting / variant, opposing / reference],
        // Each junction of a long inversion is scored by itself.
        Class::Breakend if call.allele.event.junctions().iter().any(Junction::is_inverting) => {
            [supporting / variant, opposing / reference]
        }
        Class::Duplication => [supporting / (variant - reference), 2.0 - depth?],
        Class::Insertion | Class::Breakend => return None,
    };
    point.iter().all(|value| value.is_finite()).then(|| point.map(f64::from))
}

/// Fits a mixture for each sample and type, and takes the genotypes from it.
pub(super) fn regenotype(calls: &mut [Call], points: &[Vec<Option<Point>>], run: &Run) {
    for (sample, name) in run.manifest.called().iter().map(|sample| &sample.name).enumerate() {
        for class in [Class::Deletion, Class::Inversion, Class::Duplication] {
            let of_class = calls
                .iter_mut()
                .zip(points)
                .filter(|(call, _)| call.class == class && call.filters.is_empty());
            let (calls, points): (Vec<_>, Vec<_>) =
                of_class.filter_map(|(call, points)| Some((call, points[sample]?))).unzip();
            if points.is_empty() {
                continue;
            }
            let Some(mixture) = mixture::fit(&points, &STARTS) else {
                log::warn!(
                    "{name}: {} {} calls are too few for a mixture; they are genotyped by likelihood",
                    points.len(),
                    class.name()
                );
                continue;
            };
            for (call, point) in calls.into_iter().zip(points) {
                set_genotype(&mut call.samples[sample], &mixture.log_memberships(point));
            }
        }
    }
}
