//! Junctions that a library makes within one fragment, again and again at one place.
//!
//! A strand folds back at an inverted repeat and copies itself, or closes into a ring. Such hot
//! spots are counted in each sample, by kind, with the shares of fragments that they take. A
//! call of that kind then competes with the hypothesis that it is one more of them.

use anyhow::Result;

use super::draft::{Draft, Kind, Profiles};
use super::reasons;
use crate::model::genotype::states::{FRACTIONS, SampleModel};
use crate::model::library::{CLEAN_RATE, Rates, SampleStats};
use crate::model::likelihood::{log_sum_exp, softplus};
use crate::model::prior::PLACE;
use crate::model::variant::Event;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Fates};

/// Bases between the two ends of a junction that one fragment can make, at most.
const LONGEST_LOOP: i64 = 600;
/// Bases of an inverted repeat from which strands fold at it.
const SHORTEST_STEM: i64 = 6;
/// No hot spot takes a greater share of the fragments.
const HOTTEST: f64 = 0.3;
/// The mean share of a hot spot before any is seen, and how many that counts for.
const USUAL_SHARE: (f64, f64) = (0.04, 3.0);
/// Where a library folds most, it does so about so many times as often as elsewhere.
const UNEVENNESS: f64 = 2.0;
/// The fragments at a hot spot that was proposed, at least.
const LEAST_FRAGMENTS: f64 = 2.0;
/// Library statistics count at least one pair in so many, short of millions.
const SAMPLED: f64 = 16.0;

impl Kind {
    const ALL: [Self; 3] = [Self::Hairpin, Self::FoldBack, Self::Ring];

    fn of(call: &Call) -> Option<Self> {
        let event = &call.allele.event;
        let junction = event.leading_junction()?;
        match junction.span().filter(|span| span.len() <= LONGEST_LOOP)? {
            _ if junction.is_inverting() => {
                // Pairs alone cannot show a stem.
                let has_stem = junction.homology >= SHORTEST_STEM || !junction.is_precise();
                Some(if has_stem { Self::Hairpin } else { Self::FoldBack })
            }
            _ => (event.dosage()?.1 > 0 && call.array.is_none()).then_some(Self::Ring),
        }
    }

    /// The share of pairs that hot spots can account for. Those with a stem need no others.
    fn excess(self, rates: &Rates) -> f64 {
        match self {
            Self::Hairpin => 1.0,
            Self::FoldBack => (rates.near_inverted - CLEAN_RATE).max(0.0),
            Self::Ring => (rates.near_everted - CLEAN_RATE).max(0.0),
        }
    }
}

impl Profiles {
    pub fn of(
        call: &Call,
        haplotype: usize,
        present: &[usize],
        models: &[SampleModel],
    ) -> Option<Self> {
        let kind = Kind::of(call).filter(|_| present.len() == 1)?;
        let odds =
            models.iter().map(|model| FRACTIONS.map(|share| model.log_odds_at(haplotype, share)));
        let is_by_folded_pairs = kind == Kind::Hairpin
            && matches!(&call.allele.event, Event::Junction(junction) if !junction.is_precise());
        Some(Self { kind, is_by_folded_pairs, odds: odds.collect() })
    }
}

/// The share of a sample's fragments that a call takes, if it may be a hot spot of a kind.
fn share(draft: &Draft, kind: Kind, sample: usize) -> Option<f64> {
    draft.profiles.as_ref().filter(|profiles| profiles.kind == kind)?;
    let sample = &draft.call.samples[sample];
    // Both junctions of a long inversion are no artefact's.
    let is_whole = matches!(draft.call.allele.event, Event::Inversion(_)) && kind != Kind::Hairpin;
    let share = f64::from(sample.fraction.filter(|_| sample.fragments[1] > 0 && !is_whole)?);
    (share <= HOTTEST).then_some(share)
}

/// The hot spots of one kind in one sample.
struct Spots {
    count: f64,
    /// The sum of their shares.
    shares: f64,
    places: f64,
    /// The most in a place that the library's rates allow.
    most: f64,
    /// The share of pairs that fold back, beyond that of a clean library.
    folded: f64,
}

impl Spots {
    fn count(drafts: &[Draft], kind: Kind, sample: usize, stats: &SampleStats, bases: f64) -> Self {
        let shares: Vec<_> = drafts.iter().filter_map(|draft| share(draft, kind, sample)).collect();
        let (depth, libraries) = (&stats.depth, stats.libraries.iter());
        let pairs: u64 = libraries.clone().flat_map(|library| library.lengths.counts()).sum();
        let covered = match depth.targeted || depth.is_sliced {
            true => bases.min(SAMPLED * pairs as f64 / depth.fragments_per_base),
            false => bases,
        };
        let excess = |kind: Kind| -> f64 {
            libraries.clone().map(|library| library.share * kind.excess(&library.rates)).sum()
        };
        Self {
            count: shares.len() as f64,
            shares: shares.iter().sum(),
            places: (covered / PLACE).max(1.0),
            most: excess(kind) * depth.fragments_per_base * PLACE / LEAST_FRAGMENTS,
            folded: excess(Kind::FoldBack),
        }
    }

    /// The chance of a hot spot at a place, and the log odds of a call's fragments if there is one.
    /// The call's `own` share is left out of both. A library that often folds back does so unevenly,
    /// so its rate is a floor to both for a junction that only pairs show.
    fn explain(&self, odds: &[f64], measured: Option<f64>, is_by_folded_pairs: bool) -> (f64, f64) {
        let folded = if is_by_folded_pairs { self.folded } else { 0.0 };
        let count = self.count - f64::from(measured.is_some());
        let mean = (self.shares - measured.unwrap_or(0.0) + USUAL_SHARE.0 * USUAL_SHARE.1)
            / (count + USUAL_SHARE.1);
        let mean = mean.max(UNEVENNESS * folded);
        let beyond = |rank: usize| match rank {
            0 => 1.0,
            _ => FRACTIONS
                .get(rank)
                .map_or(0.0, |next| (-next.midpoint(FRACTIONS[rank - 1]) / mean).exp()),
        };
        let terms = (0..odds.len()).map(|rank| odds[rank] + (beyond(rank) - beyond(rank + 1)).ln());
        ((count / self.places).min(self.most).max(folded), log_sum_exp(terms))
    }
}

/// Lowers the odds of each call by those of its being a hot spot.
pub(super) fn compete(drafts: &mut [Draft], run: &Run, fates: &mut Fates) -> Result<()> {
    let bases: i64 = run.shards.iter().flatten().map(|interval| interval.len()).sum();
    let mut spots = Vec::new();
    for sample in 0..run.manifest.called().len() {
        let stats = SampleStats::read(run, sample)?;
        spots.push(Kind::ALL.map(|kind| Spots::count(drafts, kind, sample, &stats, bases as f64)));
    }
    for draft in drafts {
        let Some(Profiles { kind, is_by_folded_pairs, odds }) = &draft.profiles else { continue };
        let (mut chance, mut total) = (0.0, 0.0);
        for (sample, odds) in odds.iter().enumerate() {
            let (explained, odds) = spots[sample][*kind as usize].explain(
                odds,
                share(draft, *kind, sample),
                *is_by_folded_pairs,
            );
            if explained > 0.0 {
                (chance, total) = (explained.max(chance), total + softplus(odds) - 2f64.ln());
            }
        }
        let nats = -softplus(chance.ln() + total);
        draft.add_log_odds(nats);
        fates.extend(reasons::term(
            draft,
            "hot-spot",
            nats,
            "this library makes such fold-backs or rings by itself",
        ));
    }
    Ok(())
}
