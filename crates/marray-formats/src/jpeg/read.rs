//! Decodes a whole image at once.

use marray::cell::CellType::Uint8;
use marray::{Error, Result, Schema, limits};
use serde_json::Map;
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{exif, pictures, recode};
use crate::fault::{check_room, domain, foreign, invalid, size, zeroed};
use crate::file_bytes::{FileBytes, FileStream};
use crate::opened::Opened;
use crate::options::Options;
use crate::pixels::{ORIENTATION, bands};
use crate::strided::{CellRecord, Order, StridedCells};

/// The decoder can be interrupted only where it reads, and it may go through a whole image
/// without reading. For this many samples that takes a third of a second at most.
const DIRECT_SAMPLES: u64 = 48 << 20;
/// The header of a scan has ten bytes, and each scan is a pass over the image.
const SCAN_BYTES: u64 = 16;

/// An image whose headers have been read.
pub struct Jpeg<'a> {
    file: &'a FileBytes<'a>,
    orientation: Option<u64>,
    pub width: u64,
    pub height: u64,
    /// The colour space of the stored components.
    pub colors: ColorSpace,
    /// The number of stored components. Two have no colour space.
    pub components: u8,
}

impl<'a> Jpeg<'a> {
    pub fn new(file: &'a FileBytes) -> Result<Self> {
        let decoder = decoder(file.stream())?;
        let header = decoder.dimensions().zip(decoder.input_colorspace());
        let ((width, height), colors) = header.ok_or_else(|| invalid("it has no frame header"))?;
        let width = width as u64;
        let height = height as u64;
        // No coding takes less than a bit for a block of 8 by 8 pixels.
        if width * height / 512 > file.size() {
            let bytes = file.size();
            return Err(invalid(format!(
                "truncated: {bytes} bytes for {width} by {height} pixels"
            )));
        }
        let orientation = decoder.exif().and_then(|bytes| exif::orientation(bytes));
        let components = decoder.info().map_or(0, |info| info.components);
        Ok(Self { file, orientation, width, height, colors, components })
    }

    /// The pixels, converted to `colors`.
    pub fn decode(self, colors: ColorSpace) -> Result<Vec<u8>> {
        let factors = [self.width, self.height, colors.num_components() as u64];
        let len = size(factors, limits::VALUE_BYTES)?;
        let samples = self.width * self.height * self.colors.num_components() as u64;
        let bytes = self.file.read(0, self.file.size())?;
        // The decoder takes two components only when it is lenient, so recoding must find the faults.
        let is_lenient = matches!(colors, ColorSpace::MultiBand(_));
        if samples > DIRECT_SAMPLES || is_lenient {
            let recoded = FileBytes::owned(recode::as_one_scan(&bytes)?);
            let mut decoder = decoder(recoded.stream())?;
            decoder.set_options(decoder.options().set_strict_mode(!is_lenient));
            return pixels(decoder, colors, len);
        }
        // A progressive stream is held as 16-bit coefficients until its last scan.
        check_room(len + 2 * samples)?;
        pixels(decoder(FileBytes::borrowed(&bytes).stream_by(SCAN_BYTES))?, colors, len)
    }
}

/// A decoder that has read the headers.
fn decoder(stream: FileStream) -> Result<JpegDecoder<FileStream>> {
    // Otherwise what is missing from a truncated stream comes out grey.
    let options = DecoderOptions::default().set_strict_mode(true);
    let options = options.set_max_width(u16::MAX.into()).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(stream, options);
    decoder.decode_headers().map_err(fault)?;
    Ok(decoder)
}

fn pixels(mut decoder: JpegDecoder<FileStream>, colors: ColorSpace, len: u64) -> Result<Vec<u8>> {
    let mut pixels = zeroed(len)?;
    decoder.set_options(decoder.options().jpeg_set_out_colorspace(colors));
    decoder.decode_into(&mut pixels).map_err(fault)?;
    Ok(pixels)
}

fn fault(error: DecodeErrors) -> Error {
    match error {
        DecodeErrors::ExhaustedData | DecodeErrors::IoErrors(_) => invalid("truncated"),
        DecodeErrors::FormatStatic(problem) => foreign(problem),
        _ => foreign(error),
    }
}

pub fn open(file: FileBytes, options: &Options) -> Result<Opened<'static>> {
    let offsets = pictures::offsets(&file.read(0, size([file.size()], limits::VALUE_BYTES)?)?)?;
    let last = offsets.len() as u64 - 1;
    let page = options.within("page", 0..=last)?;
    let start = offsets[page.unwrap_or(0) as usize] as u64;
    let mut opened = open_picture(&file.part(start, file.size() - start)?)?;
    if page.is_none() && last > 0 {
        let count = offsets.len();
        let message =
            format!("only the first of {count} pictures is read: option \"page\" chooses another");
        opened.left_out.push(message);
    }
    Ok(opened)
}

fn open_picture(file: &FileBytes) -> Result<Opened<'static>> {
    let jpeg = Jpeg::new(file)?;
    let shape = [jpeg.height, jpeg.width];
    let colors = if jpeg.colors == ColorSpace::Luma { jpeg.colors } else { ColorSpace::RGB };
    let attrs: Map<_, _> =
        jpeg.orientation.map(|value| (ORIENTATION.into(), value.into())).into_iter().collect();
    let bands = bands(colors.num_components(), Uint8);
    let record = CellRecord::of_bands(&bands, false);
    let schema = Schema::new(domain(&shape, &["y", "x"])?, bands)?.with_attrs(attrs)?;
    let pixels = FileBytes::owned(jpeg.decode(colors)?);
    Ok(Opened::new(schema, StridedCells::dense(pixels, 0, &shape, record, Order::C)?))
}
