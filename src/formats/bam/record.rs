//! A record, read where htslib has inflated or decoded it.

use rust_htslib::htslib::bam1_core_t;

/// The bytes of a BAM record before its name, those of its length included.
const FIXED_BYTES: usize = 36;

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    core: &'a bam1_core_t,
    /// The name, the CIGAR, the bases, the qualities and the tags.
    data: &'a [u8],
}

/// A copy of a record.
pub(crate) struct Kept {
    core: bam1_core_t,
    data: Vec<u8>,
}

impl Kept {
    /// `spare` is one that is no longer needed, whose memory is then used again.
    #[inline]
    pub fn of(record: &Record, spare: Option<Self>) -> Self {
        let mut data = spare.map_or_else(Vec::new, |kept| kept.data);
        data.clear();
        data.extend_from_slice(record.data);
        Self { core: *record.core, data }
    }

    #[inline]
    pub fn record(&self) -> Record<'_> {
        Record { core: &self.core, data: &self.data }
    }
}

impl<'a> Record<'a> {
    /// `None` if its data are too few for its fields, as before anything is read.
    #[inline]
    pub(super) fn of(decoded: &'a rust_htslib::bam::Record) -> Option<Self> {
        let inner = decoded.inner();
        // SAFETY: a record owns `l_data` bytes at `data`, unless that is null.
        let data = unsafe {
            std::slice::from_raw_parts(
                std::ptr::NonNull::new(inner.data)?.as_ptr(),
                inner.l_data as usize,
            )
        };
        let record = Self { core: &inner.core, data };
        let has_name = inner.core.l_qname > inner.core.l_extranul.into();
        (has_name && inner.core.l_qseq >= 0 && record.tags_start() <= data.len()).then_some(record)
    }

    /// Reads the record at the start of some inflated bytes, and gives its length too. `None` for one that
    /// is cut off or unusual, which is left to htslib. The file has so many `contigs`.
    #[inline(always)]
    pub(super) fn in_place(
        bytes: &'a [u8],
        contigs: i32,
        core: &'a mut bam1_core_t,
    ) -> Option<(Self, usize)> {
        let (head, _) = bytes.first_chunk::<FIXED_BYTES>()?.as_chunks::<4>();
        let field = |rank: usize| i32::from_le_bytes(head[rank]);
        let length = field(0) as u32 as usize + size_of::<i32>();
        (core.tid, core.pos, core.l_qname, core.qual) =
            (field(1), field(2).into(), head[3][0].into(), head[3][1]);
        (core.n_cigar, core.flag, core.l_qseq) =
            (field(4) as u32 & 0xffff, (field(4) >> 16) as u16, field(5));
        (core.mtid, core.mpos, core.l_extranul) = (field(6), field(7).into(), 0);
        let record = Self { core, data: bytes.get(FIXED_BYTES..length)? };
        let is_sound = record.core.l_qname > 0
            && record.core.l_qseq >= 0
            && record.tags_start() <= record.data.len()
            && (-1..contigs).contains(&record.tid())
            && (-1..contigs).contains(&record.mtid())
            && record.data[record.cigar_start() - 1] == 0;
        // The operations `MIS=X` consume bases. A read that is all clipped has its CIGAR in a tag.
        let bases = |operation: u32| (operation >> 4) as usize * (0x193 >> (operation & 15) & 1);
        let is_usual = || {
            record.cigar().map(bases).sum::<usize>() == record.seq_len()
                && record.cigar().next() != Some((record.core.l_qseq as u32) << 4 | 4)
        };
        (is_sound && is_usual()).then_some((record, length))
    }

    #[inline]
    pub(super) fn tid(&self) -> i32 {
        self.core.tid
    }

    #[inline]
    pub fn pos(&self) -> i64 {
        self.core.pos
    }

    #[inline]
    pub fn mapq(&self) -> u8 {
        self.core.qual
    }

    /// Whether any of some [`flags`] is set.
    #[inline]
    pub fn is(&self, flags: u16) -> bool {
        self.core.flag & flags != 0
    }

    #[inline]
    pub fn seq_len(&self) -> usize {
        self.core.l_qseq as usize
    }

    #[inline]
    pub fn mtid(&self) -> i32 {
        self.core.mtid
    }

    #[inline]
    pub fn mpos(&self) -> i64 {
        self.core.mpos
    }

    #[inline]
    fn cigar_start(&self) -> usize {
        self.core.l_qname.into()
    }

    #[inline]
    fn bases_start(&self) -> usize {
        self.cigar_start() + 4 * self.core.n_cigar as usize
    }

    #[inline]
    fn tags_start(&self) -> usize {
        self.bases_start() + self.seq_len().div_ceil(2) + self.seq_len()
    }

    #[inline]
    pub fn name(&self) -> &'a [u8] {
        &self.data[..self.cigar_start() - 1 - usize::from(self.core.l_extranul)]
    }

    /// Each operation is its length, above four bits for its kind.
    #[inline]
    pub fn cigar(&self) -> impl Iterator<Item = u32> + use<'a> {
        let (operations, _) = self.data[self.cigar_start()..self.bases_start()].as_chunks();
        operations.iter().map(|&operation| u32::from_le_bytes(operation))
    }

    /// The bases, two to a byte, and their qualities, which are 255 if there are none.
    #[inline(always)]
    pub fn sequence(&self) -> (&'a [u8], &'a [u8]) {
        self.data[self.bases_start()..self.tags_start()].split_at(self.seq_len().div_ceil(2))
    }

    pub fn tags(&self) -> &'a [u8] {
        &self.data[self.tags_start()..]
    }
}

/// The bits of a record's FLAG.
pub(crate) mod flags {
    pub const PAIRED: u16 = 0x1;
    pub const PROPER: u16 = 0x2;
    pub const UNMAPPED: u16 = 0x4;
    pub const MATE_UNMAPPED: u16 = 0x8;
    pub const REVERSE: u16 = 0x10;
    pub const MATE_REVERSE: u16 = 0x20;
    pub const LAST: u16 = 0x80;
    pub const SECONDARY: u16 = 0x100;
    pub const FAILED: u16 = 0x200;
    pub const DUPLICATE: u16 = 0x400;
    pub const SUPPLEMENTARY: u16 = 0x800;
}

#[cfg(test)]
mod tests {
    use rust_htslib::bam::{self, HeaderView};

    use super::*;

    #[test]
    fn a_copy_has_the_fields_of_its_line() {
        let header = HeaderView::from_bytes(b"@SQ\tSN:c\tLN:900\n");
        let line = b"name\t99\tc\t11\t7\t2S3M\t=\t301\t0\tACGTA\t!\"#$~\tNM:i:1";
        let kept =
            Kept::of(&Record::of(&bam::Record::from_sam(&header, line).unwrap()).unwrap(), None);
        let record = kept.record();
        assert_eq!((record.pos(), record.mpos(), record.mapq()), (10, 300, 7));
        assert!(record.is(flags::MATE_REVERSE) && !record.is(flags::REVERSE));
        assert_eq!(record.cigar().collect::<Vec<_>>(), [2 << 4 | 4, 3 << 4]);
        assert_eq!(record.sequence(), (&[0x12, 0x48, 0x10][..], &[0, 1, 2, 3, 93][..]));
        assert_eq!((record.name(), record.tags()), (&b"name"[..], &b"NMC\x01"[..]));
    }
}
