//! The bytes inside each kind of block. Decoders trust nothing, and return `None` for nonsense.

mod bases;
mod bytes;
pub(super) mod depth;
pub(super) mod full;
pub(super) mod plain;
pub(super) mod stray;
#[cfg(test)]
mod tests;
