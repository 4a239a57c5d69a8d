//! The records of `--sites`, as alleles.

use std::path::Path;

use anyhow::{Result, bail};

use super::duplicates::{self, Origin};
use super::readings;
use crate::formats::variants::{Record, Shape, Stream};
use crate::genome::Interval;
use crate::model::variant::{Allele, Support};
use crate::workdir::manifest::Run;
use crate::workdir::records::Given;

/// The INFO fields that say what a record's allele is, and how it is to be read.
const KEPT_FIELDS: &str = "SVTYPE END SVLEN MIN_SVLEN MATEID CHR2 POS2 END2 CHR2_POS INSLEN CT \
    STRANDS INV3 INV5 PRECISE IMPRECISE CIPOS CIEND HOMLEN HOMSEQ SVINSSEQ INSSEQ SEQ \
    LEFT_SVINSSEQ RIGHT_SVINSSEQ CONSENSUS SVCLAIM ALGORITHMS EVIDENCE";

/// Shows each record of a file to `visit`, with the reference's base where a BEDPE row has none.
fn visit(path: &Path, run: &Run, mut visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
    let (mut records, mut stranger, mut has_fitting) = (Stream::open(path)?, None, false);
    while let Some(mut record) = records.next()? {
        let contig = run.contig_id(&record.contig);
        has_fitting |= contig.is_some();
        stranger.get_or_insert_with(|| record.contig.clone());
        if let Some(contig) = contig.filter(|_| records.lacks_bases()) {
            let base = run.reference.fetch(Interval::new(contig, record.pos - 1, record.pos))?;
            record.reference = String::from_utf8(base)?;
            if let Some(rest) = record.alternative.strip_prefix('N') {
                record.alternative = format!("{}{rest}", record.reference);
            } else if let Some(rest) = record.alternative.strip_suffix('N') {
                record.alternative = format!("{rest}{}", record.reference);
            }
        }
        visit(record)?;
    }
    if let Some(name) = stranger.filter(|_| !has_fitting) {
        let (path, why) = (path.display(), run.reference.contigs().explain_missing(&name));
        bail!("{path}: {why}; no record fits, so use sites that were called on this reference");
    }
    Ok(())
}

/// Refuses a file that [`read`] would.
pub(super) fn check(path: &Path, run: &Run) -> Result<()> {
    visit(path, run, |_| Ok(()))
}

/// What the output keeps of a record. Its INFO is one string, since there may be millions.
fn kept(record: Record, refusal: Option<String>) -> Given {
    let field = |key: &str| {
        let value = record.info(key)?;
        Some(if value.is_empty() { key.to_owned() } else { format!("{key}={value}") })
    };
    let mut fields: Vec<_> = KEPT_FIELDS.split(' ').filter_map(field).collect();
    if !matches!(&*record.filter, "" | ".") {
        let names = record.filter.replace(';', ",").replace([' ', '='], "_");
        fields.push(format!("SITE_FILTER={names}"));
    }
    let info = if fields.is_empty() { Vec::new() } else { vec![fields.join(";")] };
    let Record { contig, pos, id, reference, alternative, .. } = record;
    Given { contig, pos, id, reference, alternative, info, refusal }
}

/// Adds the records of some files to `given`, which is empty, and returns their alleles.
pub(super) fn read<'a>(
    paths: impl Iterator<Item = &'a Path>,
    run: &Run,
    max_insert: i64,
    given: &mut Vec<Given>,
) -> Result<Vec<Allele>> {
    let (mut alleles, mut origins) = (Vec::new(), Vec::new());
    for (file, path) in (0..).zip(paths) {
        let (mut unusable, earlier) = (0, given.len());
        visit(path, run, |record| {
            let refusal =
                match readings::event(&record, readings::is_rough(&record), &run.reference) {
                    Ok(event) => {
                        let sites = vec![given.len() as u32];
                        let allele = |event| Allele {
                            sites: sites.clone(),
                            ..Allele::new(event, Support::default())
                        };
                        let events = readings::all(event, &record, &run.reference, max_insert)?;
                        let readings: Vec<_> = events.into_iter().map(allele).collect();
                        let is_wanted = super::is_wanted(run, &readings[0]);
                        alleles.extend(readings.into_iter().filter(|_| is_wanted));
                        (!is_wanted)
                            .then(|| "it lies outside the regions, or is excluded".to_owned())
                    }
                    Err(why) => {
                        unusable += 1;
                        Some(why)
                    }
                };
            let is_lower_mate = match &record.shape {
                Ok(Shape::Junction { ends: [here, there], .. }) => Some(here < there),
                _ => None,
            };
            origins.push(Origin { file, is_resolved: record.is_resolved(), is_lower_mate });
            given.push(kept(record, refusal));
            Ok(())
        })?;
        if unusable > 0 {
            log::warn!(
                "{}: {unusable} of {} sites cannot be genotyped; REASON in the VCF says why",
                path.display(),
                given.len() - earlier
            );
        }
    }
    duplicates::link(&mut alleles, &origins, given);
    alleles.extend(super::pinned::readings(&alleles, run)?);
    Ok(alleles)
}
