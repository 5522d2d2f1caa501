//! Writes a Cloud Optimized GeoTIFF, in the layout that GDAL gives one.
//!
//! All directories come first, then the lists of tiles, and then the tiles from the smallest
//! overview to the full image. That is the reverse of the order in which they can be made, so the
//! compressed tiles wait in a spool.

use marray::{Result, interrupt, limits, memory};
use tiff_reader::TagValue::Long;

use super::container::Container;
use super::plan::{Plan, UsualTiles};
use super::pyramid::Pyramid;
use super::stack::Stack;
use super::tiles::{Extent, StoredImages, TileEncoder, TileStore};
use crate::fault::unwritable;
use crate::file_bytes::FileBytes;
use crate::input::InputArray;
use crate::output::{Output, put};
use crate::spool::Spool;
use crate::tiff::COG_NAME;
use crate::tiff_tags::{self, NewIfd};

/// What GDAL looks for between the header and the first directory. The last space leaves it room
/// to write YES.
const LAYOUT: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\n\
                      BLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\n\
                      KNOWN_INCOMPATIBLE_EDITION=NO\n ";
const MASK_LAYOUT: &str = "MASK_INTERLEAVED_WITH_IMAGERY=YES\n";
/// The bytes before each tile, and again after it.
const MARGIN: usize = 4;

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let options = input.options;
    let usual = UsualTiles { side: 512, shrink: false };
    let plan = Plan::new(input, one_page(input)?, usual, COG_NAME)?;
    let chosen_big = options.flag("bigtiff")?;
    let pyramid = Pyramid::new(input, &plan)?;

    let spool = Spool::new(options.resources().temporary_files)?;
    let mut spool = TileSpool { spool, len: 0 };
    let mut encoder = TileEncoder::new(&plan, options, pyramid.shapes(), &mut spool)?;
    pyramid.build(input, &mut encoder)?;
    let stored = encoder.finish()?;

    let directories = directories(input, &plan, &stored)?;
    let mut arranged = Arrangement::new(Container { is_big: false }, &directories, &stored)?;
    if chosen_big.unwrap_or(arranged.container.check_size(arranged.size).is_err()) {
        arranged = Arrangement::new(Container { is_big: true }, &directories, &stored)?;
    }
    arranged.container.check_size(arranged.size)?;
    arranged.write_head(directories, out)?;
    copy_tiles(&stored, &spool.spool.finish()?, out)
}

/// A COG has one page, so the steps of a third axis are its bands, as when GDAL converts a cube.
fn one_page(input: &InputArray) -> Result<Stack> {
    let schema = input.schema;
    let stack = Stack::of_pages(schema, COG_NAME)?;
    let steps = stack.shape[0];
    if steps > 1 && (schema.bands().len() > 1 || steps > limits::BANDS as u64) {
        let what = format!(
            "domain {}: a third axis becomes its bands, which needs an array of one band and at \
             most {} steps; format \"tiff\" has pages",
            schema.domain,
            limits::BANDS
        );
        return Err(unwritable(COG_NAME, what));
    }
    Ok(stack.with_pages_as_bands())
}

struct TileSpool {
    spool: Spool,
    len: u64,
}

impl TileStore for TileSpool {
    fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        let start = self.len;
        self.len += bytes.len() as u64;
        if matches!(self.spool, Spool::Memory(_)) {
            limits::check(COG_NAME.size_label, self.len.into(), limits::VALUE_BYTES)?;
        }
        self.spool.put(bytes)?;
        Ok(start)
    }
}

/// A directory of the file.
struct Directory {
    tags: NewIfd,
    /// 0 for the full size.
    level: usize,
    is_mask: bool,
}

/// The full image and its mask, then the overviews, and then their masks.
fn directories(input: &InputArray, plan: &Plan, stored: &StoredImages) -> Result<Vec<Directory>> {
    let mut directories = Vec::new();
    for levels in [0..1, 1..stored.images.len()] {
        for is_mask in [false, true] {
            for level in levels.clone().filter(|_| !is_mask || stored.open_mask.is_some()) {
                let shape = stored.images[level].shape;
                let mut tags = match level {
                    _ if is_mask => plan.mask_tags(shape),
                    0 => plan.page_tags(input, 0, stored.nodata)?,
                    _ => plan.image_tags(shape, stored.nodata),
                };
                if level > 0 {
                    let kind = tiff_tags::OVERVIEW | if is_mask { tiff_tags::MASK } else { 0 };
                    tags.insert(tiff_tags::SUBFILE_TYPE, Long(vec![kind as u32]));
                }
                directories.push(Directory { tags, level, is_mask });
            }
        }
    }
    Ok(directories)
}

/// The level of each tile, whether it is a mask, and its place in the spool, in the file's order.
fn in_file_order(stored: &StoredImages) -> impl Iterator<Item = (usize, bool, Extent)> {
    stored.images.iter().enumerate().rev().flat_map(|(level, image)| {
        image.pixels.iter().enumerate().flat_map(move |(index, &pixels)| {
            let mask = image.masks.get(index).map(|&mask| (level, true, mask));
            std::iter::once((level, false, pixels)).chain(mask)
        })
    })
}

/// Where everything will be.
struct Arrangement {
    container: Container,
    /// All bytes before the first directory.
    header: Vec<u8>,
    /// The offset of the first list of tiles.
    lists_start: u64,
    /// For each level, the tiles of the image and those of its mask.
    tiles: Vec<[Vec<Extent>; 2]>,
    size: u64,
}

impl Arrangement {
    fn new(container: Container, directories: &[Directory], stored: &StoredImages) -> Result<Self> {
        let header = header(container, stored.open_mask.is_some());
        let mut lists_start = header.len() as u64;
        let mut lists_len = 0;
        for directory in directories {
            let tiles = &stored.images[directory.level].pixels;
            let encoded = container.directory(directory.tags.clone(), tiles, 0, 0);
            lists_start += encoded.bytes.len() as u64;
            lists_len += container.lists_len(tiles);
        }
        let open_len = stored.open_mask.as_ref().map_or(0, Vec::len) as u64;
        let mut tiles = vec![[Vec::new(), Vec::new()]; stored.images.len()];
        let mut size = lists_start + lists_len;
        for (step, (level, is_mask, spooled)) in in_file_order(stored).enumerate() {
            interrupt::check_at(step)?;
            let len = if spooled.len == 0 { open_len } else { spooled.len };
            let extent = Extent { offset: size + MARGIN as u64, len };
            memory::push(&mut tiles[level][usize::from(is_mask)], extent)?;
            size += len + 2 * MARGIN as u64;
        }
        Ok(Self { container, header, lists_start, tiles, size })
    }

    /// Writes all that comes before the first tile.
    fn write_head(&self, directories: Vec<Directory>, out: &mut dyn Output) -> Result<()> {
        let container = self.container;
        put(out, &self.header)?;
        let mut start = self.header.len() as u64;
        let mut lists_start = self.lists_start;
        let mut lists = Vec::new();
        for Directory { tags, level, is_mask } in directories {
            let tiles = &self.tiles[level][usize::from(is_mask)];
            let mut encoded = container.directory(tags, tiles, start, lists_start);
            let next = start + encoded.bytes.len() as u64;
            if next < self.lists_start {
                let link = &mut encoded.bytes[(encoded.link - start) as usize..];
                link[..container.word_len()].copy_from_slice(&container.word(next));
            }
            put(out, &encoded.bytes)?;
            start = next;
            lists_start += container.lists_len(tiles);
            lists.push(tiles);
        }
        lists.into_iter().try_for_each(|tiles| put(out, &container.lists(tiles)?))
    }
}

fn header(container: Container, has_masks: bool) -> Vec<u8> {
    let layout = [LAYOUT, if has_masks { MASK_LAYOUT } else { "" }].concat();
    let text = format!("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{layout}", layout.len());
    let signature = container.signature();
    let len = (signature.len() + container.word_len() + text.len()).next_multiple_of(2);
    let mut header = [signature, &container.word(len as u64), text.as_bytes()].concat();
    header.resize(len, 0);
    header
}

/// Each tile has its length before it, and its last bytes again after it. With those, a reader
/// needs no list of lengths, and can tell that the file has not been edited.
fn copy_tiles(stored: &StoredImages, spool: &FileBytes, out: &mut dyn Output) -> Result<()> {
    for (_, _, spooled) in in_file_order(stored) {
        let read = spool.read(spooled.offset, spooled.len)?;
        let bytes = match &stored.open_mask {
            Some(open_mask) if spooled.len == 0 => &open_mask[..],
            _ => &read[..],
        };
        let mut trailer = [0; MARGIN];
        let last = &bytes[bytes.len().saturating_sub(MARGIN)..];
        trailer[..last.len()].copy_from_slice(last);
        put(out, &(bytes.len() as u32).to_le_bytes())?;
        put(out, bytes)?;
        put(out, &trailer)?;
    }
    Ok(())
}
