//! JPEG, as files and as the chunks of a TIFF file.

mod bits;
mod frame;
mod recode;
mod scan;
mod segments;

use std::io::Write;

use jpeg_encoder::{ColorType, Encoder, EncodingError};
use marray::cell::CellType::Uint8;
use marray::{Error, Result, Schema, limits};
use serde_json::Map;
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{ORIENTATION, Painter, bands};
use crate::decoder::Opened;
use crate::encoder::{Input, write_error};
use crate::fault::{check_room, domain, foreign, invalid, size, zeroed};
use crate::source::Stream;
use crate::strided::{Order, Record, Strided};
use crate::{Format, Options, Output, Source, tiff};

/// The decoder can be interrupted only where it reads, and it may go through a whole picture
/// without reading. For this many samples that takes a third of a second at most.
const DIRECT_SAMPLES: u64 = 48 << 20;
/// The header of a scan has ten bytes, and each scan is a pass over the picture.
const SCAN_BYTES: u64 = 16;

/// A picture whose headers have been read.
pub struct Jpeg<'a> {
    source: &'a Source<'a>,
    orientation: Option<u64>,
    pub width: u64,
    pub height: u64,
    /// The colour space of the stored components.
    pub colors: ColorSpace,
}

impl<'a> Jpeg<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        let decoder = decoder(source.stream())?;
        let header = decoder.dimensions().zip(decoder.input_colorspace());
        let ((width, height), colors) = header.ok_or_else(|| invalid("it has no frame header"))?;
        let width = width as u64;
        let height = height as u64;
        // No coding takes less than a bit for a block of 8 by 8 pixels.
        if width * height / 512 > source.size() {
            let bytes = source.size();
            return Err(invalid(format!(
                "truncated: {bytes} bytes for {width} by {height} pixels"
            )));
        }
        let orientation = decoder.exif().and_then(|exif| tiff::exif_orientation(exif));
        Ok(Self { source, orientation, width, height, colors })
    }

    /// The pixels, converted to `colors`.
    pub fn decode(self, colors: ColorSpace) -> Result<Vec<u8>> {
        let factors = [self.width, self.height, colors.num_components() as u64];
        let len = size(factors, limits::VALUE_BYTES)?;
        let samples = self.width * self.height * self.colors.num_components() as u64;
        let bytes = self.source.read(0, self.source.size())?;
        if samples > DIRECT_SAMPLES {
            let recoded = Source::owned(recode::as_one_scan(&bytes)?);
            return pixels(decoder(recoded.stream())?, colors, len);
        }
        // A progressive stream is held as 16-bit coefficients until its last scan.
        check_room(len + 2 * samples)?;
        pixels(decoder(Source::bytes(&bytes).stream_by(SCAN_BYTES))?, colors, len)
    }
}

/// A decoder that has read the headers.
fn decoder(stream: Stream) -> Result<JpegDecoder<Stream>> {
    // Otherwise what is missing from a truncated stream comes out grey.
    let options = DecoderOptions::default().set_strict_mode(true);
    let options = options.set_max_width(u16::MAX.into()).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(stream, options);
    decoder.decode_headers().map_err(fault)?;
    Ok(decoder)
}

fn pixels(mut decoder: JpegDecoder<Stream>, colors: ColorSpace, len: u64) -> Result<Vec<u8>> {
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

pub fn open(source: &Source) -> Result<Opened<'static>> {
    let jpeg = Jpeg::new(source)?;
    let shape = [jpeg.height, jpeg.width];
    let colors = if jpeg.colors == ColorSpace::Luma { jpeg.colors } else { ColorSpace::RGB };
    let attrs: Map<_, _> =
        jpeg.orientation.map(|value| (ORIENTATION.into(), value.into())).into_iter().collect();
    let bands = bands(colors.num_components(), Uint8);
    let record = Record::of_bands(&bands, false);
    let schema = Schema::new(domain(&shape, &["y", "x"])?, bands)?.with_attrs(attrs)?;
    let pixels = Source::owned(jpeg.decode(colors)?);
    Ok(Opened::new(schema, Strided::dense(pixels, 0, &shape, record, Order::C)?))
}

pub fn quality(options: &Options) -> Result<u8> {
    Ok(options.within("quality", 1..=100)?.unwrap_or(90) as u8)
}

pub fn failure(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(error) => write_error(error),
        other => Error::Internal(other.to_string()),
    }
}

pub fn write(input: &mut Input, out: &mut dyn Output) -> Result<()> {
    let quality = quality(input.options)?;
    let mut painter = Painter::new(input, Format::Jpeg, Uint8, (&[2], &[1, 3]), 65_500)?;
    let pixels = painter.paint(input, input.schema.domain.bounds())?;
    let mut out = input.interruptible(out);
    let mut encoder = Encoder::new(&mut out, quality);
    if let Some(orientation) = super::orientation(input.schema) {
        encoder.add_exif_metadata(&tiff::exif_with_orientation(orientation)).map_err(failure)?;
    }
    let colors = if painter.channels == 1 { ColorType::Luma } else { ColorType::Rgb };
    let [width, height] = painter.size.map(|side| side as u16);
    encoder.encode(&pixels, width, height, colors).map_err(failure)?;
    out.flush().map_err(write_error)
}
