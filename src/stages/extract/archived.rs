//! Evidence whose alignments are gone, and which therefore serves whatever release made it.

use crate::workdir::manifest::{Run, Sample};
use crate::workdir::store::Origin;

/// The release that stored ALT hits like any others, and nothing of a mate in an excluded region.
const FIRST_RELEASE: &str = "svpipe 0.1.0";

/// Says that evidence of this origin is kept, and what extracting again would gain.
pub(super) fn report(run: &Run, sample: &Sample, origin: &Origin) {
    let (name, maker) = (&sample.name, &origin.maker);
    log::info!("sample {name}: its alignments are gone, so the evidence from {maker} is kept");
    let gains = [
        (run.has_alt_contigs() && !run.has_same_roles(origin), "under ALT contigs"),
        (
            maker == FIRST_RELEASE && !run.manifest.excluded.is_empty(),
            "that lead into excluded regions",
        ),
    ];
    for (_, place) in gains.iter().filter(|gain| gain.0) {
        log::info!(
            "sample {name}: extracting again would give better calls of variants {place}; \
             to do so, bring the alignments back and rerun"
        );
    }
}
