//! Counts of fragments, each beside the count that is expected without a variant.

/// The fragments with their midpoints in some bases. All are 0 where depth says nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Depth {
    pub observed: f64,
    pub expected: f64,
    /// The observed fragments that are not uniquely mapped.
    pub ambiguous: f64,
}

impl Depth {
    pub(crate) fn sum(bins: &[Self]) -> Self {
        bins.iter().fold(Self::default(), |sum, bin| Self {
            observed: sum.observed + bin.observed,
            expected: sum.expected + bin.expected,
            ambiguous: sum.ambiguous + bin.ambiguous,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub start: i64,
    pub end: i64,
    pub observed: f64,
    /// The fragments expected at the sample's usual copy number, whatever the contig's.
    pub expected: f64,
    /// The squared coefficient of variation of `expected`, where that is itself a count.
    pub baseline_variance: f64,
}

impl Window {
    pub fn ratio(&self) -> f64 {
        self.observed / self.expected
    }

    /// The squared coefficient of variation that counting gives to its ratio, at some level.
    pub fn variance(&self, level: f64) -> f64 {
        1.0 / (self.expected * level) + self.baseline_variance
    }
}
