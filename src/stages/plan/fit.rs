//! Whether the reference is the one that a file was aligned to.

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;

use super::header::Header;
use super::sniff::Observation;
use crate::formats::bam::{HtsFile, md5};
use crate::genome::{ContigId, Dictionary, Interval, Reference};

const CURE: &str = "give the FASTA that the reads were aligned to";
/// Checksums are compared on the shortest contigs with reads, up to this many bases in all. More
/// would take seconds, and the sampled reads are compared with the reference anyway.
const CHECKSUM_BASES: i64 = 64_000_000;
/// No aligner places reads that differ this much on average. Unrelated sequence differs by 0.75.
const WILD_MISMATCH_RATE: f64 = 0.15;
/// Fewer compared bases are no ground for a refusal.
const FEWEST_BASES: u64 = 2000;

/// The reference's id for each contig of a file's header. Those that both have must be equally long.
pub(super) fn match_contigs(file: &HtsFile, contigs: &Dictionary) -> Result<Vec<Option<ContigId>>> {
    let mut ids = Vec::new();
    let mut is_taken = vec![false; contigs.iter().len()];
    for (name, length) in file.targets() {
        let name = name.to_string_lossy();
        let id = contigs.id(&name);
        if let Some(id) = id {
            let expected = contigs.length(id);
            ensure!(
                expected == length,
                "{name} has {length} bases there, but {expected} in the reference; {CURE}"
            );
            let is_repeated = std::mem::replace(&mut is_taken[id as usize], true);
            ensure!(!is_repeated, "its header lists {name} twice; mend it with samtools reheader");
        }
        ids.push(id);
    }
    ensure!(
        !ids.is_empty(),
        "its header lists no contig; align the reads, and keep the header (samtools view -h)"
    );
    if ids.iter().all(Option::is_none) {
        bail!("{}; {CURE}", contigs.explain_missing(&file.target_name(0)));
    }
    Ok(ids)
}

/// The id in the file and in the reference of each contig with reads, all of which it must have.
pub(super) fn match_occupied(
    file: &HtsFile,
    occupied: &[i32],
    ids: &[Option<ContigId>],
    contigs: &Dictionary,
) -> Result<Vec<(i32, ContigId)>> {
    let matched: Vec<_> =
        occupied.iter().filter_map(|&tid| Some((tid, ids[tid as usize]?))).collect();
    if let Some(&tid) = occupied.iter().find(|&&tid| ids[tid as usize].is_none()) {
        let cause = contigs.explain_missing(&file.target_name(tid));
        bail!(
            "{cause} (missing contigs that hold reads: {}); {CURE}",
            occupied.len() - matched.len()
        );
    }
    Ok(matched)
}

pub(super) fn check_checksums(
    header: &Header,
    occupied: &[(i32, ContigId)],
    reference: &Reference,
) -> Result<()> {
    let contigs = reference.contigs();
    let mut declared: Vec<_> = occupied
        .iter()
        .filter_map(|&(_, id)| {
            Some((contigs.length(id), id, header.checksums.get(contigs.name(id))?))
        })
        .collect();
    declared.sort_unstable();
    let mut bases = 0;
    declared.retain(|(length, ..)| {
        bases += length;
        bases <= CHECKSUM_BASES
    });
    let check = |&(length, id, declared): &(i64, ContigId, &String)| {
        let mut letters = reference.fetch_letters(Interval::new(id, 0, length))?;
        letters.make_ascii_uppercase();
        let name = contigs.name(id);
        ensure!(
            md5(&letters)? == *declared,
            "the reference's {name} has other bases than its header's M5 tag says; {CURE}"
        );
        Ok(())
    };
    declared.par_iter().map(check).collect::<Vec<_>>().into_iter().collect()
}

pub(super) fn check_mismatches(reads: &[Observation], label: &str) -> Result<()> {
    let bases: u64 = reads.iter().map(|read| u64::from(read.compared)).sum();
    let rate = reads.iter().map(|read| f64::from(read.mismatches)).sum::<f64>() / bases as f64;
    let fits = bases < FEWEST_BASES || rate < WILD_MISMATCH_RATE;
    let count = |is_such: fn(&&Observation) -> bool| reads.iter().filter(is_such).count();
    if bases >= FEWEST_BASES
        && 2 * count(|read| read.is_converted) > count(|read| read.compared > 0)
    {
        let cause = "its reads look bisulfite-converted, as from methylation sequencing";
        ensure!(fits, "{cause}; svpipe needs reads of unconverted DNA");
        log::warn!("{label}: {cause}; expect missed and false calls");
    }
    ensure!(fits, "{:.0}% of its aligned bases differ from the reference; {CURE}", 100.0 * rate);
    Ok(())
}
