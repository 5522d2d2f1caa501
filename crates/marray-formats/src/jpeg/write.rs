//! Writes a file, with the options and errors that the JPEG chunks of a TIFF file share.

use std::io::Write;

use jpeg_encoder::{ColorType, Encoder, EncodingError};
use marray::cell::CellType::Uint8;
use marray::{Error, Result};

use super::{NAME, exif};
use crate::input::InputArray;
use crate::options::Options;
use crate::output::{Output, interruptible, write_error};
use crate::pixels::{self, ImageLimits, PixelMaker};

const LIMITS: ImageLimits = ImageLimits { axes: &[2], channels: &[1, 3], longest_side: 65_500 };

pub fn quality(options: &Options) -> Result<u8> {
    Ok(options.within("quality", 1..=100)?.unwrap_or(90) as u8)
}

pub fn failure(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(error) => write_error(error),
        other => Error::Internal(other.to_string()),
    }
}

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let quality = quality(input.options)?;
    let mut maker = PixelMaker::new(input, NAME, Uint8, LIMITS)?;
    let pixels = maker.paint(input, input.schema.domain.bounds())?;
    let mut out = interruptible(out);
    let mut encoder = Encoder::new(&mut out, quality);
    if let Some(orientation) = pixels::orientation(input.schema) {
        encoder.add_exif_metadata(&exif::with_orientation(orientation)).map_err(failure)?;
    }
    let colors = if maker.channels == 1 { ColorType::Luma } else { ColorType::Rgb };
    let [width, height] = maker.size.map(|side| side as u16);
    encoder.encode(&pixels, width, height, colors).map_err(failure)?;
    out.flush().map_err(write_error)
}
