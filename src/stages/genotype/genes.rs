//! The genes that each call touches.

use crate::formats::text::Gene;
use crate::genome::{Breakend, Interval, IntervalIndex, Side, touches};
use crate::workdir::records::{Call, Class, Event, Genes, Junction};

/// Genes, searchable by place.
pub(super) struct Annotation(IntervalIndex<Gene>);

impl Annotation {
    pub fn new(genes: Vec<Gene>) -> Self {
        Self(genes.into_iter().map(|gene| (gene.span, gene)).collect())
    }

    fn overlapping(&self, place: Interval) -> impl Iterator<Item = &Gene> + Clone {
        self.0.overlapping(place).map(|(_, gene)| gene)
    }

    /// The two genes that a junction joins, if one keeps its start and the other its end.
    fn fusion(&self, junction: &Junction) -> Option<[String; 2]> {
        let cut = |end: Breakend| {
            self.overlapping(end.surroundings(1)).map(move |own| {
                (own, own.reverse.map(|reverse| reverse == (end.side == Side::Right)))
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
                && one.1.zip(other.1).is_none_or(|own| own.0 != own.1)
        })?;
        both.sort_by_key(|own| own.1 != Some(true));
        Some(both.map(|own| own.0.name.clone()))
    }

    /// A deletion or a duplication touches what it spans. Any other call touches what it breaks.
    pub fn annotate(&self, call: &mut Call) {
        let event = &call.allele.event;
        let changed = match event {
            Event::RepeatChange { array, .. } => Some(*array),
            _ => event
                .dosage()
                .map(|own| own.0)
                .filter(|_| matches!(call.class, Class::Deletion | Class::Duplication)),
        };
        let places = changed
            .map_or_else(|| event.ranges().map(|own| own.padded(1)).to_vec(), |own| vec![own]);
        // An inversion also turns the exons between its breaks.
        let turned = event.extent().filter(|_| call.class == Class::Inversion);
        let mut genes: Vec<_> = places.iter().flat_map(|&own| self.overlapping(own)).collect();
        genes.sort_by_key(|own| (own.span, &own.name));
        genes.dedup_by_key(|own| (own.span, &own.name));
        let is_hit =
            |gene: &Gene| places.iter().chain(&turned).any(|&own| touches(&gene.exons, own));
        let touched: Vec<_> =
            genes.into_iter().map(|own| (own.name.clone(), is_hit(own))).collect();
        let fusion = event.junctions().iter().find_map(|own| self.fusion(own));
        call.genes = (!touched.is_empty()).then(|| Box::new(Genes { touched, fusion }));
    }
}
