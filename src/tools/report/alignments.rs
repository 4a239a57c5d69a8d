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
    let mut gapped = differences.filter(|own| !own.base.is_ascii_uppercase());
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
            let Some(place) = &mut read.place else { continue };
            place.mapq = if plain.unique[rank] { sam::UNIQUE } else { 0 };
            read.bases = plain_bases(plain, mismatches, rank, (around, &bases)).unwrap_or_default();
            read.gaps.extend(gap_of(
                mismatches.iter().filter(|own| usize::from(own.read) == rank),
                place.start,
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
    let fragments = fragments(window, 2 * sample.1.stats.reach(), run, cursor)?;
    let mut alleles = FxHashMap::<_, Vec<_>>::default();
    for &call in calls {
        for (allele, own) in ["ALT", "REF"].into_iter().zip(verdicts(&fragments, call, sample, run))
        {
            own.into_iter()
                .for_each(|own| alleles.entry(own.id).or_default().push((&*call.call.id, allele)));
        }
    }
    let mut lines = Vec::new();
    for (rank, fragment) in fragments.iter().enumerate() {
        let mut tags = format!("RG:Z:{}", sample.0 + 1);
        if let Some(own) = alleles.get(&fragment.id) {
            let (ids, alleles): (Vec<_>, Vec<_>) = own.iter().copied().unzip();
            tags += &format!("\tsv:Z:{}\tal:Z:{}", ids.join(","), alleles.join(","));
        }
        // Ordinary fragments with the same ends have the same id.
        let twins = fragments[..rank].iter().rev().take_while(|own| {
            own.reads[0].place.map(|own| own.start) == fragment.reads[0].place.map(|own| own.start)
        });
        let name = format!(
            "{}.{:016x}.{}",
            sample.0 + 1,
            fragment.id,
            twins.filter(|own| own.id == fragment.id).count()
        );
        let own = sam::records(fragment, (&name, &tags), run.reference.contigs()).into_iter();
        lines.extend(
            own.filter(|(place, _)| window.contains(place.contig, place.start))
                .map(|(place, line)| (place.start, line)),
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
    let groups = samples
        .iter()
        .map(|own| format!("@RG\tID:{}\tSM:{}\n", own.0 + 1, run.manifest.samples[own.0].name));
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
    let reach = samples.iter().map(|own| own.1.stats.reach()).max().unwrap_or(0);
    let ends = calls
        .iter()
        .flat_map(|call| ends_of(&call.call.allele.event).map(|end| (end.padded(2 * reach), call)));
    let mut ends: Vec<_> =
        ends.map(|(end, call)| (Interval { start: end.start.max(0), ..end }, call)).collect();
    ends.sort_by_key(|own| own.0);
    let (file, view) =
        (AtomicFile::create(path)?, bam::HeaderView::from_bytes(header(run, samples).as_bytes()));
    let (own, failed) = (std::path::absolute(file.temporary_path())?, || {
        format!("cannot write {}", path.display())
    });
    let mut writer =
        bam::Writer::from_path(&own, &bam::Header::from_template(&view), bam::Format::Bam)
            .with_context(failed)?;
    let (mut cursors, mut rest) =
        (Vec::from_iter(samples.iter().map(|own| own.1.evidence.cursor())), &ends[..]);
    for window in merge_intervals(ends.iter().map(|own| own.0).collect()) {
        let near;
        (near, rest) = rest.split_at(rest.partition_point(|own| own.0.overlaps(&window)));
        let mut near: Vec<_> = near.iter().map(|own| own.1).collect();
        near.sort_by_key(|own| (&own.call.id, std::ptr::from_ref(own.call)));
        near.dedup_by(|one, other| std::ptr::eq(one.call, other.call));
        let mut all = Vec::new();
        for (&sample, cursor) in samples.iter().zip(&mut cursors) {
            all.extend(lines(window, &near, sample, cursor, run)?);
        }
        all.sort_by_key(|own| own.0);
        for (_, line) in all {
            writer
                .write(&bam::Record::from_sam(&view, line.as_bytes()).with_context(failed)?)
                .with_context(failed)?;
        }
    }
    drop(writer);
    let is_long = run.reference.contigs().iter().any(|own| own.1 > LONGEST_FOR_BAI);
    let (kind, suffix) =
        if is_long { (bam::index::Type::Csi(14), ".csi") } else { (bam::index::Type::Bai, ".bai") };
    let index = AtomicFile::create(with_suffix(path, suffix))?;
    bam::index::build(own, Some(std::path::absolute(index.temporary_path())?), kind, 1)
        .with_context(failed)?;
    file.commit()?;
    index.commit()
}
