//! Several call sets against one truth: the figures of each, and how each differs from the first.

use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::tools::matching::{Comparison, Event, Figures, Verdict};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Shift {
    /// A true variant that only this set finds, and one that only the first does.
    Gained,
    Lost,
    /// A false call that only this set makes, and one that only the first does.
    NewFalse,
    GoneFalse,
}

impl Shift {
    pub const ALL: [Self; 4] = [Self::Gained, Self::Lost, Self::NewFalse, Self::GoneFalse];

    pub fn name(self) -> &'static str {
        ["gained", "lost", "new_false", "gone_false"][self as usize]
    }
}

#[derive(Serialize)]
pub(super) struct Change {
    pub change: Shift,
    pub sample: Option<String>,
    pub id: String,
    pub contig: String,
    pub pos: i64,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub size: Option<i64>,
}

/// One call set.
#[derive(Serialize)]
pub(super) struct Rival {
    /// Its file, or the options that made it.
    pub calls: String,
    #[serde(flatten)]
    pub figures: Figures,
    pub changes: Vec<Change>,
}

/// The found variants, or the false calls, of one comparison that another lacks.
fn only_in(one: &Comparison, other: &Comparison, change: Shift) -> Vec<Change> {
    let is_truth = matches!(change, Shift::Gained | Shift::Lost);
    fn chosen(comparison: &Comparison, is_truth: bool) -> impl Iterator<Item = &Event> {
        let events = if is_truth { &comparison.truth } else { &comparison.calls };
        let counts = move |verdict: &Verdict| {
            if is_truth {
                matches!(verdict, Verdict::Matched { .. })
            } else {
                *verdict == Verdict::Unmatched
            }
        };
        events.iter().filter(move |(_, verdict)| counts(verdict)).map(|(event, _)| event)
    }
    // Two sets may name their one sample differently.
    let is_cohort = one.samples.len().max(other.samples.len()) > 1;
    let key = |event: &Event| {
        let Event { sample, record, kind, size, .. } = event;
        (
            sample.clone().filter(|_| is_cohort),
            record.contig.clone(),
            record.pos,
            kind.name(),
            *size,
            is_truth.then_some(record.line),
        )
    };
    let shared: FxHashSet<_> = chosen(other, is_truth).map(key).collect();
    let described = |Event { sample, record, kind, size, .. }: &Event| Change {
        change,
        sample: sample.clone(),
        id: record.id.clone(),
        contig: record.contig.clone(),
        pos: record.pos,
        kind: kind.name(),
        size: *size,
    };
    chosen(one, is_truth).filter(|event| !shared.contains(&key(event))).map(described).collect()
}

impl Rival {
    pub fn new(calls: String, comparison: &Comparison, first: &Comparison) -> Self {
        let changes = Shift::ALL.into_iter().flat_map(|change| match change {
            Shift::Gained | Shift::NewFalse => only_in(comparison, first, change),
            Shift::Lost | Shift::GoneFalse => only_in(first, comparison, change),
        });
        Self { calls, figures: comparison.figures(|_| true), changes: changes.collect() }
    }
}
