//! An image as an array.

use marray::cell::Block;
use marray::domain::Region;
use marray::{Band, Result, Schema};

use crate::codestream::{Codestream, Component, boxes};
use crate::fault::{domain, unsupported};
use crate::file_bytes::FileBytes;
use crate::opened::{Opened, ReadCells};
use crate::options::Options;

pub fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let image = Codestream::open(file.clone(), options.libraries())?;
    if file.head(12)? == boxes::SIGNATURE
        && let Some(header) = boxes::find(&boxes::list(&file)?, b"jp2h")
        && boxes::find(&boxes::list(header)?, b"pclr").is_some()
    {
        return Err(unsupported("a palette"));
    }
    let band = |(index, component): (usize, &Component)| {
        Band::named(&format!("b{}", index + 1), component.cell_type())
    };
    let bands = match image.components() {
        [only] => vec![Band::plain(only.cell_type())],
        several => several.iter().enumerate().map(band).collect(),
    };
    let schema = Schema::new(domain(&image.shape(), &["y", "x"])?, bands)?;
    Ok(Opened::new(schema, image))
}

impl ReadCells for Codestream<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.decode(region)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some(self.tile().to_vec())
    }
}
