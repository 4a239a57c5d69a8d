//! The haplotype that a tandem repeat has if its reads differ from it by SNPs alone.
//!
//! A contig through such reads can gain or lose a unit unnoticed, and still fit them far better
//! than the reference does. With this rival beside it, only evidence of its length counts.

use crate::genome::Interval;
use crate::genome::dna::{BASES, code};
use crate::model::variant::Junction;

/// The reads that a substitution needs, as a count and as a share of those over it.
const LEAST_READS: u16 = 3;
const LEAST_SHARE: f32 = 0.2;

/// More than so many in one array are likelier from a change of its units than SNPs.
const MOST_SUBSTITUTIONS: usize = 3;

/// The confident bases of the reads that were aligned without gaps to a stretch.
pub(super) struct Columns {
    stretch: Interval,
    counts: Vec<[u16; 4]>,
}

impl Columns {
    pub fn new(stretch: Interval) -> Self {
        Self { stretch, counts: vec![[0; 4]; stretch.len() as usize] }
    }

    pub fn add(&mut self, start: i64, bases: &[u8]) {
        let columns = self.counts.iter_mut().skip((start - self.stretch.start).max(0) as usize);
        for (column, &base) in
            columns.zip(bases.iter().skip((self.stretch.start - start).max(0) as usize))
        {
            let count = &mut column[usize::from(code(base))];
            *count = count.saturating_add(base.is_ascii_uppercase().into());
        }
    }

    /// The stretch with every common substitution. `reference` is its bases.
    pub fn allele(&self, reference: &[u8]) -> Option<Junction> {
        let substituted = |(column, &in_reference): (&[u16; 4], &u8)| {
            let depth: f32 = column.iter().map(|&count| f32::from(count)).sum();
            let others = BASES.into_iter().zip(column).filter(|other| other.0 != in_reference);
            let common = others.filter(|other| {
                *other.1 >= LEAST_READS && f32::from(*other.1) >= LEAST_SHARE * depth
            });
            common.max_by_key(|other| other.1).map_or(in_reference, |other| other.0)
        };
        let bases: Vec<_> = self.counts.iter().zip(reference).map(substituted).collect();
        let count = bases.iter().zip(reference).filter(|(ours, theirs)| ours != theirs).count();
        (1..=MOST_SUBSTITUTIONS).contains(&count).then(|| Junction::replacing(self.stretch, bases))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_base_that_several_reads_share_is_substituted() {
        let mut columns = Columns::new(Interval::new(0, 10, 16));
        for (start, bases) in
            [(8, &b"GGAATAAA"[..]), (11, b"ATAcA"), (12, b"TAAACC"), (10, b"AAAAGA")]
        {
            columns.add(start, bases);
        }
        assert_eq!(columns.allele(b"AAAAAA").unwrap().inserted, b"AATAAA");
    }
}
