//! From molecules to read pairs, with the faults of a real library and instrument.

use anyhow::Result;
use rand::RngExt;
use rand_distr::{Gamma, Poisson};
use rayon::prelude::*;

use super::genome::Stretch;
use super::haplotype::{self, Molecule};
use super::random::{self, Stream, USUAL_GC};
use super::tract::{Origin, Tract};
use super::{World, waves};
use crate::cli;

/// Fragments in one piece of work: a few megabytes of reads.
const BATCH_FRAGMENTS: f64 = 10_000.0;
/// Bits of a pair's number that count within its batch; room for every fragment to be doubled.
const BATCH_BITS: u32 = 15;
const SHORTEST_FRAGMENT: i64 = 30;
/// The start of the TruSeq adapter as each read meets it. Past its end the signal is dark: G.
const ADAPTERS: [&[u8]; 2] =
    [b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"];
/// The quality bins of a NovaSeq.
const GOOD: u8 = 37;
const FAIR: u8 = 25;
const POOR: u8 = 11;
const FAILED: u8 = 2;
/// The share of bases below the best bin, in the middle of each read. It grows along the read.
const WEAK_SHARE: [f64; 2] = [0.07, 0.11];

pub(super) struct Read {
    pub tract: Tract,
    pub qualities: Vec<u8>,
}

pub(super) struct Pair {
    /// Unique in the sample.
    number: u64,
    pub reads: [Read; 2],
    pub is_duplicate: bool,
}

impl Pair {
    /// A name like an instrument's, which tells nothing of the pair's place.
    pub fn name(&self) -> String {
        // Multiplying by an odd number permutes the numbers of 40 bits.
        let code = self.number.wrapping_mul(0x9e37_79b9_7f4a_7c15) & ((1 << 40) - 1);
        let (lane, tile) = (1 + (code >> 38), 1101 + (code >> 30 & 0xff));
        format!("SIM:1:FLOWCELL:{lane}:{tile}:{}:{}", code >> 15 & 0x7fff, code & 0x7fff)
    }
}

/// Sequences a sample in batches. `convert` runs on all threads, and `keep` gets its results in
/// order. Gives the number of pairs.
pub(super) fn sequence<T: Send>(
    world: &World,
    sample: usize,
    convert: impl Fn(&[Pair], &mut Stream) -> Result<T> + Sync,
    mut keep: impl FnMut(T) -> Result<()>,
) -> Result<usize> {
    let (options, name) = (world.options, &world.pedigree.samples[sample].name);
    let lineages = world.pedigree.lineages(sample).into_iter();
    let molecules: Vec<_> =
        lineages.flat_map(|lineage| haplotype::molecules(world, lineage)).collect();
    let per_base = world.pedigree.samples[sample].depth / (2 * options.read_length) as f64;
    let mut batches = Vec::new();
    for molecule in &molecules {
        let rate = per_base * molecule.share * waves::crest(options.waves);
        let step = (BATCH_FRAGMENTS / rate).clamp(1.0, 1e6) as i64;
        let starts = (0..molecule.length).step_by(step as usize);
        batches.extend(starts.map(|start| Batch {
            molecule,
            start,
            end: (start + step).min(molecule.length),
            rate,
        }));
    }
    let (mean, sd) = (options.fragment_mean, options.fragment_sd);
    let lengths = Gamma::new((mean / sd).powi(2), sd * sd / mean)?;
    let bar = cli::progress(name, batches.len() as u64);
    let (mut total, at_once) = (0, 4 * rayon::current_num_threads());
    for (round, batches) in batches.chunks(at_once).enumerate() {
        let work = |(index, batch): (usize, &Batch)| {
            let index = round * at_once + index;
            let mut sequencer =
                Sequencer { world, lengths, rng: random::stream(options.seed, name, index) };
            let pairs = sequencer.pairs(batch, (index as u64) << BATCH_BITS);
            Ok((pairs.len(), convert(&pairs, &mut sequencer.rng)?))
        };
        for (pairs, result) in
            batches.par_iter().enumerate().map(work).collect::<Result<Vec<_>>>()?
        {
            total += pairs;
            keep(result)?;
            bar.inc(1);
        }
    }
    Ok(total)
}

/// The fragments that start in `start..end` of a molecule, at `rate` a base.
struct Batch<'a> {
    molecule: &'a Molecule,
    start: i64,
    end: i64,
    rate: f64,
}

struct Sequencer<'a> {
    world: &'a World<'a>,
    lengths: Gamma<f64>,
    rng: Stream,
}

impl Sequencer<'_> {
    fn happens(&mut self, rate: f64) -> bool {
        self.rng.random_bool(self.world.options.noisy(rate))
    }

    fn pairs(&mut self, batch: &Batch, first_number: u64) -> Vec<Pair> {
        let (options, molecule) = (self.world.options, batch.molecule);
        let reach = (batch.end + options.longest_fragment()).min(molecule.length);
        let source = molecule.tract(self.world, batch.start, reach);
        let expected = Poisson::new(batch.rate * (batch.end - batch.start) as f64);
        let mut pairs = Vec::new();
        for _ in 0..expected.map_or(0.0, |count| self.rng.sample(count)) as usize {
            let start = self.rng.random_range(batch.start..batch.end);
            let end = start + self.fragment_length();
            let is_own = molecule.junction.is_none_or(|(left, right)| start < right && left < end);
            if end > reach || !is_own {
                continue;
            }
            let fragment = source.slice(start - batch.start, end - batch.start);
            if self.is_lost_to_gc(&fragment.bases) || self.is_lost_to_place(&fragment) {
                continue;
            }
            let fragment = if self.rng.random() { fragment.reverse_complement() } else { fragment };
            let fragment = self.ligate(fragment);
            for copy in 0..1 + usize::from(self.happens(options.duplicates)) {
                let reads = [0, 1].map(|mate| self.read(&fragment, mate));
                pairs.push(Pair {
                    number: first_number + pairs.len() as u64,
                    reads,
                    is_duplicate: copy > 0,
                });
            }
        }
        pairs
    }

    fn fragment_length(&mut self) -> i64 {
        let options = self.world.options;
        if self.happens(options.adapter) {
            self.rng.random_range(SHORTEST_FRAGMENT..options.read_length as i64)
        } else {
            (self.rng.sample(self.lengths).round() as i64)
                .clamp(SHORTEST_FRAGMENT, options.longest_fragment())
        }
    }

    fn is_lost_to_gc(&mut self, bases: &[u8]) -> bool {
        let strong: u32 = bases.iter().map(|&base| u32::from(base == b'G' || base == b'C')).sum();
        let distance = (f64::from(strong) / bases.len() as f64 - USUAL_GC) / 0.2;
        self.happens(self.world.options.gc_bias * distance * distance)
    }

    /// It draws nothing by default, so that a seed keeps its reads.
    fn is_lost_to_place(&mut self, fragment: &Tract) -> bool {
        let options = self.world.options;
        let place = fragment.origins.first().map(|origin| origin.stretch.interval);
        let in_trough = place.filter(|_| options.waves > 0.0).is_some_and(|place| {
            self.rng.random::<f64>() * waves::crest(options.waves)
                > waves::level(options.waves, options.seed, place)
        });
        let is_off_target = options.capture
            && !self
                .rng
                .random_bool(place.map_or(0.0, |place| waves::captured(options.seed, place)));
        let jumps = |pair: &[Origin]| {
            let [one, next] = [pair[0], pair[1]].map(|origin| origin.stretch.interval);
            one.contig != next.contig || (next.start - one.end).abs() >= options.min_size
        };
        in_trough
            || is_off_target
            || options.hidden_junctions > 0.0
                && fragment.origins.windows(2).any(jumps)
                && self.rng.random_bool(options.hidden_junctions)
    }

    /// Now and then, replaces the end of a fragment with foreign sequence or its own other strand.
    fn ligate(&mut self, fragment: Tract) -> Tract {
        let World { options, genome, .. } = self.world;
        let (is_chimera, is_folded) =
            (self.happens(options.chimeras), self.happens(options.fold_backs));
        if !is_chimera && !is_folded {
            return fragment;
        }
        let length = fragment.len();
        let kept = self.rng.random_range(length / 2..length);
        let mut joined = fragment.slice(0, kept);
        if is_chimera {
            let interval = genome.anywhere(&mut self.rng, length - kept);
            let other = Stretch { interval, reverse: self.rng.random() };
            joined.push(&genome.read(other), Some(other));
        } else {
            let turn = self.rng.random_range(length - kept..=length);
            joined.append(&fragment.slice(turn - (length - kept), turn).reverse_complement());
        }
        if self.rng.random() { joined.reverse_complement() } else { joined }
    }

    fn read(&mut self, fragment: &Tract, mate: usize) -> Read {
        let options = self.world.options;
        let length = options.read_length;
        let covered = fragment.len().min(length as i64);
        let mut tract = if mate == 0 {
            fragment.slice(0, covered)
        } else {
            fragment.slice(fragment.len() - covered, fragment.len()).reverse_complement()
        };
        let beyond = ADAPTERS[mate].iter().chain(std::iter::repeat(&b'G'));
        tract.bases.extend(beyond.take(length - covered as usize));
        if self.happens(options.poly_g) {
            tract.bases[self.rng.random_range(length / 4..length)..].fill(b'G');
        }
        let mut read = Read { tract, qualities: vec![GOOD; length] };
        self.miscall(&mut read, WEAK_SHARE[mate]);
        read
    }

    /// Lowers qualities, and changes bases about as often as their qualities say.
    fn miscall(&mut self, Read { tract, qualities }: &mut Read, weak_share: f64) {
        let is_low_quality_tail = self.happens(self.world.options.faded_ends);
        let (rng, length) = (&mut self.rng, qualities.len());
        let mut wrong = random::places(rng, length, 2e-4);
        for _ in 0..(2.0 * rng.random::<f64>() * weak_share * length as f64).round() as usize {
            // The later of two draws, half of the time.
            let place = rng.random_range(0..length).max(if rng.random() {
                rng.random_range(0..length)
            } else {
                0
            });
            let (quality, error) = if rng.random_bool(0.4) { (POOR, 0.08) } else { (FAIR, 0.003) };
            qualities[place] = quality;
            wrong.extend(rng.random_bool(error).then_some(place));
        }
        if is_low_quality_tail {
            let from = rng.random_range(length / 2..length);
            for (place, quality) in qualities.iter_mut().enumerate().skip(from) {
                let error;
                (*quality, error) = if rng.random() { (POOR, 0.15) } else { (FAILED, 0.6) };
                wrong.extend(rng.random_bool(error).then_some(place));
            }
        }
        for place in wrong {
            tract.bases[place] = random::other_base(rng, tract.bases[place]);
        }
    }
}
