//! The variants as a VCF: left-aligned, with every new base spelled out.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::genome::{ContigId, Interval, Side, dna};
use crate::tools::simulate::World;
use crate::tools::simulate::genome::Genome;
use crate::tools::simulate::pedigree::Carriers;
use crate::tools::simulate::tract::Piece;
use crate::tools::simulate::variant::{Change, Junction, Variant};
use crate::workdir::store::AtomicFile;

pub(in crate::tools::simulate) const TRUTH: &str = "truth.vcf";

const DEFINITIONS: &str = r#"##FILTER=<ID=PASS,Description="All filters passed">
##ALT=<ID=DEL,Description="Deletion">
##ALT=<ID=DUP,Description="Tandem duplication">
##ALT=<ID=INV,Description="Inversion">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="Type of variant">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last affected base">
##INFO=<ID=SVLEN,Number=1,Type=Integer,Description="Length, negative for a deletion">
##INFO=<ID=HOMLEN,Number=1,Type=Integer,Description="Bases by which the variant can slide right">
##INFO=<ID=SVINSSEQ,Number=1,Type=String,Description="Untemplated bases at the junction">
##INFO=<ID=MATEID,Number=1,Type=String,Description="The other breakend">
##INFO=<ID=CLASS,Number=1,Type=String,Description="Simulated mechanism">
##INFO=<ID=SOURCE,Number=1,Type=String,Description="Region that the inserted sequence was copied from">
##INFO=<ID=FAMILY,Number=1,Type=String,Description="Mobile element, as named in elements.fa">
##INFO=<ID=TSDLEN,Number=1,Type=Integer,Description="Length of the target-site duplication">
##INFO=<ID=SOMATIC,Number=0,Type=Flag,Description="In the tumour alone">
##INFO=<ID=VAF,Number=1,Type=Float,Description="Share of the tumour's molecules with a somatic variant">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AF,Number=1,Type=Float,Description="Share of molecules with the variant">
"#;

/// Removes the truth of an earlier data set, which would not describe a half-written new one.
pub(in crate::tools::simulate) fn withdraw_truth(folder: &Path) -> Result<()> {
    match std::fs::remove_file(folder.join(TRUTH)) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).with_context(|| {
            format!("cannot write in {}; give another --output", folder.display())
        }),
        _ => Ok(()),
    }
}

pub(in crate::tools::simulate) fn write_truth(world: &World, folder: &Path) -> Result<()> {
    let genome = &world.genome;
    let mut rows = Vec::new();
    for (number, variant) in (1..).zip(&world.variants) {
        let id = format!("{}_{number}", variant.class.name());
        rows.extend(describe(genome, &variant.change, id).into_iter().map(|row| (row, variant)));
    }
    rows.sort_by_key(|(row, _)| (row.contig, row.pos));

    let mut file = AtomicFile::create(folder.join(TRUTH))?;
    writeln!(file, "##fileformat=VCFv4.2\n##source=sv-simulate")?;
    for (name, bases) in genome.names.iter().zip(&genome.contigs) {
        writeln!(file, "##contig=<ID={name},length={}>", bases.len())?;
    }
    let samples: Vec<_> =
        world.pedigree.samples.iter().map(|sample| sample.name.as_str()).collect();
    writeln!(
        file,
        "{DEFINITIONS}#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{}",
        samples.join("\t")
    )?;
    for (Row { contig, pos, id, alternative, info }, variant) in rows {
        let (name, base) = (&genome.names[contig as usize], base_at(genome, contig, pos));
        let more = annotations(genome, variant);
        write!(file, "{name}\t{pos}\t{id}\t{base}\t{alternative}\t.\tPASS\t{info};{more}\tGT:AF")?;
        for sample in 0..samples.len() {
            write!(file, "\t{}", genotype(world, variant, sample, contig))?;
        }
        writeln!(file)?;
    }
    file.commit()
}

struct Row {
    contig: ContigId,
    pos: i64,
    id: String,
    alternative: String,
    info: String,
}

/// The base at a POS.
fn base_at(genome: &Genome, contig: ContigId, pos: i64) -> char {
    genome.contigs[contig as usize][pos as usize - 1].into()
}

fn text(bases: &[u8]) -> String {
    String::from_utf8_lossy(bases).into_owned()
}

fn describe(genome: &Genome, change: &Change, id: String) -> Vec<Row> {
    let (span, kind, sign, untemplated) = match change {
        Change::Deletion { span, untemplated } => (span, "DEL", -1, Some(untemplated)),
        Change::Duplication { span, untemplated } => (span, "DUP", 1, Some(untemplated)),
        Change::Inversion { span } => (span, "INV", 1, None),
        Change::Insertion { site, pieces } => return vec![insertion(genome, *site, pieces, id)],
        Change::Translocation { junctions } => {
            let rows = |(junction, tag)| breakends(genome, junction, &format!("{id}{tag}"));
            return junctions.iter().zip(['a', 'b']).flat_map(rows).collect();
        }
    };
    let (pos, more) = match untemplated {
        None => (span.start, String::new()),
        Some(bases) if !bases.is_empty() => (span.start, format!(";SVINSSEQ={}", text(bases))),
        Some(_) => {
            let (left, right) = slide(genome, *span, genome.bases(*span));
            (span.start - left as i64, format!(";HOMLEN={}", left + right))
        }
    };
    let info = format!("SVTYPE={kind};END={};SVLEN={}{more}", pos + span.len(), sign * span.len());
    vec![Row { contig: span.contig, pos, id, alternative: format!("<{kind}>"), info }]
}

/// How far left and right `bases`, gained or lost at `place`, can move with the same result.
fn slide(genome: &Genome, place: Interval, bases: &[u8]) -> (usize, usize) {
    let contig = &genome.contigs[place.contig as usize];
    // The first base of the contig stays, to be REF.
    let before = contig[1..place.start as usize].iter().rev().zip(bases.iter().rev().cycle());
    let after = contig[place.end as usize..].iter().zip(bases.iter().cycle());
    (before.take_while(|(a, b)| a == b).count(), after.take_while(|(a, b)| a == b).count())
}

fn insertion(genome: &Genome, site: Interval, pieces: &[Piece], id: String) -> Row {
    let spell = |piece: &Piece| match piece {
        Piece::Own(stretch) | Piece::Copied(stretch) => genome.read(*stretch),
        Piece::Novel(bases) => bases.clone(),
    };
    let mut bases: Vec<_> = pieces.iter().flat_map(spell).collect();
    let ((left, right), length) = (slide(genome, site, &bases), bases.len());
    bases.rotate_right(left % length);
    let pos = site.start - left as i64;
    Row {
        contig: site.contig,
        pos,
        id,
        alternative: format!("{}{}", base_at(genome, site.contig, pos), text(&bases)),
        info: format!("SVTYPE=INS;END={pos};SVLEN={length};HOMLEN={}", left + right),
    }
}

fn breakends(genome: &Genome, (ends, untemplated): &Junction, id: &str) -> [Row; 2] {
    let pos = ends.map(|end| end.position + i64::from(end.side == Side::Right));
    [0, 1].map(|side| {
        let (end, far) = (ends[side], ends[1 - side]);
        let bracket = if far.side == Side::Left { ']' } else { '[' };
        let mate =
            format!("{bracket}{}:{}{bracket}", genome.names[far.contig as usize], pos[1 - side]);
        let is_forward = (side == 0) == (end.side == Side::Left);
        let new = if is_forward {
            text(untemplated)
        } else {
            text(&dna::reverse_complement(untemplated))
        };
        let base = base_at(genome, end.contig, pos[side]);
        Row {
            contig: end.contig,
            pos: pos[side],
            id: format!("{id}{}", side + 1),
            alternative: match end.side {
                Side::Left => format!("{base}{new}{mate}"),
                Side::Right => format!("{mate}{new}{base}"),
            },
            info: format!("SVTYPE=BND;MATEID={id}{}", 2 - side),
        }
    })
}

fn annotations(genome: &Genome, Variant { class, provenance, carriers, .. }: &Variant) -> String {
    let mut fields = vec![format!("CLASS={}", class.name())];
    if let Some(Interval { contig, start, end }) = provenance.source.map(|source| source.interval) {
        fields.push(format!("SOURCE={}:{}-{end}", genome.names[contig as usize], start + 1));
    }
    fields.extend(provenance.family.map(|family| format!("FAMILY={family}")));
    fields.extend(provenance.target_site.map(|length| format!("TSDLEN={length}")));
    if let Carriers::Somatic(fraction) = carriers {
        fields.push(format!("SOMATIC;VAF={fraction}"));
    }
    fields.join(";")
}

fn genotype(world: &World, variant: &Variant, sample: usize, contig: ContigId) -> String {
    let ploidy = world.pedigree.present(sample, contig).count_ones();
    let fraction = world.pedigree.fraction(sample, contig, &variant.carriers);
    let copies = match &variant.carriers {
        _ if ploidy == 0 => return ".:.".into(),
        Carriers::Somatic(_) if sample > 0 => 0,
        Carriers::Somatic(fraction) if *fraction < 1.0 => 1,
        Carriers::Somatic(_) => ploidy,
        Carriers::Germline(haplotypes) => haplotypes[sample].count_ones(),
    };
    let alleles: Vec<_> =
        (0..ploidy).map(|copy| if copy + copies < ploidy { "0" } else { "1" }).collect();
    format!("{}:{}", alleles.join("/"), (fraction * 1e4).round() / 1e4)
}
