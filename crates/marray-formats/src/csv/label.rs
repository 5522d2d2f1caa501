//! The name and the units in the heading of a column, such as `temp (°C)`.

/// Units that have no sign to tell them from other words. They are in lower case.
const UNITS: &[&str] = &[
    "a",
    "amps",
    "atm",
    "bar",
    "bft",
    "bpm",
    "c",
    "cd",
    "celsius",
    "cfs",
    "cm",
    "count",
    "counts",
    "d",
    "day",
    "days",
    "db",
    "dba",
    "dbm",
    "deg",
    "degT",
    "degc",
    "degf",
    "degk",
    "degree",
    "degrees",
    "f",
    "fahrenheit",
    "feet",
    "fnu",
    "ft",
    "g",
    "gal",
    "h",
    "ha",
    "hg",
    "hours",
    "hpa",
    "hr",
    "hz",
    "in",
    "inch",
    "inches",
    "inhg",
    "j",
    "k",
    "kelvin",
    "kg",
    "khz",
    "kj",
    "km",
    "kmh",
    "kn",
    "knots",
    "kohm",
    "kpa",
    "kph",
    "kt",
    "kts",
    "kv",
    "kva",
    "kw",
    "kwh",
    "l",
    "lb",
    "lbs",
    "lm",
    "lux",
    "lx",
    "m",
    "ma",
    "mah",
    "mb",
    "mbar",
    "meter",
    "meters",
    "metres",
    "mg",
    "mhz",
    "mi",
    "minutes",
    "mj",
    "ml",
    "mm",
    "mmhg",
    "mmol",
    "mol",
    "mpa",
    "mph",
    "ms",
    "mv",
    "mw",
    "mwh",
    "n",
    "nm",
    "ns",
    "nt",
    "ntu",
    "oc",
    "ohm",
    "ohms",
    "pa",
    "pct",
    "percent",
    "ppb",
    "ppm",
    "ppt",
    "psi",
    "psu",
    "rad",
    "rpm",
    "s",
    "sec",
    "seconds",
    "t",
    "ug",
    "um",
    "umol",
    "us",
    "v",
    "va",
    "volt",
    "volts",
    "w",
    "watt",
    "watts",
    "wh",
    "yr",
];
const SIGNS: [char; 11] = ['°', 'º', '℃', '℉', '%', '‰', '²', '³', 'µ', 'μ', 'Ω'];
/// Words in the name of a column of dates or times of day, in some languages.
const TIME_WORDS: [&str; 22] = [
    "aika",
    "clock",
    "czas",
    "data",
    "date",
    "datetime",
    "dato",
    "datum",
    "epoch",
    "fecha",
    "gmt",
    "heure",
    "hora",
    "hour",
    "ora",
    "tid",
    "tijd",
    "time",
    "timestamp",
    "uhrzeit",
    "utc",
    "zeit",
];

pub struct Label<'t> {
    pub name: &'t str,
    pub units: Option<&'t str>,
}

pub fn is_time_name(name: &str) -> bool {
    let mut words = name.split(|c: char| !c.is_alphabetic());
    words.any(|word| TIME_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

/// Whether a text can hardly be anything but a unit.
pub fn is_unit(text: &str) -> bool {
    let is_known = |word: &str| UNITS.iter().any(|unit| unit.eq_ignore_ascii_case(word));
    let words = || text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    // `2 m` is the height of a sensor, and `1/s` a unit.
    let is_amount = text.starts_with(|c: char| c.is_ascii_digit()) && !text.starts_with("1/");
    let has_sign = text.contains(SIGNS) && words().all(|word| word.len() <= 4 || is_known(word));
    !is_amount && (has_sign || (words().next().is_some() && words().all(is_known)))
}

/// The text before a last pair of brackets, the opening one, and what is inside.
pub fn last_brackets(text: &str) -> Option<(&str, char, &str)> {
    let close = text.chars().last()?;
    let open = match close {
        ')' => '(',
        ']' => '[',
        _ => return None,
    };
    let mut depth = 0;
    let (at, _) = text.char_indices().rev().find(|&(_, c)| {
        depth += i32::from(c == close) - i32::from(c == open);
        depth == 0
    })?;
    Some((text[..at].trim_end(), open, text[at + 1..text.len() - 1].trim()))
}

impl<'t> Label<'t> {
    /// From `temp (°C)`, `temp [°C]`, `temp, °C` or `temp °C`. Round brackets often hold something
    /// else, as in `temp (indoor)`, and square ones an index, as in `temp[2]`.
    pub fn parse(text: &'t str) -> Self {
        let in_brackets = last_brackets(text).filter(|&(name, open, inside)| {
            let is_index = inside.parse::<u32>().is_ok() && text[name.len()..].starts_with(open);
            inside.is_empty() || is_unit(inside) || (open == '[' && !is_index)
        });
        let split = in_brackets.map(|(name, _, units)| (name, units)).or_else(|| {
            let after_comma = text.rsplit_once(", ").filter(|(_, units)| is_unit(units));
            let is_sign = |units: &str| units.starts_with(SIGNS) && is_unit(units);
            after_comma.or(text.rsplit_once([' ', '/']).filter(|(_, units)| is_sign(units)))
        });
        match split.filter(|(name, _)| !name.trim().is_empty()) {
            Some((name, units)) => {
                Self { name: name.trim_end(), units: Some(units).filter(|units| !units.is_empty()) }
            }
            None => Self { name: text, units: None },
        }
    }

    /// A text that [`Label::parse`] reads as this.
    pub fn to_text(&self) -> String {
        let name = self.name;
        match self.units {
            Some(units) if is_unit(units) => format!("{name} ({units})"),
            Some(units) => format!("{name} [{units}]"),
            None if Label::parse(name).name != name => format!("{name} ()"),
            None => name.into(),
        }
    }
}
