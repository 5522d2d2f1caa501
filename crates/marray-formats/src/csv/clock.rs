//! Times of day and zones, and the scanner that reads them and dates.

pub const SECOND: i64 = 1_000_000_000;
/// The hours ahead of UTC. Names with several meanings, such as CST, BST and IST, are not here.
const ZONES: [(&str, i64); 23] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("MEZ", 1),
    ("MESZ", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("AEST", 10),
    ("AEDT", 11),
    ("NZST", 12),
    ("NZDT", 13),
    ("EDT", -4),
    ("EST", -5),
    ("CDT", -5),
    ("MDT", -6),
    ("MST", -7),
    ("PDT", -7),
    ("PST", -8),
];

/// The nanoseconds by which `+01:00`, `GMT-5` or `CET` is ahead of UTC.
pub fn zone(text: &str) -> Option<i64> {
    let mut rest = Scanner(text);
    rest.zone().filter(|_| rest.0.is_empty())
}

/// The text that is left.
#[derive(Clone, Copy)]
pub struct Scanner<'t>(pub &'t str);

impl<'t> Scanner<'t> {
    /// Takes nothing unless `read` succeeds.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    pub fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'t str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    pub fn skip(&mut self, any: &[char]) -> &'t str {
        self.take(|c| any.contains(&c) || (c.is_whitespace() && any.contains(&' ')))
    }

    pub fn eat(&mut self, any: &[char]) -> Option<char> {
        let first = self.0.chars().next().filter(|first| any.contains(first))?;
        self.0 = &self.0[first.len_utf8()..];
        Some(first)
    }

    pub fn digits(&mut self) -> &'t str {
        self.take(|c| c.is_ascii_digit())
    }

    /// One or two digits.
    fn number_to(&mut self, most: i64) -> Option<i64> {
        let digits = Some(self.digits()).filter(|digits| digits.len() <= 2)?;
        digits.parse().ok().filter(|&number| number <= most)
    }

    /// `12`, `1230` or `123005.5`.
    pub fn compact_clock(&mut self) -> Option<i64> {
        let digits = Some(self.digits()).filter(|digits| matches!(digits.len(), 2 | 4 | 6))?;
        let mut seconds = 0;
        for (index, (unit, most)) in [(3600, 24), (60, 59), (1, 60)].into_iter().enumerate() {
            let pair = digits.get(2 * index..2 * index + 2).unwrap_or("0");
            seconds += unit * Scanner(pair).number_to(most)?;
        }
        let fraction = if digits.len() == 6 { self.attempt(Self::fraction) } else { None };
        Some(seconds * SECOND + fraction.unwrap_or(0))
    }

    /// `9:30`, `9:30:05.5 PM` or `09.30.05`.
    pub fn clock(&mut self) -> Option<i64> {
        let hours = self.number_to(24)?;
        let mark = self.eat(&[':', '.'])?;
        let minutes = self.number_to(59)?;
        let mut nanoseconds = minutes * 60 * SECOND;
        if self.eat(&[mark]).is_some() {
            nanoseconds += self.number_to(60)? * SECOND;
            nanoseconds += self.attempt(Self::fraction).unwrap_or(0);
        } else if mark == '.' {
            return None;
        }
        let hours = match self.attempt(Self::half_of_day) {
            Some(_) if hours > 12 => return None,
            Some(start) => start + hours % 12,
            None if hours == 24 && nanoseconds > 0 => return None,
            None => hours,
        };
        Some(hours * 3600 * SECOND + nanoseconds)
    }

    /// For places where `10.11.12` would be a date.
    pub fn clock_with_colons(&mut self) -> Option<i64> {
        let has_colon = self.0.bytes().take(3).any(|byte| byte == b':');
        if has_colon { self.clock() } else { None }
    }

    /// In nanoseconds, which are the finest that a coordinate holds.
    fn fraction(&mut self) -> Option<i64> {
        self.eat(&['.', ','])?;
        let digits = self.digits();
        let kept = &digits[..digits.len().min(9)];
        Some(kept.parse::<i64>().ok()? * 10i64.pow(9 - kept.len() as u32))
    }

    /// The hour at which `AM` or `p.m.` starts.
    fn half_of_day(&mut self) -> Option<i64> {
        self.skip(&[' ']);
        let letter = self.eat(&['A', 'a', 'P', 'p'])?;
        self.skip(&['.', ' ']);
        self.eat(&['M', 'm'])?;
        self.eat(&['.']);
        Some(if letter.eq_ignore_ascii_case(&'p') { 12 } else { 0 })
    }

    pub fn zone(&mut self) -> Option<i64> {
        let name = self.take(|c| c.is_ascii_alphabetic());
        // `West` and `est` are other words.
        let is_universal = ["z", "utc", "gmt"].contains(&name);
        let name = if is_universal { &name.to_ascii_uppercase() } else { name };
        let named = ZONES.iter().find(|(known, _)| *known == name);
        let hours = named.map(|&(_, hours)| hours);
        let may_have_offset = name.is_empty() || hours == Some(0);
        let offset = if may_have_offset { self.attempt(Self::offset) } else { None };
        offset.or(hours.map(|hours| hours * 3600 * SECOND))
    }

    /// `+1`, `-0500` or `+05:30`.
    fn offset(&mut self) -> Option<i64> {
        self.skip(&[' ']);
        let sign = if self.eat(&['+', '-', '\u{2212}'])? == '+' { 1 } else { -1 };
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            4 => digits.split_at(2),
            _ if self.eat(&[':']).is_some() => (digits, self.digits()),
            _ => (digits, "0"),
        };
        let minutes = 60 * Scanner(hours).number_to(14)? + Scanner(minutes).number_to(59)?;
        Some(sign * minutes * 60 * SECOND)
    }
}
