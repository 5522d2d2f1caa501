//! Cells as people and programs spell them.

use marray::cell::Scalar;
use marray::text::parse_scalar;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextCell {
    Null,
    Bool(bool),
    Number(Scalar),
}

/// The mark before the fraction. The other of the two may separate thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub const NAMES: [(&str, Self); 2] = [(".", Self::Point), (",", Self::Comma)];
}

const NULLS: [&str; 7] = ["", "NA", "N/A", "#N/A", "null", "None", "\\N"];
/// Besides a point or a comma: spaces of three widths, and the Swiss apostrophes.
const THOUSANDS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// `text` is trimmed.
pub fn parse(text: &str, decimal: Decimal) -> Option<TextCell> {
    if (decimal == Decimal::Point || !text.contains('.'))
        && let Some(value) = parse_scalar(text)
    {
        return Some(TextCell::Number(value));
    }
    let is = |word: &&str| text.eq_ignore_ascii_case(word);
    match text {
        _ if NULLS.iter().any(is) => Some(TextCell::Null),
        _ if is(&"true") || is(&"false") => Some(TextCell::Bool(is(&"true"))),
        _ if text.len() > 1000 => None,
        _ => parse_scalar(&plain(text, decimal)?).map(TextCell::Number),
    }
}

/// Whether it is a cell with either decimal mark.
pub fn either(text: &str) -> Option<TextCell> {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma))
}

/// A number with a decimal point, an ASCII sign and no separators, if its own are well placed.
fn plain(text: &str, decimal: Decimal) -> Option<String> {
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let other = if decimal == Decimal::Point { ',' } else { '.' };
    let text = text.replace('\u{2212}', "-");
    let digits = text.trim_start_matches(['-', '+']);
    let sign = &text[..text.len() - digits.len()];
    let mut parts = digits.splitn(2, mark);
    let whole = parts.next()?;
    let fraction = parts.next();
    let groups: Vec<_> = whole.split(|c| c == other || THOUSANDS.contains(&c)).collect();
    let numeral =
        |group: &str, len: usize| group.len() == len && group.bytes().all(|b| b.is_ascii_digit());
    let grouped = (1..=3).any(|len| numeral(groups[0], len))
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| numeral(group, 3));
    // `1,` is the first cell of `1, 2`.
    if fraction == Some("") || (groups.len() > 1 && !grouped) {
        return None;
    }
    let point = if fraction.is_some() { "." } else { "" };
    Some([sign, &groups.concat(), point, fraction.unwrap_or("")].concat())
}
