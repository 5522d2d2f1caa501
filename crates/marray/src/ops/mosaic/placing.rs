//! Gives each row its positions in the whole, by its coordinates.

use super::ruler::{Ruler, Seat};
use crate::coords::units::whole_turns;
use crate::coords::{AxisCoords, Line, Values};
use crate::domain::{PerAxis, Region, Span, check_position};
use crate::doubt::Doubt;
use crate::ops::geometry::{moved_to, stepped};
use crate::ops::{Subscript, subscript};
use crate::{Array, Result, Schema, interrupt, limits, memory};

/// The cure for rows that do not line up. On the grid of one row, the others would lose their cells.
pub(super) const ONE_GRID: &str = "Make an array that covers all the rows, as md_extend does of one of them, and put each \
    row on its grid with md_regrid. Along an axis that is not horizontal, use md_interp.";

/// The coordinates of all rows along one axis of the model.
pub(super) struct Survey {
    pub axis: usize,
    is_longitude: bool,
    rows: Vec<(AxisCoords, Span)>,
}

impl Survey {
    pub fn new(model: &Schema, axis: usize) -> Self {
        Self { axis, is_longitude: model.is_longitude(axis), rows: Vec::new() }
    }

    /// Adds a row that has its axes in the model's order. Tells whether it has coordinates here.
    pub fn add(&mut self, model: &Schema, row: &Schema) -> Result<bool> {
        let coords = match &model.coords().affine {
            Some(affine) if affine.axes.contains(&self.axis) => {
                on_rotated_grid(model, row, self.axis)
            }
            _ => row.coords().axis(self.axis).cloned(),
        };
        let Some(coords) = coords else { return Ok(false) };
        memory::push(&mut self.rows, (coords, row.domain.bounds()[self.axis]))?;
        Ok(true)
    }

    /// With `has_gaps`, even steps go on where no row has cells, and each row must be on them.
    pub fn ruler(&mut self, model: &Schema, has_gaps: bool) -> Result<Result<Ruler, Doubt>> {
        let as_given = self.ruler_as_given(model, has_gaps)?;
        if !self.is_longitude
            || as_given.as_ref().is_ok_and(|ruler| self.agrees_with_domains(ruler))
        {
            return Ok(as_given);
        }
        let Some(turns) = self.turns()? else { return Ok(as_given) };
        for ((coords, _), turn) in self.rows.iter_mut().zip(turns) {
            interrupt::check()?;
            coords.values = coords.values.raised_by(turn)?;
        }
        self.ruler_as_given(model, has_gaps)
    }

    /// What to add to each row's longitudes, if the rows are in several conventions or are
    /// neighbours across a seam. Each then lies as near to the first as it can.
    fn turns(&self) -> Result<Option<Vec<f64>>> {
        let ends = |(coords, span): &(AxisCoords, Span)| {
            [0, span.extent() - 1].map(|offset| coords.values.at(offset as f64))
        };
        let middle = |row| ends(row)[0].midpoint(ends(row)[1]);
        let home = middle(&self.rows[0]);
        let turns = memory::collect(self.rows.iter().map(|row| whole_turns(home - middle(row))))?;
        let width = |share: f64| {
            let turned = self
                .rows
                .iter()
                .zip(&turns)
                .flat_map(|(row, turn)| ends(row).map(|end| end + share * turn));
            turned.clone().fold(f64::NEG_INFINITY, f64::max) - turned.fold(f64::INFINITY, f64::min)
        };
        // Tiles that cover most of the globe in one convention stay in it.
        let is_better = width(1.0) < width(0.0) && (width(0.0) > 360.0 || width(1.0) <= 180.0);
        Ok(is_better.then_some(turns))
    }

    fn ruler_as_given(&self, model: &Schema, has_gaps: bool) -> Result<Result<Ruler, Doubt>> {
        let is_longitude = self.is_longitude;
        let lines = self.rows.iter().map(|(coords, span)| Line {
            coords,
            len: span.extent(),
            is_longitude,
        });
        let lines = memory::collect(lines)?;
        let mut ruler = if has_gaps { Ruler::even(&lines)? } else { Err(0) };
        let are_even = lines.iter().all(|line| line.coords.values.step().is_some());
        if ruler.is_err() && !(has_gaps && are_even) {
            ruler = Ruler::listed(&lines)?.and_then(|ruler| {
                let is_scattered = |seat: &Seat| has_gaps && seat.runs.len() > 1;
                ruler.seats.iter().position(is_scattered).map_or(Ok(ruler), Err)
            });
        }
        let show = |line: &Line| line.display();
        Ok(ruler.map_err(|row| Doubt {
            problem: format!(
                "the grids of the rows do not line up on axis {}: {}, and {}",
                model.domain.axis_label(self.axis),
                show(&lines[0]),
                show(&lines[row.max(1).min(lines.len() - 1)]),
            ),
            cure: ONE_GRID.into(),
        }))
    }

    /// Whether the rows' domains already lie to each other as their seats do.
    pub fn agrees_with_domains(&self, ruler: &Ruler) -> bool {
        let origin = |(seat, (_, span)): (&Seat, &(AxisCoords, Span))| {
            let is_plain = !seat.is_reversed && seat.runs.len() == 1;
            is_plain.then(|| i128::from(span.lo) - i128::from(seat.runs[0].start))
        };
        let mut origins = ruler.seats.iter().zip(&self.rows).map(origin);
        let first = origins.next().flatten();
        first.is_some() && origins.all(|origin| origin == first)
    }

    /// The least lower bound of the rows, which the whole starts at.
    pub fn lower_bound(&self) -> i64 {
        self.rows.iter().map(|(_, span)| span.lo).min().unwrap_or(0)
    }
}

/// A row's cells along one axis of the model's rotated grid, counted in the model's cells.
fn on_rotated_grid(model: &Schema, row: &Schema, axis: usize) -> Option<AxisCoords> {
    let ours = model.coords().affine.as_ref()?;
    let theirs = row.coords().affine.as_ref().filter(|theirs| theirs.axes == ours.axes)?;
    let which = usize::from(ours.axes[1] == axis);
    let extent = row.domain.bounds()[axis].extent() as f64;
    let mut end = [0.0; 2];
    end[which] = extent;
    let [first, end] = [[0.0; 2], end].map(|offsets| ours.offsets(theirs.point(offsets)));
    // A row that is turned differently drifts across the other axis. No even step then fits it.
    let is_parallel = (end[1 - which] - first[1 - which]).abs() <= crate::coords::SLACK;
    let step = if is_parallel { (end[which] - first[which]) / extent } else { f64::NAN };
    Some(AxisCoords::new(Values::Regular { first: first[which], step }))
}

/// An axis of the whole.
pub(super) struct Placing {
    pub axis: usize,
    pub lower_bound: i64,
    pub ruler: Ruler,
}

/// A row at its positions in the whole: in several pieces, if other rows have cells between its own.
pub(super) fn pieces(row: &Array, number: usize, placings: &[Placing]) -> Result<Vec<Array>> {
    let mut steps = vec![1; row.domain().ndims()];
    for placing in placings.iter().filter(|placing| placing.ruler.seats[number].is_reversed) {
        steps[placing.axis] = -1;
    }
    let mut row = if steps.contains(&-1) { stepped(row, &steps)? } else { row.clone() };
    for placing in placings {
        row.schema.coords_mut().set_axis(placing.axis, None);
    }

    let runs = |placing: &Placing| placing.ruler.seats[number].runs.len() as u64;
    let count = limits::product(placings.iter().map(runs));
    limits::check("number of arrays in an expression", count, limits::PLAN_NODES as u64)?;
    let piece = |mut index: u64| {
        interrupt::check()?;
        let mut from = row.domain().bounds().clone();
        let mut to = from.clone();
        for placing in placings {
            let run = placing.ruler.seats[number].runs[(index % runs(placing)) as usize];
            index /= runs(placing);
            let axis = placing.axis;
            from[axis] = run.own.shifted(from[axis].lo.into());
            to[axis] = run
                .own
                .shifted(i128::from(placing.lower_bound) + i128::from(run.start - run.own.lo));
            check_position(to[axis].hi)?;
        }
        moved_part(&row, &from, to)
    };
    (0..count as u64).map(piece).collect()
}

fn moved_part(row: &Array, from: &Region, to: Region) -> Result<Array> {
    if from == row.domain().bounds() {
        return moved_to(row, to);
    }
    let subscripts: PerAxis<_> = from.iter().map(|&span| Subscript::Trim(span)).collect();
    moved_to(&subscript(row, &subscripts)?, to)
}

/// Gives the whole the coordinates of its rulers. A rotated grid has its own.
pub(super) fn with_rulers(mut whole: Array, placings: Vec<Placing>) -> Result<Array> {
    let mut coords = whole.schema.coords().clone();
    for Placing { axis, ruler, .. } in placings {
        if coords.affine.as_ref().is_none_or(|affine| !affine.axes.contains(&axis)) {
            coords.set_axis(axis, Some(ruler.coords));
        }
    }
    whole.schema = whole.schema.with_coords(coords)?;
    Ok(whole)
}
