//! The text and binary forms of `marray` and `mdomain`, and the modifiers of a column type.

use std::rc::Rc;

use marray::domain::Window;
use marray::store::Bytes;
use marray::{Array, Result, Schema, encoding, memory, text};
use pgrx::pg_sys::SubscriptRoutines;

use crate::call::{CText, IntoResult, Message, Returned, Unchanged, export};
use crate::pg::state;
use crate::typmod::Typmod;
use crate::{input, stand_in, subscript};

/// Tells the user if what leaves the server will not have the array's cells.
fn open_for_output(bytes: Rc<dyn Bytes>) -> Result<Array> {
    let array = encoding::decode(bytes)?;
    stand_in::warn(array.schema());
    if encoding::travels_by_reference(&array) {
        crate::report::notice(&format!(
            "marray {} is above 128 MiB, so it is output as a reference to its tiles in \
             array_ext.tiles",
            array.schema()
        ));
    }
    Ok(array)
}

/// `md_info` and `md_tiles` are immutable, so a constraint or an index may depend on the tiling.
/// A copy of a table also keeps what its arrays remember.
fn must_keep_tiling(array: &Array) -> bool {
    let is_chosen = array.layout().is_some_and(|layout| layout.pinned);
    let remembers = array.schema().has_memories();
    state::is_dumping() || ((is_chosen || remembers) && state::is_publishing())
}

export! {
    fn input(call, literal: CText<&str>, _element: i32, typmod: i32) -> Array {
        Typmod::apply(typmod, input::parse(call.env, literal.0)?)
    }

    fn output(call, bytes: Rc<dyn Bytes>) -> CText<String> {
        let array = open_for_output(bytes)?;
        if must_keep_tiling(&array) {
            return text::print_with_tiling(call.env, &array).map(CText);
        }
        text::print_array(call.env, &array).map(CText)
    }

    fn receive(call, message: Message, _element: i32, typmod: i32) -> Array {
        let bytes = Rc::new(memory::copy(message.0)?);
        let array = input::admit(encoding::import(call.env, bytes)?);
        Typmod::apply(typmod, array)
    }

    fn send(call, bytes: Rc<dyn Bytes>) -> Box<[u8]> {
        let array = open_for_output(bytes)?;
        Ok(encoding::export(call.env, &array)?.into())
    }

    fn typmod_input(_, words: Vec<CText<&str>>) -> i32 {
        let words: Vec<&str> = words.iter().map(|word| word.0).collect();
        Ok(Typmod::parse(&words)?.pack())
    }

    fn typmod_output(_, typmod: i32) -> CText<String> {
        Ok(CText(Typmod::unpack(typmod).map(|typmod| typmod.to_string()).unwrap_or_default()))
    }

    /// The cast from `marray` to a column's type. A value that fits is not opened.
    fn conform(call, schema: Schema, typmod: i32) -> Returned {
        let fits = match Typmod::unpack(typmod) {
            Some(typmod) => typmod.accepts(&schema)?,
            None => true,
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
