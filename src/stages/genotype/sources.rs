//! Whether the stretch that an insertion's two junctions lead to gives its length.

use anyhow::Result;

use crate::genome::Reference;
use crate::genome::align::repeats_an_end;
use crate::workdir::records::{Call, Event, Fate, Junction, Length, SMALLEST, Source, Subject};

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
        let assembled: usize = ends.iter().map(|open| open.sequence.len()).sum();
        // Ends that overlapped would have been joined.
        let doubt = if is_unspanned && assembled as i64 > bases + SMALLEST {
            Some("more of it was assembled than the stretch holds that its junctions lead to")
        } else if is_unspanned && repeats_an_end(&reference.fetch(source.interval)?) {
            Some("its junctions lead to a stretch that has several copies of one of its ends")
        } else {
            None
        };
        if let Some(doubt) = doubt {
            let reason = format!("{doubt}, so its length stays unknown");
            return Ok(Some(Subject::of_call(call).changed("doubtful-source", reason)));
        }
        let is_exact = junctions.iter().all(|junction| junction.is_precise());
        *length = if is_exact { Length::Known(bases) } else { Length::Guess(bases) };
        call.change_range = None;
    }
    call.allele.source = Some(source);
    Ok(None)
}
