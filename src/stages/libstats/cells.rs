//! Tells variants from artefacts: artefacts fall at random, and a variant's fragments crowd.

use statrs::function::gamma::gamma_lr;

use super::records::{Record, Records};

/// A cell stands out if chance gives so many events less often than this.
const SIGNIFICANCE: f64 = 0.002;

/// The rate falls with each round, and settles in two or three.
const MOST_ROUNDS: usize = 8;

/// Which cells show no sign of a variant.
#[derive(Clone)]
pub(super) struct QuietCells {
    /// The fragments of each cell; 0 once it is set aside.
    fragments: Vec<u32>,
}

impl QuietCells {
    pub fn all(records: &Records) -> Self {
        let mut fragments = vec![0; records.cells];
        records.all.iter().for_each(|record| fragments[record.cell as usize] += 1);
        Self { fragments }
    }

    pub fn holds(&self, record: &Record) -> bool {
        self.fragments[record.cell as usize] > 0
    }

    /// Sets aside the cells with too many events for the rate of the rest, and their neighbours.
    /// Libraries count together, since they share their variants.
    pub fn drop_crowds(&mut self, records: &[Record], is_event: impl Fn(&Record) -> bool) {
        let mut events = vec![0_u32; self.fragments.len()];
        for same in records.chunk_by(|one, next| one.cell == next.cell) {
            events[same[0].cell as usize] +=
                same.iter().filter(|record| is_event(record)).count() as u32;
        }
        for _ in 0..MOST_ROUNDS {
            let cells = || {
                let counts = events.iter().zip(&self.fragments).enumerate();
                let counts = counts.map(|(cell, (&k, &n))| (cell, f64::from(k), f64::from(n)));
                counts.filter(|&(_, _, n)| n > 0.0)
            };
            let (seen, of) = cells().fold((0.0, 0.0), |sum, (_, k, n)| (sum.0 + k, sum.1 + n));
            let crowded: Vec<usize> = cells()
                .filter(|&(_, k, n)| stands_out(k, n * seen / of))
                .map(|(cell, ..)| cell)
                .collect();
            let mut left = self.fragments.clone();
            for &cell in &crowded {
                left[cell.saturating_sub(1)..(cell + 2).min(events.len())].fill(0);
            }
            if crowded.is_empty() || left.iter().all(|&fragments| fragments == 0) {
                break;
            }
            self.fragments = left;
        }
    }
}

/// By the upper tail of a Poisson distribution. One event is never a crowd.
fn stands_out(events: f64, mean: f64) -> bool {
    events >= 2.0 && events > mean + 2.5 * mean.sqrt() && gamma_lr(events, mean) < SIGNIFICANCE
}
