//! The store as stages use it: through whole files.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::*;

const REFERENCE: u64 = 7;
type Record = (u32, String);

impl Stored for Record {}

fn output(kind: Kind, path: &Path, settings: &str, inputs: &[(Kind, PathBuf)]) -> Output {
    Output::new(
        kind,
        path,
        Origin::new(REFERENCE, vec!["child".into()], settings.into(), inputs).unwrap(),
    )
}

fn records(count: u32) -> Vec<Record> {
    (0..count).map(|number| (number, format!("record {number}"))).collect()
}

/// A folder with a small file of candidates.
fn candidates() -> (TempDir, PathBuf, Output) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("candidates.bin");
    let output = output(Kind::Candidates, &path, "", &[]);
    output.write_records(records(20)).unwrap();
    (folder, path, output)
}

fn refusal(kind: Kind, path: &Path, reference: u64) -> String {
    read_records::<Record>(kind, path, reference).unwrap_err().to_string()
}

fn names(folder: &TempDir) -> Vec<String> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect()
}

#[test]
fn records_come_back_from_no_block_or_many() {
    let (_folder, path, output) = candidates();
    for count in [0, 1, 200_000] {
        output.write_records(records(count)).unwrap();
        assert_eq!(
            read_records::<Record>(Kind::Candidates, &path, REFERENCE).unwrap(),
            records(count)
        );
    }
}

#[test]
fn blocks_are_read_in_any_order() {
    let (_folder, path, output) = candidates();
    let contents = [vec![], vec![1; 100_000], vec![2, 3]];
    let mut writer = output.blocks().unwrap();
    let index: Vec<_> =
        contents.iter().map(|bytes| writer.append(&Block::compress(bytes)).unwrap()).collect();
    writer.finish(&index).unwrap();
    let (reader, index) =
        BlockReader::open::<Vec<BlockAddress>>(Kind::Candidates, &path, REFERENCE).unwrap();
    for block in [2, 0, 1] {
        assert_eq!(reader.read(index[block]).unwrap(), contents[block]);
    }
}

#[test]
fn any_flipped_bit_or_truncation_is_refused_and_made_again() {
    let (_folder, path, output) = candidates();
    let whole = fs::read(&path).unwrap();
    let flipped = (0..whole.len() * 8).map(|bit| {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        bytes
    });
    let truncated = (0..whole.len()).map(|length| whole[..length].to_vec());
    for bytes in flipped.chain(truncated).chain([whole.repeat(2)]) {
        fs::remove_file(&path).unwrap();
        fs::write(&path, &bytes).unwrap();
        assert!(refusal(Kind::Candidates, &path, REFERENCE).contains("rerun sv-cluster"));
        assert!(!output.is_current());
    }
}

#[test]
fn a_mismatched_file_is_refused_with_the_cause() {
    let (_folder, path, _) = candidates();
    assert!(
        refusal(Kind::Loci, &path, REFERENCE).contains("holds candidates, not loci; rerun sv-join")
    );
    assert!(refusal(Kind::Candidates, &path, 8).contains("another reference"));
    assert!(
        refusal(Kind::Scored, &path.with_extension("2.bin"), 7).contains("missing; run sv-score")
    );
    check_sample(Kind::Candidates, &path, "child").unwrap();
    let other = check_sample(Kind::Candidates, &path, "mother").unwrap_err().to_string();
    assert!(other.contains("of sample child, not of mother"));
    fs::write(&path, "#svpipe candidates 99\n").unwrap();
    assert!(refusal(Kind::Candidates, &path, REFERENCE).contains("newer svpipe"));
}

#[test]
fn an_output_is_stale_only_when_its_settings_or_the_records_before_it_change() {
    let (folder, path, _) = candidates();
    let inputs = [(Kind::Candidates, path.clone())];
    let loci = |settings| output(Kind::Loci, &folder.path().join("loci.bin"), settings, &inputs);
    assert!(!loci("a").is_current());
    loci("a").write_records(records(1)).unwrap();
    assert!(loci("a").is_current() && !loci("b").is_current());

    let retuned = output(Kind::Candidates, &path, "other and longer settings", &[]);
    retuned.write_records(records(20)).unwrap();
    assert!(loci("a").is_current());
    retuned.write_records(records(21)).unwrap();
    assert!(!loci("a").is_current());
}

#[test]
fn candidates_from_the_user_stay() {
    let (_folder, path, stage) = candidates();
    let by_user =
        |reference| Output::new(Kind::Candidates, &path, Origin::by_user(reference, vec![]));
    by_user(REFERENCE).write_records(records(2)).unwrap();
    assert!(stage.is_current());
    by_user(REFERENCE + 1).write_records(records(2)).unwrap();
    assert!(!stage.is_current());
}

#[test]
fn an_edited_table_stays_and_changes_its_digest() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("1.tsv");
    let peaks = output(Kind::Peaks, &path, "", &[]);
    let digest = || content_digest(Kind::Peaks, &path).unwrap();
    peaks.write_text("chr1\t5\n").unwrap();
    let (written, before) = (fs::read_to_string(&path).unwrap(), digest());
    let body = read_text(Kind::Peaks, &path, REFERENCE).unwrap();
    let line_of_row = |text: &str| text.lines().position(|line| line == "chr1\t5").unwrap();
    assert_eq!((body.trim(), line_of_row(&body)), ("chr1\t5", line_of_row(&written)));
    assert!(
        read_text(Kind::Peaks, &path, 8).is_err() && read_text(Kind::Libstats, &path, 7).is_err()
    );
    assert!(check_sample(Kind::Peaks, &path, "mother").is_err());

    fs::write(&path, format!("\u{feff}{}", written.replace('\n', "\r\n"))).unwrap();
    assert!(peaks.is_current() && digest() == before);
    for edited in ["chr2\t9\n".to_owned(), written + "chr2\t9\n"] {
        fs::write(&path, edited).unwrap();
        assert!(peaks.is_current() && digest() != before);
    }

    let retuned = output(Kind::Peaks, &path, "retuned", &[]);
    assert!(!retuned.is_current());
    retuned.write_text("chr1\t6\n").unwrap();
    assert!(fs::read_to_string(folder.path().join("1.edited.tsv")).unwrap().ends_with("chr2\t9\n"));
}

#[test]
fn an_unfinished_file_leaves_the_earlier_one_and_nothing_else() {
    let (folder, _, output) = candidates();
    output.blocks().unwrap().append(&Block::compress(b"half")).unwrap();
    assert!(output.is_current());
    assert_eq!(names(&folder), ["candidates.bin"]);
}

#[test]
fn partial_files_of_killed_runs_go_and_those_of_living_ones_stay() {
    let folder = TempDir::new().unwrap();
    for name in [".taken-over.partial", ".abandoned.partial"] {
        fs::write(folder.path().join(name), "left by a killed run").unwrap();
    }
    let mut file = AtomicFile::create(folder.path().join("taken-over")).unwrap();
    WorkDir::new(&folder).tidy();
    file.write_all(b"new").unwrap();
    file.commit().unwrap();
    assert_eq!(names(&folder), ["taken-over"]);
    assert_eq!(fs::read(folder.path().join("taken-over")).unwrap(), b"new");
}

#[test]
fn writers_of_one_file_take_turns() {
    let (_folder, path, output) = candidates();
    std::thread::scope(|scope| {
        for count in [1_000, 2_000, 3_000, 4_000] {
            let (output, path) = (&output, &path);
            scope.spawn(move || {
                for _ in 0..5 {
                    output.write_records(records(count)).unwrap();
                    let found = read_records::<Record>(Kind::Candidates, path, REFERENCE).unwrap();
                    assert_eq!(found, records(found.len() as u32));
                }
            });
        }
    });
}

#[test]
fn sample_keys_are_safe_and_distinct() {
    assert_eq!(WorkDir::sample_key("NA12878_rep-1.2"), "NA12878_rep-1.2");
    let long = "x".repeat(300);
    let names = ["a b", "a_b", "a/b", "a$b", "..", "-a", "", "é", &long, &long[1..]];
    let keys: std::collections::HashSet<_> = names.map(WorkDir::sample_key).into();
    assert_eq!(keys.len(), names.len());
    for key in keys {
        assert!(key.len() < 100 && !key.starts_with(['.', '-']), "{key}");
        assert!(key.chars().all(|c| c.is_ascii_alphanumeric() || "_-.+".contains(c)), "{key}");
    }
}

/// `SVPIPE_BLESS=1 cargo test --lib golden` makes the file of a new version.
fn assert_golden<T: Stored + serde::Serialize + PartialEq + std::fmt::Debug>(
    kind: Kind,
    record: T,
) {
    let path = |version| {
        std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("tests/golden/{}.{version}.bin", kind.name()))
    };
    if !path(kind.version()).exists() && std::env::var_os("SVPIPE_BLESS").is_some() {
        Output::new(
            kind,
            path(kind.version()),
            Origin::new(7, Vec::new(), String::new(), &[]).unwrap(),
        )
        .write_records([&record])
        .unwrap();
    }
    for version in 1..=kind.version() {
        assert_eq!(
            read_records::<T>(kind, path(version), 7).unwrap(),
            std::slice::from_ref(&record)
        );
    }
}

#[test]
fn golden_targets_alleles_and_karyotypes_are_read_whole() {
    use crate::model::karyotype::Fit;
    use crate::workdir::karyotype::{CopySegment, Karyotype, Snp};
    let interval = crate::genome::Interval::new(1, 200, 900);
    assert_golden(
        Kind::Targets,
        crate::model::dosage::TargetDepth {
            interval,
            fragments: 80.0,
            expected: Some((150.0, 0.01)),
            copies: 2,
        },
    );
    assert_golden(
        Kind::Alleles,
        Snp { contig: 1, position: 500, counts: [30, 9], in_normal: [14, 16] },
    );
    let fit = Fit {
        purity: 0.4,
        ploidy: 3.5,
        purity_range: [0.38, 0.41],
        is_doubled: true,
        next_best: Some([0.3, 2.1]),
        grid: vec![[0.4, 3.6, 0.0]],
    };
    let segment = CopySegment {
        interval,
        depth_ratio: 0.7,
        snps: 3,
        minor_fraction: Some(0.3),
        copies: Some(1.8),
        alleles: Some([2, 0]),
        cell_share: Some(0.8),
        state: "loss_loh".into(),
        genes: vec!["A".into()],
    };
    assert_golden(
        Kind::Karyotypes,
        Karyotype {
            sample: "t".into(),
            is_tumour: true,
            fit: Some(fit),
            segments: vec![segment],
            points: vec![(1, 550, 1.8, Some(0.23))],
        },
    );
}
