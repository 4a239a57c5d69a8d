//! An evidence file as TSV. The first field of a row is its kind, and each kind has a header row.

use std::io::Write;
use std::path::Path;

use anyhow::Result;

use super::index::{Span, split_linear};
use super::{Backdrop, Evidence, Filed};
use crate::genome::{Dictionary, Interval};
use crate::model::reads::{Alignment, DEPTH_BIN, DepthBin};
use crate::workdir::manifest::Run;

const HEADER: &str = "\
#plain\tcontig\tstart\tend\tlibrary\tleft_length\tright_length\tleft_unique\tright_unique\tmismatches
#read\tcontig\tstart\tend\tstrand\tmapq\tedits\tclip_left\tclip_right\tfragment\tlibrary\trank\tgaps\tsplits\talternatives\tbases
#other\tcontig\tstart\tend\tstrand\tmapq\tedits\tclip_left\tclip_right\tname\trank\trecord\tmate_contig\tmate_start
#depth\tcontig\tstart\tend\tunique\tambiguous\tgc
#capped\tcontig\tstart\tend\tshare_kept
";

/// Writes all that one evidence file of a run holds, in bounded memory.
pub(crate) fn write_table(run: &Run, path: &Path, output: &mut dyn Write) -> Result<()> {
    let evidence = Evidence::open_file(run, path)?;
    output.write_all(HEADER.as_bytes())?;
    let mut table = Table { evidence: &evidence, contigs: run.reference.contigs(), output };
    table.plain()?;
    table.full()?;
    table.strays()?;
    table.depth()?;
    for capped in evidence.capped() {
        let Interval { contig, start, end } = capped.interval;
        let name = table.contigs.name(contig);
        writeln!(table.output, "capped\t{name}\t{start}\t{end}\t{}", capped.share)?;
    }
    Ok(())
}

struct Table<'a> {
    evidence: &'a Evidence,
    contigs: &'a Dictionary,
    output: &'a mut dyn Write,
}

impl Table<'_> {
    fn plain(&mut self) -> Result<()> {
        for &(span, id) in self.evidence.plain.all() {
            let name = self.contigs.name(split_linear(span.start).0);
            let block = self.evidence.read_plain(span, id)?;
            for (rank, fragment) in block.fragments.iter().enumerate() {
                let [left, right] = fragment.read_lengths;
                let starts = [fragment.start, fragment.end - i64::from(right)];
                let mismatches = list(block.mismatches(rank), |mismatch| {
                    let position = starts[usize::from(mismatch.read)] + i64::from(mismatch.offset);
                    format!("{}:{position}:{}", mismatch.read + 1, char::from(mismatch.base))
                });
                let [left_unique, right_unique] = fragment.unique.map(u8::from);
                let (start, end, library) = (fragment.start, fragment.end, fragment.library + 1);
                write!(self.output, "plain\t{name}\t{start}\t{end}\t{library}\t{left}\t{right}")?;
                writeln!(self.output, "\t{left_unique}\t{right_unique}\t{mismatches}")?;
            }
        }
        Ok(())
    }

    fn full(&mut self) -> Result<()> {
        let mut backdrop = Backdrop::new(&self.evidence.reference);
        for &(span, id) in self.evidence.homes.all() {
            let block = self.evidence.read_full(span, id)?;
            backdrop.hold(self.evidence.clamp(span.interval()))?;
            for entry in &block.entries {
                self.reads(&self.evidence.read_record((id, &block), entry, &backdrop)?)?;
            }
        }
        Ok(())
    }

    fn reads(&mut self, Filed { fragment, half, .. }: &Filed) -> Result<()> {
        for (rank, read) in fragment.reads.iter().enumerate() {
            let is_absent = read.alignment.is_none() && read.bases.is_empty();
            if is_absent || half.is_some_and(|half| half != rank) {
                continue;
            }
            let place =
                read.alignment.map_or_else(|| ["."; 8].join("\t"), |at| self.place(&at, "\t"));
            let (id, library) = (fragment.id, fragment.library + 1);
            write!(self.output, "read\t{place}\t{id:016x}\t{library}\t{}", rank + 1)?;
            let gaps = list(&read.gaps, |gap| format!("{}:{:+}", gap.position, gap.length));
            let [splits, alternatives] = [&read.splits, &read.alternatives]
                .map(|alignments| list(alignments, |alignment| self.place(alignment, ",")));
            let bases = if read.bases.is_empty() { &b"."[..] } else { &read.bases };
            writeln!(self.output, "\t{gaps}\t{splits}\t{alternatives}\t{}", bases.escape_ascii())?;
        }
        Ok(())
    }

    fn strays(&mut self) -> Result<()> {
        for &(span, id) in self.evidence.strays.iter().flat_map(|run| run.all()) {
            let block = self.evidence.read_full(span, id)?;
            for entry in &block.entries {
                let stray = self.evidence.read_stray((id, &block), entry)?;
                if entry.span.contains(Span::of(stray.part.alignment.interval())) {
                    let (place, name) = (self.place(&stray.part.alignment, "\t"), stray.name);
                    let record = if stray.part.is_split { "supplementary" } else { "secondary" };
                    let (contig, start) = (self.contigs.name(stray.anchor.0), stray.anchor.1);
                    write!(self.output, "other\t{place}\t{name:016x}\t{}", stray.rank + 1)?;
                    writeln!(self.output, "\t{record}\t{contig}\t{start}")?;
                }
            }
        }
        Ok(())
    }

    /// Neighbouring tracks share a few bins, which are written once, summed.
    fn depth(&mut self) -> Result<()> {
        let (mut cursor, mut written) = (self.evidence.cursor(), i64::MIN);
        for &(span, _) in self.evidence.depth.all() {
            let interval = Span { start: span.start.max(written), end: span.end }.interval();
            written = written.max(span.end);
            let name = self.contigs.name(interval.contig);
            let starts = (interval.start..).step_by(DEPTH_BIN as usize);
            for (DepthBin { unique, ambiguous, gc }, start) in
                cursor.depth(interval)?.into_iter().zip(starts)
            {
                let end = (start + DEPTH_BIN).min(self.contigs.length(interval.contig));
                let gc = gc.map_or(".".to_owned(), |percent| percent.to_string());
                writeln!(
                    self.output,
                    "depth\t{name}\t{start}\t{end}\t{unique}\t{ambiguous}\t{gc}"
                )?;
            }
        }
        Ok(())
    }

    fn place(&self, alignment: &Alignment, separator: &str) -> String {
        let Alignment { contig, start, end, reverse, clip_left, clip_right, edits, mapq } =
            *alignment;
        let (name, strand) = (self.contigs.name(contig), if reverse { '-' } else { '+' });
        let fields: [&dyn ToString; 8] =
            [&name, &start, &end, &strand, &mapq, &edits, &clip_left, &clip_right];
        fields.map(ToString::to_string).join(separator)
    }
}

fn list<T>(items: &[T], format: impl Fn(&T) -> String) -> String {
    if items.is_empty() {
        ".".into()
    } else {
        items.iter().map(format).collect::<Vec<_>>().join(";")
    }
}
