//! `sv-scan` on simulated reads.

use crate::support::Sandbox;

/// The start, the end and the fourth column of each row.
fn rows(text: &str) -> Vec<(i64, i64, &str)> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let rows = lines.map(|line| line.split('\t').collect::<Vec<_>>());
    rows.map(|row| (row[1].parse().unwrap(), row[2].parse().unwrap(), row[3])).collect()
}

#[test]
fn reads_without_variants_give_no_more_peaks_than_stated() {
    let set = Sandbox::simulated(
        "--genome-size 2M --contigs 1 --variants 0 --classes deletion --depth 15",
    );
    set.scan("sample.bam", "--false-peaks 10");
    let peaks = set.read("work/peaks/1.tsv");
    assert!((1..=30).contains(&rows(&peaks).len()) && !peaks.contains("depth-"), "{peaks}");
}

#[test]
fn an_insertion_shows_in_the_peaks_and_in_the_tracks() {
    let set = Sandbox::simulated("--contigs 1 --variants 4 --classes long-insertion");
    set.scan("sample.bam", "--tracks tracks");
    let peaks = set.read("work/peaks/1.tsv");
    let tracks = ["upstream", "downstream"]
        .map(|side| set.read(format!("tracks/hanging-{side}.1.bedgraph")));
    for truth in &set.vcf("truth.vcf").records {
        let is_near =
            |row: &(i64, i64, &str)| (row.0 - 100..row.1 + 100).contains(&truth.position());
        assert!(rows(&peaks).into_iter().filter(is_near).any(|row| row.2 == "hanging"), "{peaks}");
        for rows in tracks.iter().map(|track| rows(track)) {
            assert!(rows.windows(2).all(|pair| pair[0].1 <= pair[1].0));
            assert!(
                rows.into_iter().filter(is_near).any(|row| row.2.parse::<f64>().unwrap() > 5.0)
            );
        }
    }
}
