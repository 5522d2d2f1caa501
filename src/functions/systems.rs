//! Coordinate systems.

use marray::place::System;
use marray::{Array, Schema, ops};

use crate::call::{Crs, export};

export! {
    fn md_crs(_, schema: Schema) -> Option<String> {
        Ok(schema.system()?.as_ref().map(System::name))
    }

    fn md_srid(_, schema: Schema) -> Option<i32> {
        let code = schema.system()?.as_ref().and_then(System::epsg);
        Ok(code.and_then(|code| code.try_into().ok()))
    }

    fn md_with_crs(_, array: Option<Array>, crs: Option<Crs>) -> Option<Array> {
        let system = crs.map(|Crs(system)| system);
        array.map(|array| ops::with_crs(&array, system.as_ref())).transpose()
    }
}
