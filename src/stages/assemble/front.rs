//! The reads over the growing end of a contig, and the base that they choose next.

use wide::u8x16;

use crate::genome::align::{count_mismatches, weak};
use crate::genome::dna::{BASES, code, is_weak, upper};

/// Confident mismatches that a read may have with the contig.
const MOST_MISMATCHES: u32 = 2;
/// What a confident and a weak mismatch cost, in bases of overlap.
const MISMATCH_COST: i32 = 30;
const WEAK_COST: i32 = 5;
/// In a repeat a read fits at many offsets, of which it may hold so many at once.
const MOST_PLACEMENTS: usize = 2;
const NOWHERE: i32 = i32::MIN;
const LANES: usize = 16;

/// A read laid on a contig.
#[derive(Clone, Copy)]
pub(super) struct Laid {
    pub read: usize,
    /// May be negative, and the read may reach past the contig's end.
    pub start: i64,
    pub end: i64,
    pub mismatches: u32,
    /// Its overlap, less what its mismatches cost.
    pub score: i32,
}

/// A read that may still vote.
#[derive(Clone, Copy)]
struct Live<'a> {
    read: u32,
    bases: &'a [u8],
    start: i32,
    mismatches: u32,
    /// The length of the contig at which its score is 0.
    origin: i32,
}

impl Live<'_> {
    fn end(&self) -> i32 {
        self.start + self.bases.len() as i32
    }

    fn base(&self, at: i32) -> u8 {
        self.bases[(at - self.start) as usize]
    }

    /// Its bases from a place of the contig on.
    fn from(&self, at: i32) -> &[u8] {
        self.bases.get((at - self.start) as usize..).unwrap_or_default()
    }

    fn laid(&self, length: i32) -> Laid {
        let (start, end) = (self.start.into(), self.end().into());
        let score = length.min(self.end()) - self.origin;
        Laid { read: self.read as usize, start, end, mismatches: self.mismatches, score }
    }
}

#[derive(Clone, Copy)]
struct Placements {
    /// Where it starts, as long as it is live there.
    starts: [i32; MOST_PLACEMENTS],
    last_tried: i32,
    /// A read that has been laid whole and cleanly is not laid again, which ends growth in a repeat.
    is_spent: bool,
}

impl Placements {
    fn replace(&mut self, old: i32, new: i32) {
        self.starts
            .iter_mut()
            .filter(|start| **start == old)
            .take(1)
            .for_each(|start| *start = new);
    }
}

/// What the reads have at each place ahead, so that most bases need no vote.
struct Columns {
    /// The bits that all their bases have, and those that any has. Reads that have gone still count.
    all: Vec<u8>,
    any: Vec<u8>,
    /// The live reads that are confident there, and overlap enough.
    sure: Vec<u8>,
}

/// Visits a read's bases from a place of the contig on, each vector with its place and a mask of the lanes that count.
#[inline(always)]
fn for_each_vector(live: &Live, from: i32, mut visit: impl FnMut(usize, u8x16, u8x16)) {
    let (whole, rest) = live.from(from).as_chunks::<LANES>();
    for (rank, &bases) in whole.iter().enumerate() {
        visit(from as usize + rank * LANES, u8x16::new(bases), u8x16::splat(u8::MAX));
    }
    // The last vector ends with the read, and so starts among bases that do not count.
    let start = usize::try_from(live.end() - LANES as i32).ok().filter(|_| !rest.is_empty());
    if let Some((at, &bases)) = start.zip(live.bases.last_chunk()) {
        let to_end = u8x16::new(std::array::from_fn(|lane| (LANES - lane) as u8));
        visit(
            at,
            u8x16::new(bases),
            to_end.saturating_sub(u8x16::splat(rest.len() as u8)).simd_eq(u8x16::ZERO),
        );
    }
}

#[inline(always)]
fn update(column: &mut [u8], change: impl FnOnce(u8x16) -> u8x16) {
    if let Some(counts) = column.first_chunk_mut() {
        *counts = change(u8x16::new(*counts)).to_array();
    }
}

impl Columns {
    #[inline]
    fn add(&mut self, live: &Live, from: i32) {
        for_each_vector(live, from, |at, bases, is_new| {
            update(&mut self.all[at..], |all| all & (bases | !is_new));
            update(&mut self.any[at..], |any| any | (bases & is_new));
        });
    }

    /// `step` is 1, or its opposite.
    #[inline]
    fn count(&mut self, live: &Live, from: i32, step: u8) {
        for_each_vector(live, from, |at, bases, is_new| {
            let is_sure = weak(bases).simd_eq(u8x16::ZERO) & is_new;
            update(&mut self.sure[at..], |sure| sure + (is_sure & u8x16::splat(step)));
        });
    }

    fn unanimous(&self, at: usize) -> Option<u8> {
        let base = upper(self.all[at]);
        (self.sure[at] > 0 && base == upper(self.any[at]) && base != b'N').then_some(base)
    }
}

pub(super) struct Front<'a> {
    reads: &'a [Vec<u8>],
    /// The bases that the contig had at first.
    given: usize,
    least_overlap: i32,
    /// The offsets at which each read has been laid.
    placements: Vec<Placements>,
    live: Vec<Live<'a>>,
    /// No live read ends before this.
    next_end: i32,
    done: Vec<Laid>,
    columns: Columns,
}

impl<'a> Front<'a> {
    /// For a contig that grows from `given` bases to at most `longest`.
    pub fn new(reads: &'a [Vec<u8>], given: usize, longest: usize, least_overlap: i32) -> Self {
        let longest = longest + reads.iter().map(Vec::len).max().unwrap_or(0) + LANES;
        let unplaced =
            Placements { starts: [NOWHERE; MOST_PLACEMENTS], last_tried: NOWHERE, is_spent: false };
        Self {
            reads,
            given,
            least_overlap,
            placements: vec![unplaced; reads.len()],
            live: Vec::with_capacity(reads.len()),
            next_end: i32::MAX,
            done: Vec::with_capacity(reads.len()),
            columns: Columns {
                all: vec![u8::MAX; longest],
                any: vec![0; longest],
                sure: vec![0; longest],
            },
        }
    }

    /// Lays a read at `start`, if it fits the contig there. A k-mer that ends at `seen` has led to it.
    #[inline]
    pub fn recruit(&mut self, read: usize, start: i64, contig: &[u8], seen: usize) {
        let placements = &self.placements[read];
        if placements.last_tried != start as i32
            && !placements.is_spent
            && !placements.starts.contains(&(start as i32))
        {
            self.lay(read, start as i32, contig, seen);
        }
    }

    fn lay(&mut self, read: usize, start: i32, contig: &[u8], seen: usize) {
        if seen > self.given && self.placements[read].starts != [NOWHERE; MOST_PLACEMENTS] {
            self.retire(seen as i32 - 1);
        }
        let (placements, bases) = (&mut self.placements[read], &self.reads[read][..]);
        if placements.is_spent || !placements.starts.contains(&NOWHERE) || bases.len() < LANES {
            return;
        }
        placements.last_tried = start;
        let (ours, theirs) = (&bases[(-start).max(0) as usize..], &contig[start.max(0) as usize..]);
        let (mismatches, weak) = count_mismatches(ours, theirs, MOST_MISMATCHES);
        let origin = start.max(0) + MISMATCH_COST * mismatches as i32 + WEAK_COST * weak as i32;
        let (live, length) =
            (Live { read: read as u32, bases, start, mismatches, origin }, contig.len() as i32);
        if mismatches <= MOST_MISMATCHES && live.laid(length).score > 0 {
            placements.replace(NOWHERE, start);
            self.next_end = self.next_end.min(live.end());
            self.columns.add(&live, length);
            self.columns.count(&live, length.max(origin + self.least_overlap), 1);
            self.live.push(live);
        }
    }

    /// Takes out the reads that end by a place.
    fn retire(&mut self, at: i32) {
        if at < self.next_end {
            return;
        }
        self.next_end = i32::MAX;
        self.live.retain(|live| {
            if live.end() > at {
                self.next_end = self.next_end.min(live.end());
                return true;
            }
            let placements = &mut self.placements[live.read as usize];
            placements.replace(live.start, NOWHERE);
            placements.is_spent |= live.mismatches == 0;
            self.done.push(live.laid(at));
            false
        });
    }

    /// The base at `at`, which is the contig's length. Reads that differ from it pay for that.
    #[inline]
    pub fn next_base(&mut self, at: usize) -> Option<u8> {
        self.columns.unanimous(at).or_else(|| {
            self.retire(at as i32);
            self.vote(at as i32).inspect(|&base| self.charge(at as i32, base))
        })
    }

    /// The base that the best-overlapping reads vote for. The runner-up among a base's voters counts
    /// a little, so that two reads outvote one read's error.
    fn vote(&self, at: i32) -> Option<u8> {
        let (mut best, mut confident) = ([[0; 2]; 4], [false; 4]);
        for live in &self.live {
            let (base, score) = (live.base(at), at - live.origin);
            if upper(base) != b'N' && score >= self.least_overlap {
                let weight = if is_weak(base) { score / 3 } else { score };
                let top = &mut best[usize::from(code(base))];
                *top = [top[0].max(weight), top[1].max(top[0].min(weight))];
                confident[usize::from(code(base))] |= !is_weak(base);
            }
        }
        let winner = (0..4)
            .max_by_key(|&base| 3 * best[base][0] + best[base][1])
            .filter(|&base| best[base][0] > 0)?;
        Some(if confident[winner] { BASES[winner] } else { BASES[winner].to_ascii_lowercase() })
    }

    fn charge(&mut self, at: i32, base: u8) {
        let mut from = 0;
        while let Some(skipped) =
            self.live[from..].iter().position(|live| upper(live.base(at) ^ base) != 0)
        {
            from += skipped;
            let live = &mut self.live[from];
            let sure_from = |live: &Live| (at + 1).max(live.origin + self.least_overlap);
            let (was_sure_from, is_weak) = (sure_from(live), is_weak(live.base(at) | base));
            live.origin += 1 + if is_weak { WEAK_COST } else { MISMATCH_COST };
            live.mismatches += u32::from(!is_weak);
            if live.mismatches > MOST_MISMATCHES || live.origin > at {
                self.columns.count(live, was_sure_from, u8::MAX);
                self.placements[live.read as usize].replace(live.start, NOWHERE);
                self.live.swap_remove(from);
                continue;
            }
            if sure_from(live) != was_sure_from {
                self.columns.count(live, was_sure_from, u8::MAX);
                self.columns.count(live, sure_from(live), 1);
            }
            from += 1;
        }
    }

    /// Each read at most once, at its best place on a contig of so many bases.
    pub fn finish(mut self, length: usize) -> Vec<Laid> {
        self.done.extend(self.live.iter().map(|live| live.laid(length as i32)));
        self.done.sort_unstable_by_key(|laid| (laid.read, -laid.score, laid.start));
        self.done.dedup_by_key(|laid| laid.read);
        self.done
    }
}
