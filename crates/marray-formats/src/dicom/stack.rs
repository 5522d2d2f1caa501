//! The slices of one or more files, gathered to be one array.

use marray::cell::{CellType, Scalar};
use marray::{Result, Schema, interrupt, memory};

use super::cells::{Source, VolumeCells};
use super::image::Image;
use super::meaning::Rescale;
use super::slice::Slice;
use super::volume::Volume;
use super::{MOST_SLICES, attributes};
use crate::attrs::Object;
use crate::fault::unsupported;
use crate::opened::Opened;
use crate::options::Options;
use crate::sample::common_type;
use crate::{crs, nodata};

#[derive(Default)]
pub struct Stack {
    pub slices: Vec<Slice>,
    /// Those of the slices, once each.
    types: Vec<CellType>,
    /// The value of the padding, if all slices have the same.
    nodata: Option<Scalar>,
    left_out: Vec<&'static str>,
}

impl Stack {
    /// Adds the slices of an image.
    pub fn add(&mut self, image: &Image, slices: &[Slice]) -> Result<()> {
        if self.slices.len() + slices.len() > MOST_SLICES {
            return Err(unsupported(format_args!("over {MOST_SLICES} slices")));
        }
        if self.slices.is_empty() {
            self.nodata = image.meaning.nodata(slices[0].rescale);
        }
        for (index, slice) in slices.iter().enumerate() {
            interrupt::check_at(index)?;
            include(&mut self.types, image.meaning.cell_type(slice.rescale)?);
            self.nodata.take_if(|value| image.meaning.nodata(slice.rescale) != Some(*value));
        }
        for message in image.left_out(slices[0].rescale)? {
            include(&mut self.left_out, message);
        }
        memory::append(&mut self.slices, slices)
    }

    pub fn open<'a>(self, mut source: Source<'a>, options: &Options) -> Result<Opened<'a>> {
        let shape = source.image(self.slices[0].file)?.shape();
        let volume = Volume::of(&self.slices, shape)?;
        let mut left_out: Vec<_> = self.left_out.iter().map(|&text| text.to_owned()).collect();
        left_out.extend(volume.notice);

        // The first in space, so that the attributes do not depend on the names of files.
        let first = volume.table.iter().flatten().next().copied().unwrap_or(0);
        let image = source.image(self.slices[first].file)?;
        let mut attrs = attributes::read(image, options.raw()?)?;
        attrs.extend(volume.crs.map(|value| (crs::ATTR.to_owned(), value)));
        attrs.extend(self.nodata.map(|value| (nodata::ATTR.to_owned(), nodata::to_json(value))));
        if options.raw()? {
            left_out.extend(self.keep_rescale(&mut attrs));
        }
        let bands = image.meaning.bands(common_type(&self.types, "a series of slices")?);
        let schema = Schema::new(volume.domain, bands)?.with_attrs(attrs)?;
        let schema = schema.with_coords(volume.coords)?;
        let cells =
            VolumeCells::new(source, self.slices, volume.table, &schema, options.libraries());
        Ok(Opened { left_out, ..Opened::new(schema, cells) })
    }

    /// Notes what the stored numbers stand for, or says why it cannot.
    fn keep_rescale(&self, attrs: &mut Object) -> Option<String> {
        let rescale = self.slices[0].rescale;
        if self.slices.iter().any(|slice| slice.rescale != rescale) {
            let notice = "the slopes and intercepts of its slices differ, and are left out: \
                          without option \"raw\" they are applied";
            return Some(notice.into());
        }
        if rescale != Rescale::NONE {
            attrs.insert("scale_factor".into(), rescale.slope.into());
            attrs.insert("add_offset".into(), rescale.intercept.into());
        }
        None
    }
}

fn include<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
