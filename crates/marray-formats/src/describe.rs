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
        Format::Tiff => of_variables(guard(format, || tiff::describe(source))?),
        _ => of_variables(vec![of_schema(Decoder::open_as(format, source, options)?.schema())]),
    };
    description["format"] = format.name().into();
    Ok(description)
}

/// Attributes can be large, so they are moved: `json!` would copy them.
pub(crate) fn of_variables(variables: Vec<Value>) -> Value {
    Value::from_iter([("variables", variables)])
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
    let mut variable = json!({"name": name, "type": ty, "shape": shape, "axes": axes});
    variable["attributes"] = attributes.into();
    variable
}
