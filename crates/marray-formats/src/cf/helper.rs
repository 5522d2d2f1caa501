//! One variable that is written to place the cells of an array.

use std::ops::Range;

use marray::cell::{Block, CellType, Scalar};
use marray::coords::{TimeScale, UNKNOWN_INTEGER};
use marray::domain::{Domain, Region};
use marray::{Result, interrupt};

use super::chunks::CHUNK_BYTES;
use super::numbers::{self, NumberAt};
use crate::attrs::Object;
use crate::lattice::Lattice;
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
    /// One that is there only for its attributes, as a grid mapping is.
    pub(super) fn of_attrs(name: String, attrs: Object) -> Self {
        let cells = HelperCells::Numbers(CellType::Float64, Box::new(|_| Some(Scalar::Int(0))));
        Self { name, dims: Vec::new(), attrs, cells }
    }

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

    /// Whether all its numbers are whole, and an integer type or `float64` holds them.
    pub fn fits(&self, ty: CellType, dims: &[(String, u64)]) -> Result<bool> {
        let HelperCells::Numbers(_, number) = &self.cells else { return Ok(false) };
        let whole = |index| number(index).and_then(numbers::whole);
        // Readers multiply a time by the nanoseconds of its unit, in floats.
        let units = self.attrs.get("units").and_then(|units| units.as_str());
        let scale = units.and_then(|units| TimeScale::parse(units, None).ok());
        let unit = scale.map_or(1, |scale| i128::from(scale.unit()));
        let is_exact = |n: i128| n as f64 as i128 == n;
        let holds = |n: i128| match ty.is_float() {
            true => n.unsigned_abs() <= numbers::EXACT_IN_FLOAT && is_exact(n.saturating_mul(unit)),
            false => ty.holds((n, n)),
        };
        numbers::all(self.len(dims), |index| whole(index).is_some_and(holds))
    }

    /// Its bounds, and the chunks in which it is stored. Each is a run of its values.
    pub fn chunks(&self, dims: &[(String, u64)]) -> Result<(Region, Lattice)> {
        let shape: Vec<_> = self.dims.iter().map(|&dim| dims[dim].1).collect();
        let bounds = Domain::from_shape(&shape)?.bounds().clone();
        let lattice = Lattice::of_cells(&bounds).joined(&bounds, CHUNK_BYTES / 8);
        Ok((bounds, lattice))
    }

    /// Gives the numbers of each chunk in turn.
    pub fn each_chunk(
        &self,
        dims: &[(String, u64)],
        mut take: impl FnMut(&Region, Block) -> Result<()>,
    ) -> Result<()> {
        let (bounds, lattice) = self.chunks(dims)?;
        let mut first = 0;
        for part in lattice.parts(&bounds) {
            take(&part, self.numbers(first..first + part.cells())?)?;
            first += part.cells();
        }
        Ok(())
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
