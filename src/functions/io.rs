//! The text and binary forms of `marray` and `mdomain`, and the modifiers of a column type.

use std::rc::Rc;

use marray::domain::Window;
use marray::storage::Bytes;
use marray::{Array, Env, Form, Result, Schema, format, memory, text};
use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;

use crate::call::{CText, IntoResult, Message, Returned, Unchanged, export};
use crate::pg::state;
use crate::typmod::Typmod;
use crate::{error, ownership};

pub fn parse(env: &Env, text: &str) -> Result<Array> {
    text::parse_array(env, text).map(admit)
}

/// Holding a header is the right to read its tiles, so not everyone may make one.
fn admit(array: Array) -> Array {
    if matches!(array.form(), Form::Reference(_)) && !ownership::may_input_reference() {
        error::report(
            ERRCODE_INSUFFICIENT_PRIVILEGE,
            "permission denied to input a reference to a stored array".into(),
            Some(
                "A value above 128 MiB is output as a reference to its tiles in array_ext.tiles."
                    .into(),
            ),
            Some("Restore the dump as a superuser, or copy the array in smaller windows."),
        );
    }
    array
}

/// Tells the user if what leaves the server will not have the array's cells.
fn open_for_output(bytes: Rc<dyn Bytes>) -> Result<Array> {
    let array = format::decode(bytes)?;
    ownership::warn_of_stand_in(array.schema());
    if format::travels_by_reference(&array) {
        pgrx::notice!(
            "marray {} is above 128 MiB, so it is output as a reference to its tiles in array_ext.tiles",
            array.schema()
        );
    }
    Ok(array)
}

/// `md_info` and `md_tiles` are immutable, so a constraint or an index may depend on the tiling.
fn must_keep_tiling(array: &Array) -> bool {
    let is_chosen = array.layout().is_some_and(|layout| layout.pinned);
    state::is_dumping() || (is_chosen && state::is_publishing())
}

export! {
    fn input(call, literal: CText<&str>, _element: i32, typmod: i32) -> Array {
        Typmod::apply(typmod, parse(call.env, literal.0)?)
    }

    fn output(call, bytes: Rc<dyn Bytes>) -> CText<String> {
        let array = open_for_output(bytes)?;
        let print = if must_keep_tiling(&array) { text::print_with_tiling } else { text::print_array };
        print(call.env, &array).map(CText)
    }

    fn receive(call, message: Message, _element: i32, typmod: i32) -> Array {
        Typmod::apply(typmod, admit(format::import(call.env, Rc::new(memory::copy(message.0)?))?))
    }

    fn send(call, bytes: Rc<dyn Bytes>) -> Box<[u8]> {
        let array = open_for_output(bytes)?;
        Ok(format::export(call.env, &array)?.into())
    }

    fn typmod_input(_, words: Vec<CText<&str>>) -> i32 {
        Typmod::parse(&words.iter().map(|word| word.0).collect::<Vec<_>>()).map(Typmod::pack)
    }

    fn typmod_output(_, typmod: i32) -> CText<String> {
        Ok(CText(Typmod::unpack(typmod).map(|typmod| typmod.to_string()).unwrap_or_default()))
    }

    fn conform(call, schema: Schema, typmod: i32) -> Returned {
        match Typmod::unpack(typmod).map_or(Ok(true), |typmod| typmod.accepts(&schema))? {
            true => call.arg::<Unchanged>(0)?.into_result(call),
            false => Typmod::apply(typmod, call.arg(0)?)?.into_result(call),
        }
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
