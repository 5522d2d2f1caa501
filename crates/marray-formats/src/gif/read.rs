//! Draws the frames of a file, one over the other.

use gif::{DecodingError, DisposalMethod, Frame};
use marray::cell::CellType::Uint8;
use marray::{Error, Result, Schema, interrupt, limits, memory};
use serde_json::Map;

use super::greys;
use crate::fault::{domain, foreign, invalid, size, zeroed};
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;
use crate::pixels::{DELAYS, FRAMES, bands};
use crate::spool::Spool;
use crate::strided::{CellRecord, Order, StridedCells};

pub fn open(file: FileBytes, _: &Options) -> Result<Opened<'static>> {
    let mut decoder = gif::DecodeOptions::new().read_info(file.stream()).map_err(fault)?;
    let height = u64::from(decoder.height());
    let width = u64::from(decoder.width());
    domain(&[height, width], &[])?;
    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let pixels = zeroed(size([height, width, 4], limits::VALUE_BYTES)?)?;
    let mut canvas = Canvas { pixels, width: width as usize };
    let mut spool = Spool::like(&file)?;
    let mut delays = Vec::new();
    let mut grey = true;
    let mut opaque = true;
    let mut next = decoder.next_frame_info().map_err(fault)?.cloned();
    while let Some(frame) = next {
        interrupt::check()?;
        delays.push(u64::from(frame.delay) * 10);
        limits::check("number of frames in the gif file", delays.len() as u128, FRAMES)?;
        let mut indices = zeroed(size([decoder.buffer_size() as u64], limits::VALUE_BYTES)?)?;
        decoder.read_into_buffer(&mut indices).map_err(fault)?;
        next = decoder.next_frame_info().map_err(fault)?.cloned();

        // Before an opaque first frame there is nothing to go back to, and Pillow keeps it.
        let restores = frame.dispose == DisposalMethod::Previous
            && next.is_some()
            && (delays.len() > 1 || frame.transparent.is_some());
        let previous = restores.then(|| memory::copy(&canvas.pixels)).transpose()?;
        let palette = frame.palette.as_deref().unwrap_or(&global);
        canvas.draw(&frame, &indices, palette)?;
        grey &= palette == greys();
        opaque = opaque && canvas.is_opaque()?;
        if delays.len() == 1 && next.is_none() {
            // The only frame stays where it is.
            break;
        }
        spool.put(&canvas.pixels)?;
        if frame.dispose == DisposalMethod::Background {
            canvas.each_pixel(&frame, &indices, |pixel, _| *pixel = [0; 4])?;
        }
        canvas.pixels = previous.unwrap_or(canvas.pixels);
    }

    let pixels =
        if delays.len() == 1 { FileBytes::owned(canvas.pixels) } else { spool.finish()? };
    let first_axis = usize::from(delays.len() == 1);
    let shape = &[delays.len() as u64, height, width][first_axis..];
    let mut attrs = Map::new();
    if delays.len() > 1 {
        attrs.insert(DELAYS.into(), delays.into());
    }
    let channels = match (opaque, grey) {
        (false, _) => 4,
        (true, false) => 3,
        (true, true) => 1,
    };
    let bands = bands(channels, Uint8);
    let record = CellRecord { size: 4, ..CellRecord::of_bands(&bands, false) };
    let schema = Schema::new(domain(shape, &["frame", "y", "x"][first_axis..])?, bands)?;
    let cells = StridedCells::dense(pixels, 0, shape, record, Order::C)?;
    Ok(Opened { is_from_palette: !grey, ..Opened::new(schema.with_attrs(attrs)?, cells) })
}

/// What a viewer shows, as red, green, blue and alpha.
struct Canvas {
    pixels: Vec<u8>,
    width: usize,
}

impl Canvas {
    fn draw(&mut self, frame: &Frame, indices: &[u8], palette: &[u8]) -> Result<()> {
        let colors = palette.as_chunks().0;
        self.each_pixel(frame, indices, |pixel, index| {
            if Some(index) != frame.transparent {
                let [r, g, b] = colors.get(usize::from(index)).copied().unwrap_or([0; 3]);
                *pixel = [r, g, b, 255];
            }
        })
    }

    /// Visits the pixels that a frame covers, each with the frame's colour index.
    fn each_pixel(
        &mut self,
        frame: &Frame,
        indices: &[u8],
        visit: impl Fn(&mut [u8; 4], u8),
    ) -> Result<()> {
        let rows = self.pixels.as_chunks_mut().0.chunks_exact_mut(self.width);
        let covered = rows.skip(frame.top.into());
        for (row, indices) in covered.zip(indices.chunks_exact(frame.width.max(1).into())) {
            interrupt::check()?;
            let pixels = row.iter_mut().skip(frame.left.into());
            pixels.zip(indices).for_each(|(pixel, &index)| visit(pixel, index));
        }
        Ok(())
    }

    fn is_opaque(&self) -> Result<bool> {
        for part in self.pixels.chunks(memory::BYTES_PER_CHECK) {
            interrupt::check()?;
            if part.as_chunks::<4>().0.iter().any(|pixel| pixel[3] != 255) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn fault(error: DecodingError) -> Error {
    match error {
        DecodingError::UnexpectedEof | DecodingError::Io(_) => invalid("truncated"),
        _ => foreign(error),
    }
}
