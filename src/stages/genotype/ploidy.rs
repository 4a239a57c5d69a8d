//! How many copies each sample has of each place.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use crate::formats::text::{Row, Skipped, bed_rows, place_rows};
use crate::genome::{ContigId, Interval, SexLinked};
use crate::workdir::dosage::SINGLE;
use crate::workdir::manifest::Run;
use crate::workdir::records::Event;
use crate::workdir::statistics::SampleStats;
use crate::workdir::targets::TargetDepth;

/// The genotypes of a locus grow with its square.
const HIGHEST: u8 = 32;
/// Below this share of the sample's depth, a sex chromosome is absent.
const ABSENT: f64 = 0.15;

#[derive(Serialize)]
pub(super) struct Ploidy {
    /// Of each sample, where no rule holds.
    usual: Vec<u8>,
    /// By contig. Of two that hold a place, the later counts.
    rules: Vec<Rule>,
    /// What was inferred, in words.
    #[serde(skip)]
    findings: Vec<String>,
}

#[derive(Serialize)]
struct Rule {
    interval: Interval,
    sample: Option<usize>,
    copies: u8,
}

impl Ploidy {
    /// From the value of `--ploidy`.
    pub fn settle(given: Option<&OsStr>, run: &Run) -> Result<Self> {
        let mut ploidy = Self {
            usual: vec![2; run.manifest.samples.len()],
            rules: Vec::new(),
            findings: Vec::new(),
        };
        match given {
            None => ploidy.infer(run)?,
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

    fn infer(&mut self, run: &Run) -> Result<()> {
        let contigs = run.reference.contigs().sex_chromosomes();
        for (rank, sample) in
            run.manifest.samples.iter().enumerate().filter(|_| !contigs.is_empty())
        {
            let depth = SampleStats::read(run, rank)?.depth;
            let targets = depth
                .targeted
                .then(|| TargetDepth::read(run, rank))
                .transpose()?
                .flatten()
                .unwrap_or_default();
            for &(id, _) in contigs {
                let (contig, name) = (&run.manifest.contigs[id as usize], &sample.name);
                let ratio = depth.contig_ratio(id);
                let by_targets = targets
                    .iter()
                    .filter(|target| target.interval.contig == id)
                    .map(|target| target.copies)
                    .min();
                let copies =
                    by_targets.unwrap_or(u8::from(ratio >= ABSENT) + u8::from(ratio >= SINGLE));
                self.findings.extend(match by_targets {
                    Some(_) => Some(format!(
                        "{name}: the targets on {} give it ploidy {copies}",
                        contig.name
                    )),
                    None if depth.targeted => None,
                    None => Some(format!(
                        "{name}: {} has {ratio:.2} of the usual depth, so ploidy {copies}",
                        contig.name
                    )),
                });
                // The pseudoautosomal ends of X stay diploid.
                let own = SexLinked::of(&run.reference).filter(|x| x.0.contig == id);
                self.rules.push(Rule {
                    interval: own.map_or(Interval::new(id, 0, contig.length), |x| x.0),
                    sample: Some(rank),
                    copies,
                });
            }
        }
        Ok(())
    }

    pub fn log(&self) {
        self.findings.iter().for_each(|finding| log::info!("{finding}"));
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
        let mut own = rules
            .take_while(|rule| rule.interval.contig == contig)
            .filter(|rule| rule.sample.is_none_or(|named| named == sample));
        own.find(|rule| rule.interval.contains(contig, position.max(0)))
            .map_or(self.usual[sample], |rule| rule.copies)
    }
}
