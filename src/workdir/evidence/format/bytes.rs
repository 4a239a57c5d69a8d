//! Integers of variable length: seven bits to a byte, the lowest first.

#[inline]
pub(super) fn put(bytes: &mut Vec<u8>, value: impl Into<u64>) {
    let mut value = value.into();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

pub(super) fn put_count(bytes: &mut Vec<u8>, count: usize) {
    put(bytes, count as u64);
}

/// The sign goes into the lowest bit.
pub(super) fn put_signed(bytes: &mut Vec<u8>, value: i64) {
    put(bytes, ((value << 1) ^ (value >> 63)) as u64);
}

/// The bytes that are still to be read.
#[derive(Clone, Copy, Default)]
pub(super) struct Source<'a>(pub &'a [u8]);

impl<'a> Source<'a> {
    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn word(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.take(8)?.try_into().ok()?))
    }

    #[inline(always)]
    pub fn get<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut byte = self.byte()?;
        let (mut value, mut shift) = (u64::from(byte & 0x7f), 0);
        while byte >= 0x80 {
            (byte, shift) = (self.byte()?, shift + 7);
            value |= u64::from(byte & 0x7f).checked_shl(shift)?;
        }
        value.try_into().ok()
    }

    /// So many values. Quick if each takes one byte.
    pub fn all(mut self, count: usize) -> Option<Vec<u32>> {
        match self.0.len() == count && self.0.is_ascii() {
            true => Some(self.0.iter().map(|&byte| byte.into()).collect()),
            false => (0..count).map(|_| self.get()).collect(),
        }
    }

    pub fn signed(&mut self) -> Option<i64> {
        let value: u64 = self.get()?;
        Some((value >> 1) as i64 ^ -((value & 1) as i64))
    }

    /// A number of things that take at least a byte each, so that it is safe to allocate for.
    pub fn count(&mut self) -> Option<usize> {
        self.get().filter(|&count| count <= self.0.len())
    }
}
