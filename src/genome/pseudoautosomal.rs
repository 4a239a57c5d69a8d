//! The ends of the human X that Y shares, and of which a male therefore has two copies.

use anyhow::Result;

use super::{ContigId, Interval, Reference, SexChromosome};

/// The length of X in GRCh37, GRCh38 and CHM13, then where PAR1 ends and where PAR2 starts.
const BUILDS: [(i64, i64, i64); 3] = [
    (155_270_560, 2_699_520, 154_931_043),
    (156_040_895, 2_781_479, 155_701_382),
    (154_259_566, 2_394_410, 153_925_834),
];
/// Bases of Y that lie in PAR1 in every build, and in none of its gaps.
const PROBE: (i64, i64) = (1_500_000, 1_600_000);
/// A junction within so many bases of a boundary is that boundary: X and Y stay alike for some
/// hundreds of bases past it, and an imprecise breakend is as uncertain.
const BOUNDARY_SLACK: i64 = 1000;

/// The part of a human X between its pseudoautosomal regions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SexLinked(pub Interval);

impl SexLinked {
    /// `None` unless the reference has an X of a known build.
    pub fn of(reference: &Reference) -> Option<Self> {
        let contig = find(reference, SexChromosome::X)?;
        let length = reference.contigs().length(contig);
        let (_, start, end) = BUILDS.into_iter().find(|build| build.0 == length)?;
        Some(Self(Interval::new(contig, start, end)))
    }

    /// The same, if the reads of Y's pseudoautosomal regions align to X too, as Y lacks them.
    pub fn if_masked_on_y(reference: &Reference) -> Result<Option<Self>> {
        let found = Self::of(reference);
        let Some(y) = found.and_then(|_| find(reference, SexChromosome::Y)) else {
            return Ok(found);
        };
        let probe = reference.fetch(Interval::new(y, PROBE.0, PROBE.1))?;
        Ok(found.filter(|_| probe.iter().all(|&base| base == b'N')))
    }

    /// Whether a junction between two places is just an ordinary Y, whose pseudoautosomal regions
    /// align to X and whose other bases align to Y.
    pub fn is_boundary_of_y(reference: &Reference, [one, other]: [Interval; 2]) -> bool {
        let is_boundary = |on_x: Interval, on_y: Interval| {
            let is_near = |at| on_x.padded(BOUNDARY_SLACK).contains(on_x.contig, at);
            Self::of(reference).is_some_and(|Self(x)| {
                x.contig == on_x.contig
                    && (is_near(x.start) || is_near(x.end))
                    && find(reference, SexChromosome::Y) == Some(on_y.contig)
            })
        };
        one.contig != other.contig && (is_boundary(one, other) || is_boundary(other, one))
    }

    pub fn is_pseudoautosomal(self, contig: ContigId, position: i64) -> bool {
        contig == self.0.contig && !self.0.contains(contig, position)
    }
}

fn find(reference: &Reference, wanted: SexChromosome) -> Option<ContigId> {
    let mut known = reference.contigs().sex_chromosomes().iter();
    known.find_map(|&(contig, which)| (which == wanted).then_some(contig))
}
