//! What the stages take for granted of a record, and a user's table must therefore hold.

use anyhow::{Result, ensure};

use super::candidates::WIDEST_SPREAD;
use crate::genome::Side;
use crate::model::scored::Scored;
use crate::model::variant::{
    Allele, BreakpointPosterior, Candidate, Event, Junction, Locus, Proposal, Support,
};
use crate::workdir::records::{Assigned, Call, Loci};

/// Bases. No contig is longer.
const LONGEST: i64 = 1 << 32;
/// No counts of reads are higher, and a few such still add up within 32 bits.
const MOST_READS: u32 = 1 << 24;
/// The copies that a sample may have of a place.
const HIGHEST_PLOIDY: u8 = 32;

fn is_spread((low, high): (i64, i64), widest: i64) -> bool {
    (-widest..=0).contains(&low) && (0..=widest).contains(&high)
}

fn junction(junction: &Junction) -> Result<()> {
    ensure!(junction.ends.is_sorted(), "give a junction's lower end first");
    ensure!((0..=WIDEST_SPREAD).contains(&junction.homology), "the homology is out of range");
    let mut spreads = junction.spread.into_iter().flatten();
    ensure!(
        spreads.all(|spread| is_spread(spread, WIDEST_SPREAD)),
        "a spread must go from at most 0 to at least 0"
    );
    Ok(())
}

fn support(Support { pairs, splits, assembled }: Support) -> Result<()> {
    ensure!(pairs.max(splits).max(assembled) <= MOST_READS, "a count of reads is out of range");
    Ok(())
}

pub(super) fn candidate(candidate: &Candidate) -> Result<()> {
    if let Proposal::Junction(proposed) | Proposal::Copy(proposed, _) = &candidate.proposal {
        junction(proposed)?;
    }
    support(candidate.support)
}

fn allele(allele: &Allele, given: usize) -> Result<()> {
    allele.event.junctions().iter().try_for_each(junction)?;
    let is_sound = match &allele.event {
        Event::Inversion(junctions) => {
            junctions.iter().all(Junction::is_inverting)
                && junctions[0].ends[0].contig == junctions[1].ends[0].contig
                && junctions.each_ref().map(|junction| junction.ends[0].side)
                    == [Side::Left, Side::Right]
        }
        Event::OpenInsertion { ends: [left, right], length } => {
            left.end.is_near(right.end, WIDEST_SPREAD)
                && [left.end.side, right.end.side] == [Side::Left, Side::Right]
                && length.bases().is_none_or(|bases| (0..LONGEST).contains(&bases))
        }
        &Event::RepeatChange { array, change } => {
            array.len() > 0 && (-LONGEST..LONGEST).contains(&change)
        }
        Event::Depth { interval, .. } => interval.len() > 0,
        Event::Junction(_) | Event::SingleBreakend(_) => true,
    };
    ensure!(is_sound, "the ends, sides or length of the variant do not fit its kind");
    ensure!(
        allele.sites.iter().all(|&site| (site as usize) < given),
        "sites names a row that is not given"
    );
    support(allele.support)
}

pub(super) fn locus(locus: &Locus, given: usize) -> Result<()> {
    ensure!(!locus.alleles.is_empty(), "a locus needs a variant");
    locus.alleles.iter().chain(&locus.length_alleles).try_for_each(|rival| allele(rival, given))?;
    let is_repeat = |allele: &Allele| matches!(allele.event, Event::RepeatChange { .. });
    let kind = |allele: &Allele| (is_repeat(allele), matches!(allele.event, Event::Depth { .. }));
    ensure!(
        locus.alleles.iter().all(|allele| kind(allele) == kind(&locus.alleles[0])),
        "junctions, repeat changes and depth segments cannot share a locus"
    );
    ensure!(
        locus.length_alleles.is_empty()
            || locus.array.is_some()
                && locus.length_alleles.iter().all(is_repeat)
                && kind(&locus.alleles[0]) == (false, false),
        "repeat_lengths needs an array and junctions, and holds only repeat changes"
    );
    ensure!(
        locus.alleles.iter().all(|allele| allele.sites.is_empty() == (given == 0)),
        "beside given rows, each allele needs its sites"
    );
    Ok(())
}

fn breakpoint_posterior(breakpoint_posterior: &BreakpointPosterior) -> Result<()> {
    let is_near = breakpoint_posterior
        .floor
        .iter()
        .chain([&breakpoint_posterior.first_sum])
        .all(|bases| (-2 * LONGEST..2 * LONGEST).contains(bases));
    ensure!(
        is_near
            && (1..=WIDEST_SPREAD).contains(&breakpoint_posterior.step)
            && !breakpoint_posterior.log_likelihood.is_empty(),
        "breakpoints is out of range"
    );
    Ok(())
}

/// `rank` is the locus that must come next in its file.
pub(super) fn scored(scored: &Scored, rank: Option<&usize>, loci: &[Locus]) -> Result<()> {
    let Some(&rank) = rank.filter(|&&rank| rank == scored.locus as usize) else {
        anyhow::bail!("give a row for each locus of this shard, in their order, and for no other");
    };
    ensure!(
        scored.fits_locus(rank, &loci[rank]),
        "locus {rank} needs {} effective lengths, as many fits for each count, and repeat_lengths if the locus has them",
        loci[rank].alleles.len() + 1
    );
    for part in [scored].into_iter().chain(scored.by_length.as_deref()) {
        let depth = part
            .inner_counts()
            .flat_map(|depth| depth.expected.iter().chain([&depth.observed, &depth.dispersion]));
        let density = part.density.iter().flat_map(|(density, dispersion)| [density, dispersion]);
        let mut amounts = part.effective_lengths.iter().chain(depth).chain(density);
        ensure!(
            amounts.all(|amount| (0.0..f32::INFINITY).contains(amount)),
            "a length, a density or a depth is negative or infinite"
        );
        ensure!(
            part.counts.iter().map(|&count| u64::from(count)).sum::<u64>() <= MOST_READS.into(),
            "the counts are out of range"
        );
        part.breakpoints.iter().try_for_each(|breakpoints| breakpoint_posterior(&breakpoints.1))?;
    }
    ensure!(
        scored
            .ends
            .iter()
            .flat_map(|ends| ends.as_flattened())
            .all(|end| (-LONGEST..LONGEST).contains(end)),
        "ends is out of range"
    );
    Ok(())
}

pub(super) fn assigned(assigned: &Assigned, loci: usize) -> Result<()> {
    let mut named =
        assigned.copies.iter().map(|copy| copy.0).chain(assigned.taken_by).chain([assigned.locus]);
    ensure!(named.all(|rank| (rank as usize) < loci), "there are only {loci} loci, counted from 0");
    ensure!(
        assigned.shared.is_sorted_by_key(|share| (share.sample, share.fragment)),
        "sort shared by sample and fragment"
    );
    Ok(())
}

pub(super) fn call(call: &Call, Loci { loci, given }: &Loci, samples: usize) -> Result<()> {
    allele(&call.allele, given.len())?;
    call.breakpoint_posterior.iter().try_for_each(breakpoint_posterior)?;
    ensure!(
        (call.locus as usize) < loci.len(),
        "there are only {} loci, counted from 0",
        loci.len()
    );
    ensure!(
        given.is_empty() || !call.allele.sites.is_empty(),
        "with --sites, each call needs the sites of its allele"
    );
    ensure!(
        !call.id.contains(char::is_whitespace) || !given.is_empty(),
        "an ID cannot hold a space"
    );
    ensure!((0.0..f32::INFINITY).contains(&call.quality), "the quality must be a number from 0 up");
    let copies = call.segment.iter().map(|segment| segment.copies.len());
    ensure!(
        copies.chain([call.samples.len()]).all(|count| count == samples),
        "give each call all {samples} samples"
    );
    let mut spreads = call.segment.iter().flat_map(|segment| segment.spread);
    let mut changes = call.change_range.iter().flat_map(|range| [Some(range.0), range.1]).flatten();
    ensure!(
        spreads.all(|spread| is_spread(spread, LONGEST))
            && changes.all(|change| (-LONGEST..LONGEST).contains(&change)),
        "a spread or the range of a length is out of range"
    );
    for sample in &call.samples {
        ensure!(
            sample.ploidy <= HIGHEST_PLOIDY && sample.copies.unwrap_or(0) <= sample.ploidy,
            "give at most as many copies as the ploidy, which is at most {HIGHEST_PLOIDY}"
        );
        ensure!(
            [0, usize::from(sample.ploidy) + 1].contains(&sample.phreds.len()),
            "give a likelihood for each number of copies, or none"
        );
        ensure!(
            sample.fragments.iter().all(|&count| count <= MOST_READS),
            "a count of fragments is out of range"
        );
    }
    Ok(())
}
