//! The tables that are only printed: the manifest, fates, and summaries of the files from loci to calls.

use std::io::Write;

use anyhow::{Context, Result};

use super::candidates::{bases, breakend, junction, single_breakend, stretch, support};
use crate::formats::text::{or_dot, quote_cell};
use crate::genome::Dictionary;
use crate::model::dosage::{TargetDepth, Window};
use crate::model::likelihood::Likelihood;
use crate::model::scored::Scored;
use crate::model::variant::Event;
use crate::workdir::dosage::Track;
use crate::workdir::karyotype::Snp;
use crate::workdir::manifest::{Manifest, Run};
use crate::workdir::records::{Assigned, Call, Fate, Loci, LociEntry, Subject};
use crate::workdir::store::Records;

pub(super) fn manifest(manifests: &[Manifest], out: &mut impl Write) -> Result<()> {
    writeln!(out, "#sample\trole\tlibrary\torientation\tread_length\tlongest_ordinary\tfiles")?;
    for sample in manifests.iter().flat_map(|manifest| &manifest.samples) {
        let files: Vec<_> =
            sample.inputs.iter().map(|input| format!("{:?}", input.source)).collect();
        let (name, role, files) = (quote_cell(&sample.name), sample.part.name(), files.join(","));
        for library in &sample.libraries {
            writeln!(
                out,
                "{name}\t{role}\t{}\t{:?}\t{}\t{}\t{files}",
                quote_cell(&library.name),
                library.orientation,
                library.read_length,
                library.longest_ordinary
            )?;
        }
    }
    Ok(())
}

/// The kind of an event, and a row for each of its junctions.
fn event_rows(event: &Event, contigs: &Dictionary) -> (&'static str, Vec<String>) {
    let junctions = event.junctions().iter().map(|other| junction(other, contigs)).collect();
    match event {
        Event::Junction(_) => ("junction", junctions),
        Event::Inversion(_) => ("inversion", junctions),
        Event::OpenInsertion { ends: [left, right], .. } => {
            let ends = [left, right].map(|open| breakend(open.end, contigs)).join("\t");
            (
                "open-insertion",
                vec![format!("{ends}\t.\t{},{}", bases(&left.sequence), bases(&right.sequence))],
            )
        }
        Event::SingleBreakend(open) => ("open", vec![single_breakend(open, contigs)]),
        Event::RepeatChange { array, .. } => ("repeat", vec![stretch(*array, contigs)]),
        Event::Depth { interval, gain } => {
            (if *gain { "gain" } else { "loss" }, vec![stretch(*interval, contigs)])
        }
    }
}

pub(super) fn loci(
    entries: &[LociEntry],
    contigs: &Dictionary,
    out: &mut impl Write,
) -> Result<()> {
    writeln!(
        out,
        "#locus\tallele\tkind\tchange\tcontig1\tposition1\tside1\tcontig2\tposition2\tside2\tspread\tsequence\tpairs\tsplits\tassembled\tsource"
    )?;
    for (rank, entry) in entries.iter().enumerate() {
        let LociEntry::Locus(locus) = entry else { continue };
        for (number, allele) in (1..).zip(&locus.alleles) {
            let ((kind, rows), change) =
                (event_rows(&allele.event, contigs), or_dot(allele.event.change()));
            for row in rows {
                writeln!(
                    out,
                    "{rank}\t{number}\t{kind}\t{change}\t{row}\t{}",
                    support(allele.support, allele.source, contigs)
                )?;
            }
        }
    }
    Ok(())
}

pub(super) fn scored(scores: &[Scored], out: &mut impl Write) -> Result<()> {
    writeln!(
        out,
        "#locus\tallele\tfragments\tfor_reference\tfor_allele\tlog_ratio_half\tlog_ratio_all\tfragments_only_half\texpected_reference\texpected_allele\tinner_depth\tinner_expected\tcapped"
    )?;
    for scored in scores {
        let likelihoods = [true, false].map(|use_depth| Likelihood::new(scored, use_depth));
        let expected = |haplotype: usize| {
            or_dot(
                scored
                    .density
                    .map(|(density, _)| (density * scored.effective_lengths[haplotype]).round()),
            )
        };
        let (observed, usual) =
            scored.depth.as_ref().map(|depth| (depth.observed, depth.expected[0].round())).unzip();
        for allele in 1..scored.effective_lengths.len() {
            let ratio = |likelihood: &Likelihood, share: f64| {
                likelihood.log_likelihood(&[(0, 1.0 - share), (allele, share)])
                    - likelihood.log_likelihood(&[(0, 1.0)])
            };
            let [opposing, supporting] = likelihoods[0].tally(allele, &[]);
            write!(
                out,
                "{}\t{allele}\t{}\t{opposing}\t{supporting}\t",
                scored.locus,
                scored.counts.iter().sum::<u32>()
            )?;
            write!(
                out,
                "{:.1}\t{:.1}\t{:.1}\t",
                ratio(&likelihoods[0], 0.5),
                ratio(&likelihoods[0], 1.0),
                ratio(&likelihoods[1], 0.5)
            )?;
            writeln!(
                out,
                "{}\t{}\t{}\t{}\t{}",
                expected(0),
                expected(allele),
                or_dot(observed),
                or_dot(usual),
                u8::from(scored.capped)
            )?;
        }
    }
    Ok(())
}

pub(super) fn assigned(all: &[Assigned], run: &Run, out: &mut impl Write) -> Result<()> {
    let (loci, contigs) = (Loci::read(run)?.loci, run.reference.contigs());
    writeln!(
        out,
        "#locus\tcontig1\tposition1\tcontig2\tposition2\tposterior\ttaken_by\tsample\tfragment\tprobability\tkept"
    )?;
    for assigned in all {
        let locus = loci
            .get(assigned.locus as usize)
            .context("the assignments were made for other loci; rerun sv-mcmc")?;
        let ends = locus.alleles[0]
            .event
            .ranges()
            .map(|end| format!("{}\t{}", quote_cell(contigs.name(end.contig)), end.start))
            .join("\t");
        for share in &assigned.shared {
            let sample = or_dot(
                run.manifest
                    .samples
                    .get(share.sample as usize)
                    .map(|sample| quote_cell(&sample.name)),
            );
            write!(
                out,
                "{}\t{ends}\t{:.3}\t{}\t",
                assigned.locus,
                assigned.posterior,
                or_dot(assigned.taken_by)
            )?;
            writeln!(
                out,
                "{sample}\t{:016x}\t{:.3}\t{}",
                share.fragment,
                share.probability,
                u8::from(!share.lost)
            )?;
        }
    }
    Ok(())
}

pub(super) fn calls(calls: &[Call], run: &Run, out: &mut impl Write) -> Result<()> {
    writeln!(
        out,
        "#id\tlocus\ttype\tkind\tcontig1\tposition1\tcontig2\tposition2\tsize\tquality\tfilter\tsample\tcopies\tgenotype_quality\tfor_reference\tfor_allele"
    )?;
    let contigs = run.reference.contigs();
    for call in calls {
        let ends = call
            .allele
            .event
            .ranges()
            .map(|end| format!("{}\t{}", quote_cell(contigs.name(end.contig)), end.start))
            .join("\t");
        let (kind, filter) = (event_rows(&call.allele.event, contigs).0, call.filter_text());
        for (sample, other) in run.manifest.samples.iter().zip(&call.samples) {
            write!(
                out,
                "{}\t{}\t{}\t{kind}\t{ends}\t{}\t{:.0}\t{filter}\t",
                quote_cell(&call.id),
                call.locus,
                call.class.name(),
                or_dot(call.size()),
                call.quality.floor()
            )?;
            writeln!(
                out,
                "{}\t{}\t{}\t{}\t{}",
                quote_cell(&sample.name),
                or_dot(other.copies),
                other.quality,
                other.fragments[0],
                other.fragments[1]
            )?;
        }
    }
    Ok(())
}

pub(super) fn fates(
    fates: impl Iterator<Item = Result<Fate>>,
    contigs: &Dictionary,
    out: &mut impl Write,
) -> Result<()> {
    let ends = |subject: &Subject| {
        subject
            .ends
            .map(|end| format!("{}\t{}", quote_cell(contigs.name(end.contig)), end.start))
            .join("\t")
    };
    writeln!(
        out,
        "#outcome\trule\tform\tcontig1\tposition1\tcontig2\tposition2\tchange\treads\tlocus\trival\toption\treason"
    )?;
    for fate in fates {
        let Fate { subject, outcome, rule, reason, rival, option } = fate?;
        let rival = or_dot(rival.map(|rival| {
            format!("{}:{}", contigs.name(rival.ends[0].contig), rival.ends[0].start)
        }));
        write!(
            out,
            "{outcome:?}\t{rule}\t{:?}\t{}\t{}\t",
            subject.form,
            ends(&subject),
            or_dot(subject.change)
        )?;
        let [rival, option] = [rival, or_dot(option)].map(|text| quote_cell(&text).into_owned());
        writeln!(out, "{}\t{}\t{rival}\t{option}\t{reason}", subject.reads, or_dot(subject.locus))?;
    }
    Ok(())
}

pub(super) fn depth(
    tracks: Records<Track>,
    contigs: &Dictionary,
    out: &mut impl Write,
) -> Result<()> {
    writeln!(out, "#contig\tstart\tend\tfragments\texpected\tcontig_level")?;
    for track in tracks {
        let track = track?;
        let (name, level) = (quote_cell(contigs.name(track.contig)), track.level / track.usual);
        for Window { start, end, observed, expected, .. } in track.windows() {
            writeln!(
                out,
                "{name}\t{start}\t{end}\t{observed}\t{:.1}\t{level:.2}",
                expected * track.usual
            )?;
        }
    }
    Ok(())
}

pub(super) fn targets(
    depths: &[TargetDepth],
    contigs: &Dictionary,
    out: &mut impl Write,
) -> Result<()> {
    writeln!(out, "#contig\tstart\tend\tfragments\texpected\tlog_ratio_sd\tusual_copies")?;
    for TargetDepth { interval, fragments, expected, copies } in depths {
        let expected = expected.map_or(".\t.".to_owned(), |(fragments, variance)| {
            format!("{fragments:.1}\t{:.3}", variance.sqrt())
        });
        writeln!(
            out,
            "{}\t{}\t{}\t{fragments}\t{expected}\t{copies}",
            quote_cell(contigs.name(interval.contig)),
            interval.start,
            interval.end
        )?;
    }
    Ok(())
}

pub(super) fn alleles(snps: &[Snp], contigs: &Dictionary, out: &mut impl Write) -> Result<()> {
    writeln!(out, "#contig\tposition\treference\tother\tnormal_reference\tnormal_other")?;
    for Snp { contig, position, counts, in_normal } in snps {
        writeln!(
            out,
            "{}\t{position}\t{}\t{}\t{}\t{}",
            quote_cell(contigs.name(*contig)),
            counts[0],
            counts[1],
            in_normal[0],
            in_normal[1]
        )?;
    }
    Ok(())
}
