//! Draws the frames of an animated PNG one over the other, as a viewer does.

use marray::cell::CellType;
use marray::{Result, interrupt, limits, memory};
use png::{BlendOp, ColorType, DisposeOp, FrameControl};

use super::rows::{PngReader, fault, read_pixels};
use crate::fault::{invalid, size, zeroed};
use crate::file_bytes::FileBytes;
use crate::pixels::FRAMES;
use crate::spool::Spool;

/// All frames, each as a whole picture.
pub struct Animation {
    /// Each has its colours and then alpha, whether or not the file has alpha.
    pub pixels: FileBytes<'static>,
    pub colors: usize,
    /// Whether the file has alpha, or some frame leaves a pixel with nothing drawn on it.
    pub has_alpha: bool,
    /// In milliseconds.
    pub delays: Vec<u64>,
}

/// Whether the file has more than its still image.
pub fn is_animated(info: &png::Info) -> bool {
    let has_frame = |frames: u32| frames > u32::from(info.frame_control.is_some());
    info.animation_control.is_some_and(|control| has_frame(control.num_frames))
}

/// `key` has the bytes of the colour that is transparent, if the file names one.
pub fn read(
    file: &FileBytes,
    reader: &mut PngReader,
    ty: CellType,
    key: &[u8],
) -> Result<Animation> {
    let info = reader.info();
    let count = u64::from(info.animation_control.map_or(0, |control| control.num_frames));
    limits::check("number of frames in the png file", count.into(), FRAMES)?;
    let mut canvas = Canvas::new(reader, ty, key)?;
    if file.in_memory() {
        size([count, canvas.pixels.len() as u64], limits::VALUE_BYTES)?;
    }
    let mut spool = Spool::like(file)?;
    let mut delays = Vec::new();
    let mut has_alpha = canvas.file_has_alpha;
    // The still image need not be a frame.
    let mut pending = info.frame_control;
    for index in 0..count {
        interrupt::check()?;
        let frame = match pending.take() {
            Some(frame) => frame,
            None => *reader.next_frame_info().map_err(fault)?,
        };
        // One frame is no larger than the canvas, so it stays in memory too.
        let drawn = read_pixels(&FileBytes::borrowed(&[]), reader, [frame.height, frame.width])?;
        let restores = frame.dispose_op == DisposeOp::Previous;
        let previous = restores.then(|| memory::copy(&canvas.pixels)).transpose()?;
        let blends = frame.blend_op == BlendOp::Over && index > 0;
        canvas.draw(&frame, &drawn.read(0, drawn.size())?, blends)?;
        has_alpha = has_alpha || (key.is_empty() && canvas.has_holes()?);
        spool.put(&canvas.pixels)?;
        delays.push(milliseconds(&frame));
        if frame.dispose_op == DisposeOp::Background {
            canvas.clear(&frame)?;
        }
        canvas.pixels = previous.unwrap_or(canvas.pixels);
    }
    Ok(Animation { pixels: spool.finish()?, colors: canvas.colors, has_alpha, delays })
}

fn milliseconds(frame: &FrameControl) -> u64 {
    let per_second = if frame.delay_den == 0 { 100 } else { u64::from(frame.delay_den) };
    (1000 * u64::from(frame.delay_num) + per_second / 2) / per_second
}

/// What a viewer shows, in the file's own samples, which are big-endian.
struct Canvas {
    pixels: Vec<u8>,
    width: usize,
    colors: usize,
    file_has_alpha: bool,
    /// The bytes of a sample.
    sample: usize,
    opaque: u64,
    /// A pixel with nothing drawn on it.
    blank: Vec<u8>,
    key: Vec<u8>,
    /// The alpha of each entry of a palette that is not looked up.
    palette_alpha: Vec<u8>,
}

impl Canvas {
    fn new(reader: &PngReader, ty: CellType, key: &[u8]) -> Result<Self> {
        let (kind, _) = reader.output_color_type();
        let (width, height) = reader.info().size();
        let file_has_alpha = matches!(kind, ColorType::GrayscaleAlpha | ColorType::Rgba);
        let colors = kind.samples() - usize::from(file_has_alpha);
        let sample = ty.size();
        let mut blank = key.to_vec();
        blank.resize((colors + 1) * sample, 0);
        let factors = [height.into(), width.into(), blank.len() as u64];
        let mut pixels = zeroed(size(factors, limits::VALUE_BYTES)?)?;
        for (index, pixel) in pixels.chunks_exact_mut(blank.len()).enumerate() {
            interrupt::check_at(index)?;
            pixel.copy_from_slice(&blank);
        }
        let palette_alpha = reader.info().trns.as_deref().filter(|_| kind == ColorType::Indexed);
        Ok(Self {
            pixels,
            width: width as usize,
            colors,
            file_has_alpha,
            sample,
            opaque: ty.range().map_or(1, |(_, greatest)| greatest as u64),
            blank,
            key: key.into(),
            palette_alpha: palette_alpha.unwrap_or_default().into(),
        })
    }

    /// Visits the pixels that a frame covers, each with its number in the frame.
    fn each_pixel(
        &mut self,
        frame: &FrameControl,
        visit: impl Fn(&Self, &mut [u8], usize),
    ) -> Result<()> {
        let mut pixels = std::mem::take(&mut self.pixels);
        let size = self.blank.len();
        let width = frame.width as usize;
        for row in 0..frame.height as usize {
            let first = (frame.y_offset as usize + row) * self.width + frame.x_offset as usize;
            let covered = pixels.get_mut(first * size..(first + width) * size);
            let covered = covered.ok_or_else(|| invalid("a frame lies outside the picture"))?;
            for (column, pixel) in covered.chunks_exact_mut(size).enumerate() {
                interrupt::check_at(row * width + column)?;
                visit(self, pixel, row * width + column);
            }
        }
        self.pixels = pixels;
        Ok(())
    }

    fn clear(&mut self, frame: &FrameControl) -> Result<()> {
        self.each_pixel(frame, |canvas, pixel, _| pixel.copy_from_slice(&canvas.blank))
    }

    fn draw(&mut self, frame: &FrameControl, drawn: &[u8], blends: bool) -> Result<()> {
        let color_bytes = self.colors * self.sample;
        let size = color_bytes + self.sample * usize::from(self.file_has_alpha);
        self.each_pixel(frame, |canvas, pixel, index| {
            let (color, alpha) = drawn[index * size..][..size].split_at(color_bytes);
            let alpha = if alpha.is_empty() { canvas.opaque } else { number(alpha) };
            let is_clear = alpha == 0
                || color == canvas.key
                || canvas.palette_alpha.get(usize::from(color[0])) == Some(&0);
            if !blends || (alpha == canvas.opaque && !is_clear) {
                pixel[..color_bytes].copy_from_slice(color);
                set(&mut pixel[color_bytes..], alpha);
            } else if !is_clear {
                canvas.blend(pixel, color, alpha);
            }
        })
    }

    /// Puts a colour that is partly transparent over a pixel.
    fn blend(&self, pixel: &mut [u8], color: &[u8], alpha: u64) {
        let (below, below_alpha) = pixel.split_at_mut(color.len());
        let upper_share = alpha * self.opaque;
        let lower_share = number(below_alpha) * (self.opaque - alpha);
        let whole = upper_share + lower_share;
        for (lower, upper) in below.chunks_exact_mut(self.sample).zip(color.chunks(self.sample)) {
            let sum = number(upper) * upper_share + number(lower) * lower_share;
            set(lower, (sum + whole / 2) / whole);
        }
        set(below_alpha, (whole + self.opaque / 2) / self.opaque);
    }

    fn has_holes(&self) -> Result<bool> {
        for (index, pixel) in self.pixels.chunks_exact(self.blank.len()).enumerate() {
            interrupt::check_at(index)?;
            if pixel.last() == Some(&0) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn number(sample: &[u8]) -> u64 {
    sample.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn set(sample: &mut [u8], number: u64) {
    sample.copy_from_slice(&number.to_be_bytes()[8 - sample.len()..]);
}
