//! What `sv-extract` tells its user.

use crate::support::Sandbox;

/// How often the log of two samples, each of one ambiguous read with these tags, gives advice.
fn advice(tags: &str, shard: &[&str]) -> usize {
    let sandbox = Sandbox::new();
    let bases = "ACGGTCATTG".repeat(100);
    sandbox.write("ref.fa", format!(">a\n{bases}\n>b\n{bases}\n"));
    let mut sam = "@SQ\tSN:a\tLN:1000\n@SQ\tSN:b\tLN:1000\n".to_owned();
    for contig in ["a", "b"] {
        sam += &format!("r{contig}\t0\t{contig}\t1\t0\t60M40S\t*\t0\t0\t*\t*{tags}\n");
    }
    sandbox.write("one.sam", &sam);
    sandbox.write("two.sam", &sam);
    sandbox.run("sv-plan", &["--work-dir", "work", "--reference", "ref.fa", "one.sam", "two.sam"]);
    let log = sandbox.run("sv-extract", &[&["--work-dir", "work"], shard].concat()).stderr;
    log.matches("--secondary=yes").count()
}

#[test]
fn the_log_says_once_how_to_get_alternative_places() {
    assert_eq!(advice("", &[]), 1);
    assert_eq!([advice("", &["--shard", "1"]), advice("", &["--shard", "2"])], [1, 0]);
    assert_eq!(advice("\tXA:Z:a,+501,60M40S,0;", &[]), 0);
}
