//! The records that one stage hands to the next, and their older versions.

mod call;
mod fate;
mod findings;
mod given;
mod peak;
mod scored;
mod union;

pub(crate) use call::{Call, Class, Controls, Filter, Genes, Segment};
pub(crate) use fate::{Fate, Fates, Form, Outcome, Subject};
pub(crate) use findings::{Consequence, Effect, Findings, Inheritance, TumourCopies, frame_name};
pub(crate) use given::{Given, Loci, LociEntry, by_shard};
pub(crate) use peak::{Peak, PeakKind, format_peaks, read_peaks};
pub(crate) use scored::{Assigned, Share};
