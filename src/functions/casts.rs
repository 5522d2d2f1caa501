//! Casts between `marray` and SQL's own scalars and arrays.

use marray::cell::{CellType, Scalar};
use marray::{Array, ops};
use pgrx::PgSqlErrorCode::ERRCODE_CANNOT_COERCE;

use crate::call::{Returned, SqlArray, ValueArg, export};
use crate::error;

export! {
    fn to_marray(_, value: ValueArg) -> Array {
        Ok(value.0)
    }

    /// `to_bool`, `to_int4` and the like. The declared result says which.
    fn to_scalar(call, array: Array) -> Option<(Scalar, CellType)> {
        if array.domain().ndims() > 0 {
            error::report(
                ERRCODE_CANNOT_COERCE,
                format!("cannot cast an marray with domain {} to a scalar", array.domain()),
                None,
                Some(
                    "Only a 0-D array can be. Pick a cell, or use a condenser such as md_some, \
                     md_all or md_avg. Masks are combined with & and |, not with AND and OR.",
                ),
            );
        }
        let ty = array.schema().real_band("a cast to a scalar")?;
        Ok(ops::value_at(call.env, &array, &[])?.map(|value| (value, ty)))
    }

    /// `to_bool_array`, `to_int4_array` and the like.
    fn to_array(call, array: Array) -> Returned {
        SqlArray::from_marray(call, &array)
    }
}
