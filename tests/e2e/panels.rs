//! Batches of captured samples.

use serde_json::json;

use crate::report::copies_view;
use crate::support::{Counted, Record, Sandbox, columns_of};

const STEP: usize = 2000;
const SAMPLES: &str = "boy.sam brother.sam girl.sam man.sam sister.sam woman.sam";

/// Three of each sex. Two siblings lack a copy of an exon, the girl both copies of another, and the boy has doubled three on X.
fn batch() -> Sandbox {
    let (mut genome, set) = (Counted::new(&[("chr1", 120), ("chrX", 40)]), Sandbox::new());
    for (sample, depth) in
        SAMPLES.split(' ').map(|name| &name[..name.len() - 4]).zip([1.0, 0.8, 1.2, 0.9, 1.1, 1.0])
    {
        genome.write(&set, sample, |contig, at| {
            let copies = match (sample, contig, at / STEP) {
                ("brother" | "sister", "chr1", 20) => 1.0,
                ("girl", "chr1", 40) => 0.0,
                ("boy", "chrX", 5..=7) => 2.0,
                ("boy" | "brother" | "man", "chrX", _) => 1.0,
                _ => 2.0,
            };
            f64::from((1000..1200).contains(&(at % STEP)))
                * copies
                * depth
                * (8 + at / STEP * 7 % 11) as f64
        });
    }
    let rows = [("chr1", 60), ("chrX", 20)].map(|(contig, count)| {
        (0..count).map(move |rank| {
            format!("{contig}\t{}\t{}\t={contig}.{rank}\n", rank * STEP + 1000, rank * STEP + 1200)
        })
    });
    set.write("targets.bed", rows.into_iter().flatten().collect::<String>());
    set
}

#[test]
fn a_batch_of_both_sexes_is_its_own_baseline() {
    let set = batch();
    for options in ["", "--region targets.bed", "--targets targets.bed --target-table targets.tsv"]
    {
        let calls = set.call(&format!("{SAMPLES} {options} --work-dir work{}", options.len()));
        let found = calls.passing().map(|call| {
            let genotypes = Vec::from_iter((0..6).map(|sample| call.format(sample, "GT").unwrap()));
            format!("{} {} {}", call.position() as usize / STEP, call.alt(), genotypes.join(" "))
        });
        let expected = [
            "20 <DEL> 0/0 0/1 0/0 0/0 0/1 0/0",
            "40 <DEL> 0/0 0/0 1/1 0/0 0/0 0/0",
            "5 <DUP> 1 0 0/0 0 0/0 0/0",
        ];
        assert_eq!(Vec::from_iter(found), expected, "{options}");
        assert_eq!(calls.passing().last().unwrap().format(0, "CN"), Some("2"));
    }
    let rows = columns_of(&set.read("targets.tsv"), "sample name loss_detectable copies");
    assert_eq!(rows.len(), 6 * 80);
    for (start, copies) in
        [("sister '=chr1.20 yes ", 1.0), ("man '=chr1.20 yes ", 2.0), ("man '=chrX.6 yes ", 1.0)]
    {
        let found: f64 =
            rows.iter().find_map(|row| row.strip_prefix(start)).expect(start).parse().unwrap();
        assert!((found - copies).abs() < 0.3, "{start} {found}");
    }
    set.shell("sv-report --work-dir work48 --output report.html");
    let seen = copies_view(
        &set,
        "report.html",
        "[texts('#copies-view option').length, texts('#exons .legend span').at(-1), texts('#exons circle').length > 12]",
    );
    assert_eq!(seen, json!([3, "Others", true]));
}

#[test]
fn an_exon_that_is_shorter_than_a_structural_variant_is_not_missed() {
    let set = batch();
    set.write("targets.bed", set.read("targets.bed").replace("81000\t81200", "81080\t81115"));
    let calls = set.call(&format!("{SAMPLES} --targets targets.bed"));
    assert!(
        calls
            .passing()
            .any(|call| call.position() == 81_080 && call.format(2, "GT") == Some("1/1"))
    );
}

#[test]
fn simulated_exons_with_snps_change_on_x_and_on_an_autosome_in_both_sexes() {
    let set = Sandbox::simulated(
        "--design cohort --cohort-size 8 --capture --sex-chromosomes --contigs 4 --genome-size 480k --depth 260 --seed 3 \
        --classes deletion,duplication --variants 14 --min-size 4k --max-size 8k --hidden-junctions 1 --repeats 0 --snp-rate 0.003",
    );
    let samples = Vec::from_iter((1..=8).map(|number| format!("sample{number}.bam"))).join(" ");
    let (calls, truth) = (
        set.call(&format!("{samples} --targets targets.bed --target-table table.tsv")),
        set.vcf("truth.vcf"),
    );
    let genotypes = |record: &Record| {
        Vec::from_iter((0..8).map(|sample| record.format(sample, "GT").unwrap().to_owned()))
    };
    let holds = |real: &Record, call: &Record| {
        let span = real.position() - 500..real.info("END").unwrap().parse().unwrap();
        real.contig() == call.contig() && span.contains(&call.position())
    };
    // A variant that most samples have is the batch's baseline.
    let is_rare = |real: &&Record| {
        real.contig() != "chrY"
            && genotypes(real).iter().filter(|genotype| genotype.contains('1')).count() <= 3
    };
    let rare: Vec<_> = truth.passing().filter(is_rare).collect();
    assert!(rare.len() >= 3 && rare.iter().any(|real| real.contig() == "chrX"), "{}", rare.len());
    let (table, mut missed) = (set.read("table.tsv"), 0);
    for real in rare {
        let call = calls
            .passing()
            .find(|call| holds(real, call))
            .unwrap_or_else(|| panic!("{}", real.id()));
        assert_eq!(call.info("SVTYPE"), real.info("SVTYPE"), "{}", real.id());
        for (number, (found, planted)) in
            (1..).zip(genotypes(call).into_iter().zip(genotypes(real)))
        {
            // A carrier may be missed only where the table does not let the negative be signed out.
            let head = format!("sample{number}\t{}\t{}\t", call.contig(), call.position() + 1);
            let is_blind =
                || table.lines().any(|row| row.starts_with(&head) && row.ends_with("\tno\tno"));
            assert!(
                found == planted || !found.contains('1') && is_blind(),
                "{} in {number}: {found}",
                real.id()
            );
            missed += usize::from(found != planted);
        }
    }
    let others =
        calls.passing().filter(|call| !truth.passing().any(|real| holds(real, call))).count();
    assert!(
        missed <= 1 && others <= 2,
        "{missed} carriers are missed, and {others} calls are false"
    );
}
