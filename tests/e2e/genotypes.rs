//! Families, tumours, given sites and ploidies, from simulated reads to genotypes.

use crate::support::{Record, Sandbox, words};

const PLAIN: &str = "--classes deletion,duplication,inversion,short-insertion";

fn ploidy(record: &Record, sample: usize) -> usize {
    record.format(sample, "GT").unwrap().split('/').count()
}

#[test]
fn each_member_of_a_trio_is_genotyped_at_every_site() {
    let set = Sandbox::simulated(&format!("--design trio --depth 20 --variants 12 {PLAIN}"));
    let calls = set.call("mother.bam child.bam father.bam");
    assert_eq!(calls.samples(), ["mother", "child", "father"]);
    for sample in calls.samples() {
        set.accuracy(&format!("calls.vcf --sample {sample}")).assert_perfect();
    }
    for call in calls.passing() {
        let genotypes = [0, 1, 2].map(|sample| call.format(sample, "GT").unwrap()).concat();
        assert_eq!(call.info("AC").unwrap(), genotypes.matches('1').count().to_string());
        assert_eq!(call.info("AN"), Some("6"));
    }
}

#[test]
fn given_sites_keep_their_records_and_get_genotypes() {
    let set = Sandbox::simulated(
        "--design trio --variants 12 \
         --classes deletion,duplication,inversion,translocation,short-insertion,long-insertion",
    );
    let stranger = "elsewhere\t500\tstranger\tA\t<DEL>\t.\t.\tEND=900\tGT\t0/1\t0/1\t0/1\n";
    set.write("known.vcf", set.read("truth.vcf") + stranger);
    let (calls, known) = (set.call("father.bam --sites known.vcf"), set.vcf("known.vcf"));
    assert_eq!(calls.records.len(), known.records.len());
    for site in &known.records {
        let call = calls.records.iter().find(|call| call.id() == site.id()).unwrap();
        assert!((0..5).all(|column| call.column(column) == site.column(column)), "{call:?}");
        let is_stranger = site.id() == "stranger";
        let expected = if is_stranger { Some("./.") } else { site.format(1, "GT") };
        assert_eq!(call.format(0, "GT"), expected, "{call:?}");
        assert_eq!(call.info("REASON").is_some(), is_stranger, "{call:?}");
    }
}

#[test]
fn a_normal_tells_somatic_calls_from_germline_ones() {
    let set = Sandbox::simulated(&format!(
        "--design tumour --depth 50 --normal-depth 30 --allele-fractions 0.2 --variants 12 {PLAIN}"
    ));
    let calls = set.call("--normal normal.bam tumour.bam");
    assert_eq!(calls.samples(), ["tumour", "normal"]);
    set.accuracy("calls.vcf --somatic").assert_perfect();
    set.accuracy("calls.vcf --sample normal").assert_perfect();
    for call in calls.passing().filter(|call| call.info("SOMATIC").is_some()) {
        let fraction: f64 = call.format(0, "VAF").unwrap().parse().unwrap();
        assert!((0.08..0.35).contains(&fraction), "{call:?}");
    }
}

#[test]
fn mosaic_mode_finds_variants_in_a_tenth_of_the_molecules() {
    let set = Sandbox::simulated(&format!(
        "--design tumour --somatic 1 --allele-fractions 0.1 --depth 80 --normal-depth 0 \
         --genome-size 100k {PLAIN}"
    ));
    set.call("tumour.bam --mosaic");
    set.accuracy("calls.vcf").assert_perfect();
}

#[test]
fn single_sex_chromosomes_are_inferred_from_depth() {
    let set = Sandbox::simulated(
        "--design cohort --cohort-size 2 --contigs 4 --sex-chromosomes --genome-size 400k \
         --variants 16 --depth 24 --max-size 1k --classes deletion,inversion",
    );
    let calls = set.call("sample1.bam sample2.bam");
    assert!(calls.passing().any(|call| call.contig() == "chrX"));
    for call in calls.passing().filter(|call| call.contig() != "chrY") {
        let male = if call.contig() == "chrX" { 1 } else { 2 };
        assert_eq!([ploidy(call, 0), ploidy(call, 1)], [male, 2], "{call:?}");
    }
    for sample in calls.samples() {
        set.accuracy(&format!("calls.vcf --sample {sample}")).assert_perfect();
    }
}

#[test]
fn a_haploid_genome_gets_haploid_genotypes_unless_a_bed_file_says_otherwise() {
    let set = Sandbox::simulated(&format!("--ploidy 1 --depth 20 {PLAIN}"));
    let calls = set.call("sample.bam --ploidy 1");
    set.accuracy("calls.vcf").assert_perfect();
    assert!(calls.passing().all(|call| call.format(0, "GT") == Some("1")));

    set.write("ploidy.bed", "chr1\t0\t100000\t1\tsample\n");
    for call in set.call("sample.bam --ploidy ploidy.bed").passing() {
        assert_eq!(ploidy(call, 0), if call.contig() == "chr1" { 1 } else { 2 }, "{call:?}");
    }

    set.write("foreign.bed", "scaffold9\t0\t1000\t1\n");
    let line = "--reference ref.fa --output refused.vcf --ploidy foreign.bed sample.bam";
    let message = set.refusal("sv-call", &words(line));
    assert!(message.contains("foreign.bed"), "{message}");
    assert!(!set.path("refused.vcf").exists());
}

#[test]
fn a_tetraploid_genome_gets_its_dosages() {
    let set = Sandbox::simulated(
        "--ploidy 4 --depth 100 --genome-size 100k --variants 10 --classes deletion,inversion",
    );
    let calls = set.call("sample.bam --ploidy 4");
    assert!(calls.passing().all(|call| ploidy(call, 0) == 4));
    let accuracy = set.accuracy("calls.vcf");
    assert!(accuracy.errors.is_empty() && accuracy.genotypes >= 0.9, "{accuracy:#?}");
}

#[test]
fn the_mixture_genotypes_a_sample_with_enough_calls() {
    let set = Sandbox::simulated(
        "--genome-size 400k --variants 80 --min-size 500 --max-size 1500 --homozygous 0.5 \
         --classes deletion,inversion",
    );
    let line = "--reference ref.fa --output calls.vcf --genotyper mixture sample.bam";
    let log = set.run("sv-call", &words(line)).stderr;
    assert!(["DEL", "INV"].iter().all(|kind| !log.contains(&format!("{kind} calls are"))), "{log}");
    let accuracy = set.accuracy("calls.vcf");
    assert!(accuracy.found >= 78 && accuracy.genotypes >= 0.97, "{accuracy:#?}");
}

#[test]
fn with_too_few_calls_the_mixture_says_so_and_falls_back() {
    let set = Sandbox::simulated("--genome-size 100k --variants 3 --classes deletion");
    let line = "--reference ref.fa --output calls.vcf --genotyper mixture sample.bam";
    let log = set.run("sv-call", &words(line)).stderr;
    assert!(log.contains("too few"), "{log}");
    set.accuracy("calls.vcf").assert_perfect();
}

#[test]
fn the_tumour_of_the_recipes_has_no_false_call() {
    let set = Sandbox::new();
    set.run("sv-simulate", &words("--output . --design tumour"));
    set.call("--normal normal.bam tumour.bam");
    let accuracy = set.accuracy("calls.vcf");
    assert!(accuracy.found >= 14 && accuracy.false_calls == 0, "{accuracy:#?}");
}
