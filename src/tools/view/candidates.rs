//! Candidates as a table, both ways.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::formats::text::{Row, quote_cell, split_rows};
use crate::genome::{Breakend, Dictionary, Interval, Side};
use crate::model::variant::{
    Candidate, Junction, LocalHaplotype, Proposal, SingleBreakend, Source, Support,
};

const HEADER: &str = "#kind\tcontig1\tposition1\tside1\tcontig2\tposition2\tside2\tspread\tsequence\tpairs\tsplits\tassembled\tsource";
/// Bases. No library's fragments leave a breakpoint more uncertain.
pub(super) const WIDEST_SPREAD: i64 = 100_000;

pub(super) fn breakend(end: Breakend, contigs: &Dictionary) -> String {
    format!(
        "{}\t{}\t{}",
        quote_cell(contigs.name(end.contig)),
        end.position,
        if end.side == Side::Left { "left" } else { "right" }
    )
}

pub(super) fn bases(bases: &[u8]) -> std::borrow::Cow<'_, str> {
    if bases.is_empty() { ".".into() } else { String::from_utf8_lossy(bases) }
}

/// The eight columns from `contig1` to `sequence`.
pub(super) fn junction(junction: &Junction, contigs: &Dictionary) -> String {
    let spread =
        junction.spread.map_or(".".to_owned(), |[(a, b), (c, d)]| format!("{a},{b},{c},{d}"));
    format!(
        "{}\t{}\t{spread}\t{}",
        breakend(junction.ends[0], contigs),
        breakend(junction.ends[1], contigs),
        bases(&junction.inserted)
    )
}

pub(super) fn single_breakend(open: &SingleBreakend, contigs: &Dictionary) -> String {
    format!("{}\t.\t.\t.\t.\t{}", breakend(open.end, contigs), bases(&open.sequence))
}

pub(super) fn stretch(interval: Interval, contigs: &Dictionary) -> String {
    local_haplotype(&LocalHaplotype { interval, bases: Vec::new() }, contigs)
}

fn local_haplotype(local_haplotype: &LocalHaplotype, contigs: &Dictionary) -> String {
    let Interval { contig, start, end } = local_haplotype.interval;
    format!(
        "{0}\t{start}\t.\t{0}\t{end}\t.\t.\t{1}",
        quote_cell(contigs.name(contig)),
        bases(&local_haplotype.bases)
    )
}

pub(super) fn support(
    Support { pairs, splits, assembled }: Support,
    source: Option<Source>,
    contigs: &Dictionary,
) -> String {
    let source = source.map_or(
        ".".to_owned(),
        |Source { interval: Interval { contig, start, end }, reverse }| {
            format!("{}:{start}:{end}:{}", contigs.name(contig), if reverse { '-' } else { '+' })
        },
    );
    format!("{pairs}\t{splits}\t{assembled}\t{}", quote_cell(&source))
}

pub(super) fn write(
    candidates: &[Candidate],
    contigs: &Dictionary,
    out: &mut impl Write,
) -> Result<()> {
    writeln!(out, "{HEADER}")?;
    for candidate in candidates {
        let (kind, place, source) = match &candidate.proposal {
            Proposal::Junction(other) => ("junction", junction(other, contigs), None),
            Proposal::Copy(other, source) => ("junction", junction(other, contigs), Some(*source)),
            Proposal::Open(open) => ("open", single_breakend(open, contigs), None),
            Proposal::LocalHaplotype(haplotype) => {
                ("haplotype", local_haplotype(haplotype, contigs), None)
            }
            Proposal::Site(at) => ("site", stretch(*at, contigs), None),
            Proposal::Capped(at) => ("capped", stretch(*at, contigs), None),
            Proposal::Loss(at) => ("loss", stretch(*at, contigs), None),
            Proposal::Gain(at) => ("gain", stretch(*at, contigs), None),
            Proposal::Shared(at, gain) => {
                (if *gain { "shared-gain" } else { "shared-loss" }, stretch(*at, contigs), None)
            }
        };
        writeln!(out, "{kind}\t{place}\t{}", support(candidate.support, source, contigs))?;
    }
    Ok(())
}

struct Parser<'a> {
    row: &'a Row,
    contigs: &'a Dictionary,
}

impl Parser<'_> {
    /// A column that may be `.`, or left out.
    fn optional(&self, column: usize) -> Option<&str> {
        self.row.fields.get(column).map(String::as_str).filter(|field| !["", "."].contains(field))
    }

    fn place(&self, name: &str, position: i64, side: Side) -> Result<Breakend> {
        let contig = self
            .contigs
            .id(name)
            .ok_or_else(|| self.row.error(self.contigs.explain_missing(name)))?;
        // Stages propose a little past the ends of a contig, too.
        let length = self.contigs.length(contig);
        ensure!(
            (-WIDEST_SPREAD..=length + WIDEST_SPREAD).contains(&position),
            self.row.error(format!("{name} ends at {length}"))
        );
        Ok(Breakend::new(contig, position, side))
    }

    fn point(&self, column: usize, side: Side) -> Result<Breakend> {
        let position = self
            .row
            .parse(column + 1, "position")
            .or_else(|_| self.row.position(column + 1, "position"))?;
        self.place(self.row.field(column, "contig")?, position, side)
    }

    fn breakend(&self, column: usize) -> Result<Breakend> {
        match self.row.field(column + 2, "side")?.to_ascii_lowercase().as_str() {
            "left" => self.point(column, Side::Left),
            "right" => self.point(column, Side::Right),
            other => Err(self.row.error(format!("{other:?} is no side; use left or right"))),
        }
    }

    fn between(&self, start: Breakend, end: Breakend) -> Result<Interval> {
        ensure!(
            start.contig == end.contig && start.position <= end.position,
            self.row.error("give a start and then an end, on one contig")
        );
        Ok(Interval::new(start.contig, start.position, end.position))
    }

    fn sequence(&self) -> Result<Vec<u8>> {
        let bases = self.optional(8).unwrap_or_default().to_ascii_uppercase().into_bytes();
        ensure!(
            bases.iter().all(|base| b"ACGTN".contains(base)),
            self.row.error("a sequence holds only A, C, G, T and N")
        );
        Ok(bases)
    }

    fn junction(&self) -> Result<Junction> {
        let (from, to) = (self.breakend(1)?, self.breakend(4)?);
        let Some(spread) = self.optional(7) else {
            return Ok(Junction::new(from, self.sequence()?, to));
        };
        let offsets: Option<Vec<i64>> = spread
            .split(',')
            .map(|offset| offset.parse().ok().filter(|offset: &i64| offset.abs() <= WIDEST_SPREAD))
            .collect();
        match offsets.as_deref() {
            Some(&[a @ ..=0, b @ (0..), c @ ..=0, d @ (0..)]) => {
                Ok(Junction::imprecise([(from, (a, b)), (to, (c, d))]))
            }
            _ => Err(self.row.error("give the spread as four offsets, such as -20,20,-30,10")),
        }
    }

    fn source(&self, text: &str) -> Result<Source> {
        let fault = || self.row.error("give the source as contig:start:end:strand");
        let [strand @ ("+" | "-"), end, start, name] = text.rsplitn(4, ':').collect::<Vec<_>>()[..]
        else {
            return Err(fault());
        };
        let place =
            |position: &str| self.place(name, position.parse().map_err(|_| fault())?, Side::Left);
        Ok(Source { interval: self.between(place(start)?, place(end)?)?, reverse: strand == "-" })
    }

    fn candidate(&self) -> Result<Candidate> {
        let stretch = || self.between(self.point(1, Side::Left)?, self.point(4, Side::Left)?);
        let proposal = match (
            self.row.field(0, "kind")?.to_ascii_lowercase().as_str(),
            self.optional(12),
        ) {
            ("junction", None) => Proposal::Junction(self.junction()?),
            ("junction", Some(source)) => Proposal::Copy(self.junction()?, self.source(source)?),
            ("open", _) => Proposal::Open(SingleBreakend {
                end: self.breakend(1)?,
                sequence: self.sequence()?,
            }),
            ("haplotype", _) => Proposal::LocalHaplotype(LocalHaplotype {
                interval: stretch()?,
                bases: self.sequence()?,
            }),
            ("site", _) => Proposal::Site(stretch()?),
            ("capped", _) => Proposal::Capped(stretch()?),
            ("loss", _) => Proposal::Loss(stretch()?),
            ("gain", _) => Proposal::Gain(stretch()?),
            ("shared-loss", _) => Proposal::Shared(stretch()?, false),
            ("shared-gain", _) => Proposal::Shared(stretch()?, true),
            (other, _) => {
                return Err(self.row.error(format!(
                        "{other:?} is no kind of candidate; use junction, open, haplotype, site, capped, loss, gain, shared-loss or shared-gain"
                    )));
            }
        };
        let count = |column, name| {
            self.optional(column).map_or(Ok(0), |_| {
                self.row.parse::<u32>(column, name).map(|count| count.min(1 << 24))
            })
        };
        Ok(Candidate {
            proposal,
            support: Support {
                pairs: count(9, "pairs")?,
                splits: count(10, "splits")?,
                assembled: count(11, "assembled")?,
            },
        })
    }
}

pub(super) fn parse(text: &str, path: &Path, contigs: &Dictionary) -> Result<Vec<Candidate>> {
    let rows = split_rows(text, path);
    let is_header =
        |row: &&Row| row.fields.first().is_some_and(|kind| kind.eq_ignore_ascii_case("kind"));
    rows.iter().skip_while(is_header).map(|row| Parser { row, contigs }.candidate()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contigs() -> Dictionary {
        Dictionary::new([("chr1".into(), 5000), ("HLA-A*01:01".into(), 900)]).unwrap()
    }

    fn parse(text: &[u8]) -> Result<Vec<Candidate>> {
        super::parse(str::from_utf8(text)?, "mine.tsv".as_ref(), &contigs())
    }

    #[test]
    fn every_kind_is_read_as_it_was_written() {
        let (one, other, at) = (
            Breakend::new(0, 70, Side::Right),
            Breakend::new(1, 5, Side::Left),
            Interval::new(1, -3, 40),
        );
        let exact = Junction::new(one, b"ACN".to_vec(), other);
        let proposals = [
            Proposal::Junction(Junction::imprecise([(one, (-4, 9)), (other, (0, 2))])),
            Proposal::Copy(exact.clone(), Source { interval: at, reverse: true }),
            Proposal::Junction(exact),
            Proposal::Open(SingleBreakend { end: one, sequence: b"GGT".to_vec() }),
        ];
        let stretches =
            [Proposal::Site, Proposal::Capped, Proposal::Loss, Proposal::Gain].map(|kind| kind(at));
        let support = Support { pairs: 1, splits: 2, assembled: 3 };
        let candidates: Vec<_> = proposals
            .into_iter()
            .chain(stretches)
            .map(|proposal| Candidate { proposal, support })
            .collect();
        let mut text = Vec::new();
        write(&candidates, &contigs(), &mut text).unwrap();
        assert_eq!(parse(&text).unwrap(), candidates);
        assert_eq!(parse(&text[1..]).unwrap(), candidates);
    }

    #[test]
    fn faults_are_named_with_their_line() {
        let error = |text: &str| parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error("\njunction chr1 5 up chr1 9 left").contains("line 2: \"up\" is no side"));
        assert!(error("junction chr1 5 left chr1 900 right 1,2").contains("four offsets"));
        assert!(error("open chr1 5 left . . . . ACXT").contains("only A, C, G, T and N"));
        assert!(error("loss chr1 900 . chr1 5").contains("a start and then an end"));
    }
}
