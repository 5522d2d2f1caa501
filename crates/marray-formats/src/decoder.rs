//! Reads an array from a file of any format.

use marray::cell::{Block, Scalar};
use marray::domain::Region;
use marray::{Array, Env, Error, Result, Schema, interrupt, limits};

use crate::fault::{guard, size};
use crate::{Format, Options, Source, netcdf, nifti, nodata, npy, picture, raw, text, tiff};

/// The raw bytes of an array whose file is one value. A small file can declare any size.
pub(crate) const ARRAY_BYTES: u64 = 16 << 30;
/// The raw bytes that [`Decoder::read_ahead`] keeps.
const AHEAD_BYTES: u64 = 32 << 20;

/// The cells of an open file.
pub(crate) trait ReadCells {
    /// One block per lane. `region` lies within the domain, and is of a size that fits memory.
    fn read(&mut self, region: &Region) -> Result<Vec<Block>>;

    /// See [`Decoder::grain`].
    fn grain(&self) -> Option<Vec<u64>> {
        None
    }

    /// Whether a tile costs no more to read alone than with its neighbours.
    fn is_at_hand(&self) -> bool {
        false
    }
}

/// What a format makes of a file.
pub(crate) struct Opened<'a> {
    pub schema: Schema,
    pub cells: Box<dyn ReadCells + 'a>,
    /// The values that the file uses for nulls.
    pub nulls: Vec<Scalar>,
}

impl<'a> Opened<'a> {
    pub fn new(schema: Schema, cells: impl ReadCells + 'a) -> Self {
        Self { schema, cells: Box::new(cells), nulls: Vec::new() }
    }
}

/// Cells that are changed after they are read.
pub(crate) struct Mapped<C, F>(pub C, pub F);

impl<C: ReadCells, F: FnMut(Vec<Block>) -> Result<Vec<Block>>> ReadCells for Mapped<C, F> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.0.read(region).and_then(&mut self.1)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.0.grain()
    }

    fn is_at_hand(&self) -> bool {
        self.0.is_at_hand()
    }
}

/// An open file.
pub struct Decoder<'a> {
    format: Format,
    file: Opened<'a>,
    ahead: Option<(Region, Vec<Block>)>,
}

impl<'a> Decoder<'a> {
    /// Recognises the format, unless the options name one, and reads the header.
    pub fn open(source: Source<'a>, options: &Options) -> Result<Self> {
        let (format, source) = Format::recognise(source, options)?;
        Self::open_as(format, source, options)
    }

    pub(crate) fn open_as(format: Format, source: Source<'a>, options: &Options) -> Result<Self> {
        Self::new(format, options, || {
            let raw = options.raw()?;
            match format {
                Format::Npy => npy::open(source),
                Format::Tiff => tiff::open(source, options),
                Format::Png => picture::png::open(&source, raw),
                Format::Jpeg => picture::jpeg::open(&source),
                Format::Gif => picture::gif::open(&source),
                Format::Netcdf => netcdf::open(source, options),
                Format::Nifti => nifti::open(source, raw),
                Format::Csv => text::csv::open(source, options),
                Format::Json => text::json::open(source, options),
                Format::Raw => raw::open(source, options),
                Format::Zarr => Err(Error::Argument("zarr is a directory, and not a file".into())),
            }
        })
    }

    pub(crate) fn new(
        format: Format,
        options: &Options,
        open: impl FnOnce() -> Result<Opened<'a>>,
    ) -> Result<Self> {
        options.allow(&format!("reading {format}"), &format.read_options())?;
        let mut file = guard(format, open)?;
        if let Some(value) = options.nodata()? {
            let mut attrs = file.schema.attrs();
            attrs.insert(nodata::ATTR.into(), nodata::to_json(value));
            file.schema = file.schema.with_attrs(attrs)?;
            file.nulls.push(value);
        }
        Ok(Self { format, file, ahead: None })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn schema(&self) -> &Schema {
        &self.file.schema
    }

    /// The shape of the parts in which the file is stored. A part of one costs as much to read as
    /// all of it.
    pub fn grain(&self) -> Vec<u64> {
        self.file.cells.grain().unwrap_or_else(|| vec![1; self.schema().domain.ndims()])
    }

    /// One block per lane over `region`.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.check(region)?;
        interrupt::check()?;
        let mut blocks = guard(self.format, || self.file.cells.read(region))?;
        for lanes in self.file.schema.lanes().into_iter().filter(|_| !self.file.nulls.is_empty()) {
            interrupt::check()?;
            // Of a complex number, the real part decides.
            let [real, rest @ ..] = &mut blocks[lanes] else { continue };
            self.file.nulls.iter().for_each(|&value| nodata::to_nulls(real, value));
            rest.iter_mut().for_each(|imaginary| imaginary.valid = real.valid.clone());
        }
        Ok(blocks)
    }

    /// As [`Decoder::read`], for a caller that goes through a grid of small tiles with the last
    /// axis fastest. It reads many at once, so that a strip of the file is not decoded for each.
    pub fn read_ahead(&mut self, tile: &Region) -> Result<Vec<Block>> {
        if self.file.cells.is_at_hand() {
            return self.read(tile);
        }
        self.check(tile)?;
        let (frame, blocks) = match self.ahead.take().filter(|(frame, _)| frame.contains(tile)) {
            Some(ahead) => self.ahead.insert(ahead),
            None => {
                let frame = self.with_following(tile);
                let blocks = self.read(&frame)?;
                self.ahead.insert((frame, blocks))
            }
        };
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

/// Reads a whole file into a packed value.
pub fn decode(env: &Env, source: Source, options: &Options) -> Result<Array> {
    let mut decoder = Decoder::open(source, options)?;
    let schema = decoder.schema().clone();
    limits::check(decoder.format.size_label(), schema.raw_bytes(), ARRAY_BYTES)?;
    marray::storage::pack_with(env, schema, |tile| decoder.read_ahead(tile))
}
