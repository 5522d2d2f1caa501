//! An image as an array.

use marray::cell::Block;
use marray::domain::Region;
use marray::{Result, Schema};

use super::colors::Colors;
use super::place::Place;
use crate::codestream::{Codestream, boxes};
use crate::crs;
use crate::fault::domain;
use crate::file_bytes::FileBytes;
use crate::opened::{Mapped, Opened, ReadCells};
use crate::options::Options;

pub fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let is_bare = file.head(12)? != boxes::SIGNATURE;
    let boxes = if is_bare { Vec::new() } else { boxes::list(&file)? };
    let colors = Colors::read(&boxes, options.raw()?)?;
    let Place { crs, coords, mut left_out } = Place::read(&boxes)?;
    let image = Codestream::open(file, options.libraries())?;

    let images = boxes.iter().filter(|found| &found.kind == b"jp2c").count();
    if images > 1 {
        left_out.push(format!("only the first of {images} codestreams is read"));
    }
    let components = image.components().to_vec();
    let bands = colors.bands(&components)?;
    let mut attrs = colors.attrs(&components);
    attrs.extend(crs.map(|crs| (crs::ATTR.into(), crs)));
    let schema = Schema::new(domain(&image.shape(), &["y", "x"])?, bands)?;
    let schema = schema.with_attrs(attrs)?.with_coords(coords)?;
    let cells = Mapped(image, move |blocks| colors.apply(blocks, &components));
    Ok(Opened { left_out, ..Opened::new(schema, cells) })
}

impl ReadCells for Codestream<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.decode(region)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some(self.tile().to_vec())
    }
}
