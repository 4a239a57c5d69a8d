//! How many signals must agree before they are worth a candidate.

/// Chance clusters that one kind of signal may propose in a base. Each costs a little time, and
/// is then dismissed by its score.
const CHANCE_CLUSTERS: f64 = 3e-6;

/// The least support, from `floor` up, that random signals rarely reach. They occur at `density` a
/// base, and each has on average `neighbours` others that would join it.
pub(super) fn least_support(floor: usize, density: f64, neighbours: f64) -> usize {
    // density × neighbours^(k−1) / (k−1)! bounds the rate of clusters of k.
    let (mut support, mut log_rate) = (1, density.ln());
    while support < floor || log_rate > CHANCE_CLUSTERS.ln() {
        log_rate += (neighbours / support as f64).ln();
        support += 1;
    }
    support
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dirtier_library_needs_more_support() {
        assert_eq!(
            [0.0, 1e-4, 1e-3, 1e-2].map(|density| least_support(2, density, density * 100.0)),
            [2, 2, 4, 8]
        );
    }
}
