//! One variable that is written to place the cells of an array.

use std::ops::Range;

use marray::cell::{Block, CellType, Scalar};
use marray::coords::UNKNOWN_INTEGER;
use marray::{Result, interrupt};

use super::numbers::{self, NumberAt};
use crate::attrs::Object;
use crate::nodata;

/// A coordinate, its bounds, or a grid mapping.
pub struct HelperVariable<'a> {
    pub name: String,
    /// Indexes into the file's dimensions.
    pub dims: Vec<usize>,
    pub attrs: Object,
    pub cells: HelperCells<'a>,
}

/// Its values, with the last dimension fastest.
pub enum HelperCells<'a> {
    Numbers(CellType, NumberAt<'a>),
    Labels(&'a [Box<str>]),
}

impl HelperVariable<'_> {
    /// Puts its numbers into other `units`, by a `factor`.
    pub(super) fn convert(&mut self, factor: f64, units: Option<&str>) {
        if self.attrs.remove("units").is_some() {
            self.attrs.extend(units.map(|units| ("units".into(), units.into())));
        }
        if let HelperCells::Numbers(ty, number) = &mut self.cells {
            let own = std::mem::replace(number, Box::new(|_| None));
            *number = Box::new(move |index| Some(Scalar::Float(own(index)?.to_f64() * factor)));
            *ty = CellType::Float64;
        }
    }

    /// How many values it has, in a file with these dimensions.
    pub fn len(&self, dims: &[(String, u64)]) -> u64 {
        self.dims.iter().map(|&dim| dims[dim].1).product()
    }

    /// Whether an integer type holds all its numbers.
    pub fn fits(&self, ty: CellType, dims: &[(String, u64)]) -> Result<bool> {
        let HelperCells::Numbers(_, number) = &self.cells else { return Ok(false) };
        let whole = |index| number(index).and_then(numbers::whole);
        numbers::all(self.len(dims), |index| whole(index).is_some_and(|n| ty.holds((n, n))))
    }

    /// Some of its numbers. One that is not known is NaN, or NumPy's `NaT`.
    pub fn numbers(&self, range: Range<u64>) -> Result<Block> {
        let HelperCells::Numbers(ty, number) = &self.cells else {
            return Ok(Block::zeros(CellType::Uint8, 0));
        };
        let unknown = if ty.is_float() { nodata::NAN } else { Scalar::Int(UNKNOWN_INTEGER.into()) };
        let mut block = Block::try_zeros(*ty, range.end - range.start)?;
        for (place, index) in range.enumerate() {
            interrupt::check_at(place)?;
            block.set(place, Some(number(index).unwrap_or(unknown).cast(*ty)?));
        }
        Ok(block)
    }
}
