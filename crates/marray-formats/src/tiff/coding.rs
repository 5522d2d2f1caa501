//! How the strips or tiles of an image are coded, and which decoder each compression has.

use marray::{Result, memory};
use tiff_reader::{ByteOrder, Ifd};

use super::chunk::{Extent, Pixels};
use super::decompress::{SampleRows, decompress, reverse_bits};
use super::fax::{self, Scheme};
use super::lerc::{self, Lerc};
use super::pictures;
use super::samples::SampleKind;
use super::ycbcr::Subsampled;
use crate::fault::{invalid, unsupported};
use crate::libraries::Libraries;
use crate::tiff_tags;

const UNCOMPRESSED: u16 = 1;
const JPEG: u16 = 7;
const LERC: u16 = 34887;
const WEBP: u16 = 50001;

pub struct Coding {
    kind: SampleKind,
    method: Method,
    order: ByteOrder,
    reversed_bits: bool,
}

enum Method {
    /// A compression of the bytes, or none.
    Bytes {
        compression: u16,
        predictor: u16,
    },
    Subsampled {
        compression: u16,
        colors: Subsampled,
    },
    Fax(Scheme),
    Jpeg {
        tables: Vec<u8>,
        is_ycbcr: bool,
    },
    Jpeg2000(Libraries),
    Lerc(Lerc),
    Webp,
}

impl Coding {
    /// `samples` are those of a pixel in one chunk.
    pub fn new(
        directory: &Ifd,
        kind: SampleKind,
        samples: usize,
        order: ByteOrder,
        libraries: Libraries,
    ) -> Result<Self> {
        let compression = directory.compression();
        // Only these compressions have a predictor; with others the tag means nothing.
        let has_predictor = matches!(compression, 5 | 8 | 32946 | 34925 | 50000);
        let predictor = if has_predictor { directory.predictor() } else { 1 };
        let is_ycbcr = directory.photometric_interpretation() == Some(tiff_tags::YCBCR);
        let colors = is_ycbcr.then(|| Subsampled::of(directory)).transpose()?.flatten();
        let is_bytes = kind.bits == 8;
        let method = match (compression, colors) {
            (JPEG, colors) if is_bytes && (samples == 3 || colors.is_none()) => {
                let tables =
                    directory.tag(tiff_tags::JPEG_TABLES).and_then(|tag| tag.value.as_bytes());
                let tables = memory::copy(tables.unwrap_or_default())?;
                Some(Method::Jpeg { tables, is_ycbcr: is_ycbcr && samples == 3 })
            }
            (_, Some(colors)) if is_bytes && samples == 3 && predictor == 1 => {
                Some(Method::Subsampled { compression, colors })
            }
            (_, Some(_)) => {
                return Err(unsupported(
                    "subsampled YCbCr that is not of 8 bits, or has its bands apart or a predictor",
                ));
            }
            (JPEG, _) => None,
            (2..=4 | 32771, _) => {
                (kind.bits == 1 && samples == 1).then(|| Method::Fax(Scheme::of(directory)))
            }
            (33004 | 33005 | 34712, _) => Some(Method::Jpeg2000(libraries)),
            (LERC, _) => Some(Method::Lerc(Lerc::of(directory, order))),
            (WEBP, _) => (is_bytes && matches!(samples, 3 | 4)).then_some(Method::Webp),
            _ if predictor != 1 && (kind.is_packed() || kind.ty.is_complex()) => None,
            _ => Some(Method::Bytes { compression, predictor }),
        };
        let method = method.ok_or_else(|| {
            let bits = kind.bits;
            unsupported(format_args!(
                "{bits}-bit samples in compression {compression} with predictor {predictor}"
            ))
        })?;
        let is_reversible =
            matches!(method, Method::Bytes { .. } | Method::Subsampled { .. } | Method::Fax(_));
        let reversed_bits = is_reversible && directory.fill_order() == 2;
        Ok(Self { kind, method, order, reversed_bits })
    }

    /// Whether any row of a chunk can be read without the others.
    pub fn is_plain(&self) -> bool {
        matches!(self.method, Method::Bytes { compression: UNCOMPRESSED, .. })
    }

    /// Whether it turns YCbCr into red, green and blue.
    pub fn gives_rgb(&self) -> bool {
        matches!(self.method, Method::Jpeg { is_ycbcr: true, .. } | Method::Subsampled { .. })
    }

    /// The pixels of `extent`. `chunk` is what to call it in a message.
    pub fn decode(&self, stored: &[u8], extent: Extent, chunk: &str) -> Result<Pixels> {
        let reversed = self.reversed_bits.then(|| reverse_bits(stored)).transpose()?;
        let stored = reversed.as_deref().unwrap_or(stored);
        let row_bytes = extent.row_bytes(self.kind.bits);
        let cut =
            |bytes: Vec<u8>, row_bytes: u64| first_bytes(bytes, extent.rows * row_bytes, chunk);
        let widen = |bytes| self.kind.widen(bytes, (extent.columns * extent.samples) as usize);
        let samples = match &self.method {
            &Method::Bytes { compression, predictor } => {
                let bytes =
                    decompress(compression, stored, (extent.most_rows * row_bytes) as usize)?;
                let mut bytes = cut(bytes, row_bytes)?;
                if !self.kind.is_packed() {
                    let rows = SampleRows {
                        len: row_bytes as usize,
                        bits: self.kind.bits,
                        samples: extent.samples as u16,
                        order: self.kind.byte_order(self.order),
                        predictor,
                    };
                    rows.restore(&mut bytes)?;
                }
                widen(bytes)?
            }
            Method::Subsampled { compression, colors } => {
                let most = colors.stored_bytes(extent.most_rows, extent.columns);
                let bytes = decompress(*compression, stored, most as usize)?;
                let bytes =
                    first_bytes(bytes, colors.stored_bytes(extent.rows, extent.columns), chunk)?;
                colors.to_rgb(&bytes, extent)?
            }
            Method::Fax(scheme) => fax::decode(*scheme, stored, extent, chunk)?,
            Method::Jpeg { tables, is_ycbcr } => {
                cut(pictures::jpeg(stored, tables, *is_ycbcr, extent, chunk)?, row_bytes)?
            }
            Method::Jpeg2000(libraries) => {
                pictures::jpeg2000(stored, *libraries, self.kind, extent, chunk)?
            }
            Method::Lerc(options) => {
                return lerc::decode(*options, stored, self.kind, extent, chunk);
            }
            Method::Webp => pictures::webp(stored, extent, chunk)?,
        };
        Ok(Pixels { samples, valid: None })
    }
}

/// The last strip may be padded to the size of the others.
fn first_bytes(mut bytes: Vec<u8>, len: u64, chunk: &str) -> Result<Vec<u8>> {
    let found = bytes.len();
    if (found as u64) < len {
        return Err(invalid(format_args!("{chunk} has {found} bytes, not {len}")));
    }
    bytes.truncate(len as usize);
    Ok(bytes)
}
