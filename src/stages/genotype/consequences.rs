//! What a variant does to a transcript, by the definitions of GATK's SVAnnotate.

use crate::formats::text::Transcript;
use crate::genome::{Interval, touches};
use crate::workdir::records::{Class, Consequence};

/// A variant as one gene meets it.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub class: Class,
    /// What is deleted, duplicated or inverted, or else the two bases at a break.
    pub span: Interval,
    /// Whether a breakend is joined to a place outside the gene.
    pub leaves: bool,
}

pub(super) struct Oriented<'a> {
    pub transcript: &'a Transcript,
    pub reverse: bool,
}

impl Oriented<'_> {
    /// The first and the last exon that a stretch touches, from 1.
    pub fn exons(&self, span: Interval) -> Option<(u32, u32)> {
        let exons = &self.transcript.exons;
        let (first, last) = (
            exons.iter().position(|exon| exon.overlaps(&span))?,
            exons.iter().rposition(|exon| exon.overlaps(&span))?,
        );
        let (first, last) = if self.reverse {
            (exons.len() - last, exons.len() - first)
        } else {
            (first + 1, last + 1)
        };
        Some((first as u32, last as u32))
    }

    /// What is transcribed before a position, and after it.
    pub fn parts(&self, position: i64) -> [Interval; 2] {
        let span = self.transcript.span();
        let [left, right] =
            [Interval { end: position, ..span }, Interval { start: position, ..span }];
        if self.reverse { [right, left] } else { [left, right] }
    }

    /// Whether a loss or a gain between the first and the last coding base keeps the frame.
    pub fn keeps_frame(&self, Change { class, span, .. }: Change) -> Option<bool> {
        let (coding, bases) = (self.transcript.coding?, self.transcript.coding_bases(span));
        let is_inner = coding.start < span.start && span.end < coding.end;
        (matches!(class, Class::Deletion | Class::Duplication) && is_inner && bases > 0)
            .then_some(bases % 3 == 0)
    }

    /// Unless the file `marks_coding` sequence, every exon counts as coding.
    pub fn consequence(
        &self,
        Change { class, span, leaves }: Change,
        marks_coding: bool,
    ) -> Consequence {
        let (transcript, whole) = (self.transcript, self.transcript.span());
        let is_coding = |span: Interval| {
            if marks_coding {
                transcript.coding_bases(span) > 0
            } else {
                touches(&transcript.exons, span)
            }
        };
        let (holds_left, holds_right) = (span.start <= whole.start, span.end >= whole.end);
        let holds_start =
            span.overlaps(&whole) && if self.reverse { holds_right } else { holds_left };
        let coding_ends = [span.start, span.end]
            .iter()
            .filter(|&&at| {
                is_coding(Interval::new(span.contig, at - 1, at))
                    && is_coding(Interval::new(span.contig, at, at + 1))
            })
            .count();
        match class {
            _ if marks_coding && transcript.coding.is_none() && holds_left && holds_right => {
                Consequence::NoncodingSpan
            }
            _ if marks_coding && transcript.coding.is_none() => Consequence::NoncodingBreakpoint,
            _ if !span.overlaps(&whole) => Consequence::Intronic,
            Class::Duplication if holds_left && holds_right => Consequence::CopyGain,
            Class::Duplication if holds_start => Consequence::TssDup,
            Class::Duplication if holds_left || holds_right => Consequence::DupPartial,
            Class::Duplication if is_coding(span) => {
                [Consequence::IntragenicExonDup, Consequence::PartialExonDup, Consequence::Lof]
                    [coding_ends]
            }
            Class::Inversion if holds_left && holds_right => Consequence::InvSpan,
            Class::Inversion if holds_left || holds_right => Consequence::Lof,
            Class::Deletion if holds_start => Consequence::Lof,
            Class::Breakend if leaves => Consequence::Lof,
            Class::Breakend if is_coding(span) => Consequence::BreakendExonic,
            _ if is_coding(span) => Consequence::Lof,
            _ if touches(&transcript.exons, span) => Consequence::Utr,
            _ => Consequence::Intronic,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Consequence::*;
    use super::*;

    #[test]
    fn each_change_has_its_consequence_on_either_strand() {
        use Class::{Deletion, Duplication, Insertion, Inversion};
        for reverse in [false, true] {
            let at = |start, end| {
                if reverse {
                    Interval::new(0, 9000 - end, 9000 - start)
                } else {
                    Interval::new(0, start, end)
                }
            };
            let mut transcript = Transcript::default();
            transcript.exons = crate::genome::merge_intervals(vec![
                at(1000, 1200),
                at(2000, 2099),
                at(3000, 3100),
                at(4000, 4500),
            ]);
            transcript.coding = Some(at(1100, 4100));
            let gene = Oriented { transcript: &transcript, reverse };
            for (class, start, end, expected) in [
                (Deletion, 1500, 2500, (Lof, Some((2, 2)), Some(true))),
                (Deletion, 1500, 3500, (Lof, Some((2, 3)), Some(false))),
                (Deletion, 900, 1050, (Lof, Some((1, 1)), None)),
                (Deletion, 4200, 4900, (Utr, Some((4, 4)), None)),
                (Deletion, 2200, 2900, (Intronic, None, None)),
                (Duplication, 2500, 3500, (IntragenicExonDup, Some((3, 3)), Some(false))),
                (Duplication, 2500, 3060, (PartialExonDup, Some((3, 3)), Some(true))),
                (Duplication, 500, 1500, (TssDup, Some((1, 1)), None)),
                (Duplication, 3500, 5000, (DupPartial, Some((4, 4)), None)),
                (Duplication, 500, 5000, (CopyGain, Some((1, 4)), None)),
                (Inversion, 500, 5000, (InvSpan, Some((1, 4)), None)),
                (Inversion, 4300, 5000, (Lof, Some((4, 4)), None)),
                (Insertion, 3010, 3012, (Lof, Some((3, 3)), None)),
            ] {
                let change = Change { class, span: at(start, end), leaves: false };
                assert_eq!(
                    (
                        gene.consequence(change, true),
                        gene.exons(change.span),
                        gene.keeps_frame(change)
                    ),
                    expected,
                    "{class:?} {start}-{end}"
                );
            }
        }
    }
}
