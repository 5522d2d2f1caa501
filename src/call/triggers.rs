//! Calls from triggers, and results that name rows and tables.

use std::ffi::CStr;

use marray::Result;
use marray::store::ArrayId;
use pgrx::IntoDatum;
use pgrx::PgSqlErrorCode::ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED;
use pgrx::pg_sys::{self, Datum, ItemPointerData, Oid};

use super::{Arg, Call, FromArg, IntoResult, Returned};
use crate::pg::statement::Statement;
use crate::pg::triggers::Firing;
use crate::{error, pg};

fn wrong_caller(expected: String) -> ! {
    let message = format!("this function can be called only by {expected}");
    error::report(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED, message, None, None)
}

impl Call<'_> {
    /// Fails unless the caller is a trigger with this name and these `TRIGGER_TYPE_` bits.
    pub fn firing(&self, name: &CStr, kind: u32) -> Firing<'_> {
        // SAFETY: `info` is the current call.
        let firing = unsafe { Firing::new(self.info, name, kind) };
        firing
            .unwrap_or_else(|| wrong_caller(format!("the trigger \"{}\"", name.to_string_lossy())))
    }

    /// Gives `work` the statement for which an event trigger fires. Fails for any other caller.
    pub fn with_statement(&self, work: impl FnOnce(&mut Statement)) {
        // SAFETY: `info` is the current call, and the node's tag says what its context is.
        unsafe {
            if !pgrx::is_a((*self.info).context, pg_sys::NodeTag::T_EventTriggerData) {
                wrong_caller("an event trigger".into());
            }
            let event = &*(*self.info).context.cast::<pg_sys::EventTriggerData>();
            work(&mut Statement::new(event.parsetree));
        }
    }
}

/// What a BEFORE trigger returns: the row to write, or none.
pub struct Proceed(Datum);

impl Proceed {
    /// With `None`, the row is skipped.
    pub fn with(row: Option<pg::Row>) -> Self {
        Self(row.map_or(Datum::null(), |row| row.as_ptr().into()))
    }
}

impl IntoResult for Proceed {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned::from(self.0))
    }
}

/// `oid` or `regclass`.
impl IntoResult for Oid {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned::from(self.into()))
    }
}

impl FromArg<'_> for Oid {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(Self::from(arg.value().value() as u32))
    }
}

/// `tid`.
impl IntoResult for ItemPointerData {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned(self.into_datum()))
    }
}

/// `uuid`.
impl IntoResult for ArrayId {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned(pgrx::Uuid::from_bytes(self.0).into_datum()))
    }
}
