//! `--target-table`: what the depth of each captured target shows, and what it could have shown.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, ensure};

use super::ploidy::Ploidy;
use crate::formats::text::{or_dot, quote_cell};
use crate::model::dosage::{TargetDepth, Window};
use crate::model::library::SampleStats;
use crate::workdir::manifest::Run;
use crate::workdir::store::AtomicFile;
use crate::workdir::targets::given_targets;

pub(super) fn write(path: &Path, run: &Run, ploidy: &Ploidy) -> Result<()> {
    let (given, mut file, mut is_captured) =
        (given_targets(run)?.unwrap_or_default(), AtomicFile::create(path)?, false);
    let mut out = BufWriter::new(&mut file);
    writeln!(
        out,
        "sample\tchrom\tstart\tend\tname\tdepth\texpected_depth\tcopies\tcopies_sd\tloss_detectable\tgain_detectable"
    )?;
    for (rank, sample) in run.manifest.called().iter().enumerate() {
        let stats = SampleStats::read(run, rank)?;
        let Some(targets) = TargetDepth::read(run, rank)?.filter(|_| stats.depth.targeted) else {
            continue;
        };
        is_captured = true;
        let read: f64 = stats
            .libraries
            .iter()
            .map(|library| library.share * 2.0 * library.read_length as f64)
            .sum();
        let insert = stats.max_insert() as f64 / 2.0;
        for target @ TargetDepth { interval, fragments, .. } in &targets {
            let (window, usual) = (
                Window::of_target(target),
                f64::from(ploidy.at(rank, interval.contig, interval.start)),
            );
            // Fragments spread over about half an insert beside their target.
            let depth = |fragments: f64| {
                format!("{:.1}", fragments * read / (interval.len() as f64 + insert))
            };
            let name = given
                .binary_search_by_key(interval, |target| target.0)
                .ok()
                .map(|found| quote_cell(&given[found].1));
            let figures = [
                window.map(|window| window.ratio()),
                window.map(|window| window.variance(1.0).sqrt()),
            ];
            let [copies, deviation] =
                figures.map(|ratio| or_dot(ratio.map(|ratio| format!("{:.2}", ratio * usual))));
            let [loss, gain] = [-1.0, 1.0].map(|step| {
                if window.is_some_and(|window| usual > 0.0 && window.would_show(1.0 + step / usual))
                {
                    "yes"
                } else {
                    "no"
                }
            });
            let [sample, contig] =
                [&sample.name, run.reference.contigs().name(interval.contig)].map(quote_cell);
            let (start, end, name, expected) = (
                interval.start + 1,
                interval.end,
                or_dot(name),
                or_dot(window.map(|window| depth(window.expected))),
            );
            writeln!(
                out,
                "{sample}\t{contig}\t{start}\t{end}\t{name}\t{}\t{expected}\t{copies}\t{deviation}\t{loss}\t{gain}",
                depth((*fragments).into())
            )?;
        }
    }
    ensure!(
        is_captured,
        "--target-table needs a panel or an exome, and no sample of this run is one; the calls are written"
    );
    out.flush()?;
    drop(out);
    file.commit()
}
