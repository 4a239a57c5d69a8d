//! Our own files: their envelope, the manifest, evidence, library statistics, and the records that
//! pass between the later stages.

pub(crate) mod arguments;
pub(crate) mod batch;
pub(crate) mod chain;
pub(crate) mod dosage;
pub(crate) mod evidence;
pub(crate) mod karyotype;
pub(crate) mod manifest;
pub(crate) mod product;
pub(crate) mod provenance;
pub(crate) mod records;
pub(crate) mod sample;
pub(crate) mod settings;
pub(crate) mod sharing;
pub(crate) mod stage;
pub(crate) mod statistics;
pub(crate) mod store;
pub(crate) mod targets;
pub(crate) mod usage;
