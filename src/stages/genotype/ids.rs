//! The IDs of records and events. They come from the variant, so other runs give it the same.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::genome::Dictionary;
use crate::model::variant::Junction;
use crate::workdir::manifest::digest;
use crate::workdir::records::{Call, Subject};

/// IDs have twelve digits, so two of a million variants seldom meet even in a merge of many runs.
const NUMBERS: u64 = 1_000_000_000_000;

/// Identifies what a record states of its variant.
fn key(call: &Call, contigs: &Dictionary) -> u64 {
    let (event, subject) = (&call.allele.event, Subject::of_call(call));
    let ends = subject.ends.map(|end| (contigs.name(end.contig), end.start));
    let junction = |junction: &Junction| {
        (junction.ends.map(|end| (end.position, end.side)), junction.inserted.to_ascii_uppercase())
    };
    let sides: Vec<_> = event.breaks().iter().map(|end| end.side).collect();
    digest(&(call.class, ends, subject.change, sides, event.leading_junction().map(junction)))
}

/// The first number from a key on that is not taken.
fn free(key: u64, taken: &mut FxHashSet<u64>) -> u64 {
    let mut number = key % NUMBERS;
    while !taken.insert(number) {
        number = (number + 1) % NUMBERS;
    }
    number
}

/// Names each call, and gives each event the number of its best call.
pub(super) fn name(calls: &mut [Call], contigs: &Dictionary) {
    // Of two records that state one variant, the better gets its number.
    let mut order: Vec<_> = calls
        .iter()
        .enumerate()
        .map(|(rank, call)| (!call.filters.is_empty(), key(call, contigs), rank))
        .collect();
    order.sort_unstable();
    let (mut taken, mut events) = (FxHashSet::default(), FxHashMap::default());
    for (_, key, rank) in order {
        let (call, number) = (&mut calls[rank], free(key, &mut taken));
        call.id = format!("{}{number:012}", call.class.name());
        if let Some((event, _)) = &mut call.event {
            *event = *events.entry(*event).or_insert(number);
        }
    }
}
