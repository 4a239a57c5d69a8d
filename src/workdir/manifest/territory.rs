//! The shards of a run, and the table that lists them.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;

use crate::formats::text::split_rows;
use crate::genome::{ContigId, Dictionary, Interval};

/// Work within a shard is done in tiles, which end at multiples of this many bases. Shards are cut
/// only there, so the tiles are the same for any sharding.
pub(crate) const TILE: i64 = 1 << 19;

/// The body of `plan.tsv`: one row for each interval of each shard.
pub(crate) fn format_plan(shards: &[Vec<Interval>], contigs: &Dictionary) -> String {
    let mut text = String::from("#shard\tcontig\tstart\tend\n");
    for (intervals, number) in shards.iter().zip(1..) {
        for &Interval { contig, start, end } in intervals {
            let _ = writeln!(text, "{number}\t{}\t{start}\t{end}", contigs.name(contig));
        }
    }
    text
}

/// Reads what [`format_plan`] wrote. Shards must follow the reference, and be cut between tiles.
pub(super) fn parse_plan(
    text: &str,
    path: &Path,
    contigs: &Dictionary,
) -> Result<Vec<Vec<Interval>>> {
    let mut shards: Vec<Vec<Interval>> = Vec::new();
    let mut previous = None::<Interval>;
    for row in split_rows(text, path).iter().skip_while(|row| row.is_header()) {
        let fault = |cause: &str| row.error(format!("{cause}; run sv-plan again"));
        let number: usize = row.parse(0, "shard number")?;
        let name = row.field(1, "contig")?;
        let contig = contigs.id(name).ok_or_else(|| fault(&contigs.explain_missing(name)))?;
        let interval = Interval::new(contig, row.position(2, "start")?, row.position(3, "end")?);
        if interval.len() == 0 || interval.end > contigs.length(contig) {
            return Err(fault("the interval is empty, or reaches past its contig"));
        }
        if let Some(previous) = previous.replace(interval) {
            let (end, start) = ((previous.contig, previous.end), (contig, interval.start));
            if end > start || (end == start && interval.start % TILE != 0) {
                let rule =
                    format!("rows must follow the reference, and meet at multiples of {TILE}");
                return Err(fault(&rule));
            }
        }
        match shards.len() {
            count if number == count + 1 => shards.push(vec![interval]),
            count if number == count && count > 0 => shards[count - 1].push(interval),
            _ => return Err(fault("shards must be numbered in order, from 1")),
        }
    }
    anyhow::ensure!(!shards.is_empty(), "{} lists no shard; run sv-plan again", path.display());
    Ok(shards)
}

/// An interval, cut at the multiples of [`TILE`].
pub(crate) fn tiles_of(interval: Interval) -> impl Iterator<Item = Interval> {
    interval.pieces(TILE)
}

/// How many of some sorted, disjoint intervals end at or before a place.
fn count_before(intervals: &[Interval], contig: ContigId, position: i64) -> usize {
    intervals.partition_point(|interval| (interval.contig, interval.end) <= (contig, position))
}

/// Whether one of some sorted, disjoint intervals holds a place.
pub(super) fn covers(intervals: &[Interval], contig: ContigId, position: i64) -> bool {
    let next = intervals.get(count_before(intervals, contig, position));
    next.is_some_and(|interval| interval.contains(contig, position))
}

/// The rank of the one nearest to a place, among at least one sorted, disjoint interval.
pub(super) fn nearest(intervals: &[Interval], contig: ContigId, position: i64) -> usize {
    let next = count_before(intervals, contig, position);
    let distance = |rank: usize| {
        let Interval { contig: its_contig, start, end } = intervals[rank];
        if its_contig == contig {
            (start - position).max(position + 1 - end).max(0)
        } else {
            i64::MAX
        }
    };
    let (before, after) = (next.saturating_sub(1), next.min(intervals.len() - 1));
    if distance(after) < distance(before) { after } else { before }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contigs() -> Dictionary {
        Dictionary::new([("a".into(), 3 * TILE), ("b:1".into(), 50)]).unwrap()
    }

    #[test]
    fn a_plan_is_read_back() {
        let shards = vec![
            vec![Interval::new(0, 5, TILE)],
            vec![Interval::new(0, TILE, TILE + 9), Interval::new(1, 0, 50)],
        ];
        let text = format_plan(&shards, &contigs());
        assert_eq!(parse_plan(&text, Path::new("plan"), &contigs()).unwrap(), shards);
    }

    #[test]
    fn plans_that_would_change_the_calls_are_refused() {
        for text in
            ["", "2 a 0 9", "0 a 0 9", "1 a 0 9\n2 a 5 20", "1 a 0 9\n2 a 9 20", "1 b:1 0 51"]
        {
            assert!(parse_plan(text, Path::new("plan"), &contigs()).is_err(), "{text}");
        }
    }

    #[test]
    fn tiles_end_at_multiples() {
        let tiles: Vec<_> = tiles_of(Interval::new(0, 7, 2 * TILE)).collect();
        assert_eq!(tiles, [Interval::new(0, 7, TILE), Interval::new(0, TILE, 2 * TILE)]);
    }

    #[test]
    fn every_place_has_a_nearest_interval() {
        let intervals =
            [Interval::new(1, 10, 20), Interval::new(1, 40, 50), Interval::new(2, 9, 10)];
        let places = [(0, 99), (1, -5), (1, 25), (1, 35), (1, 999), (2, 0), (3, 0)];
        assert_eq!(
            places.map(|(contig, at)| nearest(&intervals, contig, at)),
            [0, 0, 0, 1, 1, 2, 2]
        );
        assert_eq!([9, 10, 19, 20].map(|at| covers(&intervals, 1, at)), [false, true, true, false]);
    }
}
