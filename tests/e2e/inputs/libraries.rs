//! Libraries of other kinds, and poor ones.

use super::molecule::Bench;
use super::sam::*;
use super::*;

/// Simulates the genome with other reads, checks the calls, and gives the warnings.
#[track_caller]
fn warnings_with(reads: &str) -> String {
    let set = Sandbox::simulated(&format!("{GENOME} {reads}"));
    let warnings = set.log_of("sample.bam").stderr;
    set.assert_finds_the_truth();
    warnings
}

fn flip(sam: &mut Sam, is_flipped: impl Fn(&Read) -> bool) {
    sam.reads.iter_mut().filter(|read| is_flipped(read)).for_each(Read::flip);
    sam.fix_mates();
}

/// Two libraries of a sample with a deletion: 100-base reads 400 apart, and 60-base reads 900 apart.
fn two_libraries() -> (Bench, Sam) {
    let mut bench = Bench::new(&[("chr1", 30_000)]);
    let sequence = |bench: &mut Bench| {
        bench.sequence(8, &[("chr1", 0..30_000)]);
        bench.sequence(8, &[("chr1", 0..12_000), ("chr1", 14_000..30_000)]);
    };
    (bench.read_length, bench.shortest_fragment) = (60, 800);
    sequence(&mut bench);
    let long = bench.sam.clone();
    (bench.read_length, bench.shortest_fragment, bench.sam.reads) = (100, 300, Vec::new());
    sequence(&mut bench);
    (bench, long)
}

#[track_caller]
fn assert_finds_the_deletion(bench: &Bench, libraries: usize) {
    let set = bench.saved();
    let calls = set.call_on("reads.bam");
    assert_eq!(rounded(&calls), ["chr1:12000 DEL 14000 0/1"]);
    let manifest = set.run("sv-view", &["calls.work/manifest.bin"]).stdout;
    assert_eq!(manifest.lines().count(), 1 + libraries, "{manifest}");
}

#[test]
fn groups_of_other_lengths_are_other_libraries_whatever_their_labels() {
    let (mut bench, mut long) = two_libraries();
    bench.sam.each(|read| read.set_group("a"));
    long.each(|read| read.set_group("b"));
    bench.sam.add(long, "long");
    for groups in [["ID:a SM:s LB:a", "ID:b SM:s LB:b"], ["ID:a SM:s LB:x", "ID:b SM:s LB:x"]] {
        bench.sam.declare(&groups);
        assert_finds_the_deletion(&bench, 2);
    }
}

#[test]
fn fragment_lengths_may_have_two_peaks() {
    let (mut bench, long) = two_libraries();
    bench.sam.add(long, "long");
    assert_finds_the_deletion(&bench, 1);
}

#[test]
fn reads_may_face_outwards_or_follow_each_other() {
    called_after(|sam| flip(sam, |_| true)).assert_same_calls();
    called_after(|sam| flip(sam, |read| read.has(SECOND))).assert_same_calls();
    called_after(|sam| flip(sam, |read| read.has(FIRST))).assert_same_calls();
}

#[test]
fn a_mate_pair_library_may_hold_short_inward_pairs() {
    let (mut bench, _) = two_libraries();
    let mut inward = bench.sam.clone();
    inward.reads.retain(|read| read.lot(4) == 0);
    (bench.shortest_fragment, bench.sam.reads) = (3000, Vec::new());
    bench.sequence(10, &[("chr1", 0..30_000)]);
    bench.sequence(10, &[("chr1", 0..12_000), ("chr1", 14_000..30_000)]);
    flip(&mut bench.sam, |_| true);
    bench.sam.add(inward, "inward");
    assert_finds_the_deletion(&bench, 1);
}

#[test]
fn a_minority_in_another_orientation_is_no_variant() {
    called_after(|sam| flip(sam, |read| read.lot(8) == 0)).assert_finds_the_truth();
    called_after(|sam| flip(sam, |read| read.lot(8) == 0 && read.has(FIRST)))
        .assert_finds_the_truth();
}

#[test]
fn fragments_may_be_shorter_than_the_reads() {
    warnings_with("--adapter 0.4");
    let warnings =
        warnings_with("--read-length 250 --fragment-mean 200 --fragment-sd 50 --depth 50");
    assert_mentions(&warnings, &["shorter than"]);
}

#[test]
fn a_fifth_of_the_pairs_may_be_chimeras() {
    assert_mentions(&warnings_with("--chimeras 0.2"), &["chimer"]);
}

#[test]
fn fold_backs_are_not_inversions() {
    assert_mentions(&warnings_with("--fold-backs 0.1"), &["fold"]);
}

#[test]
fn a_slice_or_a_panel_shows_its_variants_and_no_losses_between_its_islands() {
    let deletion = CLEAN.calls.passing().find(|call| call.info("SVTYPE") == Some("DEL")).unwrap();
    let ends = [deletion.position(), deletion.info("END").unwrap().parse().unwrap()];
    let slice = [(deletion.contig(), ends[0] - 2500..ends[1] + 2500)];
    let mut panel = ends.map(|end| (deletion.contig(), end - 300..end + 300)).to_vec();
    let is_quiet = |at: &i64| CLEAN.calls.passing().all(|call| (call.position() - at).abs() > 3500);
    let quiet = (1000..29_000).step_by(2000).filter(is_quiet);
    panel.extend(quiet.flat_map(|at| ["chr1", "chr2"].map(|contig| (contig, at..at + 200))));
    for islands in [&slice[..], &panel] {
        let set = called_after(|sam| {
            sam.reads.retain(|read| {
                islands
                    .iter()
                    .any(|(contig, at)| read.contig == *contig && at.contains(&read.position))
            })
        });
        assert_eq!(outlines(&set.vcf("calls.vcf")), [outline(deletion)]);
    }
}
