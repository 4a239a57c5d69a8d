//! Each haplotype's likelihood, against a sum over all placements on its whole molecules.

use super::explain::{Explainer, Query};
use super::segments::{Haplotypes, OVERLAP};
use crate::genome::dna::{random_bases, reverse_complement};
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::library::{Lengths, LibraryStats, Rates};
use crate::model::scored::MISMATCH;
use crate::model::variant::{Allele, Event, Junction, Locus, Support};

const CONTIG: usize = 6000;
const READ: usize = 100;
const MAX_INSERT: i64 = 600;
/// Brute force allows no clips, so it lacks terms of up to this share of the best likelihood.
const TOLERANCE: f64 = 0.003;

/// A molecule, and the offsets at which some haplotype has a junction.
type Molecule = (Vec<u8>, Vec<usize>);

fn contigs() -> [Vec<u8>; 2] {
    [1, 2].map(|seed| random_bases(seed, CONTIG))
}

fn library() -> LibraryStats {
    let bell = |length: i32| (1e5 * (-(f64::from(length - 350) / 70.0).powi(2)).exp()) as u64;
    LibraryStats {
        name: "library".to_owned(),
        lengths: Lengths::from_counts(&(0..600).map(bell).collect::<Vec<_>>()),
        read_length: READ as i64,
        concordant: (200, 500),
        share: 1.0,
        mismatch_rate: 0.002,
        rates: Rates::default(),
    }
}

/// The start and the likelihood of each placement of a read that is not vanishingly unlikely.
fn pair_alignments(read: &[u8], molecule: &[u8]) -> Vec<(usize, f64)> {
    let fit = |window: &[u8]| {
        let mismatches = read.iter().zip(window).filter(|(base, other)| base != other).take(9);
        (-f64::from(MISMATCH) * mismatches.count() as f64).exp()
    };
    molecule
        .windows(READ)
        .map(fit)
        .enumerate()
        .filter(|&(_, likelihood)| likelihood > 1e-20)
        .collect()
}

/// Sums over both strands of each molecule. `reads` are the two ends of one strand.
fn brute_force(reads: [&[u8]; 2], molecules: &[Molecule], lengths: &Lengths) -> f64 {
    let mut sum = 0.0;
    for strand in
        molecules.iter().flat_map(|molecule| [molecule.0.clone(), reverse_complement(&molecule.0)])
    {
        let [firsts, seconds] = reads.map(|read| pair_alignments(read, &strand));
        for (start, one) in firsts {
            for &(second, other) in &seconds {
                sum += one * other * lengths.pdf((second + READ) as i64 - start as i64);
            }
        }
    }
    sum
}

/// Fragments across each junction of a molecule: clean, with a wrong base, and on either strand.
fn fragments((bases, junctions): &Molecule) -> Vec<Vec<u8>> {
    let mut found = Vec::new();
    for (length, &at) in
        [290, 350, 420].into_iter().flat_map(|length| junctions.iter().map(move |at| (length, at)))
    {
        for before in [40, 70, 150, length - 60] {
            // A read that barely crosses a junction may be clipped there, which brute force can't.
            let edges = [0, READ, length - READ, length].map(|edge| at - before + edge);
            let is_near = |edge: &usize| {
                junctions.iter().any(|other| (1..OVERLAP as usize).contains(&other.abs_diff(*edge)))
            };
            if edges.iter().any(is_near)
                || [edges[0], edges[3]].iter().any(|end| junctions.contains(end))
            {
                continue;
            }
            let clean = bases[at - before..][..length].to_vec();
            let mut wrong = clean.clone();
            wrong[25] = if wrong[25] == b'C' { b'G' } else { b'C' };
            found.extend([reverse_complement(&wrong), wrong, clean]);
        }
    }
    found
}

/// Scores fragments of the reference and of the allele, each on both haplotypes.
#[track_caller]
fn assert_matches_brute_force(event: Event, molecules: [&[Molecule]; 2]) {
    let ([a, b], folder) = (contigs(), tempfile::tempdir().unwrap());
    let path = folder.path().join("ref.fa");
    std::fs::write(&path, [b">a\n", &a[..], b"\n>b\n", &b[..], b"\n"].concat()).unwrap();
    let fai = "a\t6000\t3\t6000\t6001\nb\t6000\t6007\t6000\t6001\n";
    let reference = Reference::with_indexes(&path, fai, None).unwrap();
    let locus = Locus::new(vec![Allele::new(event, Support::default())], None);
    let (haplotypes, library) =
        (Haplotypes::new(&locus, &reference, MAX_INSERT).unwrap(), library());
    let mut explainer = Explainer::new(&haplotypes, 2, 1e-4, 150);
    for (origin, strands) in molecules.iter().enumerate() {
        let fragments: Vec<_> = strands.iter().flat_map(fragments).collect();
        assert!(fragments.len() >= 20, "only {} fragments", fragments.len());
        for (rank, fragment) in fragments.iter().enumerate() {
            let reads = [&fragment[..READ], &fragment[fragment.len() - READ..]];
            explainer.explain(&Query {
                reads: [(reads[0], false), (reads[1], true)],
                library: &library,
                is_stray: false,
                anchored: [true; 2],
                homes: &[],
                whole: [false; 2],
                is_forward: false,
                is_plain: false,
                is_flawless: false,
                elsewhere: 0.0,
                artefact_mates: [0.0; 2],
            });
            let expected = molecules.map(|molecule| brute_force(reads, molecule, &library.lengths));
            let found = &explainer.likelihoods;
            let is_close = |haplotype: usize| {
                let error = (found[haplotype] - expected[haplotype]).abs();
                error < TOLERANCE * expected[0].max(expected[1])
            };
            assert!(
                is_close(0) && is_close(1),
                "fragment {rank} of haplotype {origin}: {found:?}, not {expected:?}"
            );
        }
    }
}

fn junction(from: (u32, usize, Side), to: (u32, usize, Side)) -> Junction {
    let [from, to] = [from, to].map(|(contig, at, side)| Breakend::new(contig, at as i64, side));
    Junction::new(from, Vec::new(), to)
}

#[test]
fn a_deletion_has_the_likelihood_of_its_molecule() {
    let [a, _] = contigs();
    // Fragments span the first, and not the second.
    for end in [2100, 4000] {
        let event = Event::Junction(junction((0, 2000, Side::Left), (0, end, Side::Right)));
        let deleted = ([&a[..2000], &a[end..]].concat(), vec![2000]);
        assert_matches_brute_force(event, [&[(a.clone(), vec![2000, end])], &[deleted]]);
    }
}

#[test]
fn an_insertion_has_the_likelihood_of_its_molecule() {
    let [a, _] = contigs();
    // The inside of the second is too long to be written as a sequence.
    for length in [80, 2000] {
        let new = random_bases(3, length);
        let inserted = ([&a[..2000], &new, &a[2000..]].concat(), vec![2000, 2000 + length]);
        let event = Event::Junction(Junction::replacing(Interval::new(0, 2000, 2000), new));
        assert_matches_brute_force(event, [&[(a.clone(), vec![2000])], &[inserted]]);
    }
}

#[test]
fn a_tandem_duplication_has_the_likelihood_of_its_molecule() {
    let [a, _] = contigs();
    // A read fits the first in two places, and a fragment may too.
    for end in [2150, 4000] {
        let event = Event::Junction(junction((0, 2000, Side::Right), (0, end, Side::Left)));
        let doubled = ([&a[..end], &a[2000..]].concat(), vec![2000, end, 2 * end - 2000]);
        assert_matches_brute_force(event, [&[(a.clone(), vec![2000, end])], &[doubled]]);
    }
}

#[test]
fn an_inversion_has_the_likelihood_of_its_molecule() {
    let [a, _] = contigs();
    for end in [2200, 4000] {
        let both = [Side::Left, Side::Right].map(|side| junction((0, 2000, side), (0, end, side)));
        let inverted = [&a[..2000], &reverse_complement(&a[2000..end]), &a[end..]].concat();
        assert_matches_brute_force(
            Event::Inversion(both),
            [&[(a.clone(), vec![2000, end])], &[(inverted, vec![2000, end])]],
        );
    }
}

#[test]
fn a_lone_junction_has_the_likelihood_of_its_molecule_whichever_sides_it_keeps() {
    let [a, b] = contigs();
    let arm = |bases: &[u8], at: usize, side| match side {
        Side::Left => bases[..at].to_vec(),
        Side::Right => reverse_complement(&bases[at..]),
    };
    let whole = [(a.clone(), vec![2000]), (b.clone(), vec![3000])];
    for from in [Side::Left, Side::Right] {
        for to in [Side::Left, Side::Right] {
            let (first, second) = (arm(&a, 2000, from), reverse_complement(&arm(&b, 3000, to)));
            let joined = ([&first[..], &second].concat(), vec![first.len()]);
            let event = Event::Junction(junction((0, 2000, from), (1, 3000, to)));
            assert_matches_brute_force(event, [&whole, &[joined]]);
        }
    }
}
