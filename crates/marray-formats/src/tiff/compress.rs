//! How the tiles that are written are compressed.

use jpeg_encoder::{ColorType, SamplingFactor};
use marray::cell::CellType;
use marray::{Result, interrupt};
use tiff_reader::TagValue::Short;

use super::NAME;
use crate::fault::unwritable;
use crate::options::Options;
use crate::output::{put, write_error};
use crate::tiff_tags::{self, NewIfd};
use crate::{jpeg, lzw};

/// The discriminants are the values of the tag.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
enum Scheme {
    None = 1,
    Lzw = 5,
    Jpeg = 7,
    Deflate = 8,
    PackBits = 32773,
    Zstd = 50000,
}

const METHODS: [(&str, Scheme); 6] = [
    ("deflate", Scheme::Deflate),
    ("lzw", Scheme::Lzw),
    ("zstd", Scheme::Zstd),
    ("packbits", Scheme::PackBits),
    ("jpeg", Scheme::Jpeg),
    ("none", Scheme::None),
];

#[derive(Debug, Clone, Copy)]
pub struct Compressor {
    method: Scheme,
    predictor: bool,
    quality: u8,
    ty: CellType,
    bands: usize,
}

impl Compressor {
    pub const OF_MASKS: Self = Self {
        method: Scheme::Deflate,
        predictor: false,
        quality: 0,
        ty: CellType::Bool,
        bands: 1,
    };

    pub fn new(options: &Options, ty: CellType, bands: usize) -> Result<Self> {
        let method = options.choice("compression", &METHODS)?.unwrap_or(Scheme::Deflate);
        let predictor = options.flag("predictor")?.unwrap_or(false);
        let predictable = matches!(method, Scheme::Lzw | Scheme::Deflate | Scheme::Zstd);
        if predictor && (!predictable || ty == CellType::Bool || ty.is_complex()) {
            let what = "a predictor here: it needs real numbers, and deflate, lzw or zstd";
            return Err(unwritable(NAME, what));
        }
        if method == Scheme::Jpeg && !matches!((ty, bands), (CellType::Uint8, 1 | 3)) {
            let what = format!("{bands} bands of {ty} in jpeg: it needs 1 or 3 of uint8");
            return Err(unwritable(NAME, what));
        }
        Ok(Self { method, predictor, quality: jpeg::quality(options)?, ty, bands })
    }

    /// Adds its tags, after all others.
    pub fn declare(self, directory: &mut NewIfd) {
        directory.insert(tiff_tags::COMPRESSION, Short(vec![self.method as u16]));
        if self.predictor {
            directory.insert(tiff_tags::PREDICTOR, Short(vec![2 + u16::from(self.ty.is_float())]));
        }
        if (self.method, self.bands) == (Scheme::Jpeg, 3) {
            directory.insert(tiff_tags::PHOTOMETRIC, Short(vec![tiff_tags::YCBCR]));
            directory.insert(
                tiff_tags::YCBCR_SUBSAMPLING,
                Short(vec![1 + u16::from(self.halves_colors()); 2]),
            );
            directory.remove(&tiff_tags::EXTRA_SAMPLES);
        }
    }

    /// Whether JPEG keeps colours at half the resolution, as the encoder does in JPEG files.
    fn halves_colors(self) -> bool {
        self.quality < 90
    }

    pub fn apply(self, mut tile: Vec<u8>, [rows, columns]: [u64; 2]) -> Result<Vec<u8>> {
        let row_len = tile.len() / rows as usize;
        if self.predictor {
            for row in tile.chunks_exact_mut(row_len) {
                interrupt::check()?;
                self.predict(row);
            }
        }
        match self.method {
            Scheme::None => Ok(tile),
            Scheme::Lzw => {
                let encoder =
                    weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
                let mut stream = Vec::new();
                lzw::compress(encoder, &tile, &mut stream)?;
                Ok(stream)
            }
            Scheme::Jpeg => {
                let mut stream = Vec::new();
                let mut encoder = jpeg_encoder::Encoder::new(&mut stream, self.quality);
                let factors = [SamplingFactor::F_1_1, SamplingFactor::F_2_2];
                encoder.set_sampling_factor(factors[usize::from(self.halves_colors())]);
                let colors = if self.bands == 1 { ColorType::Luma } else { ColorType::Rgb };
                encoder
                    .encode(&tile, columns as u16, rows as u16, colors)
                    .map_err(jpeg::failure)?;
                Ok(stream)
            }
            Scheme::Deflate => {
                let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
                put(&mut encoder, &tile)?;
                encoder.finish().map_err(write_error)
            }
            Scheme::PackBits => {
                let mut stream = Vec::new();
                for row in tile.chunks(row_len) {
                    interrupt::check()?;
                    stream.extend(pack_runs(row));
                }
                Ok(stream)
            }
            Scheme::Zstd => {
                let mut encoder = zstd::Encoder::new(Vec::new(), 1).map_err(write_error)?;
                encoder.set_pledged_src_size(Some(tile.len() as u64)).map_err(write_error)?;
                put(&mut encoder, &tile)?;
                encoder.finish().map_err(write_error)
            }
        }
    }

    /// Subtracts from each sample that of the pixel before. Floats are first sorted into their
    /// highest bytes, then the next and so on, and subtracted byte by byte.
    fn predict(self, row: &mut [u8]) {
        let mut size = self.ty.size();
        if self.ty.is_float() {
            let plane = |byte: usize| row.iter().skip(byte).step_by(size).copied();
            let planes: Vec<u8> = (0..size).rev().flat_map(plane).collect();
            row.copy_from_slice(&planes);
            size = 1;
        }
        let number = |bytes: &[u8]| bytes[..size].iter().rfold(0, |n, &b| n << 8 | u64::from(b));
        for at in (size * self.bands..row.len()).step_by(size).rev() {
            let step = number(&row[at..]).wrapping_sub(number(&row[at - size * self.bands..]));
            row[at..][..size].copy_from_slice(&step.to_le_bytes()[..size]);
        }
    }
}

fn pack_runs(mut row: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    while let Some(&first) = row.first() {
        let next = &row[..row.len().min(128)];
        let len = match next.windows(3).position(|three| three == [three[0]; 3]) {
            Some(0) => {
                let run = next.iter().take_while(|&&byte| byte == first).count();
                packed.extend([(257 - run) as u8, first]);
                run
            }
            run_start => {
                let len = run_start.unwrap_or(next.len());
                packed.push(len as u8 - 1);
                packed.extend(&next[..len]);
                len
            }
        };
        row = &row[len..];
    }
    packed
}
