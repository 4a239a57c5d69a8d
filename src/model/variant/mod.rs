//! Junctions, and the variants that they make up.

mod bases;
mod candidate;
mod junction;
mod kind;
mod locus;
mod posterior;
mod same;

pub(crate) use candidate::{Candidate, LocalHaplotype, Proposal, Source, Support};
pub(crate) use junction::{Colinear, DISTANT, Junction, SingleBreakend, arm};
pub(crate) use kind::EventKind;
pub(crate) use locus::{
    Allele, Event, Known, LONGEST_LOCAL_HAPLOTYPE, Length, Locus, SMALLEST, UNSPANNED,
};
pub(crate) use posterior::BreakpointPosterior;
pub(crate) use same::Tolerance;
