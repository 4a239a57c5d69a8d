//! Grouping rival alleles into loci.

use anyhow::Result;
use rayon::prelude::*;

use crate::genome::tandem::{LONGEST_ARRAY, array_around, array_holding, long_units_around};
use crate::genome::{Interval, Reference, Side};
use crate::model::partition::Partition;
use crate::model::variant::{Allele, Event, Junction, Locus, SMALLEST};
use crate::workdir::records::{Fates, Subject};

/// An allele of at most this extent, in bases, is a rival of any such that it touches.
pub(super) const LOCAL: i64 = 1000;
/// Bases within which two local alleles touch.
const TOUCHING: i64 = 25;
/// Longer alleles are rivals if both their ends lie within so many bases.
const SAME_END: i64 = 150;
/// The alleles of one locus, guessed lengths apart. The least supported go first.
const MOST_ALLELES: usize = 12;
const MOST_GUESSES: usize = 16;
/// The most alleles of a locus that only a catalogue proposed.
const MOST_KNOWN: usize = 20;
/// An allele belongs to an array of long units if it changes whole ones, to one part in so many.
const UNIT_SLACK: i64 = 8;

struct Member {
    allele: Allele,
    ranges: [Interval; 2],
    /// Its extent together with its array, if it is local.
    footprint: Option<Interval>,
    array: Option<Interval>,
    /// Whether it is a junction whose ends no fragment spans on the reference.
    is_long: bool,
}

/// The tandem repeats that an allele of up to `longest` bases touches, or the one that holds it.
pub(super) fn array_of(
    event: &Event,
    reference: &Reference,
    longest: i64,
) -> Result<Option<Interval>> {
    let is_colinear =
        event.junctions().first().is_some_and(|junction| junction.colinear().is_some());
    let found = match event.extent() {
        Some(extent) if extent.len() <= longest => match array_around(reference, extent)? {
            Some(array) if array.len() > LOCAL => array_holding(reference, array)?.or(Some(array)),
            found => found,
        },
        Some(extent) if extent.len() <= LONGEST_ARRAY && is_colinear => {
            array_holding(reference, extent)?
        }
        _ => None,
    };
    let long = event.extent().zip(event.change()).filter(|(extent, change)| {
        is_colinear && extent.len() <= LONGEST_ARRAY && change.abs() >= 5 * SMALLEST
    });
    match long.filter(|(extent, _)| found.is_none_or(|array| array.len() < extent.len())) {
        Some((extent, change)) => {
            let is_rough = event.junctions().iter().any(|junction| !junction.is_precise());
            let is_whole = |period: i64| {
                let rest = change.abs() % period;
                2 * change.abs() > period
                    && (is_rough || UNIT_SLACK * rest.min(period - rest) <= period)
            };
            let array =
                long_units_around(reference, extent)?.filter(|array| is_whole(array.period));
            Ok(array.map(|array| array.interval).or(found))
        }
        None => Ok(found),
    }
}

impl Member {
    /// `last` is the extent of the last guess and its array, which the other guesses at its length share.
    fn new(
        allele: Allele,
        last: &mut Option<[Option<Interval>; 2]>,
        reference: &Reference,
        max_insert: i64,
    ) -> Result<Self> {
        // The two junctions of an inversion are no rivals, unless a fragment can cross both.
        let is_half = matches!(&allele.event, Event::Junction(junction) if junction.is_inverting());
        let longest = if is_half { max_insert.min(LOCAL) } else { LOCAL };
        let is_open = matches!(allele.event, Event::OpenInsertion { .. });
        let array = match *last {
            Some([extent, array]) if is_open && extent == allele.event.extent() => array,
            _ => array_of(&allele.event, reference, longest)?,
        };
        *last = is_open.then(|| [allele.event.extent(), array]);
        let extent =
            allele.event.extent().filter(|interval| interval.len() <= longest || array.is_some());
        let footprint =
            extent.map(|extent| array.map_or(extent, |array| array.hull(&extent)).padded(TOUCHING));
        let is_long = matches!(&allele.event, Event::Junction(junction)
            if junction.span().is_none_or(|span| span.len() > max_insert));
        Ok(Self { ranges: allele.event.ranges(), allele, footprint, array, is_long })
    }

    /// Holds the lower end, and overlaps the reach of any rival.
    fn extent(&self) -> Interval {
        let end = self.ranges[0].padded(SAME_END);
        self.footprint.map_or(end, |footprint| footprint.hull(&end))
    }

    /// The sides that its first junction joins.
    fn sides(&self) -> Option<[Side; 2]> {
        self.allele.event.junctions().first().map(|junction| junction.ends.map(|end| end.side))
    }

    /// Whether the graph must decide between it and a long junction. An open insertion may be a cut with a
    /// junction at each side, and a long deletion or duplication may skip pieces that are joined elsewhere
    /// the other way round.
    fn may_lie_beside(&self, long: &Self) -> bool {
        let is_turned =
            |member: &Self| member.allele.event.junctions().iter().any(Junction::is_inverting);
        let is_open = matches!(self.allele.event, Event::OpenInsertion { .. });
        long.is_long && long.array.is_none() && (is_open || is_turned(self) && !is_turned(long))
    }

    fn is_rival(&self, other: &Self) -> bool {
        let kind = |member: &Self| match member.allele.event {
            Event::RepeatChange { .. } => 1,
            Event::Depth { .. } => 2,
            _ => 0,
        };
        let meets =
            |end: usize| self.ranges[end].padded(SAME_END).overlaps(&other.ranges[end].padded(1));
        kind(self) == kind(other)
            && !(self.may_lie_beside(other) || other.may_lie_beside(self))
            && match self.footprint.zip(other.footprint) {
                Some((interval, theirs)) => interval.overlaps(&theirs),
                None => kind(self) == 0 && self.sides() == other.sides() && meets(0) && meets(1),
            }
    }
}

pub(super) fn loci(
    alleles: Vec<Allele>,
    reference: &Reference,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<Locus>> {
    let mut members = alleles
        .into_par_iter()
        .map_init(|| None, |last, allele| Member::new(allele, last, reference, max_insert))
        .collect::<Result<Vec<_>>>()?;
    members.sort_by_key(Member::extent);
    let mut partition = Partition::new(members.len());
    for (rank, member) in members.iter().enumerate() {
        let extent = member.extent();
        for other in
            (rank + 1..members.len()).take_while(|&other| members[other].extent().overlaps(&extent))
        {
            if member.is_rival(&members[other]) {
                partition.join(rank, other);
            }
        }
    }
    Ok(partition
        .groups(members)
        .into_iter()
        .flat_map(|group| loci_of_group(group, fates))
        .collect())
}

/// How many alleles of its sort a locus takes.
fn room(allele: &Allele) -> usize {
    match allele.known {
        _ if allele.event.is_guess() => MOST_GUESSES,
        Some(_) if allele.support.total() == 0 => MOST_KNOWN,
        _ => MOST_ALLELES,
    }
}

fn loci_of_group(group: Vec<Member>, fates: &mut Fates) -> Vec<Locus> {
    let array =
        group.iter().filter_map(|member| member.array).reduce(|hull, array| hull.hull(&array));
    let mut members: Vec<_> = group.into_iter().map(|member| member.allele).collect();
    members.sort_by_key(|allele| std::cmp::Reverse(allele.support.total()));
    let mut alleles: Vec<Allele> = Vec::new();
    let is_given = members.first().is_some_and(|allele| !allele.sites.is_empty());
    for allele in members {
        let rivals = alleles.iter().filter(|kept| room(kept) == room(&allele)).count();
        match alleles.iter_mut().find(|kept| kept.event == allele.event) {
            Some(kept) => {
                kept.sites.extend(allele.sites);
                kept.source = kept.source.or(allele.source);
            }
            None if is_given || rivals < room(&allele) => alleles.push(allele),
            None if allele.is_small() || allele.event.is_guess() => {}
            None => {
                let reason =
                    format!("its locus has room only for the {rivals} best supported alleles");
                fates.push(Subject::of_allele(&allele).dropped("crowded-locus", reason));
            }
        }
    }
    if is_given {
        return alleles
            .chunks(MOST_ALLELES)
            .map(|alleles| Locus::new(alleles.to_vec(), array))
            .collect();
    }
    let is_worth_scoring = alleles.iter().any(|allele| !allele.is_small());
    let best = alleles.first().filter(|_| !is_worth_scoring).map(Subject::of_allele);
    fates.extend(best.map(|best| {
        best.dropped("small", format!("no allele here changes {SMALLEST} bases or more"))
    }));
    Vec::from_iter(is_worth_scoring.then_some(Locus::new(alleles, array)))
}
