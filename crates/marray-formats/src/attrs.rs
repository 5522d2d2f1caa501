//! Attributes, which are JSON objects.

use serde_json::{Map, Value};

pub type Object = Map<String, Value>;

/// The members of `value`, or none if it is no object.
pub fn object(value: Value) -> Object {
    if let Value::Object(object) = value { object } else { Object::new() }
}
