//! Writing calls as VCF 4.2, or as BEDPE.

mod bedpe;
mod columns;
mod file;
mod findings;
mod header;
mod site;
pub(super) mod table;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::site::Site;
use crate::formats::variants::Container;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Filter, Given};

/// The genotypes that are formatted at a time, so that a cohort's text is never all in memory.
const GENOTYPES_AT_ONCE: usize = 1 << 16;

/// A record without its samples.
struct Line<'a> {
    /// The rank of its contig, and its position.
    place: (usize, i64),
    /// The columns up to ALT.
    head: String,
    info: Vec<String>,
    /// Its call, or why a given site has none.
    call: Result<&'a Call, &'a str>,
}

pub(super) fn write(
    path: &Path,
    run: &Run,
    calls: &[Call],
    given: &[Given],
    bases_in_alt: bool,
) -> Result<()> {
    let (contigs, samples) = (run.reference.contigs(), run.manifest.called().len());
    let at_once = GENOTYPES_AT_ONCE.div_ceil(samples + 8);
    if Container::of(path).0 == Container::Bedpe {
        let rows = bedpe::rows(calls, given, contigs);
        let pieces =
            rows.chunks(at_once).map(|rows| rows.par_iter().map(|row| row.line(contigs)).collect());
        return file::write(path, [bedpe::header(run)].into_iter().chain(pieces), contigs);
    }
    let mut strangers = Vec::new();
    let mut lines = if given.is_empty() {
        found_lines(run, calls, bases_in_alt)?
    } else {
        given_lines(run, calls, given, &mut strangers)
    };
    lines.sort_by_key(|line| line.place);
    let text_of = |Line { head, info, call, .. }: &Line| {
        let rest = match call {
            Ok(call) => columns::of_call(call, info.clone(), run),
            Err(reason) => columns::of_refusal(Filter::NotGenotyped, info.clone(), reason, samples),
        };
        format!("{head}\t{rest}\n")
    };
    let pieces = lines.chunks(at_once).map(|lines| lines.par_iter().map(text_of).collect());
    let alleles = given.iter().flat_map(|site| site.alternative.split(','));
    let symbolic: BTreeSet<_> =
        alleles.filter_map(|allele| allele.strip_prefix('<')?.strip_suffix('>')).collect();
    file::write(
        path,
        [header::header(run, &strangers, symbolic)?].into_iter().chain(pieces),
        contigs,
    )
}

fn found_lines<'a>(run: &Run, calls: &'a [Call], bases_in_alt: bool) -> Result<Vec<Line<'a>>> {
    let lines = |call: &'a Call| -> Result<Vec<Line>> {
        let line = |Site { contig, pos, id, reference, alternative, info, .. }: Site| {
            let head = format!(
                "{}\t{pos}\t{id}\t{reference}\t{alternative}",
                run.reference.contigs().name(contig)
            );
            Line { place: (contig as usize, pos), head, info, call: Ok(call) }
        };
        Ok(site::sites(call, &run.reference, bases_in_alt)?.into_iter().map(line).collect())
    };
    Ok(calls.par_iter().map(lines).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// One line for each given record. Contigs that the reference lacks are added to `strangers`.
fn given_lines<'a>(
    run: &Run,
    calls: &'a [Call],
    given: &'a [Given],
    strangers: &mut Vec<&'a str>,
) -> Vec<Line<'a>> {
    let by_site: FxHashMap<_, _> = calls
        .iter()
        .flat_map(|call| call.allele.sites.iter().map(move |&site| (site, call)))
        .collect();
    let mut ranks = FxHashMap::default();
    let line = |(rank, given): (u32, &'a Given)| {
        let Given { contig, pos, id, reference, alternative, info, refusal } = given;
        let order = run.contig_id(contig).map(|id| id as usize).unwrap_or_else(|| {
            *ranks.entry(contig).or_insert_with(|| {
                strangers.push(contig);
                run.manifest.contigs.len() + strangers.len()
            })
        });
        Line {
            place: (order, *pos),
            head: format!("{contig}\t{pos}\t{id}\t{reference}\t{alternative}"),
            info: info.clone(),
            call: by_site.get(&rank).copied().ok_or(refusal.as_deref().unwrap_or("unknown")),
        }
    };
    (0..).zip(given).map(line).collect()
}
