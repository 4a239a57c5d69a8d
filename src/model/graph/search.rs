//! The cheapest choice of calls and their copies, by local search.
//!
//! A move forces one call to change, and then lets its neighbours follow, the most useful first.
//! So one move can exchange an insertion for two junctions, or one copy of a repeat for another.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::balance::{Chain, Step};
use super::node::{EquivalenceClass, count, step};
use crate::model::partition::Partition;

/// Nats. The price of a believed call that a solution neither has nor explains. It exceeds that of having one.
const UNEXPLAINED: f64 = 30.0;
/// Nats. The price of a call whose fragments others in the solution have too.
const SHARED: f64 = 3.5;
/// The calls that may follow a forced change, and the cuts on each side whose calls are neighbours.
const MOST_FOLLOWING: usize = 6;
const NEAREST_CUTS: usize = 6;
/// The cuts and claims that the search of a component may visit, for each of its calls.
const STEPS: usize = 50_000;
/// Nats. A smaller gain is a rounding error.
const GAIN: f64 = 1e-6;

/// A call that a solution may have.
#[derive(Clone, Default)]
pub(super) struct Choice<'a> {
    /// The copies that it may have, each with its price. The first is none, at no price.
    pub options: Vec<(i32, f64)>,
    /// The variance of the copies, where they are a fraction.
    pub variance: f64,
    pub is_believed: bool,
    /// Its fragments, and the share of them that others must explain for it to be left out.
    pub fragments: &'a [EquivalenceClass],
    pub needed: f64,
    /// The fragments that it explains.
    pub explains: &'a [EquivalenceClass],
    /// The choice that explains it, whatever their fragments.
    pub taker: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    /// The rank of its option.
    pub option: usize,
    pub is_explained: bool,
    pub component: usize,
    pub is_capped: bool,
    /// What the best solution without that option costs more, and another choice that differs in it.
    pub margin: f64,
    pub rival: Option<usize>,
}

/// The choices that a set of fragments speaks for, and how many in the solution explain it.
#[derive(Default)]
struct Claims {
    holders: Vec<usize>,
    explainers: Vec<usize>,
    times: u32,
}

pub(super) struct Search<'a> {
    choices: &'a [Choice<'a>],
    chains: &'a [Chain],
    /// For each choice, its chains and its cuts in them.
    pub ends: Vec<Vec<(usize, usize)>>,
    taken: Vec<Vec<usize>>,
    claims: FxHashMap<u64, Claims>,
    pub outcomes: Vec<Outcome>,
    /// For each choice, its fragments that the solution explains once and twice, and how many are needed.
    explained: Vec<([u32; 2], f64)>,
    /// For each chain, the step at each cut, and a hash of those.
    pub steps: Vec<Vec<Step>>,
    hashes: Vec<u64>,
    costs: FxHashMap<(usize, u64), f64>,
    work: usize,
}

impl<'a> Search<'a> {
    /// It starts from a solution without calls. The owners of the chains' cuts are ranks of `choices`.
    pub fn new(choices: &'a [Choice<'a>], chains: &'a [Chain]) -> Self {
        let (mut ends, mut taken) =
            (vec![Vec::new(); choices.len()], vec![Vec::new(); choices.len()]);
        for (rank, chain) in chains.iter().enumerate() {
            for (cut, end) in chain.cuts.iter().enumerate() {
                ends[end.owner].push((rank, cut));
            }
        }
        let mut claims = FxHashMap::<u64, Claims>::default();
        for (rank, choice) in choices.iter().enumerate() {
            choice
                .fragments
                .iter()
                .for_each(|class| claims.entry(class.id).or_default().holders.push(rank));
            choice
                .explains
                .iter()
                .for_each(|class| claims.entry(class.id).or_default().explainers.push(rank));
            choice.taker.inspect(|&taker| taken[taker].push(rank));
        }
        let needed = |choice: &Choice| ([0; 2], choice.needed * f64::from(count(choice.fragments)));
        Self {
            choices,
            chains,
            ends,
            taken,
            claims,
            outcomes: vec![Outcome::default(); choices.len()],
            explained: choices.iter().map(needed).collect(),
            steps: chains.iter().map(|chain| vec![Step::default(); chain.cuts.len()]).collect(),
            hashes: vec![0; chains.len()],
            costs: FxHashMap::default(),
            work: 0,
        }
    }

    /// Whether the other calls of the solution have its fragments.
    fn is_explained(&self, rank: usize) -> bool {
        let (fragments, needed) = self.explained[rank];
        let has_own = self.outcomes[rank].option > 0 && !self.choices[rank].explains.is_empty();
        f64::from(fragments[usize::from(has_own)]) > needed
            || self.choices[rank].taker.is_some_and(|taker| self.outcomes[taker].option > 0)
    }

    fn price(&self, rank: usize) -> f64 {
        match (&self.choices[rank], self.outcomes[rank].option) {
            (choice, 0) => UNEXPLAINED * f64::from(choice.is_believed && !self.is_explained(rank)),
            (choice, option) => {
                choice.options[option].1 + SHARED * f64::from(self.is_explained(rank))
            }
        }
    }

    fn cost_of_chain(&mut self, chain: usize) -> f64 {
        *self.costs.entry((chain, self.hashes[chain])).or_insert_with(|| {
            self.work += self.steps[chain].len();
            self.chains[chain].cost(&self.steps[chain])
        })
    }

    /// Gives a choice another option, and returns what that adds to the cost of the solution.
    pub fn set(&mut self, rank: usize, option: usize) -> f64 {
        let (choice, before) = (&self.choices[rank], self.outcomes[rank].option);
        let prices = |search: &Self| {
            search.taken[rank].iter().chain([&rank]).map(|&node| search.price(node)).sum::<f64>()
        };
        let mut added = -prices(self);
        self.outcomes[rank].option = option;
        added += prices(self);
        for class in choice.explains.iter().filter(|_| (before > 0) != (option > 0)) {
            let claims = self.claims.entry(class.id).or_default();
            claims.times = if option > 0 { claims.times + 1 } else { claims.times - 1 };
            let others = (claims.times - u32::from(option > 0)) as usize;
            let holders = if others < 2 { claims.holders.len() } else { 0 };
            for holder in 0..holders {
                let holder = self.claims[&class.id].holders[holder];
                added -= self.price(holder);
                let explained = &mut self.explained[holder].0[others];
                *explained =
                    if option > 0 { *explained + class.count } else { *explained - class.count };
                added += self.price(holder);
            }
            self.work += 1 + holders;
        }
        let hash = |option: usize| xxh3_64(&(rank << 16 | option).to_le_bytes());
        let mut chains: Vec<_> = self.ends[rank].iter().map(|end| end.0).collect();
        chains.dedup();
        added -= chains.iter().map(|&chain| self.cost_of_chain(chain)).sum::<f64>();
        for &(chain, cut) in &self.ends[rank] {
            let sign = step(self.chains[chain].cuts[cut].at.side);
            let variance = choice.variance * f64::from(option > 0);
            self.steps[chain][cut] = Step { copies: sign * choice.options[option].0, variance };
        }
        chains.iter().for_each(|&chain| self.hashes[chain] ^= hash(before) ^ hash(option));
        self.work += 1;
        added + chains.iter().map(|&chain| self.cost_of_chain(chain)).sum::<f64>()
    }

    /// The choices whose worth depends most on that of one.
    fn neighbours(&self, rank: usize) -> Vec<usize> {
        let choice = &self.choices[rank];
        let holders = choice.explains.iter().flat_map(|class| &self.claims[&class.id].holders);
        let explainers =
            choice.fragments.iter().flat_map(|class| &self.claims[&class.id].explainers);
        let mut found: Vec<_> = holders
            .chain(explainers)
            .chain(&self.taken[rank])
            .chain(&choice.taker)
            .copied()
            .collect();
        for &(chain, cut) in &self.ends[rank] {
            let near = self.chains[chain].cuts[cut.saturating_sub(NEAREST_CUTS)..].iter();
            found.extend(near.take(2 * NEAREST_CUTS + 1).map(|end| end.owner));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Gives a choice another option. Those of `rivals` that it then explains make way, though that may pay only once
    /// others have followed. Returns what that adds to the cost, and notes the earlier options in `changed`.
    fn exchange(
        &mut self,
        (rank, option): (usize, usize),
        rivals: &[usize],
        changed: &mut Vec<(usize, usize)>,
    ) -> f64 {
        changed.push((rank, self.outcomes[rank].option));
        let mut added = self.set(rank, option);
        for &other in rivals.iter().filter(|&&other| other != rank && option > 0) {
            if self.outcomes[other].option > 0 && self.is_explained(other) {
                changed.push((other, self.outcomes[other].option));
                added += self.set(other, 0);
            }
        }
        added
    }

    fn undo(&mut self, changed: &mut Vec<(usize, usize)>) {
        while let Some((rank, option)) = changed.pop() {
            self.set(rank, option);
        }
    }

    /// The other placements of a junction.
    fn pair_alignments(&self, rank: usize) -> Vec<usize> {
        let first = self.choices[rank].taker.unwrap_or(rank);
        self.taken[first].iter().copied().chain([first]).collect()
    }

    /// The change of one among some choices that lowers the cost most. It never undoes the choice that is `forced`.
    fn best_change(
        &mut self,
        ranks: &[usize],
        forced: usize,
    ) -> Option<((usize, usize), Vec<usize>)> {
        let (mut best, mut least, mut changed) = (None, -GAIN, Vec::new());
        for &rank in ranks {
            let (before, mut rivals) = (self.outcomes[rank].option, self.pair_alignments(rank));
            rivals.retain(|&other| other != forced && self.outcomes[other].option > 0);
            for option in (0..self.choices[rank].options.len()).filter(|&option| option != before) {
                let added = self.exchange((rank, option), &rivals, &mut changed);
                self.undo(&mut changed);
                if added < least {
                    (best, least) = (Some(((rank, option), rivals.clone())), added - GAIN);
                }
            }
        }
        best
    }

    /// Tries one move, and keeps it if that is cheaper. Otherwise it notes by how much it is not.
    fn try_move(&mut self, rank: usize, option: usize) -> bool {
        let (mut changed, mut near) = (Vec::new(), Vec::new());
        let mut added = self.exchange((rank, option), &self.neighbours(rank), &mut changed);
        let mut seen = 0;
        for _ in 0..MOST_FOLLOWING {
            near.extend(changed[seen..].iter().flat_map(|&(other, _)| self.neighbours(other)));
            seen = changed.len();
            near.sort_unstable();
            near.dedup();
            near.retain(|&other| other != rank);
            let Some((change, rivals)) = self.best_change(&near, rank) else { break };
            added += self.exchange(change, &rivals, &mut changed);
        }
        if added < -GAIN {
            return true;
        }
        let rival = changed[1..]
            .iter()
            .find(|&&(other, before)| (before > 0) != (self.outcomes[other].option > 0));
        let rival = rival.map(|&(other, _)| other);
        self.undo(&mut changed);
        let outcome = &mut self.outcomes[rank];
        if added < outcome.margin {
            (outcome.margin, outcome.rival) = (added, rival);
        }
        false
    }

    /// Returns whether it met its bound.
    fn improve(&mut self, component: &[usize]) -> bool {
        let bound = self.work + STEPS * component.len();
        for &rank in component {
            self.best_change(&[rank], rank)
                .map(|(change, rivals)| self.exchange(change, &rivals, &mut Vec::new()));
        }
        // It stops once every choice has been tried since the last gain.
        let (mut untried, mut order) = (component.len(), component.to_vec());
        // If the bound is met, it has at least tried the calls that would pass.
        order.sort_by_key(|&rank| !self.choices[rank].is_believed);
        for &rank in order.iter().cycle() {
            if untried == 0 || self.work > bound {
                break;
            }
            let before = self.outcomes[rank].option;
            self.outcomes[rank].margin = f64::INFINITY;
            let mut others = (0..self.choices[rank].options.len()).filter(|&other| other != before);
            let has_gained = others.any(|option| self.try_move(rank, option));
            untried = if has_gained { component.len() } else { untried - 1 };
        }
        untried > 0
    }

    fn components(&self) -> Vec<Vec<usize>> {
        let mut partition = Partition::new(self.choices.len());
        let mut join =
            |ranks: Vec<usize>| ranks.windows(2).for_each(|pair| partition.join(pair[0], pair[1]));
        self.claims
            .values()
            .for_each(|claims| join([&claims.holders[..], &claims.explainers].concat()));
        self.chains.iter().for_each(|chain| join(chain.cuts.iter().map(|end| end.owner).collect()));
        self.taken
            .iter()
            .enumerate()
            .for_each(|(rank, taken)| join([&taken[..], &[rank]].concat()));
        partition.groups(0..self.choices.len())
    }

    pub fn run(mut self) -> Self {
        for mut component in self.components() {
            // The first solution takes the calls in this order, which counts if the bound is met.
            let price = |rank: usize| {
                self.choices[rank].options[1..]
                    .iter()
                    .map(|option| option.1)
                    .fold(f64::MAX, f64::min)
            };
            component.sort_by(|&one, &other| price(one).total_cmp(&price(other)));
            component.sort_by_key(|&rank| !self.choices[rank].is_believed);
            let is_capped = self.improve(&component);
            for &rank in &component {
                self.outcomes[rank] = Outcome {
                    is_explained: self.is_explained(rank),
                    component: component.len(),
                    is_capped,
                    ..self.outcomes[rank]
                };
            }
            self.costs.clear();
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::balance::Segment;
    use super::*;
    use crate::genome::{Break, Breakend, Interval, Side};
    use crate::model::dosage::Level;

    const CALLS: usize = 5;

    /// The cost of a solution, from its definition.
    fn cost(choices: &[Choice], chains: &[Chain], options: &[usize]) -> f64 {
        let is_chosen = |rank: usize| options[rank] > 0;
        let of_call = |(rank, choice): (usize, &Choice)| {
            let is_explained = |class: &&EquivalenceClass| {
                (0..CALLS).any(|other| {
                    other != rank && is_chosen(other) && choices[other].explains.contains(class)
                })
            };
            let explained = count(choice.fragments.iter().filter(is_explained));
            let is_explained =
                2 * explained > count(choice.fragments) || choice.taker.is_some_and(is_chosen);
            match options[rank] {
                0 => UNEXPLAINED * f64::from(choice.is_believed && !is_explained),
                option => choice.options[option].1 + SHARED * f64::from(is_explained),
            }
        };
        let at = |end: &Break| Step {
            copies: step(end.at.side) * choices[end.owner].options[options[end.owner]].0,
            variance: 0.0,
        };
        let of_chain = |chain: &Chain| chain.cost(&Vec::from_iter(chain.cuts.iter().map(at)));
        choices.iter().enumerate().map(of_call).chain(chains.iter().map(of_chain)).sum()
    }

    #[test]
    fn the_search_nearly_always_finds_the_cheapest_of_all_solutions() {
        let (mut rng, mut missed) = (rand_pcg::Pcg64Mcg::seed_from_u64(1), 0);
        for _ in 0..300 {
            let classes: Vec<Vec<_>> = (0..CALLS)
                .map(|_| {
                    (0..6).filter(|_| rng.random_bool(0.4)).map(EquivalenceClass::single).collect()
                })
                .collect();
            let mut choice = |rank: usize| Choice {
                options: vec![
                    (0, 0.0),
                    (1, rng.random_range(1.0..7.0)),
                    (2, rng.random_range(1.0..7.0)),
                ],
                is_believed: rng.random_bool(0.6),
                fragments: &classes[rank],
                needed: 0.5,
                explains: &classes[rank],
                taker: (rank > 0 && rng.random_bool(0.2)).then_some(0),
                variance: 0.0,
            };
            let choices: Vec<_> = (0..CALLS).map(&mut choice).collect();
            let chains = [0, 1].map(|end| {
                let mut segment = |_| Segment {
                    interval: Interval::new(0, 0, 1000),
                    depth: (rng.random_bool(0.5)).then(|| Level {
                        ratio: f64::from(rng.random_range(1..4)) / 2.0,
                        variance: 0.01,
                    }),
                };
                let segments = (0..=CALLS).map(&mut segment).collect();
                let mut side = || [Side::Left, Side::Right][rng.random_range(0..2)];
                let cut = |cut| Break {
                    at: Breakend::new(0, 0, side()),
                    owner: cut * (1 + end) % CALLS,
                    end,
                };
                Chain::new(2, segments, (0..CALLS).map(cut).collect())
            });
            let all = (0..243).map(|code| {
                cost(&choices, &chains, &[1, 3, 9, 27, 81].map(|unit| code / unit % 3))
            });
            let outcomes = Search::new(&choices, &chains).run().outcomes;
            let found = cost(
                &choices,
                &chains,
                &Vec::from_iter(outcomes.iter().map(|outcome| outcome.option)),
            );
            assert!(outcomes.iter().all(|outcome| outcome.margin >= -GAIN && !outcome.is_capped));
            missed += usize::from(found > all.fold(f64::MAX, f64::min) + 1e-4);
        }
        assert!(missed <= 6, "{missed} of 300");
    }
}
