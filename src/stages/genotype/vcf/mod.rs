//! Spelling calls as VCF 4.2.

mod columns;
mod file;
mod header;
mod site;

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::site::Site;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Filter, Given};

/// The rank of a record's contig, its position, and its text.
type Line = (usize, i64, String);

pub(super) fn write(path: &Path, run: &Run, calls: &[Call], given: &[Given]) -> Result<()> {
    let mut strangers = Vec::new();
    let mut lines = if given.is_empty() {
        found_lines(run, calls)?
    } else {
        given_lines(run, calls, given, &mut strangers)
    };
    lines.sort_by_key(|line| (line.0, line.1));
    let mut text = header::header(run, &strangers);
    text.extend(lines.into_iter().map(|line| line.2));
    file::write(
        path,
        text.as_bytes(),
        run.manifest.contigs.iter().map(|contig| contig.length).max().unwrap_or(0),
    )
}

fn found_lines(run: &Run, calls: &[Call]) -> Result<Vec<Line>> {
    let contigs = run.reference.contigs();
    let lines = |call: &Call| -> Result<Vec<Line>> {
        let line = |Site { contig, pos, id, reference, alternative, info }: Site| {
            let rest = columns::of_call(call, info, contigs);
            (
                contig as usize,
                pos,
                format!(
                    "{}\t{pos}\t{id}\t{reference}\t{alternative}\t{rest}\n",
                    contigs.name(contig)
                ),
            )
        };
        Ok(site::sites(call, &run.reference)?.into_iter().map(line).collect())
    };
    Ok(calls.par_iter().map(lines).collect::<Result<Vec<_>>>()?.concat())
}

/// One line for each given record. Contigs that the reference lacks are added to `strangers`.
fn given_lines<'a>(
    run: &Run,
    calls: &[Call],
    given: &'a [Given],
    strangers: &mut Vec<&'a str>,
) -> Vec<Line> {
    let by_site: FxHashMap<_, _> = calls
        .iter()
        .flat_map(|call| call.allele.sites.iter().map(move |&site| (site, call)))
        .collect();
    let mut ranks = FxHashMap::default();
    let line = |(rank, given): (u32, &'a Given)| {
        let Given { contig, pos, id, reference, alternative, info, refusal } = given;
        let rest = match by_site.get(&rank) {
            Some(call) => columns::of_call(call, info.clone(), run.reference.contigs()),
            None => columns::of_refusal(
                Filter::NotGenotyped,
                info.clone(),
                refusal.as_deref().unwrap_or("unknown"),
                run.manifest.called().len(),
            ),
        };
        let order = run.contig_id(contig).map(|id| id as usize).unwrap_or_else(|| {
            *ranks.entry(contig).or_insert_with(|| {
                strangers.push(contig);
                run.manifest.contigs.len() + strangers.len()
            })
        });
        (order, *pos, format!("{contig}\t{pos}\t{id}\t{reference}\t{alternative}\t{rest}\n"))
    };
    (0..).zip(given).map(line).collect()
}
