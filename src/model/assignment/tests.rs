use clap::ValueEnum;
use rand::RngExt;

use super::*;

fn problem(log_weights: &[f64], fragments: &[Vec<(usize, f64)>]) -> Problem {
    let link = |&(variant, log_ratio): &(usize, f64)| Link { variant, log_ratio };
    Problem {
        variants: log_weights.iter().map(|&log_weight| Variant { log_weight }).collect(),
        fragments: fragments.iter().map(|links| links.iter().map(link).collect()).collect(),
    }
}

/// Fragments may have no link, or two to one variant.
fn random_problem(rng: &mut Pcg64Mcg, variants: usize, fragments: usize) -> Problem {
    let log_weights: Vec<f64> = (0..variants).map(|_| rng.random_range(-7.0..1.0)).collect();
    let mut links = || {
        let count = rng.random_range(0..4);
        (0..count).map(|_| (rng.random_range(0..variants), rng.random_range(-1.0..4.0))).collect()
    };
    problem(&log_weights, &(0..fragments).map(|_| links()).collect::<Vec<_>>())
}

/// Copies of a repeat that share all their fragments.
fn copies(log_weights: &[f64], fragments: usize) -> Problem {
    let links = |rank: usize| {
        (0..log_weights.len()).map(|v| (v, 8.5 + (rank % 10) as f64 / 10.0)).collect()
    };
    problem(log_weights, &(0..fragments).map(links).collect::<Vec<_>>())
}

/// Sums over every assignment of fragments to variants.
fn brute_force(problem: &Problem) -> (Vec<f64>, Vec<Vec<f64>>) {
    let mut posteriors = vec![0.0; problem.variants.len()];
    let mut assignments: Vec<_> = problem.fragments.iter().map(|l| vec![0.0; l.len()]).collect();
    let mut mass = 0.0;
    for mut code in 0..problem.fragments.iter().map(|links| links.len() + 1).product() {
        let (mut weight, mut used, mut filled) = (1.0, Vec::new(), vec![false; posteriors.len()]);
        for (fragment, links) in problem.fragments.iter().enumerate() {
            let choice = code % (links.len() + 1);
            code /= links.len() + 1;
            if let Some(link) = links.get(choice) {
                weight *= link.log_ratio.exp();
                filled[link.variant] = true;
                used.push((fragment, choice));
            }
        }
        for (variant, &filled) in problem.variants.iter().zip(&filled) {
            weight *= variant.log_weight.exp() + if filled { 0.0 } else { 1.0 };
        }
        for (v, variant) in problem.variants.iter().enumerate() {
            posteriors[v] += weight * if filled[v] { 1.0 } else { logistic(variant.log_weight) };
        }
        used.iter().for_each(|&(fragment, choice)| assignments[fragment][choice] += weight);
        mass += weight;
    }
    posteriors.iter_mut().chain(assignments.iter_mut().flatten()).for_each(|sum| *sum /= mass);
    (posteriors, assignments)
}

fn sampled(problem: &Problem, tolerance: f64) -> Solution {
    solve_with(problem, |component| sampler::marginals(component, stream(1, component), tolerance))
}

/// The mean of many independent runs.
fn sampled_at_length(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    const RUNS: usize = 100;
    let run = |seed| solve_with(problem, |c| sampler::marginals(c, stream(seed as u64, c), 1.0));
    let runs: Vec<Solution> = (0..RUNS).map(run).collect();
    let mean = |values: Vec<Vec<f64>>| -> Vec<f64> {
        (0..values[0].len())
            .map(|i| values.iter().map(|run| run[i]).sum::<f64>() / RUNS as f64)
            .collect()
    };
    (
        mean(runs.iter().map(|run| run.posteriors.clone()).collect()),
        mean(runs.iter().map(|run| run.assignments.concat()).collect()),
    )
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close, "{found:.3?} is not {expected:.3?}");
}

/// The variants that were given a fragment.
fn chosen(problem: &Problem, solution: &Solution) -> u32 {
    let links = problem.fragments.iter().flatten().zip(solution.assignments.concat());
    links.filter(|(_, share)| *share > 0.0).fold(0, |set, (link, _)| set | 1 << link.variant)
}

/// The sets of variants that explain every fragment that some variant explains.
fn covers(problem: &Problem) -> impl Iterator<Item = u32> {
    let explains = |set: u32, links: &[Link]| links.iter().any(|l| set >> l.variant & 1 == 1);
    (0..1 << problem.variants.len()).filter(move |&set| {
        problem.fragments.iter().all(|links| links.is_empty() || explains(set, links))
    })
}

#[test]
fn enumeration_matches_brute_force() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    for round in 0..100 {
        let problem = random_problem(&mut rng, 1 + round % 8, 7);
        let solution = solve_with(&problem, |c| enumeration::marginals(c, usize::MAX).unwrap());
        let (posteriors, assignments) = brute_force(&problem);
        assert_close(&solution.posteriors, &posteriors, 1e-5);
        assert_close(&solution.assignments.concat(), &assignments.concat(), 1e-5);
    }
}

#[test]
fn the_sampler_matches_brute_force() {
    let mut rng = Pcg64Mcg::seed_from_u64(2);
    for round in 0..20 {
        let problem = random_problem(&mut rng, 2 + round % 5, 7);
        let (found, (posteriors, assignments)) =
            (sampled_at_length(&problem), brute_force(&problem));
        assert_close(&found.0, &posteriors, 0.015);
        assert_close(&found.1, &assignments.concat(), 0.015);
    }
}

#[test]
fn the_sampler_mixes_between_identical_copies() {
    let solution = sampled(&copies(&[-60.0, -60.0, -60.0 + 2_f64.ln()], 50), 0.005);
    assert_close(&solution.posteriors, &[0.25, 0.25, 0.5], 0.03);
    assert_close(&solution.assignments[0], &[0.25, 0.25, 0.5], 0.03);
    assert_eq!((solution.convergence.approximated, solution.convergence.unconverged.len()), (1, 0));
}

#[test]
fn the_sampler_mixes_between_one_variant_and_two_that_share_out_its_fragments() {
    let fragments: Vec<_> = (0..40).map(|rank| vec![(0, 9.0), (1 + rank % 2, 9.0)]).collect();
    let solution = sampled(&problem(&[-80.0, -40.0, -40.0], &fragments), 0.005);
    assert_close(&solution.posteriors, &[0.5; 3], 0.03);
}

#[test]
fn thirty_copies_are_enumerated_outright() {
    let solution = solve(&copies(&[-60.0; 30], 50), Method::Mcmc, 1);
    assert_close(&solution.posteriors, &[1.0 / 30.0; 30], 1e-6);
    assert_eq!(solution.convergence.approximated, 0);
}

#[test]
fn thousands_of_copies_share_one_variant() {
    let solution = solve(&copies(&[-60.0; 3000], 50), Method::Mcmc, 1);
    assert_close(&[solution.posteriors.iter().sum()], &[1.0], 0.5);
    let report = solution.convergence;
    assert_eq!(report.unconverged.is_empty(), report.largest_error <= sampler::TOLERANCE);
    assert_eq!(report.approximated, 1);
}

#[test]
fn threads_change_nothing() {
    let problem = random_problem(&mut Pcg64Mcg::seed_from_u64(3), 400, 400);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&problem, Method::Mcmc, 7))
    };
    let solution = on(1);
    assert!(solution.convergence.approximated > 0);
    assert_eq!(solution, on(3));
}

#[test]
fn every_method_gives_the_fragments_to_the_copy_that_depth_favours() {
    for &method in Method::value_variants() {
        let solution = solve(&copies(&[-70.0, -55.0, -70.0], 50), method, 1);
        assert_close(&solution.posteriors, &[0.0, 1.0, 0.0], 1e-3);
        assert_close(&solution.assignments[0], &[0.0, 1.0, 0.0], 1e-3);
    }
}

#[test]
fn every_method_bears_extreme_numbers_and_unlinked_variants() {
    let fragments = [vec![(0, f64::INFINITY), (1, 900.0)], vec![(2, f64::NEG_INFINITY)], vec![]];
    let problem = problem(&[f64::NEG_INFINITY, f64::INFINITY, 0.0], &fragments);
    let solutions = Method::value_variants().iter().map(|&method| solve(&problem, method, 1));
    for solution in solutions.chain([sampled(&problem, 0.01)]) {
        assert_close(&solution.posteriors, &[0.0, 1.0, 0.5], 1e-6);
        assert_close(&solution.assignments.concat(), &[0.0, 1.0, 0.0], 1e-6);
    }
}

#[test]
fn greedy_covers_are_within_the_harmonic_bound_and_mostly_optimal() {
    let mut rng = Pcg64Mcg::seed_from_u64(4);
    let harmonic: f64 = (1..=10).map(|k| 1.0 / f64::from(k)).sum();
    for method in [Method::Parsimony, Method::WeightedParsimony] {
        let mut optimal = 0;
        for _ in 0..200 {
            let mut problem = random_problem(&mut rng, 7, 10);
            problem.variants.iter_mut().for_each(|variant| variant.log_weight -= 10.0);
            problem.fragments.iter_mut().flatten().for_each(|link| link.log_ratio = 9.0);
            let found = chosen(&problem, &solve(&problem, method, 1));
            assert!(covers(&problem).any(|set| set == found));
            let fewest = covers(&problem).map(u32::count_ones).min().unwrap();
            assert!(f64::from(found.count_ones()) <= harmonic * f64::from(fewest));
            optimal += usize::from(found.count_ones() == fewest);
        }
        assert!(optimal > 140, "{optimal}");
    }
}

#[test]
fn the_weighted_cover_is_mostly_the_one_of_greatest_weight() {
    let mut rng = Pcg64Mcg::seed_from_u64(5);
    let (mut optimal, mut lost) = (0, 0.0);
    for _ in 0..200 {
        let mut problem = random_problem(&mut rng, 7, 10);
        problem.variants.iter_mut().for_each(|variant| variant.log_weight -= 8.0);
        problem.fragments.iter_mut().flatten().for_each(|link| link.log_ratio += 10.0);
        let log_weight = |set: u32| -> f64 {
            let holds = |variant: usize| set >> variant & 1 == 1;
            let best = |links: &Vec<Link>| {
                let open = links.iter().filter(|link| holds(link.variant));
                open.map(|link| link.log_ratio).fold(0.0, f64::max)
            };
            let present = (0..7).filter(|&v| holds(v)).map(|v| problem.variants[v].log_weight);
            present.chain(problem.fragments.iter().map(best)).sum()
        };
        let best = (0..1 << 7).map(log_weight).fold(f64::MIN, f64::max);
        let posteriors = solve(&problem, Method::WeightedParsimony, 1).posteriors;
        let found = log_weight((0..7).filter(|&v| posteriors[v] > 0.5).map(|v| 1 << v).sum());
        optimal += usize::from(found == best);
        lost += (best - found) / best;
    }
    assert!(optimal > 120 && lost / 200.0 < 0.03, "{optimal}, {lost}");
}

#[test]
fn the_weighted_cover_prefers_good_alignments_to_many() {
    let mut fragments = vec![vec![(0, 9.0), (1, 3.0)]; 5];
    fragments.push(vec![(1, 3.0)]);
    let problem = problem(&[-10.0, -10.0], &fragments);
    assert_close(&solve(&problem, Method::Parsimony, 1).posteriors, &[0.0, 1.0], 0.01);
    assert_close(&solve(&problem, Method::WeightedParsimony, 1).posteriors, &[1.0, 0.0], 0.01);
}
