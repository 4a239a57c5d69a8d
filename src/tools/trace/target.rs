//! What is asked about: a place, or a variant that should have been called.

use anyhow::Result;

use crate::genome::tandem::repeat_at;
use crate::genome::{Interval, Reference};
use crate::workdir::records::{Form, Subject};

/// The least ratio of two sizes that count as the same, as in `sv-validate`.
const SIZE_RATIO: f64 = 0.7;
/// Bases. A tandem repeat is sought only around a place of at most this width.
const WIDEST_REPEAT: i64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sought {
    /// Any structural variant.
    Any,
    /// A loss or a gain of so many bases.
    Change(i64),
    /// An insertion of unknown length.
    Insertion,
    Inversion,
    Junction,
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub sought: Sought,
    /// Its lower and its upper end, or twice the region that is asked about.
    pub ends: [Interval; 2],
    /// The tandem repeat at its lower end.
    pub array: Option<Interval>,
    /// Where the ends of the same variant may lie.
    pub windows: [Interval; 2],
}

impl Target {
    /// An end may be off by `slack` bases, and may lie anywhere in a tandem repeat.
    pub fn new(
        sought: Sought,
        ends: [Interval; 2],
        slack: i64,
        reference: &Reference,
    ) -> Result<Self> {
        let is_local =
            ends[0].contig == ends[1].contig && ends[0].hull(&ends[1]).len() <= WIDEST_REPEAT;
        let array = match (sought, is_local) {
            (Sought::Any, _) if ends[0].len() > 2 * slack => None,
            (_, true) => repeat_at(reference, ends[0])?,
            (_, false) => None,
        };
        let window = |end: Interval| {
            let array = array.filter(|array| array.overlaps(&end.padded(slack)));
            array.map_or(end, |array| array.hull(&end)).padded(slack.max(1))
        };
        Ok(Self { sought, ends, array, windows: ends.map(window) })
    }

    /// Whether a candidate, an allele or a call could be the variant that is sought.
    pub fn resembles(&self, subject: &Subject) -> bool {
        let is_near = |end: usize| self.windows[end].overlaps(&subject.ends[end].padded(1));
        // Depth places its ends only roughly, so its extent decides.
        let covers = || {
            let [mut interval, other] =
                [self.ends, subject.ends].map(|[low, high]| low.hull(&high));
            if let Sought::Change(change) = self.sought {
                interval.end = interval.start + change.abs();
            }
            let shared = interval.shared(&other);
            interval.overlaps(&other) && shared as f64 >= SIZE_RATIO * interval.len() as f64
        };
        let has_both_ends = is_near(0) && is_near(1) || subject.form == Form::Depth && covers();
        let is_open = matches!(subject.form, Form::OpenInsertion | Form::SingleBreakend);
        match (self.sought, subject.change) {
            _ if subject.form == Form::Site => false,
            (Sought::Any, _) => !subject.is_small(),
            // A duplication and an insertion of its size at either end are the same sequence.
            (Sought::Change(sought), Some(change)) => {
                (SIZE_RATIO..=1.0 / SIZE_RATIO).contains(&(change as f64 / sought as f64))
                    && (has_both_ends || sought > 0 && (is_near(0) || is_near(1)))
            }
            (Sought::Change(sought), None) => match subject.form {
                Form::Indel => sought < 0 && has_both_ends,
                Form::Duplication => sought > 0 && has_both_ends,
                _ => {
                    sought > 0
                        && (is_open || subject.form == Form::RepeatLength)
                        && (is_near(0) || is_near(1))
                }
            },
            (Sought::Insertion, change) => {
                change.map_or(is_open, |change| change > 0 && !subject.is_small())
            }
            (Sought::Inversion, _) => subject.form == Form::Inversion && has_both_ends,
            (Sought::Junction, _) => !is_open && has_both_ends,
        }
    }
}
