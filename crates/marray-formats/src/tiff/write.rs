//! Writes a tiled file with interleaved bands. The tiles come first, and then the directories.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use marray::{Result, interrupt, limits};
use tiff_reader::TagValue::{Ascii, Long, Short};

use super::compress::Compressor;
use super::container::{TiffWriter, WrittenChunks};
use super::read::MASK_ATTR;
use super::{NAME, geo, metadata};
use crate::fault::unwritable;
use crate::filler::Filler;
use crate::input::{InputArray, SLAB_BYTES};
use crate::lattice::Lattice;
use crate::output::Output;
use crate::sample::{common_type, convert};
use crate::tiff_tags;

/// The most tiles in a file, as their offsets are kept in memory.
const TILES: u64 = 1 << 23;

/// When a file gets a mask band.
#[derive(Clone, Copy, PartialEq)]
enum Masking {
    Never,
    /// No value could stand for a null. Whether there is one shows only as the cells are read.
    IfNulls,
    Always,
}

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    let options = input.options;
    let [pages, rows, columns] = match input.shape()[..] {
        [rows, columns] => [1, rows, columns],
        [pages, rows, columns] => [pages, rows, columns],
        _ => return Err(unfit(input, "it needs 2 or 3 axes")),
    };
    let shape = [rows, columns];
    if pages > tiff_tags::DIRECTORIES / 2 || shape.iter().any(|&side| side > i32::MAX as u64) {
        return Err(unfit(input, "it is too large"));
    }
    let types: Vec<CellType> = schema.bands().iter().map(|band| band.ty).collect();
    let ty = match common_type(&types, "tiff")? {
        CellType::Bool if types.len() > 1 => CellType::Uint8,
        ty => ty,
    };
    let pixel_bytes = (types.len() * ty.size()) as u64;
    let side = (SLAB_BYTES / pixel_bytes).isqrt().min(256) / 16 * 16;
    let tile = shape.map(|extent| extent.next_multiple_of(16).min(side));
    let tiles =
        u128::from(pages) * u128::from(shape[0].div_ceil(tile[0]) * shape[1].div_ceil(tile[1]));
    limits::check("number of tiles in the tiff file", tiles, TILES)?;
    // LZW can make noise half as large again.
    let may_be_big = tiles * u128::from(tile[0] * tile[1] * pixel_bytes) > 5 << 29;
    let big = options.flag("bigtiff")?.unwrap_or(may_be_big);
    let compression = Compressor::new(options, ty, types.len())?;
    let came_masked = schema.attr(MASK_ATTR) == Some(true.into()) && options.nodata()?.is_none();
    let mut filler = Filler::declared(schema, options, ty.lane())?;
    let masking = match options.flag("mask")? {
        Some(true) => Masking::Always,
        None if came_masked => Masking::Always,
        None if filler.value().is_none() => Masking::IfNulls,
        _ => Masking::Never,
    };
    let mut file = TiffWriter { out, end: 0, big, tile };

    let mut image = file.directory(shape, ty, types.len());
    metadata::write(input, ty, &mut image)?;
    if options.flag("coordinates")? != Some(false) {
        geo::write(schema, &mut image)?;
    }
    compression.declare(&mut image);
    let mut mask = file.directory(shape, CellType::Bool, 1);
    Compressor::OF_MASKS.declare(&mut mask);
    mask.insert(tiff_tags::SUBFILE_TYPE, Long(vec![tiff_tags::MASK as u32]));
    mask.insert(tiff_tags::PHOTOMETRIC, Short(vec![4]));

    let header: &[u8] = if big { b"II+\0\x08\0\0\0" } else { b"II*\0" };
    let mut link = header.len() as u64;
    file.append(&[header, &vec![0; header.len()]].concat())?;
    let written = write_pages(input, &mut file, ty, compression, masking, &mut filler)?;
    if let Some(value) = filler.declaration()? {
        image.insert(tiff_tags::GDAL_NODATA, Ascii(crate::nodata::to_text(value)));
    }
    for [image_tiles, mask_tiles] in written {
        interrupt::check()?;
        link = file.append_directory(&mut image, image_tiles, link)?;
        if !mask_tiles.offsets.is_empty() {
            interrupt::check()?;
            link = file.append_directory(&mut mask, mask_tiles, link)?;
        }
    }
    Ok(())
}

fn unfit(input: &InputArray, why: &str) -> marray::Error {
    unwritable(NAME, format_args!("domain {}: {why}", input.schema.domain))
}

/// Writes the tiles of each page, and those of its mask.
fn write_pages(
    input: &mut InputArray,
    file: &mut TiffWriter,
    ty: CellType,
    compression: Compressor,
    mut masking: Masking,
    filler: &mut Filler,
) -> Result<Vec<[WrittenChunks; 2]>> {
    let bounds = input.schema.domain.bounds();
    let paged = bounds.len() == 3;
    let lattice = |anchor: &Region, pages: u64| {
        Lattice::new(anchor, &[pages, file.tile[0], file.tile[1]][usize::from(!paged)..])
    };
    // Pages that share the array's tiles are written together.
    let mut anchor = bounds.clone();
    let cells = SLAB_BYTES / (input.schema.bands().len() * ty.size()) as u64;
    if paged {
        anchor[0] = input.lattice.anchor()[0];
    }
    let together = anchor[0].extent().min(cells / (file.tile[0] * file.tile[1]));
    let batches = lattice(&anchor, together).joined(bounds, cells);
    let tiling = lattice(bounds, 1);
    let page = |_| {
        [compression, Compressor::OF_MASKS].map(|compression| WrittenChunks {
            compression,
            offsets: Vec::new(),
            lengths: Vec::new(),
        })
    };
    let page_count = if paged { bounds[0].extent() } else { 1 };
    let mut pages: Vec<_> = (0..page_count).map(page).collect();
    for batch in batches.parts(bounds) {
        let blocks = input.read(&batch)?.into_iter().map(|block| convert(block, ty.lane()));
        let mut blocks = blocks.collect::<Result<Vec<_>>>()?;
        if masking == Masking::IfNulls && blocks.iter().any(Block::has_nulls) {
            masking = Masking::Always;
            file.show_all(&tiling.hull(tiling.anchor()), &mut pages)?;
        }
        let shown = (masking == Masking::Always).then(|| shown_pixels(&blocks));
        for lanes in blocks.chunks_mut(ty.lanes()) {
            // Readers compare only the real part with nodata.
            let mut imaginary = *filler;
            for (block, filler) in lanes.iter_mut().zip([&mut *filler, &mut imaginary]) {
                fill(block, shown.as_ref(), filler)?;
            }
        }
        for part in tiling.parts(&batch) {
            interrupt::check()?;
            let page = if paged { part[0].lo.abs_diff(bounds[0].lo) as usize } else { 0 };
            let [image, mask] = &mut pages[page];
            let frame = tiling.hull(&part);
            let padded = |block: &Block| {
                let mut tile = Block::zeros(block.cell_type(), frame.cells() as usize);
                tile.copy_from(&frame, block, &batch, &part);
                tile
            };
            file.append_tile(&frame, &blocks.iter().map(padded).collect::<Vec<_>>(), image)?;
            if let Some(shown) = &shown {
                file.append_tile(&frame, &[padded(shown)], mask)?;
            }
        }
    }
    Ok(pages)
}

/// Where any band has a value.
fn shown_pixels(blocks: &[Block]) -> Block {
    let mut shown = Block::zeros(CellType::Bool, blocks[0].cells());
    for block in blocks {
        match &block.valid {
            Some(valid) => {
                shown.bytes_mut().iter_mut().zip(valid).for_each(|(any, valid)| *any |= valid)
            }
            None => shown.bytes_mut().fill(1),
        }
    }
    shown
}

/// Fills the nulls. Those that the mask hides need no nodata value.
fn fill(block: &mut Block, shown: Option<&Block>, filler: &mut Filler) -> Result<()> {
    if let (Some(shown), Some(valid)) = (shown, &block.valid)
        && valid == shown.bytes()
        && filler.value().is_none()
    {
        block.fill_nulls(Scalar::zero(block.cell_type()));
    }
    filler.fill(block)
}
