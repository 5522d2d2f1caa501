//! The strips or tiles of one directory.

use marray::cell::CellType::{self, *};
use marray::{Result, limits, memory};
use tiff_reader::{ByteOrder, Ifd};
use zune_jpeg::zune_core::colorspace::ColorSpace;

use super::decompress::{SampleRows, decompress, reverse_bits};
use crate::fault::{invalid, size, unsupported, zeroed};
use crate::file_bytes::FileBytes;
use crate::jpeg::Jpeg;
use crate::sample::{Sample, unpack_bits};
use crate::tiff_tags;

const UNCOMPRESSED: u16 = 1;
const JPEG: u16 = 7;
/// Uncompressed strips are read in pieces of about this size, as one may be the whole image.
const PIECE_BYTES: u64 = 256 << 10;

pub struct Image {
    /// Rows and columns.
    pub shape: [u64; 2],
    /// The type of every band.
    pub ty: CellType,
    /// Here a sample is a lane: each part of a complex number counts as one.
    pub samples: usize,
    /// A sample after [`Image::decode`].
    pub sample: Sample,
    pub photometric: u16,
    /// The rows and columns of a strip or tile.
    chunk: [u64; 2],
    /// The rows of a chunk that are decoded together.
    piece_rows: u64,
    /// The samples of a pixel in one chunk: all bands, or one if they are stored apart.
    pub chunk_samples: usize,
    tiled: bool,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    bits: u16,
    order: ByteOrder,
    reversed_bits: bool,
    compression: u16,
    predictor: u16,
    jpeg_tables: Vec<u8>,
}

/// The part of an image that is decoded at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ChunkPiece {
    chunk: usize,
    /// The row and column of its first pixel in the image.
    pub corner: [u64; 2],
    /// Its rows within the image, and its columns with the padding of a tile.
    pub shape: [u64; 2],
}

impl Image {
    pub fn new(directory: &Ifd, order: ByteOrder) -> Result<Self> {
        let shape = [directory.height(), directory.width()].map(u64::from);
        let bands = usize::from(directory.samples_per_pixel());
        let tiled = directory.is_tiled();
        let chunk = match directory.tile_height().zip(directory.tile_width()) {
            Some((rows, columns)) => [rows.into(), columns.into()],
            None => [shape[0].min(directory.rows_per_strip().into()), shape[1]],
        };
        if shape.contains(&0) || chunk.contains(&0) || bands == 0 {
            return Err(invalid(format_args!(
                "an image of shape {shape:?} has {bands} samples per pixel, in chunks of {chunk:?}"
            )));
        }
        let bits = tiff_tags::uniform("size", directory, tiff_tags::BITS)?;
        let (ty, sample) =
            band_type(tiff_tags::uniform("format", directory, tiff_tags::SAMPLE_FORMAT)?, bits)?;
        let samples = bands * ty.lanes();
        if samples > limits::BANDS {
            return Err(unsupported(format_args!("{bands} bands: the limit is {}", limits::BANDS)));
        }
        let offsets =
            tiff_tags::either(directory, [tiff_tags::TILE_OFFSETS, tiff_tags::STRIP_OFFSETS])?;
        let lengths =
            tiff_tags::either(directory, [tiff_tags::TILE_LENGTHS, tiff_tags::STRIP_LENGTHS])?;
        let tables = directory.tag(tiff_tags::JPEG_TABLES).and_then(|tag| tag.value.as_bytes());
        let mut image = Self {
            shape,
            ty,
            samples,
            sample,
            photometric: directory.photometric_interpretation().unwrap_or(tiff_tags::BLACK_IS_ZERO),
            chunk,
            piece_rows: chunk[0],
            chunk_samples: if directory.planar_configuration() == 2 { ty.lanes() } else { samples },
            tiled,
            offsets,
            lengths,
            bits: bits / ty.lanes() as u16,
            order,
            reversed_bits: directory.fill_order() == 2,
            compression: directory.compression(),
            predictor: directory.predictor(),
            jpeg_tables: memory::copy(tables.unwrap_or_default())?,
        };
        if image.compression == UNCOMPRESSED {
            image.piece_rows = (PIECE_BYTES / image.row_bytes()).clamp(1, chunk[0]);
        }
        // Only these compressions have a predictor; with others the tag means nothing.
        if !matches!(image.compression, 5 | 8 | 32946 | 50000) {
            image.predictor = 1;
        }
        image.check(directory)?;
        Ok(image)
    }

    fn check(&self, directory: &Ifd) -> Result<()> {
        let planes = (self.samples / self.chunk_samples) as u128;
        let expected = planes * u128::from(self.chunks_along(0)) * u128::from(self.chunks_along(1));
        let found = self.offsets.len().min(self.lengths.len());
        if expected > found as u128 {
            let kind = self.kind();
            let shape = self.shape;
            return Err(invalid(format_args!(
                "an image of shape {shape:?} needs {expected} {kind}s, but {found} are listed"
            )));
        }
        let pixel = (self.chunk_samples * self.sample.size()) as u64;
        size([self.piece_rows, self.chunk[1], pixel], limits::VALUE_BYTES)?;
        let whole_colors =
            || tiff_tags::integers(directory, tiff_tags::YCBCR_SUBSAMPLING).eq([1, 1]);
        if self.photometric == tiff_tags::YCBCR && !self.is_jpeg_in_color() && !whole_colors() {
            return Err(unsupported("subsampled YCbCr that is not JPEG"));
        }
        let bad_predictor = (self.is_packed() || self.ty.is_complex()) && self.predictor != 1;
        let bad_jpeg = self.compression == JPEG && self.bits != 8;
        if bad_predictor || bad_jpeg {
            return Err(unsupported(format_args!(
                "{}-bit samples in compression {} with predictor {}",
                self.bits, self.compression, self.predictor
            )));
        }
        Ok(())
    }

    pub fn bands(&self) -> usize {
        self.samples / self.ty.lanes()
    }

    pub fn is_rgb(&self) -> bool {
        self.photometric == tiff_tags::RGB && self.bands() >= 3 || self.is_jpeg_in_color()
    }

    fn is_jpeg_in_color(&self) -> bool {
        self.compression == JPEG && self.photometric == tiff_tags::YCBCR && self.chunk_samples == 3
    }

    /// Whether samples share bytes.
    fn is_packed(&self) -> bool {
        usize::from(self.bits) != 8 * self.sample.size()
    }

    fn kind(&self) -> &'static str {
        if self.tiled { "tile" } else { "strip" }
    }

    /// The number of chunks along an axis.
    fn chunks_along(&self, axis: usize) -> u64 {
        self.shape[axis].div_ceil(self.chunk[axis])
    }

    fn row_bytes(&self) -> u64 {
        (self.chunk[1] * self.chunk_samples as u64 * u64::from(self.bits)).div_ceil(8)
    }

    /// The piece that has this sample of this pixel.
    pub fn piece_at(&self, sample: usize, [row, column]: [u64; 2]) -> ChunkPiece {
        let down = row / self.chunk[0];
        let across = column / self.chunk[1];
        let plane = (sample / self.chunk_samples) as u64;
        let top = row - row % self.chunk[0] % self.piece_rows;
        let end = (top + self.piece_rows).min((down + 1) * self.chunk[0]).min(self.shape[0]);
        ChunkPiece {
            chunk: ((plane * self.chunks_along(0) + down) * self.chunks_along(1) + across) as usize,
            corner: [top, across * self.chunk[1]],
            shape: [end - top, self.chunk[1]],
        }
    }

    /// Whether the file leaves the piece out, as GDAL does with one that is all nodata.
    pub fn is_sparse(&self, piece: ChunkPiece) -> bool {
        self.lengths[piece.chunk] == 0
    }

    /// The samples of a piece, each in whole little-endian bytes.
    pub fn decode(&self, file: &FileBytes, piece: ChunkPiece) -> Result<Vec<u8>> {
        let row_bytes = self.row_bytes();
        let len = piece.shape[0] * self.row_bytes();
        let mut offset = self.offsets[piece.chunk];
        let mut stored = self.lengths[piece.chunk];
        if self.compression == UNCOMPRESSED {
            let skipped = piece.corner[0] % self.chunk[0] * row_bytes;
            offset = offset.saturating_add(skipped);
            stored = stored.saturating_sub(skipped).min(len);
        }
        let mut stored = file.read(offset, stored)?;
        if self.reversed_bits && self.compression != JPEG {
            stored = reverse_bits(&stored)?.into();
        }
        let mut bytes = match self.compression {
            JPEG => self.decode_jpeg(&stored, piece)?,
            // The last strip may be padded to the size of the others.
            method => decompress(method, &stored, (self.piece_rows * row_bytes) as usize)?,
        };
        if (bytes.len() as u64) < len {
            let kind = self.kind();
            let chunk = piece.chunk;
            let found = bytes.len();
            return Err(invalid(format_args!("{kind} {chunk} has {found} bytes, not {len}")));
        }
        bytes.truncate(len as usize);
        if self.is_packed() {
            return self.unpack(&bytes, piece);
        }
        let rows = SampleRows {
            len: row_bytes as usize,
            bits: self.bits,
            samples: self.chunk_samples as u16,
            order: self.order,
            predictor: self.predictor,
        };
        rows.restore(&mut bytes)?;
        Ok(bytes)
    }

    fn decode_jpeg(&self, stored: &[u8], piece: ChunkPiece) -> Result<Vec<u8>> {
        // The shared tables are a stream of their own: join the two without the markers between.
        let mut bytes;
        if let Some(tables) = self.jpeg_tables.strip_suffix(b"\xff\xd9") {
            bytes = memory::copy(tables)?;
            memory::append(&mut bytes, stored.get(2..).unwrap_or_default())?;
        } else {
            bytes = memory::copy(stored)?;
        }
        let joined = FileBytes::borrowed(&bytes);
        let stream = Jpeg::new(&joined)?;
        let found = [stream.height, stream.width, stream.colors.num_components() as u64];
        let expected = [self.chunk[0], self.chunk[1], self.chunk_samples as u64];
        if found[0] > expected[0].next_multiple_of(16) || found[1..] != expected[1..] {
            return Err(invalid(format_args!(
                "{} {} is a JPEG of shape {found:?}, not {expected:?}",
                self.kind(),
                piece.chunk
            )));
        }
        let colors = if self.is_jpeg_in_color() { ColorSpace::RGB } else { stream.colors };
        stream.decode(colors)
    }

    /// Widens samples that are packed from the high bit down. Rows start on a byte.
    fn unpack(&self, packed: &[u8], piece: ChunkPiece) -> Result<Vec<u8>> {
        let size = self.sample.size();
        let row_len = piece.shape[1] as usize * self.chunk_samples * size;
        let mut wide = zeroed(piece.shape[0] * row_len as u64)?;
        let rows = packed.chunks_exact(self.row_bytes() as usize);
        for (to, from) in wide.chunks_exact_mut(row_len).zip(rows) {
            unpack_bits(from, self.bits, to, size)?;
        }
        Ok(wide)
    }
}

/// The type of a band, and how each of its lanes is stored.
fn band_type(format: u16, bits: u16) -> Result<(CellType, Sample)> {
    let ty: CellType = match (format, bits) {
        (1 | 4, 1) => Bool,
        (1 | 4, 2..=8) => Uint8,
        (1 | 4, 9..=16) => Uint16,
        (1 | 4, 17..=23 | 25..=32) => Uint32,
        (1 | 4, 64) => Uint64,
        (2, 8) => Int8,
        (2, 16) => Int16,
        (2, 32) => Int32,
        (2, 64) => Int64,
        (3, 16) => return Ok((Float32, Sample::half(false))),
        (3, 32) => Float32,
        (3, 64) => Float64,
        (5, 32) => return Ok((Complex64, Sample::little(Int16).widened(Float32))),
        (5, 64) => return Ok((Complex128, Sample::little(Int32).widened(Float64))),
        (6, 64) => Complex64,
        (6, 128) => Complex128,
        _ => return Err(unsupported(format_args!("{bits}-bit samples of format {format}"))),
    };
    Ok((ty, Sample::little(ty.lane())))
}
