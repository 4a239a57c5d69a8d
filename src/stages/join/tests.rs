//! The alleles that inverting junctions make, and the exact junctions that repeats give to pairs.

use tempfile::NamedTempFile;

use super::homology::in_repeat;
use super::inversions::{self, as_inversion};
use super::joined::Joined;
use crate::genome::dna::{random_bases, reverse_complement};
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::variant::{Event, Junction, Support};

const MAX_INSERT: i64 = 600;

fn reference(bases: &[u8]) -> (Reference, NamedTempFile) {
    let (file, length) = (NamedTempFile::new().unwrap(), bases.len());
    std::fs::write(file.path(), [b">c\n", bases, b"\n"].concat()).unwrap();
    let fai = format!("c\t{length}\t3\t{length}\t{}\n", length + 1);
    (Reference::with_indexes(file.path(), &fai, None).unwrap(), file)
}

fn joined(junction: Junction, pairs: u32) -> Joined {
    Joined { junction, support: Support { pairs, ..Support::default() }, source: None }
}

/// The two junctions that invert a stretch.
fn inverting(start: i64, end: i64) -> [Junction; 2] {
    [Side::Left, Side::Right].map(|side| {
        Junction::new(Breakend::new(0, start, side), Vec::new(), Breakend::new(0, end, side))
    })
}

/// The event and the pairs of each allele that these junctions make, each with five pairs.
fn alleles(junctions: &[Junction]) -> Vec<(Event, u32)> {
    let junctions: Vec<_> = junctions.iter().map(|junction| joined(junction.clone(), 5)).collect();
    let alleles = inversions::alleles(&junctions, MAX_INSERT).into_iter();
    let mut found: Vec<_> = alleles.map(|allele| (allele.event, allele.support.pairs)).collect();
    found.dedup();
    found
}

#[test]
fn a_short_inversion_is_scored_whole_and_a_long_one_junction_by_junction() {
    let (short, long) = (inverting(1000, 1300), inverting(1000, 9000));
    assert!(alleles(&short).contains(&(Event::Inversion(short.clone()), 10)));
    assert_eq!(alleles(&long), long.map(|junction| (Event::Junction(junction), 5)));
}

#[test]
fn a_lone_inverting_junction_brings_its_mirror_image_unless_it_is_very_long() {
    let alone = |junction: &Junction, pairs| (Event::Junction(junction.clone()), pairs);
    let [short, long, huge] = [1300, 9000, 900_000].map(|end| inverting(1000, end));
    assert_eq!(alleles(&short[1..]), [alone(&short[1], 5), (Event::Inversion(short.clone()), 5)]);
    assert_eq!(alleles(&long[..1]), [alone(&long[0], 5), alone(&long[1], 0)]);
    assert_eq!(alleles(&huge[..1]), [alone(&huge[0], 5)]);
}

#[test]
fn bases_that_give_way_to_their_reverse_complement_are_an_inversion() {
    let bases = random_bases(1, 4000);
    let (reference, _file) = reference(&bases);
    let replaced_by = |inserted| {
        let junction = Junction::replacing(Interval::new(0, 2000, 2200), inserted);
        as_inversion(&junction, &reference).unwrap()
    };
    let expected = inverting(2000, 2200).map(|junction| junction.normalised(&reference).unwrap());
    assert_eq!(
        replaced_by(reverse_complement(&bases[2000..2200])),
        Some(Event::Inversion(expected))
    );
    assert_eq!(replaced_by(random_bases(2, 200)), None);
}

#[test]
fn a_repeat_that_reads_alike_on_both_strands_is_no_inversion() {
    let bases = [random_bases(1, 2000), b"AT".repeat(50), random_bases(2, 2000)].concat();
    let (reference, _file) = reference(&bases);
    let junction = Junction::replacing(Interval::new(0, 2000, 2100), b"AT".repeat(80));
    assert_eq!(as_inversion(&junction, &reference).unwrap(), None);
}

/// What becomes of pairs that join 1,000 to about `end`, where the reference has so many bases
/// both at 1,000 and at 3,000. The second copy may be inverted.
fn refined(homology: usize, is_inverted: bool, end: i64) -> Option<Junction> {
    let mut bases = random_bases(1, 4000);
    let unit = [b"A", &bases[1000..1000 + homology], b"A"].concat();
    bases[999..=1000 + homology].copy_from_slice(&unit);
    let copy = [b"C", &unit[1..=homology], b"C"].concat();
    let (start, copy, side) = match is_inverted {
        true => (2999 - homology, reverse_complement(&copy), Side::Left),
        false => (2999, copy, Side::Right),
    };
    bases[start..start + copy.len()].copy_from_slice(&copy);
    let (reference, _file) = reference(&bases);
    let ends = [Breakend::new(0, 1000, Side::Left), Breakend::new(0, end, side)];
    let vague = joined(Junction::imprecise(ends.map(|end| (end, (-30, 30)))), 5);
    in_repeat(&vague, &reference).unwrap().map(|joined| joined.junction)
}

#[test]
fn pairs_across_two_copies_of_a_repeat_get_the_exact_junction_between_them() {
    for (is_inverted, side) in [(false, Side::Right), (true, Side::Left)] {
        let ends = [Breakend::new(0, 1000, Side::Left), Breakend::new(0, 3000, side)];
        let exact = Junction { homology: 120, ..Junction::new(ends[0], Vec::new(), ends[1]) };
        for end in [2975, 3000, 3040] {
            assert_eq!(refined(120, is_inverted, end).as_ref(), Some(&exact), "{end}");
        }
    }
}

#[test]
fn a_repeat_that_is_short_or_at_odds_with_the_insert_sizes_gives_no_junction() {
    assert_eq!(refined(25, false, 3000), None);
    assert_eq!(refined(120, false, 3130), None);
}
