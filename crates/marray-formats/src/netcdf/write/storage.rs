//! The type and the fill value in which a band is stored, so that every reader finds its cells.
//!
//! GDAL and libnetcdf take a type's default fill value for missing unless another is declared, and
//! GDAL ignores `_Unsigned` on 32 bits.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Scalar};
use marray::{Result, Schema, interrupt};

use super::super::header::default_fill;
use super::Version;
use crate::cf::{Census, MISSING};
use crate::filler::Filler;
use crate::input::InputArray;
use crate::nodata::NAN;
use crate::sample::convert;
use crate::strided::Order;

/// The attributes with the type of a band that is stored in another, and with its nodata value.
pub const OWN_TYPE: &str = "marray_type";
pub const OWN_NODATA: &str = "marray_nodata";

const EXACT_IN_FLOAT: i128 = 1 << 53;
/// GDAL takes a float near nodata for it. Up to here, no other integer is that near.
const DISTINCT_IN_FLOAT: f64 = 1e6;

/// How one band is stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Storage {
    pub cell: CellType,
    pub stored: CellType,
    /// The cell that stands for a null.
    pub nodata: Option<Scalar>,
    /// The `_FillValue`, unless the band has none or its own.
    pub fill: Option<Scalar>,
}

impl Storage {
    /// Whether the stored numbers have other bits than the cells.
    pub fn converts(self) -> bool {
        self.stored.size() != self.cell.size() || self.stored.is_float() != self.cell.is_float()
    }

    /// The stored numbers for cells whose nulls are filled.
    pub fn numbers(self, mut block: Block) -> Result<Block> {
        if !self.converts() {
            return Ok(block);
        }
        if let Some(nodata) = self.nodata {
            crate::nodata::to_nulls(&mut block, nodata);
        }
        let mut block = convert(block, self.stored)?;
        block.fill_nulls(self.fill.unwrap_or(NAN));
        Ok(block)
    }
}

/// The bands of an array, with what their cells have shown so far.
pub struct Bands {
    types: Vec<CellType>,
    fillers: Vec<Filler>,
    censuses: Vec<Census>,
    /// Whether each has attributes for missing values, as the raw numbers of a file do.
    pub are_raw: Vec<bool>,
}

impl Bands {
    pub fn new(input: &InputArray) -> Result<Self> {
        let types = input.schema.types().to_vec();
        Ok(Self {
            fillers: Filler::each_declared(input.schema, input.options)?,
            censuses: types.iter().copied().map(Census::new).collect(),
            are_raw: are_raw(input.schema),
            types,
        })
    }

    /// Takes note of a band's cells, and fills their nulls.
    pub fn take(&mut self, band: usize, block: &mut Block) -> Result<()> {
        self.fillers[band].fill(block)?;
        // Bytes have no default fill value.
        if self.types[band].size() > 1 {
            self.censuses[band].add(block, self.fillers[band].value());
        }
        Ok(())
    }

    /// Takes note of all cells.
    pub fn survey(&mut self, input: &mut InputArray) -> Result<()> {
        loop {
            for part in input.boxes(Order::C) {
                for (band, mut block) in input.read(&part)?.into_iter().enumerate() {
                    self.take(band, &mut block)?;
                }
            }
            if !self.refill() {
                return Ok(());
            }
        }
    }

    /// Once all cells are taken: whether some band now has another value for its nulls.
    pub fn refill(&mut self) -> bool {
        let has_changed = Filler::spare_real_cells(&mut self.fillers);
        if has_changed {
            self.censuses = self.types.iter().copied().map(Census::new).collect();
        }
        has_changed
    }

    /// Whether a band of `uint32` has a cell that GDAL would find negative in a classic file.
    pub fn exceed_int32(&self) -> Result<bool> {
        for band in (0..self.types.len()).filter(|&band| self.types[band] == Uint32) {
            if !Int32.holds(self.range(band)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Of the cells that are not null in the file.
    fn range(&self, band: usize) -> Result<(i128, i128)> {
        let filler = &self.fillers[band];
        let is_real = filler.declaration()?.is_none();
        Ok(self.censuses[band].range(filler.value().filter(|_| is_real)))
    }

    /// How each band is best stored. `None` if CDF-2 has no type for one.
    pub fn storages(&self, version: Version) -> Result<Option<Vec<Storage>>> {
        (0..self.types.len()).map(|band| self.storage(band, version)).collect()
    }

    fn storage(&self, band: usize, version: Version) -> Result<Option<Storage>> {
        interrupt::check()?;
        let cell = self.types[band];
        let nodata = self.fillers[band].declaration()?;
        let stored = match cell {
            Bool => Some(Int8),
            _ if version == Version::Cdf2 => self.cdf2_type(band, nodata)?,
            _ => Some(cell),
        };
        let Some(stored) = stored else { return Ok(None) };
        let mut storage = Storage { cell, stored, nodata, fill: nodata };
        let is_raw = self.are_raw[band];
        let census = &self.censuses[band];
        if nodata.is_none() && !is_raw && !storage.converts() && self.has_default(band, stored) {
            storage.fill = census.spare();
            storage.stored = match cell.size() {
                2 if storage.fill.is_none() => Int32,
                4 if storage.fill.is_none() => Float64,
                _ => stored,
            };
        }
        if storage.stored.is_float() {
            let is_distinct =
                |fill: &Scalar| cell.is_float() || fill.to_f64().abs() <= DISTINCT_IN_FLOAT;
            let is_declared = nodata.is_some() || !is_raw;
            storage.fill = nodata.filter(is_distinct).or(is_declared.then_some(NAN));
        }
        Ok(Some(storage))
    }

    fn cdf2_type(&self, band: usize, nodata: Option<Scalar>) -> Result<Option<CellType>> {
        let range = self.range(band)?;
        let with_nodata = self.censuses[band].range(nodata);
        // The default fill value is next to the least.
        let is_small = Int32.holds(with_nodata) && Int32.holds((range.0 - 2, range.1));
        let is_exact = -EXACT_IN_FLOAT <= range.0 && range.1 <= EXACT_IN_FLOAT;
        Ok(match self.types[band] {
            Uint8 => Some(Int8),
            Uint16 => Some(Int16),
            Uint32 if Int32.holds(range) => Some(Int32),
            Int64 | Uint64 if is_small && !self.are_raw[band] => Some(Int32),
            Uint32 | Int64 | Uint64 => is_exact.then_some(Float64),
            ty => Some(ty),
        })
    }

    /// Whether a cell has the bits of the default fill value of `stored`.
    fn has_default(&self, band: usize, stored: CellType) -> bool {
        let Some(Scalar::Int(value)) = default_fill(stored) else { return false };
        let wraps = value < 0 && self.types[band].is_unsigned();
        self.censuses[band].may_have(if wraps { value + (1 << (8 * stored.size())) } else { value })
    }
}

fn are_raw(schema: &Schema) -> Vec<bool> {
    let attrs = serde_json::Value::from(schema.attrs());
    let is_raw = |band: &marray::Band| {
        let own = &attrs["bands"][band.name.as_deref().unwrap_or_default()];
        MISSING.iter().any(|&name| attrs.get(name).or(own.get(name)).is_some())
    };
    schema.bands().iter().map(is_raw).collect()
}
