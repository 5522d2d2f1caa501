//! A JPEG 2000 image, in a file of its own or inside another format. A lent library decodes it.

pub mod boxes;
mod markers;

use std::ops::Range;

use marray::cell::{Block, CellType};
use marray::domain::Region;
use marray::{Result, interrupt, limits};

pub use self::markers::Component;
use self::markers::Sizes;
use crate::fault::{invalid, size};
use crate::file_bytes::FileBytes;
use crate::libraries::{Jpeg2000Library, Libraries, not_lent};

/// Whether these are the first bytes of a JP2 file or of a bare codestream.
pub fn is_start(head: &[u8]) -> bool {
    head.starts_with(boxes::SIGNATURE) || head.starts_with(markers::SIGNATURE)
}

/// The samples of an image. What the boxes of a JP2 file say about colours is not applied, but a
/// transform of colours within the codestream is undone.
pub struct Codestream<'a> {
    bytes: FileBytes<'a>,
    sizes: Sizes,
    library: &'static dyn Jpeg2000Library,
}

impl<'a> Codestream<'a> {
    /// Takes a JP2 file or a bare codestream. Fails if it is not whole, or if no library is lent.
    pub fn open(file: FileBytes<'a>, libraries: Libraries) -> Result<Self> {
        let bytes = if file.head(12)? == boxes::SIGNATURE {
            let found = boxes::find(&boxes::list(&file)?, b"jp2c").cloned();
            found.ok_or_else(|| invalid("truncated: it has no codestream"))?
        } else {
            file
        };
        let sizes = Sizes::read(&bytes)?;
        sizes.check_whole(&bytes)?;
        let library = libraries.jpeg2000.ok_or_else(|| not_lent("OpenJPEG for JPEG 2000"))?;
        Ok(Self { bytes, sizes, library })
    }

    /// The rows and columns.
    pub fn shape(&self) -> [u64; 2] {
        self.sizes.area.each_ref().map(|side| side.len() as u64)
    }

    /// The rows and columns of a tile.
    pub fn tile(&self) -> [u64; 2] {
        [0, 1].map(|axis| self.shape()[axis].min(self.sizes.tile[axis].into()))
    }

    pub fn components(&self) -> &[Component] {
        &self.sizes.components
    }

    /// A block for each component, of its [`Component::cell_type`], over a region of rows and
    /// columns within the shape. The samples of a subsampled component are repeated.
    pub fn decode(&self, region: &Region) -> Result<Vec<Block>> {
        size([region.cells(), 4, self.components().len() as u64], limits::VALUE_BYTES)?;
        let wanted = [0, 1].map(|axis| {
            let start = self.sizes.area[axis].start;
            start + region[axis].lo as u32..start + region[axis].hi as u32 + 1
        });
        let area = [0, 1].map(|axis| self.widened(&wanted[axis], axis));
        let mut blocks = Vec::new();
        self.library.decode(&self.bytes, area.clone(), &mut |samples| {
            interrupt::check()?;
            let component = *self.components().get(blocks.len()).ok_or_else(misfit)?;
            blocks.push(cells(samples, component, &area, &wanted)?);
            Ok(())
        })?;
        if blocks.len() != self.components().len() {
            return Err(misfit());
        }
        Ok(blocks)
    }

    /// `wanted` with the margin in which a subsampled component may have its samples.
    fn widened(&self, wanted: &Range<u32>, axis: usize) -> Range<u32> {
        let spacings = self.components().iter().map(|component| component.spacing[axis]);
        let margin = spacings.max().unwrap_or(1) - 1;
        let whole = &self.sizes.area[axis];
        wanted.start.saturating_sub(margin).max(whole.start)..(wanted.end + margin).min(whole.end)
    }
}

fn misfit() -> marray::Error {
    invalid("its components are not those that its header declares")
}

/// The `wanted` pixels of a component, from its samples in `area`.
fn cells(
    samples: &[i32],
    component: Component,
    area: &[Range<u32>; 2],
    wanted: &[Range<u32>; 2],
) -> Result<Block> {
    let spacing = component.spacing;
    let held = [0, 1].map(|axis| {
        area[axis].start.div_ceil(spacing[axis])..area[axis].end.div_ceil(spacing[axis])
    });
    if samples.is_empty() || samples.len() != held[0].len() * held[1].len() {
        return Err(misfit());
    }
    let index =
        |axis: usize, pixel: u32| (pixel / spacing[axis]).saturating_sub(held[axis].start) as usize;
    let columns: Vec<usize> = wanted[1].clone().map(|column| index(1, column)).collect();
    let rows = wanted[0].clone().map(|row| &samples[index(0, row) * held[1].len()..]);
    let pixels = rows.flat_map(|row| columns.iter().map(|&column| row[column]));
    to_block(component.cell_type(), (wanted[0].len() * columns.len()) as u64, pixels)
}

/// A block of `len` samples that are known to fit an integer type of at most 32 bits.
pub fn to_block(ty: CellType, len: u64, samples: impl Iterator<Item = i32>) -> Result<Block> {
    fn narrow<const N: usize>(bytes: &mut [u8], samples: impl Iterator<Item = i32>) {
        let cells = bytes.as_chunks_mut::<N>().0;
        samples.enumerate().for_each(|(index, sample)| {
            cells[index].copy_from_slice(&sample.to_le_bytes()[..N]);
        });
    }
    let mut block = Block::try_zeros(ty, len)?;
    match ty.size() {
        1 => narrow::<1>(block.bytes_mut(), samples),
        2 => narrow::<2>(block.bytes_mut(), samples),
        _ => narrow::<4>(block.bytes_mut(), samples),
    }
    Ok(block)
}
