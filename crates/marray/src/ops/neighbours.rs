//! Filters and moving windows.

use super::condense::condensed;
use crate::cell::CellType::{self, Float32, Float64};
use crate::cell::{Block, Scalar};
use crate::domain::{AxisRef, Domain, PerAxis, Region, Span};
use crate::exec::Reader;
use crate::plan::typing::{integer_type, widest};
use crate::plan::{Condenser, Edge, Graph, Id, Kind, Pick, Table};
use crate::{Array, Env, Error, Result, kernels, limits};

/// `Σ a[x + y] * kernel[y]`, with `y` counted from the kernel's middle cell if `centered`.
pub fn filter(
    env: &Env,
    array: &Array,
    kernel: &Array,
    edge: Edge,
    centered: bool,
) -> Result<Array> {
    let has_floats = kernel.schema.real_band("the kernel of md_filter")?.is_float();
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

    let sums = (!has_floats).then(|| Sums::of(&cells));
    let weights = Table::new(cells)?;
    let bounds = array.domain().bounds();
    let padded = bounds.widened(&reach);
    array.map_lanes(array.schema.clone().for_other_values(), |graph, root| {
        let (input_type, ty) = types(graph.ty(root), sums);
        let input = pad(graph, root, bounds, &padded, edge)?;
        let has_kernel = kernels::filter::kernel(graph.ty(root), ty).is_some();
        let input = if has_kernel { input } else { graph.cast(input, input_type)? };
        graph.derive(
            Kind::Filter { reach: reach.clone(), weights: weights.clone() },
            (input, &padded),
            bounds,
            ty,
        )
    })
}

/// Those of the negative and of the positive weights of an integer kernel.
#[derive(Clone, Copy, Default)]
struct Sums {
    negative: i128,
    positive: i128,
}

impl Sums {
    fn of(weights: &Block) -> Self {
        let mut sums = Self::default();
        for index in 0..weights.cells() {
            if let Some(Scalar::Int(weight)) = weights.get(index) {
                sums.negative += weight.min(0);
                sums.positive += weight.max(0);
            }
        }
        sums
    }

    /// The result if the cells under the negative and the positive weights have these values.
    fn weigh(self, under_negative: i128, under_positive: i128) -> i128 {
        let negative = self.negative.saturating_mul(under_negative);
        negative.saturating_add(self.positive.saturating_mul(under_positive))
    }
}

/// The type that cells are weighed in, and that of the result. Weights count by their value.
fn types(cells: CellType, sums: Option<Sums>) -> (CellType, CellType) {
    let Some(((min, max), sums)) = cells.range().zip(sums) else {
        let ty = if cells == Float32 { Float32 } else { Float64 };
        return (ty, ty);
    };
    let least = sums.weigh(max, min);
    let greatest = sums.weigh(min, max);
    // The cells themselves must fit too, which they do unless the kernel is one cell.
    let ty = integer_type((least.min(min), greatest.max(max)));
    (if ty.size() == 8 { widest((min, max)) } else { ty }, ty)
}

/// Condenses the cells at the offsets in `window` from each cell. Beyond the domain there are none.
pub fn focal(array: &Array, window: &Domain, condenser: Condenser) -> Result<Array> {
    let reach =
        reach(array.domain(), &axes_for(array.domain(), window)?, window.bounds().iter().copied())?;
    let bounds = array.domain().bounds();
    let padded = bounds.widened(&reach);
    condensed(array, condenser.into(), array.schema.clone(), |graph, reducer, input, ty| {
        let input = pad(graph, input, bounds, &padded, Edge::Null)?;
        graph.derive(Kind::Focal { reach: reach.clone(), reducer }, (input, &padded), bounds, ty)
    })
}

/// The array's axes that those of a kernel or window stand for: by name, or else the last ones.
fn axes_for(domain: &Domain, window: &Domain) -> Result<PerAxis<usize>> {
    let last =
        domain.ndims().checked_sub(window.ndims()).map(|first| (first..domain.ndims()).collect());
    let by_name = window.ndims() > 0 && window.is_fully_named() && domain.is_fully_named();
    let axes = if by_name { window.positions_in(domain) } else { last };
    axes.ok_or_else(|| Error::DomainMismatch {
        left: Box::new(domain.clone()),
        right: Box::new(window.clone()),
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
        _ => graph.derive(
            Kind::Pick(bounds.iter().map(|_| Pick::Same(edge)).collect()),
            (root, bounds),
            padded,
            ty,
        )?,
    };
    graph.place(bounds, padded, root, outside)
}
