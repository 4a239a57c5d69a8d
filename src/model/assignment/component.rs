//! Connected components of the graph of variants and fragments.

use std::ops::Range;

use super::{Link, Problem, Solution};
use crate::model::partition::Partition;

/// Log ratios are capped here, in nats, so that products of ratios cannot overflow.
const LARGEST_LOG_RATIO: f64 = 200.0;

/// Log weights are capped here, in nats, so that sums of them stay finite.
const LARGEST_LOG_WEIGHT: f64 = 1e9;

/// A running product is moved into its logarithm beyond this.
const LARGEST_PRODUCT: f64 = 1e200;

/// A part of a problem that shares nothing with the rest. Its indices are its own.
#[derive(Default)]
pub(crate) struct Component {
    /// The index of each variant in the whole problem, ascending.
    pub variant_ids: Vec<usize>,
    pub log_weights: Vec<f64>,
    /// By fragment. A fragment has at most one edge to a variant.
    pub edges: Vec<Edge>,
    /// The edges of each fragment.
    pub fragments: Vec<Range<usize>>,
    /// The edges of each variant.
    pub supports: Vec<Vec<usize>>,
    sources: Vec<Source>,
}

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub fragment: usize,
    pub variant: usize,
    /// The likelihood ratio itself, and not its logarithm.
    pub ratio: f64,
}

/// A link of the whole problem, and its share of the edge that stands for it.
struct Source {
    fragment_id: usize,
    link: usize,
    edge: usize,
    ratio: f64,
}

/// What a method makes of a component.
pub(crate) struct Marginals {
    /// The posterior of each variant.
    pub posteriors: Vec<f64>,
    /// The probability of each edge: that its fragment comes from its variant.
    pub assignments: Vec<f64>,
    /// `None` if solved outright.
    pub accuracy: Option<Accuracy>,
}

pub(crate) struct Accuracy {
    /// The largest estimated error of a posterior.
    pub error: f64,
    pub converged: bool,
}

impl Marginals {
    pub fn zero(component: &Component) -> Self {
        Self {
            posteriors: vec![0.0; component.variant_count()],
            assignments: vec![0.0; component.edges.len()],
            accuracy: None,
        }
    }

    /// Turns sums into means.
    pub fn divide(&mut self, total: f64) {
        for sum in self.posteriors.iter_mut().chain(&mut self.assignments) {
            *sum = (*sum / total).min(1.0);
        }
    }
}

impl Component {
    pub fn variant_count(&self) -> usize {
        self.log_weights.len()
    }

    pub fn support(&self, variant: usize) -> impl Iterator<Item = &Edge> {
        self.supports[variant].iter().map(|&edge| &self.edges[edge])
    }

    pub fn choices(&self, fragment: usize) -> &[Edge] {
        &self.edges[self.fragments[fragment].clone()]
    }

    /// The log odds of a variant given all the others. `rivals` gives, for each of its edges, one
    /// plus the fragment's ratios for the other present variants.
    pub fn log_odds(&self, variant: usize, rivals: impl Fn(&Edge) -> f64) -> f64 {
        let (mut log_odds, mut product) = (self.log_weights[variant], 1.0);
        for edge in self.support(variant) {
            product *= 1.0 + edge.ratio / rivals(edge);
            if product > LARGEST_PRODUCT {
                log_odds += product.ln();
                product = 1.0;
            }
        }
        log_odds + product.ln()
    }

    /// Copies a result into its places in the whole solution.
    pub fn write(&self, marginals: &Marginals, solution: &mut Solution) {
        for (&id, &posterior) in self.variant_ids.iter().zip(&marginals.posteriors) {
            solution.posteriors[id] = posterior;
        }
        for source in &self.sources {
            let share = source.ratio / self.edges[source.edge].ratio;
            solution.assignments[source.fragment_id][source.link] =
                share * marginals.assignments[source.edge];
        }
        if let Some(accuracy) = &marginals.accuracy {
            let report = &mut solution.convergence;
            report.approximated += 1;
            report.largest_error = report.largest_error.max(accuracy.error);
            if !accuracy.converged {
                report.unconverged.push(self.variant_ids.clone());
            }
        }
    }

    /// `places` gives each variant's component and its rank there.
    fn add_fragment(&mut self, fragment_id: usize, links: &[Link], places: &[(usize, usize)]) {
        let (fragment, first) = (self.fragments.len(), self.edges.len());
        for (link, &Link { variant, log_ratio }) in possible(links) {
            let variant = places[variant].1;
            let ratio = log_ratio.min(LARGEST_LOG_RATIO).exp();
            let edge = self.supports[variant].last().copied().filter(|&edge| edge >= first);
            let edge = edge.unwrap_or_else(|| {
                self.supports[variant].push(self.edges.len());
                self.edges.push(Edge { fragment, variant, ratio: 0.0 });
                self.edges.len() - 1
            });
            self.edges[edge].ratio += ratio;
            self.sources.push(Source { fragment_id, link, edge, ratio });
        }
        self.fragments.push(first..self.edges.len());
    }
}

/// The components that hold a fragment, in the order of their first variants.
pub(crate) fn split(problem: &Problem) -> Vec<Component> {
    let count = problem.variants.len();
    let (mut partition, mut is_linked) = (Partition::new(count), vec![false; count]);
    for links in &problem.fragments {
        let mut previous = None;
        for (_, link) in possible(links) {
            is_linked[link.variant] = true;
            let other = previous.replace(link.variant).unwrap_or(link.variant);
            partition.join(link.variant, other);
        }
    }

    let mut components: Vec<Component> = Vec::new();
    let mut places = vec![(0, 0); count];
    for id in (0..count).filter(|&id| is_linked[id]) {
        let first = partition.first(id);
        let rank = if first == id { components.len() } else { places[first].0 };
        components.resize_with(components.len().max(rank + 1), Component::default);
        let component = &mut components[rank];
        places[id] = (rank, component.variant_count());
        component.variant_ids.push(id);
        let log_weight = problem.variants[id].log_weight;
        component.log_weights.push(log_weight.clamp(-LARGEST_LOG_WEIGHT, LARGEST_LOG_WEIGHT));
        component.supports.push(Vec::new());
    }
    for (id, links) in problem.fragments.iter().enumerate() {
        if let Some((_, link)) = possible(links).next() {
            components[places[link.variant].0].add_fragment(id, links, &places);
        }
    }
    components
}

/// The links whose ratio is not as good as zero, with their ranks.
fn possible(links: &[Link]) -> impl Iterator<Item = (usize, &Link)> {
    links.iter().enumerate().filter(|(_, link)| link.log_ratio > -LARGEST_LOG_RATIO)
}
