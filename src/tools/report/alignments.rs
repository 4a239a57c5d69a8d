//! The fragments around the calls, rebuilt from the evidence as a sorted and indexed BAM.

mod sam;

use std::path::Path;

use anyhow::{Context, Result};
use rust_htslib::bam;
use rustc_hash::FxHashMap;

use super::picture::{ends_of, in_full, verdicts};
use super::support::Supported;
use crate::genome::{Interval, merge_intervals, with_suffix};
use crate::model::reads::{Fragment, Gap, Mismatch, plain_bases};
use crate::workdir::evidence::Cursor;
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;
use crate::workdir::store::AtomicFile;

/// Bases. A BAI index cannot address a longer contig.
const LONGEST_FOR_BAI: i64 = 1 << 29;

/// The gap of an ordinary read that starts at a position, from how it differs from the reference.
fn gap_of<'a>(differences: impl Iterator<Item = &'a Mismatch>, start: i64) -> Option<Gap> {
    let mut gapped = differences.filter(|mismatch| !mismatch.base.is_ascii_uppercase());
    let first = gapped.next()?;
    let length = (1 + gapped.count() as i32) * if first.base == Mismatch::DELETED { -1 } else { 1 };
    Some(Gap { position: start + i64::from(first.offset), offset: first.offset, length })
}

/// Every fragment of a window, the ordinary ones with their bases too.
fn fragments(
    window: Interval,
    margin: i64,
    run: &Run,
    cursor: &mut Cursor,
) -> Result<Vec<Fragment>> {
    let around = window.padded(margin);
    let (bases, mut fragments) = (run.reference.fetch(around)?, cursor.full(window)?);
    cursor.plain(window, |plain, mismatches| {
        let mut fragment = in_full(window.contig, plain);
        for (rank, read) in fragment.reads.iter_mut().enumerate() {
            let Some(alignment) = &mut read.alignment else { continue };
            alignment.mapq = if plain.unique[rank] { sam::UNIQUE } else { 0 };
            read.bases = plain_bases(plain, mismatches, rank, (around, &bases)).unwrap_or_default();
            read.gaps.extend(gap_of(
                mismatches.iter().filter(|mismatch| usize::from(mismatch.read) == rank),
                alignment.start,
            ));
        }
        fragments.push(fragment);
    })?;
    Ok(fragments)
}

/// The SAM lines of one sample that start in a window, each with its position.
fn lines(
    window: Interval,
    calls: &[&Supported],
    sample: (usize, &SampleData),
    cursor: &mut Cursor,
    run: &Run,
) -> Result<Vec<(i64, String)>> {
    let fragments = fragments(window, 2 * sample.1.stats.max_insert(), run, cursor)?;
    let mut alleles = FxHashMap::<_, Vec<_>>::default();
    for &call in calls {
        for (allele, fragments) in
            ["ALT", "REF"].into_iter().zip(verdicts(&fragments, call, sample, run))
        {
            fragments.into_iter().for_each(|fragment| {
                alleles.entry(fragment.id).or_default().push((&*call.call.id, allele))
            });
        }
    }
    let mut lines = Vec::new();
    for (rank, fragment) in fragments.iter().enumerate() {
        let mut tags = format!("RG:Z:{}", sample.0 + 1);
        if let Some(allele) = alleles.get(&fragment.id) {
            let (ids, alleles): (Vec<_>, Vec<_>) = allele.iter().copied().unzip();
            tags += &format!("\tsv:Z:{}\tal:Z:{}", ids.join(","), alleles.join(","));
        }
        // Ordinary fragments with the same ends have the same id.
        let twins = fragments[..rank].iter().rev().take_while(|other| {
            other.reads[0].alignment.map(|alignment| alignment.start)
                == fragment.reads[0].alignment.map(|alignment| alignment.start)
        });
        let name = format!(
            "{}.{:016x}.{}",
            sample.0 + 1,
            fragment.id,
            twins.filter(|other| other.id == fragment.id).count()
        );
        let records = sam::records(fragment, (&name, &tags), run.reference.contigs()).into_iter();
        lines.extend(
            records
                .filter(|(alignment, _)| window.contains(alignment.contig, alignment.start))
                .map(|(alignment, line)| (alignment.start, line)),
        );
    }
    Ok(lines)
}

fn header(run: &Run, samples: &[(usize, &SampleData)]) -> String {
    let contigs = run
        .reference
        .contigs()
        .iter()
        .map(|(name, length)| format!("@SQ\tSN:{name}\tLN:{length}\n"));
    let groups = samples.iter().map(|sample| {
        format!("@RG\tID:{}\tSM:{}\n", sample.0 + 1, run.manifest.samples[sample.0].name)
    });
    let program = concat!("@PG\tID:sv-report\tPN:sv-report\tVN:", env!("CARGO_PKG_VERSION"), "\n");
    "@HD\tVN:1.6\tSO:coordinate\n".to_owned() + &contigs.chain(groups).collect::<String>() + program
}

/// `samples` each have their rank in the run.
pub(super) fn write(
    path: &Path,
    run: &Run,
    samples: &[(usize, &SampleData)],
    calls: &[Supported],
) -> Result<()> {
    let max_insert = samples.iter().map(|sample| sample.1.stats.max_insert()).max().unwrap_or(0);
    let ends = calls.iter().flat_map(|call| {
        ends_of(&call.call.allele.event).map(|end| (end.padded(2 * max_insert), call))
    });
    let mut ends: Vec<_> =
        ends.map(|(end, call)| (Interval { start: end.start.max(0), ..end }, call)).collect();
    ends.sort_by_key(|end| end.0);
    let (file, view) =
        (AtomicFile::create(path)?, bam::HeaderView::from_bytes(header(run, samples).as_bytes()));
    let (bam_path, failed) = (std::path::absolute(file.temporary_path())?, || {
        format!("cannot write {}", path.display())
    });
    let mut writer =
        bam::Writer::from_path(&bam_path, &bam::Header::from_template(&view), bam::Format::Bam)
            .with_context(failed)?;
    let (mut cursors, mut rest) =
        (Vec::from_iter(samples.iter().map(|sample| sample.1.evidence.cursor())), &ends[..]);
    for window in merge_intervals(ends.iter().map(|end| end.0).collect()) {
        let near;
        (near, rest) = rest.split_at(rest.partition_point(|(extent, _)| extent.overlaps(&window)));
        let mut near: Vec<_> = near.iter().map(|&(_, supported)| supported).collect();
        near.sort_by_key(|supported| (&supported.call.id, std::ptr::from_ref(supported.call)));
        near.dedup_by(|one, other| std::ptr::eq(one.call, other.call));
        let mut all = Vec::new();
        for (&sample, cursor) in samples.iter().zip(&mut cursors) {
            all.extend(lines(window, &near, sample, cursor, run)?);
        }
        all.sort_by_key(|&(position, _)| position);
        for (_, line) in all {
            writer
                .write(&bam::Record::from_sam(&view, line.as_bytes()).with_context(failed)?)
                .with_context(failed)?;
        }
    }
    drop(writer);
    let is_long = run.reference.contigs().iter().any(|(_, length)| length > LONGEST_FOR_BAI);
    let (kind, suffix) =
        if is_long { (bam::index::Type::Csi(14), ".csi") } else { (bam::index::Type::Bai, ".bai") };
    let index = AtomicFile::create(with_suffix(path, suffix))?;
    bam::index::build(bam_path, Some(std::path::absolute(index.temporary_path())?), kind, 1)
        .with_context(failed)?;
    file.commit()?;
    index.commit()
}
