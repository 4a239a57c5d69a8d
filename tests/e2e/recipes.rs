//! The commands of the manual's recipes, as they stand there.

use std::process::Command;

use crate::support::{Sandbox, binaries, checkout, succeed};

/// The files that the recipes name, by the simulated sample that stands for them.
const NAMES: [&[&str]; 4] = [
    &["child", "tumour", "plasma"],
    &["father", "normal", "normal1"],
    &["mother", "normal2", "pool1"],
    &["normal3", "pool2"],
];

#[test]
fn every_command_of_the_recipes_runs() {
    let set = Sandbox::simulated("--design cohort --cohort-size 4 --depth 15");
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
    let page = std::fs::read_to_string(checkout("docs/recipes.md")).unwrap();
    let blocks: Vec<_> =
        page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
    assert!(blocks.len() >= 8);
    let path = format!("{}:{}", binaries().display(), std::env::var("PATH").unwrap());
    let run = |block: &str| {
        succeed(Command::new("sh").args(["-ec", block]).env("PATH", &path).current_dir(set.root()))
            .stdout
    };
    let printed: Vec<_> = blocks.iter().copied().map(run).collect();
    assert!(printed[0].contains("\tPASS\tSVTYPE="), "{}", printed[0]);
    // Two call sets of one sample merge into one record for each of its variants.
    let merging = blocks.iter().position(|block| block.contains("merged.vcf.gz")).unwrap();
    let count = |text: &str| text.lines().filter(|line| !line.starts_with('#')).count();
    assert_eq!(count(&printed[merging]), count(&printed[0]), "{}", printed[merging]);
    assert_eq!(set.vcf("typed.vcf.gz").records.len(), set.vcf("truth.vcf").records.len());
}
