//! Coordinates in the text form of an array.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

use super::{Affine, AxisCoords, Coords, Values};

/// JSON that borrows its lists, which as [`Value`]s would take four times their size.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "each variant is the JSON value of that name")]
pub enum Json<'a> {
    Null,
    Integer(usize),
    Number(f64),
    Text(&'a str),
    /// NaN stands for null.
    Numbers(&'a [f64]),
    Array(Vec<Json<'a>>),
    Object(BTreeMap<&'static str, Json<'a>>),
}

impl AxisCoords {
    fn json(&self) -> Json<'_> {
        let mut object = BTreeMap::new();
        match &self.values {
            Values::Regular { first, step } => {
                object.insert("first", Json::Number(*first));
                object.insert("step", Json::Number(*step));
            }
            Values::Listed(values) => {
                object.insert("values", Json::Numbers(values));
            }
        }
        object.extend(self.units.as_deref().map(|units| ("units", Json::Text(units))));
        object.extend(self.calendar.as_deref().map(|name| ("calendar", Json::Text(name))));
        Json::Object(object)
    }
}

impl Affine {
    fn json(&self) -> Json<'_> {
        let axes = self.axes.iter().map(|&axis| Json::Integer(axis));
        let steps = self.steps.iter().map(|steps| Json::Numbers(steps));
        Json::Object(BTreeMap::from([
            ("axes", Json::Array(axes.collect())),
            ("first", Json::Numbers(&self.first)),
            ("steps", Json::Array(steps.collect())),
        ]))
    }
}

impl Coords {
    /// The JSON form of the coordinates, without a copy of their lists.
    pub fn json(&self) -> Json<'_> {
        let axes = self.axes.iter().map(|axis| axis.as_ref().map_or(Json::Null, AxisCoords::json));
        let mut object = BTreeMap::from([("axes", Json::Array(axes.collect()))]);
        object.extend(self.affine.as_ref().map(|affine| ("affine", affine.json())));
        Json::Object(object)
    }

    /// The same as a value of its own, which [`Coords::from_json`] reads.
    pub fn to_json(&self) -> Value {
        serde_json::json!(self.json())
    }

    pub(crate) fn from_json(object: &Value) -> Option<Self> {
        let object = with_keys(object, &["axes", "affine"])?;
        let mut coords = Self::default();
        let axes =
            object.get("axes")?.as_array().filter(|axes| axes.len() <= crate::limits::AXES)?;
        for (axis, object) in axes.iter().enumerate().filter(|(_, object)| !object.is_null()) {
            coords.set_axis(axis, Some(axis_from_json(object)?));
        }
        if let Some(affine) = object.get("affine") {
            let field = |key| with_keys(affine, &["axes", "first", "steps"])?.get(key).cloned();
            coords.affine = Some(Affine {
                axes: serde_json::from_value(field("axes")?).ok()?,
                first: serde_json::from_value(field("first")?).ok()?,
                steps: serde_json::from_value(field("steps")?).ok()?,
            });
        }
        Some(coords)
    }
}

fn with_keys<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a Map<String, Value>> {
    object.as_object().filter(|object| object.keys().all(|key| keys.contains(&key.as_str())))
}

fn axis_from_json(object: &Value) -> Option<AxisCoords> {
    let object = with_keys(object, &["first", "step", "values", "units", "calendar"])?;
    let number = |value: &Value| if value.is_null() { Some(f64::NAN) } else { value.as_f64() };
    let values = match object.get("values") {
        Some(values) => {
            Values::Listed(values.as_array()?.iter().map(number).collect::<Option<_>>()?)
        }
        None => Values::Regular {
            first: object.get("first")?.as_f64()?,
            step: object.get("step")?.as_f64()?,
        },
    };
    let text = |key| {
        object.get(key).map_or(Some(None), |text| text.as_str().map(|text| Some(text.to_owned())))
    };
    Some(AxisCoords { values, units: text("units")?, calendar: text("calendar")? })
}
