//! Simulated data sets, and how well calls fit their truth.

use serde_json::Value;

use super::{Record, Sandbox, Vcf};

/// The words of a command line that needs no quotes.
pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

impl Sandbox {
    /// A sandbox with `ref.fa`, `elements.fa`, `truth.vcf` and a BAM a sample (by default only
    /// `sample.bam`), made with these options of `sv-simulate`. They override a genome of 200 kb
    /// in two contigs with eight variants of the four simplest types.
    #[track_caller]
    pub fn simulated(options: &str) -> Self {
        let classes = "--classes deletion,duplication,inversion,translocation";
        let classes = if options.contains("--classes") { "" } else { classes };
        let line =
            format!("--output . --genome-size 200k --variants 8 --max-size 3k {classes} {options}");
        let sandbox = Self::new();
        sandbox.run("sv-simulate", &words(&line));
        sandbox
    }

    /// Runs `sv-call` with these inputs and options, from `ref.fa` to `calls.vcf`.
    #[track_caller]
    pub fn call(&self, arguments: &str) -> Vcf {
        self.run("sv-call", &words(&format!("--reference ref.fa --output calls.vcf {arguments}")));
        self.vcf("calls.vcf")
    }

    /// Runs the stages from `sv-plan` to `sv-scan` in `work`, and gives what they logged.
    #[track_caller]
    pub fn scan(&self, inputs: &str, options: &str) -> String {
        let plan = format!("--reference ref.fa {inputs}");
        let stages =
            [("sv-plan", &*plan), ("sv-extract", ""), ("sv-libstats", ""), ("sv-scan", options)];
        let run = |(stage, own)| self.run(stage, &words(&format!("--work-dir work {own}"))).stderr;
        stages.map(run).concat()
    }

    /// What `sv-validate` makes of a call set and its options, against `truth.vcf`.
    #[track_caller]
    pub fn accuracy(&self, arguments: &str) -> Accuracy {
        let line = format!("--truth truth.vcf --json --output accuracy {arguments}");
        let json: Value =
            serde_json::from_str(&self.run("sv-validate", &words(&line)).stdout).unwrap();
        let all = &json["summary"][0];
        let count = |key: &str| all[key].as_u64().unwrap();
        let share = |key: &str| all[key].as_f64().unwrap_or(0.0);
        let verdicts = self.read("accuracy/variants.tsv");
        let is_error = |line: &&str| line.contains("\tmissed\t") || line.contains("\tfalse\t");
        Accuracy {
            found: count("found"),
            missed: count("missed"),
            false_calls: count("false_calls"),
            genotypes: share("genotype_concordance"),
            exact: share("exact"),
            errors: verdicts.lines().filter(is_error).map(|line| line.replace('\t', " ")).collect(),
        }
    }

    /// The bases of a contig of `ref.fa`.
    pub fn contig(&self, name: &str) -> String {
        let fasta = self.read("ref.fa");
        let entry = fasta.split('>').find(|entry| entry.lines().next() == Some(name)).unwrap();
        entry.lines().skip(1).collect()
    }
}

#[derive(Debug)]
pub struct Accuracy {
    pub found: u64,
    pub missed: u64,
    pub false_calls: u64,
    /// The share of matches with the right genotype.
    pub genotypes: f64,
    /// The share of matches that are right to the base.
    pub exact: f64,
    /// The missed variants and the false calls.
    pub errors: Vec<String>,
}

impl Accuracy {
    /// Every variant is found once, with its genotype, and nothing else is.
    #[track_caller]
    pub fn assert_perfect(&self) {
        assert!(self.errors.is_empty() && self.genotypes == 1.0, "{self:#?}");
    }
}

pub fn reverse_complement(bases: &str) -> String {
    let complement = |base| "TGCA".as_bytes()["ACGT".find(base).unwrap()] as char;
    bases.chars().rev().map(complement).collect()
}

impl Record {
    /// Its contig with the variant in it, if the record gives every base.
    pub fn applied_to(&self, contig: &str) -> Option<String> {
        let start = self.position() as usize;
        let end = self.info("END").map_or(start, |end| end.parse().unwrap());
        let untemplated = self.info("SVINSSEQ").unwrap_or("");
        let (before, span, after) = (&contig[..start], &contig[start..end], &contig[end..]);
        Some(match self.alt() {
            "<DEL>" => [before, untemplated, after].concat(),
            "<DUP>" | "<DUP:TANDEM>" => [before, span, untemplated, span, after].concat(),
            "<INV>" => [before, &reverse_complement(span), after].concat(),
            bases if bases.chars().all(|base| "ACGT".contains(base)) => {
                [&contig[..start - 1], bases, &contig[start - 1 + self.column(3).len()..]].concat()
            }
            _ => return None,
        })
    }
}
