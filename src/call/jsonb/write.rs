//! Results of type `jsonb`.

use std::borrow::Cow;

use marray::coords::{Json, UNKNOWN_INTEGER};
use marray::{Result, interrupt, limits, memory};
use pgrx::PgSqlErrorCode::ERRCODE_UNTRANSLATABLE_CHARACTER;
use pgrx::pg_sys::{self, Datum};
use serde_json::{Number, Value};

use crate::call::{Call, IntoResult, Returned};
use crate::{charset, datum, error};

/// An array or object of any size.
impl IntoResult for Value {
    fn into_result(self, _: &Call) -> Result<Returned> {
        let mut writer = JsonbWriter::default();
        writer.owned(&self)?;
        datum::from_bytes(&writer.bytes).map(Returned::from)
    }
}

/// An array or object of any size.
impl IntoResult for Json<'_> {
    fn into_result(self, _: &Call) -> Result<Returned> {
        let mut writer = JsonbWriter::default();
        writer.borrowed(&self)?;
        datum::from_bytes(&writer.bytes).map(Returned::from)
    }
}

fn in_server_encoding(text: &str) -> Result<Cow<'_, [u8]>> {
    if text.contains('\0') {
        let problem = "jsonb cannot hold the character \\u0000".into();
        error::report(ERRCODE_UNTRANSLATABLE_CHARACTER, problem, None, None);
    }
    charset::encode(text)
}

/// Writes the stored form of `jsonb`, which PostgreSQL's jsonb.h describes.
///
/// A container is a word with its kind and count, a word for each child with its kind and length,
/// and then the children. Each method returns the kind of what it wrote.
#[derive(Default)]
struct JsonbWriter {
    bytes: Vec<u8>,
}

impl JsonbWriter {
    fn owned(&mut self, value: &Value) -> Result<u32> {
        match value {
            Value::Null => Ok(pg_sys::JENTRY_ISNULL),
            Value::Bool(false) => Ok(pg_sys::JENTRY_ISBOOL_FALSE),
            Value::Bool(true) => Ok(pg_sys::JENTRY_ISBOOL_TRUE),
            Value::Number(number) => self.number(Some(number.clone())),
            Value::String(text) => self.text(&in_server_encoding(text)?),
            Value::Array(items) => {
                self.array(items.len(), |writer, index| writer.owned(&items[index]))
            }
            Value::Object(fields) => {
                self.object(fields.iter().map(|(key, value)| (key.as_str(), value)), Self::owned)
            }
        }
    }

    fn borrowed(&mut self, value: &Json) -> Result<u32> {
        match value {
            Json::Null => Ok(pg_sys::JENTRY_ISNULL),
            Json::Integer(number) => self.number(Some((*number).into())),
            Json::Number(number) => self.number(Number::from_f64(*number)),
            Json::Text(text) => self.text(&in_server_encoding(text)?),
            Json::Numbers(numbers) => self.array(numbers.len(), |writer, index| {
                writer.number(Number::from_f64(numbers[index]))
            }),
            Json::Integers(numbers) => self.array(numbers.len(), |writer, index| {
                writer.number((numbers[index] != UNKNOWN_INTEGER).then(|| numbers[index].into()))
            }),
            Json::Texts(texts) => self.array(texts.len(), |writer, index| {
                writer.text(&in_server_encoding(&texts[index])?)
            }),
            Json::Value(value) => self.owned(value),
            Json::Array(items) => {
                self.array(items.len(), |writer, index| writer.borrowed(&items[index]))
            }
            Json::Object(fields) => {
                self.object(fields.iter().map(|(key, value)| (*key, value)), Self::borrowed)
            }
        }
    }

    /// All keys come first, sorted by their length and then by their bytes.
    fn object<'a, T: 'a>(
        &mut self,
        fields: impl Iterator<Item = (&'a str, &'a T)>,
        write: fn(&mut Self, &T) -> Result<u32>,
    ) -> Result<u32> {
        let encoded = fields.map(|(key, value)| Ok((in_server_encoding(key)?, value)));
        let mut fields = memory::try_collect(encoded)?;
        interrupt::sort_by(&mut fields, |(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)))?;
        // A key with an escape may have become the same as one that spells it out.
        fields.dedup_by(|(a, _), (b, _)| a == b);
        let head = pg_sys::JB_FOBJECT | fields.len() as u32;
        // The children are the keys, and then the values in the same order.
        self.container(head, 2 * fields.len(), |writer, index| match fields.get(index) {
            Some((key, _)) => writer.text(key),
            None => write(writer, fields[index - fields.len()].1),
        })
    }

    fn text(&mut self, text: &[u8]) -> Result<u32> {
        memory::append(&mut self.bytes, text)?;
        Ok(pg_sys::JENTRY_ISSTRING)
    }

    fn number(&mut self, number: Option<Number>) -> Result<u32> {
        let Some(number) = number else { return Ok(pg_sys::JENTRY_ISNULL) };
        self.align()?;
        let digits = format!("{number}\0");
        let args = [Some(digits.as_ptr().into()), Some(0.into()), Some((-1).into())];
        // SAFETY: an input function takes a C string, an OID and a type modifier. This one returns
        // a new varlena.
        unsafe {
            let numeric = pgrx::direct_function_call_as_datum(pg_sys::numeric_in, &args);
            datum::move_into(&mut self.bytes, numeric.unwrap_or(Datum::null()))?;
        }
        Ok(pg_sys::JENTRY_ISNUMERIC)
    }

    fn array(
        &mut self,
        len: usize,
        child: impl FnMut(&mut Self, usize) -> Result<u32>,
    ) -> Result<u32> {
        self.container(pg_sys::JB_FARRAY | len as u32, len, child)
    }

    fn container(
        &mut self,
        head: u32,
        children: usize,
        mut child: impl FnMut(&mut Self, usize) -> Result<u32>,
    ) -> Result<u32> {
        interrupt::check()?;
        self.align()?;
        memory::append(&mut self.bytes, &head.to_ne_bytes())?;
        // Room is left for the words, and each is filled in once its child has been written.
        let words = self.bytes.len();
        let first = words + 4 * children;
        memory::extend_to(&mut self.bytes, first, 0)?;
        for index in 0..children {
            interrupt::check_at(index)?;
            let start = self.bytes.len();
            let kind = child(self, index)?;
            let end = self.bytes.len();
            limits::check("size of the jsonb", end as u128, pg_sys::JENTRY_OFFLENMASK.into())?;
            // Every so often a child has the offset of its end in place of its length.
            let word = match index % pg_sys::JB_OFFSET_STRIDE as usize {
                0 => kind | pg_sys::JENTRY_HAS_OFF | (end - first) as u32,
                _ => kind | (end - start) as u32,
            };
            self.bytes[words + 4 * index..][..4].copy_from_slice(&word.to_ne_bytes());
        }
        Ok(pg_sys::JENTRY_ISCONTAINER)
    }

    fn align(&mut self) -> Result<()> {
        let len = self.bytes.len().next_multiple_of(4);
        memory::extend_to(&mut self.bytes, len, 0)
    }
}
