//! The text and binary forms of `marray` and `mdomain`, and the modifiers of a column type.

use std::rc::Rc;

use marray::domain::Window;
use marray::{Error, Result, Schema, encoding, memory, text};
use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;
use pgrx::pg_sys::SubscriptRoutines;

use crate::call::{AsHeld, CText, Call, IntoResult, Message, Returned, Unchanged, export};
use crate::pg::{self, role, state};
use crate::transit::incoming::{self, Input};
use crate::transit::{self, Format};
use crate::typmod::Typmod;
use crate::{datum, input, subscript};

/// What an input function returns.
fn typed(call: &Call, input: Input, typmod: i32) -> Result<Returned> {
    match input {
        Input::Array(array) => Typmod::apply(typmod, *array)?.into_result(call),
        Input::Placeholder(mut bytes) => {
            if let Some(typmod) = Typmod::unpack(typmod) {
                incoming::convert(&mut bytes, typmod.cell_type())?;
            }
            datum::from_bytes(&bytes).map(Returned::from)
        }
    }
}

/// The bytes of a side table hold cells that the caller may have no right to.
fn may_see_buckets() -> bool {
    // A subscriber to all tables gets those of the shared side table, and drops them.
    if state::is_publishing() || state::is_decoding() {
        return false;
    }
    if !role::is_superuser() {
        pg::refuse(
            ERRCODE_INSUFFICIENT_PRIVILEGE,
            "permission denied to read the bytes of a tile".into(),
            "Read the array in its table.",
        );
    }
    true
}

export! {
    fn input(call, literal: CText<&str>, _element: i32, typmod: i32) -> Returned {
        let input = match incoming::from_text(call.env, literal.0)? {
            Some(input) => input,
            None => Input::Array(input::parse(call.env, literal.0)?.into()),
        };
        typed(call, input, typmod)
    }

    fn output(call, value: AsHeld) -> CText<String> {
        let text = transit::output(call.env, value.0, Format::Text)?;
        String::from_utf8(text).map(CText).map_err(|error| Error::Internal(error.to_string()))
    }

    fn receive(call, message: Message, _element: i32, typmod: i32) -> Returned {
        let input = match incoming::from_bytes(call.env, message.0)? {
            Some(input) => input,
            None => {
                let bytes = Rc::new(memory::copy(message.0)?);
                Input::Array(input::admit(encoding::import(call.env, bytes)?).into())
            }
        };
        typed(call, input, typmod)
    }

    fn send(call, value: AsHeld) -> Box<[u8]> {
        Ok(transit::output(call.env, value.0, Format::Binary)?.into())
    }

    /// The text form of `array_ext.bucket`, which is that of `bytea`.
    fn bucket_output(_, bytes: &[u8]) -> CText<String> {
        let shown = if may_see_buckets() { bytes } else { &[] };
        let digits = shown.iter().map(|byte| format!("{byte:02x}"));
        Ok(CText(std::iter::once("\\x".to_owned()).chain(digits).collect()))
    }

    /// Its binary form, and its cast to `bytea`.
    fn bucket_send(_, bytes: &[u8]) -> Box<[u8]> {
        Ok(memory::copy(if may_see_buckets() { bytes } else { &[] })?.into())
    }

    fn typmod_input(_, words: Vec<CText<&str>>) -> i32 {
        let words: Vec<&str> = words.iter().map(|word| word.0).collect();
        Ok(Typmod::parse(&words)?.pack())
    }

    fn typmod_output(_, typmod: i32) -> CText<String> {
        Ok(CText(Typmod::unpack(typmod).map(|typmod| typmod.to_string()).unwrap_or_default()))
    }

    /// The cast from `marray` to a column's type. A value that fits is not opened.
    fn conform(call) -> Returned {
        let typmod = call.arg(1)?;
        let fits = match call.arg::<Schema>(0) {
            // A trigger will deal with a placeholder.
            Err(Error::InTransit) => true,
            Err(other) => return Err(other),
            Ok(schema) => Typmod::unpack(typmod).map_or(Ok(true), |own| own.accepts(&schema))?,
        };
        if fits {
            return call.arg::<Unchanged>(0)?.into_result(call);
        }
        Typmod::apply(typmod, call.arg(0)?)?.into_result(call)
    }

    fn subscript_handler(_) -> &'static SubscriptRoutines {
        Ok(&subscript::ROUTINES)
    }

    /// The planner calls this for each function on arrays. It gives no advice, but by then the
    /// library and the hook of [`crate::planner`] are loaded.
    fn planner_support(_) -> () {
        Ok(())
    }

    /// Statistics would read whole arrays, and keep headers where no trigger sees them.
    fn skip_analyze(_) -> bool {
        Ok(false)
    }

    fn mdomain_input(_, literal: CText<&str>) -> Window {
        text::parse_window(literal.0)
    }

    fn mdomain_output(_, window: Window) -> CText<String> {
        Ok(CText(window.to_string()))
    }

    fn mdomain_receive(_, message: Message) -> Window {
        Window::from_bytes(message.0)
    }

    fn mdomain_send(_, window: Window) -> Box<[u8]> {
        Ok(window.to_bytes().into())
    }
}
