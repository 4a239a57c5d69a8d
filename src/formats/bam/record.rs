//! A record in BAM's layout, read where it lies.

use anyhow::{Context, Result};

/// The bytes of the fields that every record has.
const HEAD: usize = 32;

/// The fixed fields, then the name, the CIGAR, the bases, the qualities and the tags.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    bytes: &'a [u8],
    /// The start of `bytes`.
    head: &'a [u8; HEAD],
}

impl<'a> Record<'a> {
    /// `bytes` are those after a record's size. `None` if they are too few for its fields.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let record = Self { bytes, head: bytes.first_chunk()? };
        (record.cigar_start() > HEAD && record.tags_start() <= bytes.len()).then_some(record)
    }

    /// What [`Self::new`] took.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        std::array::from_fn(|byte| self.head[at + byte])
    }

    #[inline]
    pub(super) fn tid(&self) -> i32 {
        i32::from_le_bytes(self.field(0))
    }

    #[inline]
    pub fn pos(&self) -> i64 {
        i32::from_le_bytes(self.field(4)).into()
    }

    #[inline]
    pub fn mapq(&self) -> u8 {
        self.head[9]
    }

    /// Whether any of some [`flags`] is set.
    #[inline]
    pub fn is(&self, flags: u16) -> bool {
        u16::from_le_bytes(self.field(14)) & flags != 0
    }

    #[inline]
    pub fn seq_len(&self) -> usize {
        u32::from_le_bytes(self.field(16)) as usize
    }

    #[inline]
    pub fn mtid(&self) -> i32 {
        i32::from_le_bytes(self.field(20))
    }

    #[inline]
    pub fn mpos(&self) -> i64 {
        i32::from_le_bytes(self.field(24)).into()
    }

    #[inline]
    fn cigar_start(&self) -> usize {
        HEAD + usize::from(self.head[8])
    }

    #[inline]
    fn bases_start(&self) -> usize {
        self.cigar_start() + 4 * usize::from(u16::from_le_bytes(self.field(12)))
    }

    #[inline]
    fn tags_start(&self) -> usize {
        self.bases_start() + self.seq_len().div_ceil(2) + self.seq_len()
    }

    #[inline]
    pub fn name(&self) -> &'a [u8] {
        &self.bytes[HEAD..self.cigar_start() - 1]
    }

    /// Each operation is its length, above four bits for its kind.
    #[inline]
    pub fn cigar(&self) -> impl Iterator<Item = u32> + use<'a> {
        let (operations, _) = self.bytes[self.cigar_start()..self.bases_start()].as_chunks();
        operations.iter().map(|&operation| u32::from_le_bytes(operation))
    }

    /// The bases, two to a byte, and their qualities, which are 255 if there are none.
    #[inline(always)]
    pub fn sequence(&self) -> (&'a [u8], &'a [u8]) {
        self.bytes[self.bases_start()..self.tags_start()].split_at(self.seq_len().div_ceil(2))
    }

    pub fn tags(&self) -> &'a [u8] {
        &self.bytes[self.tags_start()..]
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

/// Appends a record that htslib has decoded, in BAM's layout.
pub(super) fn lay_out(record: &rust_htslib::bam::Record, bytes: &mut Vec<u8>) -> Result<()> {
    let narrow = |position: i64| i32::try_from(position).context("a position is past 2^31 - 1");
    let operations = u16::try_from(record.cigar_len()).context("a CIGAR is too long")?;
    let (name, inner) = (record.qname(), record.inner());
    bytes.extend([record.tid(), narrow(record.pos())?].map(i32::to_le_bytes).as_flattened());
    bytes.extend([u8::try_from(name.len() + 1).context("a name is too long")?, record.mapq()]);
    bytes.extend([0, operations, record.flags()].map(u16::to_le_bytes).as_flattened());
    let rest = [inner.core.l_qseq, record.mtid(), narrow(record.mpos())?, 0];
    bytes.extend(rest.map(i32::to_le_bytes).as_flattened());
    bytes.extend(name);
    bytes.push(0);
    // SAFETY: a record that has been read owns `l_data` bytes at `data`.
    let data = unsafe { std::slice::from_raw_parts(inner.data, inner.l_data as usize) };
    bytes.extend(&data[usize::from(inner.core.l_qname)..]);
    Ok(())
}

#[cfg(test)]
mod tests {
    use rust_htslib::bam::{self, HeaderView};

    use super::*;

    fn bytes() -> Vec<u8> {
        let header = HeaderView::from_bytes(b"@SQ\tSN:c\tLN:900\n");
        let line = b"name\t99\tc\t11\t7\t2S3M\t=\t301\t0\tACGTA\t!\"#$~\tNM:i:1";
        let mut bytes = Vec::new();
        lay_out(&bam::Record::from_sam(&header, line).unwrap(), &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn fields_are_where_the_specification_puts_them() {
        let bytes = bytes();
        let record = Record::new(&bytes).unwrap();
        assert_eq!((record.pos(), record.mpos(), record.mapq()), (10, 300, 7));
        assert!(record.is(flags::MATE_REVERSE) && !record.is(flags::REVERSE));
        assert_eq!(record.cigar().collect::<Vec<_>>(), [2 << 4 | 4, 3 << 4]);
        assert_eq!(record.sequence(), (&[0x12, 0x48, 0x10][..], &[0, 1, 2, 3, 93][..]));
        assert_eq!((record.name(), record.tags()), (&b"name"[..], &b"NMC\x01"[..]));
    }

    #[test]
    fn a_record_whose_lengths_are_damaged_is_refused_or_lies_within_its_bytes() {
        let sound = bytes();
        for (at, value) in (0..HEAD).flat_map(|at| (0..=255).map(move |value| (at, value))) {
            let mut bytes = sound.clone();
            bytes[at] = value;
            if let Some(record) = Record::new(&bytes) {
                let (bases, qualities) = record.sequence();
                let parts = [record.name(), bases, qualities, record.tags()].concat();
                assert_eq!(HEAD + 1 + parts.len() + 4 * record.cigar().count(), bytes.len());
            }
        }
    }
}
