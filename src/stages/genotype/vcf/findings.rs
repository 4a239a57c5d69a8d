//! The INFO fields that say what a call means.

use crate::formats::text::or_dot;
use crate::formats::variants::escaped;
use crate::workdir::manifest::Sample;
use crate::workdir::records::{Call, Consequence, Effect, Inheritance, frame_name};

/// The genes that a field lists.
pub(super) const MOST_GENES: usize = 200;

pub(super) fn info(call: &Call, samples: &[Sample]) -> Vec<String> {
    let mut info = Vec::new();
    let mut add = |key: &str, values: &mut dyn Iterator<Item = String>| {
        let values: Vec<_> = values.take(MOST_GENES).collect();
        info.extend((!values.is_empty()).then(|| format!("{key}={}", values.join(","))));
    };
    add(
        "KNOWN_AF",
        &mut call.allele.known.iter().filter_map(|known| Some(known.frequency?.to_string())),
    );
    let Some(findings) = &call.findings else { return info };
    for (consequence, name, _) in Consequence::ALL {
        // The copies of a gene share its name.
        let (effects, mut seen) = (
            findings.effects.iter().filter(|effect| effect.consequence == consequence),
            rustc_hash::FxHashSet::default(),
        );
        add(
            &format!("PREDICTED_{name}"),
            &mut effects
                .filter(|effect| seen.insert(&effect.gene))
                .map(|effect| escaped(&effect.gene)),
        );
    }
    let transcript = |effect: &Effect| {
        let [gene, id] = [&effect.gene, &effect.transcript].map(|name| {
            if name.is_empty() { ".".to_owned() } else { escaped(name).replace('|', "%7C") }
        });
        Some(format!(
            "{gene}|{id}|{}|{}",
            effect.exon_numbers()?,
            or_dot(effect.in_frame.map(frame_name))
        ))
    };
    add("TRANSCRIPTS", &mut findings.effects.iter().filter_map(transcript));
    add("FUSION_EXONS", &mut findings.fusion_exons.iter().flatten().map(u32::to_string));
    add(
        "FUSION_FRAME",
        &mut findings.fusion_in_frame.into_iter().map(|kept| frame_name(kept).to_owned()),
    );
    let name = |&sample: &u32| {
        samples.get(sample as usize).map_or(".".to_owned(), |sample| escaped(&sample.name))
    };
    let new = findings.inheritance.iter().filter_map(|(child, origin)| {
        if let Inheritance::DeNovo(quality) = origin { Some((child, quality)) } else { None }
    });
    add("DE_NOVO", &mut new.clone().map(|(child, _)| name(child)));
    add("DE_NOVO_QUAL", &mut new.map(|(_, quality)| quality.to_string()));
    add("MOSAIC_PARENT", &mut findings.mosaic_parents.iter().map(name));
    info.extend(findings.is_likely_germline.then(|| "LIKELY_GERMLINE".to_owned()));
    info
}
