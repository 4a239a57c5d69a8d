//! The depth bins of a tile, a column for each byte of them.

use crate::model::reads::{DEPTH_BIN, DepthBin};

/// In place of a GC percentage: another tile knows it.
const NOT_MINE: u8 = 254;
/// In place of a GC percentage: the counts mean nothing, whatever another tile says.
const VOID: u8 = 255;
const COLUMNS: usize = 5;

/// What one tile adds to a run of bins. Its fragments reach a little into those of its neighbours.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct DepthTrack {
    first: i64,
    /// Unique and ambiguous fragments.
    counts: Vec<[u16; 2]>,
    gc: Vec<u8>,
}

impl DepthTrack {
    /// Empty bins over the bases `start..end`, of which there is at least one.
    pub fn new(start: i64, end: i64) -> Self {
        let first = start / DEPTH_BIN;
        let count = ((end - 1) / DEPTH_BIN + 1 - first) as usize;
        Self { first, counts: vec![[0; 2]; count], gc: vec![NOT_MINE; count] }
    }

    /// The bases that the bins cover.
    pub fn extent(&self) -> (i64, i64) {
        (self.first * DEPTH_BIN, (self.first + self.gc.len() as i64) * DEPTH_BIN)
    }

    /// The bin of a position, or else the nearest.
    fn rank(&self, position: i64) -> usize {
        (position / DEPTH_BIN - self.first).clamp(0, self.gc.len() as i64 - 1) as usize
    }

    pub fn count(&mut self, position: i64, is_unique: bool) {
        let rank = self.rank(position);
        let count = &mut self.counts[rank][usize::from(!is_unique)];
        *count = count.saturating_add(1);
    }

    pub fn set_gc(&mut self, position: i64, percent: u8) {
        let rank = self.rank(position);
        self.gc[rank] = percent;
    }

    /// Marks the bins that touch `start..end` as meaningless.
    pub fn void(&mut self, start: i64, end: i64) {
        let (low, high) = self.extent();
        if start < high && low < end && start < end {
            let ranks = self.rank(start)..=self.rank(end - 1);
            self.gc[ranks].fill(VOID);
        }
    }

    pub(in crate::workdir::evidence) fn encode(&self) -> Vec<u8> {
        let mut bytes = self.gc.clone();
        for (kind, shift) in [(0, 0), (1, 0), (0, 8), (1, 8)] {
            bytes.extend(self.counts.iter().map(|counts| (counts[kind] >> shift) as u8));
        }
        bytes
    }

    /// Decodes bins of which the first starts at `origin`.
    pub(in crate::workdir::evidence) fn decode(origin: i64, bytes: &[u8]) -> Option<Self> {
        let count = bytes.len() / COLUMNS;
        let gc = bytes[..count].to_vec();
        let is_sound = bytes.len() == count * COLUMNS
            && gc.iter().fold(true, |all, &percent| all & !(101..NOT_MINE).contains(&percent));
        let values = |kind: usize| {
            let column = |rank: usize| &bytes[rank * count..(rank + 1) * count];
            column(1 + kind)
                .iter()
                .zip(column(3 + kind))
                .map(|(&low, &high)| u16::from_le_bytes([low, high]))
        };
        let counts = values(0).zip(values(1)).map(Into::into).collect();
        is_sound.then_some(Self { first: origin / DEPTH_BIN, counts, gc })
    }

    /// Adds to `bins`, which begin with bin number `first`, and lists those that are void.
    pub(in crate::workdir::evidence) fn add_to(
        &self,
        first: i64,
        bins: &mut [DepthBin],
        void: &mut Vec<usize>,
    ) {
        let end = (self.first + self.gc.len() as i64).min(first + bins.len() as i64);
        for number in self.first.max(first)..end {
            let (tile, rank) = ((number - self.first) as usize, (number - first) as usize);
            let (bin, [unique, ambiguous]) = (&mut bins[rank], self.counts[tile]);
            bin.unique = bin.unique.saturating_add(unique);
            bin.ambiguous = bin.ambiguous.saturating_add(ambiguous);
            match self.gc[tile] {
                NOT_MINE => {}
                VOID => void.push(rank),
                percent => bin.gc = Some(percent),
            }
        }
    }
}
