//! SNPs and short indels. They are a nuisance to the caller, and are not in the truth.

use rand::RngExt;
use rayon::prelude::*;

use super::Options;
use super::genome::Genome;
use super::pedigree::{Carriers, Pedigree};
use super::random::{self, USUAL_GC};
use crate::genome::{ContigId, Interval};

const INDELS_PER_SNP: f64 = 0.125;
const LONGEST_INDEL: i64 = 20;

pub(super) struct Snp {
    pub position: i64,
    pub base: u8,
    pub carriers: Carriers,
}

pub(super) struct Indel {
    pub removed: Interval,
    pub inserted: Vec<u8>,
    pub carriers: Carriers,
}

/// The SNPs and small indels of one contig, by position.
pub(super) struct SmallVariants {
    pub snps: Vec<Snp>,
    pub indels: Vec<Indel>,
}

pub(super) fn scatter(
    options: &Options,
    pedigree: &Pedigree,
    genome: &Genome,
) -> Vec<SmallVariants> {
    let on_contig = |(index, bases): (usize, &Vec<u8>)| {
        let (rng, contig) = (&mut random::stream(options.seed, "small", index), index as ContigId);
        let snp = |place: usize| Snp {
            position: place as i64,
            base: random::other_base(rng, bases[place]),
            carriers: pedigree.draw_inherited(rng, contig),
        };
        let places = random::places(
            &mut random::stream(options.seed, "snps", index),
            bases.len(),
            options.snp_rate,
        );
        let snps = places.into_iter().map(snp).collect();
        let mut indels: Vec<Indel> = Vec::new();
        let room = bases.len() - LONGEST_INDEL as usize;
        for place in random::places(rng, room, options.snp_rate * INDELS_PER_SNP) {
            // The smaller of two draws, since most indels are of a base or two.
            let length =
                random::size(rng, 1, LONGEST_INDEL).min(random::size(rng, 1, LONGEST_INDEL));
            let (lost, gained) = if rng.random() { (length, 0) } else { (0, length) };
            let removed = Interval::new(contig, place as i64, place as i64 + lost);
            let is_clear = indels.last().is_none_or(|last| last.removed.end < removed.start);
            if is_clear && genome.space.is_free(removed.padded(1)) {
                let inserted = random::bases(rng, gained, USUAL_GC);
                indels.push(Indel {
                    removed,
                    inserted,
                    carriers: pedigree.draw_inherited(rng, contig),
                });
            }
        }
        SmallVariants { snps, indels }
    };
    genome.contigs.par_iter().enumerate().map(on_contig).collect()
}
