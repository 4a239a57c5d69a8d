//! The columns from QUAL on: what is believed of an allele, and of each sample.

use rustc_hash::FxHashSet;

use super::findings::{self, MOST_GENES};
use crate::formats::text::or_dot;
use crate::formats::variants::escaped;
use crate::genome::Interval;
use crate::model::genotype::SampleCall;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Filter, Genes, TumourCopies};

/// The other places that a record lists, the likeliest first.
const MOST_PLACES: usize = 20;

fn joined(values: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(separator)
}

/// Such as `0/1`.
/// The mean of the copies of the allele, each number weighted by its likelihood.
fn dosage(sample: &SampleCall) -> Option<f32> {
    let weights = || sample.phreds.iter().map(|&phred| 10_f32.powf(-f32::from(phred) / 10.0));
    let copies: f32 =
        weights().zip(0_u8..).map(|(weight, copies)| weight * f32::from(copies)).sum();
    sample.copies.filter(|_| !sample.phreds.is_empty()).map(|_| copies / weights().sum::<f32>())
}

fn has_copy_number(call: &Call) -> bool {
    call.class == Class::Duplication || !call.copy_numbers.is_empty()
}

fn tumour_copies(call: &Call) -> &[Option<TumourCopies>] {
    call.findings.as_ref().map_or(&[], |findings| &findings.tumour_copies)
}

fn sample(rank: usize, call: &Call, has_dosage: bool) -> String {
    let sample = &call.samples[rank];
    let share = |value: Option<f32>| or_dot(value.map(|value| format!("{value:.2}")));
    let mut fields = vec![
        sample.genotype(),
        or_dot(sample.copies.map(|_| sample.quality)),
        or_dot(
            sample
                .copies
                .filter(|_| !sample.phreds.is_empty())
                .map(|_| joined(&sample.phreds, ",")),
        ),
        joined(sample.fragments, ","),
        match sample.fraction {
            Some(rare) if rare > 0.0 && rare < 0.02 && sample.is_carrier() => format!("{rare:.4}"),
            other => share(other),
        },
        share(sample.depth_ratio),
    ];
    if has_copy_number(call) {
        fields.push(or_dot(call.copy_numbers.get(rank).copied().flatten()));
    }
    fields.extend(call.segment.as_ref().map(|segment| share(segment.copies[rank])));
    let split = [0, 1].map(|allele| sample.split[allele].min(sample.fragments[allele]));
    fields.extend(
        [[0, 1].map(|allele| sample.fragments[allele] - split[allele]), split]
            .map(|counts| joined(counts, ",")),
    );
    fields.extend(has_dosage.then(|| share(dosage(sample))));
    if let Some(copies) = tumour_copies(call).get(rank) {
        fields.extend([
            share(copies.map(|copies| copies.total)),
            or_dot(copies.and_then(|copies| copies.minor)),
            share(copies.and_then(|copies| copies.junction)),
        ]);
    }
    fields.join(":")
}

/// `info` starts with the fields that describe the allele.
pub(super) fn of_call(call: &Call, mut info: Vec<String>, run: &Run) -> String {
    let contigs = run.reference.contigs();
    let place = |at: Interval| format!("{}:{}", escaped(contigs.name(at.contig)), at.start);
    let mut add =
        |key: &str, value: Option<String>| {
            info.extend(value.map(|value| {
                if value.is_empty() { key.to_owned() } else { format!("{key}={value}") }
            }))
        };
    let flag = |is_set: bool| is_set.then(String::new);
    let source = call.allele.source.map(|source| {
        let Interval { contig, start, end } = source.interval;
        format!(
            "{}:{}-{end}:{}",
            escaped(contigs.name(contig)),
            start + 1,
            if source.reverse { '-' } else { '+' }
        )
    });
    add("EVENT", call.event.map(|(number, _)| format!("EVENT{number}")));
    add("EVENTTYPE", call.event.map(|(_, kind)| kind.name().to_owned()));
    add("REARRANGEMENT", call.event.and_then(|(_, kind)| Some(kind.pattern()?.to_owned())));
    add("SOURCE", source);
    add("ELEMENT", call.allele.element.as_deref().map(escaped));
    add("REPEAT", call.array.map(|array| format!("{},{}", array.start.max(0) + 1, array.end)));
    if let Some(Genes { touched, fusion }) = call.genes.as_deref() {
        let names = |needs_exon: bool| {
            // The copies of a gene share its name.
            let mut seen = FxHashSet::default();
            let hit = touched
                .iter()
                .filter(|(name, has_exon)| (*has_exon || !needs_exon) && seen.insert(name));
            hit.map(|(name, _)| escaped(name)).collect::<Vec<_>>()
        };
        let listed = |names: &[String]| {
            (!names.is_empty()).then(|| joined(names.iter().take(MOST_GENES), ","))
        };
        let genes = names(false);
        add("GENES", listed(&genes));
        add("GENE_COUNT", (genes.len() > MOST_GENES).then(|| genes.len().to_string()));
        add("EXONS", listed(&names(true)));
        add(
            "FUSION",
            fusion.as_ref().map(|both| joined(both.iter().map(|gene| escaped(gene)), ",")),
        );
    }
    add("KNOWN", flag(call.allele.known.is_some()));
    add("CATALOG_ID", call.allele.known.as_ref().map(|known| escaped(&known.id)));
    add("DEPTH_ONLY", flag(call.is_by_depth()));
    add(
        "FAMILY",
        call.segment
            .as_ref()
            .filter(|segment| segment.family > 1)
            .map(|segment| segment.family.to_string()),
    );
    add("RAW_QUAL", call.raw_quality.map(|quality| format!("{:.0}", quality.floor())));
    add("POSTERIOR", Some(format!("{:.2}", call.posterior)));
    let places =
        call.other_places.iter().take(MOST_PLACES).map(|&([low, high], posterior)| {
            format!("{}|{}|{posterior:.2}", place(low), place(high))
        });
    add("OTHER_PLACES", Some(joined(places, ",")).filter(|places| !places.is_empty()));
    add("CONTROLS", call.controls.map(|controls| controls.carriers.to_string()));
    add("CAPPED", flag(call.capped));
    add("SOMATIC", flag(call.is_somatic));
    add("SOMATIC_QUAL", call.somatic_quality.map(|quality| format!("{quality:.0}")));
    let known = call
        .samples
        .iter()
        .filter_map(|sample| Some((u32::from(sample.copies?), u32::from(sample.ploidy))));
    let (carried, all) = known.fold((0, 0), |sums, next| (sums.0 + next.0, sums.1 + next.1));
    add("AC", Some(carried.to_string()));
    add("AN", Some(all.to_string()));
    add("AF", (all > 0).then(|| format!("{:.4}", f64::from(carried) / f64::from(all))));

    info.extend(findings::info(call, run.manifest.called()));

    let filter = call.filter_text();
    let has_dosage = call.samples.iter().any(|sample| sample.ploidy > 2);
    let extras = [(has_copy_number(call), ":CN"), (call.segment.is_some(), ":CNF")];
    let format = "GT:GQ:PL:AD:VAF:DR".to_owned()
        + &joined(extras.iter().filter(|extra| extra.0).map(|(_, key)| key), "")
        + if has_dosage { ":PR:SR:DS" } else { ":PR:SR" }
        + if tumour_copies(call).is_empty() { "" } else { ":TCN:MCN:JCN" };
    let samples = joined((0..call.samples.len()).map(|rank| sample(rank, call, has_dosage)), "\t");
    format!("{:.0}\t{filter}\t{}\t{format}\t{samples}", call.quality.floor(), info.join(";"))
}

pub(super) fn of_refusal(
    filter: Filter,
    mut info: Vec<String>,
    reason: &str,
    samples: usize,
) -> String {
    info.push(format!("REASON={}", escaped(reason)));
    format!(".\t{}\t{}\tGT{}", filter.facts().0, info.join(";"), "\t./.".repeat(samples))
}
