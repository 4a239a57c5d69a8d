//! Log-likelihood ratios along a grid, and how those of several samples combine.

use std::ops::Range;

/// One test at every site, in nats, for each of several changes in length.
#[derive(Clone)]
pub(crate) struct Signal {
    sizes: &'static [i64],
    /// By site, then by size.
    scores: Vec<f32>,
}

impl Signal {
    pub fn new<const N: usize>(sizes: &'static [i64; N], scores: Vec<[f32; N]>) -> Self {
        Self { sizes, scores: scores.into_flattened() }
    }

    /// For a test that says nothing of the size.
    pub fn sizeless(scores: Vec<f32>) -> Self {
        Self { sizes: &[0], scores }
    }

    /// Makes some sites say nothing either way.
    pub fn silence(&mut self, sites: Range<usize>) {
        self.scores[sites.start * self.sizes.len()..sites.end * self.sizes.len()].fill(0.0);
    }
}

/// The best score at each site, and the change in length that has it if it is positive.
pub(crate) struct Track {
    pub scores: Vec<f32>,
    pub sizes: Vec<i64>,
}

/// One test over the samples, of which either one or all carry the variant. So a private variant
/// is not drowned by the other samples, and a common one is found even if each is too shallow.
#[derive(Default)]
pub(crate) struct Pool {
    samples: usize,
    sum: Option<Signal>,
    /// Empty while there is one sample.
    best: Vec<f32>,
}

impl Pool {
    pub fn add(&mut self, signal: Signal) {
        self.samples += 1;
        let Some(sum) = &mut self.sum else {
            self.sum = Some(signal);
            return;
        };
        if self.best.is_empty() {
            self.best.clone_from(&sum.scores);
        }
        for ((sum, best), score) in sum.scores.iter_mut().zip(&mut self.best).zip(signal.scores) {
            (*sum, *best) = (*sum + score, best.max(score));
        }
    }

    /// Scores pay for the choice among the samples, so false peaks do not grow with their number.
    /// With no sample they are 0.
    pub fn into_track(self, sites: usize) -> Track {
        let Some(Signal { sizes, mut scores }) = self.sum else {
            return Track { scores: vec![0.0; sites], sizes: vec![0; sites] };
        };
        let penalty = (self.samples as f32).ln();
        scores.iter_mut().zip(self.best).for_each(|(sum, best)| *sum = sum.max(best) - penalty);
        if let [size] = *sizes {
            return Track { sizes: vec![size; scores.len()], scores };
        }
        let best = |site: &[f32]| {
            let best =
                site.iter().fold(f32::MIN, |best, &next| if next > best { next } else { best });
            let rank = (best > 0.0).then(|| site.iter().position(|&score| score == best)).flatten();
            (best, rank.map_or(0, |rank| sizes[rank]))
        };
        let (scores, sizes) = scores.chunks_exact(sizes.len()).map(best).unzip();
        Track { scores, sizes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_and_shared_signals_both_survive_pooling() {
        let mut pool = Pool::default();
        pool.add(Signal::new(&[10, 20], vec![[-9.0, 12.0], [4.0, 1.0]]));
        pool.add(Signal::new(&[10, 20], vec![[-9.0, -30.0], [5.0, 1.0]]));
        let track = pool.into_track(2);
        assert_eq!(track.scores, [12.0 - 2_f32.ln(), 9.0 - 2_f32.ln()]);
        assert_eq!(track.sizes, [20, 10]);
    }
}
