//! The sweep to maximal clusters.

use super::{Cluster, Polygon};

/// Every set of polygons that has a common point and lies in no larger such set: GASVPro's
/// clusters, and VariationHunter's maximal valid clusters.
///
/// A diagonal `a + b = sum` sweeps the plane, and cuts each polygon in the interval
/// `x..=sum - y` of `a`. These intervals only grow with the sum, so polygons that meet at all
/// still meet on the diagonal where the first of them ends, and the sweep stops only there.
/// It takes quadratic time, and linear time for each cluster found on a diagonal.
pub(crate) fn maximal_clusters(polygons: &[Polygon]) -> Vec<Cluster> {
    let mut by_x: Vec<usize> = (0..polygons.len()).filter(|&i| !polygons[i].is_empty()).collect();
    if let Some(all) = Cluster::of(by_x.clone(), polygons) {
        return vec![all];
    }
    by_x.sort_by_key(|&i| polygons[i].x);
    let mut by_y = by_x.clone();
    by_y.sort_by_key(|&i| std::cmp::Reverse(polygons[i].y));
    let mut by_end: Vec<Polygon> = by_x.iter().map(|&i| polygons[i]).collect();
    by_end.sort_by_key(|polygon| polygon.max_sum);

    let mut clusters = Vec::new();
    let mut passed = 0;
    for ending in by_end.chunk_by(|a, b| a.max_sum == b.max_sum) {
        let sum = ending[0].max_sum;
        let is_cut = |&&i: &&usize| (polygons[i].lowest_sum()..=polygons[i].max_sum).contains(&sum);
        let mut openings = by_x.iter().filter(is_cut).peekable();
        let mut open = Vec::new();
        for &closing in by_y.iter().filter(is_cut) {
            let a = sum - polygons[closing].y;
            let before = open.len();
            while let Some(&opening) = openings.next_if(|&&i| polygons[i].x <= a) {
                open.push(opening);
            }
            // A set in which nothing ends here is met again on a later diagonal.
            if open.len() > before && open.iter().any(|&i| polygons[i].max_sum == sum) {
                let is_maximal = |cluster: &Cluster| {
                    !by_end[..passed].iter().rev().any(|ended| ended.meets(&cluster.region))
                };
                clusters.extend(Cluster::of(open.clone(), polygons).filter(is_maximal));
            }
            open.retain(|&i| i != closing);
        }
        passed += ending.len();
    }
    clusters
}
