//! The ways to write a system as text.

use crate::error::{Error, Result};
use crate::guard;
use crate::proj::{Category, Context, Object};

pub const WGS84: &str = "EPSG:4326";

/// A text that has been checked, in the form that it is kept in.
pub enum Spelling {
    Code { authority: String, code: String },
    Wkt(String),
    Proj(String),
}

/// The word before the first bracket, in capitals, if the text starts as WKT does.
pub fn wkt_keyword(text: &str) -> Option<String> {
    let keyword = text[..text.find(['[', '('])?].trim();
    let is_word = keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
    is_word.then(|| keyword.to_ascii_uppercase())
}

impl Spelling {
    /// Tells the forms apart, without PROJ.
    pub fn of(text: &str) -> Result<Spelling> {
        guard::check_length(text)?;
        let text = text.trim();
        if wkt_keyword(text).is_some() {
            guard::check_wkt(text)?;
            Ok(Spelling::Wkt(text.into()))
        } else if text.contains('=') {
            guard::check_proj_string(text)?;
            proj_string(text).ok_or_else(|| Error::unknown(text))
        } else {
            code(text).ok_or_else(|| Error::unknown(text))
        }
    }

    /// The text that reads back as this.
    pub fn definition(&self) -> String {
        match self {
            Spelling::Code { authority, code } => format!("{authority}:{code}"),
            Spelling::Wkt(text) | Spelling::Proj(text) => text.clone(),
        }
    }

    /// What PROJ makes of it.
    pub fn create(&self) -> Result<Object> {
        let context = Context::get()?;
        let object = match self {
            Spelling::Code { code, .. } if code.contains('+') => context.create(&self.definition()),
            Spelling::Code { authority, code } => {
                context.look_up(authority, code, Category::System)
            }
            Spelling::Wkt(text) => context.read_wkt(text),
            Spelling::Proj(text) => context.create(text),
        };
        let object = object.ok_or_else(|| Error::unknown(&self.definition()))?;
        if let Spelling::Wkt(text) | Spelling::Proj(text) = self {
            guard::check_system(&object).map_err(|reason| Error::refused(text, reason))?;
        }
        Ok(object)
    }
}

fn code(text: &str) -> Option<Spelling> {
    let upper = text.to_ascii_uppercase();
    if let Some(parts) = upper.strip_prefix("URN:OGC:DEF:CRS,CRS:") {
        let (horizontal, vertical) = parts.split_once(",CRS:")?;
        let number =
            |part: &str| part.strip_prefix("EPSG:")?.rsplit(':').next()?.parse::<u32>().ok();
        return coded("EPSG", &format!("{}+{}", number(horizontal)?, number(vertical)?));
    }
    let url = upper.strip_prefix("HTTP://").or_else(|| upper.strip_prefix("HTTPS://"));
    let url = url.map(|url| url.trim_start_matches("WWW."));
    if let Some(number) = url.and_then(|url| url.strip_prefix("OPENGIS.NET/GML/SRS/EPSG.XML#")) {
        return coded("EPSG", number);
    }
    let path = (url.and_then(|url| url.strip_prefix("OPENGIS.NET/DEF/CRS/")))
        .or_else(|| upper.strip_prefix("URN:OGC:DEF:CRS:"))
        .or_else(|| upper.strip_prefix("URN:X-OGC:DEF:CRS:"));
    // Some codes have small letters.
    let path = &text[text.len() - path.map_or(text.len(), str::len)..];
    let fields: Vec<_> = path.splitn(4, [':', '/']).map(str::trim).collect();
    match fields[..] {
        [code] if code.eq_ignore_ascii_case("CRS84") => coded("OGC", code),
        [number] => coded("EPSG", number),
        [authority, code] => coded(authority, code),
        [authority, _version, code] if path.len() < text.len() => coded(authority, code),
        [_, horizontal, vertical] if upper.starts_with("EPSG:") => {
            let horizontal = horizontal.to_ascii_uppercase();
            coded("EPSG", &format!("{}+{vertical}", horizontal.strip_suffix("+EPSG")?))
        }
        _ => None,
    }
}

fn coded(authority: &str, code: &str) -> Option<Spelling> {
    let is_word = |word: &str| {
        let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte);
        (1..=64).contains(&word.len()) && word.bytes().all(is_letter)
    };
    let number = |text: &str| text.parse::<u32>().ok();
    let authority = authority.to_ascii_uppercase();
    let code = match (authority.as_str(), code.split_once('+')) {
        ("EPSG", Some((first, second))) => format!("{}+{}", number(first)?, number(second)?),
        ("EPSG", None) => number(code)?.to_string(),
        _ if !is_word(&authority) || !is_word(code) => return None,
        ("CRS", _) => return coded("OGC", &format!("CRS{code}")),
        // It differs only in the order of its axes, and yet PROJ would pick other shifts for it.
        ("OGC", _) if code.eq_ignore_ascii_case("CRS84") => return coded("EPSG", "4326"),
        ("OGC", _) => code.to_ascii_uppercase(),
        _ => code.into(),
    };
    Some(Spelling::Code { authority, code })
}

fn proj_string(text: &str) -> Option<Spelling> {
    let mut words: Vec<_> = text.split_whitespace().collect();
    let bare = || words.iter().map(|word| word.trim_start_matches('+'));
    let mut telling = bare().filter(|word| !["type=crs", "no_defs", "wktext"].contains(word));
    if let Some(name) = telling.next()?.strip_prefix("init=")
        && telling.next().is_none()
        && name.to_ascii_uppercase().starts_with("EPSG:")
    {
        return code(name);
    }
    // Without one of these, PROJ would search for the text as a name.
    let is_head = |word: &&str| {
        let word = word.strip_prefix('+').unwrap_or(word);
        word.starts_with("proj=") || word.starts_with("init=")
    };
    if !words.iter().any(is_head) || !text.starts_with(|c: char| c == '+' || c.is_alphabetic()) {
        return None;
    }
    if !bare().any(|word| word == "type=crs") {
        words.push("+type=crs");
    }
    Some(Spelling::Proj(words.join(" ")))
}
