//! Pairing calls with true variants, one to one.

use std::collections::BTreeMap;

use super::event::Event;
use super::options::Options;
use super::regions::Scope;
use super::{Comparison, rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// `partner` indexes the other set. `errors` are the call's ends less the truth's.
    Matched { partner: usize, errors: [i64; 2] },
    /// A false call, or a missed variant.
    Unmatched,
    /// Too small, outside the regions, or a piece of a true variant.
    Unscored,
}

/// The closest pairs are matched first. A pair counts if its true variant does, so a call of 49
/// bases can find a variant of 51, and a call of 51 that finds one of 49 is not false.
pub(super) fn judge(
    calls: Vec<Event>,
    truth: Vec<Event>,
    scope: &Scope,
    options: &Options,
) -> Comparison {
    let reach = options.max_distance.max(options.call_uncertainty + options.truth_uncertainty);
    let index = Index::new(&truth);
    let mut pairs = Vec::new();
    let mut call_verdicts = Vec::new();
    for (of_call, call) in calls.iter().enumerate() {
        let mut counts = scope.has(call);
        for other in index.near(call, reach) {
            counts &= !rule::is_part(call, &truth[other], options);
            if let Some(errors) = rule::fit(call, &truth[other], options) {
                let size_error =
                    call.size.zip(truth[other].size).map_or(reach, |(a, b)| (a - b).abs());
                pairs.push((
                    errors[0].abs() + errors[1].abs() + size_error,
                    of_call,
                    other,
                    errors,
                ));
            }
        }
        call_verdicts.push(if counts { Verdict::Unmatched } else { Verdict::Unscored });
    }
    let initial = |event| if scope.has(event) { Verdict::Unmatched } else { Verdict::Unscored };
    let mut truth_verdicts: Vec<_> = truth.iter().map(initial).collect();
    let (mut call_is_taken, mut truth_is_taken) =
        (vec![false; calls.len()], vec![false; truth.len()]);
    pairs.sort_unstable();
    for (_, of_call, other, errors) in pairs {
        if call_is_taken[of_call] || truth_is_taken[other] {
            continue;
        }
        (call_is_taken[of_call], truth_is_taken[other]) = (true, true);
        if truth_verdicts[other] == Verdict::Unscored {
            call_verdicts[of_call] = Verdict::Unscored;
        } else {
            call_verdicts[of_call] = Verdict::Matched { partner: other, errors };
            truth_verdicts[other] = Verdict::Matched { partner: of_call, errors };
        }
    }
    Comparison {
        samples: Vec::new(),
        calls: calls.into_iter().zip(call_verdicts).collect(),
        truth: truth.into_iter().zip(truth_verdicts).collect(),
    }
}

/// Every base at or between an event's ends, with their uncertainty.
fn extents(event: &Event) -> Vec<(&str, i64, i64)> {
    let [first, last] = [0, 1].map(|index| {
        let (end, (least, most)) = (&event.ends[index], event.offsets[index]);
        (end.contig.as_str(), end.position + least, end.position + most + event.slide)
    });
    if event.is_span() {
        vec![(first.0, first.1.min(last.1), first.2.max(last.2))]
    } else {
        vec![first, last]
    }
}

struct Entry {
    start: i64,
    end: i64,
    /// The furthest end of this entry and those before it.
    furthest: i64,
    event: usize,
}

/// By contig, then by start.
pub(super) struct Index<'a>(BTreeMap<&'a str, Vec<Entry>>);

impl<'a> Index<'a> {
    pub fn new(events: &'a [Event]) -> Self {
        let mut contigs = BTreeMap::<_, Vec<_>>::new();
        for (event, extents) in events.iter().map(extents).enumerate() {
            for (contig, start, end) in extents {
                contigs.entry(contig).or_default().push(Entry { start, end, furthest: end, event });
            }
        }
        for entries in contigs.values_mut() {
            entries.sort_by_key(|entry| entry.start);
            for index in 1..entries.len() {
                entries[index].furthest = entries[index].end.max(entries[index - 1].furthest);
            }
        }
        Self(contigs)
    }

    pub fn near(&self, event: &Event, reach: i64) -> Vec<usize> {
        let mut found = Vec::new();
        for (contig, start, end) in extents(event) {
            let entries = self.0.get(contig).map_or(&[][..], Vec::as_slice);
            let after = entries.partition_point(|entry| entry.start <= end + reach);
            let open =
                entries[..after].iter().rev().take_while(|entry| entry.furthest >= start - reach);
            found.extend(open.filter(|entry| entry.end >= start - reach).map(|entry| entry.event));
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}
