//! What a picture says in words.

use super::svg::{grouped, shortened};
use crate::genome::{ContigId, Dictionary};
use crate::model::variant::Event;
use crate::tools::report::rows;
use crate::workdir::records::{Call, Class, Genes, TumourCopies};

/// The genes that are named.
const MOST_GENES: usize = 4;

/// Such as "deletion of 1,200 bp".
pub(super) fn kind(call: &Call) -> String {
    let name = match (call.class, &call.allele.event) {
        (Class::Deletion, _) => "deletion",
        (Class::Insertion, _) => "insertion",
        (Class::Duplication, _) => "duplication",
        (Class::Inversion, _) => "inversion",
        (Class::Breakend, Event::SingleBreakend(_)) => return "single breakend".to_owned(),
        (Class::Breakend, event) if event.extent().is_some() => return "junction".to_owned(),
        (Class::Breakend, _) => return "junction between two contigs".to_owned(),
    };
    match (rows::size(call), call.change_range) {
        (Some(size), Some((low, Some(high)))) if low != high => {
            let [low, high] = [low.abs().min(high.abs()), low.abs().max(high.abs())].map(grouped);
            format!("{name} of about {} bp ({low} to {high})", grouped(size))
        }
        (Some(size), _) => format!("{name} of {} bp", grouped(size)),
        (None, Some((least, _))) => format!("{name} of {} bp or more", grouped(least.abs())),
        (None, None) => format!("{name} of unknown length"),
    }
}

/// One position, a stretch, or the two ends of a junction.
pub(super) fn place(
    [low, high]: [(ContigId, i64); 2],
    is_junction: bool,
    contigs: &Dictionary,
) -> String {
    let text = |(contig, at)| format!("{}:{}", shortened(contigs.name(contig)), grouped(at));
    match is_junction {
        _ if low == high => text(low),
        true => format!("{} to {}", text(low), text(high)),
        false => format!("{}–{}", text(low), grouped(high.1)),
    }
}

/// Its place, QUAL, FILTER and notes.
pub(super) fn facts(call: &Call, contigs: &Dictionary) -> String {
    let place = place(rows::ends(call), call.class == Class::Breakend, contigs);
    let mut facts = vec![place, format!("QUAL {}", call.quality.floor())];
    facts.extend(call.filters.is_empty().then(|| "PASS".to_owned()));
    facts.extend(call.filters.iter().map(|filter| filter.facts().0.to_owned()));
    facts.extend(rows::notes(call).into_iter().map(shortened));
    if let Some(Genes { touched, fusion }) = call.genes.as_deref() {
        let names: Vec<_> =
            touched.iter().take(MOST_GENES).map(|(gene, _)| shortened(gene)).collect();
        let more = if touched.len() > MOST_GENES {
            format!(" and {} more", touched.len() - MOST_GENES)
        } else {
            String::new()
        };
        facts.push(fusion.as_ref().map_or(names.join(", ") + &more, |both| {
            both.each_ref().map(|gene| shortened(gene)).join("::")
        }));
    }
    facts.join(" · ")
}

/// The copies that a sample has of a call's place, as its record states them.
fn copies(call: &Call, rank: usize) -> Option<String> {
    let in_tumour =
        call.findings.as_ref().and_then(|findings| *findings.tumour_copies.get(rank)?);
    if let Some(TumourCopies { total, junction, .. }) = in_tumour {
        let junction =
            junction.map_or(String::new(), |copies| format!(", {copies:.1} of the junction"));
        return Some(format!("{total:.1} copies in a tumour cell{junction}"));
    }
    let sample = &call.samples[rank];
    let left = sample
        .copies
        .filter(|_| call.class == Class::Deletion)
        .map(|lost| sample.ploidy.saturating_sub(lost).into());
    let copies = call.copy_numbers.get(rank).copied().flatten().or(left)?;
    Some(format!("{copies} {}", if copies == 1 { "copy" } else { "copies" }))
}

pub(super) fn of_sample(call: &Call, rank: usize) -> String {
    let sample = &call.samples[rank];
    let [against, supporting] = sample.fragments;
    let facts = [
        copies(call, rank),
        sample.copies.map(|_| format!("GQ {}", sample.quality)),
        (against + supporting > 0)
            .then(|| format!("fragments: {supporting} for, {against} against")),
        (sample.fraction.filter(|_| sample.is_carrier()))
            .map(|fraction| format!("allele fraction {fraction:.2}")),
        sample.depth_ratio.map(|ratio| format!("depth ratio {ratio:.2}")),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// How many fragments a track has, and how many of them are drawn.
pub(super) fn count(drawn: usize, all: usize) -> String {
    if drawn < all { format!("{all} ({drawn} drawn)") } else { all.to_string() }
}
