//! Calls with a catalogue of known alleles.

use crate::support::{Miniature, Sandbox, Vcf, words};

const HEADER: &str = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";

/// A sample with a deletion of 300 bases at a:5000 and an insertion of 900 at a:12000.
struct Carrier {
    set: Sandbox,
    a: String,
    inserted: String,
}

impl Carrier {
    fn new() -> Self {
        let (mut genome, set) = (Miniature::new(), Sandbox::new());
        let new = genome.novel(900);
        let (a, inserted) = (genome.a(0..20_000).bases().to_owned(), new.bases().to_owned());
        let molecule = [genome.a(0..5000), genome.a(5300..12_000), new, genome.a(12_000..20_000)];
        genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, "reads");
        Self { set, a, inserted }
    }

    fn deletion(&self, id: &str, start: usize, length: usize) -> String {
        let bases = &self.a[start - 1..start + length];
        format!("a\t{start}\t{id}\t{bases}\t{}\t.\t.\tAF=0.2\n", &bases[..1])
    }

    fn call(&self, records: &str) -> Vcf {
        self.set.write("known.vcf", [HEADER, records].concat());
        self.set.call("reads.sam --catalog known.vcf")
    }

    fn refusal(&self, catalog: &str) -> String {
        self.set.write("known.vcf", catalog);
        let line = "--reference ref.fa --output calls.vcf --catalog known.vcf reads.sam";
        self.set.refusal("sv-call", &words(line))
    }
}

/// The length and the catalogue's id of each record that passes.
fn known(calls: &Vcf) -> Vec<(Option<&str>, Option<&str>)> {
    assert!(
        calls
            .records
            .iter()
            .all(|record| record.info("KNOWN").is_some() == record.info("CATALOG_ID").is_some())
    );
    calls.passing().map(|record| (record.info("SVLEN"), record.info("CATALOG_ID"))).collect()
}

#[test]
fn a_known_allele_gives_its_id_and_the_sequence_that_reads_cannot_span() {
    let sample = Carrier::new();
    let base = &sample.a[11_999..12_000];
    let other: String = sample.inserted.chars().rev().take(700).collect();
    let insertions = format!(
        "a\t12000\tother;own\t{base}\t{base}{other},{base}{}\t.\t.\tAC=5,1;AN=10\n",
        sample.inserted
    );
    let calls = sample.call(&(sample.deletion("del", 5000, 300) + &insertions));
    assert_eq!(known(&calls), [(Some("-300"), Some("del")), (Some("900"), Some("own"))]);
    assert!(calls.passing().all(|record| record.format(0, "GT") == Some("0/1")));
}

#[test]
fn alleles_that_no_sample_has_get_no_record_and_hide_no_new_one() {
    let sample = Carrier::new();
    let absent: String = (1..19).map(|kb| sample.deletion("absent", 1000 * kb + 20, 120)).collect();
    let calls = sample.call(&absent);
    assert_eq!(known(&calls).len(), 2, "{:?}", calls.records);
    assert_eq!(known(&calls)[0], (Some("-300"), None));
    assert!(
        calls.records.iter().all(|record| record.info("KNOWN").is_none()),
        "{:?}",
        calls.records
    );
}

#[test]
fn a_common_allele_gets_no_record_where_no_read_speaks_for_it() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let covered = [genome.a(0..10_000)];
    genome.sequence(&covered, 4).unchanged("b", 4).write(&set, "reads");
    let common = |start: usize| {
        format!("a\t{start}\t.\tN\t<DUP>\t.\t.\tSVTYPE=DUP;END={};AF=0.6\n", start + 120)
    };
    set.write(
        "known.vcf",
        HEADER.to_owned() + &String::from_iter((1000..19_000).step_by(500).map(common)),
    );
    let calls = set.call("reads.sam --catalog known.vcf");
    assert!(
        calls.records.iter().all(|record| record.info("KNOWN").is_none()),
        "{:?}",
        calls.records
    );
}

#[test]
fn a_symbolic_record_with_rough_ends_names_the_exact_call() {
    let sample = Carrier::new();
    let calls = sample.call("a\t4985\trough\tN\t<DEL>\t.\tPASS\tEND=5310;SVTYPE=DEL;SVLEN=325\n");
    assert_eq!(known(&calls)[0], (Some("-300"), Some("rough")));
}

#[test]
fn a_variant_is_found_inside_a_longer_bubble() {
    let sample = Carrier::new();
    let a = &sample.a;
    let snp = if &a[4600..4601] == "A" { "C" } else { "A" };
    let path = [&a[4499..4600], snp, &a[4601..5000], &a[5300..5700]].concat();
    let calls = sample.call(&format!("a\t4500\t>1>9\t{}\t{path}\t.\t.\tLV=0\n", &a[4499..5700]));
    assert_eq!(known(&calls)[0], (Some("-300"), Some(">1>9")));
}

#[test]
fn a_catalogue_for_another_reference_is_refused_by_name() {
    let sample = Carrier::new();
    let own = sample.deletion("del", 5000, 300);
    let catalogs = [
        HEADER.replace("#CHROM", "##contig=<ID=a,length=19000>\n#CHROM") + &own,
        [HEADER, &own.replacen("a\t", "scaffold7\t", 1)].concat(),
        [HEADER, &own.replacen("5000", "7001", 1)].concat(),
    ];
    for catalog in catalogs {
        let message = sample.refusal(&catalog);
        assert!(
            message.contains("known.vcf") && message.contains("another reference"),
            "{message}"
        );
    }
}
