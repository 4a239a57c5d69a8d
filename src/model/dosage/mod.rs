//! Depth as a measure of copy number: its noise, and the segments in which it changes.

mod contrast;
mod noise;
pub(crate) mod path;
mod residual;
pub(crate) mod target_path;
mod targets;
#[cfg(test)]
pub(crate) mod tests;
mod window;

pub(crate) use contrast::Contrast;
pub(crate) use noise::{Level, Noise, mode};
pub(crate) use residual::residual_noise;
pub(crate) use targets::{CHANGE, NO_COPY, TargetDepth};
pub(crate) use window::{Depth, Window};
