//! Writes a file in one pass: the tiles as they come, and then the directories.

use marray::{Result, interrupt};

use super::container::Container;
use super::plan::{Plan, UsualTiles};
use super::stack::{Stack, bounds_of};
use super::tiles::{Extent, TileEncoder, TileStore};
use crate::fault::unwritable;
use crate::input::InputArray;
use crate::output::{Output, put, put_at};
use crate::tiff::NAME;
use crate::tiff_tags::{self, NewIfd};

/// With more bytes of cells a file may pass 4 GiB, since LZW can make noise half as large again.
const CLASSIC_BYTES: u128 = 5 << 29;

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let stack = Stack::of_pages(input.schema, NAME)?;
    let [pages, rows, columns] = stack.shape;
    if pages > tiff_tags::DIRECTORIES / 2 {
        let domain = &input.schema.domain;
        return Err(unwritable(NAME, format_args!("domain {domain}: it is too large")));
    }
    let plan = Plan::new(input, stack, UsualTiles { side: 256, shrink: true }, NAME)?;
    let may_be_big = plan.tiles() * u128::from(plan.tile_bytes()) > CLASSIC_BYTES;
    let is_big = input.options.flag("bigtiff")?.unwrap_or(may_be_big);
    let mut file = GrowingFile::begin(out, Container { is_big })?;

    let shapes = (0..pages).map(|_| [rows, columns]);
    let mut encoder = TileEncoder::new(&plan, input.options, shapes, &mut file)?;
    let windows = stack.windows(input, plan.tile, plan.pixel_bytes());
    for region in windows.parts(&bounds_of(stack.shape)) {
        encoder.push(0, stack.read(input, &region, plan.ty)?)?;
    }
    let stored = encoder.finish()?;

    for (page, mut image) in (0..).zip(stored.images) {
        interrupt::check()?;
        file.append_directory(plan.page_tags(input, page, stored.nodata)?, &image.pixels)?;
        if let Some(open_mask) = &stored.open_mask {
            for mask in image.masks.iter_mut().filter(|mask| mask.len == 0) {
                *mask = Extent::stored(&mut file, open_mask)?;
            }
            file.append_directory(plan.mask_tags(image.shape), &image.masks)?;
        }
    }
    Ok(())
}

/// The file so far.
struct GrowingFile<'a> {
    out: &'a mut dyn Output,
    container: Container,
    end: u64,
    /// Where the offset of the next directory belongs.
    link: u64,
}

impl<'a> GrowingFile<'a> {
    fn begin(out: &'a mut dyn Output, container: Container) -> Result<Self> {
        let mut file = Self { out, container, end: 0, link: 0 };
        file.append(container.signature())?;
        file.link = file.append(&container.word(0))?;
        Ok(file)
    }

    fn append_directory(&mut self, tags: NewIfd, tiles: &[Extent]) -> Result<()> {
        let container = self.container;
        let lists_start = self.append(&container.lists(tiles)?)?;
        let directory = container.directory(tags, tiles, self.end, lists_start);
        let start = self.append(&directory.bytes)?;
        put_at(self.out, self.link, &container.word(start))?;
        self.link = directory.link;
        put_at(self.out, self.end, &[])
    }
}

impl TileStore for GrowingFile<'_> {
    /// Keeps all offsets even, as TIFF asks.
    fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        put(self.out, bytes)?;
        put(self.out, &[0][..bytes.len() % 2])?;
        let start = self.end;
        self.end += bytes.len().next_multiple_of(2) as u64;
        self.container.check_size(self.end)?;
        Ok(start)
    }
}
