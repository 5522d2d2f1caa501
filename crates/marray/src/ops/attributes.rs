//! What is said of an array's cells, and of each band's.
//!
//! In SQL: `md_with_attrs`, `md_unpack`.

use serde_json::{Map, Value};

use super::{Op, Operand, band, cast, induce, record};
use crate::cell::{CellType, Scalar};
use crate::place::CRS;
use crate::{Array, BandRef, Error, Result, Schema, interrupt};

/// The attribute under which a record has those of each band, by name.
const BANDS: &str = "bands";
/// The attributes that describe stored numbers, and no longer hold once those are unpacked.
const OF_STORED_NUMBERS: [&str; 8] = [
    "scale_factor",
    "add_offset",
    "nodata",
    "_FillValue",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
];

/// Replaces all attributes. The coordinate system stays, unless they give another or null.
pub fn with_attrs(array: &Array, mut attrs: Map<String, Value>) -> Result<Array> {
    match attrs.get(CRS) {
        Some(Value::Null) => _ = attrs.remove(CRS),
        Some(_) => {}
        None => attrs.extend(array.schema.attr(CRS).map(|crs| (CRS.into(), crs))),
    }
    Ok(Array { schema: array.schema.clone().with_attrs(attrs)?, ..array.clone() })
}

/// `plain`, which describes one band of a `record`, with that band's own attributes and name.
pub(super) fn of_band(plain: Schema, record: &Schema, band: usize) -> Result<Schema> {
    let Some(name) = record.bands()[band].name.as_deref() else { return Ok(plain) };
    let mut plain = match record.attr(BANDS) {
        Some(Value::Object(mut bands)) => {
            let mut attrs = record.band_attrs(band);
            // Programs of the first release look for them here.
            attrs.extend(
                bands.remove(name).map(|own| (BANDS.into(), Value::from_iter([(name, own)]))),
            );
            plain.with_attrs(attrs)?
        }
        _ => plain,
    };
    plain.former_name = Some(name.into());
    Ok(plain)
}

/// `record`, with the attributes that its `bands` share, and each one's others under `bands`.
pub(super) fn of_record(record: Schema, bands: &[Array]) -> Result<Schema> {
    let first = &bands[0].schema;
    if bands.iter().all(|band| band.schema.attrs_text() == first.attrs_text())
        && first.attr(BANDS).is_none()
    {
        return Ok(record.with_attrs_of(first));
    }
    let mut attrs = first.band_attrs(0);
    for band in &bands[1..] {
        interrupt::check()?;
        let theirs = band.schema.band_attrs(0);
        attrs.retain(|key, value| theirs.get(key) == Some(value));
    }
    let mut own = Map::new();
    let mut bytes = 0;
    for (band, named) in bands.iter().zip(record.bands()) {
        interrupt::check()?;
        let mut rest = band.schema.band_attrs(0);
        rest.retain(|key, _| key != CRS && key != "variable" && !attrs.contains_key(key));
        if !rest.is_empty() {
            let rest = Value::from(rest);
            bytes += rest.to_string().len();
            own.insert(named.name.clone().unwrap_or_default(), rest);
        }
        // Those of many bands may be too much for one array, which is no reason to refuse it.
        if bytes > crate::limits::ATTRS_BYTES / 4 {
            return Ok(record);
        }
    }
    attrs.extend(record.attr(CRS).map(|crs| (CRS.into(), crs)));
    attrs.extend((!own.is_empty()).then(|| (BANDS.into(), own.into())));
    record.with_attrs(attrs)
}

/// Multiplies each band by its `scale_factor` and adds its `add_offset`, as `float64`.
/// A band with neither stays as it is.
pub fn unpack(array: &Array) -> Result<Array> {
    let schema = &array.schema;
    if schema
        .attrs_text()
        .is_none_or(|text| !text.contains("scale_factor") && !text.contains("add_offset"))
    {
        return Ok(array.clone());
    }
    if !schema.is_record() {
        return unpack_band(array);
    }
    let unpacked = |position: usize| {
        interrupt::check()?;
        unpack_band(&band(array, &BandRef::Position(position as i64))?)
    };
    let bands = (0..schema.bands().len()).map(unpacked).collect::<Result<Vec<_>>>()?;
    record(schema.bands().iter().flat_map(|band| band.name.clone()).collect(), &bands)
}

fn unpack_band(array: &Array) -> Result<Array> {
    let mut attrs = array.schema.band_attrs(0);
    let number = |key: &str| {
        let not_a_number = || Error::Argument(format!("attribute {key} is not a number"));
        attrs.get(key).map(|value| value.as_f64().ok_or_else(not_a_number)).transpose()
    };
    let steps = [(Op::Mul, number("scale_factor")?), (Op::Add, number("add_offset")?)];
    if steps.iter().all(|(_, number)| number.is_none()) {
        return Ok(array.clone());
    }
    let is_complex = array.schema.bands()[0].ty.is_complex();
    let mut unpacked =
        cast(array, if is_complex { CellType::Complex128 } else { CellType::Float64 })?;
    for (op, number) in steps {
        if let Some(number) = number {
            unpacked =
                induce(op, &[Operand::Array(unpacked), Operand::Scalar(Scalar::Float(number))])?;
        }
    }
    attrs.retain(|key, _| !OF_STORED_NUMBERS.contains(&key.as_str()));
    unpacked.schema = unpacked.schema.with_attrs_of(&array.schema).with_attrs(attrs)?;
    Ok(unpacked)
}
