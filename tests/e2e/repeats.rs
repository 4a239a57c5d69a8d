//! The lengths of tandem repeats whose units are all alike.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::support::{Miniature, Record, Sandbox, Vcf};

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
    let Some(size) = record.info("SVLEN").map(|text| number(text).abs()) else {
        return (number(record.info("MIN_SVLEN").unwrap()), i64::MAX);
    };
    let (low, high) =
        record.info("CILEN").and_then(|text| text.split_once(',')).unwrap_or(("0", "0"));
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
    let copies = calls.passing().map(|record| record.format(0, "GT").unwrap().matches('1').count());
    assert!(copies.sum::<usize>() <= 2, "{:?}", calls.records);
    assert!(
        calls.passing().all(|record| record.info("SVTYPE") == Some("DEL")),
        "{:?}",
        calls.records
    );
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
        let order =
            std::iter::successors(Some(seed), |state: &usize| Some((state * 73 + 41) % 1009));
        let array: String = order.take(50).map(|state| kinds[state % 5].bases()).collect();
        genome.plant_repeat(START, &array, 1);
        let molecule = [genome.a(0..START + 600), genome.a(START + 600 + 40 * lost..20_000)];
        let calls = genome.sequence(&molecule, 40).unchanged("b", 40).call();
        let call = calls.only();
        assert_eq!((sizes(call).0, call.format(0, "GT")), (40 * lost as i64, Some("1/1")));
    }
}

/// An array of identical units that is longer than a fragment.
struct LongArray {
    genome: Miniature,
    random: Pcg64Mcg,
    period: usize,
    copies: usize,
}

impl LongArray {
    const START: usize = 6000;

    fn new(period: usize, copies: usize) -> Self {
        let mut genome = Miniature::new();
        let unit = genome.novel(period);
        genome.plant_repeat(Self::START, unit.bases(), copies);
        Self { genome, random: Pcg64Mcg::seed_from_u64(1), period, copies }
    }

    /// Adds 25× of a haplotype with so many copies. As an aligner would, it lays every pair on some
    /// units that fit it, so that no read is odd.
    fn haplotype(&mut self, copies: usize) -> &mut Self {
        let (end, own_end) =
            (Self::START + self.copies * self.period, Self::START + copies * self.period);
        let bases = 20_000 + own_end - end;
        for _ in 0..bases / 8 {
            let length = 230 + (0..4).map(|_| self.random.random_range(0..70)).sum::<usize>();
            let start = match self.random.random_range(0..=bases - length) {
                start if start < Self::START => start,
                start if start + length > own_end => start + end - own_end,
                start => {
                    let first = Self::START + (start - Self::START) % self.period;
                    first
                        + self.period
                            * self.random.random_range(0..=(end - length - first) / self.period)
                }
            };
            self.genome.pair(&[self.genome.a(start..start + length)]);
        }
        self.genome.unchanged("b", 25);
        self
    }

    /// Changes the reference's flanks, so that the haplotypes which were added so far have SNVs.
    fn with_snvs(&mut self) -> &mut Self {
        let end = Self::START + self.copies * self.period;
        for at in (500..Self::START - 500).chain(end + 500..19_500).step_by(450) {
            let other = if self.genome.a(at..at + 1).bases() == "A" { "C" } else { "A" };
            self.genome.plant_repeat(at, other, 1);
        }
        self
    }
}

#[track_caller]
fn assert_measures(call: &Record, kind: &str, size: i64, genotype: &str) {
    let ((least, most), stated) =
        (sizes(call), call.info("SVLEN").unwrap().parse::<i64>().unwrap().abs());
    assert!((least..=most).contains(&size) && (stated - size).abs() * 4 <= size, "{call:?}");
    assert_eq!((call.info("SVTYPE"), call.format(0, "GT")), (Some(kind), Some(genotype)));
}

#[test]
fn the_loss_of_one_of_two_long_copies_is_counted() {
    for (period, other, genotype) in [(700, 1, "1/1"), (2500, 1, "1/1"), (2500, 2, "0/1")] {
        let calls = LongArray::new(period, 2).haplotype(1).haplotype(other).genome.call();
        assert_measures(calls.only(), "DEL", period as i64, genotype);
        assert!(
            (calls.only().position() - LongArray::START as i64).abs() < 10,
            "{:?}",
            calls.only()
        );
    }
}

#[test]
fn unchanged_long_copies_give_no_call() {
    for (period, copies) in [(700, 2), (2500, 3), (40, 200)] {
        let calls =
            LongArray::new(period, copies).haplotype(copies).haplotype(copies).genome.call();
        assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
    }
}

#[test]
fn the_snvs_beside_an_array_tell_one_long_gain_from_two_of_half_its_length() {
    let calls = LongArray::new(40, 170).haplotype(670).with_snvs().haplotype(170).genome.call();
    assert_measures(calls.only(), "INS", 20_000, "0/1");
    let calls = LongArray::new(40, 170).haplotype(420).haplotype(420).with_snvs().genome.call();
    assert_measures(calls.only(), "INS", 10_000, "1/1");
}

#[test]
fn a_known_allele_of_about_the_counted_length_names_the_call() {
    let (mut array, sandbox) = (LongArray::new(40, 50), Sandbox::new());
    array.haplotype(125).with_snvs().haplotype(50).genome.write(&sandbox, "reads");
    let known = [("short", 800), ("long", 3000)].map(|(id, bases)| {
        format!("a\t6100\t{id}\tN\t<INS>\t.\t.\tSVTYPE=INS;SVLEN={bases};IMPRECISE;AF=0.3\n")
    });
    let header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
    sandbox.write("known.vcf", header.to_owned() + &known.concat());
    let calls = sandbox.call("reads.sam --catalog known.vcf");
    assert_measures(calls.only(), "INS", 3000, "0/1");
    assert_eq!(calls.only().info("CATALOG_ID"), Some("long"));
}

#[test]
fn samples_share_the_record_of_a_counted_length_only_if_they_have_about_that_length() {
    let (mut array, sandbox) = (LongArray::new(1500, 2), Sandbox::new());
    for (name, copies) in [("x", [1, 2]), ("y", [1, 1]), ("z", [2, 2]), ("w", [4, 4])] {
        array.haplotype(copies[0]).haplotype(copies[1]).genome.write(&sandbox, name);
    }
    let calls = sandbox.call("x.sam y.sam z.sam w.sam");
    let carriers = |kind| {
        let mut found = calls.passing().filter(|call| call.info("SVTYPE") == Some(kind));
        let (call, names) = (found.next().unwrap(), calls.samples());
        assert!(found.next().is_none(), "{:?}", calls.records);
        ["x", "y", "z", "w"].map(|name| {
            let sample = names.iter().position(|&known| known == name).unwrap();
            call.format(sample, "GT").unwrap().matches('1').count()
        })
    };
    assert_eq!(carriers("DEL"), [1, 2, 0, 0]);
    assert!(matches!(carriers("INS"), [0, 0, 0, 1 | 2]));
}

#[test]
fn nothing_is_assembled_deep_in_a_satellite() {
    let (mut genome, set) = (Miniature::new(), crate::support::Sandbox::new());
    genome.plant_repeat(0, "GGAAT", 4000);
    let changed = genome.diverged(genome.a(0..20_000), 0.03);
    genome.sequence(&[changed], 30).unchanged("b", 30).write(&set, "reads");
    set.call("reads.sam");
    let fates = set.shell("sv-view calls.work/assembled/1.fates").stdout;
    assert!(fates.contains("deep in a satellite"), "{fates}");
}
