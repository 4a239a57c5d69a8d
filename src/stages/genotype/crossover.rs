//! Deletions and duplications that two copies of a repeat make by crossing over.
//!
//! Depth cannot place an end inside a repeat, and errs by up to its length at each. But both ends lie
//! at the same base of the two copies, so the variant is as long as the copies are apart.

use anyhow::Result;

use crate::genome::align::{KmerIndex, kmers};
use crate::genome::{Interval, Reference};

/// The bases that are searched on each side of an end.
const SEARCH: i64 = 4000;
/// The k-mers that two copies share, and their length. A shorter repeat would not hide the junction.
const SHARED: (usize, usize) = (400, 16);
/// Bases by which depth may put an end outside its interval, as reads beside a repeat are ambiguous too.
const SLACK: i64 = 500;

/// The left-aligned variant between the two copies in which a segment ends, and where its start
/// may lie. `spread` has the offsets of each end's interval.
pub(super) fn between_repeats(
    segment: Interval,
    spread: [(i64, i64); 2],
    reference: &Reference,
) -> Result<Option<(Interval, (i64, i64))>> {
    let inward = SEARCH.min(segment.len() / 2);
    let lower =
        Interval { start: (segment.start - SEARCH).max(0), end: segment.start + inward, ..segment };
    let upper = Interval { start: segment.end - inward, end: segment.end + SEARCH, ..segment };
    let (first, second) = (reference.fetch(lower)?, reference.fetch(upper)?);
    let index = KmerIndex::of(&second, SHARED.1);
    // For each shared k-mer, the distance between its copies and the position of the first.
    let mut hits = Vec::new();
    for (at, kmer) in kmers(&first, SHARED.1).map(|(at, kmer)| (lower.start + at as i64, kmer)) {
        let mut found = index.get(kmer);
        hits.extend(
            found
                .next()
                .filter(|_| found.next().is_none())
                .map(|there| (upper.start + i64::from(there) - at, at)),
        );
    }
    hits.sort_unstable();
    let best = hits
        .chunk_by(|one, next| one.0 == next.0 && next.1 - one.1 <= SLACK)
        .max_by_key(|same| same.len());
    let Some(&[(length, from), .., (_, last)]) = best.filter(|same| same.len() >= SHARED.0) else {
        return Ok(None);
    };
    let (to, estimates) = (last + SHARED.1 as i64, [segment.start, segment.end - length]);
    let reaches =
        |(at, (low, high)): (&i64, (i64, i64))| from - SLACK <= at + high && at + low <= to + SLACK;
    if !estimates.iter().zip(spread).all(reaches) {
        return Ok(None);
    }
    let agrees = |&at: &i64| {
        first[(at - lower.start) as usize]
            .eq_ignore_ascii_case(&second[(at + length - upper.start) as usize])
    };
    let likeliest = estimates[0].midpoint(estimates[1]).clamp(from, to);
    let start = likeliest - (from..likeliest).rev().take_while(agrees).count() as i64;
    Ok(Some((Interval { start, end: start + length, ..segment }, (from - start, to - start))))
}
