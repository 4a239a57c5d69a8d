//! `--table`: a row for each passing call and gene.

use std::path::Path;

use anyhow::Result;

use super::site;
use crate::formats::text::{or_dot, quote_cell, quote_name};
use crate::model::genotype::SampleCall;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Effect, frame_name};
use crate::workdir::store::AtomicFile;

const HEADER: &str = "id chrom start end type size mate qual gene transcript exons consequence frame fusion known_af somatic inheritance";

/// The columns that hold names from the user's files.
const NAMES: [&str; 4] = ["id", "chrom", "gene", "transcript"];

pub(in super::super) fn write(path: &Path, run: &Run, calls: &[Call]) -> Result<()> {
    let (contigs, samples) = (run.reference.contigs(), run.manifest.called());
    let mut rows = vec![Vec::from_iter(
        HEADER.split(' ').chain(samples.iter().map(|sample| &*sample.name)).map(String::from),
    )];
    for call in calls.iter().filter(|call| call.filters.is_empty()) {
        let (sites, findings) =
            (site::sites(call, &run.reference, false)?, call.findings.clone().unwrap_or_default());
        let Some(first) = sites.first() else { continue };
        let end = first
            .info
            .iter()
            .find_map(|field| field.strip_prefix("END="))
            .map_or(first.pos.to_string(), String::from);
        let mate = sites
            .get(1)
            .filter(|_| call.class == Class::Breakend)
            .map(|mate| format!("{}:{}", contigs.name(mate.contig), mate.pos));
        let place = [
            call.id.clone(),
            contigs.name(first.contig).to_owned(),
            first.pos.to_string(),
            end,
            call.class.name().to_owned(),
            or_dot(call.size()),
            or_dot(mate),
            format!("{:.0}", call.quality.floor()),
        ];
        let fusion =
            call.genes.as_ref().and_then(|genes| genes.fusion.as_ref()).map(|[head, tail]| {
                let exons =
                    findings.fusion_exons.map(|[last, first]| format!(" exons {last}::{first}"));
                format!("{head}::{tail}{}", exons.unwrap_or_default())
            });
        let origins = findings.inheritance.iter().filter_map(|&(child, origin)| {
            Some(format!("{}:{}", samples.get(child as usize)?.name, origin.name()))
        });
        let rest = [
            or_dot(fusion),
            or_dot(call.allele.known.as_ref().and_then(|known| known.frequency)),
            or_dot(
                call.somatic_quality
                    .map(|_| call.is_somatic)
                    .or(findings.is_likely_germline.then_some(false))
                    .map(|is| if is { "yes" } else { "no" }),
            ),
            or_dot(origins.reduce(|all, next| all + "," + &next)),
        ];
        let of_gene = |effect: &Effect| {
            let transcript = Some(&effect.transcript).filter(|id| !id.is_empty());
            let frame = effect.in_frame.or(findings.fusion_in_frame).map(frame_name);
            [
                effect.gene.clone(),
                or_dot(transcript),
                or_dot(effect.exon_numbers()),
                effect.consequence.name().to_owned(),
                or_dot(frame),
            ]
        };
        let none = findings.effects.is_empty().then(|| std::array::from_fn(|_| ".".to_owned()));
        for gene in findings.effects.iter().map(of_gene).chain(none) {
            rows.push(
                place
                    .iter()
                    .chain(&gene)
                    .chain(&rest)
                    .cloned()
                    .chain(call.samples.iter().map(SampleCall::genotype))
                    .collect(),
            );
        }
    }
    let line = |(rank, row): (usize, &Vec<String>)| {
        let cells = row.iter().zip(&rows[0]).map(|(cell, column)| {
            if rank == 0 || NAMES.contains(&&**column) {
                quote_name(cell)
            } else {
                quote_cell(cell)
            }
        });
        Vec::from_iter(cells).join("\t") + "\n"
    };
    let mut file = AtomicFile::create(path)?;
    std::io::Write::write_all(
        &mut file,
        rows.iter().enumerate().map(line).collect::<String>().as_bytes(),
    )?;
    file.commit()
}
