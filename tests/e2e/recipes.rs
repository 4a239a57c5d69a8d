//! The commands of the user's guide, as they stand there.

use crate::support::{Sandbox, commands_of};

/// The files that the guide names, by the simulated sample that stands for them.
const NAMES: [&[&str]; 4] = [
    &["child", "tumour", "plasma"],
    &["father", "normal", "normal1"],
    &["mother", "normal2"],
    &["normal3", "strain"],
];

/// A sandbox with every file that the guide's commands read, and those commands.
fn guide() -> (Sandbox, Vec<String>) {
    let set = Sandbox::simulated("--design cohort --cohort-size 4 --depth 15");
    set.shell("sv-simulate -o panel --genome-size 200k --variants 8 --max-size 3k --classes deletion,duplication,inversion,translocation \
        --design cohort --cohort-size 4 --capture --depth 100 && cmp ref.fa panel/ref.fa && mv panel/targets.bed .");
    for (number, names) in (1..).zip(NAMES) {
        for (name, ending) in names.iter().flat_map(|name| [(name, "bam"), (name, "bam.bai")]) {
            std::fs::hard_link(
                set.path(format!("sample{number}.{ending}")),
                set.path(format!("{name}.{ending}")),
            )
            .unwrap();
        }
    }
    set.write("family.ped", "F sample1 sample2 sample3 2 2\n");
    set.write("other.vcf", set.read("truth.vcf"));
    set.write("known.vcf", set.read("truth.vcf"));
    let starts = || (2000..98_000).step_by(2000);
    let exon = |start| {
        format!(
            "chr1\t.\texon\t{start}\t{}\t.\t+\t.\tgene_id \"G\"; transcript_id \"T\";\n",
            start + 200
        )
    };
    set.write("genes.gtf", String::from_iter(starts().map(exon)));
    (set, commands_of("docs/guide.md"))
}

#[test]
fn every_command_of_the_guide_runs() {
    let (set, mut blocks) = guide();
    blocks.retain(|block| !block.contains("sv-slurm"));
    assert!(blocks.len() >= 11);
    let printed: Vec<_> = blocks.iter().map(|block| set.shell(block).stdout).collect();
    assert!(printed[0].contains("\tPASS\tSVTYPE="), "{}", printed[0]);
    // Two call sets of one sample merge into one record for each of its variants.
    let merging = blocks.iter().position(|block| block.contains("merged.vcf.gz")).unwrap();
    let count = |text: &str| text.lines().filter(|line| !line.starts_with('#')).count();
    assert_eq!(count(&printed[merging]), count(&printed[0]), "{}", printed[merging]);
    assert_eq!(set.vcf("typed.vcf.gz").records.len(), set.vcf("truth.vcf").records.len());
}

#[test]
#[ignore = "needs Slurm"]
fn the_commands_of_the_guide_run_on_slurm() {
    let (set, blocks) = guide();
    let block = blocks.iter().find(|block| block.contains("sv-slurm")).unwrap();
    let script = crate::support::checkout("scripts/sv-slurm");
    let bin = crate::support::binaries();
    set.shell(&format!(
        "export SBATCH_PARTITION=test SVPIPE_BIN='{}'; {}",
        bin.display(),
        block.replace("sv-slurm", &format!("'{}'", script.display()))
    ));
    assert_eq!(set.vcf("cluster.vcf.gz").records, set.call("child.bam father.bam").records);
}
