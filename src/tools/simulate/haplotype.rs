//! The molecules of a sample: the reference with one lineage's variants applied.

use super::World;
use super::genome::Stretch;
use super::pedigree::Lineage;
use super::tract::{Piece, Tract};
use super::variant::{Change, Junction};
use crate::genome::{Breakend, ContigId, Interval, Side, dna};

/// A linear sequence to draw fragments from.
///
/// A translocation cuts its contigs into separate molecules, and each of its junctions is a short
/// molecule of its own. So no chromosome has to be followed through a chain of translocations.
pub(super) struct Molecule {
    lineage: Lineage,
    /// Against the molecules of an autosome in a normal cell.
    pub share: f64,
    /// Each with its offset.
    pieces: Vec<(i64, Piece)>,
    pub length: i64,
    /// For a junction, the offsets of its two breaks. Fragments that cross neither are left to
    /// the molecules on either side.
    pub junction: Option<(i64, i64)>,
}

impl Molecule {
    fn new(lineage: Lineage, share: f64) -> Self {
        Self { lineage, share, pieces: Vec::new(), length: 0, junction: None }
    }

    fn push(&mut self, piece: Piece) {
        let offset = self.length;
        self.length += piece.len();
        if self.length > offset {
            self.pieces.push((offset, piece));
        }
    }

    fn across(world: &World, lineage: Lineage, ([from, to], untemplated): &Junction) -> Self {
        let flank = world.options.longest_fragment();
        let towards = |end: &Breakend| Stretch {
            interval: end.flank(flank),
            reverse: end.side == Side::Right,
        };
        let mut molecule = Self::new(lineage, world.pedigree.share(&lineage, from.contig));
        molecule.push(Piece::Own(towards(from)));
        molecule.push(Piece::Novel(untemplated.clone()));
        molecule.junction = Some((flank, molecule.length));
        molecule.push(Piece::Own(towards(to).flipped()));
        molecule
    }

    /// Spells out the bases `start..end`.
    pub fn tract(&self, world: &World, start: i64, end: i64) -> Tract {
        let mut tract = Tract::default();
        let first = self.pieces.partition_point(|(offset, piece)| offset + piece.len() <= start);
        for (offset, piece) in self.pieces[first..].iter().take_while(|(offset, _)| *offset < end) {
            let (from, to) = ((start - offset).max(0), (end - offset).min(piece.len()));
            match piece {
                Piece::Novel(bases) => tract.push(&bases[from as usize..to as usize], None),
                Piece::Copied(whole) => {
                    let part = whole.part(from, to);
                    tract.push(&world.genome.read(part), Some(part));
                }
                Piece::Own(whole) => {
                    let part = whole.part(from, to);
                    tract.push(&self.with_snps(world, part), Some(part));
                }
            }
        }
        tract
    }

    fn with_snps(&self, world: &World, Stretch { interval, reverse }: Stretch) -> Vec<u8> {
        let mut bases = world.genome.bases(interval).to_vec();
        let snps = &world.small[interval.contig as usize].snps;
        let first = snps.partition_point(|snp| snp.position < interval.start);
        for snp in snps[first..].iter().take_while(|snp| snp.position < interval.end) {
            if self.lineage.has(&snp.carriers) {
                bases[(snp.position - interval.start) as usize] = snp.base;
            }
        }
        if reverse { dna::reverse_complement(&bases) } else { bases }
    }
}

/// Bases that go, and what takes their place; `None` ends the molecule.
type Edit = (Interval, Option<Vec<Piece>>);

pub(super) fn molecules(world: &World, lineage: Lineage) -> Vec<Molecule> {
    let mut molecules = Vec::new();
    let mut edits: Vec<Vec<Edit>> = vec![Vec::new(); world.genome.contigs.len()];
    for variant in world.variants.iter().filter(|variant| lineage.has(&variant.carriers)) {
        if let Change::Translocation { junctions } = &variant.change {
            molecules.extend(
                junctions.iter().map(|junction| Molecule::across(world, lineage, junction)),
            );
            for end in junctions[0].0 {
                edits[end.contig as usize].push((end.surroundings(0), None));
            }
        } else if let Some((removed, pieces)) = variant.change.replacement() {
            edits[removed.contig as usize].push((removed, Some(pieces)));
        }
    }
    for (contig, mut edits) in (0 as ContigId..).zip(edits) {
        let share = world.pedigree.share(&lineage, contig);
        if share == 0.0 {
            continue;
        }
        let indels =
            world.small[contig as usize].indels.iter().filter(|indel| lineage.has(&indel.carriers));
        edits.extend(
            indels.map(|indel| (indel.removed, Some(vec![Piece::Novel(indel.inserted.clone())]))),
        );
        let length = world.options.contig_length();
        edits.push((Interval::new(contig, length, length), None));
        edits.sort_by_key(|edit| edit.0);
        let (mut molecule, mut done) = (Molecule::new(lineage, share), 0);
        for (removed, pieces) in edits {
            molecule.push(Piece::Own(Interval::new(contig, done, removed.start).into()));
            done = removed.end;
            match pieces {
                Some(pieces) => pieces.into_iter().for_each(|piece| molecule.push(piece)),
                None => {
                    molecules.push(std::mem::replace(&mut molecule, Molecule::new(lineage, share)))
                }
            }
        }
    }
    molecules
}
