//! Where a variant was lost: in the stage after the last one that still had something like it.

use std::cmp::Reverse;

use super::{Sought, Trace, Tracer, grouped};
use crate::cli::Stage;
use crate::model::variant::SMALLEST;
use crate::workdir::records::{Call, Fate, Filter, Form, Outcome, Subject};

pub(crate) struct Verdict {
    /// `None` if it has a passing record.
    pub lost_in: Option<Stage>,
    /// A sentence, without its full stop.
    pub reason: String,
    /// The option that would take it past that stage.
    pub option: Option<String>,
    /// The ID of the record that is most like it.
    pub record: Option<String>,
}

struct Judge<'a> {
    tracer: &'a Tracer<'a>,
    trace: &'a Trace,
    /// The sample that should carry it. `None` if any may.
    sample: Option<usize>,
}

fn lost(stage: Stage, reason: impl Into<String>) -> Verdict {
    Verdict { lost_in: Some(stage), reason: reason.into(), option: None, record: None }
}

impl Tracer<'_> {
    /// The verdict on one record.
    pub fn verdict_on(&self, trace: &Trace, call: &Call, sample: Option<usize>) -> Verdict {
        Judge { tracer: self, trace, sample }.on_record(call)
    }

    pub fn verdict(&self, trace: &Trace, sample: Option<usize>) -> Verdict {
        let judge = Judge { tracer: self, trace, sample };
        (judge.by_record())
            .or_else(|| judge.after_likelihood())
            .or_else(|| judge.by_likelihood())
            .or_else(|| judge.by_plan())
            .or_else(|| judge.by_joining())
            .unwrap_or_else(|| judge.by_candidates())
    }
}

impl Judge<'_> {
    fn resembles(&self, subject: &Subject) -> bool {
        self.trace.target.resembles(subject)
    }

    /// The fates with which one stage ended the way of something.
    fn ends_in(&self, stage: Stage) -> impl Iterator<Item = &Fate> {
        let is_end = move |(decider, fate): &&(Stage, Fate)| {
            *decider == stage && matches!(fate.outcome, Outcome::Dropped | Outcome::Merged)
        };
        self.trace.fates.iter().filter(is_end).map(|(_, fate)| fate)
    }

    /// Of the decisions that ended something like the variant, that on the best supported.
    fn end_of_similar(&self, stage: Stage, is_wanted: impl Fn(&Fate) -> bool) -> Option<&Fate> {
        // What was merged into the like of the variant went on.
        let went_on = |fate: &Fate| {
            fate.outcome == Outcome::Merged
                && fate.rival.is_some_and(|rival| self.resembles(&rival))
        };
        let alike = self
            .ends_in(stage)
            .filter(|fate| self.resembles(&fate.subject) && !went_on(fate) && is_wanted(fate));
        alike.max_by_key(|fate| (fate.subject.form != Form::SingleBreakend, fate.subject.reads))
    }

    fn told(&self, stage: Stage, fate: &Fate) -> Verdict {
        Verdict { option: fate.option.clone(), ..lost(stage, self.tracer.words.fate(fate)) }
    }

    fn filters_of(&self, subject: &Subject) -> Vec<&Fate> {
        let is_its = |fate: &&Fate| {
            fate.outcome == Outcome::Filtered
                && (fate.subject.locus, fate.subject.form) == (subject.locus, subject.form)
        };
        let mut fates: Vec<_> =
            self.trace.fates.iter().map(|(_, fate)| fate).filter(is_its).collect();
        // A call may have changed since it was filtered. Only in a locus of several must they be told apart.
        if fates.iter().any(|fate| fate.subject == *subject) {
            fates.retain(|fate| fate.subject == *subject);
        }
        fates
    }

    /// The filter that decided, which is `LowQual` only where there is no other.
    fn by_filters(&self, subject: &Subject) -> Option<Verdict> {
        let fate = self
            .filters_of(subject)
            .into_iter()
            .min_by_key(|fate| fate.rule == Filter::LowQual.facts().0)?;
        Some(self.told(
            if fate.rule == Filter::Reassigned.facts().0 { Stage::Mcmc } else { Stage::Genotype },
            fate,
        ))
    }

    fn is_carried(&self, call: &Call) -> bool {
        match self.sample.and_then(|sample| call.samples.get(sample)) {
            Some(sample) => sample.is_carrier(),
            None => call.samples.iter().any(|sample| sample.is_carrier()),
        }
    }

    fn by_record(&self) -> Option<Verdict> {
        let alike = self.trace.calls.iter().filter(|call| self.resembles(&Subject::of_call(call)));
        let call = alike.max_by_key(|call| {
            let is_whole = Subject::of_call(call).form != Form::SingleBreakend;
            (is_whole, self.is_carried(call), Reverse(call.filters.len()), call.quality as u32)
        });
        call.map(|call| self.on_record(call))
    }

    /// How far a call lies from the variant that is sought, if only a tandem repeat makes them one.
    fn displacement(&self, subject: &Subject) -> String {
        let target = &self.trace.target;
        let bases = (subject.ends[0].start - target.ends[0].start).abs();
        match (target.sought, target.array) {
            (Sought::Change(change), Some(_)) if bases > change.abs() => {
                format!(", {} bases away in the same tandem repeat", grouped(bases))
            }
            _ => String::new(),
        }
    }

    fn on_record(&self, call: &Call) -> Verdict {
        let (subject, words) = (Subject::of_call(call), &self.tracer.words);
        let name = words.named(&subject);
        let verdict = match &call.filters[..] {
            [] if !self.is_carried(call) => {
                lost(Stage::Genotype, format!("{name} passes, but the sample's genotype lacks it"))
            }
            [] if subject.form == Form::SingleBreakend
                && self.trace.target.sought != Sought::Any =>
            {
                lost(Stage::Score, format!("the reads show only one of its sides, {name}"))
            }
            [] if (subject.form, subject.change) == (Form::RepeatLength, None)
                && matches!(self.trace.target.sought, Sought::Change(_)) =>
            {
                lost(
                    Stage::Score,
                    format!("{name} passes, but the reads give only a lower bound for its length"),
                )
            }
            [] => {
                let reason = format!("{name} passes{}", self.displacement(&subject));
                Verdict { lost_in: None, ..lost(Stage::Genotype, reason) }
            }
            [filter, ..] => {
                let stated = || lost(Stage::Genotype, format!("{name} is {}", filter.facts().0));
                self.by_filters(&subject).unwrap_or_else(stated)
            }
        };
        Verdict { record: Some(call.id.clone()), ..verdict }
    }

    /// A call that the likelihood made, and that has no record.
    fn after_likelihood(&self) -> Option<Verdict> {
        let fate = self.end_of_similar(Stage::Genotype, |fate| fate.rule != "likelihood")?;
        let filtered = self.by_filters(&fate.subject).filter(|_| fate.rival.is_none());
        Some(filtered.map_or_else(
            || self.told(Stage::Genotype, fate),
            |verdict| Verdict { reason: format!("{}; {}", verdict.reason, fate.reason), ..verdict },
        ))
    }

    fn by_likelihood(&self) -> Option<Verdict> {
        let words = &self.tracer.words;
        let alike = self.trace.loci.iter().flat_map(|(rank, locus)| {
            locus
                .alleles
                .iter()
                .chain(&locus.length_alleles)
                .map(|allele| Subject::of_allele(allele).in_locus(*rank))
        });
        let allele = alike.filter(|allele| self.resembles(allele)).max_by_key(|allele| {
            (allele.change.is_some(), allele.form != Form::SingleBreakend, allele.reads)
        })?;
        let assigned =
            self.trace.assigned.iter().find(|assigned| Some(assigned.locus) == allele.locus);
        let taken = assigned
            .filter(|assigned| assigned.taken_by.is_none())
            .map_or(0, |assigned| assigned.shared.len());
        let verdict = if let Some(fate) = self.end_of_similar(Stage::Genotype, |_| true) {
            self.told(Stage::Score, fate)
        } else {
            let of_locus = self
                .trace
                .fates
                .iter()
                .map(|(_, fate)| fate)
                .filter(|fate| fate.subject.locus == allele.locus);
            let call = self
                .trace
                .calls
                .iter()
                .filter(|call| Some(call.locus) == allele.locus)
                .max_by_key(|call| call.quality as u32);
            let best = of_locus
                .filter(|fate| fate.rule == "likelihood")
                .min_by_key(|fate| fate.outcome == Outcome::Dropped);
            let better = match (call, best) {
                (Some(call), _) => {
                    let better = words.named(&Subject::of_call(call));
                    format!("the reads fit {better} better, and that is {}", call.filter_text())
                }
                (None, Some(Fate { rival: Some(rival), .. })) => {
                    format!("the reads fit {} better", words.named(rival))
                }
                (None, Some(fate)) => {
                    format!("the reads fit another allele better, and {}", words.fate(fate))
                }
                (None, None) => "the reads fit the reference better".to_owned(),
            };
            let reason = format!("{} was scored, but {better}", words.subject(&allele));
            Verdict { record: call.map(|call| call.id.clone()), ..lost(Stage::Score, reason) }
        };
        // The likelihood saw only the fragments that the locus had kept.
        Some(match 2 * taken > allele.reads as usize {
            true => Verdict {
                lost_in: Some(Stage::Mcmc),
                reason: format!("other loci took {taken} of its fragments, and {}", verdict.reason),
                ..verdict
            },
            false => verdict,
        })
    }

    fn by_plan(&self) -> Option<Verdict> {
        let (run, ends) = (self.tracer.run, self.trace.target.ends);
        let middles = ends.map(|end| (end.contig, end.start.midpoint(end.end)));
        if !middles.iter().any(|&(contig, position)| run.is_wanted(contig, position)) {
            return Some(lost(Stage::Plan, "it lies outside --region"));
        }
        if !middles.iter().all(|&(contig, position)| run.is_callable(contig, position)) {
            return Some(lost(
                Stage::Plan,
                "it has an end in --exclude, or on an ALT or a decoy contig that --region does not name",
            ));
        }
        self.tracer.has_flag("--sites").then(|| {
            lost(
                Stage::Join,
                "only the variants of --sites were sought, and none of them is like it",
            )
        })
    }

    fn by_joining(&self) -> Option<Verdict> {
        if let Some(fate) = self.end_of_similar(Stage::Join, |_| true) {
            return Some(self.told(Stage::Join, fate));
        }
        let words = &self.tracer.words;
        let alike = self
            .trace
            .candidates
            .iter()
            .map(|(_, candidate)| candidate)
            .filter(|candidate| self.resembles(candidate));
        let candidate = words.subject(alike.max_by_key(|candidate| candidate.reads)?);
        let alleles =
            self.trace.loci.iter().flat_map(|(_, locus)| &locus.alleles).map(Subject::of_allele);
        Some(lost(
            Stage::Join,
            match alleles.max_by_key(|allele| allele.reads) {
                Some(allele) => {
                    format!("{candidate} was proposed, and was read as {}", words.subject(&allele))
                }
                None => format!("{candidate} was proposed, and became no allele"),
            },
        ))
    }

    /// Nothing like it was ever a candidate.
    fn by_candidates(&self) -> Verdict {
        let (words, Trace { target, candidates, loci, .. }) = (&self.tracer.words, self.trace);
        let [cluster, contig] =
            [Stage::Cluster, Stage::Assemble].map(|stage| self.end_of_similar(stage, |_| true));
        let collapsed = self
            .ends_in(Stage::Cluster)
            .find(|fate| fate.subject.form == Form::Site && fate.rule == "collapsed-repeat");
        match (cluster, contig) {
            (Some(fate), contig) if fate.option.is_some() || contig.is_none() => {
                return self.told(Stage::Cluster, fate);
            }
            (_, Some(fate)) => return self.told(Stage::Assemble, fate),
            _ => {}
        }
        if let Some(fate) = collapsed {
            return self.told(Stage::Cluster, fate);
        }
        let left_out = ["--no-assemble", "--no-scan", "--no-splits", "--no-alternatives"]
            .into_iter()
            .filter(|flag| self.tracer.has_flag(flag));
        let left_out: String = left_out.map(|flag| format!("; the run had {flag}")).collect();
        // A long change of depth that merely holds the place says nothing of it.
        let is_here = |candidate: &&Subject| {
            candidate
                .ends
                .iter()
                .any(|end| target.windows.iter().any(|window| window.overlaps(&end.padded(1))))
        };
        let candidates: Vec<_> =
            candidates.iter().map(|(_, candidate)| candidate).filter(is_here).collect();
        if candidates.is_empty() {
            return lost(
                Stage::Cluster,
                format!("too few reads agree on anything here to propose a candidate{left_out}"),
            );
        }
        let is_sizeable = |candidate: &Subject| {
            !candidate.is_small()
                || candidate.change.is_some_and(|change| 2 * change.abs() >= SMALLEST)
        };
        let other = candidates
            .iter()
            .filter(|candidate| candidate.form != Form::Site && is_sizeable(candidate));
        let site = self
            .ends_in(Stage::Assemble)
            .filter(|fate| fate.subject.form == Form::Site)
            .min_by_key(|fate| fate.rule != "no-variant");
        let mut reason =
            match (other.max_by_key(|candidate| (!candidate.is_small(), candidate.reads)), site) {
                (Some(other), _) => format!(
                    "no read or contig shows it; the best supported candidate here is {}",
                    words.subject(other)
                ),
                (None, Some(fate)) => words.fate(fate),
                (None, None) => {
                    format!("no read or contig here shows a change of {SMALLEST} bases or more")
                }
            };
        if matches!(target.sought, Sought::Change(_)) && target.array.is_some() {
            let has_lengths = loci.iter().any(|(_, locus)| {
                !locus.length_alleles.is_empty()
                    || Subject::of_allele(&locus.alleles[0]).form == Form::RepeatLength
            });
            match self.ends_in(Stage::Join).find(|fate| fate.rule == "unmeasured-repeat") {
                _ if has_lengths => {
                    reason +=
                        ", and the lengths that were tried for the tandem repeat do not reach it"
                }
                Some(fate) => reason += &format!(", and {}", fate.reason),
                None => reason += ", and the length of the tandem repeat was not measured",
            }
        }
        let capped = self
            .trace
            .fates
            .iter()
            .find(|(_, fate)| fate.rule == "max-contigs")
            .map(|(_, fate)| fate);
        reason.extend(capped.map(|fate| format!("; {}", fate.reason)));
        Verdict {
            option: capped.and_then(|fate| fate.option.clone()),
            ..lost(Stage::Assemble, reason + &left_out)
        }
    }
}
