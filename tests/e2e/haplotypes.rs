//! Calls in samples that differ from the reference in more than their structural variants.

use crate::support::{Miniature, Record, Sandbox, Vcf};

fn called(options: &str, calling: &str) -> (Sandbox, Vcf) {
    let set = Sandbox::simulated(options);
    let calls = set.call(&format!("sample.bam {calling}"));
    (set, calls)
}

#[test]
fn diverged_patches_are_no_variants() {
    let (_, calls) = called("--variants 0 --diverged-patches 20 --patch-divergence 0.04,0.15", "");
    assert_eq!(calls.passing().collect::<Vec<_>>(), [] as [&Record; 0]);
}

#[test]
fn a_distant_strain_needs_no_option_but_its_ploidy() {
    let (set, _) = called("--ploidy 1 --divergence 0.04", "--ploidy 1");
    set.accuracy("calls.vcf").assert_perfect();
}

#[test]
fn variants_are_found_between_diverged_flanks() {
    let (set, _) = called("--diverged-flanks 1 --patch-divergence 0.06", "");
    set.accuracy("calls.vcf").assert_perfect();
}

#[test]
fn an_indel_beside_a_junction_leaves_it_exact() {
    let (set, calls) = called("--classes deletion --junction-indels 1 --untemplated 0", "");
    let lengths = |calls: &Vcf| -> Vec<String> {
        calls.passing().map(|record| record.info("SVLEN").unwrap().to_owned()).collect()
    };
    assert_eq!(lengths(&calls), lengths(&set.vcf("truth.vcf")));
    assert!(calls.passing().all(|record| record.info("IMPRECISE").is_none()));
}

#[test]
fn a_replacement_is_written_with_its_loss_and_its_gain() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..10_000), genome.novel(260), genome.a(10_100..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    let call = calls.only();
    assert_eq!((call.info("SVTYPE"), call.info("SVLEN")), (Some("INS"), Some("160")));
    assert!(call.column(3).len() > 90 && call.alt().len() == call.column(3).len() + 160);
}

#[test]
fn an_element_with_terminal_repeats_is_not_one_repeat_long() {
    let mut genome = Miniature::new();
    let (repeat, body) = (genome.novel(210), genome.novel(3000));
    let molecule = [genome.a(0..10_005), repeat.clone(), body, repeat, genome.a(10_000..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    let call = calls.only();
    assert_eq!(call.info("SVTYPE"), Some("INS"));
    assert!(call.info("SVLEN").is_none_or(|length| length == "3425"), "{call:?}");
}

#[test]
fn the_sequence_of_an_assembly_gap_is_no_insertion() {
    let mut genome = Miniature::new();
    genome.plant_repeat(10_000, "N", 300);
    let molecule = [genome.a(0..10_000), genome.novel(2000), genome.a(10_300..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
    assert!(calls.records.iter().any(|record| record.filter().contains("AssemblyGap")));
}
