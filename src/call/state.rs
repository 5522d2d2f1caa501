//! The state of an aggregate, which is a varlena that steps change in place.

use marray::ops::aggregates::Replacement;
use marray::{Result, memory};
use pgrx::PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED;
use pgrx::pg_sys;
use pgrx::varlena::{vardata_any, varsize_any_exhdr};

use super::{Call, Returned, Unchanged};
use crate::{datum, error};

impl Call<'_> {
    /// Runs a transition or combine step on the first argument, and returns the new state.
    pub fn step(
        &self,
        step: impl FnOnce(Option<&mut [u8]>) -> Result<Replacement>,
    ) -> Result<Returned> {
        // SAFETY: within an aggregate the first argument is a varlena that is the function's own
        // to change, and no other argument shares it.
        unsafe {
            if pg_sys::AggCheckCallContext(self.info, std::ptr::null_mut()) == 0 {
                error::report(
                    ERRCODE_FEATURE_NOT_SUPPORTED,
                    "this function can be called only by an aggregate".into(),
                    None,
                    None,
                );
            }
            let state = self
                .arg::<Unchanged>(0)?
                .0
                .map(|state| pg_sys::pg_detoast_datum(state.cast_mut_ptr()));
            let bytes = state.map(|state| {
                std::slice::from_raw_parts_mut(
                    vardata_any(state).cast_mut().cast(),
                    varsize_any_exhdr(state),
                )
            });
            match step(bytes)? {
                Some(longer) => {
                    let copy = datum::from_bytes(&longer)?;
                    // PostgreSQL will copy it once more.
                    let len = longer.len();
                    drop(longer);
                    memory::admit(len).map(|()| Returned::from(copy))
                }
                None => Ok(Returned(state.map(Into::into))),
            }
        }
    }
}
