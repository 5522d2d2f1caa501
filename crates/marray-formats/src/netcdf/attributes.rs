//! The attributes of variables as JSON, of which a header can hold a million.

use std::io::{self, Write};

use marray::{Result, interrupt};
use serde_json::Value;

use crate::crs::Object;
use crate::encoder::write_error;
use crate::pace::Pace;

/// The attributes of a record: those that its bands share, and under `bands` the others by name.
pub fn of_record(mut bands: Vec<(String, Object)>) -> Result<Object> {
    let mut shared = Object::new();
    let mut own = Object::new();
    if let Some(((_, first), others)) = bands.split_first_mut() {
        for (key, value) in std::mem::take(first) {
            interrupt::check()?;
            if others.iter().all(|(_, attrs)| attrs.get(&key) == Some(&value)) {
                others.iter_mut().for_each(|(_, attrs)| drop(attrs.remove(&key)));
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
