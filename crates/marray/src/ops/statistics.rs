//! Positions of extremes, running sums, differences and histograms.
//!
//! In SQL: `md_argmin`, `md_argmax`, `md_cumsum`, `md_diff`, `md_histogram`.

use super::{Condenser, Op, Operand, Subscript, condense_along, induce, shift, subscript_along};
use crate::cell::CellType;
use crate::coords::{AxisCoords, Coords, Values};
use crate::derived::{Cumsum, Histogram};
use crate::domain::{AxisRef, Domain, Span};
use crate::plan::{Along, View};
use crate::{Array, Error, Result, limits};

/// The position on `axis` of the first least, or greatest, cell. NaN counts as both.
pub fn position_of(array: &Array, extreme: Condenser, axis: &AxisRef) -> Result<Array> {
    let domain = array.domain();
    let position = array.domain().axis(axis)?;
    let axes = std::slice::from_ref(axis);
    let others = (0..domain.ndims())
        .filter(|&other| other != position)
        .map(|other| Along::shifted(other, 0));
    let extreme = condense_along(array, extreme, axes)?
        .seen_through(&View(others.collect()), domain.clone())?;
    let is_extreme = induce(Op::Same, &[Operand::Array(array.clone()), Operand::Array(extreme)])?;
    let positions = induce(
        Op::Mask,
        &[Operand::Array(super::grid(domain.clone(), axis)?), Operand::Array(is_extreme)],
    )?;
    condense_along(&positions, Condenser::Min, axes)
}

/// The sum of the non-null cells so far along an axis.
pub fn cumsum(array: &Array, axis: &AxisRef) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let bounds = array.domain().bounds();
    array.map_lanes(array.schema.clone().for_other_values(), |graph, root| {
        graph.derive(Cumsum { axis }, (root, bounds), bounds)
    })
}

/// Each cell minus the one before it along an axis, at the later one's position and coordinate.
pub fn diff(array: &Array, axis: &AxisRef) -> Result<Array> {
    let domain = array.domain();
    let axis = domain.axis(axis)?;
    let Span { lo, hi } = domain.bounds()[axis];
    if lo == hi {
        return Err(Error::Argument(format!(
            "md_diff needs at least two cells along its axis, but axis {axis} of {domain} has one"
        )));
    }
    let later = subscript_along(array, axis, Subscript::Trim(Span { lo: lo + 1, hi }))?;
    let earlier = subscript_along(array, axis, Subscript::Trim(Span { lo, hi: hi - 1 }))?;
    let mut offsets = vec![0; domain.ndims()];
    offsets[axis] = 1;
    // The result has the coordinates of the first operand.
    induce(Op::Sub, &[Operand::Array(later), Operand::Array(shift(&earlier, &offsets)?)])
}

/// The number of cells in each of `bins` equal parts of a range, whose centres are its coordinates.
pub fn histogram(array: &Array, bins: i64, lo: f64, hi: f64) -> Result<Array> {
    let step = (hi - lo) / bins as f64;
    if bins < 1 || !step.is_normal() || step < 0.0 {
        return Err(Error::Argument(format!(
            "{bins} bins from {lo} to {hi} have no positive, finite width"
        )));
    }
    limits::check("number of bins", bins as u128, limits::NEIGHBOURS)?;
    array.schema.all_real("md_histogram")?;
    let domain = Domain::from_shape(&[bins as u64])?;
    let mut coords = Coords::default();
    coords.set_axis(0, Some(AxisCoords::new(Values::Regular { first: lo + step / 2.0, step })));
    let place = array.schema.with_place(domain.clone(), coords).with_attrs(Default::default())?;
    array.map_lanes(place, |graph, root| {
        let is_single = graph.ty(root) == CellType::Float32;
        graph.derive(
            Histogram { lo, hi, is_single },
            (root, array.domain().bounds()),
            domain.bounds(),
        )
    })
}
