//! Arguments of type `jsonb`. Their text is written only up to a limit.

use std::ffi::CStr;

use marray::{Error, Result, interrupt, limits, memory, message};
use marray_pictures::FlatJson;
use pgrx::pg_sys::JsonbIteratorToken::*;
use pgrx::pg_sys::{self, Datum, JsonbValue, jbvType};
use serde_json::{Map, Value};

use crate::call::{Arg, FromArg};
use crate::datum;

/// An object of options or attributes.
impl FromArg<'_> for Map<String, Value> {
    fn from_arg(arg: Arg) -> Result<Self> {
        let check_size = |bytes: usize| {
            limits::check("size of the JSON", bytes as u128, limits::ATTRS_BYTES as u64)
        };
        // SAFETY: the argument is `jsonb`.
        let json = unsafe { text_of(arg.value(), check_size)? };
        serde_json::from_str(&json).map_err(|_| {
            Error::Argument(format!("expected a JSON object, not {}", message::excerpt(&json)))
        })
    }
}

/// JSON that may have shapes in it, and so may be larger.
impl FromArg<'_> for FlatJson {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: the argument is `jsonb`.
        let text = unsafe { text_of(arg.value(), Self::check_size)? };
        Self::parse(&text)
    }
}

/// What `jsonb_out` would give, in UTF-8.
///
/// # Safety
/// `jsonb` has that type.
unsafe fn text_of(jsonb: Datum, check_size: fn(usize) -> Result<()>) -> Result<String> {
    let mut text = JsonText { written: String::new(), needs_comma: false, check_size };
    let mut value = JsonbValue::default();
    // SAFETY: by the contract above. The iterator fills in `value` as each token says.
    unsafe {
        let jsonb = datum::detoasted(jsonb)?.cast::<pg_sys::Jsonb>();
        // A lone scalar is stored as an array of one.
        let is_scalar = (*jsonb).root.header & pg_sys::JB_FSCALAR != 0;
        let mut iterator = pg_sys::JsonbIteratorInit(&raw mut (*jsonb).root);
        for step in 0.. {
            // One number can have 147,455 digits, but the limit on the text bounds all together.
            interrupt::check_at(step)?;
            match pg_sys::JsonbIteratorNext(&mut iterator, &mut value, false) {
                WJB_BEGIN_ARRAY | WJB_END_ARRAY if is_scalar => {}
                WJB_BEGIN_ARRAY => text.open("[")?,
                WJB_BEGIN_OBJECT => text.open("{")?,
                WJB_END_ARRAY => text.close("]")?,
                WJB_END_OBJECT => text.close("}")?,
                WJB_KEY => {
                    text.scalar(&value)?;
                    text.add(": ")?;
                    text.needs_comma = false;
                }
                WJB_VALUE | WJB_ELEM => text.scalar(&value)?,
                _ => break,
            }
        }
    }
    Ok(text.written)
}

struct JsonText {
    written: String,
    needs_comma: bool,
    check_size: fn(usize) -> Result<()>,
}

impl JsonText {
    fn add(&mut self, more: &str) -> Result<()> {
        let len = self.written.len() + more.len();
        (self.check_size)(len)?;
        if len > self.written.capacity() {
            memory::attempt(len, || self.written.try_reserve(more.len()))?;
        }
        self.written.push_str(more);
        Ok(())
    }

    fn separate(&mut self) -> Result<()> {
        let separator = if self.needs_comma { ", " } else { "" };
        self.needs_comma = true;
        self.add(separator)
    }

    fn open(&mut self, bracket: &str) -> Result<()> {
        self.separate()?;
        self.needs_comma = false;
        self.add(bracket)
    }

    fn close(&mut self, bracket: &str) -> Result<()> {
        self.needs_comma = true;
        self.add(bracket)
    }

    /// # Safety
    /// `value` is a scalar that an iterator has given.
    unsafe fn scalar(&mut self, value: &JsonbValue) -> Result<()> {
        self.separate()?;
        // SAFETY: the type tells which field is set.
        unsafe {
            match value.type_ {
                jbvType::jbvString => {
                    let string = value.val.string;
                    self.string(std::slice::from_raw_parts(string.val.cast(), string.len as usize))
                }
                jbvType::jbvNumeric => self.number(value.val.numeric),
                jbvType::jbvBool if value.val.boolean => self.add("true"),
                jbvType::jbvBool => self.add("false"),
                _ => self.add("null"),
            }
        }
    }

    /// Adds a string that is in the database's encoding.
    fn string(&mut self, bytes: &[u8]) -> Result<()> {
        /// An escape takes up to six bytes, so a long string is escaped in parts of this size.
        const PART_BYTES: usize = 1 << 16;
        (self.check_size)(bytes.len())?;
        // SAFETY: the current context lasts for the call.
        let mut rest = unsafe { datum::to_utf8(bytes)? };
        self.add("\"")?;
        while !rest.is_empty() {
            interrupt::check()?;
            let end = (PART_BYTES..rest.len()).find(|&at| rest.is_char_boundary(at));
            let (part, after) = rest.split_at(end.unwrap_or(rest.len()));
            let quoted = Value::from(part).to_string();
            self.add(&quoted[1..quoted.len() - 1])?;
            rest = after;
        }
        self.add("\"")
    }

    /// # Safety
    /// `number` is a `numeric`.
    unsafe fn number(&mut self, number: pg_sys::Numeric) -> Result<()> {
        // SAFETY: the output function makes a new C string, which is freed after its last use.
        unsafe {
            let digits =
                pgrx::direct_function_call::<&CStr>(pg_sys::numeric_out, &[Some(number.into())]);
            let digits = digits.ok_or_else(|| Error::Internal("a number has no text".into()))?;
            let added = self.add(&digits.to_string_lossy());
            pg_sys::pfree(digits.as_ptr().cast_mut().cast());
            added
        }
    }
}
