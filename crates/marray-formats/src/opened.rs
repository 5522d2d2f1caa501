//! What the reader of a format gives: a schema, and a way to read the cells of any region.

use marray::cell::{Block, Scalar};
use marray::domain::Region;
use marray::{Result, Schema};

/// The cells of an open file.
pub trait ReadCells {
    /// One block per lane. `region` lies within the domain, and is of a size that fits memory.
    fn read(&mut self, region: &Region) -> Result<Vec<Block>>;

    /// The shape of the parts in which the file is stored, if one cell costs as much as a part.
    fn grain(&self) -> Option<Vec<u64>> {
        None
    }

    /// Whether a tile costs no more to read alone than with its neighbours.
    fn is_at_hand(&self) -> bool {
        false
    }
}

impl ReadCells for Box<dyn ReadCells + '_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        (**self).read(region)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        (**self).grain()
    }

    fn is_at_hand(&self) -> bool {
        (**self).is_at_hand()
    }
}

/// What a format makes of a file.
pub struct Opened<'a> {
    pub schema: Schema,
    pub cells: Box<dyn ReadCells + 'a>,
    /// The values that the file uses for nulls.
    pub nulls: Vec<Scalar>,
    /// Each part of the file that the array lacks, and how to get it. See
    /// [`crate::Decoder::left_out`].
    pub left_out: Vec<String>,
    /// Whether the bands are a palette's colours, and not the numbers that the file stores.
    pub is_from_palette: bool,
}

impl<'a> Opened<'a> {
    pub fn new(schema: Schema, cells: impl ReadCells + 'a) -> Self {
        Self {
            schema,
            cells: Box::new(cells),
            nulls: Vec::new(),
            left_out: Vec::new(),
            is_from_palette: false,
        }
    }
}

/// Cells that are changed after they are read.
pub struct Mapped<C, F>(pub C, pub F);

impl<C: ReadCells, F: FnMut(Vec<Block>) -> Result<Vec<Block>>> ReadCells for Mapped<C, F> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.0.read(region).and_then(&mut self.1)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.0.grain()
    }

    fn is_at_hand(&self) -> bool {
        self.0.is_at_hand()
    }
}
