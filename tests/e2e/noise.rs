//! What libraries do to reads, panels of controls, and alleles in few molecules.

use std::fmt::Write;

use crate::support::{Miniature, Piece, Record, Sandbox, Vcf, reverse_complement, words};

fn without(genome: &Miniature, lost: &[usize]) -> Vec<Piece> {
    let starts = [0].into_iter().chain(lost.iter().map(|at| at + 600));
    starts.zip(lost.iter().copied().chain([20_000])).map(|own| genome.a(own.0..own.1)).collect()
}

fn verdicts(calls: &Vcf) -> Vec<(i64, &str, Option<&str>)> {
    let own = calls.records.iter().filter(|own| own.info("SVTYPE") == Some("DEL"));
    own.map(|own| ((own.position() + 50) / 1000, own.filter(), own.info("CONTROLS"))).collect()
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
    let qualities = |own: &Record| {
        [own.column(5), own.info("RAW_QUAL").unwrap()].map(|own| own.parse::<u32>().unwrap())
    };
    let [exact, open] = Vec::from_iter(calls.passing().map(qualities))[..] else {
        panic!("{:?}", calls.records)
    };
    assert!(exact[1] < open[1] && exact[0] >= 50 && open[0] < 50, "{exact:?} {open:?}");
}
