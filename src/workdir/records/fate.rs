//! What became of a candidate, and why. Each stage that decides such things leaves a file of these.

use serde::{Deserialize, Serialize};

use super::Call;
use crate::genome::Interval;
use crate::model::variant::{
    Allele, Candidate, Event, Junction, Proposal, SMALLEST, SingleBreakend, Support,
};
use crate::workdir::store::{Packed, Stored};

/// One decision. It holds its own words, so that it stays readable when its rule has gone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fate {
    pub subject: Subject,
    pub outcome: Outcome,
    /// A short name for the rule, or for the term of the model.
    pub rule: String,
    /// A clause about the subject, such as "only 2 fragments show it".
    pub reason: String,
    /// What it was merged into, or what took its reads.
    pub rival: Option<Subject>,
    /// The option that would decide otherwise, such as `--min-support 3`.
    pub option: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    /// It goes no further.
    Dropped,
    /// It goes on as part of its rival.
    Merged,
    /// Its record does not pass.
    Filtered,
    /// It goes on, with other odds, another length or another genotype.
    Changed,
}

/// The outline of a candidate, an allele or a call.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Subject {
    pub form: Form,
    /// Where its lower and its upper end may lie.
    pub ends: [Interval; 2],
    /// The bases by which it lengthens the contig, where that is known.
    pub change: Option<i64>,
    /// The reads that proposed it.
    pub reads: u32,
    /// Its rank in `loci.bin`, once it has one.
    pub locus: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Form {
    /// A junction that keeps the left flank and the right one, and loses or gains bases between.
    Indel,
    /// A junction that repeats the bases between its ends.
    Duplication,
    Inversion,
    /// A junction between two contigs.
    Translocation,
    /// An insertion of which only the two ends are known.
    OpenInsertion,
    SingleBreakend,
    /// A change in the length of a tandem repeat.
    RepeatLength,
    /// A segment of changed depth.
    Depth,
    /// A place whose reads look odd.
    Site,
}

impl Subject {
    pub fn of_event(event: &Event, support: Support) -> Self {
        let form = match event {
            Event::Junction(junction) => return Self::of_junction(junction, support),
            Event::Inversion(_) => Form::Inversion,
            Event::OpenInsertion { .. } => Form::OpenInsertion,
            Event::SingleBreakend(_) => Form::SingleBreakend,
            Event::RepeatChange { .. } => Form::RepeatLength,
            Event::Depth { .. } => Form::Depth,
        };
        Self {
            form,
            ends: event.ranges(),
            change: event.change(),
            reads: support.total(),
            locus: None,
        }
    }

    pub fn of_junction(junction: &Junction, support: Support) -> Self {
        let gap = junction.colinear();
        let form = match &gap {
            Some(gap) if gap.left - gap.right >= SMALLEST => Form::Duplication,
            Some(_) => Form::Indel,
            None if junction.is_inverting() => Form::Inversion,
            None => Form::Translocation,
        };
        let (ends, change) = ([junction.range(0), junction.range(1)], gap.map(|gap| gap.change()));
        Self { form, ends, change, reads: support.total(), locus: None }
    }

    pub fn of_single_breakend(open: &SingleBreakend, support: Support) -> Self {
        Self {
            form: Form::SingleBreakend,
            reads: support.total(),
            ..Self::of_site(open.end.surroundings(0))
        }
    }

    pub fn of_site(site: Interval) -> Self {
        Self { form: Form::Site, ends: [site; 2], change: None, reads: 0, locus: None }
    }

    pub fn of_segment(interval: Interval, gain: bool) -> Self {
        Self::of_event(&Event::Depth { interval, gain }, Support::default())
    }

    /// `None` for a local haplotype, which proposes no variant.
    pub fn of_candidate(Candidate { proposal, support }: &Candidate) -> Option<Self> {
        Some(match *proposal {
            Proposal::Junction(ref junction) | Proposal::Copy(ref junction, _) => {
                Self::of_junction(junction, *support)
            }
            Proposal::Open(ref open) => Self::of_single_breakend(open, *support),
            Proposal::Site(site) | Proposal::Capped(site) => Self::of_site(site),
            Proposal::Loss(interval) => Self::of_segment(interval, false),
            Proposal::Gain(interval) => Self::of_segment(interval, true),
            Proposal::Shared(interval, gain) => Self::of_segment(interval, gain),
            Proposal::LocalHaplotype(_) => return None,
        })
    }

    pub fn of_allele(allele: &Allele) -> Self {
        Self::of_event(&allele.event, allele.support)
    }

    pub fn of_call(call: &Call) -> Self {
        let subject = Self::of_allele(&call.allele).in_locus(call.locus);
        // A length that is only a lower bound is no length.
        let is_bounded = call.change_range.is_none_or(|range| range.1.is_some());
        Self { change: subject.change.filter(|_| is_bounded), ..subject }
    }

    pub fn in_locus(self, locus: u32) -> Self {
        Self { locus: Some(locus), ..self }
    }

    /// Whether it is a mere indel.
    pub fn is_small(&self) -> bool {
        self.change.is_some_and(|change| change.abs() < SMALLEST)
    }

    fn decided(self, outcome: Outcome, rule: &str, reason: impl Into<String>) -> Fate {
        Fate {
            subject: self,
            outcome,
            rule: rule.to_owned(),
            reason: reason.into(),
            rival: None,
            option: None,
        }
    }

    pub fn dropped(self, rule: &str, reason: impl Into<String>) -> Fate {
        self.decided(Outcome::Dropped, rule, reason)
    }

    pub fn merged(self, into: Self, rule: &str, reason: impl Into<String>) -> Fate {
        self.decided(Outcome::Merged, rule, reason).against(into)
    }

    pub fn filtered(self, rule: &str, reason: impl Into<String>) -> Fate {
        self.decided(Outcome::Filtered, rule, reason)
    }

    pub fn changed(self, rule: &str, reason: impl Into<String>) -> Fate {
        self.decided(Outcome::Changed, rule, reason)
    }
}

impl Fate {
    pub fn against(self, rival: impl Into<Option<Subject>>) -> Self {
        Self { rival: rival.into(), ..self }
    }

    pub fn unless(self, option: impl Into<Option<String>>) -> Self {
        Self { option: option.into(), ..self }
    }
}

impl Stored for Fate {}

/// The fates of one stage. They are compressed as they come, as a genome has millions.
pub(crate) type Fates = Packed<Fate>;

impl Fates {
    /// Removes the items for which `judge` gives a fate, and keeps those fates.
    pub fn sift<T>(&mut self, items: &mut Vec<T>, mut judge: impl FnMut(&T) -> Option<Fate>) {
        items.retain(|item| judge(item).map(|fate| self.push(fate)).is_none());
    }
}
