//! `sv-simulate`: a seeded reference, variants, reads and truth.
//!
//! The reference is held in memory, the reads are not. Every piece of work draws from its own
//! random stream, so the files do not depend on the number of threads.

mod aligner;
mod class;
mod divergence;
mod genome;
mod haplotype;
mod options;
mod output;
mod pedigree;
mod plant;
mod random;
mod sequencer;
mod small;
mod space;
mod tract;
mod variant;
mod waves;

use anyhow::Result;

pub use options::Options;

use genome::Genome;
use pedigree::Pedigree;
use small::SmallVariants;
use variant::Variant;

/// Everything that reads are drawn from.
struct World<'a> {
    options: &'a Options,
    genome: Genome,
    pedigree: Pedigree,
    variants: Vec<Variant>,
    /// By contig.
    small: Vec<SmallVariants>,
    patches: Vec<divergence::Patch>,
}

impl<'a> World<'a> {
    fn new(options: &'a Options) -> Result<Self> {
        options.check()?;
        let pedigree = Pedigree::new(options);
        let mut genome = Genome::new(options);
        let variants = plant::variants(options, &pedigree, &mut genome)?;
        let mut small = small::scatter(options, &pedigree, &genome);
        let patches = divergence::add(options, &pedigree, &variants, &mut genome, &mut small)?;
        Ok(Self { options, genome, pedigree, variants, small, patches })
    }
}

/// Writes a data set. `truth.vcf` comes last, so a folder that has it is complete.
pub fn run(options: &Options) -> Result<()> {
    let world = World::new(options)?;
    let folder = &options.output;
    output::withdraw_truth(folder)?;
    output::write_reference(&world.genome, folder)?;
    for (index, sample) in world.pedigree.samples.iter().enumerate() {
        let pairs = if options.fastq {
            output::write_fastq(&world, index, folder)?
        } else {
            output::write_bam(&world, index, folder)?
        };
        log::info!("{}: {pairs} read pairs", sample.name);
    }
    output::write_patches(&world, folder)?;
    output::write_truth(&world, folder)?;
    log::info!("{} variants in {}", world.variants.len(), folder.join(output::TRUTH).display());
    Ok(())
}
