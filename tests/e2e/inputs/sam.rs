//! Alignments as SAM text that a test can change, and save in any container.

use std::ffi::CString;
use std::fmt::Write;
use std::path::Path;

use rust_htslib::{bam, htslib};
use rustc_hash::FxHashMap;

use crate::support::{Sandbox, reverse_complement};

pub const PAIRED: u16 = 0x1;
pub const PROPER: u16 = 0x2;
pub const UNMAPPED: u16 = 0x4;
pub const MATE_UNMAPPED: u16 = 0x8;
pub const REVERSE: u16 = 0x10;
pub const MATE_REVERSE: u16 = 0x20;
pub const FIRST: u16 = 0x40;
pub const SECOND: u16 = 0x80;
pub const SECONDARY: u16 = 0x100;
pub const DUPLICATE: u16 = 0x400;
pub const SUPPLEMENTARY: u16 = 0x800;

#[derive(Clone, Default)]
pub struct Sam {
    pub header: Vec<String>,
    pub reads: Vec<Read>,
}

/// Positions count from 1, as in the text.
#[derive(Clone, Default)]
pub struct Read {
    pub name: String,
    pub flags: u16,
    pub contig: String,
    pub position: i64,
    pub mapq: u8,
    pub cigar: Vec<(usize, char)>,
    /// Spelled out, never `=`.
    pub mate_contig: String,
    pub mate_position: i64,
    pub length: i64,
    pub bases: String,
    pub qualities: String,
    pub tags: Vec<String>,
}

impl Sam {
    pub fn read(path: &Path) -> Self {
        let text = path.with_extension("text");
        convert(path, &text, "sam", None);
        let text = std::fs::read_to_string(text).unwrap();
        let (header, reads): (Vec<_>, Vec<_>) = text.lines().partition(|l| l.starts_with('@'));
        Self {
            header: header.into_iter().map(String::from).collect(),
            reads: reads.into_iter().map(Read::parse).collect(),
        }
    }

    /// The records in the order that they have now.
    pub fn text(&self) -> String {
        let mut text = self.header.join("\n") + "\n";
        self.reads.iter().for_each(|read| read.write(&mut text));
        text
    }

    pub fn sorted(&self) -> Self {
        let names = self.header.iter().filter_map(|line| line.strip_prefix("@SQ\tSN:"));
        let ranks: FxHashMap<_, _> = names.filter_map(|l| l.split('\t').next()).zip(0..).collect();
        let mut sorted = self.clone();
        let rank = |read: &Read| ranks.get(read.contig.as_str()).copied().unwrap_or(usize::MAX);
        sorted.reads.sort_by_cached_key(|read| (rank(read), read.position));
        sorted
    }

    pub fn each(&mut self, change: impl FnMut(&mut Read)) {
        self.reads.iter_mut().for_each(change);
    }

    pub fn drop_tags(&mut self, keys: &[&str]) {
        self.each(|read| read.tags.retain(|tag| !keys.contains(&&tag[..2])));
    }

    /// Replaces the read groups, each given as its fields with spaces between.
    pub fn declare(&mut self, groups: &[impl AsRef<str>]) {
        self.header.retain(|line| !line.starts_with("@RG"));
        let line = |group: &str| format!("@RG\t{}", group.replace(' ', "\t"));
        self.header.extend(groups.iter().map(|group| line(group.as_ref())));
    }

    /// Adds the reads of another file of the same contigs, under other names.
    pub fn add(&mut self, mut other: Self, prefix: &str) {
        other.each(|read| read.name.insert_str(0, prefix));
        self.reads.append(&mut other.reads);
    }

    /// Makes each record's account of its mate true again, after places have changed.
    pub fn fix_mates(&mut self) {
        self.drop_tags(&["MC", "MQ"]);
        let primaries = self.reads.iter().filter(|read| !read.has(SECONDARY | SUPPLEMENTARY));
        let primaries: FxHashMap<_, _> =
            primaries.map(|read| ((read.name.clone(), read.has(FIRST)), read.clone())).collect();
        self.each(|read| {
            let Some(mate) = primaries.get(&(read.name.clone(), !read.has(FIRST))) else { return };
            read.set(MATE_UNMAPPED, mate.has(UNMAPPED));
            read.set(MATE_REVERSE, mate.has(REVERSE));
            if read.has(UNMAPPED) {
                (read.contig, read.position) = match mate.has(UNMAPPED) {
                    true => ("*".into(), 0),
                    false => (mate.contig.clone(), mate.position),
                };
            }
            (read.mate_contig, read.mate_position) = match mate.has(UNMAPPED) {
                true => (read.contig.clone(), read.position),
                false => (mate.contig.clone(), mate.position),
            };
            read.length = 0;
            if (read.flags | mate.flags) & UNMAPPED != 0 || read.contig != mate.contig {
                return read.set(PROPER, false);
            }
            let length = read.end().max(mate.end()) - read.position.min(mate.position);
            read.length = if read.position <= mate.position { length } else { -length };
        });
    }
}

impl Read {
    fn parse(line: &str) -> Self {
        let field: Vec<&str> = line.split('\t').collect();
        let steps = field[5].split_inclusive(|c: char| !c.is_ascii_digit()).filter(|s| *s != "*");
        let step = |step: &str| (step[..step.len() - 1].parse().unwrap(), step.chars().last());
        Self {
            name: field[0].into(),
            flags: field[1].parse().unwrap(),
            contig: field[2].into(),
            position: field[3].parse().unwrap(),
            mapq: field[4].parse().unwrap(),
            cigar: steps.map(step).map(|(length, kind)| (length, kind.unwrap())).collect(),
            mate_contig: field[if field[6] == "=" { 2 } else { 6 }].into(),
            mate_position: field[7].parse().unwrap(),
            length: field[8].parse().unwrap(),
            bases: field[9].into(),
            qualities: field[10].into(),
            tags: field[11..].iter().map(|tag| tag.to_string()).collect(),
        }
    }

    fn write(&self, text: &mut String) {
        let Self { name, flags, contig, position, mapq, mate_contig, mate_position, .. } = self;
        let (cigar, length) = (self.cigar_text(), self.length);
        write!(text, "{name}\t{flags}\t{contig}\t{position}\t{mapq}\t{cigar}\t").unwrap();
        write!(text, "{mate_contig}\t{mate_position}\t{length}").unwrap();
        let rest = [&self.bases, &self.qualities].into_iter().chain(&self.tags);
        text.extend(rest.flat_map(|field| ["\t", field]).chain(["\n"]));
    }

    pub fn cigar_text(&self) -> String {
        let text: String =
            self.cigar.iter().map(|(bases, kind)| format!("{bases}{kind}")).collect();
        if text.is_empty() { "*".into() } else { text }
    }

    /// Whether it has any of these flags.
    pub fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }

    pub fn set(&mut self, flag: u16, is_set: bool) {
        self.flags = self.flags & !flag | if is_set { flag } else { 0 };
    }

    /// The position after its last aligned base.
    pub fn end(&self) -> i64 {
        let aligned = self.cigar.iter().filter(|step| "MD=X".contains(step.1));
        self.position + aligned.map(|step| step.0 as i64).sum::<i64>()
    }

    /// A number from 0 to `count - 1` that all records of a fragment share.
    pub fn lot(&self, count: usize) -> usize {
        xxhash_rust::xxh3::xxh3_64(self.name.as_bytes()) as usize % count
    }

    pub fn set_group(&mut self, id: &str) {
        self.tags.retain(|tag| !tag.starts_with("RG"));
        self.tags.push(format!("RG:Z:{id}"));
    }

    /// Call [`Sam::fix_mates`] afterwards.
    pub fn unmap(&mut self) {
        if self.has(REVERSE) {
            self.turn();
        }
        self.flags = self.flags & !(REVERSE | PROPER) | UNMAPPED;
        (self.mapq, self.cigar) = (0, Vec::new());
        self.tags.retain(|tag| tag.starts_with("RG"));
    }

    /// Makes it the read that the other strand of the same bases would give.
    pub fn flip(&mut self) {
        if self.has(UNMAPPED) {
            return self.turn();
        }
        self.flags ^= REVERSE;
        for tag in self.tags.iter_mut().filter(|tag| ["SA", "XA"].contains(&&tag[..2])) {
            *tag = tag.replace(",+", ",?").replace(",-", ",+").replace(",?", ",-");
        }
    }

    fn turn(&mut self) {
        self.bases = reverse_complement(&self.bases);
        self.qualities = self.qualities.chars().rev().collect();
    }
}

impl Sandbox {
    /// Sorts the reads, and saves them in the container that the name ends in, with no index.
    pub(super) fn save(&self, name: &str, sam: &Sam) {
        self.save_as(name, name.rsplit('.').next().unwrap(), &sam.sorted());
    }

    /// `format` is as for `samtools view -O`. A CRAM is encoded with `ref.fa`.
    pub(super) fn save_as(&self, name: &str, format: &str, sam: &Sam) {
        self.write("unsaved", sam.text());
        let reference = format.starts_with("cram").then(|| self.path("ref.fa"));
        let format = if format == "bam" { "bam,level=1" } else { format };
        convert(&self.path("unsaved"), &self.path(name), format, reference.as_deref());
    }

    pub(super) fn save_indexed(&self, name: &str, sam: &Sam) {
        self.save(name, sam);
        bam::index::build(self.path(name), None, bam::index::Type::Bai, 1).unwrap();
    }
}

/// rust-htslib's own writer cannot choose a version of CRAM.
fn convert(from: &Path, to: &Path, format: &str, reference: Option<&Path>) {
    let c_path = |path: &Path| CString::new(path.to_str().unwrap()).unwrap();
    let format = CString::new(format).unwrap();
    let mut record = bam::Record::new();
    // SAFETY: each pointer is checked before it is used, and freed once after its last use.
    unsafe {
        let mut parsed: htslib::htsFormat = std::mem::zeroed();
        assert_eq!(htslib::hts_parse_format(&mut parsed, format.as_ptr()), 0);
        let input = htslib::hts_open(c_path(from).as_ptr(), c"r".as_ptr());
        let output = htslib::hts_open_format(c_path(to).as_ptr(), c"w".as_ptr(), &parsed);
        assert!(!input.is_null() && !output.is_null());
        if let Some(reference) = reference {
            assert_eq!(htslib::hts_set_fai_filename(output, c_path(reference).as_ptr()), 0);
        }
        let header = htslib::sam_hdr_read(input);
        assert!(!header.is_null() && htslib::sam_hdr_write(output, header) == 0);
        loop {
            match htslib::sam_read1(input, header, record.inner_mut()) {
                -1 => break,
                status => assert!(status >= 0, "the test made a record that is not SAM"),
            }
            assert!(htslib::sam_write1(output, header, record.inner()) >= 0);
        }
        assert_eq!([htslib::hts_close(input), htslib::hts_close(output)], [0, 0]);
        htslib::sam_hdr_destroy(header);
        htslib::hts_opt_free(parsed.specific.cast());
    }
}
