//! A sample's depth, insert sizes and artefact rates, as a table of MultiQC's custom content.

use anyhow::Result;
use serde_json::{Map, json};

use crate::model::library::SampleStats;
use crate::workdir::manifest::Run;
use crate::workdir::store::write_if_changed;

/// The key, the title, the unit and the meaning of each column. The last are the library's rates.
const COLUMNS: [[&str; 4]; 10] = [
    ["depth", "Depth", "x", "Reads over a typical covered base, without duplicates"],
    ["insert_size", "Insert size", " bp", "Mean insert size"],
    ["insert_sd", "Insert size SD", " bp", "Standard deviation of the insert size"],
    ["mismatches", "Mismatches", "%", "Good bases that differ from the reference"],
    ["unmapped_mate", "Mate unmapped", "%", "Pairs with one unmapped read"],
    ["clipped", "Soft-clipped", "%", "Pairs with a soft clip, away from any variant"],
    ["chimeric", "Chimeric", "%", "Pairs whose reads lie far apart, away from any variant"],
    ["long_insert", "Long insert", "%", "Pairs that are a little too long, away from any variant"],
    ["everted", "Everted", "%", "Close pairs that face away from each other"],
    ["fold_back", "Fold-back", "%", "Close pairs on one strand"],
];

/// One row for each library. It follows the statistics, even if the user has edited those.
pub(super) fn write(run: &Run, sample: usize) -> Result<()> {
    // The next stage says what is wrong with an edit.
    let Ok(stats) = SampleStats::read(run, sample) else { return Ok(()) };
    let (name, mut rows) = (&run.manifest.samples[sample].name, Map::new());
    for library in &stats.libraries {
        let shares = [library.mismatch_rate]
            .into_iter()
            .chain(library.rates.to_array())
            .map(|share| 100.0 * share);
        let values = [stats.coverage(library), library.lengths.mean(), library.lengths.sd()]
            .into_iter()
            .chain(shares);
        let row = COLUMNS.iter().zip(values).map(|(column, value)| {
            (column[0].to_owned(), json!((value * 1000.0).round() / 1000.0))
        });
        let label = if stats.libraries.len() == 1 {
            name.clone()
        } else {
            format!("{name} {}", library.name)
        };
        rows.insert(label, Map::from_iter(row).into());
    }
    let header = |(rank, [key, title, unit, meaning]): (usize, [&str; 4])| {
        let format = if unit == "%" { "{:,.2f}" } else { "{:,.0f}" };
        (
            key.to_owned(),
            json!({ "title": title, "suffix": unit, "description": meaning, "format": format, "placement": rank }),
        )
    };
    let content = json!({
        "id": "svpipe",
        "section_name": "svpipe",
        "description": "The libraries, as the structural-variant caller svpipe measured them.",
        "plot_type": "table",
        "pconfig": { "id": "svpipe_libraries", "title": "svpipe: libraries" },
        "headers": Map::from_iter(COLUMNS.into_iter().enumerate().map(header)),
        "data": rows,
    });
    write_if_changed(&run.work.multiqc(name), format!("{content:#}\n").as_bytes())
}
