//! Turns stored numbers into cells: padding, rescaling, lookup tables and colours.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Native, Scalar};
use marray::{Band, Result, interrupt, memory, with_native};

use super::data_set::DataSet;
use super::frames::Frames;
use super::pixel_format::{Colors, PixelFormat};
use super::tables::Table;
use super::tags::{self, Tag};
use crate::nodata::null_where;
use crate::pixels;
use crate::sample::{common_type, convert};

/// The value of a stored number is `number * slope + intercept`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rescale {
    pub slope: f64,
    pub intercept: f64,
}

impl Rescale {
    pub const NONE: Self = Self { slope: 1.0, intercept: 0.0 };

    fn apply(self, number: f64) -> f64 {
        number * self.slope + self.intercept
    }
}

pub struct Meaning {
    format: PixelFormat,
    is_raw: bool,
    /// Three for a palette, or one that takes the place of rescaling, or none.
    tables: Vec<Table>,
    /// The stored number that pads the image, and the other end of a range of them.
    padding: Option<[f64; 2]>,
    /// The bits that a stored number can fill.
    bits: u32,
}

impl Meaning {
    pub fn read(data: &DataSet, frames: &Frames, is_raw: bool) -> Result<Self> {
        let format = frames.format;
        let bits = if frames.is_lossy { format.bits_allocated } else { format.bits_stored };
        let mut meaning = Self { format, is_raw, tables: Vec::new(), padding: None, bits };
        match format.colors {
            _ if is_raw => {}
            Colors::Palette => meaning.tables = Table::of_palette(data, &format)?,
            Colors::Gray => {
                meaning.tables.extend(Table::of_modality(data, &format)?);
                meaning.padding = padding(data, &format)?;
            }
            Colors::Rgb | Colors::Ybr => {}
        }
        Ok(meaning)
    }

    fn is_rescaled_by(&self, rescale: Rescale) -> bool {
        let is_plain = self.format.colors == Colors::Gray && self.tables.is_empty();
        is_plain && !self.is_raw && rescale != Rescale::NONE
    }

    /// The type of the cells of a frame. Whole numbers stay whole, as those of CT mostly are.
    pub fn cell_type(&self, rescale: Rescale) -> Result<CellType> {
        if !self.tables.is_empty() {
            let types: Vec<_> = self.tables.iter().map(|table| table.ty).collect();
            return common_type(&types, "a palette");
        }
        if !self.is_rescaled_by(rescale) {
            return Ok(self.format.ty);
        }
        if self.format.ty.is_float() || rescale.slope.fract() != 0.0 {
            return Ok(Float64);
        }
        let count = 2f64.powi(self.bits as i32);
        let lowest = if self.format.is_signed() { -count / 2.0 } else { 0.0 };
        let ends = [lowest, lowest + count - 1.0].map(|end| rescale.apply(end));
        let fits = |bound: f64| ends.iter().all(|end| (-bound..bound).contains(end));
        Ok(match rescale.intercept.fract() == 0.0 {
            true if fits(2f64.powi(15)) => Int16,
            true if fits(2f64.powi(31)) => Int32,
            _ => Float64,
        })
    }

    pub fn bands(&self, ty: CellType) -> Vec<Band> {
        match self.format.colors {
            Colors::Ybr if self.is_raw => {
                ["y", "cb", "cr"].map(|name| Band::named(name, ty)).into()
            }
            _ => pixels::bands(self.format.samples.max(self.tables.len()), ty),
        }
    }

    /// The value that the padding would have, and that can therefore stand for nulls.
    pub fn nodata(&self, rescale: Rescale) -> Option<Scalar> {
        let [stored, _] = self.padding.filter(|_| self.tables.is_empty())?;
        let value = Scalar::Float(rescale.apply(stored));
        crate::nodata::as_cell(value, self.cell_type(rescale).ok()?)
    }

    /// Makes cells of type `ty` of some of a frame's stored numbers, which are in `colors`.
    pub fn cells(
        &self,
        mut stored: Vec<Block>,
        colors: Colors,
        rescale: Rescale,
        ty: CellType,
    ) -> Result<Vec<Block>> {
        if let Some([one, other]) = self.padding {
            let range = one.min(other)..=one.max(other);
            with_native!(self.format.ty, T => null_where(&mut stored[0], |cell: T| {
                range.contains(&cell.to_scalar().to_f64()) || (one.is_nan() && cell.is_nan())
            }));
        }
        if !self.tables.is_empty() {
            let numbers = as_floats(&stored[0])?;
            let looked_up = |table: &Table| block_of(ty, &stored[0], |at| table.get(numbers[at]));
            return self.tables.iter().map(looked_up).collect();
        }
        if self.is_rescaled_by(rescale) {
            let numbers = as_floats(&stored[0])?;
            return Ok(vec![block_of(ty, &stored[0], |at| rescale.apply(numbers[at]))?]);
        }
        if colors == Colors::Ybr && !self.is_raw {
            return self.as_rgb(&stored, ty);
        }
        stored.into_iter().map(|block| convert(block, ty)).collect()
    }

    fn as_rgb(&self, ybr: &[Block], ty: CellType) -> Result<Vec<Block>> {
        // What the differences of blue and of red add to each colour, by ITU-R BT.601.
        const WEIGHTS: [[f64; 2]; 3] =
            [[0.0, 1.402], [-0.114 * 1.772 / 0.587, -0.299 * 1.402 / 0.587], [1.772, 0.0]];
        let middle = 2f64.powi(self.format.bits_stored as i32 - 1);
        let brightness = as_floats(&ybr[0])?;
        let blue = as_floats(&ybr[1])?;
        let red = as_floats(&ybr[2])?;
        let color = |[of_blue, of_red]: [f64; 2]| {
            block_of(ty, &ybr[0], |at| {
                let tint = of_blue * (blue[at] - middle) + of_red * (red[at] - middle);
                (brightness[at] + tint).round().clamp(0.0, 2.0 * middle - 1.0)
            })
        };
        WEIGHTS.into_iter().map(color).collect()
    }
}

fn padding(data: &DataSet, format: &PixelFormat) -> Result<Option<[f64; 2]>> {
    let [value, limit] = match format.ty {
        Float32 => tags::FLOAT_PADDING,
        Float64 => tags::DOUBLE_PADDING,
        _ => tags::PADDING,
    };
    let number = |tag: Tag| -> Result<Option<f64>> {
        Ok(match format.ty {
            Float32 => data.binary(tag)?.map(|bytes| f32::from_le_bytes(bytes).into()),
            Float64 => data.binary(tag)?.map(f64::from_le_bytes),
            _ => data.word(tag)?.map(|word| format.as_sample(word).into()),
        })
    };
    let limit = number(limit)?;
    Ok(number(value)?.map(|value| [value, limit.unwrap_or(value)]))
}

fn as_floats(block: &Block) -> Result<Vec<f64>> {
    interrupt::check()?;
    with_native!(block.cell_type(), T => {
        memory::collect(block.values::<T>().iter().map(|cell| cell.to_scalar().to_f64()))
    })
}

/// A block with the size and the nulls of `model`. `ty` holds each `value`.
fn block_of(ty: CellType, model: &Block, value: impl Fn(usize) -> f64) -> Result<Block> {
    interrupt::check()?;
    let mut block = Block::try_zeros(ty, model.cells() as u64)?;
    with_native!(ty, T => {
        for (at, cell) in block.values_mut::<T>().iter_mut().enumerate() {
            *cell = T::from_scalar(match ty.is_float() {
                true => Scalar::Float(value(at)),
                false => Scalar::Int((value(at) as i64).into()),
            });
        }
    });
    block.valid.clone_from(&model.valid);
    Ok(block)
}
