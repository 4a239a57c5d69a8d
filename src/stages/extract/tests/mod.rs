//! Extraction from end to end: built records go in, and a cursor reads the evidence.

mod assemblies;
mod containers;
mod fixture;
mod golden;
mod others;
mod reads;
mod whole;
