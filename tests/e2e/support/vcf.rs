//! Reading a VCF as plain text, independently of the crate's own reader.

use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;

/// A VCF, plain or bgzipped.
pub struct Vcf {
    /// The lines that start with `#`.
    pub header: Vec<String>,
    pub records: Vec<Record>,
}

impl Vcf {
    #[track_caller]
    pub fn read(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let bytes = std::fs::read(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let mut text = String::new();
        if bytes.starts_with(&[0x1f, 0x8b]) {
            MultiGzDecoder::new(bytes.as_slice()).read_to_string(&mut text).unwrap();
        } else {
            text = String::from_utf8(bytes).unwrap();
        }
        let (header, records) =
            text.lines().map(String::from).partition::<Vec<_>, _>(|line| line.starts_with('#'));
        Self { header, records: records.into_iter().map(Record).collect() }
    }

    pub fn samples(&self) -> Vec<&str> {
        self.header.last().unwrap().split('\t').skip(9).collect()
    }

    pub fn passing(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(|record| record.filter() == "PASS")
    }

    /// The one record that passes.
    #[track_caller]
    pub fn only(&self) -> &Record {
        let passing: Vec<_> = self.passing().collect();
        assert_eq!(passing.len(), 1, "{:?}", self.records);
        passing[0]
    }
}

/// One line of a VCF's body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record(pub String);

impl Record {
    /// Counted from 0.
    pub fn column(&self, index: usize) -> &str {
        self.0.split('\t').nth(index).unwrap()
    }

    pub fn contig(&self) -> &str {
        self.column(0)
    }

    /// Counted from 1, as in the file.
    pub fn position(&self) -> i64 {
        self.column(1).parse().unwrap()
    }

    pub fn id(&self) -> &str {
        self.column(2)
    }

    pub fn alt(&self) -> &str {
        self.column(4)
    }

    pub fn filter(&self) -> &str {
        self.column(6)
    }

    /// The value of an INFO field, which is empty for a flag.
    pub fn info(&self, key: &str) -> Option<&str> {
        let fields = self.column(7).split(';');
        let mut pairs = fields.map(|field| field.split_once('=').unwrap_or((field, "")));
        pairs.find_map(|(name, value)| (name == key).then_some(value))
    }

    /// The value of a FORMAT field, for a sample counted from 0.
    pub fn format(&self, sample: usize, key: &str) -> Option<&str> {
        let mut pairs = self.column(8).split(':').zip(self.column(9 + sample).split(':'));
        pairs.find_map(|(name, value)| (name == key).then_some(value))
    }

    /// The contig and the position that a bracketed breakend leads to.
    pub fn mate(&self) -> Option<(&str, i64)> {
        let (contig, position) = self.alt().split(['[', ']']).nth(1)?.rsplit_once(':')?;
        Some((contig, position.parse().unwrap()))
    }
}
