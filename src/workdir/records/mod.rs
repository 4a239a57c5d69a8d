//! Junctions, and the variants that they make up.

mod bases;
mod call;
mod candidate;
mod fate;
mod findings;
mod given;
mod junction;
mod locus;
mod peak;
mod ridge;
mod same;
mod scored;
mod union;

pub(crate) use call::{Call, Class, Controls, EventKind, Filter, Genes, SampleCall, Segment};
pub(crate) use candidate::{Candidate, Patch, Proposal, Source, Support};
pub(crate) use fate::{Fate, Fates, Form, Outcome, Subject};
pub(crate) use findings::{Consequence, Effect, Findings, Inheritance, TumourCopies, frame_name};
pub(crate) use given::{Given, Loci, LociEntry, by_shard};
pub(crate) use junction::{Colinear, Junction, OpenEnd, arm};
pub(crate) use locus::{
    Allele, DISTANT, Event, Known, LONGEST_PATCH, Length, Locus, SMALLEST, UNSPANNED,
};
pub(crate) use peak::{Peak, PeakKind, format_peaks, read_peaks};
pub(crate) use ridge::Ridge;
pub(crate) use same::Tolerance;
pub(crate) use scored::{
    Assigned, FIT_STEP, InnerDepth, MISMATCH, RepeatCounts, Scored, Share, Witness,
};
