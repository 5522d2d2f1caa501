//! Moving and turning arrays. All but `reshape` only change how leaves are read.
//!
//! They mark their result as moved: see [`Coords::is_moved`].
//!
//! In SQL: `md_shift`, `md_transpose`, `md_flip`, `md_step`, `md_reshape`.

use crate::coords::Coords;
use crate::derived::Reshape;
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span, check_position};
use crate::plan::{Along, View};
use crate::{Array, Error, Result};

/// Moves the domain. The cells keep their world coordinates.
pub fn shift(array: &Array, offsets: &[i64]) -> Result<Array> {
    let offsets = array.domain().one_per_axis("offsets", offsets)?;
    let moved = |(span, &by): (&Span, &i64)| {
        let span = span.shifted(by.into());
        Ok(Span { lo: check_position(span.lo)?, hi: check_position(span.hi)? })
    };
    let bounds = array.domain().bounds().iter().zip(offsets).map(moved).collect::<Result<_>>()?;
    Ok(marked(moved_to(array, bounds)?, |axis| offsets[axis] != 0))
}

pub(super) fn marked(mut array: Array, is_along: impl Fn(usize) -> bool) -> Array {
    let schema = &array.schema;
    let is_placed = |axis: usize| {
        schema.coords().axis(axis).is_some()
            || schema.surface_axes().is_some_and(|axes| axes.contains(&axis))
    };
    // To move along an axis without coordinates takes no cell from its place.
    let mut moved = (0..schema.domain.ndims()).filter(|&axis| is_along(axis)).peekable();
    if moved.peek().is_none() || moved.any(is_placed) {
        array.schema.coords_mut().mark_moved(&is_along);
    }
    array
}

/// The same cells over other bounds of the same shape.
pub(super) fn moved_to(array: &Array, bounds: Region) -> Result<Array> {
    let own = array.domain().bounds();
    let view = View(
        (0..own.len())
            .map(|axis| {
                Along::shifted(axis, i128::from(own[axis].lo) - i128::from(bounds[axis].lo))
            })
            .collect(),
    );
    array.seen_through(&view, array.domain().with_bounds(bounds)?)
}

/// Axis `i` of the result is `axes[i]`. Without `axes` their order is reversed.
pub fn transpose(array: &Array, axes: Option<&[AxisRef]>) -> Result<Array> {
    let domain = array.domain();
    let order = match axes {
        Some(axes) => domain.axes(domain.one_per_axis("axes", axes)?)?,
        None => (0..domain.ndims()).rev().collect(),
    };
    let mut view = View::identity(order.len());
    order.iter().enumerate().for_each(|(new, &old)| view.0[old].axis = new);
    let names = order.iter().map(|&old| domain.names()[old].clone()).collect();
    let domain = Domain::new(order.iter().map(|&old| domain.bounds()[old]).collect(), names)?;
    Ok(marked(array.seen_through(&view, domain)?, |_| false))
}

/// Reverses the cells along an axis. The bounds stay.
pub fn flip(array: &Array, axis: &AxisRef) -> Result<Array> {
    let mut steps = vec![1; array.domain().ndims()];
    steps[array.domain().axis(axis)?] = -1;
    step(array, &steps)
}

/// Takes every so many cells, from the upper bound down if the step is negative. The result has
/// the same lower bounds.
pub fn step(array: &Array, steps: &[i64]) -> Result<Array> {
    Ok(marked(stepped(array, steps)?, |axis| steps[axis] != 1))
}

/// As [`step`], for an operation that keeps each cell at its place.
pub(super) fn stepped(array: &Array, steps: &[i64]) -> Result<Array> {
    let domain = array.domain();
    let steps = array.domain().one_per_axis("steps", steps)?;
    if steps.contains(&0) {
        return Err(Error::Argument("a step must not be zero".into()));
    }
    let shape = domain
        .shape()
        .into_iter()
        .zip(steps)
        .map(|(extent, step)| extent.div_ceil(step.unsigned_abs().into()));
    let result = domain.with_shape(shape)?;
    let along = |axis: usize| {
        let Span { lo, hi } = domain.bounds()[axis];
        // Where one cell is left the size of the step means nothing, and must not multiply up.
        let step =
            if result.bounds()[axis].extent() == 1 { steps[axis].signum() } else { steps[axis] };
        Along {
            axis,
            step,
            offset: i128::from(if step > 0 { lo } else { hi }) - i128::from(step) * i128::from(lo),
        }
    };
    array.seen_through(&View((0..steps.len()).map(along).collect()), result.clone())
}

/// The same cells in the same order, last axis fastest, over another domain.
pub fn reshape(array: &Array, domain: Domain) -> Result<Array> {
    if domain.cells() != array.domain().cells() {
        let own = array.domain();
        let cells = domain.cells();
        return Err(Error::Argument(format!(
            "domain {domain} has {cells} cells, but {own} has {}",
            own.cells()
        )));
    }
    let old = array.domain().bounds();
    let new = domain.bounds().clone();
    let long = |bounds: &Region| {
        (0..bounds.len()).filter(|&axis| bounds[axis].extent() > 1).collect::<PerAxis<_>>()
    };
    let pairs = || long(old).into_iter().zip(long(&new));
    // Adding or dropping axes of one cell moves nothing.
    if pairs().all(|(from, to)| old[from].extent() == new[to].extent()) {
        let mut view = View(old.iter().map(|span| Along::fixed(span.lo)).collect());
        pairs().for_each(|(from, to)| {
            view.0[from] = Along::shifted(to, i128::from(old[from].lo) - i128::from(new[to].lo))
        });
        return Ok(marked(array.seen_through(&view, domain)?, |_| false));
    }
    array.map_lanes(array.schema.with_place(domain, Coords::default()), |graph, root| {
        graph.derive(Reshape, (root, old), &new)
    })
}
