//! Arrays that a client supplies, and the check that it may supply them.

use marray::{Array, Env, Form, Result, text};
use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;
use pgrx::pg_sys;

use crate::side_tables::Installation;
use crate::{error, pg};

/// Reads the text form of an array, if the caller may input it.
pub fn parse(env: &Env, text: &str) -> Result<Array> {
    text::parse_array(env, text).map(admit)
}

/// Holding a header is the right to read its tiles, so not everyone may make one.
pub fn admit(array: Array) -> Array {
    if matches!(array.form(), Form::Reference(_)) && !may_input_reference() {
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

/// A reference can name any array, so it takes the right to read the side table, and to restore it.
fn may_input_reference() -> bool {
    pg::caller_has_privileges(Installation::get().tiles, &[pg_sys::ACL_SELECT, pg_sys::ACL_INSERT])
}
