//! The programs beside the stages, and the matching of calls to a truth set that three of them share.

pub mod call;
pub mod explain;
mod matching;
pub mod report;
pub mod simulate;
pub mod status;
pub(crate) mod trace;
pub mod train;
pub mod validate;
pub mod view;
