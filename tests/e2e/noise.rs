//! What libraries do to reads, panels of controls, and alleles in few molecules.

use std::fmt::Write;
use std::ops::Range;

use crate::support::{Miniature, Piece, Record, Sandbox, Vcf, reverse_complement, words};

fn without(genome: &Miniature, lost: &[usize]) -> Vec<Piece> {
    let starts = [0].into_iter().chain(lost.iter().map(|at| at + 600));
    starts.zip(lost.iter().copied().chain([20_000])).map(|pair| genome.a(pair.0..pair.1)).collect()
}

fn verdicts(calls: &Vcf) -> Vec<(i64, &str, Option<&str>)> {
    let own = calls.records.iter().filter(|record| record.info("SVTYPE") == Some("DEL"));
    own.map(|record| ((record.position() + 50) / 1000, record.filter(), record.info("CONTROLS")))
        .collect()
}

#[test]
fn controls_filter_what_they_carry_and_get_no_column() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    for (name, lost) in [("case", &[5000, 12_000][..]), ("one", &[5000]), ("other", &[16_000])] {
        let molecule = without(&genome, lost);
        genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, name);
    }
    let calls = set.call("case.sam --control one.sam --control other.sam");
    assert_eq!(calls.samples(), ["case"]);
    assert_eq!(verdicts(&calls), [(5, "InControls", Some("1")), (12, "PASS", Some("0"))]);

    set.run("sv-call", &words("--reference ref.fa --output panel.vcf one.sam other.sam"));
    assert_eq!(set.call("case.sam --control panel.work").records, calls.records);
}

#[test]
fn noise_that_the_controls_share_explains_a_rare_allele() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    for (name, lost) in [("case", &[5000, 12_000][..]), ("one", &[5000]), ("other", &[5000])] {
        let molecule = without(&genome, lost);
        genome.sequence(&molecule, 5).unchanged("a", 75).unchanged("b", 80).write(&set, name);
    }
    let calls = set.call("case.sam --mosaic --control one.sam --control other.sam");
    assert_eq!(verdicts(&calls), [(5, "InControls", Some("0")), (12, "PASS", Some("0"))]);
}

#[test]
fn fold_backs_that_recur_at_inverted_repeats_are_no_inversions() {
    let mut genome = Miniature::new();
    let stems: Vec<_> = (1500..19_000).step_by(1400).collect();
    for &at in &stems {
        let arm = reverse_complement(genome.a(at..at + 12).bases());
        genome.plant_repeat(at + 60, &arm, 1);
    }
    for at in stems {
        let folded = [genome.a(at - 260..at + 72), genome.a(at - 180..at).reversed()];
        genome.sequence(&folded, 2);
    }
    let turned = [genome.b(0..8000), genome.b(8000..12_000).reversed(), genome.b(12_000..20_000)];
    genome.sequence(&turned, 20).unchanged("b", 40).unchanged("a", 60);
    let calls = genome.call_with("--mosaic");
    assert_eq!((calls.only().contig(), calls.only().info("SVTYPE")), ("b", Some("INV")));
}

#[test]
fn an_allele_in_under_a_hundredth_of_the_molecules_is_called_with_its_fraction() {
    let mut genome = Miniature::new();
    let [whole, deleted] =
        [vec![genome.a(9000..11_600)], vec![genome.a(9000..10_000), genome.a(10_600..11_600)]];
    let calls = genome.sequence(&whole, 1500).sequence(&deleted, 10).call_with("--mosaic");
    let fraction: f64 = calls.only().format(0, "VAF").unwrap().parse().unwrap();
    assert!((0.003..0.013).contains(&fraction), "{:?}", calls.only());
}

/// A SAM file of pairs of 100 bases on contig `a`, each with its start, its length and its tags.
fn pairs(a: &str, fragments: impl Iterator<Item = (usize, usize, String)>) -> String {
    let mut records = Vec::new();
    for (name, (start, length, tags)) in fragments.enumerate() {
        let far = start + length - 100;
        for (flag, own, mate) in [(99, start, far), (147, far, start)] {
            let (bases, [at, mate]) = (&a[own..own + 100], [own + 1, mate + 1]);
            let columns = format!("{flag}\ta\t{at}\t60\t100M\t=\t{mate}\t0\t{bases}\t*{tags}");
            records.push((own, format!("r{name}\t{columns}\n")));
        }
    }
    records.sort();
    records.into_iter().fold("@SQ\tSN:a\tLN:20000\n".to_owned(), |text, own| text + &own.1)
}

#[test]
fn fragments_with_equal_ends_are_as_many_molecules_as_they_have_umis() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    genome.write(&set, "reads");
    for (tag, molecules, expected) in
        [("XX", 3, 600), ("MI", 1, 600), ("MI", 3, 1800), ("RX", 2, 1200)]
    {
        let copy = |rank: usize| {
            let (own, umi) = (rank / 3, ["ACGTAC", "TTGACG", "GGATCA"][rank % 3 % molecules]);
            (own * 31, 300 + own * 7 % 90, format!("\t{tag}:Z:{umi}"))
        };
        set.write("reads.sam", pairs(genome.a(0..20_000).bases(), (0..1800).map(copy)));
        let log =
            set.run("sv-call", &words("--reference ref.fa --output calls.vcf reads.sam")).stderr;
        assert!(log.contains(&format!(" {expected} read pairs")), "{tag}, {molecules}: {log}");
    }
}

#[test]
fn the_introns_of_spliced_reads_do_not_pass() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let transcript = without(&genome, &Vec::from_iter((2000..18_000).step_by(1000)));
    genome.sequence(&transcript, 30).write(&set, "rna");
    // A spliced aligner skips an intron that another would clip at.
    let mut sam = String::new();
    for line in set.read("rna.sam").lines() {
        let mut columns: Vec<_> = line.split('\t').map(String::from).collect();
        if columns.len() > 11 && columns[5].ends_with('S') {
            columns[5] = columns[5].replace('M', "M600N").replace('S', "M");
            columns.truncate(11);
        }
        writeln!(sam, "{}", columns.join("\t")).unwrap();
    }
    set.write("rna.sam", sam);
    let log = set.run("sv-call", &words("--reference ref.fa --output calls.vcf rna.sam")).stderr;
    assert!(log.contains("RNA"), "{log}");
    assert_eq!(set.vcf("calls.vcf").passing().count(), 0);
    crate::filters::assert_filters(&set, "Intron", "only spliced RNA reads have it");
}

#[test]
fn qual_ranks_an_exact_call_above_one_of_unknown_length_with_more_fragments() {
    let mut genome = Miniature::new();
    let deleted = without(&genome, &[5000]);
    let inserted = [genome.b(0..9000), genome.novel(3000), genome.b(9000..20_000)];
    let calls = genome.sequence(&deleted, 15).unchanged("a", 15).sequence(&inserted, 30).call();
    let qualities = |record: &Record| {
        [record.column(5), record.info("RAW_QUAL").unwrap()]
            .map(|text| text.parse::<u32>().unwrap())
    };
    let [exact, open] = Vec::from_iter(calls.passing().map(qualities))[..] else {
        panic!("{:?}", calls.records)
    };
    assert!(exact[1] < open[1] && exact[0] >= 50 && open[0] < exact[0], "{exact:?} {open:?}");
}

/// The two copies of an exact repeat on contig `a`.
const COPIES: [usize; 2] = [4000, 12_000];
const COPY_LENGTH: usize = 3000;

fn with_two_copies(is_inverted: bool) -> Miniature {
    let mut genome = Miniature::new();
    let first = genome.a(COPIES[0]..COPIES[0] + COPY_LENGTH);
    let second = if is_inverted { first.reversed() } else { first };
    genome.plant_repeat(COPIES[1], second.bases(), 1);
    genome
}

/// Calls the reads, of which those within a copy get MAPQ 0 and the other copy in their XA tag.
fn call_in_two_copies(genome: &mut Miniature, is_inverted: bool) -> Vcf {
    let (set, mut sam) = (Sandbox::new(), String::new());
    genome.write(&set, "reads");
    for line in set.read("reads.sam").lines() {
        let mut columns: Vec<_> = line.split('\t').map(String::from).collect();
        if columns.len() > 10 && columns[2] == "a" && columns[5] != "*" {
            let [flag, position] = [1, 3].map(|column| columns[column].parse::<usize>().unwrap());
            let mut steps: Vec<_> = columns[5].split_inclusive(['S', 'M']).collect();
            let aligned = steps.iter().find_map(|step| step.strip_suffix('M')).unwrap();
            let room = COPY_LENGTH - aligned.parse::<usize>().unwrap();
            let is_within =
                |&copy: &usize| (COPIES[copy]..=COPIES[copy] + room).contains(&(position - 1));
            if let Some(copy) = (0..2).find(is_within) {
                let mut offset = position - 1 - COPIES[copy];
                if is_inverted {
                    offset = room - offset;
                    steps.reverse();
                }
                let strand = if (flag & 16 > 0) == is_inverted { '+' } else { '-' };
                let other = COPIES[1 - copy] + offset + 1;
                let tag = format!("XA:Z:a,{strand}{other},{},0;", steps.concat());
                columns[4] = "0".to_owned();
                columns.push(tag);
            }
        }
        writeln!(sam, "{}", columns.join("\t")).unwrap();
    }
    set.write("reads.sam", sam);
    set.call("reads.sam")
}

#[test]
fn the_ambiguous_reads_that_span_a_break_in_a_repeat_count_against_it() {
    let mut genome = with_two_copies(false);
    let foreign = genome.novel(300);
    for bases in [30, 36, 42, 48, 54] {
        let tail = Piece::of(&foreign.bases()[..100 - bases]);
        genome.pair(&[genome.a(5200 - bases..5500), tail]);
    }
    let calls = call_in_two_copies(genome.unchanged("a", 40).unchanged("b", 40), false);
    assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
}

#[test]
fn an_insertion_in_one_copy_of_a_repeat_stands_beside_the_reads_of_the_other() {
    let mut genome = with_two_copies(false);
    let inserted = [genome.a(0..5500), genome.novel(120), genome.a(5500..20_000)];
    genome.sequence(&inserted, 20).unchanged("a", 20).unchanged("b", 40);
    let calls = call_in_two_copies(&mut genome, false);
    assert_eq!(
        (calls.only().info("SVLEN"), calls.only().format(0, "GT")),
        (Some("120"), Some("0/1"))
    );
}

/// Adds a fold-back pair every 37 bases of both contigs, and one at each `crowded` start on `a`.
fn fold_back(genome: &mut Miniature, crowded: impl Iterator<Item = usize>) {
    let contigs: [fn(&Miniature, Range<usize>) -> Piece; 2] = [Miniature::a, Miniature::b];
    let even = (100..19_700).step_by(37).flat_map(|start| [(0, start), (1, start)]);
    for (contig, start) in even.chain(crowded.map(|start| (0, start))) {
        let [read, mate] = [start, start + 40 + start * 7 % 90]
            .map(|start| contigs[contig](genome, start..start + 100));
        genome.pair(&[read, mate.reversed()]);
    }
}

#[test]
fn fold_backs_in_an_inverted_repeat_are_no_junction_between_its_copies() {
    let mut genome = with_two_copies(true);
    fold_back(&mut genome, (5400..5520).step_by(7));
    let calls = call_in_two_copies(genome.unchanged("a", 30).unchanged("b", 30), true);
    let is_distant = |call: &Record| {
        let end = call.mate().map(|mate| mate.1).or_else(|| call.info("END")?.parse().ok());
        end.is_some_and(|end| (end - call.position()).abs() > 1000)
    };
    assert!(!calls.records.iter().any(is_distant), "{:?}", calls.records);
    assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
}

#[test]
fn a_crowd_of_pairs_in_a_library_that_often_folds_back_is_no_inversion() {
    let mut genome = Miniature::new();
    fold_back(&mut genome, (5400..5520).step_by(3));
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    let is_weak = |call: &Record| call.filter().contains("LowQual");
    assert!(calls.records.iter().all(is_weak), "{:?}", calls.records);
}

#[test]
fn the_clipped_mates_of_everted_pairs_are_not_unknown_sequence() {
    let mut genome = Miniature::new();
    // A third of the pairs are everted, with one read across the joint of a circle.
    for start in (400..19_900).step_by(13) {
        let mate = start - 200 - start * 7 % 90;
        let [on_a, on_b] = [genome.novel(40), genome.novel(40)];
        genome.pair(&[genome.a(start..start + 100), on_a, genome.a(mate..mate + 60)]);
        genome.pair(&[genome.b(start..start + 100), on_b, genome.b(mate..mate + 60)]);
    }
    // A few chimeric reads propose a break, which the everted pairs around it must not support.
    let chimera = genome.novel(60);
    for rank in 0..10 {
        let tail = Piece::of(&chimera.bases()[..30 + rank]);
        genome.pair(&[genome.a(9680 + rank..10_000), tail]);
    }
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
}

#[test]
fn a_deletion_is_called_in_a_pcr_product_that_is_shorter_than_all_others() {
    let mut genome = Miniature::new();
    for (rank, start) in (1000..19_000).step_by(1500).enumerate() {
        let end = start + 240 + rank * 17 % 40;
        for copy in 0..200 {
            match start == 10_000 && copy % 2 == 0 {
                true => genome.pair(&[genome.a(start..start + 60), genome.a(start + 140..end)]),
                false => genome.pair(&[genome.a(start..end)]),
            }
        }
    }
    let calls = genome.call();
    assert_eq!(
        (calls.only().info("SVLEN"), calls.only().format(0, "GT")),
        (Some("-80"), Some("0/1"))
    );
}
