//! Fragments' likelihoods, rounded and grouped so that a locus takes little room.

use rustc_hash::FxHashMap;

use crate::model::likelihood::DECISIVE;
use crate::model::scored::{FIT_STEP, Scored, SupportingPair};

/// A fit this many nats below noise is as good as none.
const NEGLIGIBLE: f64 = -4.0;
/// A fragment that fits no haplotype within so many nats of noise is not one of this locus.
const PARALOGUE: f64 = -1.0;

#[derive(Default)]
pub(crate) struct Rows {
    pub scored: Scored,
    ranks: FxHashMap<Vec<i8>, u32>,
    row: Vec<i8>,
}

impl Rows {
    /// Adds a fragment that stands for `count`, and returns its row if it speaks for some allele.
    pub fn add(
        &mut self,
        likelihoods: &[f64],
        noise: f64,
        count: u32,
        is_split: bool,
    ) -> Option<u32> {
        let highest = likelihoods.iter().copied().fold(0.0, f64::max);
        let top = (highest / noise).ln();
        if !top.is_finite() || top < PARALOGUE {
            return None;
        }
        // Far above noise, only differences matter; so the best fit is rounded more coarsely.
        let rounded = if top > 3.0 { top.round() } else { top };
        let least = highest * (NEGLIGIBLE - rounded).exp();
        // A cast rounds down once the value is positive.
        let steps = |fit: f64| (((fit / FIT_STEP + 128.5) as i32).min(255) - 128) as i8;
        let mut last = (highest, steps(rounded));
        let fit = |&likelihood: &f64| {
            if likelihood < least {
                return i8::MIN;
            }
            if likelihood != last.0 {
                last =
                    (likelihood, steps(rounded + f64::from(((likelihood / highest) as f32).ln())));
            }
            last.1
        };
        self.row.clear();
        self.row.extend(likelihoods.iter().map(fit));
        let rank = self.ranks.get(&self.row).copied().unwrap_or_else(|| {
            self.scored.fits.extend(&self.row);
            self.scored.counts.push(0);
            self.scored.split.push(0);
            self.ranks.insert(self.row.clone(), self.ranks.len() as u32);
            self.ranks.len() as u32 - 1
        });
        self.scored.counts[rank as usize] += count;
        self.scored.split[rank as usize] += count * u32::from(is_split);
        (highest >= (likelihoods[0] + noise) * (DECISIVE / 2.0).exp()).then_some(rank)
    }

    pub fn read_pair(&mut self, read_pair: SupportingPair) {
        self.scored.supporting.push(read_pair);
    }
}
