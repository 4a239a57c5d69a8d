//! Deletions between two families of repeats, whose reads fit too many junctions to enumerate.
//!
//! The simulator's families have at most three copies, so the reads are made and aligned here.

use std::fmt::Write;
use std::ops::Range;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::support::{Record, Sandbox, Vcf, words};

/// The contig is a row of cells. Each has unique sequence, a copy of the first family, unique
/// sequence and a copy of the second, all of this length.
const BLOCK: usize = 1000;
const CELL: usize = 4 * BLOCK;
const READ: usize = 100;
/// Of each of the two haplotypes.
const DEPTH: usize = 15;
/// The share of bases in which a copy differs from its family's consensus.
const DIVERGENCE: f64 = 0.01;
/// A shorter part of a read is not aligned.
const SHORTEST_PART: usize = 25;
/// A place with more mismatches is not listed.
const MOST_EDITS: usize = 2;
const DELETIONS: usize = 6;
/// Bases by which a call may miss a breakpoint.
const SLACK: i64 = 100;

fn random_bases(rng: &mut Pcg64Mcg, length: usize) -> Vec<u8> {
    (0..length).map(|_| b"ACGT"[rng.random_range(0..4)]).collect()
}

/// A stretch of a read on the reference.
struct Part {
    cigar: String,
    /// The mismatches and the start of each place that it fits, the chosen one first.
    places: Vec<(usize, usize)>,
}

impl Part {
    fn start(&self) -> usize {
        self.places[0].1
    }

    /// About as BWA gives it.
    fn mapq(&self) -> usize {
        let lead = |next: &(usize, usize)| next.0.saturating_sub(self.places[0].0);
        self.places.get(1).map_or(60, |next| (20 * lead(next)).min(60))
    }
}

struct Families {
    rng: Pcg64Mcg,
    copies: usize,
    contig: Vec<u8>,
    /// Sorted, and all on one haplotype.
    deletions: Vec<Range<usize>>,
}

impl Families {
    /// Some cells lose the bases from inside its first repeat to inside its second.
    fn new(copies: usize) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(copies as u64);
        let families = [(); 2].map(|()| random_bases(&mut rng, BLOCK));
        let mut contig = Vec::new();
        for consensus in families.iter().cycle().take(2 * copies) {
            contig.extend(random_bases(&mut rng, BLOCK));
            contig.extend(consensus.iter().map(|&base| match rng.random_bool(DIVERGENCE) {
                true if base == b'A' => b'C',
                true => b'A',
                false => base,
            }));
        }
        contig.extend(random_bases(&mut rng, 5 * CELL));
        let deletion = |cell: usize| {
            let [start, end] =
                [1, 3].map(|block| cell * CELL + block * BLOCK + rng.random_range(350..650));
            start..end
        };
        let deletions = (1..copies).step_by(3).take(DELETIONS).map(deletion).collect();
        Self { rng, copies, contig, deletions }
    }

    /// Aligns `range` of a read, which came from `origin`, there and in every other cell.
    fn part(&mut self, read: &[u8], range: Range<usize>, origin: usize) -> Part {
        let place = |start: usize| {
            let bases = read[range.clone()].iter().zip(&self.contig[start..]);
            (bases.filter(|(own, other)| own != other).take(MOST_EDITS + 1).count(), start)
        };
        let others = (0..self.copies).map(|cell| cell * CELL + origin % CELL);
        let mut places: Vec<_> =
            others.filter(|&start| start != origin).chain([origin]).map(place).collect();
        places.retain(|place| place.0 <= MOST_EDITS);
        places.shuffle(&mut self.rng);
        places.sort_by_key(|place| place.0);
        let steps = [(range.start, 'S'), (range.len(), 'M'), (READ - range.end, 'S')];
        let steps = steps.iter().filter(|step| step.0 > 0);
        Part { cigar: steps.map(|(length, step)| format!("{length}{step}")).collect(), places }
    }

    /// A read's bases and its parts, the longest first, from the position of each base.
    fn read(&mut self, origins: &[usize]) -> (Vec<u8>, Vec<Part>) {
        let bases: Vec<_> = origins.iter().map(|&at| self.contig[at]).collect();
        let cut = (1..READ).find(|&at| origins[at] != origins[at - 1] + 1).unwrap_or(READ);
        let mut ranges = vec![0..cut, cut..READ];
        ranges.retain(|range| range.len() >= SHORTEST_PART);
        ranges.sort_by_key(|range| READ - range.len());
        let parts =
            ranges.into_iter().map(|range| self.part(&bases, range.clone(), origins[range.start]));
        let parts = parts.collect();
        (bases, parts)
    }

    /// The two records of a fragment, each with its position.
    fn pair(&mut self, name: usize, origins: &[usize]) -> [(usize, String); 2] {
        let mut reads = [&origins[..READ], &origins[origins.len() - READ..]]
            .map(|origins_of_read| self.read(origins_of_read));
        // As an aligner does, choose the best places that make an ordinary pair, if any do.
        let [firsts, seconds] = reads.each_ref().map(|read| &read.1[0].places);
        let pairs = (0..firsts.len()).flat_map(|one| (0..seconds.len()).map(move |two| [one, two]));
        let proper = pairs
            .filter(|&[one, two]| (firsts[one].1..firsts[one].1 + 500).contains(&seconds[two].1))
            .map(|[one, two]| (firsts[one].0 + seconds[two].0, [one, two]));
        let mut proper: Vec<_> = proper.collect();
        proper.sort_unstable();
        let mut paired = 0;
        if let Some(&(edits, ranks)) = proper.first() {
            paired = proper.get(1).map_or(40, |next| (20 * (next.0 - edits)).min(40));
            (0..2).for_each(|read| reads[read].1[0].places[..=ranks[read]].rotate_right(1));
        }
        [0, 1].map(|read| {
            let ((bases, parts), mate) = (&reads[read], &reads[1 - read].1[0]);
            let (own, strand) = (&parts[0], ['+', '-'][read]);
            let mut line = format!(
                "r{name}\t{}\tc\t{}\t{}\t{}\t=\t{}\t0\t{}\t{}\tNM:i:{}",
                [97, 145][read] + 2 * usize::from(!proper.is_empty()),
                own.start() + 1,
                own.mapq().max(paired),
                own.cigar,
                mate.start() + 1,
                String::from_utf8_lossy(bases),
                "I".repeat(READ),
                own.places[0].0
            );
            if let Some(part) = parts.get(1) {
                let (position, mapq) = (part.start() + 1, part.mapq());
                write!(line, "\tSA:Z:c,{position},{strand},{},{mapq},0;", part.cigar).unwrap();
            }
            for (rank, (edits, start)) in own.places[1..].iter().enumerate() {
                let tag = if rank == 0 { "\tXA:Z:" } else { "" };
                write!(line, "{tag}c,{strand}{},{},{edits};", start + 1, own.cigar).unwrap();
            }
            (own.start(), line + "\n")
        })
    }

    /// A sandbox with `ref.fa` and `reads.sam`.
    fn sequenced(&mut self) -> Sandbox {
        let whole: Vec<_> = (0..self.contig.len()).collect();
        let mut deleted = whole.clone();
        deleted.retain(|at| !self.deletions.iter().any(|range| range.contains(at)));
        let mut records = Vec::new();
        for molecule in [whole, deleted] {
            for _ in 0..molecule.len() * DEPTH / (2 * READ) {
                let length = 230 + (0..4).map(|_| self.rng.random_range(0..70)).sum::<usize>();
                let start = self.rng.random_range(0..=molecule.len() - length);
                records.extend(self.pair(records.len(), &molecule[start..start + length]));
            }
        }
        records.sort();
        let mut sam = format!("@SQ\tSN:c\tLN:{}\n", self.contig.len());
        sam.extend(records.iter().map(|record| &*record.1));
        let sandbox = Sandbox::new();
        sandbox.write("ref.fa", [b">c\n", &self.contig[..], b"\n"].concat());
        sandbox.write("reads.sam", sam);
        sandbox
    }

    /// The deletions that passing records have in their true copies, and the other passing records.
    fn accuracy(&self, calls: &Vcf) -> (usize, usize) {
        let fits = |call: &Record, real: &Range<usize>| {
            let end = call.info("END").map_or(0, |end| end.parse().unwrap());
            let errors = [call.position() - real.start as i64, end - real.end as i64];
            call.info("SVTYPE") == Some("DEL") && errors.iter().all(|error| error.abs() <= SLACK)
        };
        let is_found = |real: &&Range<usize>| calls.passing().any(|call| fits(call, real));
        let found = self.deletions.iter().filter(is_found).count();
        (found, calls.passing().count() - found)
    }
}

/// Calls by the sampler, and then by both set covers from the same scores.
#[track_caller]
fn assert_sampler_matches_set_cover(copies: usize) {
    let mut families = Families::new(copies);
    let set = families.sequenced();
    let call = |method: &str| {
        let line = format!(
            "--reference ref.fa --output calls.vcf --work-dir work --resolve {method} reads.sam"
        );
        let log = set.run("sv-call", &words(&line)).stderr;
        (log, set.vcf("calls.vcf"))
    };
    let (log, calls) = call("mcmc");
    let (before, after) = log.split_once(" were sampled, to within ").expect(&log);
    let sampled: usize = words(before).last().unwrap().parse().unwrap();
    assert!(sampled > 0, "every component was enumerated:\n{log}");
    let error: f64 = words(after)[0].parse().unwrap();
    assert!(error <= 0.02 && !log.contains("did not converge"), "{log}");

    let (found, wrong) = families.accuracy(&calls);
    assert!(
        found + 1 >= DELETIONS && wrong == 0,
        "{found} found, {wrong} false: {:#?}",
        Vec::from_iter(calls.passing())
    );
    for method in ["parsimony", "weighted-parsimony"] {
        let (covered, _) = families.accuracy(&call(method).1);
        assert!(found >= covered, "the sampler found {found}, and {method} {covered}");
    }
}

#[test]
fn the_sampler_converges_on_20_copies_and_calls_as_well_as_set_cover() {
    assert_sampler_matches_set_cover(20);
}

#[test]
fn the_sampler_converges_on_35_copies_and_calls_as_well_as_set_cover() {
    assert_sampler_matches_set_cover(35);
}

#[test]
fn the_sampler_converges_on_50_copies_and_calls_as_well_as_set_cover() {
    assert_sampler_matches_set_cover(50);
}
