//! Junctions, and the variants that they make up.

mod bases;
mod candidate;
mod junction;
mod kind;
mod locus;
mod ridge;
mod same;

pub(crate) use candidate::{Candidate, Patch, Proposal, Source, Support};
pub(crate) use junction::{Colinear, DISTANT, Junction, OpenEnd, arm};
pub(crate) use kind::EventKind;
pub(crate) use locus::{Allele, Event, Known, LONGEST_PATCH, Length, Locus, SMALLEST, UNSPANNED};
pub(crate) use ridge::Ridge;
pub(crate) use same::Tolerance;
