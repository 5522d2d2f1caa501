//! Places files by their coordinates, on the grid of the first.

use marray::Schema;
use marray::cell::Scalar;
use marray::coords::{Agreement, SLACK};
use marray::domain::{Region, Span, Window, check_position};
use marray::ops::{self, Operand, Subscript};

use super::coords;
use super::files::Arrangement;
use super::join::{self, Meaning, axis_label, mismatch};
use super::piece::Piece;
use super::survey::Survey;
use crate::blank;
use crate::error::{Result, Within, bail, ensure};

/// The grid of the first file, which goes on without end along the axes that files are placed on.
struct Grid {
    /// With no auxiliary coordinates along those axes.
    model: Schema,
    placed: Vec<usize>,
    unchecked: bool,
}

/// Where longitudes are to lie, if the files have them in different conventions.
struct Turn {
    axis: usize,
    /// The least longitude.
    west: f64,
    /// A file that goes round the globe.
    global: Option<Schema>,
}

pub fn arrange(files: &Survey, unchecked: bool) -> Result<Arrangement> {
    let first = files.label(0);
    let grid = Grid::of(&files.schemas[0], unchecked).within(&first)?;
    let context = |file: usize| format!("{} cannot be joined to {first}", files.label(file));
    let mut meaning = Meaning::of(&files.schemas[0], unchecked)?;
    let mut pieces = Vec::new();
    for (file, schema) in files.schemas.iter().enumerate() {
        let mut piece = Piece::of(file, schema);
        piece.fit(&grid.model, &grid.placed).within(context(file))?;
        meaning.add(&piece.schema).within(context(file))?;
        pieces.push(piece);
    }
    let turn = grid.turn(&pieces);
    let mut regions = Vec::new();
    for piece in &mut pieces {
        let file = piece.file;
        regions.push(grid.place(piece, turn.as_ref()).within(context(file))?);
    }

    // Like every array from a file, it starts at 0.
    let hull = regions.iter().fold(regions[0].clone(), |hull, region| hull.hull(region));
    let domain = grid.model.domain.with_bounds(hull.relative_to(&hull))?;
    for (piece, region) in pieces.iter_mut().zip(regions) {
        piece.place(&domain, region.relative_to(&hull))?;
    }
    let parts: Vec<_> = pieces.iter().map(|piece| piece.schema.clone()).collect();
    let coords = coords::mosaicked(grid.over(&hull)?.coords(), &parts, &domain, &grid.placed)?;
    let schema = meaning.merged(&files.schemas, domain, coords)?;
    Ok(Arrangement::new(schema, pieces.iter().map(Piece::footprint).collect()))
}

impl Grid {
    fn of(first: &Schema, unchecked: bool) -> Result<Self> {
        let mut grid = Self { model: first.clone(), placed: Vec::new(), unchecked };
        let axes = 0..first.domain.ndims();
        grid.placed = axes.filter(|&axis| grid.position(first, axis, 0).is_some()).collect();
        ensure!(!grid.placed.is_empty(), "it has no evenly spaced coordinates to place it by");
        let mut coords = first.coords().clone();
        coords.auxiliary.retain(|each| !each.axes.iter().any(|axis| grid.placed.contains(axis)));
        grid.model = grid.model.with_coords(coords)?;
        Ok(grid)
    }

    /// The schema of a region of it.
    fn over(&self, region: &Region) -> Result<Schema> {
        let hull = Window::unnamed(region.hull(self.model.domain.bounds()))?;
        let grown = ops::extend(&blank::of(&self.model)?, &hull, Operand::Null)?;
        let subscripts: Vec<_> = region.iter().map(|&span| Subscript::Trim(span)).collect();
        Ok(ops::subscript(&grown, &subscripts)?.schema().clone())
    }

    /// The position on an axis of the cell that `other` has at an offset, if their coordinates tell.
    fn position(&self, other: &Schema, axis: usize, offset: i64) -> Option<f64> {
        let coords = self.model.coords();
        let found = if let Some(ours) = coords.axis(axis)
            && let Some(step) = ours.values.step()
        {
            let theirs = other.coords().axis(axis)?;
            let number = theirs.values.get(offset)?;
            let converted = ours.conversion_from(theirs).and_then(|how| how.apply(number));
            // Integers are subtracted before they become a float.
            match (converted.unwrap_or(number), ours.values.get(0)?) {
                (Scalar::Int(at), Scalar::Int(first)) => (at - first) as f64 / step,
                (at, first) => (at.to_f64() - first.to_f64()) / step,
            }
        } else {
            let ours = coords.affine.as_ref()?;
            let which = ours.axes.iter().position(|&each| each == axis)?;
            ours.offsets(other.coords().affine.as_ref()?.first)[which] + offset as f64
        };
        found.is_finite().then_some(found)
    }

    /// Turns a piece to run as the grid does, and tells where it then lies.
    fn place(&self, piece: &mut Piece, turn: Option<&Turn>) -> Result<Region> {
        let mut region = self.model.domain.bounds().clone();
        for &axis in &self.placed {
            let label = axis_label(&self.model, axis);
            if let Some(ours) = self.model.coords().axis(axis)
                && let Some(theirs) = piece.schema.coords().axis(axis)
                && !self.unchecked
            {
                join::check_converts(ours, theirs)?;
            }
            let last = piece.extent(axis) as i64 - 1;
            let ends = [0, last].map(|offset| self.position(&piece.schema, axis, offset));
            let [Some(first), Some(end)] = ends else {
                bail!("it has no coordinates on axis {label} to place it by");
            };
            if end < first {
                piece.reverse(axis)?;
            }
            let mut start = first.min(end);
            if let Some(turn) = turn.filter(|turn| turn.axis == axis) {
                start = self.start_within(turn, &piece.schema, start)?;
            }
            let lo = check_position(start.round() as i64)?;
            if (lo as f64 - first.min(end)).abs() > SLACK {
                piece.renumber(axis)?;
            }
            region[axis] = Span { lo, hi: check_position(lo + last)? };
        }

        let fit = piece.fit(&self.over(&region)?, &[])?;
        if self.unchecked {
            return Ok(region);
        }
        if let Some(axis) = fit.differing_axis {
            let label = axis_label(&self.model, axis);
            return Err(mismatch(format!("its cells are not on the same grid along axis {label}")));
        }
        if fit.is_on_other_surface {
            let kind = if self.model.coords().affine.is_some() { "rotated grid" } else { "grid" };
            return Err(mismatch(format!("its cells are not on the same {kind}")));
        }
        piece.check_auxiliary(&self.model, &self.placed)?;
        Ok(region)
    }

    /// The convention of a global file, or else of the first file that shows one, if others differ.
    fn turn(&self, pieces: &[Piece]) -> Option<Turn> {
        let axis = *self.placed.iter().find(|&&axis| self.model.is_longitude(axis))?;
        let schemas = pieces.iter().map(|piece| &piece.schema);
        let schemas = schemas.filter(|schema| schema.is_longitude(axis));
        let is_global = |schema: &&Schema| schema.line(axis).is_some_and(|line| line.is_global());
        if let Some(global) = schemas.clone().find(is_global) {
            let [west, _] = range(global, axis)?;
            return Some(Turn { axis, west, global: Some(global.clone()) });
        }
        let middles = schemas.filter_map(|schema| middle(schema, axis));
        let mut telling = middles.filter(|middle| !(0.0..=180.0).contains(middle));
        let is_signed = telling.next()? < 0.0;
        let west = if is_signed { -180.0 } else { 0.0 };
        let differ = telling.any(|middle| (middle < 0.0) != is_signed);
        differ.then_some(Turn { axis, west, global: None })
    }

    /// The position of a file's first cell, after it has been moved by whole turns.
    fn start_within(&self, turn: &Turn, file: &Schema, start: f64) -> Result<f64> {
        let axis = turn.axis;
        let step = self.model.coords().axis(axis).and_then(|ours| ours.values.step());
        let (Some(step), Some(middle)) = (step, middle(file, axis)) else { return Ok(start) };
        let margin = step.abs() * (1.0 + SLACK);
        let degrees = -360.0 * ((middle - turn.west + margin / 2.0) / 360.0).floor();
        let Some(global) = &turn.global else { return Ok(start + degrees / step) };

        if let Some((ours, theirs)) = global.line(axis).zip(file.line(axis))
            && let Agreement::Reordered(_) = ours.compare(&theirs)?
        {
            let ends = [0, ours.last()].map(|offset| self.position(global, axis, offset));
            return Ok(ends.into_iter().flatten().fold(f64::INFINITY, f64::min));
        }
        let sticks_out = range(file, axis).zip(range(global, axis)).is_some_and(|(own, all)| {
            own[0] + degrees < all[0] - margin || own[1] + degrees > all[1] + margin
        });
        if sticks_out && !self.unchecked {
            return Err(mismatch("it lies across the seam of another file's global longitudes"));
        }
        Ok(start + degrees / step)
    }
}

/// The least and the greatest coordinate of an axis that is in order.
fn range(schema: &Schema, axis: usize) -> Option<[f64; 2]> {
    let line = schema.line(axis)?;
    let [first, last] = [0, line.last()].map(|offset| line.coords.values.at(offset as f64));
    Some([first.min(last), first.max(last)])
}

fn middle(schema: &Schema, axis: usize) -> Option<f64> {
    range(schema, axis).map(|[least, greatest]| least.midpoint(greatest))
}
