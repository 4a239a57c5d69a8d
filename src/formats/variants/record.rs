//! One line of a variant file.

use super::Shape;
use crate::genome::Side;

/// A record's columns as they were written, and what they mean. A BEDPE row is given the columns
/// of the VCF record that says the same.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    /// Its line in the file, counted from 1.
    pub line: usize,
    pub contig: String,
    /// POS, counted from 1.
    pub pos: i64,
    pub id: String,
    pub reference: String,
    pub alternative: String,
    pub qual: String,
    pub filter: String,
    pub info: String,
    /// One for each sample of the file.
    pub genotypes: Vec<Genotype>,
    /// The error says why the record is not understood.
    pub shape: Result<Shape, String>,
}

impl Record {
    /// An INFO value; empty for a flag, and `None` if it is absent or `.`.
    pub fn info(&self, key: &str) -> Option<&str> {
        // A population's record has hundreds of fields, so the key is sought before any is split.
        let value = |start: usize| {
            let (before, after) = (self.info[..start].trim_end(), &self.info[start + key.len()..]);
            let rest = after.split(';').next()?.trim();
            let value = rest.strip_prefix('=').or(rest.is_empty().then_some(rest));
            value.filter(|_| before.is_empty() || before.ends_with(';')).map(str::trim)
        };
        let value = memchr::memmem::find_iter(self.info.as_bytes(), key).find_map(value);
        value.filter(|&value| value != ".")
    }

    /// A copy whose cost does not grow with the samples of its file.
    pub fn without_genotypes(&self) -> Self {
        let [contig, id, reference, alternative, qual, filter, info] = [
            &self.contig,
            &self.id,
            &self.reference,
            &self.alternative,
            &self.qual,
            &self.filter,
            &self.info,
        ]
        .map(String::clone);
        let shape = self.shape.clone();
        Self {
            contig,
            id,
            reference,
            alternative,
            qual,
            filter,
            info,
            shape,
            genotypes: Vec::new(),
            ..*self
        }
    }

    pub fn quality(&self) -> Option<f64> {
        self.qual.parse().ok().filter(|quality: &f64| !quality.is_nan())
    }

    /// Whether no filter has failed.
    pub fn passes(&self) -> bool {
        self.filter == "." || self.filter.eq_ignore_ascii_case("PASS")
    }

    pub fn has(&self, key: &str) -> bool {
        self.info(key).is_some()
    }

    /// Whether ALT is bases, and neither symbolic nor a breakend.
    pub fn is_resolved(&self) -> bool {
        !self.alternative.contains(['<', '[', ']', '.'])
    }

    /// The bases over which an end may lie, beyond those of its homology. Some callers flag such a
    /// record as `IMPRECISE`, and others give only the intervals.
    pub fn uncertainty(&self) -> i64 {
        let homology = self.info("HOMLEN").and_then(|bases| bases.parse::<u32>().ok()).unwrap_or(0);
        let [start, end] = [self.start_offsets(), self.end_offsets()].map(|(low, high)| high - low);
        if self.is_resolved() || self.has("PRECISE") {
            0
        } else {
            start.max(end) - i64::from(homology)
        }
    }

    /// Whether it was called from depth alone, so that its ends are no junction.
    pub fn is_from_depth(&self) -> bool {
        let only = |key: &str, allowed: &[&str]| {
            self.info(key).map(|values| values.split(',').all(|value| allowed.contains(&value)))
        };
        let stated = only("SVCLAIM", &["D"]).or(only("EVIDENCE", &["RD", "BAF"]).filter(|&is| is));
        // The length of a tandem repeat is measured otherwise.
        !self.has("REPEAT")
            && stated.or(only("ALGORITHMS", &["depth"])).unwrap_or(self.has("DEPTH_ONLY"))
    }

    /// If an inversion's record stands for only one of its junctions, the side that this keeps.
    pub fn inverted_side(&self) -> Option<Side> {
        let is_joined = |flag: &str, connection: &str, strands: &str| {
            self.has(flag)
                || self.info("CT") == Some(connection)
                || self.info("STRANDS").is_some_and(|stated| stated.contains(strands))
        };
        match (is_joined("INV3", "3to3", "++"), is_joined("INV5", "5to5", "--")) {
            (true, false) => Some(Side::Left),
            (false, true) => Some(Side::Right),
            _ => None,
        }
    }

    /// CIPOS: the least and the greatest offset of the first breakend.
    pub fn start_offsets(&self) -> (i64, i64) {
        self.offsets("CIPOS")
    }

    /// CIEND: the least and the greatest offset of the second breakend.
    pub fn end_offsets(&self) -> (i64, i64) {
        self.offsets("CIEND")
    }

    fn offsets(&self, key: &str) -> (i64, i64) {
        let offset = |text: &str| text.trim().parse::<i32>().ok().map(i64::from);
        self.info(key)
            .and_then(|value| value.split_once(','))
            .and_then(|(low, high)| Some((-offset(low)?.abs(), offset(high)?.abs())))
            .unwrap_or((0, 0))
    }
}

/// How many of a sample's alleles are of each kind. All are 0 where the record has no GT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Genotype {
    pub reference: u8,
    pub alternative: u8,
    pub missing: u8,
}

impl Genotype {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut genotype = Self::default();
        // Since VCF 4.4 the first allele may have a separator before it too.
        for allele in text.trim_start_matches(['/', '|']).split(['/', '|']) {
            let count = match allele {
                "." => &mut genotype.missing,
                _ if allele.parse::<u32>().ok()? == 0 => &mut genotype.reference,
                _ => &mut genotype.alternative,
            };
            *count = count.checked_add(1)?;
        }
        Some(genotype)
    }

    /// The number of variant alleles, if every allele is known.
    pub fn copies(self) -> Option<u8> {
        (self.missing == 0 && self != Self::default()).then_some(self.alternative)
    }
}
