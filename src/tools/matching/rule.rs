//! Whether one call describes one true variant.

use super::event::{Event, Kind};
use super::options::{Options, Rule};

/// How far each end of the call lies from the truth's, if they match.
pub(super) fn fit(call: &Event, truth: &Event, options: &Options) -> Option<[i64; 2]> {
    if call.ends[0].contig != truth.ends[0].contig || call.ends[1].contig != truth.ends[1].contig {
        return None;
    }
    let errors = errors(call, truth, options)?;
    let is_match = match options.rule {
        Rule::Uncertainty => {
            let slack = options.call_uncertainty + options.truth_uncertainty;
            [0, 1].into_iter().all(|end| {
                let (called, other) = (call.offsets[end], truth.offsets[end]);
                errors[end] + called.0 - slack <= other.1
                    && other.0 <= errors[end] + called.1 + slack
            })
        }
        Rule::Overlap if call.is_span() && truth.is_span() => {
            let (called, other) = (call.size?, truth.size?);
            let shared = other - errors[0].max(0) + errors[1].min(0);
            shared > 0 && shared as f64 >= options.min_overlap * called.max(other) as f64
        }
        _ => {
            let sizes = call.size.zip(truth.size).filter(|_| truth.kind != Kind::Junction);
            errors.iter().all(|error| error.abs() <= options.max_distance)
                && sizes.is_none_or(|(a, b)| {
                    a.min(b) as f64 >= options.min_size_ratio * a.max(b) as f64
                })
        }
    };
    is_match.then_some(errors)
}

/// The call's ends less the truth's, once both have slid as near as they can; `None` if their
/// types cannot match.
fn errors(call: &Event, truth: &Event, options: &Options) -> Option<[i64; 2]> {
    use Kind::{Duplication, Insertion, Inversion, Junction};
    let [called, other] = [call, truth].map(|event| event.ends.each_ref().map(|end| end.position));
    let [own_sides, other_sides] =
        [call, truth].map(|event| event.ends.each_ref().map(|end| end.side));
    // The copy of a tandem duplication can be said to be inserted anywhere along it.
    let beyond = |site: i64, start: i64, end: i64| site - site.clamp(start, end);
    let is_comparable = match (call.kind, truth.kind) {
        (a, b) if a == b => own_sides == other_sides,
        _ if options.strict_types => false,
        (Insertion, Duplication) => {
            return call
                .size
                .map(|_| [beyond(called[0], other[0] - call.slide, other[1] + truth.slide); 2]);
        }
        (Duplication, Insertion) => {
            return truth
                .size
                .map(|_| [-beyond(other[0], called[0] - truth.slide, called[1] + call.slide); 2]);
        }
        (Junction, Inversion) | (Inversion, Junction) => {
            own_sides[0] == own_sides[1] && other_sides[0] == other_sides[1]
        }
        (Junction, _) | (_, Junction) => {
            (call.is_span() || truth.is_span()) && own_sides == other_sides
        }
        _ => false,
    };
    let slid = (called[0] - other[0]).clamp(-call.slide, truth.slide);
    let last_slid = if [call.kind, truth.kind].contains(&Inversion) { -slid } else { slid };
    is_comparable.then_some([called[0] - other[0] - slid, called[1] - other[1] - last_slid])
}

/// Whether a call that matches nothing is still a true piece of this variant: the other junction
/// of an inversion, a junction into the source of an insertion, or one side of any variant.
pub(super) fn is_part(call: &Event, truth: &Event, options: &Options) -> bool {
    let shares_an_end = || {
        call.ends.iter().any(|end| {
            truth.ends.iter().any(|other| {
                let reach = -options.max_distance..=options.max_distance + truth.slide;
                end.contig == other.contig && reach.contains(&(end.position - other.position))
            })
        })
    };
    match (call.kind, truth.kind) {
        (Kind::Junction, Kind::Inversion) => fit(call, truth, options).is_some(),
        // Delly and Manta write an inversion once for each of its junctions.
        (Kind::Inversion, Kind::Inversion) => {
            ["CT", "INV3", "INV5"].iter().any(|key| call.record.info(key).is_some())
                && fit(call, truth, options).is_some()
        }
        (Kind::Junction, Kind::Insertion) | (Kind::SingleBreakend, _) => shares_an_end(),
        _ => false,
    }
}
