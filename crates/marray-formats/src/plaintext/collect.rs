//! The types of cells that come as text, and the cells in a form that can be read in any order.

use marray::cell::{Block, CellType, Native, Scalar};
use marray::{Error, Result, Schema, with_native};

use super::number::TextCell;
use crate::file_bytes::FileBytes;
use crate::opened::{Mapped, Opened};
use crate::sample::Sample;
use crate::spool::Spool;
use crate::strided::{CellRecord, Order, StridedCells};

/// The kinds of cell in one band.
#[derive(Debug, Clone, Copy, Default)]
pub struct KindsSeen {
    bools: bool,
    floats: bool,
    integers: Option<(i128, i128)>,
}

impl KindsSeen {
    pub fn add(&mut self, cell: TextCell) {
        match cell {
            TextCell::Null => {}
            TextCell::Bool(_) => self.bools = true,
            TextCell::Number(Scalar::Float(_)) => self.floats = true,
            TextCell::Number(Scalar::Int(value)) => {
                let (min, max) = self.integers.unwrap_or((value, value));
                self.integers = Some((min.min(value), max.max(value)));
            }
        }
    }

    /// As [`KindsSeen::cell_type`], but `int32` where that will do, also for nothing but nulls. A
    /// `float64` holds it exactly, so a file that happens to have no fractions joins one that has.
    pub fn joinable_type(self) -> CellType {
        let is_bool = self.bools && self.integers.is_none();
        let is_small = self.integers.is_none_or(|range| CellType::Int32.holds(range));
        if is_small && !is_bool && !self.floats { CellType::Int32 } else { self.cell_type() }
    }

    /// The type that NumPy would infer.
    pub fn cell_type(self) -> CellType {
        let holding =
            |range| [CellType::Int64, CellType::Uint64].into_iter().find(|ty| ty.holds(range));
        match self {
            Self { floats: false, integers: Some(range), .. } => {
                holding(range).unwrap_or(CellType::Float64)
            }
            Self { floats: false, bools: true, .. } => CellType::Bool,
            _ => CellType::Float64,
        }
    }
}

/// Collects cells, each followed by a byte that is 0 if it is null.
pub struct Collector {
    schema: Schema,
    spool: Spool,
    /// The band whose turn it is.
    band: usize,
}

impl Collector {
    pub fn new(origin: &FileBytes, schema: Schema) -> Result<Self> {
        Ok(Self { schema, spool: Spool::like(origin)?, band: 0 })
    }

    /// Takes the cells last axis fastest, with their bands in order.
    pub fn push(&mut self, cell: TextCell) -> Result<()> {
        let ty = self.schema.bands()[self.band].ty;
        self.band = (self.band + 1) % self.schema.bands().len();
        let value = match cell {
            TextCell::Null => return self.spool.put(&[0; 9][..=ty.size()]),
            TextCell::Bool(value) => Scalar::Int(value.into()),
            TextCell::Number(value) => value,
        };
        let value = value.cast(ty)?;
        with_native!(ty, T => self.spool.put(&T::from_scalar(value).to_le_bytes()))?;
        self.spool.put(&[1])
    }

    pub fn finish(self) -> Result<Opened<'static>> {
        let pair = |ty| [ty, CellType::Bool].map(Sample::little);
        let record = CellRecord::packed(self.schema.types().into_iter().flat_map(pair));
        let shape = self.schema.domain.bounds().shape();
        let cells = StridedCells::dense(self.spool.finish()?, 0, &shape, record, Order::C)?;
        let merge = |blocks: Vec<Block>| {
            let mut blocks = blocks.into_iter();
            let mut merged = Vec::new();
            while let Some((mut block, valid)) = blocks.next().zip(blocks.next()) {
                block.valid = valid.bytes().contains(&0).then(|| valid.bytes().into());
                merged.push(block);
            }
            Ok::<_, Error>(merged)
        };
        Ok(Opened::new(self.schema, Mapped(cells, merge)))
    }
}
