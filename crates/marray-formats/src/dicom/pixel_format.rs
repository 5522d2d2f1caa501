//! What the samples of a frame are: their number, their bits and their colours.

use marray::cell::CellType::{self, *};
use marray::{Result, limits};

use super::data_set::DataSet;
use super::tags::{self, Tag};
use crate::fault::{invalid, size, unsupported};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colors {
    Gray,
    Palette,
    Rgb,
    /// Brightness and two differences of colour, as in JPEG.
    Ybr,
}

#[derive(Debug, Clone, Copy)]
pub struct PixelFormat {
    pub rows: usize,
    pub columns: usize,
    pub samples: usize,
    pub colors: Colors,
    /// Whether each pair of pixels shares its two samples of colour, unless it is compressed.
    pub is_halved: bool,
    /// Whether each sample has a plane of its own, unless it is compressed.
    pub is_planar: bool,
    /// The type that holds a sample.
    pub ty: CellType,
    pub bits_allocated: u32,
    pub bits_stored: u32,
    /// The unused bits below those that are stored.
    pub low_bits: u32,
}

impl PixelFormat {
    /// `pixels` is the element that holds them.
    pub fn read(data: &DataSet, pixels: Tag) -> Result<Self> {
        let required = |tag: Tag, name: &str| {
            let value = data.word(tag)?.filter(|&value| value > 0);
            value.ok_or_else(|| invalid(format_args!("it has pixels, but no {name}")))
        };
        let rows = required(tags::ROWS, "Rows")?.into();
        let columns = required(tags::COLUMNS, "Columns")?.into();
        let bits_allocated = required(tags::BITS_ALLOCATED, "BitsAllocated")?.into();
        let is_signed = data.word(tags::IS_SIGNED)? == Some(1);
        let ty = sample_type(pixels, bits_allocated, is_signed)?;
        let stated = data.word(tags::BITS_STORED)?.filter(|_| !ty.is_float());
        let bits_stored = stated.map_or(bits_allocated, u32::from);
        if !(1..=bits_allocated).contains(&bits_stored) {
            return Err(invalid(format_args!("it stores {bits_stored} bits in {bits_allocated}")));
        }
        // A high bit that cannot be is a slip of the writer, which meant the usual one.
        let top = data.word(tags::HIGH_BIT)?.map(|bit| u32::from(bit) + 1);
        let top = top.filter(|top| (bits_stored..=bits_allocated).contains(top));

        let samples = data.word(tags::SAMPLES)?.unwrap_or(1).into();
        let photometric = data.text(tags::PHOTOMETRIC)?.unwrap_or_default();
        size([rows as u64, columns as u64, samples as u64, ty.size() as u64], limits::VALUE_BYTES)?;
        Ok(Self {
            rows,
            columns,
            samples,
            colors: colors(&photometric, samples, ty)?,
            is_halved: photometric == "YBR_FULL_422",
            is_planar: data.word(tags::PLANAR)? == Some(1),
            ty,
            bits_allocated,
            bits_stored,
            low_bits: top.map_or(0, |top| top - bits_stored),
        })
    }

    pub fn pixels(&self) -> usize {
        self.rows * self.columns
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.ty, Int8 | Int16 | Int32 | Int64)
    }

    /// A 16-bit value of the header that has the sign of the samples, whatever type it names.
    pub fn as_sample(&self, word: u16) -> i32 {
        if self.is_signed() { (word as i16).into() } else { word.into() }
    }
}

fn sample_type(pixels: Tag, bits: u32, is_signed: bool) -> Result<CellType> {
    let [unsigned, signed] = match (pixels, bits) {
        (tags::FLOAT_PIXELS, 32) => return Ok(Float32),
        (tags::DOUBLE_PIXELS, 64) => return Ok(Float64),
        (tags::PIXELS, 1) => return Ok(Bool),
        (tags::PIXELS, 8) => [Uint8, Int8],
        (tags::PIXELS, 16) => [Uint16, Int16],
        (tags::PIXELS, 32) => [Uint32, Int32],
        (tags::PIXELS, 64) => [Uint64, Int64],
        _ => return Err(unsupported(format_args!("samples that take {bits} bits"))),
    };
    Ok(if is_signed { signed } else { unsigned })
}

fn colors(photometric: &str, samples: usize, ty: CellType) -> Result<Colors> {
    match (photometric, samples, ty) {
        ("" | "MONOCHROME1" | "MONOCHROME2", 1, _) => Ok(Colors::Gray),
        ("PALETTE COLOR", 1, _) => Ok(Colors::Palette),
        // The decoder of JPEG 2000 undoes its own two transforms.
        ("RGB" | "YBR_ICT" | "YBR_RCT", 3, _) => Ok(Colors::Rgb),
        ("YBR_FULL" | "YBR_FULL_422", 3, Uint8 | Uint16) => Ok(Colors::Ybr),
        _ => Err(unsupported(format_args!("colours \"{photometric}\" in {samples} × {ty}"))),
    }
}
