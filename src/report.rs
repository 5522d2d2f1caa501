//! Reports to the client and the log, in the database's encoding.
//!
//! pgrx's own, such as `pgrx::warning!`, pass UTF-8 on unconverted, so they suit only fixed texts.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::ptr::null_mut;

use pgrx::pg_sys::{self, ErrorData};
use pgrx::{PgLogLevel, PgSqlErrorCode};

use crate::charset;

pub fn warn(message: &str, hint: Option<&str>) {
    send(PgLogLevel::WARNING, PgSqlErrorCode::ERRCODE_WARNING, message, hint);
}

pub fn notice(message: &str) {
    send(PgLogLevel::NOTICE, PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION, message, None);
}

/// Sends a report that is less than an error. Errors are raised with [`crate::error::report`].
pub fn send(level: PgLogLevel, code: PgSqlErrorCode, message: &str, hint: Option<&str>) {
    let report = build(level, code, message, None, hint);
    // SAFETY: PostgreSQL copies the texts of the report, which is this function's own.
    unsafe {
        pg_sys::ThrowErrorData(report);
        pg_sys::FreeErrorData(report);
    }
}

/// A report as PostgreSQL takes it, in the current memory context.
pub fn build(
    level: PgLogLevel,
    code: PgSqlErrorCode,
    message: &str,
    detail: Option<&str>,
    hint: Option<&str>,
) -> *mut ErrorData {
    let report = ErrorData {
        elevel: level as c_int,
        sqlerrcode: code as c_int,
        message: c_string(message),
        detail: detail.map_or(null_mut(), c_string),
        hint: hint.map_or(null_mut(), c_string),
        filename: c"report.rs".as_ptr(),
        lineno: line!() as c_int,
        funcname: c"array_ext".as_ptr(),
        ..Default::default()
    };
    // SAFETY: the memory is new, and has the size of a report.
    unsafe {
        let place = pg_sys::palloc(size_of::<ErrorData>()).cast::<ErrorData>();
        place.write(report);
        place
    }
}

fn c_string(text: &str) -> *mut c_char {
    let encoded = charset::encode_message(text);
    // SAFETY: it reads no more than the length that it is given.
    unsafe { pg_sys::pnstrdup(encoded.as_ptr().cast(), encoded.len()) }
}
