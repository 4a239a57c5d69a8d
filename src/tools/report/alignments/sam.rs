//! A fragment of the evidence, as SAM records.

use std::fmt::Write;

use crate::genome::Dictionary;
use crate::genome::dna::is_weak;
use crate::model::reads::{Alignment, Fragment, Read};

/// The mapping quality of an ordinary read, of which only its being unique was kept.
pub(super) const UNIQUE: u8 = 60;

/// The qualities of a confident and of a weak base, Q30 and Q10.
const QUALITIES: [char; 2] = ['?', '+'];

fn cigar_text(steps: &[(i64, char)]) -> String {
    steps.iter().filter(|step| step.0 > 0).map(|(length, step)| format!("{length}{step}")).collect()
}

/// The CIGAR of an alignment whose gaps were not kept.
fn rough_cigar(alignment: &Alignment, clip: char) -> String {
    cigar_text(&[
        (alignment.clip_left.into(), clip),
        (alignment.end - alignment.start, 'M'),
        (alignment.clip_right.into(), clip),
    ])
}

/// The CIGAR of a read's primary alignment, and the bases of the read that it accounts for.
fn cigar(read: &Read, alignment: &Alignment) -> (String, usize) {
    let (mut steps, mut position) = (vec![(i64::from(alignment.clip_left), 'S')], alignment.start);
    for gap in &read.gaps {
        let length = i64::from(gap.length);
        steps.extend([
            (gap.position - position, 'M'),
            (length.abs(), if length > 0 { 'I' } else { 'D' }),
        ]);
        position = gap.position - length.min(0);
    }
    steps.extend([(alignment.end - position, 'M'), (alignment.clip_right.into(), 'S')]);
    (
        cigar_text(&steps),
        steps.iter().filter(|step| step.1 != 'D').map(|&(length, _)| length.max(0) as usize).sum(),
    )
}

/// The primary and the supplementary records, each with where it is sorted. All get the `tags`.
pub(super) fn records(
    fragment: &Fragment,
    (name, tags): (&str, &str),
    contigs: &Dictionary,
) -> Vec<(Alignment, String)> {
    let (mut records, exists) =
        (Vec::new(), |read: &Read| read.alignment.is_some() || !read.bases.is_empty());
    for (rank, read) in fragment.reads.iter().enumerate().filter(|(_, read)| exists(read)) {
        let mate = &fragment.reads[1 - rank];
        let Some((home, there)) =
            read.alignment.or(mate.alignment).zip(mate.alignment.or(read.alignment))
        else {
            continue;
        };
        let pair = [
            (1, true),
            (8, mate.alignment.is_none()),
            (32, mate.alignment.is_some_and(|alignment| alignment.reverse)),
            (64 << rank, true),
        ];
        let paired: u16 =
            pair.iter().filter(|&&(_, is_set)| is_set && exists(mate)).map(|(flag, _)| flag).sum();
        let span = home.interval().hull(&there.interval()).len()
            * i64::from(
                home.contig == there.contig && read.alignment.and(mate.alignment).is_some(),
            );
        let mate_columns = match exists(mate) {
            true => format!(
                "{}\t{}\t{}",
                contigs.name(there.contig),
                there.start + 1,
                if (home.start, rank) < (there.start, 1 - rank) { span } else { -span }
            ),
            false => "*\t0\t0".to_owned(),
        };
        let (own_cigar, length) = read
            .alignment
            .map_or(("*".to_owned(), read.bases.len()), |alignment| cigar(read, &alignment));
        let sequence = match length == read.bases.len() {
            true => {
                let qualities: String =
                    read.bases.iter().map(|&base| QUALITIES[usize::from(is_weak(base))]).collect();
                format!(
                    "{}\t{qualities}",
                    String::from_utf8_lossy(&read.bases).to_ascii_uppercase()
                )
            }
            false => "*\t*".to_owned(),
        };
        let parts: Vec<_> = [home].into_iter().chain(read.splits.iter().copied()).collect();
        for (number, alignment) in parts.iter().enumerate() {
            let (flag, mapq) = if read.alignment.is_some() {
                (paired + 16 * u16::from(alignment.reverse), alignment.mapq)
            } else {
                (paired + 4, 0)
            };
            let (flag, cigar, sequence) = if number == 0 {
                (flag, own_cigar.clone(), &*sequence)
            } else {
                (flag + 2048, rough_cigar(alignment, 'H'), "*\t*")
            };
            let mut line = format!(
                "{name}\t{flag}\t{}\t{}\t{mapq}\t{cigar}\t{mate_columns}\t{sequence}\t{tags}",
                contigs.name(alignment.contig),
                alignment.start + 1
            );
            line += if parts.len() > 1 { "\tSA:Z:" } else { "" };
            for other in parts.iter().filter(|&other| other != alignment) {
                let (contig, strand) =
                    (contigs.name(other.contig), if other.reverse { '-' } else { '+' });
                let _ = write!(
                    line,
                    "{contig},{},{strand},{},{},{};",
                    other.start + 1,
                    rough_cigar(other, 'S'),
                    other.mapq,
                    other.edits
                );
            }
            records.push((*alignment, line));
        }
    }
    records
}
