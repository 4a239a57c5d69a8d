//! The genes that each call touches.

use super::consequences::{Change, Oriented};
use crate::formats::text::Gene;
use crate::genome::{Breakend, Interval, IntervalIndex, Side, touches};
use crate::model::variant::{Event, Junction};
use crate::workdir::records::{Call, Class, Effect, Genes};

/// Genes, searchable by place.
pub(super) struct Annotation {
    genes: IntervalIndex<Gene>,
    /// Whether the file tells coding sequence from the rest.
    marks_coding: bool,
}

fn oriented(gene: &Gene) -> Oriented<'_> {
    Oriented { transcript: &gene.transcripts[0], reverse: gene.reverse == Some(true) }
}

/// The exons that a fusion joins, and whether its frame is kept, given each gene's break.
fn fused_exons(both: [(&Gene, Breakend); 2]) -> Option<([u32; 2], Option<bool>)> {
    both[0].0.reverse.and(both[1].0.reverse)?;
    let [head, tail] = both.map(|(gene, end)| (oriented(gene), oriented(gene).parts(end.position)));
    let exons = [head.0.exons(head.1[0])?.1, tail.0.exons(tail.1[1])?.0];
    let [first, second] = [head, tail].map(|(gene, parts)| {
        let [before, after] = parts.map(|part| gene.transcript.coding_bases(part));
        let is_exonic = gene
            .exons(parts[0])
            .zip(gene.exons(parts[1]))
            .is_some_and(|(one, next)| one.1 == next.0);
        (before > 0 && after > 0).then_some((before % 3, is_exonic))
    });
    // Splicing decides what becomes of half an exon beside an intron.
    Some((
        exons,
        first
            .zip(second)
            .filter(|(first, second)| first.1 == second.1)
            .map(|(first, second)| first == second),
    ))
}

impl Annotation {
    pub fn new(genes: Vec<Gene>) -> Self {
        let marks_coding = genes.iter().any(|gene| gene.transcripts[0].coding.is_some());
        Self { genes: genes.into_iter().map(|gene| (gene.span, gene)).collect(), marks_coding }
    }

    pub fn overlapping(&self, place: Interval) -> impl Iterator<Item = &Gene> + Clone {
        self.genes.overlapping(place).map(|(_, gene)| gene)
    }

    /// The two genes that a junction joins, if one keeps its start and the other its end.
    fn fusion(&self, junction: &Junction) -> Option<[(&Gene, Breakend); 2]> {
        let cut = |end: Breakend| {
            self.overlapping(end.surroundings(1)).map(move |gene| {
                (gene, gene.reverse.map(|reverse| reverse == (end.side == Side::Right)), end)
            })
        };
        let mut pairs = cut(junction.ends[0])
            .flat_map(|one| cut(junction.ends[1]).map(move |other| [one, other]));
        let holds_both =
            |gene: &Gene| junction.ends.iter().all(|end| gene.span.overlaps(&end.surroundings(1)));
        let mut both = pairs.find(|[one, other]| {
            one.0.name != other.0.name
                && !holds_both(one.0)
                && !holds_both(other.0)
                && one.1.zip(other.1).is_none_or(|(left, right)| left != right)
        })?;
        both.sort_by_key(|&(_, is_upstream, _)| is_upstream != Some(true));
        Some(both.map(|(gene, _, end)| (gene, end)))
    }

    /// On the genes within a `stretch`, or else at some `breaks`.
    fn effects(&self, call: &Call, stretch: Option<Interval>, breaks: &[Interval]) -> Vec<Effect> {
        let (mut effects, event) = (Vec::<Effect>::new(), &call.allele.event);
        for &span in stretch.as_ref().map_or(breaks, std::slice::from_ref) {
            let mut genes: Vec<_> = self.overlapping(span).collect();
            genes.sort_by_key(|gene| (gene.span, &gene.name));
            for gene in genes {
                let leaves = !event.junctions().is_empty()
                    && breaks.iter().any(|end| !end.overlaps(&gene.span));
                let (change, chosen) = (Change { class: call.class, span, leaves }, oriented(gene));
                let effect = Effect {
                    gene: gene.name.clone(),
                    transcript: chosen.transcript.id.clone(),
                    consequence: chosen.consequence(change, self.marks_coding),
                    exons: chosen.exons(span),
                    in_frame: chosen.keeps_frame(change),
                };
                match effects.iter_mut().rfind(|known| stretch.is_none() && known.gene == gene.name)
                {
                    Some(known) if known.exons.is_none() => *known = effect,
                    Some(_) => {}
                    None => effects.push(effect),
                }
            }
        }
        effects
    }

    /// A deletion or a duplication touches what it spans. Any other call touches what it breaks.
    pub fn annotate(&self, call: &mut Call) {
        let event = &call.allele.event;
        let changed = match event {
            Event::RepeatChange { array, .. } => Some(*array),
            _ => event
                .dosage()
                .map(|(interval, _)| interval)
                .filter(|_| matches!(call.class, Class::Deletion | Class::Duplication)),
        };
        let places = changed.map_or_else(
            || event.ranges().map(|interval| interval.padded(1)).to_vec(),
            |interval| vec![interval],
        );
        // An inversion also turns the exons between its breaks.
        let turned = event.extent().filter(|_| call.class == Class::Inversion);
        let mut genes: Vec<_> =
            places.iter().flat_map(|&interval| self.overlapping(interval)).collect();
        genes.sort_by_key(|gene| (gene.span, &gene.name));
        genes.dedup_by_key(|gene| (gene.span, &gene.name));
        let is_hit = |gene: &Gene| {
            places.iter().chain(&turned).any(|&interval| touches(&gene.exons, interval))
        };
        let touched: Vec<_> =
            genes.into_iter().map(|gene| (gene.name.clone(), is_hit(gene))).collect();
        let fusion = event.junctions().iter().find_map(|junction| self.fusion(junction));
        let effects = self.effects(call, changed.or(turned), &places);
        if !effects.is_empty() {
            let (findings, exons) =
                (call.findings.get_or_insert_default(), fusion.and_then(fused_exons));
            (findings.effects, findings.fusion_exons, findings.fusion_in_frame) =
                (effects, exons.map(|fused| fused.0), exons.and_then(|fused| fused.1));
        }
        let fusion = fusion.map(|both| both.map(|(gene, _)| gene.name.clone()));
        call.genes = (!touched.is_empty()).then(|| Box::new(Genes { touched, fusion }));
    }
}
