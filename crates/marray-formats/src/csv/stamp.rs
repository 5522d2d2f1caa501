//! Dates and times as loggers and spreadsheets spell them.

use marray::coords::{Calendar, DateTime, Instant};

use super::clock::{Scanner, zone};

/// That of ISO 8601.
pub const CALENDAR: Calendar = Calendar::ProlepticGregorian;
const LONGEST: usize = 80;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// In which order a date has its day, month and year.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const NAMES: [(&str, Self); 3] =
        [("dmy", Self::Dmy), ("mdy", Self::Mdy), ("ymd", Self::Ymd)];
}

/// A date whose order may still be open, and its time of day.
#[derive(Debug, Clone, Copy)]
pub struct Stamp {
    parts: [Part; 3],
    /// The only order that the spelling allows.
    fixed: Option<DateOrder>,
    /// Whether the spelling, as in `1.2.24` or `1-Feb-24`, is that of people who put the day first.
    pub leans_to_day_first: bool,
    /// The nanoseconds since midnight.
    pub clock: Option<i64>,
    /// The nanoseconds ahead of UTC.
    pub zone: Option<i64>,
}

/// A number of a date, or the name of a month.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Part {
    value: u32,
    /// 0 for a name.
    digits: usize,
}

impl Stamp {
    /// With `compact`, bare digits such as `202401311200` are a date too, and no number.
    pub fn parse(text: &str, compact: bool) -> Option<Self> {
        let mut rest = Scanner(Some(text).filter(|text| text.len() <= LONGEST)?);
        rest.attempt(|rest| rest.name_among(&WEEKDAYS));
        rest.skip(&[' ', ',']);
        let early_clock = rest.attempt(Scanner::clock_with_colons);
        rest.skip(&[' ', ',']);
        let mut stamp = rest.attempt(|rest| rest.compact(compact)).or_else(|| rest.date())?;
        if stamp.clock.is_none() {
            stamp.clock =
                early_clock.or_else(|| rest.attempt(|rest| rest.clock_after_date(compact)));
        }
        rest.skip(&[' ']);
        if stamp.clock.is_some() {
            stamp.zone = rest.attempt(Scanner::zone);
        }
        rest.0.is_empty().then_some(stamp)
    }

    /// Whether the text is a date that exists, in some order.
    pub fn is_date(text: &str) -> bool {
        let exists = |stamp: Self| DateOrder::NAMES.iter().any(|&(_, o)| stamp.local(o).is_some());
        Self::parse(text, false).is_some_and(exists)
    }

    /// Whether it is a time of day alone.
    pub fn is_clock(text: &str) -> bool {
        let mut rest = Scanner(text);
        let has_clock = text.len() <= LONGEST && rest.clock().is_some();
        rest.skip(&[' ']);
        has_clock && (rest.0.is_empty() || zone(rest.0).is_some())
    }

    /// The year, month and day, if the numbers can be those.
    pub fn date(&self, order: DateOrder) -> Option<(i64, u32, u32)> {
        let [a, b, c] = self.parts;
        let [year, month, day] = match self.fixed.unwrap_or(order) {
            DateOrder::Dmy => [c, b, a],
            DateOrder::Mdy => [c, a, b],
            DateOrder::Ymd => [a, b, c],
        };
        // As POSIX has it.
        let century = match (year.digits, year.value) {
            (4, _) => 0,
            (2, 69..) => 1900,
            (2, _) => 2000,
            _ => return None,
        };
        let fits = month.digits <= 2 && (1..=2).contains(&day.digits);
        fits.then_some((century + i64::from(year.value), month.value, day.value))
    }

    /// The instant that it would be in UTC, if the date exists.
    pub fn local(&self, order: DateOrder) -> Option<Instant> {
        let (year, month, day) = self.date(order)?;
        let date = DateTime { year, month, day, nanoseconds: self.clock.unwrap_or(0) };
        CALENDAR.instant_of(&date).ok()
    }

    pub fn has_short_year(&self) -> bool {
        self.parts.iter().all(|part| part.digits < 4)
    }

    fn of(parts: [Part; 3], fixed: Option<DateOrder>) -> Self {
        Self { parts, fixed, leans_to_day_first: false, clock: None, zone: None }
    }
}

impl Scanner<'_> {
    /// The position of a name, which may be cut to three letters or more.
    fn name_among(&mut self, names: &[&str]) -> Option<usize> {
        let word = Some(self.take(|c| c.is_ascii_alphabetic())).filter(|word| word.len() >= 3)?;
        let starts =
            |name: &&str| name.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
        names.iter().position(starts)
    }

    fn part(&mut self) -> Option<Part> {
        match self.digits() {
            "" => Some(Part { value: self.name_among(&MONTHS)? as u32 + 1, digits: 0 }),
            digits => Some(Part { value: digits.parse().ok()?, digits: digits.len() }),
        }
    }

    fn date(&mut self) -> Option<Stamp> {
        const MARKS: [char; 5] = ['-', '/', '.', ' ', ','];
        let a = self.part()?;
        let mark = self.skip(&MARKS);
        let b = self.part()?;
        let has_name = a.digits == 0 || b.digits == 0;
        if !has_name && !matches!(mark, "-" | "/" | "." | ". ") {
            return None;
        }
        if self.0.is_empty() {
            return month_alone(a, mark, b);
        }
        // C's asctime has the time of day before the year.
        let mut second_mark = self.skip(&MARKS);
        let clock = if a.digits == 0 { self.attempt(Self::clock_with_colons) } else { None };
        if clock.is_some() {
            second_mark = self.skip(&MARKS);
        }
        let c = self.part().filter(|_| has_name || second_mark == mark)?;
        if mark.starts_with('.') {
            self.eat(&['.']);
        }
        let fixed = match (a.digits, b.digits, c.digits) {
            (4, ..) => Some(DateOrder::Ymd),
            (0, ..) => Some(DateOrder::Mdy),
            (_, 0, 4) => Some(DateOrder::Dmy),
            _ => None,
        };
        let leans_to_day_first = has_name || mark.starts_with('.');
        Some(Stamp { leans_to_day_first, clock, ..Stamp::of([a, b, c], fixed) })
    }

    /// `20240131` before a time of day, or if `is_bare` also alone or with its digits.
    fn compact(&mut self, is_bare: bool) -> Option<Stamp> {
        let digits = self.digits();
        let (date, time) = digits.split_at_checked(8)?;
        let part = |text: &str| Some(Part { value: text.parse().ok()?, digits: text.len() });
        let parts = [part(&date[..4])?, part(&date[4..6])?, part(&date[6..])?];
        let clock = match time {
            "" => self.attempt(|rest| rest.clock_after_date(is_bare)),
            _ => Some(Scanner(time).compact_clock().filter(|_| is_bare)?),
        };
        let stamp = Stamp { clock, ..Stamp::of(parts, Some(DateOrder::Ymd)) };
        (is_bare || clock.is_some()).then_some(stamp)
    }

    fn clock_after_date(&mut self, is_bare: bool) -> Option<i64> {
        let is_marked = self.eat(&['T', 't', '_']).is_some();
        if !is_marked && self.skip(&[' ', ',', '-', ':']).is_empty() {
            return None;
        }
        self.attempt(Self::clock).or_else(|| self.compact_clock().filter(|_| is_marked || is_bare))
    }
}

/// `2024-01` or `Jan 2024`, as the first day of the month.
fn month_alone(a: Part, mark: &str, b: Part) -> Option<Stamp> {
    let [year, month] = match (a.digits, mark, b.digits) {
        (4, "-" | "/", 2) => [a, b],
        (0, _, 4) | (2, "/", 4) => [b, a],
        _ => return None,
    };
    Some(Stamp::of([year, month, Part { value: 1, digits: 1 }], Some(DateOrder::Ymd)))
}
