use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;

/// Small polygons around the origin, some of them empty.
fn scattered(rng: &mut Pcg64Mcg) -> Vec<Polygon> {
    (0..rng.random_range(0..14))
        .map(|_| {
            let (x, y) = (rng.random_range(-8..8), rng.random_range(-8..8));
            let min_sum = x + y + rng.random_range(-4..10);
            Polygon { x, y, min_sum, max_sum: min_sum + rng.random_range(0..9) }
        })
        .collect()
}

/// Fragments that cross the junction `(a, b)`.
fn crossing(rng: &mut Pcg64Mcg, (a, b): (i64, i64), count: usize) -> Vec<Polygon> {
    (0..count)
        .map(|_| {
            let unread = rng.random_range(100..=300);
            let left = rng.random_range(0..=unread);
            let (x, y) = (a - left, b - (unread - left));
            Polygon { x, y, min_sum: x + y + 100, max_sum: x + y + 300 }
        })
        .collect()
}

/// The set of polygons over each point of the plane.
fn sets_by_point(polygons: &[Polygon]) -> BTreeSet<Vec<usize>> {
    let over = |a: i64, b: i64| {
        let holds =
            |p: &Polygon| a >= p.x && b >= p.y && (p.min_sum..=p.max_sum).contains(&(a + b));
        (0..polygons.len()).filter(|&i| holds(&polygons[i])).collect::<Vec<_>>()
    };
    let points = (-8..26).flat_map(|a| (-8..26).map(move |b| (a, b)));
    points.map(|(a, b)| over(a, b)).filter(|set| !set.is_empty()).collect()
}

fn assert_disjoint_and_valid(clusters: &[Cluster], polygons: &[Polygon]) {
    let mut seen = vec![false; polygons.len()];
    for cluster in clusters {
        assert!(!cluster.region.is_empty());
        for &i in &cluster.members {
            assert!(polygons[i].encloses(&cluster.region));
            assert!(!std::mem::replace(&mut seen[i], true));
        }
    }
}

fn sizes(clusters: &[Cluster]) -> Vec<usize> {
    clusters.iter().map(|cluster| cluster.members.len()).collect()
}

#[test]
fn the_sweep_finds_each_maximal_set_of_brute_force_once() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    for _ in 0..500 {
        let polygons = scattered(&mut rng);
        let sets = sets_by_point(&polygons);
        let lies_in = |a: &Vec<usize>, b: &Vec<usize>| a != b && a.iter().all(|i| b.contains(i));
        let expected: Vec<_> = sets
            .iter()
            .filter(|set| !sets.iter().any(|other| lies_in(set, other)))
            .cloned()
            .collect();
        let mut found: Vec<_> =
            maximal_clusters(&polygons).into_iter().map(|c| c.members).collect();
        found.sort();
        assert_eq!(found, expected, "{polygons:?}");
    }
}

#[test]
fn the_cover_takes_the_deepest_point_and_leaves_none_with_enough_support() {
    let mut rng = Pcg64Mcg::seed_from_u64(2);
    let depth = |polygons: &[Polygon]| sets_by_point(polygons).iter().map(Vec::len).max();
    for _ in 0..300 {
        let polygons = scattered(&mut rng);
        let clusters = covered_regions(&polygons, 2);
        assert_disjoint_and_valid(&clusters, &polygons);
        assert_eq!(sizes(&clusters).into_iter().max(), depth(&polygons).filter(|&most| most >= 2));
        let is_left = |i: &usize| clusters.iter().all(|cluster| !cluster.members.contains(i));
        let left: Vec<_> = (0..polygons.len()).filter(is_left).map(|i| polygons[i]).collect();
        assert!(depth(&left) < Some(2));
    }
}

#[test]
fn outliers_do_not_split_a_variant() {
    let mut rng = Pcg64Mcg::seed_from_u64(3);
    let mut polygons = crossing(&mut rng, (1000, -5000), 30);
    for (x, y) in [(1040, -5300), (700, -4950)] {
        polygons.push(Polygon { x, y, min_sum: x + y + 100, max_sum: x + y + 300 });
    }
    let clusters = covered_regions(&polygons, 2);
    assert_eq!(clusters.len(), 1);
    assert_eq!(clusters[0].members, (0..30).collect::<Vec<_>>());
}

#[test]
fn two_nearby_variants_give_two_clusters() {
    let mut rng = Pcg64Mcg::seed_from_u64(4);
    let polygons = [crossing(&mut rng, (0, 0), 30), crossing(&mut rng, (150, 100), 20)].concat();
    assert_eq!(sizes(&covered_regions(&polygons, 3)), [30, 20]);
}

#[test]
fn a_hub_gathers_all_its_members_and_hides_no_small_neighbour() {
    let mut rng = Pcg64Mcg::seed_from_u64(5);
    let polygons =
        [crossing(&mut rng, (0, 0), 100_000), crossing(&mut rng, (150, 100), 5)].concat();
    assert_eq!(sizes(&covered_regions(&polygons, 3)), [100_000, 5]);
}

#[test]
fn a_formless_hub_gives_valid_clusters() {
    let mut rng = Pcg64Mcg::seed_from_u64(6);
    let polygons: Vec<Polygon> = (0..100_000)
        .map(|_| (rng.random_range(0..900), rng.random_range(0..900)))
        .map(|(x, y)| Polygon { x, y, min_sum: x + y + 280, max_sum: x + y + 300 })
        .collect();
    let clusters = covered_regions(&polygons, 3);
    assert_disjoint_and_valid(&clusters, &polygons);
    assert!(sizes(&clusters).iter().sum::<usize>() > 90_000);
}

#[test]
fn every_variant_of_a_long_chain_is_found() {
    let mut rng = Pcg64Mcg::seed_from_u64(7);
    let polygons: Vec<Polygon> =
        (0..500).flat_map(|rank| crossing(&mut rng, (rank * 140, rank * 140), 20)).collect();
    assert_eq!(sizes(&covered_regions(&polygons, 3)), [20; 500]);
}
