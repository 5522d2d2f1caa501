//! The text of units such as `days since 2001-01-01`, by the grammar of UDUNITS.

use super::calendar::DAY;
use super::units;

/// The words that part the unit from the date.
const SHIFTS: [&str; 5] = ["since", "after", "from", "ref", "@"];

/// The name, the symbol and the power of ten of each prefix.
const PREFIXES: [(&str, &str, i32); 12] = [
    ("nano", "n", -9),
    ("micro", "u", -6),
    ("micro", "\u{b5}", -6),
    ("micro", "\u{3bc}", -6),
    ("milli", "m", -3),
    ("centi", "c", -2),
    ("deci", "d", -1),
    ("deka", "da", 1),
    ("hecto", "h", 2),
    ("kilo", "k", 3),
    ("mega", "M", 6),
    ("giga", "G", 9),
];

/// What an axis counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Nanoseconds(i64),
    /// Those of the calendar, which differ in length.
    Months(i64),
}

/// The texts of the unit and of the date.
pub(super) fn split(units: &str) -> Option<(&str, &str)> {
    let is_letter = |next: char| next.is_alphabetic() || next == '_';
    units.char_indices().find_map(|(start, _)| {
        let (unit, rest) = units.split_at(start);
        SHIFTS.into_iter().find_map(|shift| {
            let (word, date) = rest.split_at_checked(shift.len())?;
            let is_apart =
                || shift == "@" || !(unit.ends_with(is_letter) || date.starts_with(is_letter));
            (word.eq_ignore_ascii_case(shift) && is_apart()).then(|| (unit.trim(), date.trim()))
        })
    })
}

impl Unit {
    /// Reads `days`, `msec`, `kyr`, `3 hours` and the like.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(['(', ')']);
        let Some((count, name)) = leading_number(text) else { return Self::prefixed(text) };
        Self::prefixed(name.trim_start_matches([' ', '*', '.']))?.times(count)
    }

    fn prefixed(name: &str) -> Option<Self> {
        let lower = name.to_ascii_lowercase();
        let with = |(prefix, symbol, power): (&str, &str, i32)| {
            let by_name = lower.strip_prefix(prefix).and_then(Self::named);
            // The case of a symbol tells mega from milli.
            let by_symbol = || Self::named(&name.strip_prefix(symbol)?.to_ascii_lowercase());
            by_name.or_else(by_symbol)?.times(10f64.powi(power))
        };
        Self::named(&lower).or_else(|| PREFIXES.into_iter().find_map(with))
    }

    /// `name` is in lower case.
    fn named(name: &str) -> Option<Self> {
        if let Some(nanoseconds) = units::nanoseconds_in(name) {
            return Some(Self::Nanoseconds(nanoseconds));
        }
        let name = name.strip_prefix("calendar").map_or(name, |it| it.trim_matches([' ', '_']));
        let days = match name.strip_suffix('s').unwrap_or(name) {
            "month" | "mon" => return Some(Self::Months(1)),
            "year" | "yr" => return Some(Self::Months(12)),
            "fortnight" => 14.0,
            "common_year" => 365.0,
            "leap_year" => 366.0,
            "julian_year" => 365.25,
            "gregorian_year" => 365.2425,
            _ => return None,
        };
        Self::Nanoseconds(DAY).times(days)
    }

    /// `None` unless the result is whole.
    fn times(self, factor: f64) -> Option<Self> {
        let scaled = |count: i64, most: f64| {
            let exact = count as f64 * factor;
            let is_whole = (exact - exact.round()).abs() <= 1e-12 * exact;
            (is_whole && (1.0..most).contains(&exact.round())).then_some(exact.round() as i64)
        };
        match self {
            Self::Nanoseconds(count) => scaled(count, 9e18).map(Self::Nanoseconds),
            Self::Months(count) => scaled(count, 1e9).map(Self::Months),
        }
    }
}

/// The number that `text` begins with, and the rest.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    // No name of a unit begins with an e.
    let len = text.bytes().take_while(|byte| b"0123456789.eE+-".contains(byte)).count();
    let (number, rest) = text.split_at(len);
    Some((number.parse().ok()?, rest))
}
