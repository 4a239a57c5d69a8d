//! Given sites that describe one variant, as two callers write it.
//!
//! As rivals they would share its reads, and all but one would be 0/0. So each allele stands for its
//! duplicates' sites too, and `sv-genotype` answers all of them with the one that fits best.

use rustc_hash::FxHashMap;

use super::readings::SAME_END;
use crate::formats::variants::escaped;
use crate::genome::{Interval, Side};
use crate::model::variant::{Allele, Event, Tolerance};
use crate::workdir::records::Given;

/// An estimate of an end is off by a tenth of the variant's size, within these bounds in bases.
pub(super) const ROUGH_END: (i64, i64) = (50, 500);
/// Two exact descriptions differ in length by so many bases, or this share. An estimate differs by more.
pub(super) const SAME_LENGTH: (i64, f64) = (3, 0.02);
pub(super) const ROUGH_LENGTH: f64 = 0.25;
/// The duplicates that a record names, and the alleles after it that are compared with it.
const MOST_NAMED: usize = 20;
const MOST_COMPARED: usize = 200;

/// What is known of a site beside its alleles.
pub(super) struct Origin {
    pub file: u32,
    /// Whether ALT gives its bases.
    pub is_resolved: bool,
    /// For a breakend, whether its record lies at the lower end of the junction.
    pub is_lower_mate: Option<bool>,
}

fn is_estimate(event: &Event) -> bool {
    event.junctions().first().is_none_or(|junction| !junction.is_precise())
}

/// The sides that it joins, if those are all that it has. An inversion has both kinds.
fn sides(event: &Event) -> Option<[Side; 2]> {
    let Event::Junction(junction) = event else { return None };
    Some(junction.ends.map(|end| end.side))
}

/// The bases by which each end of another description may lie outside its own ranges.
pub(super) fn slack(event: &Event) -> i64 {
    let size =
        event.change().map(i64::abs).or(event.extent().map(|extent| extent.len())).unwrap_or(0);
    match event {
        Event::Depth { .. } => (size as f64 * ROUGH_LENGTH / 2.0) as i64,
        _ if is_estimate(event) => (size / 10).clamp(ROUGH_END.0, ROUGH_END.1),
        _ => SAME_END,
    }
}

fn are_same(one: &Event, other: &Event) -> bool {
    let share = if is_estimate(one) || is_estimate(other) { ROUGH_LENGTH } else { SAME_LENGTH.1 };
    one.is_same_variant(
        other,
        Tolerance { ends: slack(one).max(slack(other)), length: (SAME_LENGTH.0, share) },
    )
}

/// For each allele that has duplicates, those. Each allele has one site, and those of a site lie together.
fn find(alleles: &[Allele], origins: &[Origin]) -> FxHashMap<usize, Vec<usize>> {
    let place = |allele: &Allele| allele.event.ranges()[0].padded(slack(&allele.event));
    let mut places: Vec<(Interval, usize)> = alleles.iter().map(place).zip(0..).collect();
    // Depth as a site's last resort is too loose a description to compare.
    places.retain(|&(_, rank)| {
        let is_first = rank == 0 || alleles[rank - 1].sites != alleles[rank].sites;
        is_first || !matches!(alleles[rank].event, Event::Depth { .. })
    });
    places.sort_unstable();
    let mut found = FxHashMap::<_, Vec<_>>::default();
    for (rank, &(place, one)) in places.iter().enumerate() {
        let near = places[rank + 1..]
            .iter()
            .take(MOST_COMPARED)
            .take_while(|(next, _)| next.overlaps(&place));
        for &(_, other) in near {
            let (first, second) = (&alleles[one], &alleles[other]);
            let [one_origin, other_origin] =
                [first, second].map(|allele| &origins[allele.sites[0] as usize]);
            // A file that gives the sequences of two similar alleles means to tell them apart.
            let are_told_apart = one_origin.file == other_origin.file
                && one_origin.is_resolved
                && other_origin.is_resolved
                && first.event != second.event;
            if first.sites != second.sites
                && !are_told_apart
                && are_same(&first.event, &second.event)
            {
                found.entry(one).or_default().push(other);
                found.entry(other).or_default().push(one);
            }
        }
    }
    found
}

/// The sites that an allele may answer for, among those of its duplicates.
fn served(event: &Event, duplicates: &[&Allele]) -> Vec<u32> {
    // Depth says nothing of a junction, nor one junction of a whole inversion.
    let is_depth = |event: &Event| matches!(event, Event::Depth { .. });
    let serves = |other: &Event| {
        !(is_depth(event)
            || is_depth(other)
            || matches!((event, other), (Event::Junction(_), Event::Inversion(_))))
    };
    // A rough record may lie between two exact ones that are different variants.
    let exact = || duplicates.iter().filter(|other| !is_estimate(&other.event));
    let is_between = exact().zip(exact().skip(1)).any(|(one, next)| {
        sides(&one.event) == sides(&next.event) && !are_same(&one.event, &next.event)
    });
    let served = duplicates
        .iter()
        .filter(|other| serves(&other.event) && (!is_between || is_estimate(&other.event)));
    served.map(|other| other.sites[0]).collect()
}

/// Lets duplicates share their alleles, and names them in the INFO of each.
pub(super) fn link(alleles: &mut [Allele], origins: &[Origin], given: &mut [Given]) {
    let (mut named, mut shared) = (FxHashMap::<u32, Vec<u32>>::default(), Vec::new());
    for (rank, others) in find(alleles, origins) {
        let (allele, others) =
            (&alleles[rank], Vec::from_iter(others.iter().map(|&other| &alleles[other])));
        let origin = &origins[allele.sites[0] as usize];
        let is_mate = |&site: &u32| {
            let other = &origins[site as usize];
            other.file == origin.file
                && origin
                    .is_lower_mate
                    .is_some_and(|is_lower| other.is_lower_mate == Some(!is_lower))
        };
        let sites = others.iter().map(|other| other.sites[0]).filter(|site| !is_mate(site));
        named.entry(allele.sites[0]).or_default().extend(sites);
        shared.push((rank, served(&allele.event, &others)));
    }
    for (rank, sites) in shared {
        alleles[rank].sites.extend(sites);
    }
    for (site, mut others) in named.into_iter().filter(|(_, others)| !others.is_empty()) {
        others.sort_unstable();
        others.dedup();
        let name = |&other: &u32| match &given[other as usize] {
            Given { id, contig, pos, .. } if id == "." => escaped(&format!("{contig}:{pos}")),
            Given { id, .. } => escaped(id),
        };
        let names: Vec<_> = others.iter().take(MOST_NAMED).map(name).collect();
        let info = &mut given[site as usize].info;
        info.push(format!("DUPLICATES={}", names.join(",")));
        info.extend((others[0] < site).then(|| format!("DUPLICATE_OF={}", names[0])));
    }
}
