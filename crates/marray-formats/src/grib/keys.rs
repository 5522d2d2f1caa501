//! Asks the library about a field.

use marray::Result;
use marray::cell::Block;

use super::messages::in_message;
use super::sections::FieldBytes;
use crate::attrs::Object;
use crate::fault::unsupported;
use crate::file_bytes::FileBytes;
use crate::libraries::GribLibrary;

/// A file, with the library that decodes its messages.
#[derive(Clone)]
pub struct Reader<'a> {
    pub file: FileBytes<'a>,
    pub library: &'static dyn GribLibrary,
}

impl Reader<'_> {
    pub fn keys(&self, message: &[u8], texts: &[&str], numbers: &[&str]) -> Result<Keys> {
        self.library.keys(message, texts, numbers).map(Keys)
    }

    /// A `float64` for each of the points of a field, in the order in which they are stored.
    pub fn array(&self, field: &FieldBytes, key: &str, points: u64) -> Result<Block> {
        let numbers =
            field.whole(&self.file).and_then(|message| self.library.array(&message, key, points));
        numbers.map_err(|error| in_message(field.message, error))
    }
}

/// Some keys of a field, by their names in ecCodes.
pub struct Keys(Object);

impl Keys {
    /// `None` also for the words by which ecCodes says that its tables lack it.
    pub fn text(&self, key: &str) -> Option<&str> {
        let text = self.0.get(key)?.as_str()?;
        (!matches!(text, "" | "~" | "unknown" | "missing" | "MISSING")).then_some(text)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.0.get(key)?.as_f64()
    }

    pub fn integer(&self, key: &str) -> Option<i64> {
        self.number(key).map(|number| number as i64)
    }

    /// For a key without which the field cannot be read.
    pub fn required(&self, key: &str) -> Result<f64> {
        self.number(key).ok_or_else(|| unsupported(format_args!("no value for key {key}")))
    }

    /// The number that GRIB 2 gives as an integer and a negative power of ten.
    pub fn scaled(&self, value: &str, factor: &str) -> Option<f64> {
        Some(shifted(self.number(value)?, -self.integer(factor).unwrap_or(0) as i32))
    }
}

/// `number` times a power of ten. A division gives the float that is nearest to the decimal.
pub fn shifted(number: f64, digits: i32) -> f64 {
    if digits < 0 { number / 10f64.powi(-digits) } else { number * 10f64.powi(digits) }
}
