//! A trace as one screen of text: a heading for each stage, and a few lines under it.

use std::cmp::Reverse;

use anyhow::Result;

use super::reads::{self, Reads};
use crate::cli::Stage;
use crate::formats::text::or_dot;
use crate::genome::Interval;
use crate::model::likelihood::Likelihood;
use crate::model::scored::Scored;
use crate::model::variant::Locus;
use crate::tools::trace::{Sought, Trace, Tracer, Verdict, counted, grouped};
use crate::workdir::product::Product;
use crate::workdir::records::{Assigned, Call, Fate, Form, Outcome, Subject};
use crate::workdir::sample::SampleData;
use crate::workdir::store::{Kind, Records};

/// The lines and the columns of the screen, and the columns of the headings in it.
const HEIGHT: usize = 36;
const WIDTH: usize = 100;
const MARGIN: usize = 13;
/// The most items under one heading, unless all are asked for.
const MOST_ITEMS: usize = 3;
/// The loci whose scores are looked up, unless all are asked for.
const MOST_LOCI: usize = 20;
/// Bases. The reads of a wider region are counted at its two ends.
const WIDEST: i64 = 20_000;

/// A line, and how much it matters: whether it is like the variant sought, whether it is a variant at all, and its reads.
type Item = ((bool, bool, u32), String);

pub(super) struct Screen<'a> {
    pub tracer: &'a Tracer<'a>,
    pub trace: &'a Trace,
    /// The samples whose reads are shown. The first is the one that is followed.
    pub samples: &'a [usize],
    pub shows_all: bool,
}

/// Text under a heading, broken between words.
fn paragraph(heading: &str, text: &str) -> String {
    let mut lines = vec![format!("{heading:0$}", MARGIN - 1)];
    for word in text.replace(char::is_control, " ").split(' ') {
        if lines.last().is_some_and(|line| line.chars().count() + word.chars().count() >= WIDTH) {
            lines.push(" ".repeat(MARGIN + 1));
        }
        lines.last_mut().into_iter().for_each(|line| line.extend([" ", word]));
    }
    lines.join("\n") + "\n"
}

/// A heading with so many of its items, or else with a stated text.
fn section(heading: &str, items: &[Item], otherwise: &str, most: usize) -> String {
    let mut items = items.to_vec();
    items.sort_by_key(|item| Reverse(item.0));
    let mut lines: Vec<_> = items.into_iter().map(|item| item.1).collect();
    lines.dedup();
    if lines.len() > most {
        let more = lines.split_off(most).len();
        lines[most - 1] += &format!(" [and {more} more]");
    }
    lines.extend((lines.is_empty() && !otherwise.is_empty()).then(|| otherwise.to_owned()));
    lines
        .iter()
        .enumerate()
        .map(|(rank, line)| paragraph(if rank == 0 { heading } else { "" }, line))
        .collect()
}

impl Screen<'_> {
    fn item(&self, subject: &Subject, text: String) -> Item {
        (
            (
                self.trace.target.resembles(subject),
                subject.form != Form::Site && !subject.is_small(),
                subject.reads,
            ),
            text,
        )
    }

    fn name(&self, sample: usize) -> &str {
        &self.tracer.run.manifest.samples[sample].name
    }

    /// The lines on the reads, and the most that are clipped at one base.
    fn reads(&self) -> Result<(String, usize)> {
        let (words, target) = (&self.tracer.words, &self.trace.target);
        let [low, high] = target.ends;
        let whole = (low.contig == high.contig).then(|| low.hull(&high));
        let whole = whole.map(|whole| target.array.map_or(whole, |array| array.hull(&whole)));
        let (mut text, mut most_clipped) = (String::new(), 0);
        for &sample in self.samples {
            let data = SampleData::open(self.tracer.run, sample)?;
            let is_one = |whole: &Interval| {
                whole.len()
                    <= if low == high || target.array.is_some() {
                        WIDEST
                    } else {
                        data.stats.max_insert()
                    }
            };
            let edge = |end: Interval, at| Interval::new(end.contig, at, at);
            let places = whole
                .filter(is_one)
                .map_or(vec![edge(low, low.start), edge(high, high.end)], |whole| vec![whole]);
            let mut parts = vec![reads::depth(&data, whole.unwrap_or(low))?];
            for &place in &places {
                let counts = Reads::count(&data, place)?;
                most_clipped = most_clipped.max(counts.most_clipped());
                let at = if places.len() > 1 {
                    format!("at {}, ", words.point(place))
                } else {
                    String::new()
                };
                parts.push(at + &counts.describe());
            }
            text += &paragraph(
                if text.is_empty() { "Reads" } else { "" },
                &format!("{}: {}", self.name(sample), parts.join("; ")),
            );
        }
        Ok((text, most_clipped))
    }

    /// What a stage proposed here, and what it decided.
    fn decisions(&self, stage: Stage) -> Vec<Item> {
        let words = &self.tracer.words;
        let proposed = self.trace.candidates.iter().filter(|(proposer, _)| *proposer == stage).map(
            |(_, subject)| {
                let reads = if subject.reads > 0 {
                    format!(", from {}", counted(subject.reads, "read"))
                } else {
                    String::new()
                };
                self.item(subject, format!("proposed {}{reads}", words.subject(subject)))
            },
        );
        let decided = self
            .trace
            .fates
            .iter()
            .filter(|(decider, fate)| *decider == stage && fate.subject.locus.is_none());
        proposed
            .chain(decided.map(|(_, fate)| self.item(&fate.subject, words.fate(fate))))
            .collect()
    }

    /// The allele of a locus that matters most, and the fragments of the first sample for and against it.
    fn scores(&self, rank: u32, locus: &Locus) -> Result<Vec<Item>> {
        let (run, sample) = (self.tracer.run, self.samples[0]);
        let Some(anchor) = locus.anchor() else { return Ok(Vec::new()) };
        let product =
            Product::Scored { sample, shard: run.shard_of(anchor.contig, anchor.position) };
        if !self.tracer.products.contains(&product) {
            return Ok(Vec::new());
        }
        let mut file = Records::<Scored>::open(
            Kind::Scored,
            product.path(run),
            run.manifest.reference_digest,
        )?;
        let found = file
            .find(|scored| scored.as_ref().map_or(true, |scored| scored.locus == rank))
            .transpose()?;
        let Some(scored) = found.filter(|scored| scored.fits_locus(rank as usize, locus)) else {
            return Ok(Vec::new());
        };
        let mut alleles = Vec::new();
        for (scored, rivals) in
            [(Some(&scored), &locus.alleles), (scored.by_length.as_deref(), &locus.length_alleles)]
        {
            let Some(likelihood) = scored.map(|scored| Likelihood::new(scored, true)) else {
                continue;
            };
            for (haplotype, allele) in (1..).zip(rivals).filter(|(_, allele)| !allele.is_small()) {
                let at =
                    |share: f64| likelihood.log_likelihood(&[(0, 1.0 - share), (haplotype, share)]);
                alleles.push((
                    Subject::of_allele(allele),
                    at(0.5).max(at(1.0)) - at(0.0),
                    likelihood.tally(haplotype, &[]),
                ));
            }
        }
        alleles.sort_by(|one, other| other.1.total_cmp(&one.1));
        let count = alleles.len();
        let alike = alleles.iter().position(|allele| self.trace.target.resembles(&allele.0));
        let shown = alleles
            .iter()
            .enumerate()
            .filter(|&(place, _)| self.shows_all || place == 0 || Some(place) == alike);
        let line =
            |(place, (subject, nats, [against, fragments])): (usize, &(Subject, f64, [u32; 2]))| {
                let standing = if count > 1 {
                    format!(", number {} of the {count} alleles of locus {rank}", place + 1)
                } else {
                    format!(", in locus {rank}")
                };
                let counts = match subject.form {
                    Form::Depth | Form::RepeatLength => String::new(),
                    _ => format!("{} for it, {against} against, ", counted(fragments, "fragment")),
                };
                let text = format!(
                    "{}: {counts}{nats:+.1} nats{standing}",
                    self.tracer.words.subject(subject)
                );
                ((alike.is_some(), true, nats.max(0.0) as u32), text)
            };
        Ok(shown.map(line).collect())
    }

    fn assignments(&self) -> Vec<Item> {
        let line = |assigned: &Assigned| {
            let text = match (assigned.taken_by, assigned.shared.len()) {
                (Some(taker), _) => {
                    format!("locus {taker} took the fragments of locus {}", assigned.locus)
                }
                (None, 0) => return None,
                (None, lost) => {
                    format!(
                        "locus {} lost {} to other loci",
                        assigned.locus,
                        counted(lost, "fragment")
                    )
                }
            };
            let (_, locus) = self.trace.loci.iter().find(|(rank, _)| *rank == assigned.locus)?;
            locus
                .alleles
                .iter()
                .map(|allele| self.item(&Subject::of_allele(allele), text.clone()))
                .max()
        };
        self.trace.assigned.iter().filter_map(line).collect()
    }

    /// The terms and rules that each call met, on one line for each.
    fn genotyping(&self) -> Vec<Item> {
        let words = &self.tracer.words;
        let mut fates: Vec<_> = self
            .trace
            .fates
            .iter()
            .map(|(_, fate)| fate)
            .filter(|fate| fate.subject.locus.is_some())
            .collect();
        fates.sort_by_key(|fate| {
            (fate.subject.locus, fate.subject.form as u8, fate.subject.ends[0].start)
        });
        let line = |fates: &[&Fate]| {
            let reason = |fate: &&Fate| match fate.outcome {
                Outcome::Filtered => format!("{}: {}", fate.rule, words.reason(fate)),
                Outcome::Dropped => format!("dropped: {}", words.reason(fate)),
                _ => words.reason(fate),
            };
            let (subject, reasons) = (&fates[0].subject, Vec::from_iter(fates.iter().map(reason)));
            self.item(subject, format!("{}: {}", words.named(subject), reasons.join("; ")))
        };
        fates.chunk_by(|one, next| one.subject == next.subject).map(line).collect()
    }

    fn record(&self, call: &Call) -> Item {
        let subject = Subject::of_call(call);
        let copies = |&sample: &usize| {
            let genotype = call.samples.get(sample)?;
            Some(format!(
                "{} has {} of {} copies",
                self.name(sample),
                or_dot(genotype.copies),
                genotype.ploidy
            ))
        };
        let copies: Vec<_> = self.samples.iter().filter_map(copies).collect();
        let (filter, quality) = (call.filter_text(), call.quality.floor());
        let text = format!(
            "{}, {filter}, QUAL {quality}: {}; {}",
            call.id,
            self.tracer.words.subject(&subject),
            copies.join(", ")
        );
        ((self.trace.target.resembles(&subject), call.filters.is_empty(), quality as u32), text)
    }

    fn outcome(&self, verdict: Verdict, most_clipped: usize) -> String {
        let Verdict { lost_in, reason, mut option, .. } = verdict;
        // Soft clips that are too few to make a site leave no fate of their own.
        let least = self
            .tracer
            .provenance
            .flags()
            .find_map(|flag| flag.strip_prefix("--min-support=")?.parse::<usize>().ok());
        if lost_in == Some(Stage::Cluster)
            && option.is_none()
            && least.is_some_and(|least| (2..least).contains(&most_clipped))
        {
            option = Some(format!("--min-support {most_clipped}"));
        }
        let Some(stage) = lost_in else {
            return paragraph("Outcome", &format!("Called: {reason}."));
        };
        let advice = match option {
            Some(option) if option.starts_with("--min-qual") => format!("With {option} it passes."),
            Some(option) => format!("{option} lifts that limit."),
            None => "No option decides that.".to_owned(),
        };
        paragraph("Outcome", &format!("Lost in {stage}: {reason}. {advice}"))
    }

    pub fn text(&self, verdict: Verdict) -> Result<String> {
        let (words, Trace { target, loci, calls, .. }) = (&self.tracer.words, self.trace);
        let [low, high] = target.ends;
        let mut place = match (target.sought, low == high) {
            (_, true) if low.len() > 0 => words.stretch(low),
            (_, true) => words.point(low),
            (_, false) => format!("{} and {}", words.point(low), words.point(high)),
        };
        if let Sought::Change(change) = target.sought {
            place += &format!(
                ", for a {} of {} bases",
                if change < 0 { "loss" } else { "gain" },
                grouped(change.abs())
            );
        }
        place.extend(
            target
                .array
                .map(|array| format!(", in a tandem repeat of {} bases", grouped(array.len()))),
        );
        let (reads, most_clipped) = self.reads()?;
        // A wide region has many loci, of which only those that matter most are looked up.
        let mut loci: Vec<_> = loci.iter().collect();
        loci.sort_by_cached_key(|(_, locus)| {
            Reverse(
                locus
                    .alleles
                    .iter()
                    .map(|allele| self.item(&Subject::of_allele(allele), String::new()).0)
                    .max(),
            )
        });
        loci.truncate(if self.shows_all { usize::MAX } else { MOST_LOCI });
        let scores: Vec<_> =
            loci.iter().map(|(rank, locus)| self.scores(*rank, locus)).collect::<Result<_>>()?;
        let sections = [
            ("sv-cluster", self.decisions(Stage::Cluster), "proposed nothing"),
            ("sv-assemble", self.decisions(Stage::Assemble), ""),
            ("sv-join", self.decisions(Stage::Join), ""),
            ("sv-score", scores.concat(), ""),
            ("sv-mcmc", self.assignments(), ""),
            ("sv-genotype", self.genotyping(), ""),
            ("Records", calls.iter().map(|call| self.record(call)).collect(), "none"),
        ];
        let (head, outcome) =
            (paragraph("Place", &place) + &reads, self.outcome(verdict, most_clipped));
        let with = |most: usize| {
            let body = sections
                .iter()
                .map(|(heading, items, otherwise)| section(heading, items, otherwise, most));
            [&head, &body.collect(), &outcome].map(String::as_str).concat()
        };
        if self.shows_all {
            return Ok(with(usize::MAX));
        }
        let fitting = (2..=MOST_ITEMS).rev().map(with).find(|text| text.lines().count() <= HEIGHT);
        Ok(fitting.unwrap_or_else(|| with(1)))
    }
}
