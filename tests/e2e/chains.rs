//! Random chains of cuts and joins give back their junctions.

use std::ops::Range;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::support::{Miniature, Piece, Record};

const CONTIGS: [&str; 2] = ["a", "b"];
const CONTIG_LENGTH: i64 = 20_000;
/// Cuts and shards each take a place of their own, on a grid of so many bases.
const GRID: i64 = 1200;
const MOST_LOST: i64 = 30;
/// Bases by which chance homology may move a break.
const SLIDE: i64 = 8;

/// A break after `position` bases of a contig, and the side of it that is kept.
#[derive(Clone, Copy, Debug)]
struct End {
    contig: usize,
    position: i64,
    keeps_left: bool,
}

#[derive(Clone, Debug)]
struct Stretch {
    contig: usize,
    range: Range<i64>,
    reverse: bool,
}

impl Stretch {
    fn reversed(self) -> Self {
        Self { reverse: !self.reverse, ..self }
    }

    /// Where a molecule enters it, and where it leaves.
    fn ends(&self) -> [End; 2] {
        [self.reverse, !self.reverse].map(|keeps_left| {
            let position = if keeps_left { self.range.end } else { self.range.start };
            End { contig: self.contig, position, keeps_left }
        })
    }

    fn piece(&self, genome: &Miniature) -> Piece {
        let range = self.range.start as usize..self.range.end as usize;
        let piece = if self.contig == 0 { genome.a(range) } else { genome.b(range) };
        if self.reverse { piece.reversed() } else { piece }
    }
}

#[derive(Clone, Copy, Debug)]
struct Junction {
    ends: [End; 2],
    /// The fewest and the most bases that lie between them.
    inserted: [i64; 2],
    /// Bases by which each of its numbers may be off.
    slack: i64,
}

impl Junction {
    fn new(from: End, to: End, inserted: i64) -> Self {
        Self { ends: [from, to], inserted: [inserted; 2], slack: SLIDE }
    }

    fn fits(&self, other: &Self) -> bool {
        let slack = self.slack.max(other.slack);
        let meets = |own: End, theirs: End| {
            (own.contig, own.keeps_left) == (theirs.contig, theirs.keeps_left)
                && (own.position - theirs.position).abs() <= slack
        };
        let ([from, to], [one, two]) = (self.ends, other.ends);
        self.inserted[0].max(other.inserted[0]) <= self.inserted[1].min(other.inserted[1]) + slack
            && (meets(from, one) && meets(to, two) || meets(from, two) && meets(to, one))
    }
}

/// Two stretches that follow each other in a molecule, and the shard between them.
#[derive(Debug)]
struct Join {
    from: End,
    shard: Option<Stretch>,
    to: End,
}

impl Join {
    /// The ways to report it: one junction that holds the shard's bases, or two that lead through
    /// the shard.
    fn readings(&self) -> Vec<Vec<Junction>> {
        let inserted = self.shard.as_ref().map_or(0, |piece| piece.range.end - piece.range.start);
        let through = self.shard.as_ref().map(Stretch::ends).map(|[entry, exit]| {
            vec![Junction::new(self.from, entry, 0), Junction::new(exit, self.to, 0)]
        });
        std::iter::once(vec![Junction::new(self.from, self.to, inserted)]).chain(through).collect()
    }
}

/// Cuts the contigs, and deals the inner pieces, each on a random strand, to two molecules. Also
/// gives the places that are left for shards.
fn shuffled(rng: &mut Pcg64Mcg, cuts: usize) -> ([Vec<Stretch>; 2], Vec<(usize, i64)>) {
    let grid = |contig| (1..CONTIG_LENGTH / GRID).map(move |step| (contig, step * GRID));
    let mut places: Vec<_> = grid(0).chain(grid(1)).collect();
    places.shuffle(rng);
    // Each contig is cut, so that it has a head and a tail.
    while !(0..2).all(|contig| places[..cuts].iter().any(|place| place.0 == contig)) {
        places.shuffle(rng);
    }
    let spare = places.split_off(cuts);
    places.sort_unstable();
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    for contig in 0..2 {
        let mut start = 0;
        for &(_, place) in places.iter().filter(|place| place.0 == contig) {
            let end = place + rng.random_range(-100..100);
            let stretch = Stretch { contig, range: start..end, reverse: false };
            match start {
                0 => outer.push(stretch),
                _ => inner.push(Stretch { reverse: rng.random(), ..stretch }),
            }
            start = end + rng.random_range(0..=MOST_LOST);
        }
        outer.push(Stretch { contig, range: start..CONTIG_LENGTH, reverse: true });
    }
    outer.shuffle(rng);
    inner.shuffle(rng);
    let mut molecules = [0, 1].map(|rank| vec![outer[rank].clone()]);
    inner.into_iter().for_each(|stretch| molecules[rng.random_range(0..2)].push(stretch));
    (0..2).for_each(|rank| molecules[rank].push(outer[2 + rank].clone().reversed()));
    (molecules, spare)
}

/// A genome with one rearranged haplotype, and its joins, of which none merely mends a cut.
fn chain(seed: u64, cuts: usize) -> (Miniature, Vec<Join>) {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let mends = |pair: &[Stretch]| {
        let (from, to) = (pair[0].ends()[1], pair[1].ends()[0]);
        from.contig == to.contig && (from.position - to.position).abs() <= MOST_LOST
    };
    let (molecules, mut spare) = std::iter::repeat_with(|| shuffled(rng, cuts))
        .find(|(molecules, _)| !molecules.iter().any(|molecule| molecule.windows(2).any(mends)))
        .unwrap();
    let (mut genome, mut joins) = (Miniature::new(), Vec::new());
    for molecule in molecules {
        let mut pieces = vec![molecule[0].piece(&genome)];
        for pair in molecule.windows(2) {
            let shard = spare.pop_if(|_| rng.random_bool(0.25)).map(|(contig, start)| Stretch {
                contig,
                range: start..start + rng.random_range(30..300),
                reverse: rng.random(),
            });
            pieces.extend(shard.iter().chain([&pair[1]]).map(|piece| piece.piece(&genome)));
            joins.push(Join { from: pair[0].ends()[1], shard, to: pair[1].ends()[0] });
        }
        genome.sequence(&pieces, 20);
    }
    genome.unchanged("a", 20).unchanged("b", 20);
    (genome, joins)
}

/// The junctions that a record stands for. An insertion of unknown origin has one, which joins
/// its flanks, and a single breakend has none.
fn implied(record: &Record) -> Vec<Junction> {
    let rank = |name: &str| CONTIGS.iter().position(|&known| known == name).unwrap();
    let number = |key| record.info(key).map_or(0, |value| value.parse::<i64>().unwrap());
    let (contig, start, end) = (rank(record.contig()), record.position(), number("END"));
    let at = |position, keeps_left| End { contig, position, keeps_left };
    let inserted = match record.alt() {
        bases if bases.chars().all(char::is_alphabetic) => bases.len() - 1,
        _ => record.info("SVINSSEQ").map_or(0, str::len),
    } as i64;
    match (record.info("SVTYPE").unwrap(), record.mate()) {
        ("BND", Some((name, far))) => {
            let breakend = |contig, base: i64, keeps_left: bool| End {
                contig,
                position: base - i64::from(!keeps_left),
                keeps_left,
            };
            let from = breakend(contig, start, record.alt().ends_with(['[', ']']));
            vec![Junction::new(
                from,
                breakend(rank(name), far, record.alt().contains(']')),
                inserted,
            )]
        }
        ("BND", None) => Vec::new(),
        ("DUP", _) => vec![Junction::new(at(start, false), at(end, true), inserted)],
        // It has the places of one junction, and the other lies across the lost bases.
        ("INV", _) => [true, false]
            .map(|side| Junction::new(at(start, side), at(end, side), 0))
            .map(|junction| Junction { slack: SLIDE + MOST_LOST, ..junction })
            .into(),
        _ => match source(record).filter(|_| record.info("SVTYPE") == Some("INS")) {
            Some([entry, exit]) => {
                // The bases that its source does not account for may lie at either junction.
                let rest = number("SVLEN") + end - start - (exit.position - entry.position).abs();
                [(at(start, true), entry), (exit, at(end, false))]
                    .map(|(from, to)| Junction {
                        inserted: [0, rest],
                        ..Junction::new(from, to, 0)
                    })
                    .into()
            }
            None => vec![Junction::new(at(start, true), at(end, false), inserted)],
        },
    }
}

/// Where an insertion enters its source, and where it leaves.
fn source(record: &Record) -> Option<[End; 2]> {
    let text = record.info("SOURCE")?;
    let mut fields = text.split([':', '-']);
    let contig = usize::from(fields.next()? == CONTIGS[1]);
    let (first, last): (i64, i64) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    Some(Stretch { contig, range: first - 1..last, reverse: text.ends_with('-') }.ends())
}

/// The joins of a chain that its passing records lack, and the records that fit no join.
fn errors(seed: u64, cuts: usize) -> Vec<String> {
    let (mut genome, joins) = chain(seed, cuts);
    let calls = genome.call();
    let called: Vec<_> = calls.passing().flat_map(implied).collect();
    let real: Vec<_> = joins.iter().flat_map(Join::readings).flatten().collect();
    let all_among = |some: &[Junction], all: &[Junction]| {
        !some.is_empty() && some.iter().all(|reading| all.iter().any(|other| reading.fits(other)))
    };
    let missed = joins
        .iter()
        .filter(|join| !join.readings().iter().any(|reading| all_among(reading, &called)));
    let wrong = calls.passing().filter(|call| !all_among(&implied(call), &real));
    (missed.map(|join| format!("missed {join:?}")))
        .chain(wrong.map(|call| format!("false {}", call.0)))
        .map(|error| format!("seed {seed}, {cuts} cuts: {error}"))
        .collect()
}

#[test]
fn random_chains_give_back_their_junctions_and_no_others() {
    let errors: Vec<_> = (2..=20).flat_map(|cuts| errors(cuts as u64, cuts)).collect();
    assert!(errors.is_empty(), "{}", errors.join("\n"));
}

#[test]
fn the_records_of_a_reciprocal_translocation_that_loses_bases_are_one_event() {
    let mut genome = Miniature::new();
    let first = [genome.a(0..9000), genome.b(12_011..20_000)];
    let second = [genome.b(0..12_000), genome.a(9007..20_000)];
    genome.sequence(&first, 15).sequence(&second, 15);
    let calls = genome.unchanged("a", 15).unchanged("b", 15).call();
    let events: Vec<_> = calls
        .passing()
        .map(|call| ["SVTYPE", "EVENTTYPE", "EVENT"].map(|key| call.info(key)))
        .collect();
    let id = events[0][2].expect("the first record has no EVENT");
    assert_eq!(events, [["BND", "reciprocal_translocation", id].map(Some); 4]);
}
