//! `sv-cluster`: from evidence to candidates.

mod polygon;
