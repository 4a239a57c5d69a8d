//! Whether the stretch that an insertion's two junctions lead to gives its length.

use anyhow::Result;

use crate::genome::Reference;
use crate::genome::align::{KmerIndex, kmers, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::model::variant::{Event, Junction, Length, SMALLEST, SingleBreakend, Source};
use crate::workdir::records::{Call, Fate, Subject};

/// Bases of the k-mers that are compared. A copy that differs in a tenth of its bases keeps the given share.
const KMER: usize = 12;
const SHARED_BY_A_COPY: f64 = 0.3;
/// The bases of an end. Most of them lie beyond a poly-A tail.
const END: usize = 250;
/// In a tandem repeat, even a diverged one, k-mers of the first length recur within so many bases.
const TANDEM: (usize, usize) = (9, 500);
/// With this share of tandem repeats, as an SVA has, the relatives of an element differ in length.
const VARIABLE_SHARE: f64 = 0.2;

/// Whether two assembled ends are too long for an insertion of so many bases, as they don't overlap.
fn exceed([left, right]: &[SingleBreakend; 2], bases: i64) -> bool {
    let (head, tail) = (&left.sequence, reverse_complement(&right.sequence));
    let overlap = (head.len() + tail.len()) as i64 - bases;
    let shared = shared_kmers(head, &KmerIndex::of(&tail, KMER), KMER) * head.len() as f64;
    overlap > SMALLEST && shared < SHARED_BY_A_COPY * overlap as f64
}

/// Why the length of a stretch may not be that of an insertion which starts and ends like it.
fn ambiguity_of(bases: &[u8]) -> Option<&'static str> {
    let recurs =
        |end, rest| shared_kmers(end, &KmerIndex::of(rest, KMER), KMER) >= SHARED_BY_A_COPY;
    let last = bases.len().checked_sub(END).filter(|&last| last >= END)?;
    if recurs(&bases[..END], &bases[END..]) || recurs(&bases[last..], &bases[..last]) {
        return Some("its junctions lead to a stretch that has several copies of one of its ends");
    }
    let (mut earlier, mut tandem) = (KmerIndex::with_capacity(bases.len()), 0);
    for (at, kmer) in kmers(bases, TANDEM.0) {
        let latest = earlier.get(kmer).next();
        tandem += u32::from(latest.is_some_and(|latest| at - latest as usize <= TANDEM.1));
        earlier.insert(kmer, at as u32);
    }
    (f64::from(tandem) >= VARIABLE_SHARE * bases.len() as f64)
        .then_some("much of the stretch that its junctions lead to is a tandem repeat")
}

/// Gives an insertion of unknown sequence the length of its source, and of the bases beside that.
/// If the source cannot be what was inserted, it only returns the reason.
pub(super) fn fill_in(
    call: &mut Call,
    source: Source,
    junctions: [&Junction; 2],
    reference: &Reference,
) -> Result<Option<Fate>> {
    let is_unspanned = call.change_range.is_none_or(|range| range.1.is_none());
    if let Event::OpenInsertion { ends, length } = &mut call.allele.event {
        let beside: usize = junctions.iter().map(|junction| junction.inserted.len()).sum();
        let bases = source.interval.len() + beside as i64;
        let ambiguity = if is_unspanned && exceed(ends, bases) {
            Some("more of it was assembled than the stretch holds that its junctions lead to")
        } else if is_unspanned {
            ambiguity_of(&reference.fetch(source.interval)?)
        } else {
            None
        };
        if let Some(ambiguity) = ambiguity {
            let reason = format!("{ambiguity}, so its length stays unknown");
            return Ok(Some(Subject::of_call(call).changed("doubtful-source", reason)));
        }
        let is_exact = junctions.iter().all(|junction| junction.is_precise());
        *length = if is_exact { Length::Known(bases) } else { Length::Guess(bases) };
        call.change_range = None;
    }
    call.allele.source = Some(source);
    Ok(None)
}
