//! `sv-genotype`: genotypes, filters and the VCF.

mod mixture;
