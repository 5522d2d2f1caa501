//! The coordinates of a variable.

use marray::cell::CellType::Float32;
use marray::coords::{Affine, AxisCoords, Coords, Values};
use marray::domain::Span;
use marray::tiling::Tiling;
use marray::{Result, interrupt, limits, memory};

use super::cells::VariableBands;
use super::{CfFile, Variable};
use crate::fault::check_room;
use crate::opened::ReadCells;

/// The attribute of a 2-D coordinate variable whose values lie on a plane: the first value, and
/// its steps along the two axes. CF has no way to say that a grid is merely rotated.
pub const PLANE: &str = "first_and_steps";
/// The coordinates that are read at once.
const SLAB_CELLS: u64 = 1 << 20;

pub fn read(file: &CfFile, variable: &Variable) -> Result<Coords> {
    let mut coords = Coords::default();
    for (axis, (dim, &len)) in variable.dims.iter().zip(&variable.shape).enumerate() {
        let usable = |found: &&Variable| {
            found.is_coordinate()
                && found.ty.is_some()
                && found.shape == [len]
                && len <= limits::LISTED
        };
        if let Some(found) = file.variable(dim).filter(usable) {
            coords.set_axis(axis, along(found)?);
        }
    }
    coords.affine = rotation(file, variable);
    Ok(coords)
}

/// What a coordinate variable says of its axis, unless all its values are missing.
fn along(variable: &Variable) -> Result<Option<AxisCoords>> {
    let text = |name| {
        let text = variable.attrs.text(name).map(str::trim);
        text.filter(|text| (1..=limits::NAME_BYTES).contains(&text.len())).map(String::from)
    };
    let units = text("units");
    let calendar = text("calendar");
    let is_time = units.as_ref().is_some_and(|units| units.contains(" since "));
    let all = [Span { lo: 0, hi: variable.shape[0] as i64 - 1 }].into_iter().collect();
    let mut cells = VariableBands::open(&[variable], false)?;
    let is_single =
        !is_time && cells.meanings().all(|meaning| meaning.cell_type().lane() == Float32);

    let mut values = memory::with_capacity(variable.shape[0] as usize)?;
    for slab in Tiling::slabs(&all, SLAB_CELLS) {
        let block = cells.read(&slab)?.remove(0);
        let value = |index| block.get(index).map(|cell| cell.to_f64()).filter(|v| v.is_finite());
        values.extend((0..block.cells()).map(|index| value(index).unwrap_or(f64::NAN)));
    }
    if values.iter().all(|value| value.is_nan()) {
        return Ok(None);
    }
    if is_single {
        for values in values.chunks_mut(1 << 16) {
            interrupt::check()?;
            // The 0.1 that the writer meant, which is also what a user will ask for.
            values.iter_mut().for_each(|v| *v = (*v as f32).to_string().parse().unwrap_or(*v));
        }
    }
    let precision = if is_single {
        f32::EPSILON.into()
    } else if is_time {
        0.0
    } else {
        4.0 * f64::EPSILON
    };
    let values = match regular(&values, precision) {
        Some(regular) => regular,
        None => {
            interrupt::check()?;
            check_room(size_of_val(&values[..]) as u64)?;
            Values::Listed(values.into())
        }
    };
    Ok(Some(AxisCoords::in_units(values, units, calendar)))
}

/// The values as a start and a step, if they differ from that only by rounding.
fn regular(values: &[f64], precision: f64) -> Option<Values> {
    let first = values[0];
    let last = values[values.len() - 1];
    let step = (last - first) / (values.len() - 1) as f64;
    let slack = (precision * first.abs().max(last.abs())).min(step.abs() / 100.0);
    let near = |(index, value): (usize, &f64)| (first + step * index as f64 - value).abs() <= slack;
    (step.is_normal() && values.iter().enumerate().all(near))
        .then_some(Values::Regular { first, step })
}

/// The rotated grid of a variable whose two coordinate variables have the attribute [`PLANE`].
fn rotation(file: &CfFile, variable: &Variable) -> Option<Affine> {
    let names = variable.attrs.text("coordinates")?.split_whitespace().take(8);
    let mut planes = names.filter_map(|name| {
        let found = file.named_by(variable, name)?;
        let numbers = found.attrs.scalars(PLANE).into_iter().map(|n| n.to_f64());
        let numbers: Vec<_> = numbers.filter(|n| n.is_finite()).collect();
        let numbers: [f64; 3] = numbers.try_into().ok()?;
        Some((found, numbers))
    });
    let (across, x) = planes.next()?;
    let (_, y) = planes.next()?;
    let axis = |dim| variable.dims.iter().position(|known| known == dim);
    let axes: Vec<_> = across.dims.iter().filter_map(axis).collect();
    let axes: [usize; 2] = axes.try_into().ok()?;
    (axes[0] != axes[1]).then_some(Affine {
        axes,
        first: [x[0], y[0]],
        steps: [[x[1], y[1]], [x[2], y[2]]],
    })
}
