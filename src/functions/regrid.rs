//! Regridding, reprojecting and interpolating.

use marray::domain::AxisRef;
use marray::ops::{self, Places};
use marray::{Array, Schema};

use crate::call::{Crs, export};

export! {
    fn md_regrid(_, array: Array, like: Schema, method: &str) -> Array {
        ops::regrid(&array, &like, method.parse()?)
    }

    /// Only the resolution may be null.
    fn md_reproject(
        _,
        array: Option<Array>,
        crs: Option<Crs>,
        resolution: Option<f64>,
        method: Option<&str>,
    ) -> Option<Array> {
        let (Some(array), Some(Crs(system)), Some(method)) = (array, crs, method) else {
            return Ok(None);
        };
        ops::reproject(&array, &system, resolution, method.parse()?).map(Some)
    }

    fn md_interp(call, array: Array, axis: AxisRef, places: Places, method: &str) -> Array {
        ops::interp(call.env, &array, &axis, &places, method)
    }
}
