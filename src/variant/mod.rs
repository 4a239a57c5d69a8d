//! Junctions, and the variants that they make up.

mod peak;

pub(crate) use peak::{Peak, PeakKind, format_peaks, read_peaks};
