//! Reads one variable as a coordinate: its numbers or labels, and what is said of them.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Scalar};
use marray::coords::{AxisCoords, Role, Values};
use marray::tiling::Tiling;
use marray::{Result, interrupt, limits, memory};

use super::cells::{MISSING, Meaning, PACKING, STRUCTURE, VariableBands};
use super::kinds::angle;
use super::numbers::{all, as_meant, is_round, tidy};
use super::{BOUNDS, TextReader, Variable};
use crate::attrs::Object;
use crate::fault::{domain, invalid, size};
use crate::opened::ReadCells;

/// The coordinates that are read at once.
const SLAB_CELLS: u64 = 1 << 20;
/// The attributes that are kept even of a variable that has too many.
const ESSENTIAL: [&str; 5] = ["axis", "bounds", "cf_role", "positive", "standard_name"];

/// What a variable is read as.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Axis,
    Bounds,
    Other,
}

/// The exact numbers or the labels of a variable, unless all are missing. `count` is how many.
pub fn listed(variable: &Variable, count: u64, used_as: Use) -> Result<Option<AxisCoords>> {
    let (values, ty) = match &variable.text {
        Some(reader) => (labels(variable, reader, count)?, None),
        None => unmasked(variable, count, used_as)?,
    };
    let is_unknown =
        |index: u64| values.get(index as i64).is_none() && values.label(index as i64).is_none();
    if all(count, is_unknown)? {
        return Ok(None);
    }
    let text = |name| {
        let text = variable.attrs.text(name).map(str::trim);
        text.filter(|text| (1..=limits::NAME_BYTES).contains(&text.len())).map(String::from)
    };
    // The second name is that of GFDL's models.
    let calendar = text("calendar").or_else(|| text("calendar_type"));
    let mut coords = AxisCoords::in_units(values, text("units"), calendar);
    // Without a type they are written as float64 too, but fractions of a time would be changed.
    let is_whole = |index: u64| coords.values.at(index as f64).fract() == 0.0;
    let is_plain = ty == Some(Float64) && (!coords.is_time() || all(count, is_whole)?);
    coords.file_type = ty.filter(|_| !is_plain);

    let mut attrs = own_attrs(variable)?;
    if let Ok(described) = coords.clone().with_attrs(attrs.clone()) {
        return Ok(Some(described));
    }
    attrs.retain(|name, _| ESSENTIAL.contains(&&**name));
    Ok(Some(coords.clone().with_attrs(attrs).unwrap_or(coords)))
}

/// Those that describe the coordinate, and still hold for a part of it.
fn own_attrs(variable: &Variable) -> Result<Object> {
    let mut attrs = variable.attrs.to_json()?;
    attrs.retain(|name, _| {
        let name = name.as_str();
        let is_left_out = name.starts_with('_')
            || ["units", "calendar", "actual_range"].contains(&name)
            || MISSING.iter().chain(&PACKING).chain(&STRUCTURE).any(|&known| known == name);
        !is_left_out || BOUNDS.contains(&name)
    });
    Ok(attrs)
}

/// CF allows no gaps in an axis, and writers give it the fill value or the valid range of something
/// else. So a number is taken for missing only if it does not fit in with the others.
fn unmasked(variable: &Variable, count: u64, used_as: Use) -> Result<(Values, Option<CellType>)> {
    let mut meaning = Meaning::of(variable, false)?;
    if used_as != Use::Other {
        meaning.forget_range(variable);
    } else if angle(variable) == Some(Role::X) {
        meaning.allow_either_longitude();
    }
    let masked = numbers(variable, meaning.clone())?;
    let is_masked = |index: u64| masked.0.get(index as i64).is_none();
    let is_plane = used_as == Use::Other && variable.shape.iter().filter(|&&it| it > 1).count() > 1;
    if is_plane || all(count, |index| !is_masked(index))? {
        return Ok(masked);
    }
    meaning.forget_fills();
    let whole = numbers(variable, meaning)?;
    let mut least = f64::INFINITY;
    let mut greatest = f64::NEG_INFINITY;
    for index in (0..count).filter(|&index| !is_masked(index)) {
        interrupt::check_at(index as usize)?;
        least = least.min(masked.0.at(index as f64));
        greatest = greatest.max(masked.0.at(index as f64));
    }
    let at = |index: u64| whole.0.get(index as i64).map_or(f64::NAN, Scalar::to_f64);
    let reach = 2.0 * (greatest - least);
    let fits_in = |index: u64| match reach > 0.0 {
        true => (least - reach..=greatest + reach).contains(&at(index)),
        false => !is_masked(index) || at(index) == 0.0,
    };
    let is_ordered = used_as == Use::Bounds
        || all(count - 1, |index| at(index) < at(index + 1))?
        || all(count - 1, |index| at(index) > at(index + 1))?;
    Ok(if is_ordered && all(count, fits_in)? { whole } else { masked })
}

fn numbers(variable: &Variable, meaning: Meaning) -> Result<(Values, Option<CellType>)> {
    let mut cells = VariableBands::of_one(variable, meaning)?;
    let ty = cells.meanings().next().map(|meaning| meaning.cell_type().lane());
    let domain = domain(&variable.shape, &[])?;
    let mut slabs = Tiling::slabs(domain.bounds(), SLAB_CELLS);
    let mut block = Block::zeros(Float64, 0);
    let mut start = 0;
    let values = Values::of_numbers(domain.cells(), |index| {
        if index == start + block.cells() as u64 {
            let slab = slabs.next().ok_or_else(|| invalid("cells are missing"))?;
            block = cells.read(&slab)?.remove(0);
            start = index;
        }
        Ok(block.get((index - start) as usize).filter(|cell| cell.to_f64().is_finite()))
    })?;
    Ok((values, ty))
}

fn labels(variable: &Variable, reader: &TextReader, count: u64) -> Result<Values> {
    limits::check("number of labels", count.into(), limits::LABELS)?;
    let cells = size(variable.shape.iter().copied(), limits::LISTED)?;
    let texts = match reader {
        TextReader::Strings(read) => read(variable)?,
        TextReader::Chars(read) => {
            let chars = read(variable)?;
            let width = (cells / count.max(1)).max(1) as usize;
            memory::collect(chars.chunks(width).map(super::until_nul))?
        }
    };
    Values::of_labels(count, |index| {
        let text = texts.get(index as usize).filter(|_| texts.len() as u64 == count);
        // Fortran pads with spaces.
        Ok(text.ok_or_else(|| invalid("labels are missing"))?.trim_end_matches(' ').into())
    })
}

/// `coords` with its `float32` numbers as the decimals that they stand for.
pub fn in_decimals(coords: &AxisCoords, len: u64) -> Result<AxisCoords> {
    if coords.file_type != Some(Float32) || coords.is_time() {
        return Ok(coords.clone());
    }
    let meant = Values::list(len, |index| Ok(as_meant(coords.values.at(index as f64))))?;
    Ok(coords.with_values(meant))
}

/// The coordinates of an axis with the `exact` numbers of a file, as a start and a step if they
/// differ from that only by rounding. Also gives the file's own if no rule leads back to them.
pub fn along_axis(exact: AxisCoords, len: u64) -> Result<(AxisCoords, Option<AxisCoords>)> {
    let listed = in_decimals(&exact, len)?;
    let is_time = exact.is_time();
    let ty = exact.file_type.unwrap_or(Float64);
    let precision = match ty {
        _ if is_time => 0.0,
        Float32 => f32::EPSILON.into(),
        _ => 4.0 * f64::EPSILON,
    };
    let Some([first, step]) = regular(&listed.values, len, precision)? else {
        return Ok((listed, None));
    };
    let mut even = listed.with_values(Values::Regular { first, step });
    let is_exact = |index: u64| {
        let both = even.values.get(index as i64).zip(exact.values.get(index as i64));
        both.is_some_and(|(ours, theirs)| ours.compare(theirs).is_some_and(|order| order.is_eq()))
    };
    if is_round(first) && is_round(step) && all(len, is_exact)? {
        return Ok((even, None));
    }
    if !ty.is_float() {
        return Ok((listed, None));
    }
    even.file_type = Some(ty);
    let comes_back = |index: u64| {
        let short = Scalar::Float(tidy(even.values.at(index as f64), step.abs()));
        let own = exact.values.at(index as f64);
        // A window adds up the steps anew, so a float64 that is right only by chance will not do.
        let is_stable = ty == Float32 || tidy(own + step * 1e-10, step.abs()) == own;
        is_stable && short.cast(ty).is_ok_and(|cast| cast.to_f64().to_bits() == own.to_bits())
    };
    let needs_list = is_time || !all(len, comes_back)?;
    let original = AxisCoords::in_units(exact.values, exact.units, exact.calendar);
    Ok((even, needs_list.then_some(original)))
}

/// The first value and the step, if all lie that near to their places.
fn regular(values: &Values, len: u64, precision: f64) -> Result<Option<[f64; 2]>> {
    interrupt::check()?;
    let first = values.at(0.0);
    let last = values.at((len - 1) as f64);
    let step = (last - first) / (len - 1) as f64;
    let slack = (precision * first.abs().max(last.abs())).min(step.abs() / 100.0);
    let near = |index: u64| (first + step * index as f64 - values.at(index as f64)).abs() <= slack;
    Ok((step.is_normal() && all(len, near)?).then_some([first, step]))
}
