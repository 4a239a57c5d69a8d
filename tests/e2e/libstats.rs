//! `sv-libstats` against what `sv-simulate` was told.

use crate::support::Sandbox;

#[track_caller]
fn value(set: &Sandbox, section: &str, key: &str) -> f64 {
    let (table, start) = (set.read("work/libstats/sample.tsv"), format!("{section}\t{key}\t"));
    table.lines().find_map(|line| line.strip_prefix(&start)).unwrap().parse().unwrap()
}

#[test]
fn lengths_depth_and_single_sex_chromosomes_are_measured() {
    let set = Sandbox::simulated("--genome-size 400k --contigs 4 --sex-chromosomes --noise 0");
    let log = set.scan("sample.bam", "");
    assert!(!log.contains("warning"), "{log}");
    // The 99.9th percentile of a gamma distribution of 420 ± 80.
    assert!((value(&set, "library.1", "concordant_max") - 711.0).abs() < 25.0);
    assert!(value(&set, "library.1", "distant") < 0.001);
    assert!((value(&set, "depth", "fragments_per_base") - 0.1).abs() < 0.005);
    for contig in ["chrX", "chrY"] {
        assert!((value(&set, "contig", contig) - 0.5).abs() < 0.05);
    }
}

#[test]
fn a_poor_library_is_measured_and_described() {
    let set = Sandbox::simulated("--chimeras 0.2 --fold-backs 0.08");
    let log = set.scan("sample.bam", "");
    assert!(log.contains("of pairs are chimeric") && log.contains("of pairs fold back"), "{log}");
    assert!((0.12..0.22).contains(&value(&set, "library.1", "distant")));
    assert!((value(&set, "library.1", "concordant_max") - 711.0).abs() < 40.0);
}
