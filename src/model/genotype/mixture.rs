//! SVMiner's Gaussian mixture over two features of each candidate, fitted by EM.
//!
//! Every estimate is shrunk towards theory by a few imaginary points. So a component with no
//! members stays where it started, and one whose members coincide, as the depths of homozygous
//! deletions do, keeps a width.

use std::f64::consts::TAU;

/// Features are scaled to lie between about 0 and 1.
type Point = [f64; 2];

/// With fewer points for each component than this, the fit would only echo its start.
const FEWEST_POINTS_EACH: usize = 5;

/// The imaginary points of each component.
const PRIOR_POINTS: f64 = 2.0;

/// Their standard deviation in each feature: about the noise of a count at 30-fold depth.
const PRIOR_SD: f64 = 0.12;

/// No component gets narrower than this, however many of its points coincide.
const LEAST_SD: f64 = 0.02;

/// The density of candidates that fit no component, which would else stretch one.
const OUTLIER_DENSITY: f64 = 0.002;

/// The move of a mean, or the change of a weight, below which EM stops.
const TOLERANCE: f64 = 1e-5;

const MOST_ROUNDS: usize = 200;

#[derive(Clone, Debug)]
pub(crate) struct Mixture {
    components: Vec<Gaussian>,
}

#[derive(Clone, Copy, Debug)]
struct Gaussian {
    weight: f64,
    mean: Point,
    variances: [f64; 2],
    covariance: f64,
}

/// Fits one component for each of `starts`, the means that theory gives to the genotypes.
///
/// A mean never moves more than halfway to the next start. Its own start thus stays the nearest,
/// and names it. Points that are not finite are ignored; `None` if too few are left.
pub(crate) fn fit(points: &[Point], starts: &[Point]) -> Option<Mixture> {
    let points: Vec<Point> =
        points.iter().copied().filter(|point| point.iter().all(|x| x.is_finite())).collect();
    if starts.is_empty() || points.len() < FEWEST_POINTS_EACH * starts.len() {
        return None;
    }
    let weight = 1.0 / starts.len() as f64;
    let initial =
        |&mean| Gaussian { weight, mean, variances: [PRIOR_SD.powi(2); 2], covariance: 0.0 };
    let mut components: Vec<Gaussian> = starts.iter().map(initial).collect();
    for _ in 0..MOST_ROUNDS {
        let density = |point| components.iter().map(|c| c.log_density(point).exp()).sum::<f64>();
        let totals: Vec<f64> =
            points.iter().map(|&point| OUTLIER_DENSITY + density(point)).collect();
        let mut change: f64 = 0.0;
        for (rank, component) in components.iter_mut().enumerate() {
            let share = |(&point, total): (&Point, &f64)| {
                (point, component.log_density(point).exp() / total)
            };
            let members: Vec<_> = points.iter().zip(&totals).map(share).collect();
            let fitted = Gaussian::fit(&members, starts, rank);
            change = change.max(distance(fitted.mean, component.mean));
            change = change.max((fitted.weight - component.weight).abs());
            *component = fitted;
        }
        if change < TOLERANCE {
            break;
        }
    }
    Some(Mixture { components })
}

impl Mixture {
    /// The log probability that a point belongs to each component, in the order of the starts.
    pub fn log_memberships(&self, point: Point) -> Vec<f64> {
        let densities: Vec<f64> = self.components.iter().map(|c| c.log_density(point)).collect();
        let highest = densities.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total = densities.iter().map(|density| (density - highest).exp()).sum::<f64>().ln();
        densities.iter().map(|density| density - highest - total).collect()
    }
}

impl Gaussian {
    /// The M step for the component of `starts[rank]`, from each point and its membership.
    fn fit(members: &[(Point, f64)], starts: &[Point], rank: usize) -> Self {
        let start = starts[rank];
        let count = PRIOR_POINTS + members.iter().map(|member| member.1).sum::<f64>();
        let moment = |value: &dyn Fn(Point) -> f64| {
            members.iter().map(|&(point, share)| share * value(point)).sum::<f64>() / count
        };
        let shift = [0, 1].map(|axis| moment(&|point| point[axis] - start[axis]));
        let others = starts.iter().enumerate().filter(|&(other, _)| other != rank);
        let leash = others.map(|(_, &other)| distance(start, other) / 2.0).fold(f64::MAX, f64::min);
        let allowed = (leash / distance(shift, [0.0; 2])).min(1.0);
        let mean = [0, 1].map(|axis| start[axis] + allowed * shift[axis]);
        let added = PRIOR_POINTS * PRIOR_SD.powi(2) / count + LEAST_SD.powi(2);
        Self {
            weight: count / (members.len() as f64 + PRIOR_POINTS * starts.len() as f64),
            mean,
            variances: [0, 1]
                .map(|axis| added + moment(&|point| (point[axis] - mean[axis]).powi(2))),
            covariance: moment(&|point| (point[0] - mean[0]) * (point[1] - mean[1])),
        }
    }

    /// The log density of a point, times the component's weight.
    fn log_density(&self, point: Point) -> f64 {
        let (x, y) = (point[0] - self.mean[0], point[1] - self.mean[1]);
        let [x_variance, y_variance] = self.variances;
        let determinant = x_variance * y_variance - self.covariance.powi(2);
        let form = y_variance * x * x - 2.0 * self.covariance * x * y + x_variance * y * y;
        (self.weight / (TAU * determinant.sqrt())).ln() - form / (2.0 * determinant)
    }
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_pcg::Pcg64Mcg;

    use super::*;

    /// Support and depth of a deletion with 0, 1 and 2 copies.
    const STARTS: [Point; 3] = [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]];

    fn cloud(count: usize, mean: Point, sd: [f64; 2]) -> Vec<Point> {
        let mut rng = Pcg64Mcg::seed_from_u64(count as u64);
        let mut point =
            || [0, 1].map(|axis| mean[axis] + sd[axis] * rng.sample::<f64, _>(StandardNormal));
        (0..count).map(|_| point()).collect()
    }

    fn share_in(mixture: &Mixture, points: &[Point], rank: usize) -> f64 {
        let is_in = |point: &&Point| mixture.log_memberships(**point)[rank] > 0.5_f64.ln();
        points.iter().filter(is_in).count() as f64 / points.len() as f64
    }

    #[test]
    fn parameters_that_differ_from_theory_are_recovered() {
        let truth = [(500, [0.1, 0.95]), (1000, [0.38, 0.55]), (501, [0.78, 0.05])];
        let points = truth.map(|(count, mean)| cloud(count, mean, [0.08, 0.06])).concat();
        let mixture = fit(&points, &STARTS).unwrap();
        for (component, (count, mean)) in mixture.components.iter().zip(truth) {
            assert!(distance(component.mean, mean) < 0.015, "{component:?}");
            assert!((component.weight - count as f64 / 2000.0).abs() < 0.01);
            assert!((component.variances[0].sqrt() - 0.08).abs() < 0.01);
        }
    }

    #[test]
    fn memberships_match_a_worked_example() {
        let gaussian = |weight, covariance| Gaussian {
            weight,
            mean: [0.0; 2],
            variances: [1.0; 2],
            covariance,
        };
        let mixture = Mixture { components: vec![gaussian(0.25, 0.0), gaussian(0.75, 0.6)] };
        // The quadratic forms at (1, 1) are 2 and 1.25, the determinants 1 and 0.64.
        let (first, second) = (0.25 * (-1.0_f64).exp(), 0.75 / 0.8 * (-0.625_f64).exp());
        let found = mixture.log_memberships([1.0, 1.0]);
        assert!((found[0].exp() - first / (first + second)).abs() < 1e-12);
        assert!((found[1].exp() - second / (first + second)).abs() < 1e-12);
    }

    #[test]
    fn a_component_with_no_spread_keeps_a_width() {
        let points = [cloud(100, STARTS[1], [0.1; 2]), vec![STARTS[2]; 5000]].concat();
        let mixture = fit(&points, &STARTS).unwrap();
        assert_eq!(share_in(&mixture, &[[1.0, 0.0], [0.95, 0.04]], 2), 1.0);
    }

    #[test]
    fn an_empty_component_takes_no_points_and_still_names_its_own() {
        let points = cloud(400, [0.42, 0.55], [0.12, 0.08]);
        let mixture = fit(&points, &STARTS).unwrap();
        assert!(share_in(&mixture, &points, 1) > 0.99);
        assert_eq!(share_in(&mixture, &STARTS[..1], 0), 1.0);
        assert_eq!(share_in(&mixture, &STARTS[2..], 2), 1.0);
    }

    #[test]
    fn wild_points_do_not_move_the_fit() {
        let mut points = cloud(50, STARTS[1], [0.05; 2]);
        points.extend([[40.0, 3.0], [0.5, 90.0], [f64::NAN, 0.0]]);
        let mixture = fit(&points, &STARTS).unwrap();
        assert!(
            mixture.components.iter().zip(STARTS).all(|(c, start)| distance(c.mean, start) < 0.03)
        );
        assert!(mixture.log_memberships([40.0, 3.0]).iter().all(|value| value.is_finite()));
    }

    #[test]
    fn too_few_points_give_no_fit() {
        assert!(fit(&cloud(14, STARTS[1], [0.1; 2]), &STARTS).is_none());
        assert!(fit(&cloud(15, STARTS[1], [0.1; 2]), &STARTS).is_some());
    }
}
