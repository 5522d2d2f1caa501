//! The names of axes and bands.

use std::collections::HashSet;
use std::fmt;

use crate::{Error, Result, limits};

/// An axis or band name, in double quotes unless it is a plain word.
pub(crate) struct Name<'a>(pub &'a str);

impl Name<'_> {
    pub fn quoted(&self) -> String {
        format!("\"{}\"", self.0.replace('"', "\"\""))
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = self.0.starts_with(starts_word) && self.0.chars().all(continues_word);
        if plain { f.write_str(self.0) } else { f.write_str(&self.quoted()) }
    }
}

pub(crate) fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(crate) fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Fails on a name that is empty, too long or used twice. `what` is "axis" or "band".
pub(crate) fn check_names<'a>(what: &str, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        limits::name(name)?;
        if name.is_empty() || name.contains('\0') {
            return Err(Error::Argument(format!("{what} name {name:?} is not valid")));
        }
        if !seen.insert(name) {
            return Err(Error::Argument(format!("{what} name \"{name}\" is used twice")));
        }
    }
    Ok(())
}
