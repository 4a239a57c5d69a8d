//! The genotypes of two parents and their children, by Mendel's laws with new mutations.

use super::likelihood::log_sum_exp;

/// That a gamete has an allele that its parent lacks, given that somebody in the run has it. About one in
/// 10,000 of a person's structural variants is new.
const MUTATION: f64 = 1e-4;

pub(crate) struct Child {
    /// The log-likelihood of each number of copies.
    pub likelihoods: Vec<f64>,
    /// Whether it has a copy of the chromosome from its father, and from its mother.
    pub receives: [bool; 2],
}

/// Log posteriors of each number of copies.
pub(crate) struct Posteriors {
    pub parents: [Vec<f64>; 2],
    /// Each with the log probability that it has the allele, and the parents who gave it a copy have not.
    pub children: Vec<(Vec<f64>, f64)>,
}

/// The probability of each number of copies, if each of some chromosomes has the allele with its own.
fn counts(shares: impl IntoIterator<Item = f64>) -> Vec<f64> {
    shares.into_iter().fold(vec![1.0], |before, share| {
        let at = |copies: usize| before.get(copies).copied().unwrap_or(0.0);
        (0..=before.len())
            .map(|copies| at(copies) * (1.0 - share) + at(copies.wrapping_sub(1)) * share)
            .collect()
    })
}

/// `parents` are log-likelihoods, and `frequency` is that of the allele in their population.
pub(crate) fn posteriors(parents: [&[f64]; 2], children: &[Child], frequency: f64) -> Posteriors {
    let nothing = |likelihoods: &[f64]| vec![f64::MIN; likelihoods.len()];
    let mut sums = Posteriors {
        parents: parents.map(nothing),
        children: children.iter().map(|child| (nothing(&child.likelihoods), f64::MIN)).collect(),
    };
    let add = |sum: &mut f64, term: f64| *sum = log_sum_exp([*sum, term]);
    let priors = parents.map(|parent| counts(vec![frequency; parent.len() - 1]));
    for copies in (0..parents[0].len())
        .flat_map(|father| (0..parents[1].len()).map(move |mother| [father, mother]))
    {
        let gamete = |parent: usize| {
            (copies[parent] as f64 / (parents[parent].len() - 1).max(1) as f64)
                .clamp(MUTATION, 1.0 - MUTATION)
        };
        let of_child = |child: &Child| {
            let prior = counts((0..2).filter(|&parent| child.receives[parent]).map(gamete));
            Vec::from_iter(
                prior
                    .iter()
                    .zip(&child.likelihoods)
                    .map(|(prior, likelihood)| prior.ln() + likelihood),
            )
        };
        let terms: Vec<_> = children.iter().map(of_child).collect();
        let totals: Vec<_> = terms.iter().map(|terms| log_sum_exp(terms.iter().copied())).collect();
        let whole = totals.iter().sum::<f64>()
            + (0..2)
                .map(|parent| priors[parent][copies[parent]].ln() + parents[parent][copies[parent]])
                .sum::<f64>();
        (0..2).for_each(|parent| add(&mut sums.parents[parent][copies[parent]], whole));
        for (rank, (sums, new)) in sums.children.iter_mut().enumerate() {
            for (carried, (sum, term)) in sums.iter_mut().zip(&terms[rank]).enumerate() {
                add(sum, whole - totals[rank] + term);
                if carried > 0
                    && (0..2).all(|parent| copies[parent] == 0 || !children[rank].receives[parent])
                {
                    add(new, whole - totals[rank] + term);
                }
            }
        }
    }
    let total = log_sum_exp(sums.parents[0].iter().copied());
    let of_children = sums.children.iter_mut().flat_map(|(sums, new)| sums.iter_mut().chain([new]));
    sums.parents.iter_mut().flatten().chain(of_children).for_each(|sum| *sum -= total);
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trio_agrees_with_the_sum_over_its_six_chromosomes() {
        let ([father, mother, child], frequency) =
            ([[0.0, -7.0, -20.0], [-1.0, -9.0, -3.0], [-14.0, 0.0, -2.0]], 0.2_f64);
        let (mut all, mut new, mut carrying) = (0.0, 0.0, 0.0);
        for bits in 0..64_usize {
            let bit = |rank: usize| bits >> rank & 1;
            let [paternal, maternal, inherited] =
                [0, 2, 4].map(|first| bit(first) + bit(first + 1));
            let shares = [frequency; 4]
                .into_iter()
                .chain([paternal, maternal].map(|copies| [MUTATION, 0.5, 1.0 - MUTATION][copies]));
            let prior: f64 =
                shares.enumerate().map(|(rank, share)| [1.0 - share, share][bit(rank)]).product();
            let weight = prior * f64::exp(father[paternal] + mother[maternal] + child[inherited]);
            all += weight;
            new += weight * f64::from(paternal + maternal == 0 && inherited > 0);
            carrying += weight * f64::from(paternal == 1);
        }
        let found = posteriors(
            [&father, &mother],
            &[Child { likelihoods: child.into(), receives: [true; 2] }],
            frequency,
        );
        assert!(
            (found.children[0].1 - f64::ln(new / all)).abs() < 1e-6
                && (found.parents[0][1] - f64::ln(carrying / all)).abs() < 1e-6
        );
    }

    #[test]
    fn a_son_does_not_inherit_his_father_s_x() {
        let son = Child { likelihoods: vec![-50.0, 0.0], receives: [false, true] };
        assert!(
            posteriors([&[-50.0, 0.0], &[0.0, -30.0, -90.0]], &[son], 0.2).children[0].1 > -0.01
        );
    }
}
