//! The numbers of a coordinate, on their way from a file and back to the same bits.
//!
//! An axis whose numbers are even to within rounding keeps only its start and step. [`tidy`] and a
//! cast usually give the file's numbers again. Where they do not, the array also lists those.

use marray::cell::CellType::{self, *};
use marray::cell::Scalar;
use marray::coords::{AxisCoords, TimeScale, Values};
use marray::{Result, interrupt};

/// A float holds every integer up to here.
pub const EXACT_IN_FLOAT: u128 = 1 << 53;

/// The number at each position, if it is known.
pub type NumberAt<'a> = Box<dyn Fn(u64) -> Option<Scalar> + 'a>;

/// Whether `holds` is true of every index below `len`.
pub fn all(len: u64, mut holds: impl FnMut(u64) -> bool) -> Result<bool> {
    for index in 0..len {
        interrupt::check_at(index as usize)?;
        if !holds(index) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The short decimal that `value` is but for the noise of adding up steps of this `spacing`.
pub fn tidy(value: f64, spacing: f64) -> f64 {
    let digits = (7.0 - spacing.log10().floor()).clamp(0.0, 22.0);
    let scale = 10f64.powi(digits as i32);
    let short = (value * scale).round() / scale + 0.0;
    if (short - value).abs() <= 1e-9 * spacing { short } else { value }
}

/// The 0.1 that was meant by a `float32`, which is also what a user will ask for.
pub fn as_meant(value: f64) -> f64 {
    (value as f32).to_string().parse().unwrap_or(value)
}

/// Whether sums of such numbers are never rounded.
pub fn is_round(value: f64) -> bool {
    (value * 1024.0).fract() == 0.0
}

/// From a cell to its nearer neighbour, or a small part of its own number if it has none.
fn spacing(values: &Values, index: u64) -> f64 {
    let at = |offset: i64| values.get(index as i64 + offset).map_or(f64::NAN, Scalar::to_f64);
    let listed = || (at(1) - at(0)).abs().min((at(-1) - at(0)).abs());
    let found = values.step().map_or_else(listed, f64::abs);
    if found > 0.0 { found } else { at(0).abs() / 100.0 }
}

/// The numbers to write for an axis. `original` has those of its file, if they were kept.
pub fn restored<'a>(coords: &'a AxisCoords, original: Option<&'a AxisCoords>) -> NumberAt<'a> {
    let is_tidied = coords.file_type.is_some_and(CellType::is_float) && !coords.is_time();
    let original = original.filter(|original| original.units == coords.units);
    Box::new(move |index| {
        let number = coords.values.get(index as i64)?;
        let value = number.to_f64();
        let spacing = spacing(&coords.values, index);
        let is_near = |own: &Scalar| (own.to_f64() - value).abs() <= spacing / 50.0;
        let own = original.and_then(|original| original.values.get(index as i64)).filter(is_near);
        Some(own.unwrap_or(match number {
            Scalar::Float(_) if is_tidied && value != 0.0 => Scalar::Float(tidy(value, spacing)),
            _ => number,
        }))
    })
}

/// The number, if it is whole.
pub fn whole(number: Scalar) -> Option<i128> {
    match number {
        Scalar::Int(value) => Some(value),
        Scalar::Float(value) => (value.fract() == 0.0 && value.abs() < 1e30).then_some(value as _),
    }
}

/// The type for `len` numbers of `coords`: that of their file if it holds them, and otherwise
/// `float64` unless that would round an integer.
pub fn stored_type(coords: &AxisCoords, len: u64, number: &NumberAt) -> Result<CellType> {
    let each = |holds: &dyn Fn(u64, Scalar) -> bool| {
        all(len, |index| number(index).is_none_or(|number| holds(index, number)))
    };
    let are_integers = |ty: CellType| each(&|_, own| whole(own).is_some_and(|n| ty.holds((n, n))));
    if let Some(ty) = coords.file_type.filter(|&ty| ty.range().is_some() && ty != Bool)
        && all(len, |index| number(index).is_some())?
        && are_integers(ty)?
    {
        return Ok(ty);
    }
    let is_small = |_, own| !matches!(own, Scalar::Int(n) if n.unsigned_abs() > EXACT_IN_FLOAT);
    if !each(&is_small)? && are_integers(Int64)? {
        return Ok(Int64);
    }
    let is_time = coords.is_time();
    let is_single = |index: u64, own: Scalar| {
        let value = own.to_f64();
        let error = (f64::from(value as f32) - value).abs();
        let is_close =
            || error <= spacing(&coords.values, index) / 100.0 || as_meant(value) == value;
        error == 0.0 || (!is_time && is_close())
    };
    Ok(if coords.file_type == Some(Float32) && each(&is_single)? { Float32 } else { Float64 })
}

/// Finer units in which all these times are whole, if a reader would get them wrong in their own.
/// Floats that came from a file stay as they were there.
pub fn finer_units(
    coords: &AxisCoords,
    lists: &[(u64, &NumberAt)],
) -> Result<Option<(String, [TimeScale; 2])>> {
    let Ok(Some(scale)) = coords.time_scale() else { return Ok(None) };
    let each = |holds: &dyn Fn(Scalar) -> bool| {
        lists.iter().try_fold(true, |so_far, (len, number)| {
            Ok::<_, marray::Error>(so_far && all(*len, |index| number(index).is_none_or(holds))?)
        })
    };
    // Readers multiply by the unit in floats, and cut off what is left.
    let is_safe = |number: Scalar| {
        let value = number.to_f64();
        let nanoseconds = (value * 1024.0) as i128 * i128::from(scale.unit());
        let is_exact = || (value * scale.unit() as f64) as i128 * 1024 == nanoseconds;
        whole(number).is_some() || (is_round(value) && is_exact())
    };
    if coords.file_type.is_some_and(CellType::is_float) || each(&is_safe)? {
        return Ok(None);
    }
    let units = coords.usual_units();
    let epoch = units.as_deref().and_then(|units| units.split_once(" since "));
    for unit in ["seconds", "milliseconds", "microseconds", "nanoseconds"] {
        let units = format!("{unit} since {}", epoch.unwrap_or_default().1);
        let finer = TimeScale::parse(&units, coords.calendar.as_deref())?;
        let is_whole = |number: Scalar| {
            let count = scale.instant(number).map(|instant| finer.value_at(instant));
            matches!(count, Some(Scalar::Int(n)) if Int64.holds((n, n)))
        };
        if each(&is_whole)? {
            return Ok(Some((units, [scale, finer])));
        }
    }
    Ok(None)
}
