//! Sequence that differs from the reference by many SNPs and short indels, none of them in the truth.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use rand::RngExt;

use super::Options;
use super::genome::Genome;
use super::pedigree::{Carriers, Haplotypes, Pedigree};
use super::random::{self, Stream, USUAL_GC};
use super::small::{Indel, SmallVariants, Snp};
use super::variant::{Change, Variant};
use crate::genome::{ContigId, Interval};

/// The least and the most bases of a patch, as of the gene conversions and old haplotypes of the MHC.
const PATCH_BASES: (i64, i64) = (300, 1500);
/// The least and the most bases of a diverged flank: from most of a read to most of a fragment.
const FLANK_BASES: (i64, i64) = (100, 400);
/// Diverged sequence has an indel for about 25 SNPs, of up to so many bases.
const INDELS_PER_SNP: f64 = 0.04;
const LONGEST_INDEL: i64 = 10;
/// The length of an indel beside a junction, and the bases between the two: too few for a seed.
const JUNCTION_INDEL_BASES: (i64, i64) = (10, 30);

/// A diverged stretch without a structural variant.
pub(super) struct Patch {
    pub interval: Interval,
    /// The chance of a SNP at each base.
    pub divergence: f64,
}

/// Adds to `small` what the options ask for. Each kind has a random stream of its own.
pub(super) fn add(
    options: &Options,
    pedigree: &Pedigree,
    variants: &[Variant],
    genome: &mut Genome,
    small: &mut [SmallVariants],
) -> Result<Vec<Patch>> {
    if !options.has_divergence() {
        return Ok(Vec::new());
    }
    let stream = |purpose| random::stream(options.seed, purpose, 0);
    let draw_divergence = |rng: &mut Stream| {
        options.patch_divergence[rng.random_range(0..options.patch_divergence.len())]
    };
    let contigs: Vec<ContigId> = (0..options.contigs as ContigId).collect();
    let rng = &mut stream("patches");
    let claim = |_| {
        let length = rng.random_range(PATCH_BASES.0..=PATCH_BASES.1);
        let interval = genome.space.claim(rng, &contigs, length).context(
            "the genome has no room for another patch; give a larger --genome-size, or fewer --diverged-patches",
        )?;
        Ok(Patch { interval, divergence: draw_divergence(rng) })
    };
    let mut patches: Vec<Patch> =
        (0..options.diverged_patches).map(claim).collect::<Result<_>>()?;
    patches.sort_by_key(|patch| patch.interval);

    let indels =
        small.iter().flat_map(|small_variants| &small_variants.indels).map(|indel| indel.removed);
    let taken = indels.chain(variants.iter().flat_map(|variant| spans(&variant.change))).collect();
    let mut editor = Editor { genome, small, taken };
    let rng = &mut stream("junction indels");
    for variant in variants {
        if rng.random_bool(options.junction_indels) {
            editor.indel_beside(rng, variant);
        }
    }
    let rng = &mut stream("flanks");
    for variant in variants {
        if rng.random_bool(options.diverged_flanks) {
            let divergence = draw_divergence(rng);
            for Interval { contig, start, end } in spans(&variant.change) {
                let [left, right] =
                    [(); 2].map(|()| rng.random_range(FLANK_BASES.0..=FLANK_BASES.1));
                for (start, end) in [(start - left, start), (end, end + right)] {
                    let flank = Interval::new(contig, start, end);
                    editor.diverge(rng, flank, divergence, &variant.carriers);
                }
            }
        }
    }
    let rng = &mut stream("patch bases");
    for patch in &patches {
        let carriers = pedigree.draw_inherited(rng, patch.interval.contig);
        editor.diverge(rng, patch.interval, patch.divergence, &carriers);
    }
    let (rng, everyone) = (&mut stream("strain"), vec![Haplotypes::MAX; pedigree.samples.len()]);
    for contig in contigs {
        let whole = Interval::new(contig, 0, options.contig_length());
        editor.diverge(rng, whole, options.divergence, &Carriers::Germline(everyone.clone()));
    }
    small.iter_mut().for_each(|small_variants| small_variants.snps.sort_by_key(|snp| snp.position));
    Ok(patches)
}

/// The stretches between a variant's breakends. Those of a cut are empty.
fn spans(change: &Change) -> Vec<Interval> {
    match change {
        Change::Deletion { span, .. }
        | Change::Duplication { span, .. }
        | Change::Inversion { span }
        | Change::Insertion { site: span, .. } => vec![*span],
        Change::Translocation { junctions } => junctions[0].0.map(|end| end.surroundings(0)).into(),
    }
}

struct Editor<'a> {
    genome: &'a Genome,
    small: &'a mut [SmallVariants],
    /// The variants and the indels, which a new indel must not touch.
    taken: BTreeSet<Interval>,
}

impl Editor<'_> {
    fn diverge(&mut self, rng: &mut Stream, stretch: Interval, share: f64, carriers: &Carriers) {
        let bases = &self.genome.contigs[stretch.contig as usize];
        let (start, end) = (stretch.start.max(0) as usize, bases.len().min(stretch.end as usize));
        for place in random::places(rng, end - start, share) {
            let base = random::other_base(rng, bases[start + place]);
            let snp = Snp { position: (start + place) as i64, base, carriers: carriers.clone() };
            self.small[stretch.contig as usize].snps.push(snp);
        }
        for place in random::places(rng, end - start, share * INDELS_PER_SNP) {
            let (length, at) = (random::size(rng, 1, LONGEST_INDEL), (start + place) as i64);
            let (lost, gained) = if rng.random() { (length, 0) } else { (0, length) };
            self.indel(rng, Interval::new(stretch.contig, at, at + lost), gained, carriers);
        }
    }

    /// The junctions of a translocation are molecules of their own, which hold no indels.
    fn indel_beside(&mut self, rng: &mut Stream, variant: &Variant) {
        let [span] = spans(&variant.change)[..] else { return };
        let (least, most) = JUNCTION_INDEL_BASES;
        let [length, distance] = [(); 2].map(|()| rng.random_range(least..=most));
        let (lost, gained) = if rng.random() { (length, 0) } else { (0, length) };
        let start = if rng.random() { span.start - distance - lost } else { span.end + distance };
        self.indel(rng, Interval::new(span.contig, start, start + lost), gained, &variant.carriers);
    }

    fn indel(&mut self, rng: &mut Stream, removed: Interval, gained: i64, carriers: &Carriers) {
        let (contig, around) = (removed.contig, removed.padded(1));
        let before = self.taken.range(..Interval::new(contig, around.end, i64::MIN)).next_back();
        let is_clear =
            before.is_none_or(|other| other.contig != contig || other.end <= around.start);
        let length = self.genome.contigs[contig as usize].len() as i64;
        if is_clear && around.start >= 0 && around.end <= length {
            let (inserted, carriers) = (random::bases(rng, gained, USUAL_GC), carriers.clone());
            self.small[contig as usize].indels.push(Indel { removed, inserted, carriers });
            self.taken.insert(removed);
        }
    }
}
