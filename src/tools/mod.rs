//! The programs beside the stages, and the matching of calls to a truth set that two of them share.

pub mod call;
mod matching;
pub mod report;
pub mod simulate;
pub mod validate;
pub mod view;
