//! The fates of calls, where the reason takes more than a line.

use rustc_hash::FxHashMap;

use super::draft::Draft;
use crate::model::genotype::select::Selector;
use crate::model::graph::{Fit, Node, Verdict};
use crate::model::prior;
use crate::workdir::records::{Call, Fate, Filter, Subject};

/// Nats. A smaller change of the log odds is not recorded.
const NOTABLE: f64 = 0.5;

/// What the likelihood says of the best allele of a variant, among those `present` at its locus.
pub(super) fn weighed(
    selector: &Selector,
    locus: usize,
    (haplotype, present): (usize, &[usize]),
    log_odds: f64,
    is_kept: bool,
) -> Fate {
    let subject = |haplotype: usize| {
        Subject::of_allele(&selector.locus.alleles[haplotype - 1]).in_locus(locus as u32)
    };
    let (alone, prior) =
        (selector.log_odds(&[haplotype]), prior::log_odds(selector.locus, haplotype));
    let mut reason = format!(
        "the reads give it {:+.1} nats over the reference, and its prior {prior:+.1}",
        alone - prior
    );
    let mut rival = None;
    if log_odds < alone - NOTABLE {
        let indel =
            || selector.best_addition(&[], |other| selector.is_small(other)).map(|best| best.0);
        rival = present.iter().copied().find(|&other| other != haplotype).or_else(indel);
        let cause = if rival.is_some() {
            "another allele fits the same reads"
        } else {
            "few samples agree"
        };
        reason += &format!(", but {cause}, which leaves {log_odds:+.1}");
    }
    let subject_of = subject(haplotype);
    let fate = if is_kept {
        subject_of.changed("likelihood", reason)
    } else {
        subject_of.dropped("likelihood", reason)
    };
    fate.against(rival.map(subject))
}

/// What the fragments in a tandem repeat have made of a call, which may have been `assembled`.
pub(super) fn remeasured(assembled: Option<&Draft>, draft: &Draft) -> Option<Fate> {
    let (subject, cause) =
        (draft.subject(), "the lengths and the number of the fragments in its tandem repeat");
    match assembled {
        None => Some(subject.changed(
            "repeat-length",
            format!("{cause} give it log odds of {:+.1}", draft.log_odds),
        )),
        Some(before) if before.subject().change != subject.change => Some(before.subject().merged(
            subject,
            "repeat-length",
            format!("{cause} fit another length better"),
        )),
        Some(before) => term(draft, "repeat-length", draft.log_odds - before.log_odds, cause),
    }
}

/// A term that has changed the log odds of a call by so many nats.
pub(super) fn term(draft: &Draft, rule: &str, nats: f64, cause: &str) -> Option<Fate> {
    (nats.abs() >= NOTABLE)
        .then(|| draft.subject().changed(rule, format!("{cause}: {nats:+.1} nats")))
}

/// A filter whose description says all that there is to say.
pub(super) fn stated(call: &Call, filter: Filter) -> Fate {
    let (name, description) = filter.facts();
    Subject::of_call(call).filtered(name, description[..1].to_lowercase() + &description[1..])
}

/// The place of a call in the best solution of its component, and how the next best differs.
pub(super) fn solved(call: &Call, fit: &Fit, rival: Option<&Call>) -> Option<Fate> {
    if fit.component < 2 && fit.cuts.is_empty() {
        return None;
    }
    let decision = if fit.copies > 0 { "has it" } else { "does without it" };
    let mut reason =
        format!("the best solution for its component of {} calls {decision}", fit.component);
    if !fit.cuts.is_empty() {
        let cuts: Vec<_> =
            fit.cuts.iter().map(|([before, after], _)| format!("{before} to {after}")).collect();
        reason += &format!("; copies go from {} at its ends", cuts.join(" and "));
    }
    if fit.copies > 0 && fit.loose_ends > 0 {
        reason +=
            &format!(", of which {} loose", ["one is", "both are"][fit.loose_ends.min(2) - 1]);
    }
    reason += &match (fit.is_capped, rival) {
        (true, _) => "; the search met its bound".to_owned(),
        (_, None) => {
            format!("; the next best, {:.1} nats worse, differs in this call alone", fit.margin)
        }
        _ => format!("; the next best, {:.1} nats worse, differs in another call too", fit.margin),
    };
    Some(Subject::of_call(call).changed("graph", reason).against(rival.map(Subject::of_call)))
}

/// The filters that a call has when the genome graph is done. `rival` has most of its fragments.
pub(super) fn filters(draft: &Draft, rival: Option<Subject>) -> impl Iterator<Item = Fate> {
    draft.call.filters.iter().map(move |&filter| {
        let fate = stated(&draft.call, filter);
        let has_rival = matches!(filter, Filter::Reassigned | Filter::Redundant);
        fate.against(rival.filter(|_| has_rival))
    })
}

/// The accepted node that has each set of fragments.
pub(super) struct Owners(FxHashMap<u64, usize>);

impl Owners {
    pub fn new(nodes: &[Node], verdicts: &[Verdict]) -> Self {
        let owned =
            |rank: usize| nodes[rank].fragments.iter().map(move |fragments| (fragments.id, rank));
        Self((0..nodes.len()).filter(|&rank| verdicts[rank].is_stated()).flat_map(owned).collect())
    }

    /// The accepted node that has the largest set of another's fragments.
    pub fn of_most(&self, node: &Node) -> Option<usize> {
        let owned = node
            .fragments
            .iter()
            .filter_map(|fragments| Some((fragments.count, *self.0.get(&fragments.id)?)));
        owned.max().map(|(_, owner)| owner)
    }
}
