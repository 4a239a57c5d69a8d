//! What a picture says in words.

use super::svg::{grouped, shortened};
use crate::genome::Dictionary;
use crate::tools::report::rows;
use crate::workdir::records::Genes;
use crate::workdir::records::{Call, Class, Event, SampleCall};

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

/// Its place, QUAL, FILTER and notes.
pub(super) fn facts(call: &Call, contigs: &Dictionary) -> String {
    let [low, high] = rows::ends(call);
    let spelled = |(contig, at)| format!("{}:{}", shortened(contigs.name(contig)), grouped(at));
    let place = match call.class {
        _ if low == high => spelled(low),
        Class::Breakend => format!("{} to {}", spelled(low), spelled(high)),
        _ => format!("{}–{}", spelled(low), grouped(high.1)),
    };
    let mut facts = vec![place, format!("QUAL {}", call.quality.floor())];
    facts.extend(call.filters.is_empty().then(|| "PASS".to_owned()));
    facts.extend(call.filters.iter().map(|filter| filter.facts().0.to_owned()));
    facts.extend(rows::notes(call).into_iter().map(shortened));
    if let Some(Genes { touched, fusion }) = call.genes.as_deref() {
        let names: Vec<_> = touched.iter().take(MOST_GENES).map(|own| shortened(&own.0)).collect();
        let more = if touched.len() > MOST_GENES {
            format!(" and {} more", touched.len() - MOST_GENES)
        } else {
            String::new()
        };
        facts.push(fusion.as_ref().map_or(names.join(", ") + &more, |both| {
            both.each_ref().map(|own| shortened(own)).join("::")
        }));
    }
    facts.join(" · ")
}

pub(super) fn of_sample(sample: &SampleCall) -> String {
    let [against, supporting] = sample.fragments;
    let facts = [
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
