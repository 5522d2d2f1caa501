//! What a file holds.

use marray::{Result, Schema};
use serde_json::{Map, Value, json};

use crate::fault::guard;
use crate::{Decoder, Format, Options, Source, netcdf, tiff};

/// `{"format": …, "variables": [{"name", "type", "shape", "axes", "attributes"}, …]}`, and for
/// NetCDF also the file's own `"attributes"`.
pub fn describe(source: Source, options: &Options) -> Result<Value> {
    let (format, source) = Format::recognise(source, options)?;
    let mut description = match format {
        Format::Netcdf => guard(format, || netcdf::describe(source))?,
        Format::Tiff => json!({"variables": guard(format, || tiff::describe(source))?}),
        _ => {
            json!({"variables": [of_schema(Decoder::open_as(format, source, options)?.schema())]})
        }
    };
    description["format"] = format.name().into();
    Ok(description)
}

pub(crate) fn of_schema(schema: &Schema) -> Value {
    let shape = schema.domain.bounds().shape();
    variable(None, Some(schema.type_name()), &shape, schema.domain.names(), schema.attrs())
}

pub(crate) fn variable(
    name: Option<&str>,
    ty: Option<String>,
    shape: &[u64],
    axes: &[Option<String>],
    attributes: Map<String, Value>,
) -> Value {
    json!({"name": name, "type": ty, "shape": shape, "axes": axes, "attributes": attributes})
}
