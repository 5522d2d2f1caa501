//! An array's attributes.

use marray::{Array, Schema, ops};
use serde_json::{Map, Value as Json};

use crate::call::export;

export! {
    fn md_attrs(_, schema: Schema) -> Json {
        Ok(Json::Object(schema.attrs()))
    }

    fn md_with_attrs(_, array: Array, attrs: Map<String, Json>) -> Array {
        ops::with_attrs(&array, attrs)
    }

    fn md_unpack(_, array: Array) -> Array {
        ops::unpack(&array)
    }
}
