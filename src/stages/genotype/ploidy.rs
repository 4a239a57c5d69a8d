//! How many copies each sample has of each place.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use log::Level::{Info, Warn};
use serde::Serialize;

use crate::formats::text::{Row, Skipped, bed_rows, place_rows};
use crate::genome::{ContigId, Interval, SexChromosome, SexLinked};
use crate::model::dosage::TargetDepth;
use crate::model::library::SampleStats;
use crate::model::variant::Event;
use crate::workdir::dosage::SINGLE;
use crate::workdir::manifest::Run;

/// The genotypes of a locus grow with its square.
const HIGHEST: u8 = 32;
/// Below this share of the sample's depth, a sex chromosome is absent.
const ABSENT: f64 = 0.15;

#[derive(Serialize)]
pub(super) struct Ploidy {
    /// Each sample's ploidy, where no rule holds.
    usual: Vec<u8>,
    /// By contig. Of two that hold a place, the later counts.
    rules: Vec<Rule>,
    /// What was inferred, in words.
    #[serde(skip)]
    findings: Vec<(log::Level, String)>,
}

#[derive(Serialize)]
struct Rule {
    interval: Interval,
    sample: Option<usize>,
    copies: u8,
}

impl Ploidy {
    /// From the value of `--ploidy`, and what a pedigree says of each sample.
    pub fn settle(given: Option<&OsStr>, is_male: &[Option<bool>], run: &Run) -> Result<Self> {
        let mut ploidy = Self {
            usual: vec![2; run.manifest.samples.len()],
            rules: Vec::new(),
            findings: Vec::new(),
        };
        match given {
            None => ploidy.infer(run, is_male)?,
            Some(given) => match given.to_str().and_then(|text| text.parse::<f64>().ok()) {
                Some(number) => {
                    let is_valid =
                        number.fract() == 0.0 && (1.0..=f64::from(HIGHEST)).contains(&number);
                    ensure!(
                        is_valid,
                        "give --ploidy a whole number from 1 to {HIGHEST}, or a BED file"
                    );
                    ploidy.usual.fill(number as u8);
                }
                None => ploidy.read(Path::new(given), run).context("cannot use --ploidy")?,
            },
        }
        ploidy.rules.sort_by_key(|rule| rule.interval.contig);
        Ok(ploidy)
    }

    fn read(&mut self, path: &Path, run: &Run) -> Result<()> {
        let (contigs, mut strangers) = (run.reference.contigs(), Skipped::default());
        let (everywhere, others) =
            bed_rows(path, contigs)?.into_iter().partition::<Vec<_>, _>(|row| row.fields[0] == "*");
        // The sample that a row is for, if it names one, and its copies.
        let mut read = |row: &Row| {
            let copies: u8 = row.parse(3, "ploidy")?;
            ensure!(copies <= HIGHEST, row.error(format!("give a ploidy from 0 to {HIGHEST}")));
            let name = row.fields[4..].join(" ");
            let sample = run.manifest.samples.iter().position(|sample| sample.name == name.trim());
            let is_known = sample.is_some() || ["", ".", "*"].contains(&name.trim());
            if !is_known {
                strangers.add(|| row.error(format!("this run has no sample {name:?}")));
            }
            Ok(is_known.then_some((sample, copies)))
        };
        for row in &everywhere {
            match read(row)? {
                Some((Some(sample), copies)) => self.usual[sample] = copies,
                Some((None, copies)) => self.usual.fill(copies),
                None => {}
            }
        }
        for (interval, row) in place_rows(others, contigs)? {
            self.rules.extend(read(&row)?.map(|(sample, copies)| Rule {
                interval,
                sample,
                copies,
            }));
        }
        strangers.warn();
        Ok(())
    }

    fn infer(&mut self, run: &Run, is_male: &[Option<bool>]) -> Result<()> {
        let (contigs, samples) = (run.reference.contigs().sex_chromosomes(), &run.manifest.samples);
        let normal = run.manifest.normal();
        for (rank, sample) in samples.iter().enumerate().filter(|_| !contigs.is_empty()) {
            // A tumour should have what its normal has.
            let source = normal.filter(|_| rank < run.manifest.called().len()).unwrap_or(rank);
            let (depth, name) = (SampleStats::read(run, source)?.depth, &sample.name);
            let targets = depth
                .targeted
                .then(|| TargetDepth::read(run, source))
                .transpose()?
                .flatten()
                .unwrap_or_default();
            let mut formula = String::new();
            for &(id, kind) in contigs {
                let (contig, ratio) = (&run.manifest.contigs[id as usize], depth.contig_ratio(id));
                let by_targets = targets
                    .iter()
                    .filter(|target| target.interval.contig == id)
                    .map(|target| target.copies)
                    .min();
                let mut copies =
                    by_targets.unwrap_or(u8::from(ratio >= ABSENT) + u8::from(ratio >= SINGLE));
                let stated = is_male.get(rank).copied().flatten().and_then(|is_male| match kind {
                    SexChromosome::X => Some(2 - u8::from(is_male)),
                    SexChromosome::Y => Some(u8::from(is_male)),
                    _ => None,
                });
                match stated.filter(|&stated| stated != copies) {
                    // Targets that cannot tell leave a sample diploid.
                    Some(stated) if depth.targeted && (copies == 2 || by_targets.is_none()) => copies = stated,
                    Some(stated) if !depth.is_sliced => self.findings.push((Warn, format!("{name}: the sex in --ped needs ploidy {stated} on {}, but the reads show {copies}", contig.name))),
                    _ => {}
                }
                let reason = match by_targets {
                    _ if source != rank => None,
                    Some(_) => {
                        Some(format!("{name}: the targets on {} give ploidy {copies}", contig.name))
                    }
                    None if depth.targeted => None,
                    None => Some(format!(
                        "{name}: {} has {ratio:.2} of the usual depth, so ploidy {copies}",
                        contig.name
                    )),
                };
                self.findings.extend(reason.map(|reason| (Info, reason)));
                formula += &format!("{kind:?}")
                    .repeat(usize::from(copies).max((2.0 * ratio).round().min(4.0) as usize));
                // The pseudoautosomal ends of X stay diploid.
                let sex_linked = SexLinked::of(&run.reference).filter(|x| x.0.contig == id);
                self.rules.push(Rule {
                    interval: sex_linked.map_or(Interval::new(id, 0, contig.length), |x| x.0),
                    sample: Some(rank),
                    copies,
                });
            }
            if contigs.len() == 2
                && source == rank
                && !depth.targeted
                && !depth.is_sliced
                && run.manifest.regions.is_empty()
                && formula.contains('X')
                && formula.len() != 2
            {
                let formula = if formula == "X" { "X0" } else { &formula };
                self.findings.push((
                    Warn,
                    format!("{name}: the depth of the sex chromosomes suggests {formula}"),
                ));
            }
        }
        Ok(())
    }

    pub fn log(&self) {
        crate::cli::log_by_sample(
            self.findings.iter().map(|(level, finding)| (*level, &**finding)),
        );
    }

    /// The higher of the ploidies at the two ends of an allele.
    pub fn of_event(&self, sample: usize, event: &Event) -> u8 {
        let [low, high] = event.ranges().map(|end| self.at(sample, end.contig, end.start));
        low.max(high)
    }

    pub fn at(&self, sample: usize, contig: ContigId, position: i64) -> u8 {
        let rules = self.rules[..self.rules.partition_point(|rule| rule.interval.contig <= contig)]
            .iter()
            .rev();
        let mut matching = rules
            .take_while(|rule| rule.interval.contig == contig)
            .filter(|rule| rule.sample.is_none_or(|named| named == sample));
        matching
            .find(|rule| rule.interval.contains(contig, position.max(0)))
            .map_or(self.usual[sample], |rule| rule.copies)
    }
}
