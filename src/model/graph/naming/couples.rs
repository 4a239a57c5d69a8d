//! Accepting two junctions that meet at both ends: an inversion, an exchange or an inserted copy.

use rustc_hash::FxHashMap;

use super::super::breaks::Break;
use super::super::pairs::{Geometry, Pair, SAME_CUT, pairs};
use super::super::{Edge, Footing, LONGEST_ELEMENT, Named, Shape, Verdict};
use super::{AT_INSERTION, Namer, OTHER_FLANK, is_dosage, is_near};
use crate::genome::Side;
use crate::workdir::records::{EventKind, Source};

/// Nats. The second junction of an event does not pay again for the choice of its two places.
const SHARED_PRIOR: f64 = 8.0;
/// Sources with this share of the best one's odds must agree on the length, to this share.
const RIVAL_SOURCES: (f64, f64) = (0.6, 0.1);
/// Bases. Two ends that share more are probably copies of one sequence.
const CHANCE_HOMOLOGY: i64 = 10;

impl Namer<'_> {
    fn log_odds(&self, pair: &Pair) -> f64 {
        pair.members.iter().map(|member| self.nodes[member.0].log_odds).sum::<f64>() + SHARED_PRIOR
    }

    fn edges(&self, pair: &Pair) -> impl Iterator<Item = (&Edge, usize)> {
        pair.members.into_iter().filter_map(|(rank, end)| Some((self.nodes[rank].edge()?, end)))
    }

    /// Whether the insertion that a pair would make is only a view of one member, which is an exact deletion.
    /// The deleted copy of a repeat keeps half its depth, and its pairs also lead to the other copy.
    fn is_one_deletion(&self, pair: &Pair) -> bool {
        let Some((site, _)) = self.site_of(pair) else { return false };
        pair.members.iter().map(|member| &self.nodes[member.0]).any(|node| {
            let is_deletion = node.edge().is_some_and(|edge| {
                is_dosage(edge)
                    && edge.junction.is_precise()
                    && edge.junction.ends[0].side == Side::Left
            });
            is_deletion && self.nodes[site].shared_with(node) >= 1.0 - OTHER_FLANK.0
        })
    }

    pub(super) fn accept_pairs(&mut self) {
        let mut pairs = pairs(self.nodes);
        pairs.retain(|pair| self.log_odds(pair) >= self.least && !self.is_one_deletion(pair));
        pairs.sort_by(|one, other| self.log_odds(other).total_cmp(&self.log_odds(one)));
        let mut copies: FxHashMap<usize, Vec<(f64, i64)>> = FxHashMap::default();
        for pair in &pairs {
            if let Some((site, source)) = self.site_of(pair) {
                copies.entry(site).or_default().push((self.log_odds(pair), source.interval.len()));
            }
        }
        // Cuts that lose little and lie close are the simplest reading. Copies of a repeat fit a
        // junction alike, so it may have been placed apart from its partner.
        pairs.sort_by_key(|pair| {
            let is_copy = matches!(pair.geometry, Geometry::Copy(_));
            let loss = if is_copy { 0 } else { (pair.loss / self.reach.max(1) + 1).ilog2() };
            let is_far = self.edges(pair).any(|own| !is_near(own.0));
            let taken =
                pair.members.iter().filter(|own| self.nodes[own.0].taken_by.is_some()).count();
            (loss, is_far || is_copy, taken)
        });
        for pair in &pairs {
            let members @ [one, other] = pair.members.map(|member| member.0);
            let (kind, verdicts) = match pair.geometry {
                Geometry::Copy(source) => {
                    self.accept_copy(pair, source, &copies);
                    continue;
                }
                Geometry::Inversion => (None, [Verdict::Inversion(other), Verdict::Redundant]),
                Geometry::InversionWithLoss => {
                    (Some(EventKind::InversionWithDeletion), [Verdict::Breakends; 2])
                }
                Geometry::Reciprocal { .. } => {
                    (Some(EventKind::ReciprocalTranslocation), [Verdict::Breakends; 2])
                }
            };
            // Two junctions that meet sharply at both ends vouch for each other.
            let is_sharp = matches!(
                pair.geometry,
                Geometry::Inversion | Geometry::Reciprocal { is_sharp: true }
            );
            let sound = self.edges(pair).filter(|own| self.is_sound(own.0)).count();
            // No foreign copy leaves two exact junctions that lose nothing between them.
            let is_exact = pair.loss <= SAME_CUT
                && self.edges(pair).all(|own| {
                    own.0.junction.is_precise() && own.0.junction.homology <= CHANCE_HOMOLOGY
                });
            let is_fixed =
                |own: &Footing| *own == Footing::Placed || is_exact && *own == Footing::Foreign;
            let is_adrift = self.edges(pair).all(|own| !own.0.footing.iter().any(is_fixed));
            let is_free =
                |&rank: &usize| if is_sharp { self.is_unclaimed(rank) } else { self.is_free(rank) };
            // Insertions of one element at two places are joined to the two ends of its relative.
            let is_loose = !is_sharp && self.leave_a_flank(&members.map(|rank| &self.nodes[rank]));
            if members.iter().all(is_free) && !is_loose && (sound == 2 || is_sharp && !is_adrift) {
                [one, other]
                    .into_iter()
                    .zip(verdicts)
                    .for_each(|(rank, verdict)| self.settle(rank, verdict));
                members.into_iter().for_each(|rank| self.claim(rank));
                let (members, log_odds) = (members.to_vec(), Some(self.log_odds(pair)));
                self.events.push(Named {
                    kind: kind.unwrap_or(EventKind::Inversion),
                    members,
                    log_odds,
                });
            }
        }
        self.accept_sites(&pairs);
    }

    /// Accepts the insertions whose sources disagree on the length, for all the junctions to those.
    fn accept_sites(&mut self, pairs: &[Pair]) {
        for pair in pairs {
            let Some((site, _)) = self.site_of(pair) else { continue };
            let is_unused = pair.members.iter().all(|own| self.verdicts[own.0].is_none());
            if is_unused && self.is_free(site) && self.nodes[site].breaks().len() == 2 {
                self.settle(site, Verdict::Accepted);
                self.claim(site);
            }
            if matches!(self.verdicts[site], Some(Verdict::Accepted | Verdict::Copy(..))) {
                for (rank, _) in pair.members {
                    if self.is_free(rank) {
                        self.settle(rank, Verdict::Redundant);
                    }
                }
            }
        }
    }

    /// The insertion that a pair would be the source of, if its fragments allow that length.
    fn site_of(&self, pair: &Pair) -> Option<(usize, Source)> {
        let Geometry::Copy(source) = pair.geometry else { return None };
        let (node, length) = (&self.nodes[pair.members[0].0], source.interval.len());
        let fits = |own: &Break| match self.nodes[own.owner].shape {
            Shape::Open(_, Some(guess)) => guess <= 2 * length && length <= 2 * guess,
            Shape::Open(_, None) => 2 * length >= self.reach,
            _ => false,
        };
        let at = node.breaks()[pair.members[0].1];
        let mut near = [Side::Left, Side::Right]
            .into_iter()
            .flat_map(|side| self.breaks.near(at, side, AT_INSERTION));
        let site = near.find(|own| fits(own) && self.nodes[own.owner].shares_a_carrier(node))?;
        let is_whole = self.edges(pair).all(|(edge, end)| match edge.footing[1 - end] {
            Footing::Repeat => length <= LONGEST_ELEMENT,
            Footing::Foreign => false,
            _ => length < self.reach || self.holds(edge, 1 - end),
        });
        is_whole.then_some((site.owner, source))
    }

    /// The junction that closes the gap which a stretch would leave: it was moved, then.
    fn closing(&self, pair: &Pair) -> Option<usize> {
        let [from, to] = pair.members.map(|(rank, end)| self.nodes[rank].breaks()[1 - end]);
        let closes = |own: &Break| {
            let far = self.nodes[own.owner].edge().map(|edge| edge.junction.ends[1 - own.end]);
            far.is_some_and(|far| far.side != to.side && far.is_near(to, 2 * SAME_CUT))
                && self.is_free(own.owner)
        };
        self.breaks.opposite(from, 2 * SAME_CUT).find(closes).map(|own| own.owner)
    }

    /// `copies` holds the log odds and the length of each source of each site, the best first.
    fn accept_copy(
        &mut self,
        pair: &Pair,
        source: Source,
        copies: &FxHashMap<usize, Vec<(f64, i64)>>,
    ) {
        let edges = pair.members.map(|member| member.0);
        if !edges.iter().all(|&rank| self.is_unclaimed(rank)) {
            return;
        }
        let kind = if source.reverse {
            EventKind::InvertedDuplication
        } else {
            EventKind::DispersedDuplication
        };
        let is_firm = edges.iter().all(|&rank| self.is_free(rank))
            && self.edges(pair).all(|own| self.is_sound(own.0));
        let (closing, length) = (self.closing(pair).filter(|_| is_firm), source.interval.len());
        let mut members = edges.to_vec();
        let site = self.site_of(pair).map(|own| own.0).filter(|_| closing.is_none());
        if let Some(site) = site {
            // A long terminal repeat is a source too, and so is either repeat with the other.
            let mut rivals =
                copies[&site].iter().filter(|own| own.0 >= RIVAL_SOURCES.0 * copies[&site][0].0);
            if !self.is_free(site)
                || rivals.any(|own| (own.1 - length).abs() as f64 > RIVAL_SOURCES.1 * length as f64)
            {
                return;
            }
            self.settle(site, Verdict::Copy(source, edges));
            edges.into_iter().for_each(|rank| self.settle(rank, Verdict::Redundant));
            members.insert(0, site);
        } else if is_firm && length >= self.reach {
            members.extend(closing);
            members.iter().for_each(|&rank| self.settle(rank, Verdict::Breakends));
        } else {
            return;
        }
        members.iter().for_each(|&rank| self.claim(rank));
        let log_odds = site.is_none().then(|| self.log_odds(pair));
        self.events.push(Named {
            kind: closing.map_or(kind, |_| EventKind::Complex),
            members,
            log_odds,
        });
    }
}
