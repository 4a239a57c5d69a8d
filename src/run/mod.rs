//! What a run is about: its reference, samples and shards, as `sv-plan` settled them.

mod manifest;

pub(crate) use manifest::{Contig, Input, Library, Manifest, Orientation, ReadGroup, Sample};
