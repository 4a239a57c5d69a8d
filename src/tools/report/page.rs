//! The HTML file: its fixed parts, the run as JSON, and the packed pictures.

use anyhow::Result;
use serde::Serialize;

use super::accuracy::Accuracy;
use super::copies::Copies;
use super::dosage::Profile;
use super::gallery::Album;
use super::quality::SampleQuality;
use super::rows::Row;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Filter};
use crate::workdir::sample::SampleData;

const SKELETON: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/page.css");
const SCRIPT: &str = concat!(
    include_str!("assets/common.js"),
    include_str!("assets/chart.js"),
    include_str!("assets/overview.js"),
    include_str!("assets/picture.js"),
    include_str!("assets/calls.js"),
    include_str!("assets/copies.js"),
    include_str!("assets/dosage.js"),
    include_str!("assets/libraries.js"),
    include_str!("assets/accuracy.js"),
    include_str!("assets/main.js"),
);

#[derive(Serialize)]
struct Content<'a> {
    version: &'static str,
    work_dir: String,
    /// How many contigs and bases the reference has.
    reference: (usize, i64),
    /// The name and the meaning of each.
    filters: Vec<(&'static str, &'static str)>,
    samples: Vec<SampleQuality<'a>>,
    samples_per_picture: usize,
    calls: Vec<Row<'a>>,
    dosage: Vec<Profile<'a>>,
    copies: Copies<'a>,
    refused_sites: usize,
    accuracy: Option<Accuracy>,
}

pub(super) fn page(
    run: &Run,
    samples: &[SampleData],
    calls: &[Call],
    album: &Album,
    dosage: Vec<Profile>,
    refused_sites: usize,
    accuracy: Option<Accuracy>,
) -> Result<String> {
    let contigs = run.reference.contigs();
    let work_dir = run.work.path().canonicalize()?;
    let content = Content {
        version: env!("CARGO_PKG_VERSION"),
        work_dir: work_dir.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        reference: (contigs.iter().len(), contigs.iter().map(|contig| contig.1).sum()),
        filters: Filter::ALL.map(Filter::facts).into(),
        samples: (run.manifest.samples.iter().zip(samples))
            .map(|(sample, data)| SampleQuality::new(run, sample, data))
            .collect(),
        samples_per_picture: album.samples_per_call,
        calls: (calls.iter().zip(&album.places))
            .map(|(call, &picture)| Row::new(call, contigs, picture))
            .collect(),
        dosage,
        copies: Copies::of(run, calls)?,
        refused_sites,
        accuracy,
    };
    // With no `<` in it, no name can end the element that holds the JSON.
    let json = serde_json::to_string(&content)?.replace('<', "\\u003c");
    let mut page = SKELETON.replace("<style></style>", &format!("<style>\n{STYLE}</style>"));
    page += &format!("<script type=\"application/json\" id=\"content\">{json}</script>\n");
    page += &format!("<script>\n\"use strict\";\n{SCRIPT}</script>\n");
    // The pictures come last, so that the page works before the browser has read them all.
    for (rank, batch) in album.batches.iter().enumerate() {
        page += &format!("<script type=\"text/plain\" id=\"batch-{rank}\">");
        page.extend(base64(batch));
        page += "</script>\n";
    }
    Ok(page + "</body>\n</html>\n")
}

fn base64(bytes: &[u8]) -> impl Iterator<Item = char> {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    bytes.chunks(3).flat_map(|chunk| {
        let byte = |rank: usize| usize::from(chunk.get(rank).copied().unwrap_or(0));
        let bits = byte(0) << 16 | byte(1) << 8 | byte(2);
        let digit = move |rank: usize| char::from(DIGITS[bits >> (18 - 6 * rank) & 63]);
        (0..4).map(move |rank| if rank <= chunk.len() { digit(rank) } else { '=' })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn base64_pads_its_last_group() {
        for (bytes, text) in [("", ""), ("f", "Zg=="), ("fo", "Zm8="), ("foobar", "Zm9vYmFy")] {
            assert_eq!(base64(bytes.as_bytes()).collect::<String>(), text);
        }
    }
}
