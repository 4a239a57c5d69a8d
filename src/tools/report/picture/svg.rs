//! Writing SVG. Shapes have classes, and `picture.css` gives them their look.

use std::fmt::Write;

pub(super) const WIDTH: i32 = 1000;
/// Pixels of blank at either side.
pub(super) const MARGIN: i32 = 20;
const STYLE: &str = include_str!("picture.css");

/// The elements of a picture, on one line.
#[derive(Default)]
pub(super) struct Svg(String);

/// Text that stays text, on one line, whatever characters it has.
fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe.push(letter),
        }
    }
    safe
}

/// A name, cut so that it leaves room for what follows it.
pub(super) fn shortened(name: &str) -> String {
    const MOST_LETTERS: usize = 32;
    match name.char_indices().nth(MOST_LETTERS) {
        Some((cut, _)) => format!("{}…", &name[..cut]),
        None => name.to_owned(),
    }
}

/// A number with commas between its thousands.
pub(super) fn grouped(number: i64) -> String {
    let mut text = number.to_string();
    let mut cut = text.len();
    while cut > 3 + usize::from(number < 0) {
        cut -= 3;
        text.insert(cut, ',');
    }
    text
}

impl Svg {
    fn add(&mut self, element: std::fmt::Arguments) {
        self.0.write_fmt(element).expect("a string takes any text");
    }

    pub fn text(&mut self, class: &str, (x, y): (i32, i32), text: &str) {
        self.add(format_args!(r#"<text class="{class}" x="{x}" y="{y}">{}</text>"#, escaped(text)));
    }

    /// Text whose letters are each so many pixels wide, whatever the font.
    pub fn letters(&mut self, class: &str, (x, y): (f64, i32), width: f64, text: &str) {
        let (length, text) = (width * text.chars().count() as f64, escaped(text));
        self.add(format_args!(
            r#"<text class="{class}" x="{x:.1}" y="{y}" textLength="{length:.1}">{text}</text>"#
        ));
    }

    /// Pieces of text, each with its class, that follow one another on a line.
    pub fn phrase(&mut self, (x, y): (i32, i32), pieces: &[(&str, &str)]) {
        self.add(format_args!(r#"<text x="{x}" y="{y}">"#));
        for (rank, (class, text)) in pieces.iter().enumerate() {
            let (gap, text) = (if rank == 0 { 0 } else { 10 }, escaped(text));
            self.add(format_args!(r#"<tspan class="{class}" dx="{gap}">{text}</tspan>"#));
        }
        self.add(format_args!("</text>"));
    }

    pub fn path(&mut self, class: &str, outline: &str) {
        if !outline.is_empty() {
            self.add(format_args!(r#"<path class="{class}" d="{outline}"/>"#));
        }
    }

    pub fn rectangle(&mut self, class: &str, (left, right): (i32, i32), (top, bottom): (i32, i32)) {
        self.path(class, &format!("M{left} {top}H{right}V{bottom}H{left}z"));
    }

    /// Puts another picture over this one.
    pub fn append(&mut self, other: Self) {
        self.0 += &other.0;
    }

    pub fn document(self, title: &str, height: i32) -> String {
        let (title, style) = (escaped(title), STYLE.replace('\n', ""));
        format!(
            concat!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" class="sv" role="img" "#,
                r#"width="{0}" height="{1}" viewBox="0 0 {0} {1}"><title>{2}</title>"#,
                r#"<style>{3}</style><path class="paper" d="M0 0H{0}V{1}H0z"/>{4}</svg>"#
            ),
            WIDTH, height, title, style, self.0
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_become_markup_or_break_the_line() {
        assert_eq!(escaped("</text>&\n"), "&lt;/text&gt;&amp;\u{fffd}");
    }

    #[test]
    fn thousands_are_grouped() {
        assert_eq!(
            [999, -100, 1000, -1234567].map(grouped),
            ["999", "-100", "1,000", "-1,234,567"]
        );
    }
}
