//! An aligned pair as BAM records, with the flags and tags that `bwa mem` gives them.

use std::fmt::Write;

use crate::genome::dna;
use crate::tools::simulate::aligner::{AlignedPair, Hit, Operation, Part};
use crate::tools::simulate::genome::Genome;
use crate::tools::simulate::sequencer::Pair;

/// bwa lists rivals that reach this share of the best score, unless there are more than so many.
const XA_SCORE_SHARE: f64 = 0.8;
const XA_MOST: usize = 5;

pub(super) struct Encoder<'a> {
    pub genome: &'a Genome,
    pub read_group: &'a str,
    pub bytes: Vec<u8>,
}

impl Encoder<'_> {
    pub fn pair(&mut self, pair: &Pair, aligned: &AlignedPair) {
        let name = pair.name();
        for mate in 0..2 {
            for rank in 0..aligned.reads[mate].len().max(1) {
                self.record(&name, pair, aligned, mate, rank);
            }
        }
    }

    /// The record of one part of a read, or of the read if it is unmapped.
    fn record(&mut self, name: &str, pair: &Pair, aligned: &AlignedPair, mate: usize, rank: usize) {
        let (part, other) = (aligned.reads[mate].get(rank), aligned.reads[1 - mate].first());
        let (hit, mate_hit) = (part.map(Part::chosen), other.map(Part::chosen));
        // An unmapped read takes its mate's place and strand.
        let (place, mate_alignment) =
            (hit.or(mate_hit), mate_hit.or(aligned.reads[mate].first().map(Part::chosen)));
        let is_reverse = |hit: Option<&Hit>| hit.is_some_and(|hit| hit.reverse);
        let flags = [
            (0x1, true),
            (0x2, aligned.is_proper),
            (0x4, hit.is_none()),
            (0x8, mate_hit.is_none()),
            (0x10, is_reverse(place)),
            (0x20, is_reverse(mate_alignment)),
            (0x40 << mate, true),
            (0x400, pair.is_duplicate && place.is_some()),
            (0x800, rank > 0),
        ];
        let flags: u16 = flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum();

        let read = &pair.reads[mate];
        let (mut bases, mut qualities) = (read.tract.bases.clone(), read.qualities.clone());
        if is_reverse(place) {
            bases = dna::reverse_complement(&bases);
            qualities.reverse();
        }
        let (clip, [left, right]) = match hit {
            Some(hit) if rank > 0 => (Operation::HardClip, hit.clips),
            _ => (Operation::SoftClip, [0, 0]),
        };
        let kept = left as usize..bases.len() - right as usize;
        let cigar: Vec<_> = hit.into_iter().flat_map(|hit| steps(hit, clip)).collect();

        let start = self.bytes.len();
        let coordinates = |hit: Option<&Hit>| {
            hit.map_or([-1, -1], |hit| [hit.contig as i32, hit.position as i32])
        };
        let [contig, position] = coordinates(place);
        self.words(&[0, contig, position]);
        self.bytes.extend([name.len() as u8 + 1, part.map_or(0, |part| part.mapq)]);
        let end = hit.map_or(position + 1, |hit| hit.end() as i32);
        self.bytes.extend(
            [bin(position, end), cigar.len() as u16, flags].map(u16::to_le_bytes).as_flattened(),
        );
        let [mate_contig, mate_position] = coordinates(mate_alignment);
        let length = hit.zip(mate_hit).map_or(0, |(hit, mate)| template_length(hit, mate));
        self.words(&[kept.len() as i32, mate_contig, mate_position, length]);
        self.text(name);
        for (operation, length) in cigar {
            self.words(&[(length << 4) as i32 | operation as i32]);
        }
        let nibble = |base: &u8| [1u8, 2, 8, 4][usize::from(dna::code(*base))];
        let packed = bases[kept.clone()]
            .chunks(2)
            .map(|two| nibble(&two[0]) << 4 | two.get(1).map_or(0, nibble));
        self.bytes.extend(packed);
        self.bytes.extend_from_slice(&qualities[kept]);
        self.tags(&aligned.reads[mate], rank, other, &bases);
        let size = (self.bytes.len() - start - 4) as u32;
        self.bytes[start..start + 4].copy_from_slice(&size.to_le_bytes());
    }

    fn tags(&mut self, parts: &[Part], rank: usize, mate: Option<&Part>, bases: &[u8]) {
        let part = parts.get(rank);
        if let Some(hit) = part.map(Part::chosen) {
            self.number_tag(b"NM", hit.edits as i32);
            self.text_tag(b"MD", &self.mismatches(hit, bases));
        }
        if let Some(mate) = mate {
            self.text_tag(b"MC", &cigar_text(mate.chosen()));
            self.number_tag(b"MQ", mate.mapq.into());
        }
        self.number_tag(b"AS", part.map_or(0, |part| part.chosen().score));
        self.number_tag(b"XS", part.map_or(0, Part::rival_score));
        self.text_tag(b"RG", self.read_group);
        let Some(part) = part else { return };
        let names = &self.genome.names;
        let fields = |hit: &Hit| {
            (
                &names[hit.contig as usize],
                hit.position + 1,
                if hit.reverse { '-' } else { '+' },
                cigar_text(hit),
            )
        };
        if parts.len() > 1 {
            let entry = |(_, part): (usize, &Part)| {
                let (contig, position, strand, cigar) = fields(part.chosen());
                format!(
                    "{contig},{position},{strand},{cigar},{},{};",
                    part.mapq,
                    part.chosen().edits
                )
            };
            let others = parts.iter().enumerate().filter(|(index, _)| *index != rank);
            self.text_tag(b"SA", &others.map(entry).collect::<String>());
        }
        let least = XA_SCORE_SHARE * f64::from(part.chosen().score);
        let rivals = part.hits[1..].iter().filter(|hit| f64::from(hit.score) >= least);
        if (1..=XA_MOST).contains(&rivals.clone().count()) {
            let entry = |hit: &Hit| {
                let (contig, position, strand, cigar) = fields(hit);
                format!("{contig},{strand}{position},{cigar},{};", hit.edits)
            };
            self.text_tag(b"XA", &rivals.map(entry).collect::<String>());
        }
    }

    /// The MD tag.
    fn mismatches(&self, hit: &Hit, read: &[u8]) -> String {
        let mut reference = &self.genome.contigs[hit.contig as usize][hit.position as usize..];
        let mut read = &read[hit.clips[0] as usize..];
        let (mut text, mut run) = (String::new(), 0);
        for &(operation, length) in &hit.cigar {
            let length = length as usize;
            if operation == Operation::Deletion {
                let deleted = String::from_utf8_lossy(&reference[..length]);
                let _ = write!(text, "{}^{deleted}", std::mem::take(&mut run));
            } else if operation == Operation::Match {
                for (&expected, &found) in reference[..length].iter().zip(read) {
                    if expected == found {
                        run += 1;
                    } else {
                        let _ =
                            write!(text, "{}{}", std::mem::take(&mut run), char::from(expected));
                    }
                }
            }
            reference = &reference[if operation == Operation::Insertion { 0 } else { length }..];
            read = &read[if operation == Operation::Deletion { 0 } else { length }..];
        }
        text + &run.to_string()
    }

    fn words(&mut self, words: &[i32]) {
        words.iter().for_each(|word| self.bytes.extend(word.to_le_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(0);
    }

    fn text_tag(&mut self, tag: &[u8; 2], text: &str) {
        self.bytes.extend([tag[0], tag[1], b'Z']);
        self.text(text);
    }

    fn number_tag(&mut self, tag: &[u8; 2], number: i32) {
        self.bytes.extend(tag);
        match u8::try_from(number) {
            Ok(small) => self.bytes.extend([b'C', small]),
            Err(_) => {
                self.bytes.push(b'i');
                self.words(&[number]);
            }
        }
    }
}

fn steps(hit: &Hit, clip: Operation) -> impl Iterator<Item = (Operation, u32)> {
    let [left, right] = hit.clips.map(|length| (length > 0).then_some((clip, length)));
    left.into_iter().chain(hit.cigar.iter().copied()).chain(right)
}

fn cigar_text(hit: &Hit) -> String {
    steps(hit, Operation::SoftClip).fold(String::new(), |mut text, (operation, length)| {
        let _ = write!(text, "{length}{}", char::from(b"MIDNSH"[operation as usize]));
        text
    })
}

/// Between the first sequenced bases of the two reads, as bwa has it.
fn template_length(other: &Hit, mate: &Hit) -> i32 {
    let first_base = |hit: &Hit| if hit.reverse { hit.end() - 1 } else { hit.position };
    let distance = first_base(mate) - first_base(other);
    if other.contig == mate.contig { (distance + distance.signum()) as i32 } else { 0 }
}

/// The smallest bin of the BAM index that holds `start..end`.
fn bin(start: i32, end: i32) -> u16 {
    let level = (1..=5).rev().find(|level| (start ^ (end - 1)) >> (29 - 3 * level) == 0);
    level.map_or(0, |level| ((1 << (3 * level)) / 7 + (start >> (29 - 3 * level))) as u16)
}
