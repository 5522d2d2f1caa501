//! Large matrix products, as sums of the products of panels.

use std::ops::ControlFlow;

use super::Deferred;
use crate::cell::CellType;
use crate::domain::{Region, Span};
use crate::exec::Scanner;
use crate::exec::pipeline::{self, Task};
use crate::kernels::matrix;
use crate::plan::Derived;
use crate::tiling::{Cuts, Tiling};
use crate::{Error, Result};

/// The rows and columns of a tile: enough that multiplying outweighs gathering the operands.
const SIDE: i64 = 512;
/// The length of a panel along the inner axis. It decides the rounding, so no setting changes it.
const PANEL: i64 = 256;

/// Each tile lies within one matrix of the stack.
pub(super) fn grid(bounds: &Region) -> Tiling {
    let cuts = |(axis, span): (usize, &Span)| {
        Cuts::new(span.lo.into(), if axis + 2 < bounds.len() { 1 } else { SIDE })
    };
    Tiling(bounds.iter().enumerate().map(cuts).collect())
}

impl Scanner<'_> {
    pub(super) fn product(
        &mut self,
        derived: &Derived,
        ty: CellType,
        frame: &Region,
    ) -> Result<Deferred> {
        let left = &derived.inputs[0].1;
        let inner = left[left.len() - 1];
        let simd = self.env.simd;
        if inner.extent() <= PANEL as u64 {
            return self.panel(derived, ty, frame, inner);
        }
        let mut starts = (inner.lo..=inner.hi).step_by(PANEL as usize);
        let mut total = None;
        pipeline::run(
            self.env,
            || {
                let Some(lo) = starts.next() else { return Ok(None) };
                let work =
                    self.panel(derived, ty, frame, Span { lo, hi: inner.hi.min(lo + PANEL - 1) })?;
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

    /// The terms of `frame` that come from one stretch of the inner axis.
    fn panel(
        &mut self,
        derived: &Derived,
        ty: CellType,
        frame: &Region,
        inner: Span,
    ) -> Result<Deferred> {
        let mut job = |input: usize| {
            self.job(&[derived.inputs[input].0], &derived.factor(input, frame, inner))
        };
        let left = job(0)?;
        let right = job(1)?;
        let simd = left.simd;
        let bytes = left.bytes + right.bytes + frame.cells() as usize * ty.size();
        let product =
            if ty == CellType::Float32 { matrix::product::<f32> } else { matrix::product::<f64> };
        let run =
            move || product(simd, &left.block(ty)?, &right.block(ty)?, inner.extent() as usize);
        Ok(Deferred { bytes, run: Box::new(run) })
    }
}
