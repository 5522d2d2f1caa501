//! Cutting an array, and reading its cells. Subscripts are in [`crate::subscript`].

use marray::cell::{Block, Scalar};
use marray::domain::{AxisRef, Region, Span, Window, check_position};
use marray::exec::Reader;
use marray::ops::{self, Subscript};
use marray::{Array, BandRef, Env, Result, exec};

use crate::call::{Call, Returned, RowStream, export};

fn along(array: &Array, axis: &AxisRef, subscript: Subscript) -> Result<Array> {
    ops::subscript_along(array, array.domain().axis(axis)?, subscript)
}

export! {
    fn md_band(_, array: Array, band: BandRef) -> Array {
        ops::band(&array, &band)
    }

    fn md_subset(_, array: Array, window: Window) -> Array {
        ops::subscript(&array, &ops::subscripts_for(array.domain(), &window)?)
    }

    fn md_trim(_, array: Array, axis: AxisRef, lo: i64, hi: i64) -> Array {
        let span = Span::new(check_position(lo)?, check_position(hi)?)?;
        along(&array, &axis, Subscript::Trim(span))
    }

    fn md_slice(_, array: Array, axis: AxisRef, position: i64) -> Array {
        along(&array, &axis, Subscript::Slice(check_position(position)?))
    }

    fn md_value(call, array: Array, point: Vec<Option<i64>>) -> Option<f64> {
        let Some(point) = point.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        Ok(ops::value_at(call.env, &array, &point)?.map(Scalar::to_f64))
    }

    fn md_cells(call) -> Returned {
        CellRows::resume(call)
    }
}

/// Lists the cells in order, reading one slab at a time.
struct CellRows {
    array: Array,
    slabs: Box<dyn Iterator<Item = Region>>,
    slab: Option<(Region, Block)>,
    /// The index in the slab of the next row's cell.
    next: usize,
}

impl RowStream for CellRows {
    type Row = (Vec<i64>, Option<f64>);

    fn start(call: &Call) -> Result<Self> {
        let array: Array = call.arg(0)?;
        array.schema().real_band("md_cells")?;
        Ok(Self { slabs: Box::new(exec::slabs(&array)), array, slab: None, next: 0 })
    }

    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>> {
        let is_used_up = self.slab.as_ref().is_none_or(|(_, block)| self.next == block.cells());
        if is_used_up {
            let Some(region) = self.slabs.next() else { return Ok(None) };
            let block = Reader::new(env, &self.array).read(&region)?.remove(0);
            self.slab = Some((region, block));
            self.next = 0;
        }
        let Some((region, block)) = &self.slab else { return Ok(None) };
        let point = region.point_at(self.next as u64).to_vec();
        let value = block.get(self.next).map(Scalar::to_f64);
        self.next += 1;
        Ok(Some((point, value)))
    }
}
