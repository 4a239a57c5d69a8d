//! End-to-end tests of the binaries. They are one program, so that they are linked once.

mod calls;
mod chains;
mod divergence;
mod extract;
mod families;
mod genotypes;
mod haplotypes;
mod inputs;
mod install;
mod interruptions;
mod layout;
mod libstats;
mod miscalls;
mod releases;
mod report;
mod reruns;
mod running;
mod scan;
mod simulate;
mod slurm;
mod support;
mod terminal;
mod validate;
