//! The fields of the headers of NIfTI-1 and NIfTI-2.

use marray::Result;
use marray::cell::CellType::{self, *};
use marray::cell::{Block, Scalar};

use crate::cf::until_nul;
use crate::fault::{invalid, unsupported};
use crate::file_bytes::FileBytes;
use crate::sample::swap_bytes;

/// The offset and type of a field, in each version.
#[derive(Clone, Copy)]
pub struct Field([(usize, CellType); 2]);

const SIZE: Field = Field([(0, Int32), (0, Int32)]);
pub const DIM: Field = Field([(40, Int16), (16, Int64)]);
pub const DATATYPE: Field = Field([(70, Int16), (12, Int16)]);
pub const BITPIX: Field = Field([(72, Int16), (14, Int16)]);
pub const PIXDIM: Field = Field([(76, Float32), (104, Float64)]);
pub const VOX_OFFSET: Field = Field([(108, Float32), (168, Int64)]);
/// The slope and the intercept.
pub const SCALING: Field = Field([(112, Float32), (176, Float64)]);
pub const UNITS: Field = Field([(123, Uint8), (500, Int32)]);
pub const TIME_OFFSET: Field = Field([(136, Float32), (216, Float64)]);
pub const QFORM_CODE: Field = Field([(252, Int16), (344, Int32)]);
pub const SFORM_CODE: Field = Field([(254, Int16), (348, Int32)]);
/// The quaternion's b, c and d, and then the offset.
pub const QFORM: Field = Field([(256, Float32), (352, Float64)]);
/// Three rows of four.
pub const SFORM: Field = Field([(280, Float32), (400, Float64)]);
pub const DIM_INFO: Field = Field([(39, Uint8), (524, Uint8)]);
pub const INTENT_CODE: Field = Field([(68, Int16), (504, Int32)]);
pub const INTENT_PARAMETERS: [Field; 3] = [
    Field([(56, Float32), (80, Float64)]),
    Field([(60, Float32), (88, Float64)]),
    Field([(64, Float32), (96, Float64)]),
];
pub const INTENT_NAME: Field = Field([(328, Uint8), (508, Uint8)]);
pub const DESCRIPTION: Field = Field([(148, Uint8), (240, Uint8)]);
pub const AUX_FILE: Field = Field([(228, Uint8), (320, Uint8)]);
/// The values that are shown as black and as white.
pub const DISPLAY_RANGE: [Field; 2] =
    [Field([(128, Float32), (200, Float64)]), Field([(124, Float32), (192, Float64)])];
pub const SLICE_CODE: Field = Field([(122, Uint8), (496, Int32)]);
/// The first and the last slice that is timed.
pub const SLICE_RANGE: [Field; 2] =
    [Field([(74, Int16), (224, Int64)]), Field([(120, Int16), (232, Int64)])];
pub const SLICE_DURATION: Field = Field([(132, Float32), (208, Float64)]);

const SIZES: [usize; 2] = [348, 540];
const MAGIC: [(usize, &[u8]); 2] = [(344, b"n+1\0"), (4, b"n+2\0\r\n\x1a\n")];

pub struct NiftiHeader {
    pub bytes: Vec<u8>,
    /// 0 for NIfTI-1, and 1 for NIfTI-2.
    version: usize,
    pub big_endian: bool,
}

/// The version and the byte order, which the header's first field, its size, gives away.
fn kind(head: &[u8]) -> Option<(usize, bool)> {
    let size = *head.first_chunk()?;
    let version = |size: u32| SIZES.iter().position(|&known| known == size as usize);
    let little = version(u32::from_le_bytes(size)).map(|version| (version, false));
    little.or(version(u32::from_be_bytes(size)).map(|version| (version, true)))
}

pub fn is_header(head: &[u8]) -> bool {
    kind(head).is_some()
}

impl NiftiHeader {
    pub fn read(file: &FileBytes) -> Result<Self> {
        let unknown = || invalid("it does not start with a header size of 348 or 540");
        let (version, big_endian) = kind(&file.array::<4>(0)?).ok_or_else(unknown)?;
        let bytes = file.read(0, SIZES[version] as u64)?.into_owned();
        let (at, magic) = MAGIC[version];
        match &bytes[at..] {
            found if found.starts_with(&magic[..4]) => Ok(Self { bytes, version, big_endian }),
            [b'n', b'i', ..] => Err(unsupported("its cells in a separate .img file")),
            _ => Err(invalid(format_args!("the mark \"n+{}\" is missing", version + 1))),
        }
    }

    /// A message if an extension before `end` says what the axes mean. Most have only remarks.
    pub fn axes_in_extension(&self, file: &FileBytes, end: u64) -> Result<Option<String>> {
        const MOST_EXTENSIONS: usize = 64;
        let number = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let mut offset = self.bytes.len() as u64 + 4;
        for _ in 0..MOST_EXTENSIONS {
            if offset + 8 > end {
                break;
            }
            let kind = match number(file.array(offset + 4)?) {
                32 => "CIFTI",
                44 => "MRS",
                _ => {
                    offset += u64::from(number(file.array(offset)?)).max(8);
                    continue;
                }
            };
            return Ok(Some(format!(
                "the {kind} extension, which describes the axes, is left out"
            )));
        }
        Ok(None)
    }

    /// A header of version 1 or 2, and the four bytes that say that no extension follows.
    pub fn blank(version: u64) -> Self {
        let version = version as usize - 1;
        let mut header = Self { bytes: vec![0; SIZES[version] + 4], version, big_endian: false };
        let (at, magic) = MAGIC[version];
        header.bytes[at..][..magic.len()].copy_from_slice(magic);
        header.set(SIZE, &[SIZES[version] as f64]);
        header.set(VOX_OFFSET, &[header.bytes.len() as f64]);
        header
    }

    pub fn get<const N: usize>(&self, field: Field) -> [f64; N] {
        let (at, ty) = field.0[self.version];
        let mut block = Block::zeros(ty, N);
        block.bytes_mut().copy_from_slice(&self.bytes[at..][..N * ty.size()]);
        if self.big_endian {
            swap_bytes(&mut block);
        }
        std::array::from_fn(|index| block.get(index).map_or(0.0, Scalar::to_f64))
    }

    /// The text in a field of `len` bytes.
    pub fn text(&self, field: Field, len: usize) -> String {
        until_nul(&self.bytes[field.0[self.version].0..][..len])
    }

    /// Puts as much of a text as fits into a blank field of `len` bytes.
    pub fn set_text(&mut self, field: Field, len: usize, text: &str) {
        let len = (0..=len).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        self.bytes[field.0[self.version].0..][..len].copy_from_slice(&text.as_bytes()[..len]);
    }

    pub fn set(&mut self, field: Field, values: &[f64]) {
        let (at, ty) = field.0[self.version];
        let mut block = Block::zeros(ty, values.len());
        values.iter().enumerate().for_each(|(index, &v)| block.set(index, Some(Scalar::Float(v))));
        self.bytes[at..][..block.bytes().len()].copy_from_slice(block.bytes());
    }
}
