//! The parts of the JSON that says what a file holds.

use marray::Schema;
use serde_json::{Map, Value, json};

/// Attributes can be large, so they are moved: `json!` would copy them.
pub fn of_variables(variables: Vec<Value>) -> Value {
    Value::from_iter([("variables", variables)])
}

pub fn of_schema(schema: &Schema) -> Value {
    let shape = schema.domain.bounds().shape();
    variable(None, Some(schema.type_name()), &shape, schema.domain.names(), schema.attrs())
}

pub fn variable(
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
