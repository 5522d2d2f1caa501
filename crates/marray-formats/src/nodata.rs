//! The values that stand for nulls in files.
//!
//! A float's value for nulls is often not the one in the cells: it went through decimal text, or
//! through another type. Rasters follow GDAL, which allows a small difference ([`near_to_nulls`]).
//! CF's readers allow none, so there only the usual roundings are undone ([`to_nulls`]).

use marray::cell::{Block, CellType, Native, Scalar};
use marray::with_native;
use serde_json::Value;

/// The attribute in which an array remembers its file's value for nulls.
pub const ATTR: &str = "nodata";
pub const NAN: Scalar = Scalar::Float(f64::NAN);

/// How far off a type's largest number may be, as a share of it, once it is printed with 6 digits.
const PRINTING_ERROR: f64 = 2e-6;
/// Likewise with 2 digits, as in `-3.4e38` and `-1.7e308`.
const SHORTHAND_ERROR: f64 = 0.06;

/// A number, also with a decimal comma, or as Microsoft's C prints NaN and the infinities.
pub fn parse(text: &str) -> Option<Scalar> {
    let text = text.trim();
    if let Ok(whole) = text.parse() {
        return Some(Scalar::Int(whole));
    }
    let text = text.replacen(',', ".", 1).to_ascii_lowercase();
    let unsigned = text.trim_start_matches(['-', '+']);
    if ["1.#qnan", "1.#snan", "1.#ind", "nan("].iter().any(|nan| unsigned.starts_with(nan)) {
        return Some(NAN);
    }
    if unsigned.starts_with("1.#inf") {
        let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
        return Some(Scalar::Float(sign * f64::INFINITY));
    }
    // A float in the source of a program ends in "f".
    let number = text.parse().ok().or_else(|| text.strip_suffix('f')?.parse().ok());
    number.map(Scalar::Float)
}

/// The cells of type `ty` that a raster means by this text, or `None` if it is no number. The first
/// is the one to remember. There are none if the value is beyond an integer type.
pub fn declared(text: &str, ty: CellType) -> Option<Vec<Scalar>> {
    let value = parse(text)?;
    let number = value.to_f64();
    if !ty.is_float() {
        return Some(
            as_cell(value, ty).or_else(|| as_whole_cell(number, ty)).into_iter().collect(),
        );
    }
    let infinity = Scalar::Float(f64::INFINITY.copysign(number));
    let is_infinite_by_rounding = number.is_infinite() && text.contains(['e', 'E']);
    let cell = as_cell(value, ty).filter(|_| !is_infinite_by_rounding);
    Some(match cell {
        Some(cell) => vec![cell],
        // A writer turns a number that is too large into an infinity, or into the largest it has.
        None => vec![infinity, Scalar::Float(largest(ty).copysign(number))],
    })
}

/// What is left of a float in a cell of an integer type.
fn as_whole_cell(number: f64, ty: CellType) -> Option<Scalar> {
    let (least, greatest) = ty.range()?;
    // A value such as 0.5 is chosen because no cell has it, and must not take the zeros.
    let fits = (least as f64..=greatest as f64).contains(&number) && number.abs() >= 1.0;
    // The greatest integer of 64 bits is one more as a float.
    fits.then(|| Scalar::Int((number as i128).min(greatest)))
}

fn largest(ty: CellType) -> f64 {
    if ty == CellType::Float32 { f32::MAX.into() } else { f64::MAX }
}

/// The text that GDAL reads as this value. It would take "infinity" for 0.
pub fn to_text(value: Scalar) -> String {
    value.to_string().to_lowercase().replace("infinity", "inf")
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
    let share = value.to_f64().abs() / largest(ty);
    if ty == CellType::Float32 && (share - 1.0).abs() < PRINTING_ERROR {
        return Some(Scalar::Float(largest(ty).copysign(value.to_f64())));
    }
    let cell = value.cast(ty).ok()?;
    let is_exact = || cell.compare(value).is_some_and(|order| order.is_eq());
    (ty.is_float() || is_exact()).then_some(cell)
}

/// Makes null the cells that equal `value`, which may be NaN, or that did before one of the two was
/// rounded to `float32` or to a short form of the type's largest number.
pub fn to_nulls(block: &mut Block, value: Scalar) {
    let ty = block.cell_type();
    let Some(value) = as_cell(value, ty) else { return };
    let number = value.to_f64();
    if !ty.is_float() || !number.is_finite() {
        return equal_to_nulls(block, value);
    }
    let limit = largest(ty).copysign(number);
    equal_to_nulls(block, value);
    if number / limit > 1.0 - SHORTHAND_ERROR {
        let is_limit = |cell: f64| (1.0 - PRINTING_ERROR..=1.0).contains(&(cell / limit));
        match ty {
            CellType::Float32 => null_where(block, |cell: f32| is_limit(cell.into())),
            _ => null_where(block, is_limit),
        }
    } else if ty == CellType::Float64 {
        let twin = single_precision_twin(number).filter(|&twin| twin != number);
        twin.into_iter().for_each(|twin| equal_to_nulls(block, Scalar::Float(twin)));
    }
}

/// The `float32` that a decimal such as -9999.9 becomes, or the decimal that a `float32` came from.
fn single_precision_twin(number: f64) -> Option<f64> {
    let single = Some(number as f32).filter(|single| single.is_normal())?;
    match f64::from(single) == number {
        true => single.to_string().parse().ok(),
        false => Some(single.into()),
    }
}

fn equal_to_nulls(block: &mut Block, value: Scalar) {
    with_native!(block.cell_type(), T => {
        let value = T::from_scalar(value);
        match value.is_nan() {
            true => null_where(block, |cell: T| cell.is_nan()),
            false => null_where(block, |cell: T| cell == value),
        }
    });
}

/// GDAL's test for floats: they are alike to within about 5 parts in 10 million, also in `float64`.
/// Near the type's limit the sum overflows, so that all huge numbers of one sign are alike.
macro_rules! is_near {
    ($cell:expr, $value:expr, $float:ty) => {
        ($cell == $value)
            | (($cell - $value).abs() < <$float>::from(f32::EPSILON) * ($cell + $value).abs() * 2.0)
    };
}

/// Makes null the cells that GDAL takes for the nodata value `value`, which may be NaN.
pub fn near_to_nulls(block: &mut Block, value: Scalar) {
    let Some(value) = as_cell(value, block.cell_type()) else { return };
    let number = value.to_f64();
    match block.cell_type() {
        _ if !number.is_finite() => equal_to_nulls(block, value),
        CellType::Float32 => null_where(block, |cell: f32| is_near!(cell, number as f32, f32)),
        CellType::Float64 => null_where(block, |cell: f64| is_near!(cell, number, f64)),
        _ => equal_to_nulls(block, value),
    }
}

/// Whether a cell that is not null would be read as one from a file that declares `value`, which
/// is a cell of the block's type.
pub fn takes_a_cell(block: &Block, value: Scalar) -> bool {
    let number = value.to_f64();
    match block.cell_type() {
        CellType::Float32 => any_valid(block, |cell: f32| is_near!(cell, number as f32, f32)),
        CellType::Float64 => any_valid(block, |cell: f64| is_near!(cell, number, f64)),
        ty => with_native!(ty, T => {
            let value = T::from_scalar(value);
            any_valid(block, |cell: T| cell == value)
        }),
    }
}

fn any_valid<T: Native>(block: &Block, test: impl Fn(T) -> bool) -> bool {
    let cells = block.values::<T>().iter();
    // With no early exit, these loops take many cells at a time.
    match &block.valid {
        None => cells.fold(false, |found, &cell| found | test(cell)),
        Some(valid) => {
            let cells = cells.zip(valid);
            cells.fold(false, |found, (&cell, &valid)| found | (valid != 0) & test(cell))
        }
    }
}

/// Sets to 1 the marks of the cells that do not equal `value`.
pub fn mark_others(block: &Block, value: Scalar, marks: &mut [u8]) {
    let Some(value) = as_cell(value, block.cell_type()) else { return marks.fill(1) };
    with_native!(block.cell_type(), T => {
        let value = T::from_scalar(value);
        for (mark, &cell) in marks.iter_mut().zip(block.values::<T>()) {
            *mark |= u8::from(cell != value);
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
