//! Joint calls, of many samples and from the work directories of earlier runs.

use std::process::Command;

use crate::support::{Miniature, Record, Sandbox, Snapshot, binaries, checkout, succeed, words};

fn called_alone(set: &Sandbox, sample: &str, options: &str) {
    let line = format!("--reference ref.fa --output {sample}.vcf {sample}.bam {options}");
    set.run("sv-call", &words(&line));
}

#[test]
fn work_directories_give_the_records_of_their_alignments() {
    let set = Sandbox::simulated("--design trio --depth 15 --genome-size 100k");
    let joint = set.call("child.bam father.bam mother.bam");
    called_alone(&set, "child", "--shard-size 1M");
    called_alone(&set, "father", "--shard-size 20k");
    std::fs::rename(set.path("father.work"), set.path("moved")).unwrap();
    for gone in ["child.bam", "father.bam"] {
        std::fs::remove_file(set.path(gone)).unwrap();
    }
    let calls = set.call("--work-dir later child.work moved mother.bam");
    assert!(joint.passing().count() >= 6);
    assert_eq!((calls.samples(), &calls.records), (joint.samples(), &joint.records));
    assert!(!set.path("later/evidence/child.1.bin").exists());
}

#[test]
fn a_work_directory_that_cannot_serve_is_refused_by_name() {
    let set = Sandbox::simulated("--genome-size 100k --depth 10");
    called_alone(&set, "sample", "--region chr1");
    set.write("other.fa", set.read("ref.fa").replacen("ACGT", "AGGT", 1));
    for (arguments, cause) in [
        ("ref.fa sample.work", "no evidence for chr2"),
        ("other.fa --region chr1 sample.work", "another reference"),
        ("ref.fa --region chr1 sample.work sample.bam", "sample"),
    ] {
        let message =
            set.refusal("sv-call", &words(&format!("--output joint.vcf --reference {arguments}")));
        assert!(message.contains("sample.work") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_list_names_the_inputs_however_it_was_saved() {
    let set = Sandbox::simulated("--design trio --depth 8 --genome-size 60k --variants 3");
    set.run("sv-call", &words("--reference ref.fa --extract-only --work-dir kept father.bam"));
    assert!(!set.path("kept/candidates.bin").exists());
    std::fs::create_dir(set.path("lists")).unwrap();
    std::fs::rename(set.path("mother.bam"), set.path("lists/her reads.bam")).unwrap();
    set.write("lists/all.txt", "\u{feff}# trio\r\nchild.bam \r\n\r\nkept/\r\n\"her reads.bam\"");
    assert_eq!(set.call("--inputs lists/all.txt").samples(), ["child", "father", "mother"]);

    set.run("sv-call", &words("--work-dir calls.work child.bam kept"));
    assert_eq!(set.vcf("calls.vcf").samples(), ["child", "father"]);

    set.write("lists/all.txt", "child.bam\tfemale\n");
    let message = set.refusal("sv-call", &words("--work-dir calls.work --inputs lists/all.txt"));
    assert!(message.contains("all.txt, line 1"), "{message}");
}

#[test]
fn a_work_directory_remembers_its_arguments_when_moved_and_without_its_reads() {
    let set = Sandbox::simulated("--genome-size 100k --depth 15");
    let first = set.call("sample.bam --region chr1");
    assert!(first.passing().count() > 0);
    std::fs::remove_file(set.path("sample.bam")).unwrap();
    std::fs::create_dir(set.path("moved")).unwrap();
    for name in ["calls.work", "ref.fa"] {
        std::fs::rename(set.path(name), set.path("moved").join(name)).unwrap();
    }
    set.run("sv-genotype", &words("--work-dir moved/calls.work --output alone.vcf"));
    assert_eq!(set.vcf("alone.vcf").records, first.records);

    set.run("sv-call", &words("--work-dir moved/calls.work --min-qual 99999"));
    let strict = set.vcf("moved/calls.vcf");
    assert!(
        strict.passing().count() == 0
            && strict
                .records
                .iter()
                .all(|record| record.contig() == "chr1" || record.mate().is_some())
    );
    assert_eq!(set.vcf("calls.vcf").records, first.records);
    let message = set.refusal("sv-call", &words("--work-dir absent --min-qual 40"));
    assert!(message.contains("absent remembers no run"), "{message}");
}

#[test]
fn remembered_arguments_of_version_1_are_read() {
    let set = Sandbox::simulated("--genome-size 60k --depth 10 --variants 2");
    std::fs::create_dir(set.path("calls.work")).unwrap();
    let golden = checkout("tests/golden/arguments.1.txt");
    std::fs::copy(golden, set.path("calls.work/arguments.txt")).unwrap();
    set.run("sv-call", &words("--work-dir calls.work"));
    assert_eq!(set.vcf("calls.vcf").samples(), ["sample"]);
    assert!(set.read("calls.work/arguments.txt").contains("--mosaic\n"));
}

const COHORT: &str = "--design cohort --cohort-size 8 --depth 12 --genome-size 80k --variants 10 \
    --classes deletion,duplication,short-insertion,long-insertion,expansion";

fn members(numbers: impl Iterator<Item = usize>) -> String {
    numbers.map(|number| format!("sample{number}.bam ")).collect()
}

#[test]
fn a_cohort_keeps_what_each_sample_gives_alone_in_any_order() {
    let set = Sandbox::simulated(COHORT);
    let (forwards, backwards) = (set.call(&members(1..=8)), set.call(&members((1..=8).rev())));
    assert_eq!(forwards.records.len(), backwards.records.len());
    for (own, theirs) in forwards.records.iter().zip(&backwards.records) {
        assert!((0..8).all(|column| own.column(column) == theirs.column(column)), "{own:?}");
        assert!((0..8).all(|sample| own.format(sample, "GT") == theirs.format(7 - sample, "GT")));
    }
    for sample in 0..8 {
        for own in set.call(&members([sample + 1].into_iter())).passing() {
            let is_same = |joint: &&Record| {
                joint.contig() == own.contig() && (joint.position() - own.position()).abs() < 500
            };
            let carries = |joint: &Record| joint.format(sample, "GT").unwrap().contains('1');
            assert!(forwards.passing().filter(is_same).any(carries), "sample {sample}: {own:?}");
        }
    }
}

#[test]
fn a_new_sample_leaves_the_others_searched_and_few_open_files_suffice() {
    let set = Sandbox::simulated(COHORT);
    let options = "--reference ref.fa --output calls.vcf --shard-size 8k --threads 2";
    let call = |samples: usize| {
        let line = format!("ulimit -n 48 && exec \"$0\" {options} {}", members(1..=samples));
        let mut shell = Command::new("sh");
        succeed(shell.current_dir(set.root()).args(["-c", &line]).arg(binaries().join("sv-call")));
    };
    call(7);
    let searched = Snapshot::of(set.path("calls.work/alone"));
    call(8);
    let written = searched.written();
    assert!(
        !written.is_empty() && written.iter().all(|name| name.starts_with("sample8/")),
        "{written:?}"
    );
    assert!(set.vcf("calls.vcf").passing().count() >= 8);
}

#[test]
fn deletions_whose_ends_differ_keep_their_own_records() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    for (name, start, end) in [("one", 7000, 10_000), ("other", 7040, 10_070)] {
        let molecule = [genome.a(0..start), genome.a(end..20_000)];
        genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, name);
    }
    let calls = set.call("one.sam other.sam");
    let found = calls.passing().map(|record| {
        [record.info("SVLEN"), record.format(0, "GT"), record.format(1, "GT")].map(Option::unwrap)
    });
    assert_eq!(Vec::from_iter(found), [["-3000", "0/1", "0/0"], ["-3030", "0/0", "0/1"]]);
}

#[test]
fn sites_of_several_files_are_typed_as_the_duplications_that_they_mean() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let repeat = genome.b(5000..6500);
    genome.plant_repeat(2000, repeat.bases(), 1);
    genome.plant_repeat(12_000, repeat.bases(), 1);
    let between_repeats = [genome.a(0..13_500), genome.a(3500..20_000)];
    let tandem = [genome.b(0..13_000), genome.b(10_000..20_000)];
    genome.sequence(&between_repeats, 30).sequence(&tandem, 30).write(&set, "reads");
    let header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
    set.write("a.vcf", format!("{header}a\t2000\tdup\tN\t<DUP>\t.\tLowQual;Odd\tEND=12000\n"));
    set.write("b.vcf", format!("{header}b\t10000\tins\tN\t<INS>\t.\t.\tINSLEN=3000\n"));
    let calls = set.call("reads.sam --sites a.vcf --sites b.vcf");
    let found = calls
        .records
        .iter()
        .map(|record| (record.format(0, "GT"), record.info("SITE_FILTER"), record.info("INSLEN")));
    assert_eq!(
        Vec::from_iter(found),
        [(Some("1/1"), Some("LowQual,Odd"), None), (Some("1/1"), None, Some("3000"))]
    );
}

#[test]
fn a_sample_that_plainly_lacks_a_variant_is_sure_of_it_and_a_new_locus_leaves_other_scores_alone() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let names = ["s0", "s1", "s2", "s3", "s4", "s5"];
    for (rank, name) in names.iter().enumerate() {
        let deleted = [genome.a(0..2000 + 2500 * rank), genome.a(2700 + 2500 * rank..20_000)];
        genome.sequence(&deleted, 10).unchanged("a", 10).unchanged("b", 20).write(&set, name);
    }
    let inputs = |count: usize| names[..count].join(".sam ") + ".sam";
    set.call(&inputs(5));
    let grown = set.call(&inputs(6));
    std::fs::remove_dir_all(set.path("calls.work/scored")).unwrap();
    std::fs::remove_file(set.path("calls.work/calls.bin")).unwrap();
    assert_eq!(set.call(&inputs(6)).records, grown.records);
    assert_eq!(grown.passing().count(), names.len());
    for (carrier, call) in grown.passing().enumerate() {
        for sample in 0..names.len() {
            assert_eq!(
                call.format(sample, "GT"),
                Some(if sample == carrier { "0/1" } else { "0/0" })
            );
            assert!(call.format(sample, "GQ").unwrap().parse::<u8>().unwrap() >= 30, "{call:?}");
        }
    }
}
