//! What `sv-scan` finds.

use crate::genome::Interval;

/// A place where the fragments, taken together, depart from the reference.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Peak {
    pub kind: PeakKind,
    /// Where the variant is thought to lie.
    pub interval: Interval,
    /// The log-likelihood ratio, in nats.
    pub score: f64,
    /// The change in length that fits best, negative for a loss; 0 if the track has no estimate.
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PeakKind {
    /// Too few reads.
    Coverage,
    /// Fragments look too long, as they do over a deletion.
    Lengthened,
    /// Fragments look too short, as they do over an insertion.
    Shortened,
    /// Hanging reads point at the place from both sides.
    Hanging,
    /// Reads are clipped at the place from both sides.
    Clipped,
    /// A long segment of lowered depth.
    DepthLoss,
    /// A long segment of raised depth.
    DepthGain,
}
