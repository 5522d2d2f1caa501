//! How the tiles that are written are compressed.

use std::fmt::Debug;

use jpeg_encoder::{ColorType, SamplingFactor};
use marray::cell::CellType;
use marray::{Error, Result, interrupt};
use tiff_reader::TagValue::Short;

use super::predict::predict;
use crate::fault::{check_room, unwritable, zeroed};
use crate::options::Options;
use crate::output::{put, write_error};
use crate::tiff::NAME;
use crate::tiff_tags::{self, NewIfd};
use crate::{jpeg, lzw};

/// It takes a quarter less time than the usual 6, for files that are about 1% larger.
const DEFLATE_LEVEL: u8 = 4;
/// The levels above this are several times as slow.
const LAST_FAST_LEVEL: u8 = 6;
const ZSTD_LEVEL: u8 = 1;
/// libdeflate is faster than zlib, but cannot be interrupted. It gets tiles of up to so many bytes,
/// or at the slow levels an eighth of that.
const WHOLE_BYTES: usize = 8 << 20;
/// More than libdeflate allocates.
const DEFLATE_ROOM: u64 = 1 << 20;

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
    level: u8,
    ty: CellType,
    bands: usize,
}

impl Compressor {
    pub const OF_MASKS: Self = Self {
        method: Scheme::Deflate,
        predictor: false,
        quality: 0,
        level: DEFLATE_LEVEL,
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
        let level = match (options.within("level", 1..=9)?, method) {
            (None, Scheme::Zstd) => ZSTD_LEVEL,
            (None, _) => DEFLATE_LEVEL,
            (Some(level), Scheme::Deflate | Scheme::Zstd) => level as u8,
            (Some(_), _) => return Err(unwritable(NAME, "a level here: it needs deflate or zstd")),
        };
        Ok(Self { method, predictor, quality: jpeg::quality(options)?, level, ty, bands })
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
                predict(row, self.ty, self.bands);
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
            Scheme::Deflate => deflate(&tile, self.level),
            Scheme::PackBits => {
                let mut stream = Vec::new();
                for row in tile.chunks(row_len) {
                    interrupt::check()?;
                    stream.extend(pack_runs(row));
                }
                Ok(stream)
            }
            Scheme::Zstd => {
                let mut encoder =
                    zstd::Encoder::new(Vec::new(), self.level.into()).map_err(write_error)?;
                encoder.set_pledged_src_size(Some(tile.len() as u64)).map_err(write_error)?;
                put(&mut encoder, &tile)?;
                encoder.finish().map_err(write_error)
            }
        }
    }
}

fn deflate(tile: &[u8], level: u8) -> Result<Vec<u8>> {
    let most_at_once = if level > LAST_FAST_LEVEL { WHOLE_BYTES / 8 } else { WHOLE_BYTES };
    if tile.len() > most_at_once {
        let level = flate2::Compression::new(level.into());
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), level);
        put(&mut encoder, tile)?;
        return encoder.finish().map_err(write_error);
    }
    let failure = |error: &dyn Debug| Error::Internal(format!("libdeflate: {error:?}"));
    let level = libdeflater::CompressionLvl::new(level.into()).map_err(|error| failure(&error))?;
    check_room(DEFLATE_ROOM)?;
    let mut compressor = libdeflater::Compressor::new(level);
    let mut stream = zeroed(compressor.zlib_compress_bound(tile.len()) as u64)?;
    let len = compressor.zlib_compress(tile, &mut stream).map_err(|error| failure(&error))?;
    stream.truncate(len);
    Ok(stream)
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
