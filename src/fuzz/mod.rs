//! Feeds the parsers unsound input. Any outcome will do but a panic, a hang or a misreading.

mod called;
#[cfg(fuzzing)]
mod entry;
mod targets;
#[cfg(test)]
mod tests;
