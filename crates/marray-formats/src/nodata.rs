//! The values that stand for nulls in files.

use marray::cell::{Block, CellType, Native, Scalar};
use marray::with_native;
use serde_json::Value;

/// The attribute in which an array remembers its file's value for nulls.
pub const ATTR: &str = "nodata";
pub const NAN: Scalar = Scalar::Float(f64::NAN);

pub fn parse(text: &str) -> Option<Scalar> {
    let text = text.trim();
    text.parse().map(Scalar::Int).ok().or_else(|| text.parse().map(Scalar::Float).ok())
}

pub fn from_json(value: &Value) -> Option<Scalar> {
    match value {
        Value::Number(number) => {
            number.as_i128().map(Scalar::Int).or(number.as_f64().map(Scalar::Float))
        }
        Value::String(text) => parse(text),
        _ => None,
    }
}

/// JSON has no numbers for NaN and the infinities, so they become strings.
pub fn to_json(value: Scalar) -> Value {
    let number = match value {
        Scalar::Int(value) => serde_json::Number::from_i128(value),
        Scalar::Float(value) => serde_json::Number::from_f64(value),
    };
    number.map_or_else(|| value.to_string().into(), Value::Number)
}

/// The cell of type `ty` that `value` means, if there is one. Floats are rounded to the type,
/// since files give the value in decimal or in a wider type.
pub fn as_cell(value: Scalar, ty: CellType) -> Option<Scalar> {
    let largest = f64::from(f32::MAX).copysign(value.to_f64());
    if ty == CellType::Float32 && (value.to_f64() / largest - 1.0).abs() < 2e-6 {
        // The largest float32, as C prints it with six digits.
        return Some(Scalar::Float(largest));
    }
    let cell = value.cast(ty).ok()?;
    let is_exact = || cell.compare(value).is_some_and(|order| order.is_eq());
    (ty.is_float() || is_exact()).then_some(cell)
}

/// Makes null the cells that equal `value`, which may be NaN.
pub fn to_nulls(block: &mut Block, value: Scalar) {
    let Some(value) = as_cell(value, block.cell_type()) else { return };
    with_native!(block.cell_type(), T => {
        let value = T::from_scalar(value);
        match value.is_nan() {
            true => null_where(block, |cell: T| cell.is_nan()),
            false => null_where(block, |cell: T| cell == value),
        }
    });
}

pub fn null_where<T: Native>(block: &mut Block, is_null: impl Fn(T) -> bool) {
    if block.values().iter().any(|&cell| is_null(cell)) {
        let mut valid = block.valid.take().unwrap_or_else(|| vec![1; block.cells()]);
        for (valid, &cell) in valid.iter_mut().zip(block.values()) {
            *valid &= u8::from(!is_null(cell));
        }
        block.valid = Some(valid);
    }
}
