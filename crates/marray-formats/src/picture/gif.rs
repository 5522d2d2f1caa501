//! GIF. A frame is the whole picture as a viewer shows it at that moment.

use gif::{DecodingError, DisposalMethod, EncodingError, Frame, Repeat};
use marray::cell::CellType::Uint8;
use marray::domain::Span;
use marray::{Error, Result, Schema, interrupt, limits, memory};
use serde_json::{Map, Value};

use super::{Painter, bands, full_palette};
use crate::decoder::Opened;
use crate::encoder::{Input, write_error};
use crate::fault::{check_room, domain, foreign, invalid, size, zeroed};
use crate::spool::Spool;
use crate::strided::{Order, Record, Strided};
use crate::{Format, Output, Source};

/// The attribute with the milliseconds for which each frame is shown.
const DELAYS: &str = "delays";
/// The most frames, as each has its delay among the attributes.
const FRAMES: u64 = 100_000;

fn greys() -> Vec<u8> {
    (0..=255).flat_map(|level| [level; 3]).collect()
}

pub fn open(source: &Source) -> Result<Opened<'static>> {
    let mut decoder = gif::DecodeOptions::new().read_info(source.stream()).map_err(fault)?;
    let (height, width) = (u64::from(decoder.height()), u64::from(decoder.width()));
    domain(&[height, width], &[])?;
    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let mut canvas = zeroed(size([height, width, 4], limits::VALUE_BYTES)?)?;
    let (mut spool, mut delays) = (Spool::like(source)?, Vec::new());
    let (mut grey, mut opaque) = (true, true);
    while let Some(frame) = decoder.next_frame_info().map_err(fault)?.cloned() {
        interrupt::check()?;
        delays.push(u64::from(frame.delay) * 10);
        limits::check("number of frames in the gif file", delays.len() as u128, FRAMES)?;
        let mut indices = zeroed(size([decoder.buffer_size() as u64], limits::VALUE_BYTES)?)?;
        decoder.read_into_buffer(&mut indices).map_err(fault)?;
        let palette = frame.palette.as_deref().unwrap_or(&global);
        // Before an opaque first frame there is nothing to go back to, and Pillow keeps it.
        let restores = frame.dispose == DisposalMethod::Previous
            && (delays.len() > 1 || frame.transparent.is_some());
        let previous = restores.then(|| memory::copy(&canvas)).transpose()?;
        each_pixel(&mut canvas, width as usize, &frame, &indices, |pixel, index| {
            if Some(index) != frame.transparent {
                let [r, g, b] =
                    palette.as_chunks().0.get(usize::from(index)).copied().unwrap_or([0; 3]);
                *pixel = [r, g, b, 255];
            }
        });
        grey &= palette == greys();
        opaque &= canvas.as_chunks::<4>().0.iter().all(|pixel| pixel[3] == 255);
        spool.put(&canvas)?;
        if frame.dispose == DisposalMethod::Background {
            each_pixel(&mut canvas, width as usize, &frame, &indices, |pixel, _| *pixel = [0; 4]);
        }
        canvas = previous.unwrap_or(canvas);
    }

    let shape = [delays.len() as u64, height, width];
    let (first_axis, mut attrs) = (usize::from(delays.len() == 1), Map::new());
    if delays.len() > 1 {
        attrs.insert(DELAYS.into(), delays.into());
    }
    let shape = &shape[first_axis..];
    let bands = bands(
        if !opaque {
            4
        } else if grey {
            1
        } else {
            3
        },
        Uint8,
    );
    let record = Record { size: 4, ..Record::of_bands(&bands, false) };
    let schema = Schema::new(domain(shape, &["frame", "y", "x"][first_axis..])?, bands)?;
    let cells = Strided::dense(spool.finish()?, 0, shape, record, Order::C)?;
    Ok(Opened::new(schema.with_attrs(attrs)?, cells))
}

/// Visits the pixels of the canvas that a frame covers, each with the frame's colour index.
fn each_pixel(
    canvas: &mut [u8],
    width: usize,
    frame: &Frame,
    indices: &[u8],
    visit: impl Fn(&mut [u8; 4], u8),
) {
    let rows = canvas.as_chunks_mut().0.chunks_exact_mut(width).skip(frame.top.into());
    for (row, indices) in rows.zip(indices.chunks_exact(frame.width.max(1).into())) {
        let pixels = row.iter_mut().skip(frame.left.into());
        pixels.zip(indices).for_each(|(pixel, &index)| visit(pixel, index));
    }
}

fn fault(error: DecodingError) -> Error {
    match error {
        DecodingError::UnexpectedEof | DecodingError::Io(_) => invalid("truncated"),
        _ => foreign(error),
    }
}

pub fn write(input: &mut Input, out: &mut dyn Output) -> Result<()> {
    let delay = input.options.within("delay", 0..=655_350)?;
    let mut painter =
        Painter::new(input, Format::Gif, Uint8, (&[2, 3], &[1, 3, 4]), u16::MAX.into())?;
    let (bounds, [width, height]) =
        (input.schema.domain.bounds(), painter.size.map(|side| side as u16));
    let frames = if bounds.len() == 3 { bounds[0] } else { Span::point(0) };
    let attrs = input.schema.attrs();
    let delays = attrs.get(DELAYS).and_then(Value::as_array);
    let delays = delays.filter(|delays| delays.len() as u64 == frames.extent());

    let palette = full_palette(input.schema);
    let rgb = |palette: &Vec<[u8; 4]>| palette.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let global =
        if painter.channels == 1 { palette.as_ref().map_or_else(greys, rgb) } else { Vec::new() };
    let clear = palette.and_then(|palette| palette.iter().position(|color| color[3] == 0));
    let failure = |error| match error {
        EncodingError::Io(error) => write_error(error),
        other => Error::Internal(other.to_string()),
    };
    let mut encoder = gif::Encoder::new(out, width, height, &global).map_err(failure)?;
    if frames.extent() > 1 {
        encoder.set_repeat(Repeat::Infinite).map_err(failure)?;
    }
    for (index, at) in (frames.lo..=frames.hi).enumerate() {
        let mut region = bounds.clone();
        if bounds.len() == 3 {
            region[0] = Span::point(at);
        }
        let mut pixels = painter.paint(input, &region)?;
        check_room(region.cells() * 8)?;
        // With more than 256 colours these learn a palette from every so many pixels.
        let every = (region.cells() >> 16).clamp(1, 30) as i32;
        let mut frame = match painter.channels {
            1 => {
                let key = painter.key().map(usize::from).or(clear).map(|index| index as u8);
                Frame::from_indexed_pixels(width, height, pixels, key)
            }
            3 => Frame::from_rgb_speed(width, height, &pixels, every),
            _ => Frame::from_rgba_speed(width, height, &mut pixels, every),
        };
        let delay = delay.or_else(|| delays?[index].as_u64()).unwrap_or(100);
        frame.delay = delay.div_ceil(10).min(u16::MAX.into()) as u16;
        // Else the frame before would show through transparent pixels.
        frame.dispose = DisposalMethod::Background;
        encoder.write_frame(&frame).map_err(failure)?;
    }
    encoder.into_inner().map(drop).map_err(failure)
}
