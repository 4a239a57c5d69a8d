//! The lengths of tandem repeats whose units are all alike.

use crate::support::{Miniature, Record, Vcf};

const START: usize = 10_000;

/// A sample whose two haplotypes have so many `copies` of a unit, where the reference has `own`.
fn called(unit: &str, own: usize, copies: [usize; 2]) -> Vcf {
    let mut genome = Miniature::new();
    genome.plant_repeat(START, unit, own);
    let end = START + own * unit.len();
    for mut left in copies {
        let mut molecule = vec![genome.a(0..START + left.min(own) * unit.len())];
        while left > own {
            left -= own;
            molecule.push(genome.a(end - left.min(own) * unit.len()..end));
        }
        molecule.push(genome.a(end..20_000));
        genome.sequence(&molecule, 25);
    }
    genome.unchanged("b", 50).call()
}

fn unit(length: usize) -> String {
    let mut genome = Miniature::new();
    genome.novel(length).bases().to_owned()
}

/// The least and the most bases that a record allows.
fn sizes(record: &Record) -> (i64, i64) {
    let number = |text: &str| text.parse::<i64>().unwrap();
    let Some(size) = record.info("SVLEN").map(|own| number(own).abs()) else {
        return (number(record.info("MIN_SVLEN").unwrap()), i64::MAX);
    };
    let (low, high) =
        record.info("CILEN").and_then(|own| own.split_once(',')).unwrap_or(("0", "0"));
    (size + number(low), size + number(high))
}

#[test]
fn an_expansion_beyond_the_reads_has_its_unit_its_copies_and_a_true_range() {
    let calls = called("CAG", 20, [20, 100]);
    let call = calls.only();
    let (least, most) = sizes(call);
    assert!((50..=240).contains(&least) && most >= 240, "{call:?}");
    assert!(["CAG", "AGC", "GCA"].contains(&call.info("REPEAT_UNIT").unwrap()), "{call:?}");
    let (own, changed) = call.info("REPEAT_COPIES").unwrap().split_once(',').unwrap();
    let [own, changed] = [own, changed].map(|copies| copies.parse::<f64>().unwrap());
    assert!((20.0..22.0).contains(&own) && changed > 36.0, "{call:?}");
    assert_eq!(call.format(0, "GT"), Some("0/1"));
}

#[test]
fn a_change_that_no_read_spans_is_measured_by_the_fragments() {
    for (copies, kind, size) in [(3, "DEL", 150), (12, "INS", 120)] {
        let calls = called(&unit(30), 8, [copies; 2]);
        let call = calls.only();
        let (least, most) = sizes(call);
        assert!((least..=most).contains(&size) && least >= size / 2, "{call:?}");
        assert_eq!((call.info("SVTYPE"), call.format(0, "GT")), (Some(kind), Some("1/1")));
    }
}

#[test]
fn an_unchanged_array_gives_no_call() {
    for copies in [4, 12, 60] {
        let calls = called(&unit(30), copies, [copies; 2]);
        assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
    }
}

#[test]
fn a_long_array_has_no_more_alleles_than_the_ploidy() {
    let calls = called(&unit(40), 50, [25, 35]);
    let copies = calls.passing().map(|own| own.format(0, "GT").unwrap().matches('1').count());
    assert!(copies.sum::<usize>() <= 2, "{:?}", calls.records);
    assert!(calls.passing().all(|own| own.info("SVTYPE") == Some("DEL")), "{:?}", calls.records);
}

#[test]
fn a_short_stretch_that_is_there_three_times_gains_two_copies() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..START + 55), genome.a(START..START + 55), genome.a(START..20_000)];
    let calls = genome.sequence(&molecule, 40).unchanged("b", 40).call();
    assert_eq!(calls.only().info("SVLEN"), Some("110"));
}

#[test]
fn pairs_that_went_to_another_array_raise_the_bound_of_an_expansion() {
    let mut genome = Miniature::new();
    genome.plant_repeat(START, "CAG", 20);
    genome.plant_repeat(15_000, "CAG", 45);
    let units = vec![genome.a(15_000..15_135); 22];
    let molecule =
        [&[genome.a(0..START + 60)], &units[..], &[genome.a(START + 60..20_000)]].concat();
    let calls = genome.sequence(&molecule, 20).unchanged("a", 20).unchanged("b", 40).call();
    let (least, most) = sizes(calls.only());
    assert!((550..=2970).contains(&least) && most >= 2970, "{:?}", calls.records);
}

#[test]
fn a_change_among_a_few_kinds_of_unit_is_found_though_contigs_stray() {
    for (seed, lost) in [(1, 20), (2, 12), (3, 16)] {
        let mut genome = Miniature::new();
        let unit = genome.novel(40);
        let kinds = [(); 5].map(|()| genome.diverged(unit.clone(), 0.05));
        let order = std::iter::successors(Some(seed), |own: &usize| Some((own * 73 + 41) % 1009));
        let array: String = order.take(50).map(|own| kinds[own % 5].bases()).collect();
        genome.plant_repeat(START, &array, 1);
        let molecule = [genome.a(0..START + 600), genome.a(START + 600 + 40 * lost..20_000)];
        let calls = genome.sequence(&molecule, 40).unchanged("b", 40).call();
        let call = calls.only();
        assert_eq!((sizes(call).0, call.format(0, "GT")), (40 * lost as i64, Some("1/1")));
    }
}
