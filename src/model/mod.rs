//! The statistical model and the types that it speaks of. Nothing here reads or writes a file.

pub(crate) mod assignment;
pub(crate) mod breakpoint;
pub(crate) mod capture;
pub(crate) mod divergence;
pub(crate) mod dosage;
pub(crate) mod genotype;
pub(crate) mod graph;
pub(crate) mod haplotype;
pub(crate) mod inheritance;
pub(crate) mod karyotype;
pub(crate) mod library;
pub(crate) mod likelihood;
pub(crate) mod partition;
pub(crate) mod polygon;
pub(crate) mod prior;
pub(crate) mod reads;
pub(crate) mod repeat_length;
pub(crate) mod robust;
pub(crate) mod scan;
pub(crate) mod scored;
pub(crate) mod scorer;
pub(crate) mod variant;
