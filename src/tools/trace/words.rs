//! Candidates, calls and fates in plain words. Positions count from 1, as in the VCF.

use anyhow::Result;
use rustc_hash::FxHashMap;

use crate::genome::{Dictionary, Interval};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Fate, Form, Outcome, Subject};
use crate::workdir::store::{Kind, Records};

/// Such as `12,345`.
pub(crate) fn grouped(number: i64) -> String {
    match number {
        ..0 => format!("-{}", grouped(-number)),
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub(crate) struct Words<'a> {
    contigs: &'a Dictionary,
    /// The calls of each locus, with their IDs.
    records: FxHashMap<u32, Vec<(Subject, String)>>,
}

impl<'a> Words<'a> {
    pub(super) fn new(run: &'a Run) -> Result<Self> {
        let mut records = FxHashMap::<_, Vec<_>>::default();
        for call in
            Records::<Call>::open(Kind::Calls, run.work.calls(), run.manifest.reference_digest)?
        {
            let call = call?;
            records.entry(call.locus).or_default().push((Subject::of_call(&call), call.id));
        }
        Ok(Self { contigs: run.reference.contigs(), records })
    }

    pub fn point(&self, place: Interval) -> String {
        format!("{}:{}", self.contigs.name(place.contig), grouped(place.start.max(1)))
    }

    pub fn stretch(&self, Interval { contig, start, end }: Interval) -> String {
        let first = format!("{}:{}", self.contigs.name(contig), grouped(start.max(0) + 1));
        if end > start + 1 { format!("{first}-{}", grouped(end)) } else { first }
    }

    /// Such as "a deletion of 350 bases at chr1:1,200".
    pub fn subject(&self, subject: &Subject) -> String {
        let [low, high] = subject.ends;
        let (at, size) = (self.point(low), subject.change.map(|change| grouped(change.abs())));
        let (is_loss, length) =
            (subject.change < Some(0), size.as_ref().map(|size| format!(" of {size} bases")));
        let length = length.unwrap_or_default();
        match subject.form {
            Form::Indel | Form::Duplication if size.is_none() && low != high => {
                let kind = if subject.form == Form::Indel { "deletion" } else { "duplication" };
                format!("a {kind} within {}", self.stretch(low.hull(&high)))
            }
            Form::Indel if subject.change == Some(0) => format!("substitutions at {at}"),
            Form::Indel if is_loss => format!("a deletion{length} at {at}"),
            Form::Indel => format!("an insertion{length} at {at}"),
            Form::Duplication => format!("a duplication{length} at {at}"),
            Form::Inversion => format!("an inversion of {}", self.stretch(low.hull(&high))),
            Form::Translocation => format!("a junction from {at} to {}", self.point(high)),
            Form::OpenInsertion => match size {
                Some(size) => format!("an unassembled insertion of about {size} bases at {at}"),
                None => format!("an insertion of unknown length at {at}"),
            },
            Form::SingleBreakend => format!("a break into other sequence at {at}"),
            Form::RepeatLength => {
                let kind = if is_loss && size.is_some() { "loss" } else { "gain" };
                format!("a {kind}{length} in the tandem repeat at {at}")
            }
            Form::Depth => format!(
                "{} depth over {}",
                if is_loss { "lowered" } else { "raised" },
                self.stretch(low.hull(&high))
            ),
            Form::Site => format!("the site {}", self.stretch(low)),
        }
    }

    /// The same, with the ID of its record if it has one.
    pub fn named(&self, subject: &Subject) -> String {
        let mut calls =
            subject.locus.and_then(|locus| self.records.get(&locus)).into_iter().flatten();
        match calls.find(|(call, _)| {
            (call.form, call.ends[0].start) == (subject.form, subject.ends[0].start)
                && call.change.is_none_or(|change| Some(change) == subject.change)
        }) {
            Some((_, id)) => format!("{} ({id})", self.subject(subject)),
            None => self.subject(subject),
        }
    }

    /// Why, and in whose favour.
    pub fn reason(&self, fate: &Fate) -> String {
        match fate.rival.map(|rival| self.named(&rival)) {
            Some(rival) if fate.outcome == Outcome::Merged => {
                format!("{}, so it became {rival}", fate.reason)
            }
            Some(rival) => format!("{}; its rival is {rival}", fate.reason),
            None => fate.reason.clone(),
        }
    }

    /// A whole sentence, without its full stop.
    pub fn fate(&self, fate: &Fate) -> String {
        let reads = match (fate.subject.reads, fate.subject.locus) {
            (0, _) | (_, Some(_)) => String::new(),
            (reads, None) => format!(", from {},", counted(reads, "read")),
        };
        let verb = match fate.outcome {
            Outcome::Dropped if fate.subject.form == Form::Site => " gave nothing".to_owned(),
            Outcome::Dropped => " was dropped".to_owned(),
            Outcome::Filtered => format!(" is {}", fate.rule),
            Outcome::Merged => " was merged".to_owned(),
            Outcome::Changed => String::new(),
        };
        format!("{}{reads}{verb}: {}", self.named(&fate.subject), self.reason(fate))
    }
}

/// A number with its noun, as in `1 read` and `2 reads`.
pub(crate) fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}
