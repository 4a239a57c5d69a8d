//! Draft references, and the inbred lines that are often called against them.

use crate::support::{Miniature, Sandbox, words};

#[test]
fn pairs_that_leave_a_scaffold_are_no_variants_and_no_chimeras() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    // Gaps cut `a` into scaffolds of 900 bases, which the sample has in another order, with the
    // bases that the reference lacks between them.
    let starts = Vec::from_iter((0..20_000).step_by(1000));
    starts.iter().for_each(|start| genome.plant_repeat(start + 900, "N", 100));
    let order = starts.iter().step_by(2).chain(starts.iter().skip(1).step_by(2));
    let molecule: Vec<_> =
        order.flat_map(|&start| [genome.a(start..start + 900), genome.novel(40)]).collect();
    // One true junction leads from a scaffold's end into the middle of another.
    let onwards = [genome.a(19_300..19_900), genome.b(9000..9600)];
    genome.sequence(&molecule, 30).sequence(&onwards, 30).unchanged("b", 30).write(&set, "reads");
    let log = set.run("sv-call", &words("--reference ref.fa --output calls.vcf reads.sam")).stderr;
    let statistics = set.read("calls.work/libstats/reads.tsv");
    let distant = statistics.lines().find(|line| line.contains("distant")).unwrap();
    assert!(distant.rsplit('\t').next().unwrap().parse::<f64>().unwrap() < 0.002, "{distant}");
    assert!(!log.contains("warning"), "{log}");
    let calls = set.vcf("calls.vcf");
    assert_eq!(Vec::from_iter(calls.passing()), [&calls.records[0]; 0]);
    assert!(
        calls
            .records
            .iter()
            .any(|record| record.contig() == "b" && record.filter() == "AssemblyGap")
    );
}

#[test]
fn an_exact_junction_that_leaves_a_contig_before_its_end_passes() {
    let mut genome = Miniature::new();
    let joined = [genome.b(0..19_880), genome.a(10_000..20_000)];
    let calls = genome.sequence(&joined, 15).unchanged("a", 15).unchanged("b", 15).call();
    let ends = calls.passing().filter(|record| record.info("MATEID").is_some());
    assert_eq!(
        Vec::from_iter(ends.map(|record| record.contig())),
        ["a", "b"],
        "{:?}",
        calls.records
    );
}

#[test]
fn a_masked_copy_of_a_repeat_is_no_duplication() {
    let passing = |is_masked: bool| {
        let mut genome = Miniature::new();
        if is_masked {
            genome.plant_repeat(7000, "N", 6000);
        }
        let molecule = [
            genome.a(0..7000),
            genome.b(6000..12_000),
            genome.a(if is_masked { 13_000 } else { 7000 }..20_000),
        ];
        genome.sequence(&molecule, 30).unchanged("b", 30).call().passing().count()
    };
    assert!(passing(true) == 0 && passing(false) > 0);
}

#[test]
fn the_duplications_of_inbred_lines_are_homozygous_at_low_depth() {
    let set = Sandbox::simulated(
        "--design cohort --cohort-size 12 --ploidy 1 --depth 5 --variants 24 --classes deletion,duplication --min-size 300",
    );
    let log = set.shell("sv-call --reference ref.fa --output calls.vcf sample*.bam").stderr;
    let calls = set.vcf("calls.vcf");
    let duplications = calls.passing().filter(|record| record.info("SVTYPE") == Some("DUP"));
    let genotypes: Vec<_> = duplications
        .flat_map(|record| (0..12).map(|sample| record.format(sample, "GT").unwrap()))
        .collect();
    let [one, both] = ["0/1", "1/1"]
        .map(|wanted| genotypes.iter().filter(|&&genotype| genotype == wanted).count());
    assert!(
        both >= 15 && 12 * one <= both && log.contains("looks inbred"),
        "{one} and {both}: {log}"
    );
}
