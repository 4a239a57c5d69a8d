//! Random records come back as they were, and damaged ones do no harm.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use tempfile::NamedTempFile;

use super::full::{self, FullBlock};
use super::plain::{self, PlainBlock};
use super::stray;
use crate::model::reads::{Alignment, Fragment, Gap, Mismatch, PlainFragment, Read};
use crate::workdir::evidence::index::Span;
use crate::workdir::evidence::{Backdrop, DepthTrack, Filed, Part, Stray};

use crate::genome::{Reference, build_fai};

const CASES: u64 = 500;
const CONTIGS: usize = 2;

struct Maker(Pcg64Mcg);

fn makers() -> impl Iterator<Item = Maker> {
    (0..CASES).map(|seed| Maker(Pcg64Mcg::seed_from_u64(seed)))
}

impl Maker {
    /// Often 0, often small, and now and then up to `most`.
    fn size(&mut self, most: u16) -> u16 {
        let most = [0, most.min(5), most][self.0.random_range(0..3)];
        self.0.random_range(0..=most)
    }

    fn many<T>(&mut self, most: u16, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.size(most)).map(|_| make(self)).collect()
    }

    fn place(&mut self) -> Alignment {
        let start = self.0.random_range(0..3000);
        Alignment {
            contig: self.0.random_range(0..CONTIGS as u32),
            start,
            end: start + 1 + i64::from(self.size(400)),
            reverse: self.0.random(),
            clip_left: self.size(200),
            clip_right: self.size(200),
            edits: self.0.random(),
            mapq: self.0.random(),
        }
    }

    fn read(&mut self, backdrop: &Backdrop) -> Read {
        let mut read = Read { bases: self.many(300, |_| 0), ..Read::default() };
        if self.0.random_bool(0.8) {
            let mut alignment = self.place();
            let mut offset = alignment.clip_left + (alignment.end - alignment.start) as u16;
            read.gaps = self.many(3, |maker| {
                let length = i32::from(maker.size(90) + 1) * if maker.0.random() { 1 } else { -1 };
                let gap = Gap { position: alignment.end, offset, length };
                offset += length.max(0) as u16 + 9;
                alignment.end += i64::from(9 - length.min(0));
                gap
            });
            let length = usize::from(offset + alignment.clip_right);
            let mut laid = Vec::new();
            backdrop.lay(&read, &alignment, length, &mut laid).unwrap();
            (read.alignment, read.bases, read.mismatches) =
                (Some(alignment), laid, self.0.random());
            (read.splits, read.alternatives) =
                (self.many(4, Self::place), self.many(8, Self::place));
        }
        let noise = f64::from(self.size(100)) / 100.0;
        for base in &mut read.bases {
            if matches!(*base, 0 | b'N') || self.0.random_bool(noise) {
                *base = b"ACGTACGTacgtn"[self.0.random_range(0..13)];
            }
        }
        read
    }

    fn filed(&mut self, backdrop: &Backdrop) -> Filed {
        let reads = [self.read(backdrop), self.read(backdrop)];
        Filed {
            fragment: Fragment { id: self.0.random(), library: self.size(u16::MAX), reads },
            half: [None, Some(0), Some(1)][self.0.random_range(0..3)],
            trimmed: [[self.size(300), self.size(300)], [self.size(300), self.size(300)]],
            is_shotgun: self.0.random(),
        }
    }

    /// The same bytes with a few changed, inserted or cut off.
    fn damage(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..=self.size(3) {
            let at = self.0.random_range(0..=bytes.len());
            match (self.0.random_range(0..8), bytes.get_mut(at)) {
                (0, _) => bytes.truncate(at),
                (1, _) | (_, None) => drop(bytes.splice(at..at, self.many(10, |_| 0xff))),
                (_, Some(byte)) => *byte = self.0.random(),
            }
        }
        bytes
    }
}

fn reference() -> (Reference, NamedTempFile) {
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let mut contig = |name: &str| {
        let bases = (0..3000).map(|_| b"ACGTACGTN"[random.random_range(0..9)]);
        format!(">{name}\n").bytes().chain(bases).chain(*b"\n").collect::<Vec<u8>>()
    };
    let (fasta, file) = ([contig("a"), contig("b")].concat(), NamedTempFile::new().unwrap());
    std::fs::write(&file, &fasta).unwrap();
    let fai = build_fai(&fasta[..]).unwrap().unwrap();
    (Reference::with_indexes(file.path(), &fai, None).unwrap(), file)
}

#[test]
fn full_fragments_come_back_at_home_and_as_guests() {
    let (reference, _file) = reference();
    let backdrop = Backdrop::new(&reference);
    let span = Span { start: 700, end: 900 };
    let decode = |bytes: Vec<u8>| {
        let block = FullBlock::decode(500, bytes)?;
        block.get(block.entries.first()?, CONTIGS, &backdrop)
    };
    for mut maker in makers() {
        let filed = maker.filed(&backdrop);
        for home in [None, Some((&backdrop, span.start))] {
            let (mut record, mut block) = (Vec::new(), Vec::new());
            full::encode(&filed, home, &mut record).unwrap();
            full::put_entry(&mut block, span, 500, &record);
            assert_eq!(decode(block.clone()).as_ref(), Some(&filed));
            for _ in 0..10 {
                let mut damaged = Vec::new();
                full::put_entry(&mut damaged, span, 500, &maker.damage(&record));
                for filed in [damaged, maker.damage(&block)].into_iter().filter_map(decode) {
                    assert!(filed.places().all(|alignment| (alignment.contig as usize) < CONTIGS));
                }
            }
        }
    }
}

#[test]
fn plain_fragments_come_back() {
    for mut maker in makers() {
        let mut start = 1 << 33;
        let rows = maker.many(60, |maker| {
            start += i64::from(maker.size(20_000));
            let read_lengths = [600 - maker.size(599), 600 - maker.size(600)];
            let mismatches = maker.many(20, |maker| {
                let read = u8::from(read_lengths[1] > 0 && maker.0.random());
                let offset = maker.0.random_range(0..read_lengths[usize::from(read)]);
                Mismatch { read, offset, base: plain::LETTERS[maker.0.random_range(0..9)] }
            });
            let (end, library) =
                (start + 600 + i64::from(maker.size(50_000)), maker.size(u16::MAX));
            let unique = [maker.0.random(), maker.0.random()];
            (PlainFragment { start, end, read_lengths, unique, library }, mismatches)
        });
        let bytes = plain::encode(
            1 << 33,
            rows.iter().map(|(fragment, mismatches)| (fragment, &mismatches[..])),
        );
        let block = PlainBlock::decode(1 << 33, &bytes).unwrap();
        let row = |(rank, fragment): (usize, &PlainFragment)| {
            (*fragment, block.mismatches(rank).to_vec())
        };
        assert_eq!(block.fragments.iter().enumerate().map(row).collect::<Vec<_>>(), rows);
        for _ in 0..10 {
            let damaged = maker.damage(&bytes);
            let block = PlainBlock::decode(0, &damaged);
            assert!(block.is_none_or(|block| block.fragments.len() <= damaged.len()));
        }
    }
}

#[test]
fn strays_come_back() {
    for mut maker in makers() {
        let anchor = maker.place();
        let made = Stray {
            name: maker.0.random(),
            rank: maker.0.random_range(0..2),
            part: Part { alignment: maker.place(), is_split: maker.0.random() },
            has_edits: maker.0.random(),
            read_length: maker.size(u16::MAX),
            anchor: (anchor.contig, anchor.start),
        };
        let mut bytes = Vec::new();
        stray::encode(&made, &mut bytes);
        assert_eq!(stray::decode(&bytes, CONTIGS), Some(made));
        let damaged = stray::decode(&maker.damage(&bytes), CONTIGS);
        assert!(damaged.is_none_or(|stray| (stray.anchor.0 as usize) < CONTIGS));
    }
}

#[test]
fn depth_tracks_come_back() {
    for mut maker in makers() {
        let mut track = DepthTrack::new(700, 701 + i64::from(maker.size(5000)));
        for position in maker.many(20, |maker| maker.0.random_range(0..6000)) {
            (0..maker.size(600)).for_each(|_| track.count(position, maker.0.random()));
            track.set_gc(position, maker.0.random_range(0..=100));
        }
        track.void(1000, 1000 + i64::from(maker.size(900)));
        let bytes = track.encode();
        assert_eq!(DepthTrack::decode(700, &bytes), Some(track));
        let damaged = maker.damage(&bytes);
        assert!(DepthTrack::decode(700, &damaged).is_none_or(|track| track.encode() == damaged));
    }
}
