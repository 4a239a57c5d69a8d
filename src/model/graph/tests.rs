//! Each kind of event, from a graph that is built by hand.
//!
//! Mobile elements and retrocopies are told by their sequence, which the graph does not see.

use super::*;
use crate::genome::{Breakend, ContigId, Interval, Side};
use crate::model::dosage::{Noise, Window};
use crate::model::variant::{EventKind, Junction, Source};

const LEAST: f64 = 4.0;
const MAX_INSERT: i64 = 600;

fn left(contig: ContigId, position: i64) -> Breakend {
    Breakend::new(contig, position, Side::Left)
}

fn right(contig: ContigId, position: i64) -> Breakend {
    Breakend::new(contig, position, Side::Right)
}

/// A strong call in one sample.
fn node(shape: NodeKind) -> Node {
    Node {
        shape,
        log_odds: 50.0,
        by_depth: 0.0,
        score: 4.0,
        carriers: vec![0],
        fragments: Vec::new(),
        taken_by: None,
    }
}

/// `anchor_quality` starts with the lower end.
fn edge(from: Breakend, to: Breakend, depth: Depth, anchor_quality: [AnchorQuality; 2]) -> Node {
    node(NodeKind::Edge(Edge {
        junction: Junction::new(from, Vec::new(), to),
        depth,
        anchor_quality,
    }))
}

fn join(from: Breakend, to: Breakend) -> Node {
    edge(from, to, Depth::Flat, [AnchorQuality::Placed; 2])
}

/// An insertion of unknown sequence on the first contig.
fn insertion(position: i64, length: Option<i64>) -> Node {
    node(NodeKind::Open(vec![left(0, position), right(0, position)], length))
}

fn with_fragments(node: Node, fragments: std::ops::Range<u64>) -> Node {
    Node { fragments: fragments.map(EquivalenceClass::single).collect(), ..node }
}

/// The copies of some stretches of the first contig. The rest of it has two, and the others have no depth.
type Copies<'a> = &'a [(i64, i64, u8)];

fn profile(contig: ContigId, copies: Option<Copies>) -> Profile {
    let window = |start: i64| {
        let changed = copies?.iter().rfind(|&&(from, to, _)| (from..to).contains(&start));
        let observed = 50.0 * f64::from(changed.map_or(2, |stretch| stretch.2));
        (contig == 0).then_some(Window {
            start,
            end: start + 500,
            observed,
            expected: 100.0,
            baseline_variance: 0.0,
        })
    };
    let windows: Vec<_> = (0..1_000_000).step_by(500).filter_map(window).collect();
    let noise = Some(Noise::fit(&[(&windows[..], 1.0)]));
    Profile {
        contig: Interval::new(contig, 0, 1_000_000),
        windows,
        noise,
        level: 1.0,
        ploidy: 2,
        units: 1,
        margin: 0,
    }
}

struct Reading {
    verdicts: Vec<Verdict>,
    events: Vec<Named>,
    fits: Vec<Fit>,
    /// The start and the end of each change that no junction states, and whether it is a gain.
    changes: Vec<(i64, i64, bool)>,
}

/// A node that has no fragments gets ten of its own. Each is likeliest heterozygous.
fn read(nodes: &[Node], copies: Option<Copies>) -> Reading {
    let mut nodes = nodes.to_vec();
    for (rank, node) in (1..).zip(&mut nodes).filter(|(_, node)| node.fragments.is_empty()) {
        node.fragments = vec![EquivalenceClass { id: 1000 * rank, count: 10 }];
    }
    let carried = (0..nodes.len()).map(|node| Carried {
        node,
        copies: vec![(1, 0.0), (2, 3.0)],
        variance: 0.0,
    });
    let (carried, graph) = (Vec::from_iter(carried), weigh(nodes, LEAST, MAX_INSERT));
    let (fits, changes) = solve(&graph, &carried, |contig| Ok(profile(contig, copies))).unwrap();
    let (verdicts, mut events) = name(&graph, &fits);
    events.iter_mut().for_each(|event| event.members.sort_unstable());
    let changes =
        changes.iter().map(|change| (change.interval.start, change.interval.end, change.is_gain));
    Reading { verdicts, events, fits, changes: changes.collect() }
}

/// Checks the verdicts where depth says nothing, and each event's kind and sorted members.
#[track_caller]
fn assert_named(nodes: &[Node], verdicts: &[Verdict], events: &[(EventKind, &[usize])]) {
    let reading = read(nodes, None);
    let named: Vec<_> =
        reading.events.iter().map(|event| (event.kind, &event.members[..])).collect();
    assert_eq!((&reading.verdicts[..], &named[..]), (verdicts, events));
}

/// All the nodes are one event, and each is reported as a pair of breakends.
#[track_caller]
fn assert_breakends(nodes: &[Node], kind: EventKind) {
    let members: Vec<_> = (0..nodes.len()).collect();
    assert_named(nodes, &vec![Verdict::Breakends; nodes.len()], &[(kind, &members)]);
}

/// It loses `lost` bases at its upper end.
fn inversion(lost: i64) -> [Node; 2] {
    [join(left(0, 10_000), left(0, 30_000)), join(right(0, 10_000), right(0, 30_000 + lost))]
}

/// It loses so many bases on each contig.
fn translocation(lost: [i64; 2]) -> [Node; 2] {
    [
        join(left(0, 10_000), right(1, 50_000 + lost[1])),
        join(right(0, 10_000 + lost[0]), left(1, 50_000)),
    ]
}

/// The junctions that insert a stretch of the second contig into the first, and that stretch.
fn copy(length: i64, reverse: bool, anchor_quality: AnchorQuality) -> ([Node; 2], Source) {
    let mut ends = [right(1, 50_000), left(1, 50_000 + length)];
    if reverse {
        ends.reverse();
    }
    let edges = [(left(0, 10_000), ends[0]), (right(0, 10_000), ends[1])]
        .map(|(site, far)| edge(site, far, Depth::Flat, [AnchorQuality::Placed, anchor_quality]));
    (edges, Source { interval: Interval::new(1, 50_000, 50_000 + length), reverse })
}

#[test]
fn two_inverting_junctions_that_meet_at_both_ends_are_one_inversion() {
    for lost in [0, 40, 200, -30] {
        assert_named(
            &inversion(lost),
            &[Verdict::Inversion(1), Verdict::Redundant],
            &[(EventKind::Inversion, &[0, 1])],
        );
    }
}

#[test]
fn an_inversion_that_loses_kilobases_at_an_end_keeps_both_junctions() {
    assert_breakends(&inversion(4000), EventKind::InversionWithDeletion);
}

#[test]
fn a_reciprocal_translocation_may_lose_or_repeat_a_few_bases() {
    for lost in [[0, 0], [7, 12], [0, 200], [-6, 9], [-4, -20]] {
        assert_breakends(&translocation(lost), EventKind::ReciprocalTranslocation);
    }
}

#[test]
fn the_cuts_of_a_reciprocal_translocation_are_no_insertions() {
    let [one, other] = translocation([7, 12]);
    let open = node(NodeKind::Open(vec![left(0, 10_000), right(0, 10_007)], None));
    let nodes = [(one, 0..10), (other, 10..20), (open, 0..20)];
    assert_named(
        &nodes.map(|(node, fragments)| with_fragments(node, fragments)),
        &[Verdict::Breakends, Verdict::Breakends, Verdict::Redundant],
        &[(EventKind::ReciprocalTranslocation, &[0, 1])],
    );
}

#[test]
fn a_weak_junction_passes_with_its_partner_and_not_alone() {
    let mut nodes = translocation([7, 12]);
    nodes[1].log_odds = LEAST - 3.0;
    assert_breakends(&nodes, EventKind::ReciprocalTranslocation);
    assert_named(&nodes[1..], &[Verdict::Weak], &[]);
}

#[test]
fn a_long_copy_is_a_dispersed_or_an_inverted_duplication() {
    assert_breakends(&copy(5000, false, AnchorQuality::Placed).0, EventKind::DispersedDuplication);
    assert_breakends(&copy(5000, true, AnchorQuality::Placed).0, EventKind::InvertedDuplication);
}

#[test]
fn a_copy_gives_its_source_to_the_insertion_at_its_site() {
    for (reverse, kind) in
        [(false, EventKind::DispersedDuplication), (true, EventKind::InvertedDuplication)]
    {
        for (length, guess, anchor_quality) in
            [(5000, None, AnchorQuality::Placed), (300, Some(280), AnchorQuality::Repeat)]
        {
            let ([one, other], source) = copy(length, reverse, anchor_quality);
            assert_named(
                &[one, other, insertion(10_000, guess)],
                &[Verdict::Redundant, Verdict::Redundant, Verdict::Copy(source, [0, 1])],
                &[(kind, &[0, 1, 2])],
            );
        }
    }
}

#[test]
fn a_copy_of_another_length_with_a_low_score_still_leaves_the_length_unknown() {
    let ([one, other], _) = copy(600, false, AnchorQuality::Repeat);
    let rival = |site, far| Node {
        score: -1.0,
        ..edge(site, far, Depth::Flat, [AnchorQuality::Placed, AnchorQuality::Repeat])
    };
    let nodes = [
        with_fragments(one, 0..10),
        with_fragments(other, 10..20),
        with_fragments(rival(left(0, 10_000), right(2, 50_000)), 0..10),
        with_fragments(rival(right(0, 10_000), left(2, 51_700)), 10..20),
        with_fragments(insertion(10_000, None), 0..20),
    ];
    assert_eq!(read(&nodes, None).verdicts[4], Verdict::Accepted);
    let alone = [0, 1, 4].map(|rank| nodes[rank].clone());
    assert!(matches!(read(&alone, None).verdicts[2], Verdict::Copy(..)));
}

#[test]
fn a_junction_into_a_repeat_yields_to_the_insertion_at_its_unique_end() {
    let ([one, _], _) = copy(300, false, AnchorQuality::Repeat);
    assert_named(std::slice::from_ref(&one), &[Verdict::Adrift], &[]);
    assert_named(
        &[with_fragments(one, 0..10), with_fragments(insertion(10_000, None), 0..20)],
        &[Verdict::Redundant, Verdict::Accepted],
        &[],
    );
}

#[test]
fn two_copied_pieces_in_one_cut_are_a_templated_insertion() {
    let nodes = [
        join(left(0, 10_000), right(1, 50_000)),
        join(left(1, 50_800), right(2, 70_000)),
        join(left(2, 70_900), right(0, 10_005)),
    ];
    assert_named(&nodes, &[Verdict::Breakends; 3], &[(EventKind::TemplatedInsertion, &[0, 1, 2])]);
}

#[test]
fn a_shard_links_the_two_partners_that_it_lies_between() {
    let anchor_quality = [AnchorQuality::Placed, AnchorQuality::Confined];
    let nodes = [
        edge(left(0, 10_000), right(2, 70_000), Depth::Flat, anchor_quality),
        edge(right(1, 50_000), left(2, 70_120), Depth::Flat, anchor_quality),
    ];
    assert_named(&nodes, &[Verdict::Breakends; 2], &[(EventKind::TemplatedInsertion, &[0, 1])]);
    // No junction leads out of the short stretch, so its reads were only misaligned there.
    assert_named(&nodes[..1], &[Verdict::Adrift], &[]);
}

#[test]
fn a_lone_inverting_junction_is_a_fold_back_only_if_its_ends_are_close() {
    for side in [left, right] {
        let turn = |spacer: i64| [join(side(0, 10_000), side(0, 10_000 + spacer))];
        assert_named(&turn(800), &[Verdict::Breakends], &[(EventKind::FoldBack, &[0])]);
        assert_named(&turn(20_000), &[Verdict::Breakends], &[]);
    }
}

#[test]
fn three_contigs_that_trade_arms_are_a_chain() {
    let nodes = [0, 1, 2].map(|contig| join(left(contig, 10_000), right((contig + 1) % 3, 10_010)));
    assert_breakends(&nodes, EventKind::Chain);
}

#[test]
fn a_stretch_that_has_moved_is_complex_and_no_duplication() {
    let ([one, other], _) = copy(5000, false, AnchorQuality::Placed);
    assert_breakends(&[one, other, join(left(1, 50_000), right(1, 55_000))], EventKind::Complex);
}

#[test]
fn unrelated_calls_stay_lone() {
    let nodes = [
        join(left(0, 10_000), right(1, 50_000)),
        join(right(0, 400_000), left(1, 700_000)),
        edge(left(2, 10_000), right(2, 15_000), Depth::Changed, [AnchorQuality::Placed; 2]),
        edge(right(2, 20_000), left(2, 26_000), Depth::Changed, [AnchorQuality::Placed; 2]),
        node(NodeKind::Closed([left(2, 30_000), right(2, 30_100)])),
        insertion(900_000, None),
    ];
    assert_named(
        &nodes,
        &[[Verdict::Breakends; 2], [Verdict::Accepted; 2], [Verdict::Accepted; 2]].concat(),
        &[],
    );
}

#[test]
fn junctions_of_different_samples_make_no_event() {
    for mut nodes in
        [inversion(0), translocation([0, 0]), copy(5000, false, AnchorQuality::Placed).0]
    {
        nodes[1].carriers = vec![1];
        assert_named(&nodes, &[Verdict::Breakends; 2], &[]);
    }
}

#[test]
fn a_junction_that_lost_its_fragments_to_another_copy_is_reassigned() {
    let mut nodes =
        [50_000, 900_000].map(|copy| with_fragments(join(left(0, 10_000), right(1, copy)), 0..10));
    nodes[1].taken_by = Some(Taker::Node(0));
    assert_named(&nodes, &[Verdict::Breakends, Verdict::Reassigned], &[]);
}

#[test]
fn junctions_at_both_ends_of_a_short_piece_share_their_fragments_and_both_pass() {
    let (short, placed) = (AnchorQuality::Confined, AnchorQuality::Placed);
    let nodes = [
        with_fragments(
            edge(left(0, 10_000), right(0, 30_000), Depth::Flat, [placed, short]),
            0..13,
        ),
        with_fragments(
            edge(left(0, 30_200), right(1, 50_000), Depth::Flat, [short, placed]),
            0..13,
        ),
    ];
    assert_named(&nodes, &[Verdict::Breakends; 2], &[(EventKind::TemplatedInsertion, &[0, 1])]);
}

#[test]
fn a_junction_wins_its_fragments_back_from_a_view_of_an_accepted_event() {
    let deletion =
        with_fragments(node(NodeKind::Closed([left(0, 10_000), right(0, 10_300)])), 0..20);
    let detour = with_fragments(join(left(0, 10_000), right(1, 50_000)), 0..30);
    let node = with_fragments(join(left(0, 40_000), right(1, 50_000)), 20..30);
    assert_named(
        &[deletion, detour, Node { taken_by: Some(Taker::Node(1)), ..node }],
        &[Verdict::Accepted, Verdict::Redundant, Verdict::Breakends],
        &[],
    );
}

#[test]
fn a_junction_into_a_deleted_element_has_no_place() {
    let deletion =
        edge(left(0, 10_000), right(0, 16_000), Depth::Unknown, [AnchorQuality::Placed; 2]);
    let nodes =
        [deletion, join(right(0, 10_005), left(1, 5000)), join(left(0, 9990), right(1, 50_000))];
    assert_named(&nodes, &[Verdict::Accepted, Verdict::Adrift, Verdict::Breakends], &[]);
}

#[test]
fn a_closed_variant_keeps_its_fragments_from_a_distant_junction() {
    let closed = node(NodeKind::Closed([left(0, 10_000), right(0, 10_200)]));
    let nodes = [
        Node { taken_by: Some(Taker::Node(1)), ..with_fragments(closed, 0..20) },
        with_fragments(join(left(0, 10_000), right(1, 5000)), 0..20),
    ];
    assert_named(&nodes, &[Verdict::Accepted, Verdict::Redundant], &[]);
}

#[test]
fn two_insertions_that_lead_to_one_relative_are_no_translocation() {
    let nodes = [
        with_fragments(insertion(10_000, None), 0..40),
        with_fragments(insertion(30_000, None), 100..140),
        with_fragments(join(left(0, 10_000), right(1, 50_000)), 0..20),
        with_fragments(join(right(0, 30_000), left(1, 51_000)), 100..120),
    ];
    let verdicts = [Verdict::Accepted, Verdict::Accepted, Verdict::Redundant, Verdict::Redundant];
    assert_named(&nodes, &verdicts, &[]);
}

#[test]
fn a_break_from_which_three_junctions_lead_is_the_end_of_an_element() {
    let verdicts = |sites: u32| {
        let junction = |site: u32| {
            let junction = join(left(0, 10_000), right(1, 100_000 * i64::from(site + 1)));
            with_fragments(junction, u64::from(20 * site)..u64::from(20 * site + 20))
        };
        read(&Vec::from_iter((0..sites).map(junction)), None).verdicts
    };
    assert_eq!(verdicts(2), [Verdict::Breakends; 2]);
    assert_eq!(verdicts(3), [Verdict::Adrift; 3]);
}

#[test]
fn an_exact_deletion_is_not_half_of_a_copy_whose_insertion_has_only_its_fragments() {
    let deletion =
        edge(left(0, 90_000), right(0, 91_400), Depth::Unknown, [AnchorQuality::Placed; 2]);
    let stray = Node { log_odds: 0.0, ..join(right(0, 20_000), left(0, 91_400)) };
    let nodes =
        [with_fragments(deletion, 0..24), stray, with_fragments(insertion(91_400, None), 0..24)];
    assert_named(&nodes, &[Verdict::Accepted, Verdict::Weak, Verdict::Redundant], &[]);
}

#[test]
fn what_an_inversion_loses_is_a_change_of_its_own() {
    let reading = read(&inversion(15_000), Some(&[(30_000, 45_000, 1)]));
    assert_eq!(reading.changes, [(30_000, 45_000, false)]);
    assert_eq!(reading.events[0].kind, EventKind::InversionWithDeletion);
    assert!(reading.fits.iter().all(|fit| (fit.copies, fit.loose_ends) == (1, 0)));
}

#[test]
fn depth_tells_which_copy_of_a_repeat_a_junction_reaches() {
    let from = |start, depth| {
        with_fragments(
            edge(
                left(0, start),
                right(0, 100_000),
                depth,
                [AnchorQuality::Repeat, AnchorQuality::Placed],
            ),
            0..10,
        )
    };
    for (start, verdicts) in [(92_000, [true, false]), (83_000, [false, true])] {
        let nodes = [from(92_000, Depth::Changed), from(83_000, Depth::Changed)];
        let reading = read(&nodes, Some(&[(start, 100_000, 1)]));
        assert_eq!(
            Vec::from_iter(reading.verdicts.iter().map(|verdict| verdict.is_stated())),
            verdicts
        );
        let chosen = usize::from(verdicts[1]);
        assert_eq!(reading.fits[chosen].rival, Some(1 - chosen));
        assert!(reading.fits[chosen].margin > 1.0);
    }
}

#[test]
fn a_loss_within_a_loss_leaves_no_copy() {
    let loss =
        |from, to| edge(left(0, from), right(0, to), Depth::Changed, [AnchorQuality::Placed; 2]);
    let copies = [(100_000, 300_000, 1), (150_000, 160_000, 0)];
    let reading = read(&[loss(100_000, 300_000), loss(150_000, 160_000)], Some(&copies));
    assert_eq!(reading.verdicts, [Verdict::Accepted; 2]);
    assert_eq!(
        Vec::from_iter(reading.fits.iter().map(|fit| (fit.copies, fit.nested))),
        [(1, None), (1, Some(0.0))]
    );
}

#[test]
fn shuffled_pieces_with_losses_between_them_are_chromothripsis() {
    let cut = |rank: i64| 100_000 + 10_000 * rank;
    let pieces = [(-10, 0), (6, 7), (3, 2), (9, 10), (0, 1), (9, 8), (4, 5), (10, 20)];
    let joint = |pair: &[(i64, i64)]| {
        let side =
            |keeps_left, rank| if keeps_left { left(0, cut(rank)) } else { right(0, cut(rank)) };
        join(side(pair[0].0 < pair[0].1, pair[0].1), side(pair[1].0 > pair[1].1, pair[1].0))
    };
    let lost = [1, 3, 5, 7].map(|rank| (cut(rank), cut(rank + 1), 1));
    let reading = read(&Vec::from_iter(pieces.windows(2).map(joint)), Some(&lost));
    assert_eq!(reading.verdicts, [Verdict::Breakends; 7]);
    assert_eq!(reading.changes, lost.map(|(start, end, _)| (start, end, false)));
    assert_eq!(
        reading.events,
        [Named { kind: EventKind::Chromothripsis, members: (0..7).collect(), log_odds: None }]
    );
}

#[test]
fn a_fold_back_at_the_end_of_a_gain_is_an_amplicon() {
    let reading = read(&[join(left(0, 199_500), left(0, 200_000))], Some(&[(100_000, 200_000, 6)]));
    assert_eq!(reading.events[0].kind, EventKind::FoldBackAmplicon);
}

#[test]
fn a_junction_whose_fragments_stay_close_stands_if_it_balances_the_copies() {
    let [_, partner] = inversion(15_000);
    let anchors = [AnchorQuality::Placed, AnchorQuality::Confined];
    let confined = edge(left(0, 10_000), left(0, 30_000), Depth::Flat, anchors);
    let breakend = node(NodeKind::Open(vec![left(0, 10_000)], None));
    let nodes = [with_fragments(confined, 0..18), with_fragments(breakend, 0..13), partner];
    let lost: Copies = &[(30_000, 45_000, 1)];
    let verdicts = [Verdict::Breakends, Verdict::Redundant, Verdict::Breakends];
    assert_eq!(read(&nodes, Some(lost)).verdicts, verdicts);
    assert_eq!(read(&nodes[..2], Some(&[])).verdicts, [Verdict::Redundant, Verdict::Accepted]);
}

#[test]
fn a_junction_between_two_cuts_is_no_flank_of_an_insertion_even_at_a_poly_a_tail() {
    let mut nodes = Vec::from_iter((0..3).map(|contig| {
        let junction = join(left(contig, 10_000), right((contig + 1) % 3, 10_010));
        with_fragments(junction, u64::from(10 * contig)..u64::from(10 * contig + 10))
    }));
    let anchors = [AnchorQuality::Repeat, AnchorQuality::Placed];
    nodes[1] =
        with_fragments(edge(left(1, 10_000), right(2, 10_010), Depth::Flat, anchors), 10..20);
    let cut = node(NodeKind::Open(vec![left(1, 10_000), right(1, 10_010)], None));
    nodes.push(with_fragments(cut, 0..20));
    let verdicts = [&[Verdict::Breakends; 3][..], &[Verdict::Redundant]].concat();
    assert_named(&nodes, &verdicts, &[(EventKind::Chain, &[0, 1, 2])]);
}

#[test]
fn a_new_copy_of_an_element_is_no_part_of_a_crossover_between_two_others() {
    let placed = [AnchorQuality::Placed; 2];
    let (site, start, end) = (40_000, 62_000, 78_000);
    let taken = |node: Node, taker| Node { taken_by: Some(Taker::Node(taker)), ..node };
    let ends = [left(0, start), right(0, end)];
    let nodes = [
        with_fragments(insertion(site, None), 0..100),
        with_fragments(edge(left(0, site), right(0, end), Depth::Changed, placed), 0..50),
        with_fragments(join(right(0, site), left(0, start)), 50..100),
        taken(with_fragments(join(left(0, site), right(0, 140_000)), 0..50), 1),
        taken(with_fragments(join(right(0, site), left(0, 141_300)), 50..75), 2),
        node(NodeKind::Segment(ends, ends.map(|end| end.surroundings(1000)))),
    ];
    let reading = read(&nodes, Some(&[(start, end, 1)]));
    assert_eq!(Vec::from_iter(reading.fits.iter().map(|fit| fit.copies)), [1, 0, 0, 0, 0, 1]);
}

#[test]
fn of_the_two_breaks_of_a_junction_into_a_repeat_the_unique_one_is_reported() {
    let anchors = [AnchorQuality::Placed, AnchorQuality::Repeat];
    let breakend = |end| node(NodeKind::Open(vec![end], None));
    let nodes = [
        Node { taken_by: Some(Taker::Node(1)), ..breakend(left(0, 10_000)) },
        breakend(right(1, 50_000)),
        edge(left(0, 10_000), right(1, 50_000), Depth::Flat, anchors),
    ];
    let verdicts = [Verdict::Accepted, Verdict::Redundant, Verdict::Redundant];
    assert_named(&nodes.map(|node| with_fragments(node, 0..15)), &verdicts, &[]);
}

#[test]
fn the_ends_of_a_deleted_element_are_no_insertions() {
    let deletion =
        edge(left(0, 10_000), right(0, 16_000), Depth::Changed, [AnchorQuality::Placed; 2]);
    let nodes = [with_fragments(deletion, 0..20), with_fragments(insertion(16_000, None), 8..33)];
    assert_named(&nodes, &[Verdict::Accepted, Verdict::Redundant], &[]);
}

#[test]
fn a_loss_and_a_gain_that_cross_leave_only_what_depth_shows() {
    let anchors = [AnchorQuality::Placed, AnchorQuality::Confined];
    let nodes = [
        edge(left(0, 44_000), right(0, 61_000), Depth::Changed, anchors),
        join(right(0, 52_000), left(0, 62_500)),
    ];
    let reading = read(&nodes, Some(&[(44_000, 52_000, 1), (61_000, 62_500, 3)]));
    assert_eq!(reading.verdicts, [Verdict::Breakends; 2]);
    assert_eq!(reading.changes[0], (44_000, 52_000, false));
}

#[test]
fn two_fragments_make_a_deletion_if_a_segment_lies_between_their_ends() {
    let ends = [left(0, 100_000), right(0, 250_000)];
    let junction = edge(ends[0], ends[1], Depth::Unknown, [AnchorQuality::Placed; 2]);
    let segment = node(NodeKind::Segment(ends, ends.map(|end| end.surroundings(4000))));
    let nodes =
        [Node { log_odds: -6.0, ..junction }, Node { log_odds: 1.0, by_depth: 13.0, ..segment }];
    assert_eq!(read(&nodes, Some(&[(100_000, 250_000, 1)])).verdicts[0], Verdict::Accepted);
}

#[test]
fn a_weak_junction_closes_a_chain_whose_cuts_are_its_ends() {
    let mut nodes =
        [0, 1, 2].map(|contig| join(left(contig, 10_000), right((contig + 1) % 3, 10_010)));
    nodes[2].log_odds = -5.0;
    assert_breakends(&nodes, EventKind::Chain);
    assert_eq!(read(&nodes[1..], None).verdicts[1], Verdict::Weak);
}

#[test]
fn an_uneven_inversion_is_none_if_another_junction_leaves_from_its_cut() {
    let [one, other] = inversion(200);
    let nodes = [one, other, join(right(0, 30_000), left(1, 50_000))];
    assert_eq!(read(&nodes, None).verdicts, [Verdict::Breakends; 3]);
}

#[test]
fn an_inversion_explains_the_strays_that_the_insertion_at_its_cut_would() {
    let [one, other] = inversion(0);
    let stray = join(right(0, 9500), left(0, 30_000));
    let nodes = [(one, 0..20), (other, 20..40), (insertion(30_000, None), 0..50), (stray, 40..50)];
    assert_named(
        &nodes.map(|(node, fragments)| with_fragments(node, fragments)),
        &[Verdict::Inversion(1), Verdict::Redundant, Verdict::Redundant, Verdict::Redundant],
        &[(EventKind::Inversion, &[0, 1])],
    );
}
