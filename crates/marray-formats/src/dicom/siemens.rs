//! The mosaics of Siemens, which lay the slices of a volume side by side in one square frame.

use marray::Result;

use super::data_set::DataSet;
use super::pixel_format::PixelFormat;
use super::slice::Slice;
use super::tags::{self, Tag};
use super::vector::{Vector, dot, moved};

/// Where the private header of the image may be.
const HEADERS: [Tag; 3] = [0x0029_1010, 0x0029_1110, 0x0029_1210];
const MAGIC: &[u8] = b"SV10";
/// Each of its fields begins with a name in 64 bytes, and five numbers.
const FIELD_BYTES: usize = 84;

pub struct Mosaic {
    count: usize,
    /// The slices along each side of the frame.
    across: usize,
    /// The rows and columns of a slice.
    pub shape: [usize; 2],
    /// The direction from each slice to the next.
    onward: Vector,
    gap: f64,
}

pub fn is_mosaic(data: &DataSet) -> Result<bool> {
    Ok(data.text(tags::IMAGE_TYPE)?.is_some_and(|kind| kind.contains("\\MOSAIC")))
}

impl Mosaic {
    /// `None` if the private header is gone, or does not fit the frame.
    pub fn read(data: &DataSet, format: &PixelFormat) -> Result<Option<Self>> {
        let gap = data.hint(tags::SPACING_BETWEEN_SLICES)?.or(data.hint(tags::SLICE_THICKNESS)?);
        for tag in HEADERS {
            let header = data.bytes(tag)?;
            if header.starts_with(MAGIC)
                && let Some(mosaic) = gap.and_then(|gap| Self::of(&header, format, gap))
            {
                return Ok(Some(mosaic));
            }
        }
        Ok(None)
    }

    fn of(header: &[u8], format: &PixelFormat, gap: f64) -> Option<Self> {
        let [count] = field(header, b"NumberOfImagesInMosaic\0")?;
        let across = count.sqrt().ceil() as usize;
        let sides = [format.rows, format.columns];
        let fits = (1.0..=4096.0).contains(&count) && sides.iter().all(|side| side % across == 0);
        let onward = field(header, b"SliceNormalVector\0")?;
        let shape = fits.then(|| sides.map(|side| side / across))?;
        Some(Self { count: count as usize, across, shape, onward, gap: gap.abs() })
    }

    pub fn slices(&self, frame: &Slice) -> Vec<Slice> {
        let slice = |index: usize| Slice {
            corner: [index / self.across * self.shape[0], index % self.across * self.shape[1]],
            position: self.position(frame, index),
            ..*frame
        };
        (0..self.count).map(slice).collect()
    }

    /// The frame is placed as if all of it were one slice, with the centre of the first.
    fn position(&self, frame: &Slice, index: usize) -> Option<Vector> {
        let [across, down] = frame.plane.directions?;
        let spacing = frame.plane.spacing?;
        let margin = |axis: usize| (self.shape[axis] * (self.across - 1)) as f64 / 2.0;
        let first = moved(frame.position?, down, margin(0) * spacing[0]);
        let first = moved(first, across, margin(1) * spacing[1]);
        let normal = frame.plane.normal()?;
        Some(moved(first, normal, self.gap.copysign(dot(normal, self.onward)) * index as f64))
    }
}

/// The first numbers of a field. Each is a text, after four numbers of which the second is its length.
fn field<const N: usize>(header: &[u8], name: &[u8]) -> Option<[f64; N]> {
    let start = header.windows(name.len()).position(|window| window == name)?;
    let mut rest = header.get(start + FIELD_BYTES..)?;
    let mut numbers = [0.0; N];
    for number in &mut numbers {
        let len = u32::from_le_bytes(*rest.split_off(..16)?[4..].first_chunk()?) as usize;
        let text =
            rest.split_off(..len.next_multiple_of(4))?[..len].split(|&byte| byte == 0).next();
        *number = str::from_utf8(text?).ok()?.trim().parse().ok()?;
    }
    Some(numbers)
}
