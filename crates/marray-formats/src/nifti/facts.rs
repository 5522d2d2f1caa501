//! What a header says besides its cells and their places, such as its intent.
//!
//! What is true of the cells is in the attribute `nifti`. What is true of one axis is in the
//! attributes of that axis, so that it follows it. Fields that are blank are left out.

use marray::coords::{Coords, Values};
use marray::{Result, Schema};
use serde_json::{Value, json};

use super::header::{self, Field, NiftiHeader};
use super::slots::{Slots, TIME};
use crate::attrs::Object;

pub const ATTR: &str = "nifti";

const NUMBERS: [(&str, Field); 6] = [
    ("intent_code", header::INTENT_CODE),
    ("intent_p1", header::INTENT_PARAMETERS[0]),
    ("intent_p2", header::INTENT_PARAMETERS[1]),
    ("intent_p3", header::INTENT_PARAMETERS[2]),
    ("cal_min", header::DISPLAY_RANGE[0]),
    ("cal_max", header::DISPLAY_RANGE[1]),
];
/// Each with its length.
const TEXTS: [(&str, Field, usize); 3] = [
    ("intent_name", header::INTENT_NAME, 16),
    ("descrip", header::DESCRIPTION, 80),
    ("aux_file", header::AUX_FILE, 24),
];
/// How an axis was acquired, in the order of their two bits in the header.
const ENCODINGS: [&str; 3] = ["frequency_encoded", "phase_encoded", "slice_encoded"];
const TIMING: [(&str, Field); 4] = [
    ("slice_code", header::SLICE_CODE),
    ("slice_start", header::SLICE_RANGE[0]),
    ("slice_end", header::SLICE_RANGE[1]),
    ("slice_duration", header::SLICE_DURATION),
];
/// The first coordinate, step and number of the slices that the timing is true of.
const TIMED_SLICES: &str = "timed_slices";

fn numbers(header: &NiftiHeader, fields: &[(&str, Field)]) -> Object {
    let member = |&(name, field): &(&str, Field)| {
        let [value] = header.get(field);
        let number =
            if value == f64::from(value as i32) { json!(value as i32) } else { json!(value) };
        (value != 0.0 && value.is_finite()).then(|| (name.to_owned(), number))
    };
    fields.iter().filter_map(member).collect()
}

fn set_numbers(header: &mut NiftiHeader, fields: &[(&str, Field)], from: &Value) {
    for &(name, field) in fields {
        header.set(field, from[name].as_f64().as_slice());
    }
}

fn slices(values: &Values, len: u64) -> Value {
    json!([values.at(0.0), values.step(), len])
}

/// The attribute [`ATTR`] for an array of this shape. What is said of the axes goes into `coords`.
pub fn read(header: &NiftiHeader, shape: &[u64], coords: &mut Coords) -> Result<Object> {
    let mut facts = numbers(header, &NUMBERS);
    for (name, field, len) in TEXTS {
        let text = Some(header.text(field, len)).filter(|text| !text.is_empty());
        facts.extend(text.map(|text| (name.into(), text.into())));
    }
    let bits = header.get::<1>(header::DIM_INFO)[0] as usize;
    let timing = numbers(header, &TIMING);
    for (axis, &len) in shape.iter().enumerate().take(TIME) {
        let Some(own) = coords.axis(axis).cloned() else { continue };
        let is_encoded = |kind: usize| bits >> (2 * kind) & 3 == axis + 1;
        let kinds = (0..ENCODINGS.len()).filter(|&kind| is_encoded(kind));
        let mut attrs: Object = kinds.map(|kind| (ENCODINGS[kind].into(), true.into())).collect();
        // The slices are along z unless the header says otherwise.
        if !timing.is_empty() && (is_encoded(2) || (bits >> 4 & 3 == 0 && axis == 2)) {
            attrs.extend(timing.clone());
            attrs.insert(TIMED_SLICES.into(), slices(&own.values, len));
        }
        coords.set_axis(axis, Some(own.with_attrs(attrs)?));
    }
    Ok(facts)
}

/// `facts` is the attribute [`ATTR`].
pub fn write(schema: &Schema, slots: &Slots, facts: &Value, header: &mut NiftiHeader) {
    set_numbers(header, &NUMBERS, facts);
    for (name, field, len) in TEXTS {
        header.set_text(field, len, facts[name].as_str().unwrap_or_default());
    }
    let mut bits = [0; 3];
    for slot in 0..TIME {
        let Some(axis) = slots.axis(slot) else { continue };
        let Some(own) = schema.coords().axis(axis) else { continue };
        let attrs = Value::from(own.attrs());
        for kind in (0..ENCODINGS.len()).filter(|&kind| attrs[ENCODINGS[kind]] == true) {
            bits[kind] = (slot + 1) << (2 * kind);
        }
        let now = slices(&own.values, schema.domain.bounds()[axis].extent());
        let is_same = |index: usize| {
            let both = now[index].as_f64().zip(attrs[TIMED_SLICES][index].as_f64());
            both.is_some_and(|(now, then)| (now - then).abs() < 1e-6)
        };
        if (0..3).all(is_same) && (slot == 2 || attrs[ENCODINGS[2]] == true) {
            set_numbers(header, &TIMING, &attrs);
        }
    }
    header.set(header::DIM_INFO, &[bits.iter().sum::<usize>() as f64]);
}
