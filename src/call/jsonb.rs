//! `jsonb` arguments and results.
//!
//! PostgreSQL's own conversions to and from text cannot be interrupted, and take many times the
//! memory of the value. So they are used only for values that are known to be small.

use std::ffi::CStr;

use marray::coords::Json;
use marray::{Error, Result, interrupt, limits, memory, text};
use pgrx::pg_sys::{self, Datum, JsonbIteratorToken, jbvType};
use serde_json::{Map, Number, Value};

use super::{Arg, CText, Call, FromArg, IntoResult, Returned};
use crate::datum;

/// An object of options or attributes.
impl FromArg<'_> for Map<String, Value> {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: declared as `jsonb`, whose output function takes just that.
        let text = unsafe {
            let jsonb = datum::detoasted(arg.value())?;
            check_text_size(jsonb.cast())?;
            pgrx::direct_function_call_as_datum(pg_sys::jsonb_out, &[Some(jsonb.into())])
        };
        let CText(text) = CText::from_arg(Arg { datum: text, ..arg })?;
        check_size(text.len())?;
        serde_json::from_str(text).map_err(|_| {
            Error::Argument(format!("expected a JSON object, not {}", text::excerpt(text)))
        })
    }
}

fn check_size(bytes: usize) -> Result<()> {
    limits::check("size of the JSON", bytes as u128, limits::ATTRS_BYTES as u64)
}

/// Fails if the text of a value would be too long. A number of 12 bytes can have 100,000 digits.
///
/// # Safety
/// `jsonb` is detoasted.
unsafe fn check_text_size(jsonb: *mut pg_sys::Jsonb) -> Result<()> {
    let mut least_bytes = 0;
    let mut value = pg_sys::JsonbValue::default();
    // SAFETY: by the contract above. Only the field that the value's type names is read.
    unsafe {
        let mut iterator = pg_sys::JsonbIteratorInit(&raw mut (*jsonb).root);
        loop {
            let token = pg_sys::JsonbIteratorNext(&mut iterator, &mut value, false);
            least_bytes += match (token, value.type_) {
                (JsonbIteratorToken::WJB_DONE, _) => return Ok(()),
                (JsonbIteratorToken::WJB_END_ARRAY | JsonbIteratorToken::WJB_END_OBJECT, _) => 0,
                (_, jbvType::jbvString) => value.val.string.len as usize + 2,
                (_, jbvType::jbvNumeric) => digits(value.val.numeric.into()),
                _ => 2,
            };
            check_size(least_bytes)?;
        }
    }
}

/// # Safety
/// `numeric` is one.
unsafe fn digits(numeric: Datum) -> usize {
    // SAFETY: by the contract above. The output function returns a new C string.
    unsafe {
        let text = pgrx::direct_function_call_as_datum(pg_sys::numeric_out, &[Some(numeric)]);
        text.map_or(0, |text| {
            let len = CStr::from_ptr(text.cast_mut_ptr()).count_bytes();
            pg_sys::pfree(text.cast_mut_ptr());
            len
        })
    }
}

/// A value of a few megabytes at most.
impl IntoResult for Value {
    fn into_result(self, call: &Call) -> Result<Returned> {
        let text = CText(self.to_string()).into_result(call)?.0;
        // SAFETY: the input function of `jsonb` takes a C string.
        Ok(Returned(unsafe { pgrx::direct_function_call_as_datum(pg_sys::jsonb_in, &[text]) }))
    }
}

/// An array or object of any size.
impl IntoResult for Json<'_> {
    fn into_result(self, _: &Call) -> Result<Returned> {
        let mut writer = Writer::default();
        writer.value(&self)?;
        datum::from_bytes(&writer.bytes).map(Returned::from)
    }
}

/// Writes the stored form of `jsonb`, which PostgreSQL's jsonb.h describes.
///
/// A container is a word with its kind and count, a word for each child with its kind and length,
/// and then the children. Each method returns the kind of what it wrote.
#[derive(Default)]
struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    fn value(&mut self, value: &Json) -> Result<u32> {
        match value {
            Json::Null => Ok(pg_sys::JENTRY_ISNULL),
            Json::Integer(number) => self.number(Some((*number).into())),
            Json::Number(number) => self.number(Number::from_f64(*number)),
            Json::Text(text) => self.text(text),
            Json::Numbers(numbers) => self.array(numbers.len(), |writer, index| {
                writer.number(Number::from_f64(numbers[index]))
            }),
            Json::Array(items) => {
                self.array(items.len(), |writer, index| writer.value(&items[index]))
            }
            Json::Object(fields) => {
                // All keys come first, sorted by their length and then by their bytes.
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by_key(|(key, _)| (key.len(), **key));
                let head = pg_sys::JB_FOBJECT | fields.len() as u32;
                self.container(head, 2 * fields.len(), |writer, index| match fields.get(index) {
                    Some((key, _)) => writer.text(key),
                    None => writer.value(fields[index - fields.len()].1),
                })
            }
        }
    }

    fn text(&mut self, text: &str) -> Result<u32> {
        // SAFETY: the text is copied at once.
        memory::append(&mut self.bytes, unsafe { datum::from_utf8(text) })?;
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
        self.align()?;
        memory::append(&mut self.bytes, &head.to_ne_bytes())?;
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
