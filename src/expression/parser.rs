//! Runs PostgreSQL's parser, and points errors at the fault in the expression.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};

use marray::{Result, limits};
use pgrx::{pg_guard, pg_sys};

use super::syntax::ParseNode;
use crate::{datum, error};

/// Compiling takes time with the square of the length.
const MOST_BYTES: u64 = 1 << 16;

// These only fill in the error that is being reported, and raise none themselves.
unsafe extern "C" {
    fn geterrposition() -> c_int;
    fn errposition(position: c_int) -> c_int;
    fn internalerrposition(position: c_int) -> c_int;
    fn internalerrquery(query: *const c_char) -> c_int;
}

/// The expression's text, and where in it an error is to point.
pub(super) struct ErrorCursor {
    callback: pg_sys::ErrorContextCallback,
    text: *const c_char,
    /// The byte that an error would be about, or -1.
    pub blamed: Cell<c_int>,
}

/// Shows the expression with any error, as PL/pgSQL shows a query, with a cursor at the fault.
#[pg_guard]
unsafe extern "C-unwind" fn point_at_fault(cursor: *mut c_void) {
    // SAFETY: `parse` passes an `ErrorCursor` that lasts until the error has been reported.
    unsafe {
        let cursor = &*cursor.cast::<ErrorCursor>();
        // An error of the grammar comes with its own position.
        let position = match geterrposition() {
            0 => pg_sys::pg_mbstrlen_with_len(cursor.text, cursor.blamed.get().max(0)) + 1,
            found => found,
        };
        errposition(0);
        internalerrposition(position);
        internalerrquery(cursor.text);
    }
}

/// Parses an expression, and gives its root to `compile`.
pub fn parse<T>(expression: &str, compile: impl FnOnce(ParseNode) -> Result<T>) -> Result<T> {
    limits::check("length of an expression", expression.len() as u128, MOST_BYTES)?;
    // SAFETY: the cursor and the tree are in the current context. After an error the callback
    // stays installed until it is reported, and whoever catches it restores the stack, as in C.
    unsafe {
        let text = datum::from_utf8(expression);
        let text = pg_sys::pnstrdup(text.as_ptr().cast(), text.len());
        let cursor = pg_sys::palloc(size_of::<ErrorCursor>()).cast::<ErrorCursor>();
        let previous = pg_sys::error_context_stack;
        let callback = pg_sys::ErrorContextCallback {
            previous,
            callback: Some(point_at_fault),
            arg: cursor.cast(),
        };
        cursor.write(ErrorCursor { callback, text, blamed: Cell::new(-1) });
        pg_sys::error_context_stack = &raw mut (*cursor).callback;

        let statements = pg_sys::raw_parser(text, pg_sys::RawParseMode::RAW_PARSE_PLPGSQL_EXPR);
        let result = compile(ParseNode::root(statements, &*cursor))
            .unwrap_or_else(|error| error::raise(error));
        pg_sys::error_context_stack = previous;
        Ok(result)
    }
}
