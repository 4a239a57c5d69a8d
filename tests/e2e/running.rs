//! Every way of running gives the same records, whatever the names in it.

use std::fs;

use crate::support::{Record, Sandbox, Way, fail, succeed, words};

#[test]
fn records_do_not_depend_on_threads_shards_or_the_way_of_running() {
    // Contigs of more than one tile, so that shards can end within them.
    let sandbox = Sandbox::simulated("--genome-size 1200k --depth 8 --variants 24");
    let expected =
        sandbox.records_by(Way::Call, "one", "sample.bam", "--threads 1 --shard-size 9M");
    assert!(expected.iter().any(|record| record.mate().is_some_and(|to| to.0 != record.contig())));
    let cut =
        sandbox.records_by(Way::Call, "cut", "sample.bam", "--threads 5 --shard-size 1 --quiet");
    assert_eq!(cut, expected);
    assert!(sandbox.read("cut/work/plan.tsv").contains("\n4\tchr2\t524288\t"));
    assert_eq!(sandbox.records_by(Way::Make, "make", "sample.bam", ""), expected);
}

#[test]
fn stages_run_one_by_one_on_the_shards_of_the_plan() {
    let sandbox = Sandbox::simulated("--depth 15");
    let stage = |binary: &str, options: &str| {
        sandbox.run(binary, &words(&format!("--work-dir work {options}")));
    };
    stage("sv-plan", "--reference ref.fa sample.bam");
    let plan = sandbox.read("work/plan.tsv");
    let shards: Vec<_> = plan.lines().skip(1).map(|row| words(row)[0]).collect();
    assert_eq!(shards, ["1", "2"]);
    for name in ["extract", "libstats", "scan", "cluster", "assemble", "join", "score", "mcmc"] {
        let binary = format!("sv-{name}");
        if ["extract", "scan", "assemble", "score"].contains(&name) {
            shards.iter().rev().for_each(|shard| stage(&binary, &format!("--shard {shard}")));
        } else {
            stage(&binary, "");
        }
    }
    stage("sv-genotype", "--output calls.vcf");
    let expected = sandbox.records_by(Way::Call, "out", "sample.bam", "");
    assert_eq!(sandbox.vcf("calls.vcf").records, expected);
}

#[test]
fn region_and_exclude_hold_in_sv_call_and_in_make() {
    let sandbox = Sandbox::simulated("--variants 12");
    sandbox.records_by(Way::Call, "all", "sample.bam", "");
    let all = sandbox.vcf("all/calls.vcf.gz");
    let is_local = |record: &&Record| record.mate().is_none() && record.contig() == "chr1";
    let local: Vec<_> = all.passing().filter(is_local).map(Record::position).collect();
    let (unwanted, wanted) = local.split_first().unwrap();
    sandbox.write("skip.bed", format!("chr1\t{}\t{}\n", unwanted - 100, unwanted + 100));

    let options = "--region chr1 --exclude skip.bed";
    let records = sandbox.records_by(Way::Call, "part", "sample.bam", options);
    let part = sandbox.vcf("part/calls.vcf.gz");
    assert_eq!(part.passing().filter(is_local).map(Record::position).collect::<Vec<_>>(), wanted);
    assert!(!wanted.is_empty());
    let beyond: Vec<_> = part.passing().filter(|record| record.contig() == "chr2").collect();
    assert!(!beyond.is_empty(), "a junction with one end in the region is lost");
    assert!(beyond.iter().all(|record| record.mate().is_some_and(|mate| mate.0 == "chr1")));

    let line = "-j call BAM=sample.bam REF=ref.fa OUT=make REGION=chr1 EXCLUDE=skip.bed";
    succeed(&mut sandbox.make(&words(line)));
    assert_eq!(sandbox.vcf("make/calls.vcf.gz").records, records);
}

#[test]
fn names_stay_text_in_make_and_in_its_scripts() {
    let sandbox = Sandbox::simulated("--depth 10");
    let expected = sandbox.records_by(Way::Call, "plain", "sample.bam", "");
    let odd = "-a b$(shell touch ran)$(touch ran)`touch ran`;touch ran;#%:*'\"\\é";
    fs::create_dir(sandbox.path(odd)).unwrap();
    for name in ["sample.bam", "sample.bam.bai", "ref.fa", "elements.fa"] {
        fs::rename(sandbox.path(name), sandbox.path(odd).join(name)).unwrap();
    }
    sandbox.write(format!("{odd}/ploidy.bed"), "chr1\t0\t9\t2\n");
    let files = [("BAM", "sample.bam"), ("REF", "ref.fa"), ("PLOIDY", "ploidy.bed"), ("OUT", "o")];
    let variables = files.map(|(variable, name)| format!("{variable}={odd}/{name}"));
    succeed(sandbox.make(&["-j2", "call"]).args(variables));
    assert_eq!(sandbox.vcf(format!("{odd}/o/calls.vcf.gz")).records, expected);
    for folder in [".".to_owned(), format!("{odd}/o/work")] {
        assert!(!sandbox.path(folder).join("ran").exists());
    }
}

#[test]
fn a_sample_name_stays_text_in_make() {
    let sandbox = Sandbox::new();
    let name = "../a b$(shell touch ran);`touch ran`#%:'";
    let contig = "HLA-A*01:01;$(x)";
    sandbox.write("ref.fa", format!(">{contig}\n{}\n", "ACGGTCAT".repeat(100)));
    let header = format!("@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:{contig}\tLN:800\n");
    sandbox.write("one file.sam", format!("{header}@RG\tID:a\tSM:{name}\n"));
    sandbox.write("other.sam", format!("{header}@RG\tID:b\tSM:plain\n"));
    let mut make = sandbox.pipeline(Way::Make, "out", "'one file.sam' other.sam", "");
    succeed(make.arg(format!("REGION={contig}")));
    assert_eq!(sandbox.vcf("out/calls.vcf.gz").samples(), [name, "plain"]);
    assert!(!sandbox.path("ran").exists() && !sandbox.path("out/work/ran").exists());
}

#[test]
fn make_call_names_what_is_missing() {
    let sandbox = Sandbox::new();
    assert!(fail(&mut sandbox.make(&["call", "BAM=a.bam"])).contains("give BAM, REF and OUT"));
    let message = fail(&mut sandbox.pipeline(Way::Make, "out", "absent.bam", ""));
    assert!(message.contains("absent.bam") && message.contains("ref.fa"), "{message}");
}

#[test]
fn the_output_may_not_be_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write("known.vcf", "precious");
    let line = "--reference ref.fa --sites known.vcf --output ./known.vcf a.bam";
    assert!(sandbox.refusal("sv-call", &words(line)).contains("both an input and the output"));
    assert_eq!(sandbox.read("known.vcf"), "precious");
}
