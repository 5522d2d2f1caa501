//! Options, which come as a JSON object.

use std::fmt::Display;
use std::ops::RangeInclusive;

use marray::message::excerpt;
use marray::{Error, Result};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::json::Item;

/// Reads the options of `purpose`, such as "md_render". Those named in `apart` may be large, and
/// are null here.
pub(crate) fn parse<T: DeserializeOwned>(
    purpose: &str,
    options: Item,
    apart: &[&str],
) -> Result<T> {
    /// Among so many keys one is unknown, and is reported.
    const MOST_KEYS: usize = 64;
    let members = options.members().ok_or_else(|| invalid(purpose, "expected a JSON object"))?;
    let mut object = Map::new();
    for (key, value) in members.take(MOST_KEYS) {
        let value = if apart.contains(&key) { Value::Null } else { small(purpose, value)? };
        object.insert(excerpt(key), value);
    }
    serde_json::from_value(object.into()).map_err(|error| invalid(purpose, error))
}

/// Reads one value within the options.
pub(crate) fn parse_value<T: DeserializeOwned>(purpose: &str, value: Item) -> Result<T> {
    serde_json::from_value(small(purpose, value)?).map_err(|error| invalid(purpose, error))
}

/// A value for `serde`, which nothing interrupts. No valid one comes near the size allowed.
fn small(purpose: &str, value: Item) -> Result<Value> {
    let mut room = 1 << 14;
    let copy = value.abridged(&mut room)?;
    if room == 0 {
        return Err(invalid(purpose, format!("too long a value: {}", excerpt(&copy.to_string()))));
    }
    Ok(copy)
}

pub(crate) fn invalid(purpose: &str, problem: impl Display) -> Error {
    /// A message quotes the value at fault, which can be long.
    const MOST_CHARACTERS: usize = 300;
    let problem: String = problem.to_string().chars().take(MOST_CHARACTERS).collect();
    Error::Argument(format!("invalid options for {purpose}: {problem}"))
}

pub(crate) fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T> {
    if !range.contains(&value) {
        let (lo, hi) = range.into_inner();
        return Err(Error::Argument(format!(
            "option \"{name}\" must be from {lo} to {hi}, not {value}"
        )));
    }
    Ok(value)
}
