//! `sv-report`: the page in headless Chromium, and the pictures.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use rust_htslib::bam::{self, Read};
use serde_json::{Value, json};

use crate::support::{Counted, Miniature, Record, Sandbox, assert_says, words};

const MARKUP: &str = "</script><b>&amp;\"'<!--";
/// Only a browser that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(180);

/// Copies `sample.bam` to `named.bam`, under another sample name.
fn rename_sample(sandbox: &Sandbox, name: &str) {
    let mut reader = bam::Reader::from_path(sandbox.path("sample.bam")).unwrap();
    let text = String::from_utf8_lossy(reader.header().as_bytes()).into_owned();
    let view =
        bam::HeaderView::from_bytes(text.replace("SM:sample", &format!("SM:{name}")).as_bytes());
    let (path, header) = (sandbox.path("named.bam"), bam::Header::from_template(&view));
    let mut writer = bam::Writer::from_path(&path, &header, bam::Format::Bam).unwrap();
    writer.set_compression_level(bam::CompressionLevel::Fastest).unwrap();
    reader.records().for_each(|record| writer.write(&record.unwrap()).unwrap());
    drop(writer);
    bam::index::build(&path, None, bam::index::Type::Bai, 1).unwrap();
}

fn percent_decoded(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap());
    for piece in pieces {
        bytes.push(u8::from_str_radix(&piece[..2], 16).unwrap());
        bytes.extend(piece[2..].bytes());
    }
    bytes
}

/// What a function of `report.js` sees in a page.
fn browse(sandbox: &Sandbox, page: &str, visit: &str) -> Value {
    drive(sandbox, page, &format!("{}\nvisit({visit});", include_str!("report.js")))
}

/// What an expression gives once the view of copy numbers is open in a page.
pub fn copies_view(sandbox: &Sandbox, page: &str, expression: &str) -> Value {
    let report = "const tell = (seen) => console.log(`SEEN ${encodeURIComponent(JSON.stringify(seen))} END`);";
    let texts = "const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);";
    drive(
        sandbox,
        page,
        &format!(
            "{report}{texts} try {{ location.hash = 'copies'; route(); tell({expression}) }} catch (error) {{ tell(`${{error.stack}}`) }}"
        ),
    )
}

fn drive(sandbox: &Sandbox, page: &str, script: &str) -> Value {
    sandbox.write("driven.html", format!("{}<script>{script}</script>", sandbox.read(page)));
    // SAFETY: `geteuid` has no preconditions.
    let is_root = unsafe { libc::geteuid() } == 0;
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()))
        .args(words("--headless --disable-gpu --disable-quic --no-first-run --disable-sync"))
        .args(words("--disable-background-networking --disable-component-update"))
        .args(words("--enable-logging=stderr --window-size=1400,900"))
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()))
        .arg(format!("file://{}", sandbox.path("driven.html").display()))
        .env("TMPDIR", sandbox.root())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .process_group(0)
        .spawn()
        .expect("this test needs chromium on the PATH, or a browser named by CHROMIUM");
    let lines = BufReader::new(browser.stderr.take().unwrap()).lines().map_while(Result::ok);
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut lines = lines.inspect(|line| println!("{line:.300}"));
        sender.send(lines.find(|line| line.contains("\"SEEN ")))
    });
    let line = receiver.recv_timeout(PATIENCE);
    // SAFETY: `kill` has no preconditions, and the group holds only the browser's processes.
    unsafe { libc::kill(-(browser.id() as i32), libc::SIGKILL) };
    browser.wait().unwrap();
    let line = line.ok().flatten().expect("the page logged nothing");
    let encoded = line.split(' ').skip_while(|word| *word != "\"SEEN").nth(1).unwrap();
    serde_json::from_slice(&percent_decoded(encoded)).unwrap()
}

#[test]
fn the_page_lists_sorts_filters_and_draws_the_calls_of_the_vcf() {
    let sandbox = Sandbox::simulated("");
    rename_sample(&sandbox, MARKUP);
    sandbox.write("genes.bed", "chr2 0 100000 GENE7\n");
    // A VCF of an earlier run lies beside the work directory, under the name that is tried first.
    sandbox.run(
        "sv-call",
        &words("--reference ref.fa --output calls.vcf.gz --min-qual 900 named.bam"),
    );
    sandbox.run(
        "sv-call",
        &words("--reference ref.fa --output calls.vcf --genes genes.bed named.bam"),
    );
    let report =
        |line: &str| sandbox.run("sv-report", &words(&format!("--work-dir calls.work {line}")));
    report("--truth truth.vcf --max-pictures 3 --output report.html");
    let seen = browse(&sandbox, "report.html", "oneSample");
    assert_eq!(seen["error"], Value::Null);

    assert_eq!(seen["heading"], format!("Structural variants in {MARKUP}"));
    assert_eq!([&seen["library"], &seen["sample"]], [MARKUP; 2]);
    assert!(seen["charts"].as_u64().unwrap() >= 2);
    assert!(seen["omissions"].as_str().unwrap().contains("listed without a picture"));
    let accuracy = sandbox.accuracy("calls.vcf");
    let recall = format!("Recall, {} of {}", accuracy.found, accuracy.found + accuracy.missed);
    assert_eq!(seen["tiles"][1], recall);

    let vcf = sandbox.vcf("calls.vcf");
    let records: Vec<_> = vcf.passing().filter(|record| !record.id().ends_with(".2")).collect();
    let ids: Vec<_> = records.iter().map(|record| record.id().trim_end_matches(".1")).collect();
    assert!(ids.len() > 3);
    assert_eq!(seen["ids"], json!(ids));
    for (record, place) in records.iter().zip(seen["places"].as_array().unwrap()) {
        let wanted = format!("{}:{}", record.contig(), record.position());
        assert_eq!(place.as_str().unwrap().replace(',', ""), wanted);
    }
    let mut qualities: Vec<u32> =
        records.iter().map(|record| record.column(5).parse().unwrap()).collect();
    qualities.sort_by(|one, other| other.cmp(one));
    assert_eq!(seen["qualities"], json!(qualities));
    let mut deletions: Vec<_> = ids.iter().filter(|id| id.starts_with("DEL")).collect();
    deletions.sort();
    assert_eq!(seen["deletions"], json!(deletions));
    assert_eq!((&seen["named"], &seen["kept"]), (&seen["deletions"], &json!(true)));
    assert!(seen["sized"][0] == seen["sized"][1] && seen["sized"][1] != seen["sized"][2]);
    assert_eq!(seen["absent"], json!(["#calls/DEL0", "This page has no call “DEL0”."]));
    assert_eq!(seen["missed"], json!(true));
    assert!(seen["strictest"][0] != seen["tiles"][1] && seen["strictest"][1] != 0);
    assert_eq!(seen["found"][0], ids[0]);
    assert_eq!(
        seen["inGene"].as_array().unwrap().len(),
        records.iter().filter(|record| record.info("GENES").is_some()).count()
    );
    assert_eq!(seen["linked"][0], seen["linked"][1]);
    assert!(
        seen["copies"][0] == "chr1"
            && seen["copies"][1].as_str().unwrap().parse::<f64>().unwrap().round() == 2.0
    );
    let is_drawn = |record: &&&Record| {
        record.format(0, "DR") != Some(".")
            && record.info("SVLEN").is_some_and(|size| size.parse::<i64>().unwrap().abs() >= 2000)
    };
    assert_eq!(
        seen["segments"],
        json!(Vec::from_iter(records.iter().filter(is_drawn).map(|record| record.id())))
    );

    let best = report(&format!("--call {} --output -", seen["best"].as_str().unwrap()));
    assert_eq!(seen["picture"], best.stdout);
    sandbox.run("sv-report", &words(seen["command"].as_str().unwrap())[1..]);
    assert!(sandbox.read("call.svg").starts_with("<svg"));
}

#[test]
fn the_page_of_seven_samples_shows_a_warning_whole_chromosomes_and_a_missed_variant() {
    let (mut genome, set) =
        (Counted::new(&[("c1", 60), ("c2", 60), ("c3", 60), ("c4", 60)]), Sandbox::new());
    for number in 1..=7 {
        genome.write(&set, &format!("s{number}"), |contig, at| match (number, contig, at) {
            (2, "c2", _) => 3.0,
            (3, "c3", _) | (1, "c1", 20_000..30_000) => 1.0,
            _ => 2.0,
        });
    }
    set.shell("awk -v OFS='\\t' 'NF > 9 { $10 = substr($10, 1, 20) \"A\" substr($10, 22, 9) \"CA\" substr($10, 33, 20) \"GT\" substr($10, 55) } 1' s7.sam >x; mv x s7.sam");
    set.write("genes.bed", "c1 22000 26000 MARCH1\n");
    set.write("family.ped", "F s1 s4 s5 1 2\nF s4 0 0 1 1\nF s5 0 0 2 1\n");
    set.write("truth.bedpe", "c4\t9000\t9001\tc4\t9500\t9501\tmade-up\t.\t+\t-\tDEL\n");
    set.call("s1.sam s2.sam s3.sam s4.sam s5.sam s6.sam s7.sam --genes genes.bed --ped family.ped");
    set.shell("sv-report --work-dir calls.work --truth truth.bedpe -o report.html");
    let seen = browse(&set, "report.html", "sevenSamples");
    assert_eq!(seen["error"], Value::Null);
    let says = |key: &str, phrases: &[&str]| assert_says(seen[key].as_str().unwrap(), phrases);
    assert_eq!(seen["heading"], "Structural variants in 7 samples");
    says("warning", &["s7", "differ from the reference"]);
    assert_eq!((&seen["carriers"], &seen["new"]), (&json!(["s1", "s2", "s3"]), &json!(["s1"])));
    says("sheet", &["'MARCH1 LOF 1 . s1:de_novo s1"]);
    says("gained", &["6 of 7 samples", "3 copies"]);
    says("lost", &["1 copy"]);
    let usual = seen["lost"].as_str().unwrap().split("usually ").nth(1).unwrap();
    assert!(usual[..2].parse::<i32>().unwrap().abs_diff(30) <= 2, "{usual}");
    says("missed", &["Lost in sv-cluster", "Concordant pairs"]);
    assert_eq!(seen["widths"], json!([375, 375, 375, 375, 375]));
}

#[test]
fn a_picture_has_the_ends_of_the_vcf_the_bases_of_its_junctions_and_its_whole_event() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let turned = [
        genome.a(0..3000),
        genome.a(3020..7000).reversed(),
        genome.a(7040..12_000),
        genome.b(9000..20_000),
    ];
    let rest = [genome.b(0..9000), genome.a(12_000..20_000)];
    genome
        .sequence(&turned, 15)
        .sequence(&rest, 15)
        .unchanged("a", 15)
        .unchanged("b", 15)
        .write(&set, "reads");
    let calls = set.call("reads.sam");
    let draw = |record: &Record| {
        set.run("sv-report", &["--work-dir", "calls.work", "--call", record.id(), "-o", "-"])
            .stdout
            .replace(',', "")
    };
    let inversion = calls.passing().find(|record| record.alt() == "<INV>").unwrap();
    assert!(draw(inversion).contains(&format!(
        "a:{}–{} ",
        inversion.position(),
        inversion.info("END").unwrap()
    )));

    let breakend = calls
        .passing()
        .find(|record| record.contig() == "a" && record.alt().ends_with('['))
        .unwrap();
    let (picture, end, start) =
        (draw(breakend), breakend.position() as usize, breakend.mate().unwrap().1 as usize - 1);
    for arm in [genome.a(end - 36..end), genome.b(start..start + 36)] {
        assert_eq!(picture.matches(&format!(">{}<", arm.bases())).count(), 2);
    }
    assert_eq!(
        (picture.matches("class=\"arc").count(), picture.contains("reciprocal translocation")),
        (2, true)
    );
}

/// The number under the label of a track.
fn track_count(picture: &str, label: &str) -> u32 {
    let Some((_, after)) = picture.split_once(&format!(">{label}</text>")) else { return 0 };
    after.split(['>', '<', ' ']).find_map(|word| word.parse().ok()).unwrap()
}

#[test]
fn a_picture_counts_what_the_vcf_does_and_bad_requests_are_explained() {
    let sandbox = Sandbox::simulated("--classes deletion --min-size 1k --homozygous 0 --repeats 0");
    let call = "--reference ref.fa --output calls.vcf --no-splits --no-assemble sample.bam";
    sandbox.run("sv-call", &words(call));
    let vcf = sandbox.vcf("calls.vcf");
    let record = vcf.passing().find(|record| record.info("IMPRECISE").is_some()).unwrap();
    let line = |rest: &str| format!("--work-dir calls.work {rest}");
    let draw = |name: &str| {
        sandbox.run("sv-report", &words(&line(&format!("--call {name} --output -")))).stdout
    };
    let picture = draw(record.id());
    let supporting =
        track_count(&picture, "Supporting pairs") + track_count(&picture, "Split reads");
    let counted: u32 = record.format(0, "AD").unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!(
        counted > 5 && supporting.abs_diff(counted) <= 2,
        "{supporting} drawn, {counted} in AD"
    );
    assert!(track_count(&picture, "Opposing pairs") > 5);
    assert_eq!(picture.matches("95% interval").count(), 2);
    assert_eq!(draw(&format!("{}:{}", record.contig(), record.position())), picture);

    let refusal = |rest: &str| sandbox.refusal("sv-report", &words(&line(rest)));
    assert!(refusal("--call DEL0 --output a.svg").contains("has no call \"DEL0\""));
    assert!(refusal("--output a.svg").contains("--call"));
    assert!(refusal("--show nobody --output a.html").contains("one of sample"));
    assert!(
        refusal("--truth truth.vcf --vcf truth.vcf --output a.html").contains("not the VCF of")
    );
    sandbox.run("sv-score", &words(&line("--noise 0.01")));
    let stale = refusal("--output a.html");
    assert!(stale.contains("rerun sv-mcmc") && stale.contains("then sv-genotype"), "{stale}");
    assert!(!sandbox.path("a.html").exists());
}
