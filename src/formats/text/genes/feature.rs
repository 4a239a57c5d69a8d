//! One line of a GFF3 or GTF file.

use std::borrow::Cow;

use super::super::{parse_position, unquote_cell};

/// The columns of a line that say what it is and where.
pub(super) struct Feature<'a> {
    pub contig: Cow<'a, str>,
    pub kind: Cow<'a, str>,
    /// The start and the end, as the file writes them.
    pub extent: [Cow<'a, str>; 2],
    pub reverse: Option<bool>,
    attributes: Cow<'a, str>,
}

pub(super) fn strand(text: &str) -> Option<bool> {
    ["+", "-"].contains(&text).then_some(text == "-")
}

impl<'a> Feature<'a> {
    /// `None` unless the line has nine columns. The last may hold spaces, or be empty.
    pub fn parse(line: &'a str) -> Option<Self> {
        let has_tabs = line.trim_start().matches('\t').count() >= 8;
        let (mut rest, mut columns) = (line.trim_start(), [""; 8]);
        // Tabs that only line the columns up stand for no empty column.
        let is_aligned = !has_tabs || line.trim().matches('\t').count() > 8;
        for column in &mut columns {
            let (text, others) =
                rest.split_once(if has_tabs { &['\t'][..] } else { &['\t', ' '] })?;
            (*column, rest) = (text.trim(), if is_aligned { others.trim_start() } else { others });
        }
        let [contig, _, kind, start, end, _, sign, _] = columns.map(unquote_cell);
        let attributes = match unquote_cell(rest.trim()) {
            // R puts a backslash before each quote within a column.
            text if rest.trim().starts_with('"') => text.replace("\\\"", "\"").into(),
            text => text,
        };
        Some(Self { contig, kind, extent: [start, end], reverse: strand(&sign), attributes })
    }

    /// Whether its columns are not those of a BED row.
    pub fn is_plausible(&self) -> bool {
        self.extent.iter().any(|end| parse_position(end).is_some())
            && parse_position(&self.kind).is_none()
    }

    /// The keys and values, written as `key=value` or as `key "value"`. Quotes protect a semicolon.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut rest = &*self.attributes;
        let pairs = std::iter::from_fn(move || {
            rest = rest.trim_start_matches([' ', ';', '"']);
            let (key, after) = rest.split_at(rest.find(['=', ' ', ';']).unwrap_or(rest.len()));
            let after = after.trim_start_matches([' ', '=']);
            let (value, after) = match after.strip_prefix('"').and_then(until_closing_quote) {
                Some(quoted) => quoted,
                None => after.split_once(';').unwrap_or((after, "")),
            };
            let is_over = std::mem::replace(&mut rest, after).is_empty();
            (!is_over).then_some((key, value.trim_matches([' ', '"'])))
        });
        pairs.filter(|(_, value)| !value.is_empty())
    }
}

/// The text before the first quote that has no backslash before it, and the text after that quote.
fn until_closing_quote(text: &str) -> Option<(&str, &str)> {
    let (end, _) = text.match_indices('"').find(|&(at, _)| !text[..at].ends_with('\\'))?;
    Some((&text[..end], &text[end + 1..]))
}

pub(super) fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    super::super::decode::latin1(&bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_in_every_dialect() {
        for (attributes, name) in [
            (r#"gene_id "g"; gene "A;1"; tag "x";"#, "A;1"),
            (r#"note "see; gene B"; gene "A""#, "A"),
            (r#"note "a \"; gene B\""; gene "A";"#, "A"),
            (r#"note "5\3"; gene A; level 2"#, "A"),
            (r#"gene_id  "g" ;  gene  "A" ; # remark"#, "A"),
            (r#"pseudo; gene "A";;"#, "A"),
            (r#""gene_id ""g""; gene ""A;1"";""#, "A;1"),
            (r#""gene_id \"g\"; gene \"A;1\";""#, "A;1"),
            (r#"ID=g;Note=5" end;gene=A B"#, "A B"),
            ("ID=g; gene=A;", "A"),
            ("ID=g;partial;gene=A", "A"),
        ] {
            for separator in ["\t", " ", "\t\t"] {
                let line = "c x exon 1 9 . + . ".replace(' ', separator) + attributes;
                let feature = Feature::parse(&line).unwrap();
                let found = feature.attributes().find(|(key, _)| *key == "gene");
                assert_eq!((found, &*feature.kind), (Some(("gene", name)), "exon"), "{line}");
            }
        }
    }

    #[test]
    fn an_empty_column_shifts_no_other() {
        let feature = Feature::parse("c\t\texon\t1\t9\t\t-\t\tID=a").unwrap();
        assert_eq!((&*feature.kind, feature.reverse), ("exon", Some(true)));
    }
}
