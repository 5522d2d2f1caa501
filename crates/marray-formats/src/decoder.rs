//! Reads an array from a file of any format.

use std::rc::Rc;

use marray::cell::Block;
use marray::domain::Region;
use marray::{Array, Env, Error, Result, Schema, interrupt, limits};

use crate::descriptor::SIDECARS;
use crate::fault::{guard, printable, size};
use crate::file_bytes::FileBytes;
use crate::format::Format;
use crate::opened::Opened;
use crate::options::Options;
use crate::recognise::{Recognised, recognise};
use crate::{dicom, nodata, sidecar, zarr};

/// The raw bytes of an array whose file is one value. A small file can declare any size.
pub(crate) const ARRAY_BYTES: u64 = 16 << 30;
/// The raw bytes that [`Decoder::read_ahead`] keeps.
const AHEAD_BYTES: u64 = 32 << 20;

/// An open file, of which any region can be read in any order.
///
/// ```
/// use marray::domain::Span;
/// use marray_formats::{Decoder, FileBytes, Options};
///
/// let file = FileBytes::borrowed(b"[[1, 2, 3], [4, 5, 6]]");
/// let mut decoder = Decoder::open(file, &Options::default())?;
/// let last_column = [Span { lo: 0, hi: 1 }, Span::point(2)].into_iter().collect();
/// let lanes = decoder.read(&last_column)?;
/// assert_eq!(lanes[0].values::<i64>(), [3, 6]);
/// # Ok::<(), marray::Error>(())
/// ```
pub struct Decoder<'a> {
    format: Format,
    opened: Opened<'a>,
    /// What [`Decoder::read_ahead`] last read: a region, and its lanes.
    ahead: Option<(Region, Vec<Block>)>,
}

impl<'a> Decoder<'a> {
    /// Recognises the format, unless the options name one, and reads the header.
    pub fn open(file: FileBytes<'a>, options: &Options) -> Result<Self> {
        let Recognised { format, file, options, left_out } = recognise(file, options)?;
        let mut decoder = Self::open_as(format, file, &options)?;
        decoder.opened.left_out.extend(left_out);
        Ok(decoder)
    }

    /// As [`Decoder::open`], for a Zarr group that the caller reads.
    pub fn open_zarr(group: Rc<dyn zarr::Group>, options: &Options) -> Result<Self> {
        Self::new(Format::Zarr, options, || zarr::open_group(&group, options))
    }

    /// As [`Decoder::open`], for the DICOM files of a series, which may lie among other files.
    pub fn open_series(files: Rc<dyn dicom::FileList<'a> + 'a>, options: &Options) -> Result<Self> {
        Self::new(Format::Dicom, options, || dicom::open_series(files, options))
    }

    pub(crate) fn open_as(format: Format, file: FileBytes<'a>, options: &Options) -> Result<Self> {
        Self::new(format, options, || {
            // Every format checks this option, also one that has no use for it.
            options.raw()?;
            let descriptor = format.descriptor();
            let opened = (descriptor.open)(file.clone(), options)?;
            match descriptor.read_options.contains(&SIDECARS) {
                true => sidecar::apply(opened, format, &file, options),
                false => Ok(opened),
            }
        })
    }

    fn new(
        format: Format,
        options: &Options,
        open: impl FnOnce() -> Result<Opened<'a>>,
    ) -> Result<Self> {
        let descriptor = format.descriptor();
        descriptor.check_read_options(options)?;
        let mut opened = guard(descriptor.name, open)?;
        if let Some(value) = options.nodata()? {
            let mut attrs = opened.schema.attrs();
            attrs.insert(nodata::ATTR.into(), nodata::to_json(value));
            opened.schema = opened.schema.with_attrs(attrs)?;
            opened.nulls.push(value);
        }
        Ok(Self { format, opened, ahead: None })
    }

    /// The format that was recognised, or that the options named.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The array that the file holds. Its positions count from 0 on every axis.
    pub fn schema(&self) -> &Schema {
        &self.opened.schema
    }

    /// What the user must be told: a message for each part of the file that the array lacks, as in
    /// `variable "qc" is left out: option "variable" chooses others`.
    pub fn left_out(&self) -> Vec<String> {
        self.opened.left_out.iter().map(printable).collect()
    }

    /// The shape of the parts in which the file is stored. A part of one costs as much to read as
    /// all of it.
    pub fn grain(&self) -> Vec<u64> {
        self.opened.cells.grain().unwrap_or_else(|| vec![1; self.schema().domain.ndims()])
    }

    /// One block per lane over `region`.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.check(region)?;
        interrupt::check()?;
        let name = self.format.descriptor().name;
        let mut blocks = guard(name, || self.opened.cells.read(region))?;
        if !self.opened.nulls.is_empty() {
            self.mark_nulls(&mut blocks)?;
        }
        Ok(blocks)
    }

    /// Makes null the cells that have one of the file's values for nulls.
    fn mark_nulls(&self, blocks: &mut [Block]) -> Result<()> {
        for lanes in self.opened.schema.lanes() {
            interrupt::check()?;
            // Of a complex number, the real part decides.
            let [real, rest @ ..] = &mut blocks[lanes] else { continue };
            for &value in &self.opened.nulls {
                nodata::near_to_nulls(real, value);
            }
            for imaginary in rest {
                imaginary.valid = real.valid.clone();
            }
        }
        Ok(())
    }

    /// As [`Decoder::read`], for a caller that goes through small tiles with the last
    /// axis fastest. It reads many at once, so that a strip of the file is not decoded for each.
    pub fn read_ahead(&mut self, tile: &Region) -> Result<Vec<Block>> {
        if self.opened.cells.is_at_hand() {
            return self.read(tile);
        }
        self.check(tile)?;
        let ahead = match self.ahead.take().filter(|(frame, _)| frame.contains(tile)) {
            Some(ahead) => ahead,
            None => {
                let frame = self.with_following(tile);
                let blocks = self.read(&frame)?;
                (frame, blocks)
            }
        };
        let (frame, blocks) = self.ahead.insert(ahead);
        let cut = |block: &Block| {
            interrupt::check()?;
            let mut part = Block::try_zeros(block.cell_type(), tile.cells())?;
            part.copy_from(tile, block, frame, tile);
            Ok(part)
        };
        blocks.iter().map(cut).collect()
    }

    /// `tile` and as many of the tiles after it as make a box of bounded size.
    fn with_following(&self, tile: &Region) -> Region {
        let mut frame = tile.clone();
        let bounds = self.schema().domain.bounds();
        let most_cells = AHEAD_BYTES / self.schema().cell_size() as u64;
        for axis in (0..frame.len()).rev() {
            let extent = frame[axis].extent() * (most_cells / frame.cells()).max(1);
            frame[axis].hi = bounds[axis].hi.min(frame[axis].lo + extent as i64 - 1);
            if frame[axis] != bounds[axis] {
                break;
            }
        }
        frame
    }

    fn check(&self, region: &Region) -> Result<()> {
        let schema = self.schema();
        let bounds = self.schema().domain.bounds();
        if region.len() != bounds.len() || !bounds.contains(region) {
            return Err(Error::Argument(format!("region {region} is outside the file's {bounds}")));
        }
        size([region.cells(), schema.cell_size() as u64], limits::VALUE_BYTES).map(drop)
    }
}

/// What [`decode`] makes of a file.
pub struct Decoded {
    /// A packed value.
    pub array: Array,
    /// See [`Decoder::left_out`].
    pub left_out: Vec<String>,
}

/// Reads a whole file into a packed value.
pub fn decode(env: &Env, file: FileBytes, options: &Options) -> Result<Decoded> {
    let mut decoder = Decoder::open(file, options)?;
    let schema = decoder.schema().clone();
    let label = decoder.format.descriptor().name.size_label;
    limits::check(label, schema.raw_bytes(), ARRAY_BYTES)?;
    let array = marray::write::pack_with(env, schema, |tile| decoder.read_ahead(tile))?;
    Ok(Decoded { array, left_out: decoder.left_out() })
}
