//! The header, which declares every field that any run may write.

use std::collections::BTreeSet;

use crate::workdir::chain::Chain;
use crate::workdir::karyotype::Karyotype;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::provenance::Provenance;
use crate::workdir::records::{Consequence, Filter};

const ALTERNATIVES: [(&str, &str); 4] = [
    ("DEL", "Deletion"),
    ("INS", "Insertion"),
    ("DUP", "Tandem duplication, or a gain of depth"),
    ("INV", "Inversion"),
];

/// ID, number, type and description.
type Field = [&'static str; 4];

#[rustfmt::skip]
const INFO: &[Field] = &[
    ["SVTYPE", "1", "String", "DEL, INS, DUP, INV or BND"],
    ["END", "1", "Integer", "Last reference base of the variant"],
    ["SVLEN", ".", "Integer", "Length of the variant, negative for a deletion"],
    ["MIN_SVLEN", "1", "Integer", "Lower bound on the length of an insertion that was not measured"],
    ["IMPRECISE", "0", "Flag", "The breakpoints or the length are estimates"],
    ["CIPOS", "2", "Integer", "Where POS may lie, as offsets"],
    ["CIEND", "2", "Integer", "Where END may lie, as offsets"],
    ["CILEN", "2", "Integer", "Where the absolute length lies nine times in ten, as offsets"],
    ["HOMLEN", ".", "Integer", "Bases by which the junction can slide"],
    ["HOMSEQ", ".", "String", "Those bases, on the forward strand at this record"],
    ["STRANDS", ".", "String", "Sides that are joined, this record's first: + keeps the left, and - the right"],
    ["CHR2", "1", "String", "Contig of the other breakend"],
    ["SVCLAIM", "A", "String", "What shows a deletion or a duplication: D for depth, J for a junction, DJ for both"],
    ["MATEID", ".", "String", "ID of the junction's other breakend"],
    ["EVENT", "1", "String", "ID of the event that the record is part of"],
    ["EVENTTYPE", "1", "String", "Kind of that event, such as reciprocal_translocation or dispersed_duplication"],
    ["REARRANGEMENT", "1", "String", "Pattern of that event: unbalanced_translocation, chain, chromothripsis, fold_back_amplicon or circle"],
    ["SVINSSEQ", ".", "String", "Bases inserted at the junction of a symbolic allele or a breakend"],
    ["LEFT_SVINSSEQ", ".", "String", "Known start of an insertion"],
    ["RIGHT_SVINSSEQ", ".", "String", "Known end of an insertion"],
    ["TSD", "1", "String", "Target-site duplication of an insertion"],
    ["POLYA", "1", "Integer", "Length of an insertion's poly-A tail, negative for a poly-T head"],
    ["ELEMENT", "1", "String", "The sequence of --elements that was inserted"],
    ["SOURCE", "1", "String", "Where the insertion was copied from, as contig:start-end:strand"],
    ["REPEAT", "2", "Integer", "First and last base of the tandem repeat that holds the variant"],
    ["REPEAT_UNIT", "1", "String", "The unit of that repeat, if the variant changes its length"],
    ["REPEAT_COPIES", "R", "Float", "Copies of the unit in the reference, and in the allele or at least in it"],
    ["GENES", ".", "String", "Genes of --genes that the variant deletes, duplicates or breaks, at most 200"],
    ["GENE_COUNT", "1", "Integer", "The number of those genes, if they are more"],
    ["EXONS", ".", "String", "Those of the genes that have an exon hit"],
    ["FUSION", "2", "String", "The 5' and the 3' gene of a possible fusion"],
    ["KNOWN", "0", "Flag", "The allele is in --catalog"],
    ["CATALOG_ID", "1", "String", "Its ID there, or else its contig:position"],
    ["KNOWN_AF", "1", "Float", "Its frequency there"],
    ["TRANSCRIPTS", ".", "String", "For each gene whose chosen transcript has exons hit, gene|transcript|exons|frame"],
    ["FUSION_EXONS", "2", "Integer", "The last exon of the 5' gene of FUSION, and the first of the 3' gene"],
    ["FUSION_FRAME", "1", "String", "in_frame or frameshift, if both breaks lie within coding sequence"],
    ["DE_NOVO", ".", "String", "Children of --ped in whom the variant is new"],
    ["DE_NOVO_QUAL", ".", "Integer", "For each, the Phred-scaled probability that it is inherited or absent"],
    ["MOSAIC_PARENT", ".", "String", "Parents of a carrier who have the variant in some of their cells"],
    ["LIKELY_GERMLINE", "0", "Flag", "With --tumour-only, the catalogue, a control or the allele fraction suggests that it is inherited"],
    ["DEPTH_ONLY", "0", "Flag", "Only depth shows the variant"],
    ["ANEUPLOIDY", "0", "Flag", "The whole chromosome is gained or lost"],
    ["FAMILY", "1", "Integer", "Near-identical copies in the reference, whose depth was pooled"],
    ["RAW_QUAL", "1", "Integer", "Phred-scaled probability that its fragments are mere noise"],
    ["POSTERIOR", "1", "Float", "Probability of the variant, here or at one of OTHER_PLACES"],
    ["OTHER_PLACES", ".", "String", "Where else the variant may lie, as contig:position|contig:position|probability"],
    ["CONTROLS", "1", "Integer", "Samples of --control that carry the variant"],
    ["CAPPED", "0", "Flag", "A limit of work was reached here"],
    ["SOMATIC", "0", "Flag", "The normal lacks the variant"],
    ["SOMATIC_QUAL", "1", "Integer", "Phred-scaled probability that the normal has the variant"],
    ["AC", "A", "Integer", "Copies of the allele in the called genotypes"],
    ["AN", "1", "Integer", "Alleles in the called genotypes"],
    ["AF", "A", "Float", "AC over AN"],
    ["REASON", "1", "String", "Why a given site was not genotyped"],
    ["DUPLICATES", ".", "String", "Other given sites that describe the same variant, at most 20"],
    ["DUPLICATE_OF", "1", "String", "The first of those, if it was given before this one"],
    ["POS2", "1", "Integer", "Position of the second breakend, as given with --sites"],
    ["END2", "1", "Integer", "Position of the second breakend, as given with --sites"],
    ["INSLEN", "1", "Integer", "Length of the insertion, as given with --sites"],
    ["SITE_FILTER", ".", "String", "FILTER, as given with --sites"],
    ["CT", "1", "String", "Sides that are joined, as given with --sites"],
    ["CHR2_POS", "1", "Integer", "Position of the second breakend, as given with --sites"],
    ["INV3", "0", "Flag", "Only the junction that keeps the left sides, as given with --sites"],
    ["INV5", "0", "Flag", "Only the junction that keeps the right sides, as given with --sites"],
    ["PRECISE", "0", "Flag", "The breakpoints are exact, as given with --sites"],
    ["SEQ", ".", "String", "Bases of the allele, as given with --sites"],
    ["INSSEQ", ".", "String", "Inserted bases, as given with --sites"],
    ["CONSENSUS", ".", "String", "Bases across the junction, as given with --sites"],
    ["ALGORITHMS", ".", "String", "Callers of the variant, as given with --sites"],
    ["EVIDENCE", ".", "String", "Kinds of evidence for the variant, as given with --sites"],
];

const FORMAT: &[Field] = &[
    ["GT", "1", "String", "Genotype"],
    ["GQ", "1", "Integer", "Phred-scaled probability that the genotype is wrong"],
    ["PL", "G", "Integer", "Phred-scaled likelihood of each genotype"],
    ["AD", "R", "Integer", "Fragments that speak for the reference, and for the allele"],
    ["VAF", "1", "Float", "Likeliest share of molecules that have the allele"],
    ["DR", "1", "Float", "Observed over expected depth inside the variant"],
    [
        "CN",
        "1",
        "Integer",
        "Copies of the duplicated sequence, or those that a deletion within another change leaves",
    ],
    ["DS", "A", "Float", "Mean copies of the allele by PL, where a sample is polyploid"],
    [
        "TCN",
        "1",
        "Float",
        "Copies in a tumour cell, inside a deletion or a duplication, or else at the first breakend",
    ],
    ["MCN", "1", "Integer", "Copies of the rarer parental allele there"],
    ["JCN", "1", "Float", "Copies of the junction in a tumour cell"],
    ["CNF", "1", "Float", "Mean copies in a cell by depth, over all copies of a FAMILY"],
    [
        "PR",
        "R",
        "Integer",
        "Read pairs that span a break with no read across it, for the reference and the allele",
    ],
    [
        "SR",
        "R",
        "Integer",
        "Fragments with a read across a break, for the reference and the allele",
    ],
];

/// The options that made the calls, and the files that the user put in the place of a stage's.
fn provenance(run: &Run) -> Vec<String> {
    /// Past so many files of one kind, only their number is given.
    const MOST_FILES: usize = 20;
    let mut chain = Chain::light(run, None);
    chain.is_ready(Product::Calls);
    let provenance = Provenance::of(run, &chain);
    let mut lines: Vec<_> =
        provenance.commands(run).iter().map(|command| format!("svpipeCommand={command}")).collect();
    for files in provenance.users.chunk_by(|one, next| one.kind() == next.kind()) {
        let name = |file: &Product| {
            let path = file.path(run);
            format!(
                "svpipeImported={}",
                path.strip_prefix(run.work.path()).unwrap_or(&path).display()
            )
        };
        match files.len() {
            count if count > MOST_FILES => {
                lines.push(format!("svpipeImported={count} files of {}", files[0].kind().name()))
            }
            _ => lines.extend(files.iter().map(name)),
        }
    }
    lines
}

fn tumour_line(Karyotype { sample, fit, .. }: &Karyotype) -> String {
    let is_plain =
        sample.chars().all(|letter| letter.is_ascii_alphanumeric() || "._-".contains(letter));
    let id = if is_plain {
        sample.clone()
    } else {
        format!("\"{}\"", sample.replace('\\', "\\\\").replace('"', "\\\""))
    };
    let Some(fit) = fit else {
        return format!(
            "SAMPLE=<ID={id},Description=\"Its copies do not tell its purity or ploidy\">"
        );
    };
    let ([low, high], doubled) = (fit.purity_range, if fit.is_doubled { "yes" } else { "no" });
    let next = fit
        .next_best
        .map(|[purity, ploidy]| format!(",NextPurity={purity:.2},NextPloidy={ploidy:.2}"))
        .unwrap_or_default();
    format!(
        "SAMPLE=<ID={id},Purity={:.2},Ploidy={:.2},PurityLow={low:.2},PurityHigh={high:.2},Doubled={doubled}{next}>",
        fit.purity, fit.ploidy
    )
}

/// `strangers` are the contigs of given sites that the reference lacks, and `symbolic` the names of
/// their symbolic alleles.
pub(super) fn header(
    run: &Run,
    strangers: &[&str],
    mut symbolic: BTreeSet<&str>,
) -> anyhow::Result<String> {
    let (reference, one_line) =
        (run.work.reference(), |text: &str| text.replace(char::is_control, " "));
    let mut lines = vec![
        "fileformat=VCFv4.2".to_owned(),
        concat!("source=svpipe ", env!("CARGO_PKG_VERSION")).to_owned(),
        format!(
            "reference=file://{}",
            one_line(&reference.canonicalize().unwrap_or(reference).to_string_lossy())
        ),
    ];
    lines.extend(provenance(run).iter().map(|line| one_line(line)));
    let filters =
        [("PASS", "All filters passed")].into_iter().chain(Filter::ALL.map(Filter::facts));
    lines.extend(
        filters.map(|(id, description)| format!("FILTER=<ID={id},Description=\"{description}\">")),
    );
    lines.extend(
        ALTERNATIVES
            .map(|(id, description)| format!("ALT=<ID={id},Description=\"{description}\">")),
    );
    symbolic.retain(|name| ALTERNATIVES.iter().all(|(id, _)| id != name));
    lines.extend(
        symbolic.iter().map(|id| format!("ALT=<ID={id},Description=\"As given with --sites\">")),
    );
    lines.extend(Consequence::ALL.map(|(_, name, genes)| {
        format!("INFO=<ID=PREDICTED_{name},Number=.,Type=String,Description=\"{genes}\">")
    }));
    lines.extend(Karyotype::read_all(run)?.iter().filter(|found| found.is_tumour).map(tumour_line));
    for (key, fields) in [("INFO", INFO), ("FORMAT", FORMAT)] {
        lines.extend(fields.iter().map(|[id, number, kind, description]| {
            format!("{key}=<ID={id},Number={number},Type={kind},Description=\"{description}\">")
        }));
    }
    lines.extend(
        run.manifest
            .contigs
            .iter()
            .map(|contig| format!("contig=<ID={},length={}>", contig.name, contig.length)),
    );
    lines.extend(strangers.iter().map(|name| format!("contig=<ID={name}>")));
    let mut text: String = lines.iter().flat_map(|line| ["##", line, "\n"]).collect();
    text += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT";
    text.extend(run.manifest.called().iter().flat_map(|sample| ["\t", &sample.name]));
    Ok(text + "\n")
}
