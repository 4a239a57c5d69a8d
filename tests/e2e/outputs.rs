//! What a run writes for other programs: its formats, its genes, its reads and its log.

use rust_htslib::bam::{self, Read as _, record::Aux};
use rust_htslib::bcf::{self, Read as _};

use crate::support::{Miniature, Sandbox, words};

fn counts(value: Option<&str>) -> Vec<u32> {
    value.unwrap().split(',').map(|text| text.parse().unwrap()).collect()
}

#[test]
fn the_name_of_the_output_picks_its_format() {
    let set = Sandbox::simulated(
        "--classes deletion,duplication,inversion,translocation,short-insertion --variants 10",
    );
    let log = set.run("sv-call", &words("-r ref.fa -o calls.vcf -t 2 sample.bam")).stderr;
    let calls = set.vcf("calls.vcf");
    assert!(
        log.lines().last().unwrap().contains("PASS calls (2 DEL, 2 INS, 2 DUP, 2 INV, 4 BND)"),
        "{log}"
    );
    assert!(log.ends_with("calls.vcf\n") && log.contains("insert size 41"), "{log}");
    let command = format!(
        "##svpipeCommand=sv-call --reference={0}/ref.fa -- {0}/sample.bam",
        set.root().display()
    );
    assert!(calls.header.contains(&command), "{:?}", &calls.header[..4]);
    let reference =
        format!("##reference=file://{}", set.path("ref.fa").canonicalize().unwrap().display());
    assert!(calls.header.contains(&reference));

    for name in ["calls.bcf", "calls.bedpe", "calls.bedpe.gz"] {
        set.run("sv-call", &["--work-dir", "calls.work", "-o", name]);
        let accuracy = set.accuracy(name);
        assert_eq!((accuracy.missed, accuracy.false_calls), (0, 0), "{name}: {accuracy:?}");
    }
    let mut indexed = bcf::IndexedReader::from_path(set.path("calls.bcf")).unwrap();
    indexed.fetch(1, 0, None).unwrap();
    let ids: Vec<_> =
        indexed.records().map(|record| String::from_utf8(record.unwrap().id()).unwrap()).collect();
    assert_eq!(
        ids,
        Vec::from_iter(
            calls
                .records
                .iter()
                .filter(|record| record.contig() == "chr2")
                .map(|record| record.id())
        )
    );

    let help = set.run("sv-call", &["--help"]).stdout;
    let places = ["Example:", "--reference <FASTA>\n", "--threads", "--shard-size"]
        .map(|word| help.find(word).expect(&help));
    assert!(places.is_sorted(), "{help}");
}

#[test]
fn spanning_pairs_and_split_reads_are_counted_apart() {
    let mut genome = Miniature::new();
    let deleted = [genome.a(0..8000), genome.a(11_000..20_000)];
    let calls = genome.sequence(&deleted, 30).unchanged("a", 30).unchanged("b", 60).call();
    let [all, pairs, splits] = ["AD", "PR", "SR"].map(|key| counts(calls.only().format(0, key)));
    // Reads of 100 bases fill a little over half of a fragment of 370.
    for allele in 0..2 {
        assert_eq!(pairs[allele] + splits[allele], all[allele]);
        assert!(
            (0.35..0.65).contains(&(f64::from(splits[allele]) / f64::from(all[allele]))),
            "{:?}",
            calls.only()
        );
    }
}

#[test]
fn genes_exons_and_fusions_are_named() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let fused = [
        genome.a(0..3000),
        genome.a(3600..6000),
        genome.a(6600..15_000),
        genome.b(0..9000).reversed(),
    ];
    let rest = [genome.a(15_000..20_000).reversed(), genome.b(9000..20_000)];
    genome
        .sequence(&fused, 15)
        .sequence(&rest, 15)
        .unchanged("a", 15)
        .unchanged("b", 15)
        .write(&set, "reads");
    set.write("genes.bed", "a 2000 2500 ONE . +\na 6200 6300 ONE . +\na 14000 14100 HEAD . +\na 16000 16100 HEAD . +\nb 8000 8100 TAIL . -\nb 9500 9600 TAIL . -\n");
    let calls = set.call("reads.sam --genes genes.bed");
    let found: Vec<_> = calls
        .passing()
        .filter(|record| record.contig() == "a")
        .map(|record| ["GENES", "EXONS", "FUSION"].map(|key| record.info(key).unwrap_or(".")))
        .collect();
    assert_eq!(found[..2], [["ONE", ".", "."], ["ONE", "ONE", "."]]);
    let mut fusions = found[2..].to_vec();
    fusions.sort_unstable();
    assert_eq!(fusions, [["HEAD,TAIL", ".", "HEAD,TAIL"], ["HEAD,TAIL", ".", "TAIL,HEAD"]]);

    set.write("genes.bed", "chra 1 9 ONE\n");
    assert!(set.refusal("sv-call", &words("--work-dir calls.work")).contains("no row fits"));
}

#[test]
fn the_reads_around_the_calls_are_rebuilt_without_their_bam() {
    let set = Sandbox::simulated(
        "--classes deletion,translocation,long-insertion --min-size 1k --variants 3 --homozygous 0 --repeats 0",
    );
    let calls = set.call("sample.bam");
    let key = |record: &bam::Record| {
        (record.tid(), record.pos(), record.is_reverse(), record.cigar().to_string())
    };
    let mut originals = std::collections::HashMap::<_, Vec<_>>::new();
    for record in
        bam::Reader::from_path(set.path("sample.bam")).unwrap().records().map(Result::unwrap)
    {
        originals.entry(key(&record)).or_default().push(record.seq().as_bytes());
    }
    assert!(
        set.refusal("sv-report", &words("--work-dir calls.work --reads sample.bam"))
            .contains("is an input")
    );
    std::fs::remove_file(set.path("sample.bam")).unwrap();
    set.run("sv-report", &words("--work-dir calls.work --reads reads.bam"));

    let deletion = calls.passing().find(|record| record.alt() == "<DEL>").unwrap();
    let mut reader = bam::IndexedReader::from_path(set.path("reads.bam")).unwrap();
    reader.fetch(deletion.contig()).unwrap();
    let records: Vec<_> =
        reader.records().map(Result::unwrap).filter(|record| !record.is_supplementary()).collect();
    let is_like = |record: &&bam::Record| {
        let differences = |bases: &Vec<u8>| {
            bases.iter().zip(record.seq().as_bytes()).filter(|(one, other)| *one != other).count()
        };
        originals
            .get(&key(record))
            .is_some_and(|found| found.iter().any(|bases| differences(bases) < 10))
    };
    assert!(records.len() > 500 && records.iter().filter(is_like).count() * 10 > records.len() * 9);
    let tagged = |allele| {
        let has = |own: &&bam::Record| {
            own.aux(b"sv").ok() == Some(Aux::String(deletion.id()))
                && own.aux(b"al").ok() == Some(Aux::String(allele))
        };
        records
            .iter()
            .filter(has)
            .map(bam::Record::qname)
            .collect::<std::collections::HashSet<_>>()
            .len() as u32
    };
    let counted = counts(deletion.format(0, "AD"));
    assert!(
        tagged("ALT").abs_diff(counted[1]) <= 2 && 2 * tagged("REF") > counted[0],
        "{counted:?}"
    );
}
