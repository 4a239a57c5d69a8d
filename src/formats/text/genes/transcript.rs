//! The transcripts of a gene, of which one is kept.

use crate::genome::{Interval, merge_intervals};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Transcript {
    pub id: String,
    /// Sorted and disjoint, once it is chosen.
    pub exons: Vec<Interval>,
    /// From its first to its last coding base.
    pub coding: Option<Interval>,
    /// Its rank among the gene's transcripts, by its tags. See [`preference`].
    pub(super) preference: u8,
}

/// 2 for the tag of MANE Select, and 1 for that of another canonical transcript.
pub(super) fn preference(attributes: &[(&str, &str)]) -> u8 {
    let of_tag = |&(_, tag): &(&str, &str)| match tag {
        _ if tag.contains("MANE") && tag.contains("Select") => 2,
        _ => u8::from(tag.contains("canonical") || tag.contains("RefSeq Select")),
    };
    attributes.iter().filter(|(key, _)| *key == "tag").map(of_tag).max().unwrap_or(0)
}

impl Transcript {
    /// Adds an exon, or its coding part, to the transcript of an `id` among `all`.
    pub(super) fn add(
        all: &mut Vec<Self>,
        (id, preference): (&str, u8),
        exon: Interval,
        is_coding: bool,
    ) {
        let mut part = Self {
            id: String::new(),
            exons: vec![exon],
            coding: is_coding.then_some(exon),
            preference,
        };
        match all.iter_mut().rfind(|known| known.id == id) {
            Some(known) => known.absorb(&mut part),
            None => all.push(Self { id: id.to_owned(), ..part }),
        }
    }

    /// Takes in another part of the same transcript.
    pub(super) fn absorb(&mut self, part: &mut Self) {
        self.preference = self.preference.max(part.preference);
        self.exons.append(&mut part.exons);
        self.coding =
            self.coding.into_iter().chain(part.coding).reduce(|hull, next| hull.hull(&next));
    }

    /// The tagged one, or else the one with the most coding bases, and then with the most bases.
    pub(super) fn choose(mut all: Vec<Self>) -> Option<Self> {
        for transcript in &mut all {
            transcript.exons = merge_intervals(std::mem::take(&mut transcript.exons));
        }
        all.sort_by(|one, other| other.id.cmp(&one.id));
        let merit = |one: &Self| {
            (
                one.preference,
                one.coding_bases(one.span()),
                one.exons.iter().map(Interval::len).sum::<i64>(),
            )
        };
        all.into_iter().max_by_key(merit)
    }

    pub fn span(&self) -> Interval {
        self.exons[0].hull(&self.exons[self.exons.len() - 1])
    }

    pub fn coding_bases(&self, within: Interval) -> i64 {
        let Some(coding) = self.coding else { return 0 };
        let (start, end) = (coding.start.max(within.start), coding.end.min(within.end));
        self.exons.iter().map(|exon| (exon.end.min(end) - exon.start.max(start)).max(0)).sum()
    }
}
