//! The bases across an exact junction, between those of the reference at its two ends.

use anyhow::Result;

use super::axis::{LEFT, RIGHT};
use super::svg::{MARGIN, Svg, grouped, shortened};
use crate::genome::dna::reverse_complement;
use crate::genome::{Reference, Side};
use crate::model::variant::arm;
use crate::workdir::records::Call;

/// The bases of each arm, and the most inserted ones, that are shown.
const ARM: i64 = 36;
const INSERTED: usize = 24;

/// Pixels of a letter, and of a row.
const LETTER: f64 = 7.3;
const ROW: i32 = 17;

/// Draws each exact junction of a call from `y` down, and returns where that ends.
pub(super) fn draw(svg: &mut Svg, mut y: i32, call: &Call, reference: &Reference) -> Result<i32> {
    let text = |bases: &[u8]| String::from_utf8_lossy(bases).into_owned();
    for junction in call.allele.event.junctions().iter().filter(|junction| junction.is_precise()) {
        let (mut ends, mut inserted) = (junction.ends, junction.inserted.clone());
        // A duplication is read along the forward strand, from its upper end.
        if ends.map(|end| end.side) == [Side::Right, Side::Left] {
            ends.reverse();
            inserted = reverse_complement(&inserted);
        }
        let middle = match inserted.len() {
            ..=INSERTED => text(&inserted),
            count => format!(
                "{}…{} bp…{}",
                text(&inserted[..6]),
                grouped(count as i64),
                text(&inserted[count - 6..])
            ),
        };
        let gap = middle.chars().count() as i64;
        let (first, second) =
            (arm(reference, ends[0], ARM)?, reverse_complement(&arm(reference, ends[1], ARM)?));
        let [past, before] = ends.map(|end| arm(reference, end.extended(ARM + gap), ARM + gap));
        let start = f64::from(LEFT + RIGHT) / 2.0 - LETTER * (ARM as f64 + gap as f64 / 2.0);
        let rows = [
            vec![("first", 0, text(&first)), ("lost", ARM, text(&past?))],
            vec![
                ("first", 0, text(&first)),
                ("added", ARM, middle),
                ("second", ARM + gap, text(&second)),
            ],
            vec![
                ("lost", 0, text(&reverse_complement(&before?))),
                ("second", ARM + gap, text(&second)),
            ],
        ];
        let place = |end: usize| {
            let strand = if (ends[end].side == Side::Left) == (end == 0) { '+' } else { '−' };
            let base = ends[end].position + i64::from(ends[end].side == Side::Right);
            format!(
                "{}:{} {strand}",
                shortened(reference.contigs().name(ends[end].contig)),
                grouped(base)
            )
        };
        svg.path("divider", &format!("M{MARGIN} {y}H{RIGHT}"));
        y += 5;
        for (row, label) in rows.into_iter().zip([place(0), "Junction".to_owned(), place(1)]) {
            y += ROW;
            svg.text(if row.len() == 3 { "label" } else { "small" }, (MARGIN, y), &label);
            for (class, offset, bases) in row.iter().filter(|(_, _, text)| !text.is_empty()) {
                svg.letters(
                    &format!("bases {class}"),
                    (start + LETTER * *offset as f64, y),
                    LETTER,
                    bases,
                );
            }
        }
        y += ROW - 3;
    }
    Ok(y)
}
