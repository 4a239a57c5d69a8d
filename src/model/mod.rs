//! The statistical model, as pure functions.

pub(crate) mod breakpoint;
pub(crate) mod capture;
pub(crate) mod graph;
pub(crate) mod inheritance;
pub(crate) mod karyotype;
pub(crate) mod likelihood;
pub(crate) mod partition;
pub(crate) mod prior;
pub(crate) mod repeat_length;
pub(crate) mod robust;
pub(crate) mod scorer;
