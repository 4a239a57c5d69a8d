//! `--ped`: the family as a prior on genotypes, and where each child's variants come from.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use super::quality::PASSING;
use crate::formats::text::{Skipped, read_pedigree};
use crate::genome::{Dictionary, IntervalIndex, SexChromosome};
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::choose_genotype;
use crate::model::inheritance::{self, Child, Posteriors};
use crate::model::likelihood::PHRED;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Inheritance};

/// The least quality of a new variant.
const DE_NOVO: f64 = 10.0;
/// The fewest fragments that show a parent's mosaic, and the nats by which they must fit it better than a whole copy.
const MOSAIC: (u32, f64) = (2, 5.0);
/// Bases within which a parent's variant of the same type may be the child's, described otherwise.
const NEARBY: i64 = 500;
/// From this genotype quality on, a parent and child are doubted if so many and this share of the child's variants break Mendel's laws.
const CONTRADICTED: (u8, usize, f64) = (20, 8, 0.06);

#[derive(Default)]
pub(super) struct Pedigree {
    /// The children of each father and mother, as ranks among the samples. At least one parent is known.
    families: BTreeMap<[Option<usize>; 2], Vec<usize>>,
    /// For each sample, where the file says.
    pub is_male: Vec<Option<bool>>,
    missing: [Skipped; 2],
}

fn log_likelihoods(sample: &SampleCall) -> Vec<f64> {
    let known =
        |copies: usize| sample.phreds.get(copies).map_or(0.0, |&phred| -f64::from(phred) / PHRED);
    (0..=usize::from(sample.ploidy)).map(known).collect()
}

/// Whether a child has a copy of a call's chromosome from its father, and from its mother.
fn receives(call: &Call, child: usize, contigs: &Dictionary) -> [bool; 2] {
    let contig = call.allele.event.ranges()[0].contig;
    let is_paternal = contigs
        .sex_chromosomes()
        .iter()
        .any(|&(id, kind)| id == contig && matches!(kind, SexChromosome::Y | SexChromosome::Z));
    let ploidy = call.samples[child].ploidy;
    [is_paternal, !is_paternal].map(|is_source| ploidy > 1 || ploidy == 1 && is_source)
}

/// Whether a parent has the allele in far fewer of its fragments than the child.
fn is_mosaic(parent: &SampleCall, child: &SampleCall) -> bool {
    let [opposing, supporting] = parent.fragments.map(f64::from);
    let share = |sample: &SampleCall| {
        f64::from(sample.fragments[1])
            / f64::from(sample.fragments[0] + sample.fragments[1]).max(1.0)
    };
    let whole = share(child) / f64::from(child.copies.unwrap_or(1)) * f64::from(child.ploidy)
        / f64::from(parent.ploidy.max(1));
    let fit = |share: f64| supporting * share.ln() + opposing * (1.0 - share).ln();
    parent.fragments[1] >= MOSAIC.0
        && 2.0 * share(parent) < whole
        && fit(share(parent)) - fit(whole.min(0.9)) > MOSAIC.1
}

impl Pedigree {
    pub fn read(path: Option<&Path>, run: &Run) -> Result<Self> {
        let (samples, mut pedigree) = (run.manifest.called(), Self::default());
        let Some(path) = path else { return Ok(pedigree) };
        let (people, file) = (read_pedigree(path).context("cannot use --ped")?, path.display());
        let rank_of = |name: &String| samples.iter().position(|sample| sample.name == *name);
        ensure!(
            people.iter().any(|person| rank_of(&person.name).is_some()),
            "{file} names no sample of this run, such as {:?}, in its second column",
            samples[0].name
        );
        for (rank, sample) in samples.iter().enumerate() {
            let (name, person) =
                (&sample.name, people.iter().find(|person| person.name == sample.name));
            // A parent needs no row of their own, and their column tells their sex.
            let column = people.iter().find_map(|child| {
                child.parents.iter().position(|parent| parent.as_ref() == Some(name))
            });
            pedigree
                .is_male
                .push(person.map_or(column.map(|column| column == 0), |person| person.is_male));
            if person.is_none() && column.is_some() {
                continue;
            }
            let Some(person) = person else {
                pedigree.missing[0].add(|| {
                    format!("{file} has no row for sample {name:?}, which is taken as unrelated")
                });
                continue;
            };
            for parent in person.parents.iter().flatten().filter(|parent| rank_of(parent).is_none())
            {
                pedigree.missing[1].add(|| format!("this run has no sample {parent:?}, a parent of {name:?}, so what may come from them is not called new"));
            }
            let parents = person.parents.each_ref().map(|parent| parent.as_ref().and_then(rank_of));
            if parents != [None; 2] {
                pedigree.families.entry(parents).or_default().push(rank);
            }
        }
        Ok(pedigree)
    }

    /// `None` where a member is polyploid.
    fn posteriors(
        call: &Call,
        parents: [Option<usize>; 2],
        children: &[usize],
        contigs: &Dictionary,
    ) -> Option<Posteriors> {
        let samples = &call.samples;
        let (carried, all) = samples.iter().fold((1, 2), |(carried, all), sample| {
            (carried + u32::from(sample.copies.unwrap_or(0)), all + u32::from(sample.ploidy))
        });
        let [father, mother] = parents
            .map(|parent| parent.map_or(vec![0.0; 3], |parent| log_likelihoods(&samples[parent])));
        let child = |&child: &usize| Child {
            likelihoods: log_likelihoods(&samples[child]),
            receives: receives(call, child, contigs),
        };
        let is_diploid =
            parents.iter().flatten().chain(children).all(|&member| samples[member].ploidy <= 2);
        is_diploid.then(|| {
            inheritance::posteriors(
                [&father, &mother],
                &Vec::from_iter(children.iter().map(child)),
                f64::from(carried) / f64::from(all),
            )
        })
    }

    /// Chooses the genotypes of each family together. The likelihoods stay as they are.
    pub fn inform(&self, calls: &mut [Call], run: &Run) {
        self.missing.iter().for_each(Skipped::warn);
        for (&parents, children) in &self.families {
            children.iter().for_each(|&child| check_parents(calls, parents, child, run));
            calls.par_iter_mut().for_each(|call| {
                let Some(found) =
                    Self::posteriors(call, parents, children, run.reference.contigs())
                else {
                    return;
                };
                let of_parents = parents
                    .into_iter()
                    .zip(found.parents)
                    .filter_map(|(parent, odds)| Some((parent?, odds)));
                for (member, log_odds) in of_parents.chain(
                    children.iter().copied().zip(found.children.into_iter().map(|child| child.0)),
                ) {
                    if call.samples[member].copies.is_some()
                        && !call.samples[member].phreds.is_empty()
                    {
                        choose_genotype(&mut call.samples[member], &log_odds);
                    }
                }
            });
        }
    }

    /// Says where each carrying child has each call from.
    pub fn trace(&self, calls: &mut [Call], contigs: &Dictionary) {
        let place =
            |call: &Call| call.array.unwrap_or(call.allele.event.ranges()[0]).padded(NEARBY);
        let index: IntervalIndex<_> =
            calls.iter().map(place).zip(0..).filter(|_| !self.families.is_empty()).collect();
        for (rank, (&parents, children)) in
            (0..calls.len()).flat_map(|rank| self.families.iter().map(move |family| (rank, family)))
        {
            let (call, mut origins, mut mosaics) = (&calls[rank], Vec::new(), Vec::new());
            let posteriors = Self::posteriors(call, parents, children, contigs);
            for (order, &child) in
                children.iter().enumerate().filter(|(_, child)| call.samples[**child].is_carrier())
            {
                let receives = receives(call, child, contigs);
                let sources = [0, 1].map(|parent| parents[parent].filter(|_| receives[parent]));
                let is_mosaic = |parent: &usize| {
                    call.array.is_none() && is_mosaic(&call.samples[*parent], &call.samples[child])
                };
                let carry = sources.map(|parent| {
                    parent.is_some_and(|parent| {
                        call.samples[parent].is_carrier() && !is_mosaic(&parent)
                    })
                });
                let has_like = |parent: usize| {
                    let mut near = index
                        .overlapping(place(call))
                        .map(|(_, &other): (_, &usize)| &calls[other]);
                    call.samples[parent].fragments[1] >= MOSAIC.0
                        || near.any(|other| {
                            (other.class == call.class || call.array.is_some())
                                && other.samples[parent].is_carrier()
                        })
                };
                let quality = posteriors.as_ref().map_or(0.0, |found| {
                    -(-found.children[order].1.min(0.0).exp_m1()).ln() * PHRED
                });
                let is_new = call.filters.is_empty()
                    && quality >= DE_NOVO
                    && (0..2).all(|parent| {
                        !receives[parent] || sources[parent].is_some_and(|parent| !has_like(parent))
                    });
                let own_mosaics: Vec<_> = sources
                    .into_iter()
                    .flatten()
                    .filter(is_mosaic)
                    .map(|parent| parent as u32)
                    .collect();
                let origin = match carry {
                    [true, true] => Inheritance::Both,
                    [true, false] => Inheritance::Paternal,
                    [false, true] => Inheritance::Maternal,
                    _ if !own_mosaics.is_empty() => Inheritance::MosaicParent,
                    _ if is_new => Inheritance::DeNovo(quality.min(99.0) as u8),
                    _ => Inheritance::Unknown,
                };
                mosaics.extend(
                    own_mosaics.into_iter().filter(|_| origin == Inheritance::MosaicParent),
                );
                origins.push((child as u32, origin));
            }
            if !origins.is_empty() {
                let findings = calls[rank].findings.get_or_insert_default();
                findings.inheritance.extend(origins);
                findings.mosaic_parents.extend(mosaics);
                findings.mosaic_parents.sort_unstable();
                findings.mosaic_parents.dedup();
            }
        }
    }
}

/// Warns if too many of a child's sure genotypes need an allele that a parent lacks.
fn check_parents(calls: &[Call], parents: [Option<usize>; 2], child: usize, run: &Run) {
    let sure = |call: &Call, sample: usize| {
        Some(&call.samples[sample])
            .filter(|sample| sample.ploidy == 2 && sample.quality >= CONTRADICTED.0)?
            .copies
    };
    for (rank, parent) in
        parents.into_iter().enumerate().filter_map(|(rank, parent)| Some((rank, parent?)))
    {
        let contradicts = |call: &Call| {
            let (copies, theirs, other) = (
                sure(call, child)?,
                sure(call, parent)?,
                parents[1 - rank].and_then(|other| sure(call, other)),
            );
            (copies + theirs > 0).then_some(
                copies.abs_diff(theirs) == 2 || copies == 1 && theirs != 1 && other == Some(theirs),
            )
        };
        let sound = calls.iter().filter(|call| {
            call.filters.is_empty() && f64::from(call.quality) >= PASSING && call.array.is_none()
        });
        let (wrong, all) = sound
            .filter_map(contradicts)
            .fold((0, 0), |(wrong, all), is_wrong| (wrong + usize::from(is_wrong), all + 1));
        if wrong >= CONTRADICTED.1 && wrong as f64 > CONTRADICTED.2 * f64::from(all) {
            let [parent, child] = [parent, child].map(|sample| &run.manifest.samples[sample].name);
            log::warn!(
                "{wrong} of {all} variants contradict that {parent} is a parent of {child}; check --ped, and whether samples were swapped"
            );
        }
    }
}
