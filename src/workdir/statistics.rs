//! A sample's statistics as a table that people can edit: a section, a key and a value a row.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Result, anyhow};

use crate::formats::text::{Row, split_rows};
use crate::genome::{Dictionary, SexLinked};
use crate::model::library::{
    DepthModel, GC_LEVELS, LONGEST_FRAGMENT, Lengths, LibraryStats, Rates, SampleStats,
};
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, check_sample, read_text};

/// Factors, dispersions and fragments a base lie in this range, so that products stay finite.
const FACTORS: RangeInclusive<f64> = 0.0..=1e6;
const SHARES: RangeInclusive<f64> = 0.0..=1.0;
const LENGTHS: RangeInclusive<i64> = 1..=LONGEST_FRAGMENT;

impl SampleStats {
    pub fn read(run: &Run, sample: usize) -> Result<Self> {
        let sample = &run.manifest.samples[sample];
        let path = run.work.libstats(&sample.name);
        let text = read_text(Kind::Libstats, &path, run.manifest.reference_digest)?;
        check_sample(Kind::Libstats, &path, &sample.name)?;
        let names: Vec<&str> = sample.libraries.iter().map(|library| &*library.name).collect();
        let mut stats = parse(&text, &path, &names, run.reference.contigs())?;
        stats.depth.sex_linked = SexLinked::if_masked_on_y(&run.reference)?;
        Ok(stats)
    }

    /// The body of the table. Numbers keep five significant digits.
    pub fn format(&self, contigs: &Dictionary) -> String {
        let mut text = String::from("#section\tkey\tvalue\n");
        let mut row = |section: &str, key: &dyn Display, value: &dyn Display| {
            let _ = writeln!(text, "{section}\t{key}\t{value}");
        };
        let round = |value: f64| format!("{value:.4e}").parse().unwrap_or(value);
        let one_line = |text: &str| text.replace(char::is_control, " ");
        for (warning, number) in self.warnings.iter().zip(1..) {
            row("warning", &number, &one_line(warning));
        }
        for (library, number) in self.libraries.iter().zip(1..) {
            let section = &format!("library.{number}");
            row(section, &"name", &one_line(&library.name));
            row(section, &"read_length", &library.read_length);
            row(section, &"concordant_min", &library.concordant.0);
            row(section, &"concordant_max", &library.concordant.1);
            row(section, &"share", &round(library.share));
            row(section, &"mismatch_rate", &round(library.mismatch_rate));
            for (name, rate) in Rates::NAMES.iter().zip(library.rates.to_array()) {
                row(section, name, &round(rate));
            }
        }
        let depth = &self.depth;
        row("depth", &"fragments_per_base", &round(depth.fragments_per_base));
        row("depth", &"targeted", &depth.targeted);
        row("depth", &"patchy", &depth.is_sliced);
        for (bases, &dispersion) in &depth.dispersions {
            row("dispersion", bases, &round(dispersion));
        }
        for (&contig, &ratio) in &depth.contig_ratios {
            row("contig", &contigs.name(contig), &round(ratio));
        }
        for (percent, &factor) in depth.gc_factors.iter().enumerate() {
            row("gc", &percent, &round(factor));
        }
        for (library, number) in self.libraries.iter().zip(1..) {
            let section = &format!("lengths.{number}");
            for (length, count) in library.lengths.counts().iter().enumerate() {
                if *count > 0 {
                    row(section, &length, count);
                }
            }
        }
        text
    }
}

/// `names` are those of the sample's libraries.
pub(super) fn parse(
    text: &str,
    path: &Path,
    names: &[&str],
    contigs: &Dictionary,
) -> Result<SampleStats> {
    let mut table = Table::new(text, path)?;
    let libraries = names.iter().zip(1..).map(|(name, number)| table.library(name, number));
    let libraries = libraries.collect::<Result<_>>()?;
    let depth = table.depth(contigs)?;
    let warnings = table.section("warning").iter().map(|row| row.fields[2..].join(" ")).collect();
    match table.rows.values().min_by_key(|row| row.line) {
        Some(row) => {
            Err(row.error(format!("this sample has no {:?} in {:?}", row.fields[1], row.fields[0])))
        }
        None => Ok(SampleStats { libraries, depth, warnings }),
    }
}

/// The rows that have not been used yet, by section and key.
struct Table<'a> {
    path: &'a Path,
    rows: BTreeMap<(String, String), Row>,
}

impl<'a> Table<'a> {
    fn new(text: &str, path: &'a Path) -> Result<Self> {
        let mut rows = BTreeMap::new();
        for row in split_rows(text, path).into_iter().skip_while(|row| row.fields[0] == "section") {
            if row.field(1, "key")? != "name" {
                row.field(2, "value")?;
            }
            let key = (row.fields[0].clone(), row.fields[1].clone());
            if let Some(first) = rows.insert(key, row.clone()) {
                return Err(row.error(format!("this repeats line {}; keep one", first.line)));
            }
        }
        Ok(Self { path, rows })
    }

    fn take(&mut self, section: &str, key: &str) -> Result<Row> {
        self.rows.remove(&(section.to_owned(), key.to_owned())).ok_or_else(|| {
            let path = self.path.display();
            anyhow!(
                "{path} has no row \"{section} {key}\"; add it, or delete the file and run \
                 sv-libstats again"
            )
        })
    }

    /// In the order of the file.
    fn section(&mut self, section: &str) -> Vec<Row> {
        let start = (section.to_owned(), String::new());
        let keys = self.rows.range(start..).map(|(key, _)| key.clone());
        let keys: Vec<_> = keys.take_while(|key| key.0 == section).collect();
        let mut rows: Vec<Row> = keys.iter().filter_map(|key| self.rows.remove(key)).collect();
        rows.sort_by_key(|row| row.line);
        rows
    }

    fn library(&mut self, name: &str, rank: usize) -> Result<LibraryStats> {
        let mut counts = Vec::new();
        for row in self.section(&format!("lengths.{rank}")) {
            let length = number(&row, 1, LENGTHS)? as usize;
            counts.resize(counts.len().max(length + 1), 0);
            counts[length] = row.position(2, "count")? as u64;
        }
        let section = &format!("library.{rank}");
        // The name is there for the reader.
        self.rows.remove(&(section.clone(), "name".to_owned()));
        let read_length = number(&self.take(section, "read_length")?, 2, 1..=u16::MAX.into())?;
        let shortest = number(&self.take(section, "concordant_min")?, 2, 0..=LONGEST_FRAGMENT)?;
        let longest = self.take(section, "concordant_max")?;
        let longest = number(&longest, 2, shortest.max(1)..=LONGEST_FRAGMENT)?;
        let mut share = |key: &str| number(&self.take(section, key)?, 2, SHARES);
        let mut rates = [0.0; Rates::NAMES.len()];
        for (rate, name) in rates.iter_mut().zip(Rates::NAMES) {
            *rate = share(name)?;
        }
        Ok(LibraryStats {
            name: name.to_owned(),
            lengths: Lengths::from_counts(&counts),
            read_length,
            concordant: (shortest, longest),
            share: share("share")?,
            mismatch_rate: share("mismatch_rate")?,
            rates: Rates::from_array(rates),
        })
    }

    fn depth(&mut self, contigs: &Dictionary) -> Result<DepthModel> {
        let level = number(&self.take("depth", "fragments_per_base")?, 2, FACTORS)?;
        let mut depth = DepthModel::flat(level);
        for (key, flag) in [("targeted", &mut depth.targeted), ("patchy", &mut depth.is_sliced)] {
            let row = self.take("depth", key)?;
            let value = row.fields[2].to_ascii_lowercase().parse();
            *flag = value.map_err(|_| row.error("give true or false"))?;
        }
        for row in self.section("gc") {
            depth.gc_factors[number(&row, 1, 0..=GC_LEVELS - 1)?] = number(&row, 2, FACTORS)?;
        }
        for row in self.section("contig") {
            let name = &row.fields[1];
            let contig =
                contigs.id(name).ok_or_else(|| row.error(contigs.explain_missing(name)))?;
            depth.contig_ratios.insert(contig, number(&row, 2, FACTORS)?);
        }
        for row in self.section("dispersion") {
            let bases = row.position(1, "number of bases")?.max(1);
            depth.dispersions.insert(bases, number(&row, 2, FACTORS)?);
        }
        Ok(depth)
    }
}

fn number<T>(row: &Row, column: usize, range: RangeInclusive<T>) -> Result<T>
where
    T: FromStr + PartialOrd + Display,
{
    let text = &row.fields[column];
    text.parse().ok().filter(|value| range.contains(value)).ok_or_else(|| {
        row.error(format!("give a number from {} to {}, not {text:?}", range.start(), range.end()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contigs() -> Dictionary {
        Dictionary::new([("chr1".into(), 900), ("chrX".into(), 500)]).unwrap()
    }

    fn stats() -> SampleStats {
        let library = LibraryStats {
            name: "a library".into(),
            lengths: Lengths::from_counts(&[0, 0, 30, 0, 70]),
            read_length: 100,
            concordant: (2, 650),
            share: 1.0,
            mismatch_rate: 0.004,
            rates: Rates::from_array([0.1, 0.2, 0.3, 0.4, 0.5, 1.25e-7]),
        };
        let mut depth = DepthModel::flat(0.125);
        depth.gc_factors[60] = 0.8;
        depth.contig_ratios.insert(1, 0.5);
        depth.dispersions.insert(1_000, 0.01);
        SampleStats { libraries: vec![library], depth, warnings: vec!["it is poor".into()] }
    }

    fn edited(from: &str, to: &str) -> Result<SampleStats> {
        let text = stats().format(&contigs()).replace(from, to);
        parse(&text, Path::new("s.tsv"), &["a library"], &contigs())
    }

    #[test]
    fn statistics_are_read_back_however_the_table_was_saved() {
        for (from, to) in [("", ""), ("\t", "  "), ("\n", "\r\n\n"), ("#", ""), ("false", "FALSE")]
        {
            assert_eq!(edited(from, to).unwrap(), stats(), "{to:?}");
        }
        assert_eq!(edited("650", "800").unwrap().libraries[0].concordant, (2, 800));
    }

    #[test]
    fn a_bad_edit_is_named() {
        for (from, to, message) in [
            ("650", "1", "s.tsv, line 6: give a number from 2 to 100000"),
            ("0.004", "NaN", "from 0 to 1"),
            ("hanging", "dangling", "no row \"library.1 hanging\""),
            ("chrX", "chrZ", "chrZ"),
            ("gc\t7\t", "gc\t8\t", "repeats line"),
            ("gc\t7\t", "gc\t101\t", "from 0 to 100"),
            ("lengths.1", "lengths.2", "this sample has no \"2\" in \"lengths.2\""),
            ("\t0.125", "", "(value) is missing"),
        ] {
            let error = edited(from, to).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
