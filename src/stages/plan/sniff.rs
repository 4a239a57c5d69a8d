//! A small fixed sample of a file's reads.
//!
//! Runs of reads are taken at points spread evenly over the contigs that hold any. The points
//! depend on the reads alone, so a BAM and a CRAM of the same reads give the same sample.

use anyhow::{Context, Result};
use rust_htslib::bam::Record;
use rust_htslib::bam::record::Aux;
use rustc_hash::{FxHashMap, FxHashSet};

use super::header::Group;
use crate::formats::bam::HtsFile;
use crate::genome::{ContigId, Interval, Reference};
use crate::workdir::manifest::Orientation;

/// Each run costs a seek, and in a CRAM the decoding of some 10,000 reads.
const RUNS: i64 = 24;
/// In all some 6,000 pairs, which fix the upper fragment lengths to a few bases.
const READS_PER_RUN: usize = 500;
/// Runs grow with the number of libraries that a file declares, up to this factor.
const MOST_LIBRARIES: usize = 32;
/// One read in so many is compared with the reference.
const COMPARED_EVERY: usize = 4;
const CONFIDENT_QUALITY: u8 = 20;
/// Reference bases fetched at once; the reads of a run mostly lie within a few such windows.
const WINDOW_BASES: i64 = 4096;
/// A reverse read may start this far before its mate through clipping alone, in a short fragment.
const STAGGER: i64 = 20;
/// The code of `N` in a CIGAR.
const SKIP: u32 = 3;

/// What bisulfite makes of an unmethylated C, as each strand shows it.
const CONVERSIONS: [(u8, u8); 2] = [(b'C', b'T'), (b'G', b'A')];

/// Unmapped, secondary, failed, duplicate and supplementary records.
const SKIPPED_FLAGS: u16 = 0x4 | 0x100 | 0x200 | 0x400 | 0x800;

/// What one read says about its library.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Observation {
    /// The rank of its read group in the header; the number of groups if it has no declared one.
    pub group: usize,
    pub read_length: usize,
    /// The orientation and the length of its fragment, if it is the later read of two on one contig.
    pub pair: Option<(Orientation, i64)>,
    /// Confident aligned bases that were compared with the reference, and those that differ.
    pub compared: u32,
    pub mismatches: u32,
    /// Whether most of its mismatches, and of the Cs or the Gs under it, are as bisulfite leaves them.
    pub is_converted: bool,
    /// Whether it skips an intron, and whether it names its molecule.
    pub is_spliced: bool,
    pub has_umi: bool,
}

/// `occupied` has the file's and the reference's id of each contig with reads.
pub(super) fn sniff(
    file: &mut HtsFile,
    groups: &[Group],
    occupied: &[(i32, ContigId)],
    reference: &Reference,
) -> Result<Vec<Observation>> {
    let libraries: FxHashSet<_> =
        groups.iter().map(|group| (&group.sample, &group.library)).collect();
    let quota = READS_PER_RUN * libraries.len().clamp(1, MOST_LIBRARIES);
    let groups = groups.iter().enumerate().map(|(rank, group)| (group.id.as_str(), rank)).collect();
    let window = (Interval::new(0, 0, 0), Vec::new());
    let mut sniffer = Sniffer { file, groups, occupied, reference, window, reads: Vec::new() };

    let lengths: Vec<i64> =
        occupied.iter().map(|&(_, id)| reference.contigs().length(id)).collect();
    let mut reached = (0, 0);
    for point in spread(&lengths, RUNS) {
        reached = sniffer.take(point.max(reached), quota)?;
    }
    // In a slice or a small panel, most points lie past the reads.
    let wanted = quota * RUNS as usize;
    if sniffer.reads.len() < wanted / 2 {
        sniffer.reads.clear();
        sniffer.take((0, 0), wanted)?;
    }
    Ok(sniffer.reads)
}

/// The middles of `count` equal parts of some contigs, each as a rank and a position.
pub(super) fn spread(lengths: &[i64], count: i64) -> Vec<(usize, i64)> {
    let total: i64 = lengths.iter().sum();
    let (mut rank, mut before) = (0, 0);
    let locate = |run| {
        let offset = total * (2 * run + 1) / (2 * count);
        while rank < lengths.len() && before + lengths[rank] <= offset {
            before += lengths[rank];
            rank += 1;
        }
        (rank, offset - before)
    };
    (0..count).map(locate).collect()
}

struct Sniffer<'a> {
    file: &'a mut HtsFile,
    groups: FxHashMap<&'a str, usize>,
    occupied: &'a [(i32, ContigId)],
    reference: &'a Reference,
    window: (Interval, Vec<u8>),
    reads: Vec<Observation>,
}

impl Sniffer<'_> {
    /// Observes the next `count` reads from a point on, and returns the point after them.
    fn take(&mut self, (first, mut start): (usize, i64), count: usize) -> Result<(usize, i64)> {
        let goal = self.reads.len() + count;
        let mut record = Record::new();
        for (rank, &(tid, contig)) in self.occupied.iter().enumerate().skip(first) {
            let contigs = self.reference.contigs();
            let place = || format!("in {}", contigs.name(contig));
            self.file
                .fetch(tid, start, contigs.length(contig).max(start + 1))
                .with_context(place)?;
            while self.file.read(&mut record).with_context(place)? {
                if record.pos() >= start && record.flags() & SKIPPED_FLAGS == 0 {
                    self.observe(&record, contig)?;
                    if self.reads.len() == goal {
                        return Ok((rank, record.pos() + 1));
                    }
                }
            }
            start = 0;
        }
        Ok((self.occupied.len(), 0))
    }

    fn observe(&mut self, record: &Record, contig: ContigId) -> Result<()> {
        let group = match record.aux(b"RG") {
            Ok(Aux::String(id)) => self.groups.get(id).copied(),
            _ => None,
        };
        let total = |consumes: fn(u32) -> bool| -> i64 {
            operations(record)
                .filter(|&(kind, _)| consumes(kind))
                .map(|(_, bases)| bases as i64)
                .sum()
        };
        let extent = Interval::new(contig, record.pos(), record.pos() + total(consumes_reference));
        let mut read = Observation {
            group: group.unwrap_or(self.groups.len()),
            read_length: total(consumes_read) as usize,
            pair: pair(record, extent.end),
            is_spliced: operations(record).any(|(kind, _)| kind == SKIP),
            has_umi: record.aux(b"MI").is_ok() || record.aux(b"RX").is_ok(),
            ..Observation::default()
        };
        let has_bases = record.seq_len() == read.read_length;
        if self.reads.len().is_multiple_of(COMPARED_EVERY)
            && has_bases
            && extent.len() <= WINDOW_BASES
        {
            let (held, bases) = &mut self.window;
            if held.contig != contig || extent.start < held.start || held.end < extent.end {
                *held = Interval::new(contig, extent.start, extent.start + WINDOW_BASES);
                *bases = self.reference.fetch(*held)?;
            }
            (read.compared, read.mismatches, read.is_converted) =
                compare(record, &bases[(extent.start - held.start) as usize..]);
        }
        self.reads.push(read);
        Ok(())
    }
}

/// The kind, as its rank in `MIDNSHP=X`, and the length of each CIGAR operation.
fn operations(record: &Record) -> impl Iterator<Item = (u32, usize)> {
    record.raw_cigar().iter().map(|&packed| (packed & 0xf, (packed >> 4) as usize))
}

fn consumes_read(kind: u32) -> bool {
    matches!(kind, 0 | 1 | 4 | 7 | 8)
}

fn consumes_reference(kind: u32) -> bool {
    matches!(kind, 0 | 2 | 3 | 7 | 8)
}

/// Counts the confident aligned bases and their mismatches, and says whether the read is converted.
/// `reference` starts where the read does.
fn compare(record: &Record, reference: &[u8]) -> (u32, u32, bool) {
    // For each strand, the bases that bisulfite could have changed, and those that it has.
    let mut strands = [(0, 0); 2];
    let (bases, qualities) = (record.seq(), record.qual());
    let (mut offset, mut position, mut compared, mut mismatches) = (0, 0, 0, 0);
    for (kind, length) in operations(record) {
        if consumes_read(kind) && consumes_reference(kind) {
            for (offset, &expected) in (offset..).zip(&reference[position..position + length]) {
                let base = bases[offset];
                let counts =
                    qualities[offset] >= CONFIDENT_QUALITY && base != b'N' && expected != b'N';
                compared += u32::from(counts);
                mismatches += u32::from(counts && base != expected && base != b'=');
                for ((from, to), (all, changed)) in CONVERSIONS.into_iter().zip(&mut strands) {
                    *all += u32::from(counts && expected == from);
                    *changed += u32::from(counts && expected == from && base == to);
                }
            }
        }
        offset += if consumes_read(kind) { length } else { 0 };
        position += if consumes_reference(kind) { length } else { 0 };
    }
    (compared, mismatches, strands.iter().any(|&(all, changed)| 2 * changed > all.max(mismatches)))
}

/// Taken from the later read, whose own end is the fragment's: TLEN differs between aligners.
fn pair(record: &Record, end: i64) -> Option<(Orientation, i64)> {
    let gap = record.pos() - record.mpos();
    let is_later = gap > 0 || (gap == 0 && record.is_last_in_template());
    if !record.is_paired()
        || record.is_mate_unmapped()
        || record.mtid() != record.tid()
        || !is_later
    {
        return None;
    }
    let orientation = match (record.is_mate_reverse(), record.is_reverse()) {
        (false, true) => Orientation::ForwardReverse,
        (true, false) if gap <= STAGGER => Orientation::ForwardReverse,
        (true, false) => Orientation::ReverseForward,
        (_, is_reverse) if record.is_first_in_template() == is_reverse => {
            Orientation::TandemFirstLeads
        }
        _ => Orientation::TandemSecondLeads,
    };
    Some((orientation, end - record.mpos()))
}

#[cfg(test)]
mod tests {
    use rust_htslib::bam::HeaderView;

    use super::*;

    fn record(fields: &str) -> Record {
        let header = HeaderView::from_bytes(b"@SQ\tSN:c\tLN:9000\n");
        Record::from_sam(&header, fields.replace(' ', "\t").as_bytes()).unwrap()
    }

    #[test]
    fn the_later_read_gives_the_orientation_and_the_length() {
        let pair = |flags: u16, start: i64| {
            pair(&record(&format!("r {flags} c {start} 60 9M = 101 0 * *")), 400)
        };
        assert_eq!(pair(0x91, 301), Some((Orientation::ForwardReverse, 300)));
        assert_eq!(pair(0xa1, 301), Some((Orientation::ReverseForward, 300)));
        assert_eq!(pair(0xa1, 103), Some((Orientation::ForwardReverse, 300)));
        assert_eq!(pair(0x81, 301), Some((Orientation::TandemFirstLeads, 300)));
        assert_eq!(pair(0x71, 301), Some((Orientation::TandemFirstLeads, 300)));
        assert_eq!(pair(0x41, 301), Some((Orientation::TandemSecondLeads, 300)));
        assert_eq!([pair(0x91, 50), pair(0x99, 301), pair(0x10, 301)], [None; 3]);
    }

    #[test]
    fn only_confident_aligned_bases_are_compared() {
        let read = record("r 0 c 1 60 1S2M1I1D2=2X * 0 0 TACTGNAA IIIIII#I");
        assert_eq!(compare(&read, b"ACAGTCC"), (4, 1, false));
    }

    #[test]
    fn points_are_spread_by_length() {
        let points = spread(&[2400, 0, 2400], RUNS);
        assert_eq!((points[0], points[11], points[12]), ((0, 100), (0, 2300), (2, 100)));
    }
}
