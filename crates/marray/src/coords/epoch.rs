//! The date in units of time, in the spellings of UDUNITS and those that files have besides.
//!
//! All of the text must be understood. UDUNITS and cftime both skip some of what they cannot read,
//! and so make a date of `01-01-1970`.

use super::DateTime;

const SECOND: i64 = 1_000_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;

/// The date that an axis counts from.
pub(super) struct Epoch {
    /// With the year as it is written. It may be one that the calendar lacks.
    pub date: DateTime,
    /// How it was read, if other programs read it otherwise.
    pub dispute: Option<&'static str>,
}

impl Epoch {
    /// Reads a date, then perhaps a time of day, and then perhaps a zone.
    pub fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner { rest: text.trim(), dispute: None };
        let (mut date, packed_clock) = scanner.date()?;
        let clock = match packed_clock {
            "" if scanner.is_at_clock() => Some(scanner.clock()?),
            "" => None,
            digits => Some(scanner.packed_clock(digits)?),
        };
        date.nanoseconds = clock.unwrap_or(0) - scanner.zone(clock.is_some())?;
        scanner.rest.is_empty().then_some(Self { date, dispute: scanner.dispute })
    }
}

struct Scanner<'a> {
    rest: &'a str,
    dispute: Option<&'static str>,
}

impl<'a> Scanner<'a> {
    /// Passes over `word` in either case, if it comes next.
    fn skip(&mut self, word: &str) -> bool {
        let parts = self.rest.split_at_checked(word.len());
        let found = parts.filter(|(next, _)| next.eq_ignore_ascii_case(word));
        self.rest = found.map_or(self.rest, |(_, rest)| rest);
        found.is_some()
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start();
    }

    fn digits(&mut self) -> &'a str {
        let len = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.rest.split_at(len);
        self.rest = rest;
        digits
    }

    fn sign(&mut self) -> Option<i64> {
        if self.skip("-") { Some(-1) } else { self.skip("+").then_some(1) }
    }

    /// Also gives any digits of a clock that follow a packed date with nothing between.
    fn date(&mut self) -> Option<(DateTime, &'a str)> {
        let sign = self.sign().unwrap_or(1);
        let first = self.digits();
        // Other marks may stand in a date that begins with its day or its month.
        let marks: &[&str] = if first.len() == 4 { &["-", "/", "."] } else { &["-"] };
        let mut clock = "";
        let fields = match marks.iter().find(|mark| self.skip(mark)) {
            Some(&mark) => {
                let month = self.digits();
                // 2000.5 is no date in May.
                let day =
                    if self.skip(mark) { self.digits() } else { (mark != ".").then_some("1")? };
                [first, month, day]
            }
            None => {
                self.note_odd(first, 4);
                clock = first.get(8..).unwrap_or("");
                let month = pair(first, 4).unwrap_or("1");
                [first.get(..4).unwrap_or(first), month, pair(first, 6).unwrap_or("1")]
            }
        };
        let year: u32 = fields[0].parse().ok()?;
        let month = field(fields[1], 12)? as u32;
        let day = field(fields[2], 31)? as u32;
        Some((DateTime::midnight(sign * i64::from(year), month, day), clock))
    }

    /// Passes over what parts the date from the rest, and tells whether a clock comes next.
    fn is_at_clock(&mut self) -> bool {
        self.skip_spaces();
        if !self.skip("T") {
            // As WRF writes it.
            self.skip("_");
        }
        self.skip_spaces();
        self.rest.starts_with(|next: char| next.is_ascii_digit())
    }

    /// The nanoseconds since midnight.
    fn clock(&mut self) -> Option<i64> {
        let mut fields = vec![self.digits()];
        while fields.len() < 3 && self.skip(":") {
            fields.push(self.digits());
        }
        match fields[..] {
            [digits] => self.packed_clock(digits),
            _ => self.clock_of(&fields),
        }
    }

    fn packed_clock(&mut self, digits: &str) -> Option<i64> {
        self.note_odd(digits, 2);
        let fields: Vec<_> = [0, 2, 4].into_iter().filter_map(|at| pair(digits, at)).collect();
        self.clock_of(&fields).filter(|_| digits.len() <= 6)
    }

    /// The last of the hour, minute and second may go on with a fraction.
    fn clock_of(&mut self, fields: &[&str]) -> Option<i64> {
        let mut total = 0;
        let mut last_unit = HOUR;
        for (digits, (unit, most)) in fields.iter().zip([(HOUR, 24), (MINUTE, 60), (SECOND, 61)]) {
            total += field(digits, most)? * unit;
            last_unit = unit;
        }
        if self.skip(".") {
            let fraction: f64 = format!("0.{}", self.digits()).parse().ok()?;
            total += (fraction * last_unit as f64).round() as i64;
        }
        Some(total)
    }

    /// The nanoseconds by which the zone is ahead of UTC.
    fn zone(&mut self, has_clock: bool) -> Option<i64> {
        self.skip_utc();
        if self.rest.is_empty() {
            return Some(0);
        }
        let sign = self.sign();
        self.skip_spaces();
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            3 | 4 => digits.split_at(digits.len() - 2),
            _ if self.skip(":") => (digits, self.digits()),
            _ => (digits, "0"),
        };
        let ahead = field(hours, 23)? * HOUR + field(minutes, 59)? * MINUTE;
        self.skip_utc();
        if ahead != 0 && sign.is_none() {
            self.dispute = Some("a zone without a sign is taken to be east, but cftime ignores it");
        } else if ahead != 0 && !has_clock {
            self.dispute = Some("the offset is taken for a zone, but by UDUNITS for a time of day");
        }
        Some(sign.unwrap_or(1) * ahead)
    }

    fn skip_utc(&mut self) {
        for name in ["Z", "UTC", "GMT", "(UTC)", "(GMT)"] {
            self.skip_spaces();
            self.skip(name);
        }
        self.skip_spaces();
    }

    /// For packed fields, of which the first has `width` digits.
    fn note_odd(&mut self, digits: &str, width: usize) {
        if digits.len() > width && digits.len() % 2 == 1 {
            self.dispute = Some("the digits are paired from the left, which leaves one over");
        }
    }
}

/// The one or two digits from `start` on.
fn pair(digits: &str, start: usize) -> Option<&str> {
    digits.get(start..digits.len().min(start + 2)).filter(|pair| !pair.is_empty())
}

fn field(digits: &str, most: i64) -> Option<i64> {
    digits.parse().ok().filter(|&number| number <= most)
}
