//! Coordinates as JSON: in the text form of an array, and for `md_coords_info`.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

use super::values::is_large;
use super::{
    Affine, Auxiliary, AuxiliaryKind, AxisCoords, ControlPoints, Coords, UNKNOWN_INTEGER, Values,
};
use crate::cell::Scalar;
use crate::limits;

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
    /// [`UNKNOWN_INTEGER`] stands for null.
    Integers(#[serde(serialize_with = "integers")] &'a [i64]),
    Texts(&'a [Box<str>]),
    Array(Vec<Json<'a>>),
    Object(BTreeMap<&'static str, Json<'a>>),
    Value(Value),
}

fn integers<S: serde::Serializer>(values: &[i64], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(values.iter().map(|&value| (value != UNKNOWN_INTEGER).then_some(value)))
}

/// How much of the coordinates is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// The values and units of the axes, and any rotation.
    Axes,
    /// All but the scalar coordinates.
    Cells,
    /// Everything.
    All,
}

impl AxisCoords {
    fn json(&self, detail: Detail) -> BTreeMap<&'static str, Json<'_>> {
        let mut object = BTreeMap::new();
        let values = match &self.values {
            Values::Regular { first, step } => {
                object.insert("first", Json::Number(*first));
                object.insert("step", Json::Number(*step));
                None
            }
            Values::Listed(values) => Some(Json::Numbers(values)),
            Values::Integers(values) => Some(Json::Integers(values)),
            Values::Labels(labels) => Some(Json::Texts(labels)),
        };
        object.extend(values.map(|values| ("values", values)));
        object.extend(self.units.as_deref().map(|units| ("units", Json::Text(units))));
        object.extend(self.calendar.as_deref().map(|name| ("calendar", Json::Text(name))));
        if detail > Detail::Axes {
            // Small integers alone would read back as floats.
            if let Values::Integers(values) = &self.values
                && !values.iter().any(|&value| value != UNKNOWN_INTEGER && is_large(value.into()))
            {
                object.insert("integers", Json::Value(true.into()));
            }
            object.extend(self.file_type.map(|ty| ("type", Json::Value(ty.to_string().into()))));
            object.extend(self.attrs.as_ref().map(|_| ("attrs", Json::Value(self.attrs().into()))));
        }
        object
    }
}

fn axes_json(axes: &[usize]) -> Json<'static> {
    Json::Array(axes.iter().map(|&axis| Json::Integer(axis)).collect())
}

impl Affine {
    fn json(&self) -> Json<'_> {
        let steps = self.steps.iter().map(|steps| Json::Numbers(steps));
        Json::Object(BTreeMap::from([
            ("axes", axes_json(&self.axes)),
            ("first", Json::Numbers(&self.first)),
            ("steps", Json::Array(steps.collect())),
        ]))
    }
}

impl ControlPoints {
    fn json(&self) -> Json<'_> {
        let points = self.points.iter().map(|point| Json::Numbers(point));
        Json::Object(BTreeMap::from([
            ("axes", axes_json(&self.axes)),
            ("points", Json::Array(points.collect())),
        ]))
    }
}

impl Auxiliary {
    fn json(&self) -> Json<'_> {
        let mut object = self.coords.json(Detail::All);
        object.insert("name", Json::Text(&self.name));
        object.insert("axes", axes_json(&self.axes));
        if self.kind != AuxiliaryKind::Plain {
            object.insert("kind", Json::Text(self.kind.name()));
        }
        Json::Object(object)
    }
}

impl Coords {
    /// The JSON form of the coordinates, without a copy of their lists.
    pub fn json(&self, detail: Detail) -> Json<'_> {
        let axes = self.axes.iter().map(|axis| match axis {
            Some(coords) => Json::Object(coords.json(detail)),
            None => Json::Null,
        });
        let mut object = BTreeMap::from([("axes", Json::Array(axes.collect()))]);
        object.extend(self.affine.as_ref().map(|affine| ("affine", affine.json())));
        if detail > Detail::Axes {
            object.extend(self.control.as_ref().map(|control| ("control", control.json())));
            let shown =
                self.auxiliary.iter().filter(|each| detail == Detail::All || !each.is_scalar());
            let auxiliary: Vec<_> = shown.map(Auxiliary::json).collect();
            if !auxiliary.is_empty() {
                object.insert("auxiliary", Json::Array(auxiliary));
            }
        }
        Json::Object(object)
    }

    /// The same as a value of its own, which the text form reads.
    pub fn to_json(&self, detail: Detail) -> Value {
        serde_json::json!(self.json(detail))
    }

    pub(crate) fn from_json(object: &Value) -> Option<Self> {
        let object = with_keys(object, &["axes", "affine", "control", "auxiliary"])?;
        let mut coords = Self::default();
        let axes = object.get("axes")?.as_array().filter(|axes| axes.len() <= limits::AXES)?;
        for (axis, object) in axes.iter().enumerate().filter(|(_, object)| !object.is_null()) {
            coords.set_axis(axis, Some(axis_from_json(with_keys(object, &AXIS_KEYS)?)?));
        }
        if let Some(affine) = object.get("affine") {
            let affine = with_keys(affine, &["axes", "first", "steps"])?;
            coords.affine = Some(Affine {
                axes: field(affine, "axes")?,
                first: field(affine, "first")?,
                steps: field(affine, "steps")?,
            });
        }
        if let Some(control) = object.get("control") {
            let control = with_keys(control, &["axes", "points"])?;
            let points: Vec<[f64; 4]> = field(control, "points")?;
            coords.control =
                Some(ControlPoints { axes: field(control, "axes")?, points: points.into() });
        }
        if let Some(auxiliary) = object.get("auxiliary") {
            coords.auxiliary =
                auxiliary.as_array()?.iter().map(auxiliary_from_json).collect::<Option<_>>()?;
        }
        Some(coords)
    }
}

const AXIS_KEYS: [&str; 8] =
    ["first", "step", "values", "integers", "units", "calendar", "type", "attrs"];

fn with_keys<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a Map<String, Value>> {
    object.as_object().filter(|object| object.keys().all(|key| keys.contains(&key.as_str())))
}

fn field<T: serde::de::DeserializeOwned>(object: &Map<String, Value>, key: &str) -> Option<T> {
    T::deserialize(object.get(key)?).ok()
}

/// The outer `None` is for a member that is not text.
fn optional_text(object: &Map<String, Value>, key: &str) -> Option<Option<String>> {
    match object.get(key) {
        Some(text) => Some(Some(text.as_str()?.to_owned())),
        None => Some(None),
    }
}

fn auxiliary_from_json(object: &Value) -> Option<Auxiliary> {
    let object = with_keys(object, &[&AXIS_KEYS[..], &["name", "kind", "axes"]].concat())?;
    let kind = optional_text(object, "kind")?;
    let is_named = |known: &AuxiliaryKind| known.name() == kind.as_deref().unwrap_or("plain");
    Some(Auxiliary {
        name: field(object, "name")?,
        kind: AuxiliaryKind::ALL.into_iter().find(is_named)?,
        axes: field(object, "axes")?,
        coords: axis_from_json(object)?,
    })
}

fn axis_from_json(object: &Map<String, Value>) -> Option<AxisCoords> {
    let values = match object.get("values") {
        Some(values) if object.contains_key("integers") => {
            let integer =
                |item: &Value| if item.is_null() { Some(UNKNOWN_INTEGER) } else { item.as_i64() };
            Values::Integers(values.as_array()?.iter().map(integer).collect::<Option<_>>()?)
        }
        Some(values) => values_from_json(values.as_array()?)?,
        None => Values::Regular { first: field(object, "first")?, step: field(object, "step")? },
    };
    let units = optional_text(object, "units")?;
    let mut coords = AxisCoords::in_units(values, units, optional_text(object, "calendar")?);
    if let Some(name) = optional_text(object, "type")? {
        coords.file_type = Some(name.parse().ok()?);
    }
    match object.get("attrs") {
        Some(attrs) => coords.with_attrs(attrs.as_object()?.clone()).ok(),
        None => Some(coords),
    }
}

fn values_from_json(items: &[Value]) -> Option<Values> {
    let len = items.len() as u64;
    let invalid = || crate::Error::malformed("not a coordinate");
    if items.iter().any(Value::is_string) {
        let label = |index: u64| match &items[index as usize] {
            Value::String(label) => Ok(label.as_str().into()),
            Value::Null => Ok(Box::default()),
            _ => Err(invalid()),
        };
        return Values::of_labels(len, label).ok();
    }
    let number = |index: u64| match &items[index as usize] {
        Value::Null => Ok(None),
        item => match item.as_i64() {
            Some(integer) => Ok(Some(Scalar::Int(integer.into()))),
            None => item.as_f64().map(|float| Some(Scalar::Float(float))).ok_or_else(invalid),
        },
    };
    Values::of_numbers(len, number).ok()
}
