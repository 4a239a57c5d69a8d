//! Accuracy, from the verdicts. A share of nothing is `None`.

use serde::Serialize;

use super::event::Kind;
use super::{Comparison, Event, Verdict};

/// The lower edges of the bands of QUAL.
const QUALITY_BANDS: [f64; 8] = [0.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0];

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Figures {
    pub found: usize,
    pub missed: usize,
    pub false_calls: usize,
    pub precision: Option<f64>,
    pub recall: Option<f64>,
    pub f1: Option<f64>,
    /// Among the matches in which both sides have a genotype.
    pub genotype_concordance: Option<f64>,
    /// Bases by which an end is off, over both ends of the matches.
    pub mean_error: Option<f64>,
    pub median_error: Option<f64>,
    /// The share of matches with both ends, and the length, right to the base.
    pub exact: Option<f64>,
}

/// The calls with at least this QUAL.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RocPoint {
    pub min_quality: f64,
    pub found: usize,
    pub false_calls: usize,
    pub precision: Option<f64>,
    pub recall: Option<f64>,
    pub f1: Option<f64>,
}

/// The calls from this QUAL up to the next band.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct QualityBand {
    pub min_quality: f64,
    pub calls: usize,
    pub true_share: Option<f64>,
    /// The share that their QUALs promise.
    pub claimed_share: f64,
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// Precision, recall and F1.
fn accuracy(found: usize, missed: usize, false_calls: usize) -> [Option<f64>; 3] {
    [
        share(found, found + false_calls),
        share(found, found + missed),
        share(2 * found, 2 * found + missed + false_calls),
    ]
}

impl Figures {
    /// The figures where only the true variants can be counted.
    pub fn of_recall(found: usize, missed: usize) -> Self {
        Self { found, missed, recall: share(found, found + missed), ..Self::default() }
    }
}

impl Comparison {
    /// The figures of a group. A match is in the group of its true variant.
    pub fn figures(&self, is_member: impl Fn(&Event) -> bool) -> Figures {
        let unmatched = |set: &[(Event, Verdict)]| {
            set.iter()
                .filter(|(event, verdict)| *verdict == Verdict::Unmatched && is_member(event))
                .count()
        };
        let (missed, false_calls) = (unmatched(&self.truth), unmatched(&self.calls));
        let (mut distances, mut genotyped, mut concordant, mut exact) = (Vec::new(), 0, 0, 0);
        for (truth, verdict) in self.truth.iter().filter(|(event, _)| is_member(event)) {
            let Verdict::Matched { partner, errors } = *verdict else { continue };
            let call = &self.calls[partner].0;
            distances.extend(errors.map(i64::abs));
            exact += usize::from(
                errors == [0, 0]
                    && (truth.kind != Kind::Insertion && call.kind != Kind::Insertion
                        || call.size == truth.size),
            );
            if let Some((called, real)) = call.dosage().zip(truth.dosage()) {
                genotyped += 1;
                concordant += usize::from(called == real);
            }
        }
        distances.sort_unstable();
        let found = distances.len() / 2;
        let [precision, recall, f1] = accuracy(found, missed, false_calls);
        Figures {
            found,
            missed,
            false_calls,
            precision,
            recall,
            f1,
            genotype_concordance: share(concordant, genotyped),
            mean_error: share(distances.iter().sum::<i64>() as usize, distances.len()),
            median_error: (found > 0)
                .then(|| (distances[found - 1] + distances[found]) as f64 / 2.0),
            exact: share(exact, found),
        }
    }

    /// The QUAL of each scored call, 0 if it has none, and whether it is true; the best first.
    fn ranked(&self) -> Vec<(f64, bool)> {
        let scored = self.calls.iter().filter(|(_, verdict)| *verdict != Verdict::Unscored);
        let mut ranked: Vec<_> = scored
            .map(|(call, verdict)| {
                (call.record.quality().unwrap_or(0.0).max(0.0), *verdict != Verdict::Unmatched)
            })
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked
    }

    /// One point for each distinct QUAL, from the highest down.
    pub fn roc(&self) -> Vec<RocPoint> {
        let total = self.truth.iter().filter(|(_, verdict)| *verdict != Verdict::Unscored).count();
        let (mut found, mut false_calls) = (0, 0);
        let point = |tied: &[(f64, bool)]| {
            let true_calls = tied.iter().filter(|call| call.1).count();
            found += true_calls;
            false_calls += tied.len() - true_calls;
            let [precision, recall, f1] = accuracy(found, total - found, false_calls);
            RocPoint { min_quality: tied[0].0, found, false_calls, precision, recall, f1 }
        };
        self.ranked().chunk_by(|a, b| a.0 == b.0).map(point).collect()
    }

    /// The bands that have calls, from the highest down.
    pub fn quality_bands(&self) -> Vec<QualityBand> {
        let edge =
            |quality: f64| QUALITY_BANDS.into_iter().rfind(|&edge| edge <= quality).unwrap_or(0.0);
        let band = |calls: &[(f64, bool)]| {
            let claimed: f64 = calls.iter().map(|call| 1.0 - 10f64.powf(-call.0 / 10.0)).sum();
            QualityBand {
                min_quality: edge(calls[0].0),
                calls: calls.len(),
                true_share: share(calls.iter().filter(|call| call.1).count(), calls.len()),
                claimed_share: claimed / calls.len() as f64,
            }
        };
        self.ranked().chunk_by(|a, b| edge(a.0) == edge(b.0)).map(band).collect()
    }
}
