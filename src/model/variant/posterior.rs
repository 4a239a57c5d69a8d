//! What the pairs that span a junction say of its place. `model::breakpoint` has the mathematics.

use serde::{Deserialize, Serialize};

/// The log-likelihood of each sum of the two breakpoints.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BreakpointPosterior {
    /// The least that each breakpoint can be.
    pub floor: [i64; 2],
    pub first_sum: i64,
    pub step: i64,
    pub log_likelihood: Vec<f32>,
}
