//! From overlapping maximal clusters to one cluster a variant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::groups::{Grid, for_each_group};
use super::{Cluster, Polygon, maximal_clusters};

/// The most polygons in one sweep, whose output can grow with the cube of their number.
const SWEPT: usize = 96;

/// The most subsamples drawn at one place. Each reveals the variants that hold a few percent of
/// the polygons still left there.
const SUBSAMPLES: usize = 6;

/// Disjoint clusters of at least `min_support` polygons, in the order of their first members.
///
/// As in DB2, the most covered region is taken, its polygons are removed, and so on. A variant
/// with a few outliers thus gives one cluster, and two nearby variants give two. Where more than
/// [`SWEPT`] polygons hang together, regions are found cell by cell and from subsamples, and then
/// gather all their members, so that the time stays about linear.
pub(crate) fn covered_regions(polygons: &[Polygon], min_support: usize) -> Vec<Cluster> {
    let min_support = min_support.max(1);
    let mut cover =
        Cover { polygons, min_support, taken: vec![false; polygons.len()], clusters: Vec::new() };
    for_each_group(polygons, min_support, |group| {
        if let Some(whole) = Cluster::of(group.to_vec(), polygons) {
            cover.clusters.push(whole);
        } else if group.len() <= SWEPT {
            cover.take_greedily(group, min_support, None);
        } else {
            cover.take_from_crowd(group);
        }
    });
    cover.clusters.sort_unstable_by_key(|cluster| cluster.members[0]);
    cover.clusters
}

struct Cover<'a> {
    polygons: &'a [Polygon],
    min_support: usize,
    taken: Vec<bool>,
    clusters: Vec<Cluster>,
}

impl Cover<'_> {
    fn take_from_crowd(&mut self, group: &[usize]) {
        let grid = Grid::new(self.polygons, group);
        for cell in grid.cells() {
            for round in 0..SUBSAMPLES {
                let left: Vec<usize> = cell.iter().copied().filter(|&i| !self.taken[i]).collect();
                if left.len() <= SWEPT {
                    self.take_greedily(&left, self.min_support, Some(&grid));
                    break;
                }
                self.take_greedily(&subsample(&left, round), self.min_support.min(2), Some(&grid));
            }
        }
    }

    /// Takes the regions that at least `min_seen` of `swept` cover, the most covered first. With
    /// a grid, polygons outside `swept` join them.
    ///
    /// One sweep serves every round: what is most covered after a removal is what remains of one
    /// of the first maximal clusters.
    fn take_greedily(&mut self, swept: &[usize], min_seen: usize, grid: Option<&Grid>) {
        let shapes: Vec<Polygon> = swept.iter().map(|&i| self.polygons[i]).collect();
        let maximal = maximal_clusters(&shapes);
        let mut queue: BinaryHeap<_> =
            maximal.iter().enumerate().map(|(rank, c)| (c.members.len(), Reverse(rank))).collect();
        while let Some((size, Reverse(rank))) = queue.pop().filter(|&(size, _)| size >= min_seen) {
            let members = maximal[rank].members.iter().map(|&i| swept[i]);
            let left: Vec<usize> = members.filter(|&i| !self.taken[i]).collect();
            if left.len() < size {
                queue.push((left.len(), Reverse(rank)));
                continue;
            }
            let cluster = Cluster::of(left, self.polygons).and_then(|seen| match grid {
                Some(grid) => self.gather(seen.region, grid),
                None => Some(seen),
            });
            if let Some(cluster) = cluster.filter(|c| c.members.len() >= self.min_support) {
                cluster.members.iter().for_each(|&i| self.taken[i] = true);
                self.clusters.push(cluster);
            }
        }
    }

    /// Narrows a region to its most covered part, until every free polygon that meets it
    /// encloses it. Those are the cluster.
    fn gather(&self, mut region: Polygon, grid: &Grid) -> Option<Cluster> {
        let is_free_and_near = |&i: &usize| !self.taken[i] && self.polygons[i].meets(&region);
        let mut members: Vec<usize> = grid.near(&region).filter(is_free_and_near).collect();
        members.sort_unstable();
        members.dedup();
        loop {
            let cutting: Vec<usize> =
                members.iter().copied().filter(|&i| !self.polygons[i].encloses(&region)).collect();
            let parts: Vec<Polygon> = subsample(&cutting, 0)
                .iter()
                .map(|&i| self.polygons[i].intersection(&region))
                .collect();
            match maximal_clusters(&parts).iter().max_by_key(|cluster| cluster.members.len()) {
                Some(best) => region = best.region,
                None => return Cluster::of(members, self.polygons),
            }
            members.retain(|&i| self.polygons[i].meets(&region));
        }
    }
}

/// At most [`SWEPT`] evenly spaced items, shifted a little in each round.
fn subsample(items: &[usize], round: usize) -> Vec<usize> {
    let count = items.len().min(SWEPT);
    (0..count).map(|rank| items[(rank * items.len() / count + round) % items.len()]).collect()
}
