//! Linear and area-weighted scaling. Both are separable, so each piece of the input is weighed
//! one axis at a time, and the pieces' shares are added up.

use std::ops::ControlFlow;

use crate::Result;
use crate::cell::{Block, CellType, Scalar};
use crate::domain::rows::{Placement, Rows, advance};
use crate::domain::{Region, Span};
use crate::exec::{Job, Scanner};
use crate::plan::{Derived, Stretch};

/// For one result cell: the weighted sum of the values, their weight, and that of the nulls.
type Share = [f64; 3];

impl Scanner<'_> {
    /// An average skips nulls. An interpolation is null if a cell with a weight in it is.
    pub(super) fn resample(
        &mut self,
        derived: &Derived,
        linear: bool,
        ty: CellType,
        frame: &Region,
    ) -> Result<Block> {
        let input = derived.inputs[0].0;
        let whole = &derived.inputs[0].1;
        let axes: Vec<Stretch> = whole
            .iter()
            .zip(derived.bounds.iter())
            .map(|(&from, &to)| Stretch { linear, from, to })
            .collect();
        let region = derived.needs(0, frame).unwrap_or_else(|| whole.clone());
        let grid = self.natural_grid(&[input], &region);
        let mut totals = vec![[0.0; 3]; frame.cells() as usize];
        self.scan(
            &[input],
            &region,
            &grid,
            |_, resolved| Ok(reached(&axes, frame, &resolved.region).is_none().then_some(None)),
            |job| {
                reached(&axes, frame, &job.region)
                    .map(|part| Ok((weigh(&axes, &part, job)?, part)))
                    .transpose()
            },
            |_, shares| {
                let Some((shares, part)) = shares else { return Ok(ControlFlow::Continue(())) };
                for row in Rows::new(
                    &part,
                    &Placement::within(frame, &part),
                    &Placement::within(&part, &part),
                ) {
                    for [own, theirs] in
                        (0..row.len as isize).map(|i| advance(row.start, i, row.step))
                    {
                        totals[own] = std::array::from_fn(|i| totals[own][i] + shares[theirs][i]);
                    }
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        let mut block = Block::zeros(ty, totals.len());
        for (cell, [sum, weight, missing]) in totals.into_iter().enumerate() {
            block.set(
                cell,
                (weight > 0.0 && !(linear && missing > 0.0)).then(|| Scalar::Float(sum / weight)),
            );
        }
        Ok(block)
    }
}

/// The cells of `frame` in which some cell of an input region has a weight.
fn reached(axes: &[Stretch], frame: &Region, region: &Region) -> Option<Region> {
    let span = |axis: usize| {
        let weighs = |&at: &i64| axes[axis].sources(at).intersection(region[axis]).is_some();
        (frame[axis].lo..=frame[axis].hi).filter(weighs).map(Span::point).reduce(Span::hull)
    };
    (0..axes.len()).map(span).collect()
}

fn weigh(axes: &[Stretch], part: &Region, job: Job) -> Result<Vec<Share>> {
    let region = job.region.clone();
    let uniform = job.uniform(0);
    let share = |value: Option<f64>| value.map_or([0.0, 0.0, 1.0], |value| [value, 1.0, 0.0]);
    // A uniform piece may be of any size, and counts as one cell with the weight of all.
    let mut shape: Vec<usize> = region
        .iter()
        .map(|span| if uniform.is_some() { 1 } else { span.extent() as usize })
        .collect();
    let mut shares: Vec<Share> = match uniform {
        Some(value) => vec![share(value.map(Scalar::to_f64))],
        None => {
            let block = job.block(CellType::Float64)?;
            let lane = block.lane();
            let values = block.values::<f64>().iter().enumerate();
            values.map(|(cell, &value)| share(lane.is_valid(cell).then_some(value))).collect()
        }
    };
    // The axes that shrink go first, so that no stage is larger than both the first and the last.
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&axis| part[axis].extent() > shape[axis] as u64);
    for axis in order {
        let stretch = axes[axis];
        let extent = part[axis].extent() as usize;
        let mut taps = Vec::new();
        for (to, at) in (part[axis].lo..=part[axis].hi).enumerate() {
            match stretch.sources(at).intersection(region[axis]) {
                Some(cells) if uniform.is_some() => taps.push((to, 0, stretch.weight(at, cells))),
                Some(cells) => taps.extend((cells.lo..=cells.hi).map(|cell| {
                    (to, (cell - region[axis].lo) as usize, stretch.weight(at, Span::point(cell)))
                })),
                None => {}
            }
        }
        let inner: usize = shape[axis + 1..].iter().product();
        let mut next = vec![[0.0; 3]; shares.len() / shape[axis] * extent];
        for (next, sheet) in next.chunks_mut(extent * inner).zip(shares.chunks(shape[axis] * inner))
        {
            for &(to, from, weight) in &taps {
                let cells = sheet[from * inner..][..inner].as_flattened();
                next[to * inner..]
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(cells)
                    .for_each(|(sum, cell)| *sum += weight * cell);
            }
        }
        (shares, shape[axis]) = (next, extent);
    }
    Ok(shares)
}
