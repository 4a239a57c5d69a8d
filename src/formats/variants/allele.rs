//! From REF, ALT and INFO to a [`Shape`], in the dialects of the common callers.

use super::{End, Record, Shape};
use crate::genome::align::{KmerIndex, shared_kmers};
use crate::genome::{Side, dna};

/// A replacement of fewer bases that keeps the length is a SNP or a run of them.
const MIN_SUBSTITUTION: usize = 20;
/// The share of bases that must agree for ALT to be REF inverted; a real allele has SNPs too.
const MIN_INVERTED_IDENTITY: f64 = 0.9;
/// Bases in the k-mers by which an inverted allele with indels is recognised. Chance shares few.
const KMER: usize = 14;

type Reading<T> = Result<T, String>;

pub(super) fn shape(record: &Record) -> Reading<Shape> {
    let allele = record.alternative.as_str();
    if allele.contains(',') {
        Err("it has several ALT alleles; split them with `bcftools norm -m-`".into())
    } else if matches!(allele, "." | "*") {
        Err("it has no ALT allele".into())
    } else if allele.contains(['[', ']']) {
        bracketed(record)
    } else if let Some(name) = allele.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
        symbolic(record, &name.to_uppercase())
    } else if let Some(kept) = allele.strip_suffix('.') {
        let (end, inserted) = own_end(record, kept, Side::Left)?;
        Ok(Shape::SingleBreakend { end, inserted })
    } else if let Some(kept) = allele.strip_prefix('.') {
        let (end, inserted) = own_end(record, kept, Side::Right)?;
        Ok(Shape::SingleBreakend { end, inserted })
    } else {
        sequence_resolved(record)
    }
}

/// Upper case, with `N` for every IUPAC ambiguity code.
fn bases(text: &str) -> Reading<Vec<u8>> {
    let base = |letter: u8| match letter.to_ascii_uppercase() {
        base @ (b'A' | b'C' | b'G' | b'T') => Ok(base),
        code if b"NRYSWKMBDHV".contains(&code) => Ok(b'N'),
        _ => Err("an allele has letters that are not bases".to_owned()),
    };
    text.bytes().map(base).collect()
}

/// The size of the first of `keys` that the record has; signs differ between callers.
/// GATK-SV writes -1 for a length that is not known.
fn number(record: &Record, keys: &[&str]) -> Reading<Option<i64>> {
    let mut stated = keys.iter().filter_map(|&key| Some((key, record.info(key)?)));
    let Some((key, value)) = stated.find(|&(_, value)| value != "-1") else { return Ok(None) };
    match value.trim_start_matches('-').parse::<u32>() {
        Ok(number) => Ok(Some(number.into())),
        Err(_) => Err(format!("its {key} is not a whole number")),
    }
}

/// The record's own breakend, and the new bases in `text`, read away from it.
fn own_end(record: &Record, text: &str, side: Side) -> Reading<(End, Vec<u8>)> {
    // A breakend at a telomere has a dot for its base.
    let bases = bases(text.trim_matches('.'))?;
    let outwards = if side == Side::Left { bases } else { dna::reverse_complement(&bases) };
    let inserted = outwards.get(1..).unwrap_or_default().to_vec();
    Ok((End::at_base(&record.contig, record.pos, side), inserted))
}

fn bracketed(record: &Record) -> Reading<Shape> {
    let malformed = || "its ALT is not a breakend like A[chr2:300[".to_owned();
    let (bracket, mate_side) =
        if record.alternative.contains('[') { ('[', Side::Right) } else { (']', Side::Left) };
    let (text, side, mate) = match record.alternative.split(bracket).collect::<Vec<_>>()[..] {
        [text, mate, ""] if !text.is_empty() => (text, Side::Left, mate),
        ["", mate, text] if !text.is_empty() => (text, Side::Right, mate),
        _ => return Err(malformed()),
    };
    let (contig, base) = mate.rsplit_once(':').ok_or_else(malformed)?;
    let base: u32 = base.parse().map_err(|_| malformed())?;
    let (end, mut inserted) = own_end(record, text, side)?;
    if let Some(bases) = sequence_in_info(record).filter(|_| inserted.is_empty()) {
        inserted = if side == Side::Left { bases } else { dna::reverse_complement(&bases) };
    }
    if contig.starts_with('<') {
        // The other side is an assembled contig, which the reference lacks.
        return Ok(Shape::SingleBreakend { end, inserted });
    }
    Ok(Shape::Junction { ends: [end, End::at_base(contig, base.into(), mate_side)], inserted })
}

fn symbolic(record: &Record, name: &str) -> Reading<Shape> {
    let kind = name.split(':').next().unwrap_or(name);
    let elsewhere = record.info("CHR2").is_some_and(|contig| contig != record.contig);
    let start = record.pos;
    match kind {
        "INS" => symbolic_insertion(record),
        "TRA" | "BND" | "CTX" => junction_in_info(record),
        _ if elsewhere => junction_in_info(record),
        "DEL" | "CN0" => {
            let end = span_end(record)?;
            let inserted =
                sequence_in_info(record).filter(|bases| (bases.len() as i64) < end - start);
            Ok(Shape::Deletion { start, end, inserted: inserted.unwrap_or_default() })
        }
        "DUP" if name.starts_with("DUP:INT") || name.starts_with("DUP:DISP") => {
            Err("it is a dispersed duplication, with no place for the copy".into())
        }
        "DUP" | "CN2" | "CN3" | "CN4" => Ok(Shape::Duplication { start, end: span_end(record)? }),
        "INV" => Ok(Shape::Inversion { start, end: span_end(record)? }),
        _ => Err(format!(
            "<{name}> is not a deletion, insertion, duplication, inversion or breakend"
        )),
    }
}

fn span_end(record: &Record) -> Reading<i64> {
    match number(record, &["END"])? {
        Some(end) if end > record.pos => Ok(end),
        _ => match number(record, &["SVLEN"])? {
            Some(length) if length > 0 => Ok(record.pos + length),
            _ => Err("it has neither an END after its POS nor an SVLEN".into()),
        },
    }
}

pub(super) fn sequence_in_info(record: &Record) -> Option<Vec<u8>> {
    let text = ["SVINSSEQ", "INSSEQ", "SEQ"].iter().find_map(|key| record.info(key))?;
    bases(text).ok().filter(|bases| !bases.is_empty())
}

fn symbolic_insertion(record: &Record) -> Reading<Shape> {
    let stated = number(record, &["SVLEN", "INSLEN"])?.filter(|&length| length > 0);
    let sequence = sequence_in_info(record);
    let length = sequence.as_ref().map(|bases| bases.len() as i64).or(stated);
    // With nothing replaced, some callers write POS + 1 for END, and some POS + SVLEN.
    let span = number(record, &["END"])?.map_or(0, |end| end - record.pos);
    let is_convention = span <= 1 || length.is_some_and(|length| span >= length - 1);
    let end = record.pos + if is_convention { 0 } else { span };
    Ok(Shape::Insertion { start: record.pos, end, sequence, length })
}

/// A junction whose other end is in CHR2, and whose sides are in CT or STRANDS.
fn junction_in_info(record: &Record) -> Reading<Shape> {
    let base = number(record, &["POS2", "CHR2_POS", "END2", "END"])?
        .ok_or("it does not say where its other breakend is")?;
    let sides = record.info("CT").or_else(|| record.info("STRANDS")?.get(..2));
    let (side, other) = match sides {
        Some("3to5" | "+-") => (Side::Left, Side::Right),
        Some("5to3" | "-+") => (Side::Right, Side::Left),
        Some("3to3" | "++") => (Side::Left, Side::Left),
        Some("5to5" | "--") => (Side::Right, Side::Right),
        _ => return Err("it does not say which sides are joined".into()),
    };
    let contig = record.info("CHR2").unwrap_or(&record.contig);
    let ends = [End::at_base(&record.contig, record.pos, side), End::at_base(contig, base, other)];
    Ok(Shape::Junction { ends, inserted: Vec::new() })
}

fn sequence_resolved(record: &Record) -> Reading<Shape> {
    let (mut old, mut new) = (bases(&record.reference)?, bases(&record.alternative)?);
    if record.pos == 0 || old.is_empty() || new.is_empty() {
        return Err("its alleles do not start at a base of the contig".into());
    }
    // Sniffles writes N for the short allele, and may leave the shared base out of the long one.
    if old == b"N" || new == b"N" {
        let stated = number(record, &["SVLEN"])?;
        let long = if old == b"N" { &mut new } else { &mut old };
        if stated == Some(long.len() as i64) {
            long.insert(0, b'N');
        }
        long[0] = b'N';
    }
    let prefix = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let (old, new) = (&old[prefix..], &new[prefix..]);
    let suffix = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
    let (old, new) = (&old[..old.len() - suffix], &new[..new.len() - suffix]);
    let start = record.pos - 1 + prefix as i64;
    let end = start + old.len() as i64;
    if old.len() == new.len() && old.len() < MIN_SUBSTITUTION {
        Err("it is a small substitution".into())
    } else if is_inverted(old, new) || (record.info("SVTYPE") == Some("INV") && end > start) {
        Ok(Shape::Inversion { start, end })
    } else if old.len() > new.len() {
        Ok(Shape::Deletion { start, end, inserted: new.to_vec() })
    } else {
        Ok(Shape::Insertion {
            start,
            end,
            sequence: Some(new.to_vec()),
            length: Some(new.len() as i64),
        })
    }
}

fn is_inverted(old: &[u8], new: &[u8]) -> bool {
    let agreeing = old.iter().rev().zip(new).filter(|&(&a, &b)| dna::complement(a) == b).count();
    // With indels, most k-mers of each allele must lie on the other's reverse strand, and not as they are.
    let mostly_in =
        |query: &[u8], target: &[u8]| shared_kmers(query, &KmerIndex::of(target, KMER), KMER) > 0.5;
    let has_indels = || {
        let turned = dna::reverse_complement(old);
        mostly_in(new, &turned) && mostly_in(&turned, new) && !mostly_in(new, old)
    };
    old.len() == new.len() && agreeing as f64 >= MIN_INVERTED_IDENTITY * old.len() as f64
        || old.len().min(new.len()) >= MIN_SUBSTITUTION && has_indels()
}

impl Record {
    /// The inserted bases that INFO gives.
    pub fn inserted(&self) -> Option<Vec<u8>> {
        sequence_in_info(self)
    }
}

#[cfg(test)]
mod tests {
    use Side::{Left, Right};

    use super::*;

    /// The shape of a record at `c:100`.
    fn read(reference: &str, alternative: &str, info: &str) -> Reading<Shape> {
        let columns = ["c", "100", ".", reference, alternative, ".", ".", info];
        super::super::vcf::record(1, &columns, 0).unwrap().shape
    }

    fn deletion(start: i64, end: i64, inserted: &str) -> Reading<Shape> {
        Ok(Shape::Deletion { start, end, inserted: inserted.into() })
    }

    fn insertion(start: i64, end: i64, bases: &str) -> Reading<Shape> {
        Ok(Shape::Insertion {
            start,
            end,
            sequence: Some(bases.into()),
            length: Some(bases.len() as i64),
        })
    }

    fn junction(here: (i64, Side), other: (&str, i64, Side), inserted: &str) -> Reading<Shape> {
        let end = |contig: &str, position, side| End { contig: contig.into(), position, side };
        let ends = [end("c", here.0, here.1), end(other.0, other.1, other.2)];
        Ok(Shape::Junction { ends, inserted: inserted.into() })
    }

    #[test]
    fn every_spelling_of_a_deletion_agrees() {
        for (reference, alternative, info) in [
            ("AcgT", "A", "."),
            ("A", "<DEL>", "END=103"),
            ("A", "<DEL:ME:ALU>", "SVLEN=-3"),
            ("A", "<CN0>", "END=100;SVLEN=3"),
            ("CGT", "N", "SVLEN=-3"),
        ] {
            assert_eq!(read(reference, alternative, info), deletion(100, 103, ""), "{alternative}");
        }
    }

    #[test]
    fn every_spelling_of_an_insertion_agrees() {
        for (reference, alternative, info) in [
            ("A", "ACGT", "."),
            ("N", "CGT", "SVLEN=3"),
            ("N", "ACGT", "SVLEN=3"),
            ("A", "<INS>", "END=101;SVINSSEQ=CGT"),
            ("A", "<INS>", "END=103;SVLEN=3;SEQ=CGT"),
        ] {
            assert_eq!(read(reference, alternative, info), insertion(100, 100, "CGT"), "{info}");
        }
        let unknown = Shape::Insertion { start: 100, end: 108, sequence: None, length: None };
        assert_eq!(read("A", "<INS>", "END=108;LEFT_SVINSSEQ=AC"), Ok(unknown.clone()));
        assert_eq!(read("A", "<INS>", "END=108;SVLEN=-1"), Ok(unknown));
    }

    #[test]
    fn a_replacement_is_named_for_its_longer_allele() {
        assert_eq!(read("ACCCCT", "AGT", "."), deletion(100, 104, "G"));
        assert_eq!(read("AGT", "ACCCCT", "."), insertion(100, 101, "CCCC"));
    }

    #[test]
    fn a_reverse_complement_is_an_inversion() {
        let inverted = read("GAACCGATTACAGATTACAGGA", "GTCCTGTAATCTGTAATCGGTT", ".");
        assert_eq!(inverted, Ok(Shape::Inversion { start: 100, end: 121 }));
        let old =
            "AACCGATTACAGATTACAGGACTTGCATCGGGTATCCATGCTAAGTCCGTACGTTAGCAATCGGCTAGGCTTAACGCATGA";
        let mut new = String::from_utf8(dna::reverse_complement(old.as_bytes())).unwrap();
        new.insert_str(40, "CCC");
        let with_indel = read(&format!("G{old}"), &format!("G{new}"), ".");
        assert_eq!(with_indel, Ok(Shape::Inversion { start: 100, end: 181 }));
    }

    #[test]
    fn brackets_give_the_kept_sides() {
        assert_eq!(read("A", "ACC[d:7[", "."), junction((100, Left), ("d", 6, Right), "CC"));
        assert_eq!(read("A", "A]HLA:01:7]", "."), junction((100, Left), ("HLA:01", 7, Left), ""));
        assert_eq!(read("A", "]d:7]CTA", "."), junction((99, Right), ("d", 7, Left), "AG"));
        assert_eq!(read("A", "[d:7[A", "."), junction((99, Right), ("d", 6, Right), ""));
    }

    #[test]
    fn a_junction_may_be_described_in_info() {
        for info in [
            "CHR2=d;END=7;CT=3to5",
            "CHR2=d;END=101;CHR2_POS=7;CT=3to5",
            "CHR2=d;POS2=7;STRANDS=+-:4",
        ] {
            assert_eq!(read("A", "<TRA>", info), read("A", "A[d:7[", "."), "{info}");
        }
    }

    #[test]
    fn a_dot_marks_a_single_breakend() {
        let end = End { contig: "c".into(), position: 99, side: Right };
        assert_eq!(
            read("A", ".CTA", "."),
            Ok(Shape::SingleBreakend { end, inserted: b"AG".into() })
        );
    }

    #[test]
    fn other_records_say_why_they_are_not_understood() {
        for (alternative, reason) in [
            ("C", "substitution"),
            ("AC,AG", "several"),
            ("<CNV>", "<CNV>"),
            ("<DEL>", "END"),
            ("A[d[", "breakend"),
        ] {
            assert!(read("A", alternative, ".").unwrap_err().contains(reason), "{alternative}");
        }
    }
}
