//! Filters and moving windows.
//!
//! In SQL: `md_filter`, `md_focal`.

use super::condense::condensed;
use crate::cell::Scalar;
use crate::derived::{AxisPick, Edge, Filter, Focal, Pick};
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span};
use crate::exec::Reader;
use crate::op::Condenser;
use crate::plan::{Graph, Id};
use crate::{Array, Env, Error, Result, limits};

/// `Σ a[x + y] * kernel[y]`, with `y` counted from the kernel's middle cell if `centered`.
pub fn filter(
    env: &Env,
    array: &Array,
    kernel: &Array,
    edge: Edge,
    centered: bool,
) -> Result<Array> {
    kernel.schema.real_band("the kernel of md_filter")?;
    let axes = axes_for(array.domain(), kernel.domain())?;
    // The weights are listed in the order of the array's axes.
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&axis| axes[axis]);
    let order: Vec<_> = order.into_iter().map(|axis| AxisRef::Position(axis as i64)).collect();
    let offsets = |span: &Span| {
        if centered {
            span.shifted(-i128::from(span.lo) - i128::from(span.extent() / 2))
        } else {
            *span
        }
    };
    let reach = reach(array.domain(), &axes, kernel.domain().bounds().iter().map(offsets))?;
    let kernel = super::transpose(kernel, Some(&order))?;
    let cells = Reader::new(env, &kernel).read(kernel.domain().bounds())?.remove(0);
    if (0..cells.cells()).all(|index| cells.get(index).is_none()) {
        return Err(Error::Argument("every cell of the kernel is null".into()));
    }

    let bounds = array.domain().bounds();
    let padded = bounds.widened(&reach);
    let filter = Filter::new(reach, cells)?;
    array.map_lanes(array.schema.clone().for_other_values(), |graph, root| {
        let input = pad(graph, root, bounds, &padded, edge)?;
        graph.derive(filter.clone(), (input, &padded), bounds)
    })
}

/// Condenses the cells at the offsets in `window` from each cell. Beyond the domain there are none.
pub fn focal(array: &Array, window: &Domain, condenser: Condenser) -> Result<Array> {
    let reach =
        reach(array.domain(), &axes_for(array.domain(), window)?, window.bounds().iter().copied())?;
    let bounds = array.domain().bounds();
    let padded = bounds.widened(&reach);
    condensed(array, condenser.into(), array.schema.clone(), |graph, reducer, input| {
        let input = pad(graph, input, bounds, &padded, Edge::Null)?;
        graph.derive(Focal { reach: reach.clone(), reducer }, (input, &padded), bounds)
    })
}

/// The array's axes that those of a kernel or window stand for: by name, or else the last ones.
fn axes_for(domain: &Domain, window: &Domain) -> Result<PerAxis<usize>> {
    let last =
        domain.ndims().checked_sub(window.ndims()).map(|first| (first..domain.ndims()).collect());
    let by_name = window.ndims() > 0 && window.is_fully_named() && domain.is_fully_named();
    let axes = if by_name { window.positions_in(domain) } else { last };
    axes.ok_or_else(|| Error::DomainMismatch {
        left: domain.to_string(),
        right: window.to_string(),
    })
}

fn reach(domain: &Domain, axes: &[usize], offsets: impl Iterator<Item = Span>) -> Result<Region> {
    let mut reach: Region = domain.bounds().iter().map(|_| Span::point(0)).collect();
    for (&axis, span) in axes.iter().zip(offsets) {
        let farthest = span.lo.unsigned_abs().max(span.hi.unsigned_abs());
        limits::check("distance to a neighbour", farthest.into(), limits::NEIGHBOURS)?;
        reach[axis] = span;
    }
    limits::check("number of neighbours", reach.cells().into(), limits::NEIGHBOURS)?;
    domain.with_bounds(domain.bounds().widened(&reach))?;
    Ok(reach)
}

/// A node over `bounds`, continued over `padded`.
fn pad(graph: &mut Graph, root: Id, bounds: &Region, padded: &Region, edge: Edge) -> Result<Id> {
    let ty = graph.ty(root);
    let outside = match edge {
        Edge::Null => return graph.confine(root, bounds, padded),
        Edge::Zero => graph.constant(ty, Some(Scalar::zero(ty)))?,
        _ => {
            let pick = Pick(bounds.iter().map(|_| AxisPick::Same(edge)).collect());
            graph.derive(pick, (root, bounds), padded)?
        }
    };
    graph.choose(bounds, padded, root, outside)
}
