//! The calls as the table lists them.

use std::cmp::Ordering;

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::genome::{Breakend, ContigId, Dictionary, Side};
use crate::model::genotype::SampleCall;
use crate::model::variant::{Event, Junction};
use crate::workdir::records::{Call, Class};

#[derive(Serialize)]
pub(super) struct Row<'a> {
    id: &'a str,
    #[serde(rename = "type")]
    class: &'static str,
    /// The contig and position of each end. One with a single place has it twice.
    ends: [(&'a str, i64); 2],
    size: Option<i64>,
    quality: u32,
    filters: Vec<&'static str>,
    notes: Vec<&'a str>,
    /// The names of its genes.
    genes: Vec<&'a str>,
    /// For each gene: its name, the consequence and the exons.
    effects: Vec<(&'a str, &'static str, Option<String>)>,
    /// The allele's frequency in `--catalog`.
    frequency: Option<f32>,
    /// The rank of each child that carries it, and where it is from.
    inheritance: Vec<(u32, &'static str)>,
    /// What else its picture or its record calls it, for the search.
    aliases: Vec<String>,
    /// For each sample, its copies of the allele as a digit, or `.`.
    copies: String,
    /// The genotype of the first sample.
    genotype: String,
    /// The supporting fragments of all samples.
    support: u32,
    picture: Option<(usize, usize)>,
}

impl<'a> Row<'a> {
    pub fn new(call: &'a Call, contigs: &'a Dictionary, picture: Option<(usize, usize)>) -> Self {
        let digit = |sample: &SampleCall| {
            sample.copies.map_or('.', |copies| char::from(b'0' + copies.min(9)))
        };
        let (findings, fusion) =
            (call.findings.iter(), call.genes.iter().filter_map(|genes| genes.fusion.as_ref()));
        let event = call.event.iter().flat_map(|(number, kind)| {
            [format!("EVENT{number}"), kind.pattern().unwrap_or(kind.name()).to_owned()]
        });
        Self {
            effects: findings
                .clone()
                .flat_map(|findings| &findings.effects)
                .map(|effect| (&*effect.gene, effect.consequence.name(), effect.exon_numbers()))
                .collect(),
            frequency: call.allele.known.as_ref().and_then(|known| known.frequency),
            inheritance: findings
                .flat_map(|findings| &findings.inheritance)
                .map(|&(child, origin)| (child, origin.name()))
                .collect(),
            aliases: fusion.map(|both| both.join("::")).chain(event).collect(),
            id: &call.id,
            class: call.class.name(),
            ends: ends(call).map(|(contig, position)| (contigs.name(contig), position)),
            size: size(call),
            quality: call.quality as u32,
            filters: call.filters.iter().map(|filter| filter.facts().0).collect(),
            notes: notes(call),
            genes: call
                .genes
                .iter()
                .flat_map(|genes| &genes.touched)
                .map(|entry| &*entry.0)
                .collect(),
            copies: call.samples.iter().map(digit).collect(),
            genotype: call.samples.first().map(SampleCall::genotype).unwrap_or_default(),
            support: call.samples.iter().map(|sample| sample.fragments[1]).sum(),
            picture,
        }
    }
}

/// The ID of the call behind a record: the two records of a junction add `.1` and `.2`.
pub(super) fn junction_id(id: &str) -> Option<&str> {
    id.strip_suffix(".1").or(id.strip_suffix(".2"))
}

/// The call that an ID names, or the best one that starts at a place such as `chr1:5000`.
pub(super) fn find<'a>(
    calls: &'a [Call],
    name: &str,
    contigs: &Dictionary,
) -> Result<Option<&'a Call>> {
    let named: Vec<&Call> = calls.iter().filter(|call| call.id == name).collect();
    ensure!(named.len() < 2, "{} calls have the ID {name:?}; give CONTIG:POS instead", named.len());
    let is_junction =
        |call: &&Call| call.class == Class::Breakend && junction_id(name) == Some(&call.id);
    let at_place = || {
        let (contig, position) = name.rsplit_once(':')?;
        let place = (contigs.id(contig)?, position.replace(',', "").parse().ok()?);
        calls.iter().filter(|call| ends(call)[0] == place).min_by(|one, other| by_merit(one, other))
    };
    Ok(named.first().copied().or_else(|| calls.iter().find(is_junction)).or_else(at_place))
}

/// Passing calls before all others, then the highest QUAL first.
pub(super) fn by_merit(one: &Call, other: &Call) -> Ordering {
    let passing = other.filters.is_empty().cmp(&one.filters.is_empty());
    passing.then(other.quality.total_cmp(&one.quality))
}

/// Its size, unless only a lower bound is known.
pub(super) fn size(call: &Call) -> Option<i64> {
    call.size().filter(|_| call.change_range.is_none_or(|range| range.1.is_some()))
}

/// Where its two ends lie, counted as the VCF's POS and END are.
pub(super) fn ends(call: &Call) -> [(ContigId, i64); 2] {
    let event = &call.allele.event;
    let base = |end: Breakend| {
        let is_after = call.class == Class::Breakend && end.side == Side::Right;
        (end.contig, end.position + i64::from(is_after))
    };
    let [low, high] = match (event, event.leading_junction()) {
        (_, Some(junction)) => junction.ends.map(base),
        (Event::SingleBreakend(open), _) => [base(open.end); 2],
        (Event::RepeatChange { array, change }, _) => {
            [array.start, array.start - change].map(|position| (array.contig, position))
        }
        _ => event.ranges().map(|range| (range.contig, range.start)),
    };
    [low, if call.class == Class::Insertion { low } else { high }]
        .map(|(contig, position)| (contig, position.max(1)))
}

/// What else there is to say of it, in a word or two each.
pub(super) fn notes(call: &Call) -> Vec<&str> {
    let event = &call.allele.event;
    let is_depth_only = matches!(event, Event::Depth { .. });
    let is_rough = !event.junctions().iter().all(Junction::is_precise);
    let flags = [
        (call.is_somatic, "somatic"),
        (
            call.findings.as_ref().is_some_and(|findings| findings.is_likely_germline),
            "likely germline",
        ),
        (is_rough || is_depth_only || event.is_guess(), "imprecise"),
        (is_depth_only, "depth only"),
        (call.array.is_some(), "tandem repeat"),
        (call.allele.source.is_some(), "inserted copy"),
        (!call.other_places.is_empty(), "has other places"),
        (
            call.genes
                .as_ref()
                .is_some_and(|genes| genes.touched.iter().any(|&(_, is_exonic)| is_exonic)),
            "exon",
        ),
        (call.genes.as_ref().is_some_and(|genes| genes.fusion.is_some()), "fusion"),
        (call.capped, "capped"),
    ];
    let set = flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1);
    set.chain(call.allele.element.as_deref()).collect()
}
