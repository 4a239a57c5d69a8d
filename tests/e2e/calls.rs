//! One sample, from simulated reads to calls of every kind.

use crate::support::{Record, Sandbox, Vcf};

/// The passing call nearest to a true variant.
#[track_caller]
fn call_of<'a>(calls: &'a Vcf, truth: &Record) -> &'a Record {
    let same_contig = calls.passing().filter(|call| call.contig() == truth.contig());
    same_contig.min_by_key(|call| (call.position() - truth.position()).abs()).unwrap()
}

/// The contig, start and end in a SOURCE field.
fn source(record: &Record) -> Option<(&str, i64, i64)> {
    let mut fields = record.info("SOURCE")?.split([':', '-']);
    Some((fields.next()?, fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

#[test]
fn every_type_is_called_once_with_its_genotype() {
    let set = Sandbox::simulated(
        "--genome-size 300k --variants 24 --classes deletion,duplication,inversion,translocation,\
         short-insertion,long-insertion",
    );
    set.call("sample.bam");
    set.accuracy("calls.vcf").assert_perfect();
}

#[test]
fn precise_calls_applied_to_the_reference_give_back_the_haplotype() {
    let set = Sandbox::simulated(
        "--variants 20 --max-size 1500 --untemplated 0.3 --snp-rate 0 \
         --classes deletion,duplication,inversion,short-insertion",
    );
    let calls = set.call("sample.bam");
    for truth in &set.vcf("truth.vcf").records {
        let (call, contig) = (call_of(&calls, truth), set.contig(truth.contig()));
        assert_eq!(call.info("IMPRECISE"), None, "{call:?}");
        assert!(call.applied_to(&contig) == truth.applied_to(&contig), "{call:?}\n{truth:?}");
    }
}

#[test]
fn an_inserted_copy_is_one_insertion_that_names_its_source() {
    let set = Sandbox::simulated("--variants 6 --min-size 300 --classes inserted-copy");
    let calls = set.call("sample.bam");
    set.accuracy("calls.vcf").assert_perfect();
    assert_eq!(calls.passing().count(), 6);
    for truth in &set.vcf("truth.vcf").records {
        let call = call_of(&calls, truth);
        let (real, named) = (source(truth).unwrap(), source(call));
        let is_near = |(contig, start, end): (_, i64, i64)| {
            contig == real.0 && (start - real.1).abs() <= 20 && (end - real.2).abs() <= 20
        };
        assert!(named.is_some_and(is_near), "{call:?} is from {real:?}");
    }
}

#[test]
fn a_mobile_element_is_named_with_its_target_site_and_tail() {
    let set = Sandbox::simulated("--genome-size 300k --variants 8 --classes mobile-element");
    let calls = set.call("sample.bam --elements elements.fa");
    set.accuracy("calls.vcf").assert_perfect();
    for truth in &set.vcf("truth.vcf").records {
        let call = call_of(&calls, truth);
        assert_eq!(call.info("ELEMENT"), truth.info("FAMILY"), "{call:?}");
        // Bases beside the target site may agree by chance, and lengthen it.
        let target_site = call.info("TSD").map(|bases| bases.len().to_string());
        assert_eq!(target_site.as_deref(), truth.info("HOMLEN"), "{call:?}");
        assert!(call.info("POLYA").is_some(), "{call:?}");
    }
}

#[test]
fn each_method_calls_a_variant_in_a_segmental_duplication_once() {
    let set = Sandbox::simulated("--variants 8 --classes segdup");
    for (method, least) in
        [("mcmc", 7), ("parsimony", 6), ("weighted-parsimony", 6), ("probabilistic", 6)]
    {
        let calls = set.call(&format!("sample.bam --resolve {method}"));
        let accuracy = set.accuracy("calls.vcf");
        assert!(accuracy.found >= least, "{method}: {accuracy:#?}");
        assert!(accuracy.found + accuracy.false_calls <= 8, "{method}: {accuracy:#?}");
        assert!(calls.passing().any(|call| call.info("POSTERIOR").is_some()), "{method}");
    }
}

#[test]
fn noisy_reads_without_variants_give_no_passing_call() {
    let set = Sandbox::simulated("--genome-size 400k --variants 0 --noise 4 --repeats 3");
    let calls = set.call("sample.bam");
    assert_eq!(calls.passing().collect::<Vec<_>>(), [] as [&Record; 0]);
}

#[test]
fn changes_in_the_length_of_tandem_repeats_are_called() {
    let set = Sandbox::simulated("--variants 12 --classes expansion,contraction");
    set.call("sample.bam");
    let accuracy = set.accuracy("calls.vcf");
    assert!(accuracy.found >= 11 && accuracy.false_calls <= 1, "{accuracy:#?}");
}

#[test]
fn variants_between_long_repeats_are_called_from_depth() {
    let set = Sandbox::simulated("--genome-size 500k --variants 4 --classes depth-only");
    let calls = set.call("sample.bam");
    let accuracy = set.accuracy("calls.vcf --match overlap --min-overlap 0.8");
    assert!(accuracy.found == 4 && accuracy.false_calls == 0, "{accuracy:#?}");
    assert_eq!(accuracy.genotypes, 1.0);
    assert!(calls.passing().any(|call| call.info("DEPTH_ONLY").is_some()));
}

#[test]
fn a_processed_pseudogene_is_an_insertion_and_not_a_row_of_deletions() {
    let set = Sandbox::simulated("--variants 4 --classes pseudogene");
    let calls = set.call("sample.bam");
    let types: Vec<_> = calls.passing().map(|call| call.info("SVTYPE").unwrap()).collect();
    assert_eq!(types, ["INS"; 4]);
    set.accuracy("calls.vcf").assert_perfect();
}
