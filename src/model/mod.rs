//! The statistical model, as pure functions.

pub(crate) mod breakpoint;
pub(crate) mod graph;
pub(crate) mod likelihood;
pub(crate) mod prior;
