//! The attributes of files and variables, of which a header can hold a million.

use std::collections::BTreeMap;
use std::io::{self, Write};

use marray::cell::{Block, Scalar};
use marray::{Result, interrupt};
use serde_json::Value;

use crate::attrs::Object;
use crate::nodata;
use crate::output::write_error;
use crate::pace::Pace;

/// The numbers of one attribute that are used.
const MOST_SCALARS: usize = 16;

#[derive(Clone)]
pub enum Attr {
    Text(String),
    Numbers(Block),
    /// Anything else, which only Zarr has.
    Json(Value),
}

#[derive(Clone, Default)]
pub struct Attrs(pub BTreeMap<String, Attr>);

impl Attr {
    /// `None` for a list too long to be a description.
    pub fn to_json(&self) -> Option<Value> {
        let numbers = match self {
            Self::Text(text) => return Some(text.as_str().into()),
            Self::Json(value) => return Some(value.clone()),
            Self::Numbers(numbers) if numbers.cells() > 1024 => return None,
            Self::Numbers(numbers) => numbers,
        };
        let mut values: Vec<_> =
            (0..numbers.cells()).filter_map(|i| numbers.get(i)).map(nodata::to_json).collect();
        if values.len() == 1 { values.pop() } else { Some(values.into()) }
    }
}

impl Attrs {
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.0.get(name)? {
            Attr::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn numbers(&self, name: &str) -> Option<&Block> {
        match self.0.get(name)? {
            Attr::Numbers(numbers) => Some(numbers),
            _ => None,
        }
    }

    /// The first few numbers of an attribute. Some writers give them as text.
    pub fn scalars(&self, name: &str) -> Vec<Scalar> {
        let single = self.text(name).filter(|text| text.len() < 1024).and_then(nodata::parse);
        single.map_or_else(|| self.list(name), |single| vec![single])
    }

    /// As [`Attrs::scalars`], for a list, in whose text a comma is no decimal mark.
    pub fn list(&self, name: &str) -> Vec<Scalar> {
        let found = match self.0.get(name) {
            Some(Attr::Numbers(numbers)) => {
                (0..numbers.cells().min(MOST_SCALARS)).map(|i| numbers.get(i)).collect()
            }
            Some(Attr::Text(text)) if text.len() < 1024 => {
                let words = text.split([' ', ',', ';', '[', ']', '(', ')']);
                words
                    .filter(|word| !word.is_empty())
                    .take(MOST_SCALARS)
                    .map(nodata::parse)
                    .collect()
            }
            Some(Attr::Json(Value::Array(list))) => {
                list.iter().take(MOST_SCALARS).map(nodata::from_json).collect()
            }
            Some(Attr::Json(value)) => nodata::from_json(value).map(|number| vec![number]),
            _ => None,
        };
        found.unwrap_or_default()
    }

    pub fn to_json(&self) -> Result<Object> {
        let mut object = Object::new();
        for (name, attr) in &self.0 {
            interrupt::check()?;
            if let Some(value) = attr.to_json() {
                object.insert(name.clone(), value);
            }
        }
        Ok(object)
    }
}

/// The attributes of a record: those that its bands share, and under `bands` the others by name.
pub fn of_record(mut bands: Vec<(String, Object)>) -> Result<Object> {
    let mut shared = Object::new();
    let mut own = Object::new();
    if let Some(((_, first), others)) = bands.split_first_mut() {
        for (key, value) in std::mem::take(first) {
            interrupt::check()?;
            if others.iter().all(|(_, attrs)| attrs.get(&key) == Some(&value)) {
                for (_, attrs) in others.iter_mut() {
                    attrs.remove(&key);
                }
                shared.insert(key, value);
            } else {
                first.insert(key, value);
            }
        }
    }
    for (name, attrs) in bands.into_iter().filter(|(_, attrs)| !attrs.is_empty()) {
        own.insert(name, attrs.into());
    }
    if !own.is_empty() {
        shared.insert("bands".into(), own.into());
    }
    Ok(shared)
}

/// The length of a value's text, which is never built.
pub fn text_bytes(value: &Value) -> Result<u128> {
    let mut counter = Counter::default();
    serde_json::to_writer(&mut counter, value).map_err(|error| write_error(error.into()))?;
    Ok(counter.bytes)
}

#[derive(Default)]
struct Counter {
    bytes: u128,
    pace: Pace,
}

impl Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pace.step(bytes.len()).map_err(io::Error::other)?;
        self.bytes += bytes.len() as u128;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
