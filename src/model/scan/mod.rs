//! SWAN's likelihood-ratio tracks, along a grid of sites.

pub(crate) mod breaks;
pub(crate) mod coverage;
pub(crate) mod grid;
pub(crate) mod lengths;
pub(crate) mod track;
