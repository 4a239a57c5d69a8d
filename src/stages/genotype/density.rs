//! The prior of a variant, learnt from how many the samples surely have.
//!
//! The priors suit a human genome. A distant strain or a tumour may have many times more variants
//! in a megabase, and a few fragments are then likelier one more of them.

use anyhow::Result;

use super::doubts::SOLID;
use super::locus::Draft;
use super::reasons;
use crate::model::prior::{self, PLACE};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Event, Fates, Junction};
use crate::workdir::statistics::SampleStats;

/// Nats that are added at most.
const MOST_GAIN: f64 = 3.0;
/// Imaginary variants at the usual density, so that a few in a small region change little.
const IMAGINED: f64 = 5.0;

/// An exact variant within one contig and outside tandem repeats, which few artefacts resemble.
fn is_plain(draft: &Draft) -> bool {
    let event = &draft.call.allele.event;
    let is_local = event.change().is_some() || matches!(event, Event::Inversion(_));
    is_local
        && event.leading_junction().is_some_and(Junction::is_precise)
        && draft.call.array.is_none()
        && draft.foreign().is_none()
        && draft.taken_by.is_none()
        && draft.profiles.is_none()
}

pub(super) fn learn(drafts: &mut [Draft], run: &Run, fates: &mut Fates) -> Result<()> {
    let samples = run.manifest.called().len();
    for sample in 0..samples {
        let depth = SampleStats::read(run, sample)?.depth;
        if depth.targeted || depth.patchy {
            return Ok(());
        }
    }
    let solid = drafts.iter().filter(|own| is_plain(own) && own.log_odds > SOLID);
    let carried = solid.flat_map(|own| &own.call.samples).filter(|own| own.is_carrier()).count();
    let bases: i64 = run.shards.iter().flatten().map(|own| own.len()).sum();
    let usual = bases as f64 / PLACE * prior::LOCAL.exp();
    let ratio = (carried as f64 / samples as f64 + IMAGINED) / (usual + IMAGINED);
    let gain = ratio.ln().clamp(0.0, MOST_GAIN);
    for draft in drafts.iter_mut().filter(|own| is_plain(own)) {
        draft.add_log_odds(gain);
        fates.extend(reasons::term(draft, "density", gain, "the samples have many variants"));
    }
    Ok(())
}
