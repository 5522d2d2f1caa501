//! Moving, turning, joining and growing arrays. All but `reshape` only change how leaves are read.

use super::assign::grown_coords;
use super::{Op, Operand, induce};
use crate::coords::Coords;
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span, Window, check_coordinate};
use crate::plan::{Along, Graph, Kind, View};
use crate::{Array, Error, Result, Schema};

/// Moves the domain. The cells keep their world coordinates.
pub fn shift(array: &Array, offsets: &[i64]) -> Result<Array> {
    let offsets = array.domain().one_per_axis("offsets", offsets)?;
    let moved = |(span, &by): (&Span, &i64)| {
        let span = span.shifted(by.into());
        Ok(Span { lo: check_coordinate(span.lo)?, hi: check_coordinate(span.hi)? })
    };
    let bounds = array.domain().bounds().iter().zip(offsets).map(moved).collect::<Result<_>>()?;
    moved_to(array, bounds)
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
    array.seen_through(
        &view,
        Domain::new(order.iter().map(|&old| domain.bounds()[old]).collect(), names)?,
    )
}

pub fn flip(array: &Array, axis: &AxisRef) -> Result<Array> {
    let mut steps = vec![1; array.domain().ndims()];
    steps[array.domain().axis(axis)?] = -1;
    step(array, &steps)
}

/// Takes every so many cells, from the upper bound down if the step is negative. The result has
/// the same lower bounds.
pub fn step(array: &Array, steps: &[i64]) -> Result<Array> {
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

/// Grows the domain to a window. The new cells are `value`, and old null cells stay null.
pub fn extend(array: &Array, window: &Window, value: Operand) -> Result<Array> {
    let domain = array.domain();
    let old = array.domain().bounds();
    let spans = super::subscripts_for(domain, window)?.into_iter().zip(old.iter());
    let bounds: Region = spans.map(|(asked, own)| asked.span().closed_by(*own)).collect();
    if !bounds.contains(old) {
        return Err(Error::Argument(format!("domain {window} does not contain {domain}")));
    }
    let place = array.schema.with_place(
        domain.with_bounds(bounds.clone())?,
        array.schema.coords().reframed(old, &bounds)?,
    );
    let mut grown = array.map_lanes(place, |graph, root| graph.confine(root, old, &bounds))?;
    grown.pinned = array.pinned.clone();
    match value {
        Operand::Null => Ok(grown),
        value => choose(old, grown, value),
    }
}

/// `inner` within `region`, and `outer` in the rest of its domain, in a type that holds both.
pub(super) fn choose(region: &Region, inner: Array, outer: Operand) -> Result<Array> {
    let place = inner.schema.clone();
    let mut graph = Graph::default();
    let root = graph.inside(Some(region.clone()), place.domain.bounds())?;
    let inside =
        Array::new(Schema::plain(place.domain.clone(), graph.ty(root)), graph, vec![root], None);
    let mut result = induce(Op::Where, &[Operand::Array(inside), Operand::Array(inner), outer])?;
    result.schema = result.schema.with_attrs_of(&place);
    Ok(result)
}

/// Puts `second` after `first` along an axis. On the other axes they have the same extents.
pub fn concat(first: &Array, second: &Array, axis: &AxisRef) -> Result<Array> {
    let domain = first.domain();
    let axis = first.domain().axis(axis)?;
    let mut shape = domain.shape();
    let mut theirs = second.domain().shape();
    let added = theirs.get_mut(axis).map_or(0, |extent| std::mem::replace(extent, shape[axis]));
    if shape != theirs {
        return Err(Error::DomainMismatch {
            left: Box::new(domain.clone()),
            right: Box::new(second.domain().clone()),
        });
    }
    shape[axis] += added;
    let result = domain.with_shape(shape)?;
    let (_, window) = result.bounds().split(axis, domain.bounds()[axis].hi + 1);
    let second = moved_to(second, window.clone())?;
    let coords = grown_coords(first, result.bounds(), &window, second.schema.coords().clone())?;
    // Each is read only on its own side, so both can simply claim the whole domain.
    let widen = |array: &Array, coords| Array {
        schema: array.schema.with_place(result.clone(), coords),
        ..array.clone()
    };
    choose(domain.bounds(), widen(first, coords), Operand::Array(widen(&second, Coords::default())))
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
        return array.seen_through(&view, domain);
    }
    array.map_lanes(array.schema.with_place(domain, Coords::default()), |graph, root| {
        graph.derive(Kind::Reshape, (root, old), &new, graph.ty(root))
    })
}
