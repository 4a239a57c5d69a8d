//! What `sv-extract` keeps of the alignments, and how later stages read it.

mod fragment;

pub(crate) use fragment::{
    DEPTH_BIN, DepthBin, Fragment, Gap, Mismatch, Place, PlainFragment, Read, UNIQUE_MAPQ,
};
