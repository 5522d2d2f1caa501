//! How one number is stored in a file, and how it becomes a cell.

use marray::cell::{Block, CellType, Native};
use marray::{Error, Result, interrupt, with_native};

use crate::pace::STEP_BYTES;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sample {
    /// The type of the lane that it is read as.
    pub ty: CellType,
    /// The type of a block that can hold the bytes as they are stored.
    pub stored: CellType,
    /// Whether it is a 16-bit float.
    half: bool,
    big_endian: bool,
}

impl Sample {
    pub fn new(ty: CellType, big_endian: bool) -> Self {
        Self { ty, stored: ty, half: false, big_endian }
    }

    pub fn little(ty: CellType) -> Self {
        Self::new(ty, false)
    }

    pub fn half(big_endian: bool) -> Self {
        Self { ty: CellType::Float32, stored: CellType::Uint16, half: true, big_endian }
    }

    /// The same number, read as a type that holds all its values.
    pub fn widened(self, ty: CellType) -> Self {
        Self { ty, ..self }
    }

    pub fn size(self) -> usize {
        self.stored.size()
    }

    /// Turns a block of stored bytes into cells.
    pub fn decode(self, mut block: Block) -> Result<Block> {
        interrupt::check()?;
        if self.big_endian {
            swap_bytes(&mut block);
        }
        if self.ty == CellType::Bool {
            block.bytes_mut().iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
        }
        match self.half {
            true => map(block, self.ty, widen),
            false => convert(block, self.ty),
        }
    }
}

/// Converts between little-endian and big-endian.
pub fn swap_bytes(block: &mut Block) {
    fn reverse<const N: usize>(bytes: &mut [u8]) {
        bytes.as_chunks_mut::<N>().0.iter_mut().for_each(|number| number.reverse());
    }
    match block.cell_type().size() {
        2 => reverse::<2>(block.bytes_mut()),
        4 => reverse::<4>(block.bytes_mut()),
        8 => reverse::<8>(block.bytes_mut()),
        _ => {}
    }
}

fn widen(half: u16) -> f32 {
    let sign = u32::from(half >> 15) << 31;
    let rest = u32::from(half & 0x7fff) << 13;
    let magnitude = match half & 0x7c00 {
        0x7c00 => rest | 0x7f80_0000,
        // The exponent's bias is 112 less than in float32. This also normalises small numbers.
        _ => (f32::from_bits(rest) * 2f32.powi(112)).to_bits(),
    };
    f32::from_bits(sign | magnitude)
}

fn map<A: Native, B: Native>(mut from: Block, ty: CellType, f: impl Fn(A) -> B) -> Result<Block> {
    let mut to = Block::try_zeros(ty, from.cells() as u64)?;
    for (to, &from) in to.values_mut().iter_mut().zip(from.values()) {
        *to = f(from);
    }
    to.valid = from.valid.take();
    Ok(to)
}

/// The same cells in another type. One that the type does not hold is an error.
pub fn convert(mut block: Block, ty: CellType) -> Result<Block> {
    if block.cell_type() == ty {
        return Ok(block);
    }
    let mut converted = Block::try_zeros(ty, block.cells() as u64)?;
    for index in 0..block.cells() {
        interrupt::check_at(index)?;
        if let Some(cell) = block.get(index) {
            converted.set(index, Some(cell.cast(ty)?));
        }
    }
    converted.valid = block.valid.take();
    Ok(converted)
}

/// The smallest type that holds the values of all these.
pub fn common_type(types: &[CellType], operation: &'static str) -> Result<CellType> {
    use CellType::*;
    let holds = |wide: CellType, ty: CellType| match ty.range() {
        _ if wide == ty => true,
        Some(range) if wide.range().is_some() => wide.holds(range),
        Some(_) => ty.size() < wide.lane().size(),
        None => {
            wide.range().is_none()
                && wide.lane().size() >= ty.lane().size()
                && wide.lanes() >= ty.lanes()
        }
    };
    let by_size = [Bool, Uint8, Int8, Uint16, Int16, Uint32, Int32, Uint64, Int64];
    let mut candidates = by_size.into_iter().chain([Float32, Float64, Complex64, Complex128]);
    let fits = |wide: &CellType| {
        types.iter().all(|&ty| holds(*wide, ty) && ty.is_complex() == wide.is_complex())
    };
    candidates.find(fits).ok_or_else(|| {
        let actual = types.iter().copied().max_by_key(|ty| ty.size()).unwrap_or(Bool);
        Error::WrongType { operation, expected: "one type of", actual }
    })
}

/// Stored numbers that stand for `stored * scale + offset`.
#[derive(Debug, Clone, Copy)]
pub struct Packing {
    pub scale: f64,
    pub offset: f64,
    /// The float type of the result, and of the arithmetic.
    pub ty: CellType,
}

impl Packing {
    /// `None` if it would change no value.
    pub fn new(scale: f64, offset: f64, ty: CellType) -> Option<Self> {
        ((scale, offset) != (1.0, 0.0)).then_some(Self { scale, offset, ty })
    }

    pub fn apply(self, block: Block) -> Result<Block> {
        let Self { scale, offset, ty } = self;
        with_native!(block.cell_type(), T => {
            let number = |cell: T| cell.to_scalar().to_f64();
            match ty {
                CellType::Float32 => {
                    map(block, ty, |cell| number(cell) as f32 * scale as f32 + offset as f32)
                }
                _ => map(block, ty, |cell| number(cell) * scale + offset),
            }
        })
    }
}

/// Widens a row of samples of `bits` bits, packed from the high bit down, to `size` bytes each.
pub fn unpack_bits(packed: &[u8], bits: u16, wide: &mut [u8], size: usize) -> Result<()> {
    let mut bytes = packed.iter();
    let mut pending = 0u64;
    let mut count = 0;
    for part in wide.chunks_mut(STEP_BYTES * size) {
        interrupt::check()?;
        for sample in part.chunks_exact_mut(size) {
            while count < bits {
                pending = pending << 8 | u64::from(*bytes.next().unwrap_or(&0));
                count += 8;
            }
            count -= bits;
            let value = pending >> count & ((1 << bits) - 1);
            sample.copy_from_slice(&value.to_le_bytes()[..size]);
        }
    }
    Ok(())
}

/// Packs rows of `bool` cells into bits, from the high bit down. Each row starts on a byte.
pub fn pack_bits(cells: &[u8], row_len: usize) -> impl Iterator<Item = u8> {
    let byte = |cells: &[u8]| cells.iter().zip((0..8).rev()).map(|(cell, bit)| cell << bit).sum();
    cells.chunks(row_len).flat_map(move |row| row.chunks(8).map(byte))
}
