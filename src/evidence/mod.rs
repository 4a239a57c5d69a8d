//! What `sv-extract` keeps of the alignments, and how later stages read it.

mod fragment;

pub(crate) use fragment::{Fragment, Gap, Place, PlainFragment, Read};
