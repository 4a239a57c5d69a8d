//! Sequence that remembers where in the reference it came from.

use smallvec::SmallVec;

use super::genome::Stretch;
use crate::genome::dna;

/// A part of a haplotype, not yet spelled out.
#[derive(Clone, Debug)]
pub(super) enum Piece {
    /// The haplotype's own version of a stretch, with its SNPs.
    Own(Stretch),
    /// Exactly the reference's bases.
    Copied(Stretch),
    Novel(Vec<u8>),
}

impl Piece {
    pub fn len(&self) -> i64 {
        match self {
            Self::Own(stretch) | Self::Copied(stretch) => stretch.interval.len(),
            Self::Novel(bases) => bases.len() as i64,
        }
    }
}

/// The bases of a tract from `offset` on are those of `stretch`, but for substitutions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub offset: i64,
    pub stretch: Stretch,
}

impl Origin {
    pub fn end(&self) -> i64 {
        self.offset + self.stretch.interval.len()
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tract {
    pub bases: Vec<u8>,
    /// By offset. Novel bases have none.
    pub origins: SmallVec<[Origin; 2]>,
}

impl Tract {
    pub fn len(&self) -> i64 {
        self.bases.len() as i64
    }

    pub fn push(&mut self, bases: &[u8], from: Option<Stretch>) {
        let offset = self.len();
        self.origins.extend(from.map(|stretch| Origin { offset, stretch }));
        self.bases.extend_from_slice(bases);
    }

    pub fn append(&mut self, other: &Self) {
        let shift = self.len();
        let shifted = |origin: &Origin| Origin { offset: origin.offset + shift, ..*origin };
        self.origins.extend(other.origins.iter().map(shifted));
        self.bases.extend_from_slice(&other.bases);
    }

    pub fn slice(&self, start: i64, end: i64) -> Self {
        let first = self.origins.partition_point(|origin| origin.end() <= start);
        let cut = |origin: &Origin| {
            let (from, to) = (start.max(origin.offset), end.min(origin.end()));
            let stretch = origin.stretch.part(from - origin.offset, to - origin.offset);
            Origin { offset: from - start, stretch }
        };
        Self {
            bases: self.bases[start as usize..end as usize].to_vec(),
            origins: self.origins[first..]
                .iter()
                .take_while(|origin| origin.offset < end)
                .map(cut)
                .collect(),
        }
    }

    pub fn reverse_complement(&self) -> Self {
        let flip = |origin: &Origin| Origin {
            offset: self.len() - origin.end(),
            stretch: origin.stretch.flipped(),
        };
        Self {
            bases: dna::reverse_complement(&self.bases),
            origins: self.origins.iter().rev().map(flip).collect(),
        }
    }
}
