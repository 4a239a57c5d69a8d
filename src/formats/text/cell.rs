//! Names as the cells of a tab-separated table, which spreadsheets and CSV readers open too.

use std::borrow::Cow;

/// Whether a spreadsheet would compute the text. Apostrophes before it count, so that they survive.
fn is_formula(text: &str) -> bool {
    let rest = text.trim_start_matches(['\'', ' ']);
    let is_number = rest.parse::<f64>().is_ok_and(f64::is_finite);
    rest.len() > 1 && rest.starts_with(['=', '+', '-', '@']) && !is_number
}

/// Text as a cell that every reader takes for text.
///
/// A formula gets an apostrophe before it. A cell is quoted if it holds a quote, or would start a
/// comment. A tab or a line break becomes a space. Numbers and lone signs stay as they are.
pub(crate) fn quote_cell(text: &str) -> Cow<'_, str> {
    let mut cell = Cow::from(text);
    if cell.contains(char::is_control) {
        cell = cell.replace(char::is_control, " ").into();
    }
    if is_formula(&cell) {
        cell = format!("'{cell}").into();
    }
    if cell.contains('"') || cell.starts_with(['#', ' ']) || cell.ends_with(' ') {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}

/// The same for the name of a gene or a sample. One that a spreadsheet would turn into a date or
/// another number, such as SEPT1, 2310009E13 or 007, gets an apostrophe too.
pub(crate) fn quote_name(name: &str) -> Cow<'_, str> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    let month = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (day, month) = (&name[month.len()..], month.trim_end_matches('-').to_lowercase());
    let is_date = (1..=2).contains(&day.len())
        && month.len() >= 3
        && MONTHS.split(' ').any(|known| known.starts_with(&month));
    let is_altered =
        name.parse::<f64>().is_ok_and(|number| number.is_finite() && number.to_string() != name);
    if is_date || is_altered { format!("'{name}").into() } else { quote_cell(name) }
}

/// The text of a cell that [`quote_cell`], a spreadsheet or R has written.
pub(crate) fn unquote_cell(cell: &str) -> Cow<'_, str> {
    let quoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let text = quoted.unwrap_or(cell);
    let text = text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text);
    if quoted.is_some() && text.contains("\"\"") {
        text.replace("\"\"", "\"").into()
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_cells_that_would_be_misread_are_changed() {
        for plain in ["chr1", "HLA-A*01:01", "a b", "-", "+", "-120", "it's", "a#1", ""] {
            assert_eq!(quote_cell(plain), plain);
        }
        let odd = ["\"a", "#a", "=1+1", "@a", "-a", "a\tb"].map(quote_cell);
        assert_eq!(odd, ["\"\"\"a\"", "\"#a\"", "'=1+1", "'@a", "'-a", "a b"]);
    }

    #[test]
    fn a_name_becomes_no_date_and_no_other_number() {
        let names =
            ["SEPT1", "MARCH11", "Dec-1", "2310009E13", "007", "12", "MARK1", "DECR1", "=A"]
                .map(quote_name);
        assert_eq!(
            names,
            ["'SEPT1", "'MARCH11", "'Dec-1", "'2310009E13", "'007", "12", "MARK1", "DECR1", "'=A"]
        );
    }

    proptest! {
        #[test]
        fn any_name_is_read_back(name in "[a1 \"'#=+@-]{0,5}") {
            let cell = quote_cell(&name);
            prop_assert_eq!(unquote_cell(cell.trim()), &*name);
        }
    }
}
