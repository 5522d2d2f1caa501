//! Large matrix products, as sums of the products of panels.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::cell::CellType;
use crate::domain::{Region, Span};
use crate::exec::pipeline::{self, Task};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::kernels::matrix;
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::{Cuts, Tiling};
use crate::{Error, Result};

/// The rows and columns of a tile: enough that multiplying outweighs gathering the operands.
const SIDE: i64 = 512;
/// The length of a panel along the inner axis. It decides the rounding, so no setting changes it.
const PANEL: i64 = 256;

/// The matrix product of two inputs of one float type, over their last two axes. Both have the
/// same positions on the inner axis, and each has all earlier axes of the result or none.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Product;

impl Operation for Product {
    fn name(&self) -> &'static str {
        "md_matmul"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region> {
        let whole = &source.inputs[input].1;
        let inner = whole[whole.len() - 1 - input];
        Some(factor(source, input, part, inner))
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let ty = source.ty;
        let left = source.input_bounds();
        let inner = left[left.len() - 1];
        let simd = scanner.env.simd;
        if inner.extent() <= PANEL as u64 {
            return panel(scanner, source, frame, inner);
        }
        let mut starts = (inner.lo..=inner.hi).step_by(PANEL as usize);
        let mut total = None;
        pipeline::run(
            scanner.env,
            || {
                let Some(lo) = starts.next() else { return Ok(None) };
                let work =
                    panel(scanner, source, frame, Span { lo, hi: inner.hi.min(lo + PANEL - 1) })?;
                Ok(Some(((), Task::Work { bytes: work.bytes, input: work.run })))
            },
            |run| run(),
            |(), part| {
                match &mut total {
                    None => total = Some(part),
                    Some(total) if ty == CellType::Float32 => {
                        matrix::add::<f32>(simd, total, &part)
                    }
                    Some(total) => matrix::add::<f64>(simd, total, &part),
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        total.map(Deferred::done).ok_or_else(|| Error::Internal("a product has no panels".into()))
    }

    /// Each tile lies within one matrix of the stack.
    fn tiling(&self, _: &mut Scanner, source: Source) -> Tiling {
        let bounds = &source.bounds;
        let cuts = |(axis, span): (usize, &Span)| {
            Cuts::new(span.lo.into(), if axis + 2 < bounds.len() { 1 } else { SIDE })
        };
        Tiling(bounds.iter().enumerate().map(cuts).collect())
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.null_if_input_is(source, region)
    }
}

/// The cells of the left (0) or right (1) input that `part` takes from a stretch of the inner axis.
fn factor(source: &Derived, input: usize, part: &Region, inner: Span) -> Region {
    let mut matrix = [part[part.len() - 2], part[part.len() - 1]];
    matrix[1 - input] = inner;
    let stack = &part[..source.inputs[input].1.len() - 2];
    stack.iter().copied().chain(matrix).collect()
}

/// The terms of `frame` that come from one stretch of the inner axis.
fn panel(scanner: &mut Scanner, source: Source, frame: &Region, inner: Span) -> Result<Deferred> {
    let ty = source.ty;
    let mut job = |input: usize| {
        scanner.job(&[source.inputs[input].0], &factor(&source, input, frame, inner))
    };
    let left = job(0)?;
    let right = job(1)?;
    let simd = left.simd;
    let bytes = left.bytes + right.bytes + frame.cells() as usize * ty.size();
    let product =
        if ty == CellType::Float32 { matrix::product::<f32> } else { matrix::product::<f64> };
    let run = move || product(simd, &left.block(ty)?, &right.block(ty)?, inner.extent() as usize);
    Ok(Deferred { bytes, run: Box::new(run) })
}
