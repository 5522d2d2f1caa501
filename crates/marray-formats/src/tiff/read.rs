//! The pages of a file as one array.

use marray::{Error, Result, Schema, interrupt};
use serde_json::Value;
use tiff_reader::{ByteOrder, Ifd};

use super::image::Image;
use super::pages::{Page, Pages};
use super::{geo, metadata};
use crate::fault::{domain, invalid};
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;
use crate::{crs, description, nodata, tiff_tags};

/// The attribute of an array whose nulls came from a mask band, and go back to one.
pub const MASK_ATTR: &str = "mask";

/// The directory of a page, and that of its mask.
type PageIfds<'a> = (&'a Ifd, Option<&'a Ifd>);

pub fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let (order, directories) = tiff_tags::directories(&file)?;
    let mut listed = list_pages(&directories)?;
    if let Some(page) = options.count("page")? {
        let last = listed.len() - 1;
        let missing = || {
            Error::Argument(format!("page {page} does not exist: the tiff file has 0 to {last}"))
        };
        let chosen = *listed.get(page as usize).ok_or_else(missing)?;
        listed = vec![chosen];
    }
    open_pages(file, order, &listed, options.raw()?)
}

/// One variable, or one for each page if they are not alike.
pub fn describe(file: FileBytes, _: &Options) -> Result<Value> {
    /// Each has its attributes, which can be large.
    const MOST_PAGES: usize = 100;
    let (order, directories) = tiff_tags::directories(&file)?;
    let listed = list_pages(&directories)?;
    let describe = |listed: &[PageIfds]| {
        open_pages(file.clone(), order, listed, false)
            .map(|opened| description::of_schema(&opened.schema))
    };
    let page = |(page, listed): (usize, &PageIfds)| {
        let mut variable = describe(&[*listed])?;
        variable["page"] = page.into();
        Ok(variable)
    };
    let variables = match describe(&listed) {
        Err(Error::Argument(_)) => {
            let pages = listed.iter().enumerate().take(MOST_PAGES);
            pages.map(page).collect::<Result<_>>()?
        }
        whole => vec![whole?],
    };
    Ok(description::of_variables(variables))
}

fn open_pages<'a>(
    file: FileBytes<'a>,
    order: ByteOrder,
    listed: &[PageIfds],
    raw: bool,
) -> Result<Opened<'a>> {
    let page = |&(image, mask): &PageIfds| Page::new(image, mask.filter(|_| !raw), order);
    let pages = listed.iter().map(page).collect::<Result<Vec<_>>>()?;
    let directory = listed[0].0;
    let image = &pages[0].image;
    check_alike(&pages)?;

    let domain = match (pages.len() as u64, image.shape) {
        (1, shape) => domain(&shape, &["y", "x"]),
        (pages, [rows, columns]) => domain(&[pages, rows, columns], &["page", "y", "x"]),
    }?;
    let text = tiff_tags::text(directory, tiff_tags::GDAL_NODATA);
    let values = text.and_then(|text| nodata::declared(text, image.sample.ty)).unwrap_or_default();
    let declared = values.first().copied();
    let (bands, mut attrs) = metadata::read(directory, image)?;
    let (crs, coords) = geo::read(directory, domain.ndims() - 2)?;
    if let Some(crs) = crs {
        attrs.insert(crs::ATTR.into(), crs);
    }
    if let Some(value) = declared
        && !raw
    {
        attrs.insert(nodata::ATTR.into(), nodata::to_json(value));
    }
    if pages[0].mask.is_some() {
        attrs.insert(MASK_ATTR.into(), true.into());
    }
    let schema = Schema::new(domain, bands)?.with_attrs(attrs)?.with_coords(coords)?;
    let nulls = if raw { Vec::new() } else { values.into_iter().chain([nodata::NAN]).collect() };
    Ok(Opened { nulls, ..Opened::new(schema, Pages::new(file, pages, declared)) })
}

fn list_pages(directories: &[Ifd]) -> Result<Vec<PageIfds<'_>>> {
    let mut pages: Vec<PageIfds<'_>> = Vec::new();
    for directory in directories {
        let kind = tiff_tags::integers(directory, tiff_tags::SUBFILE_TYPE).next().unwrap_or(0);
        match (kind & (tiff_tags::OVERVIEW | tiff_tags::MASK), pages.last_mut()) {
            (0, _) => pages.push((directory, None)),
            (tiff_tags::MASK, Some((_, mask))) => *mask = mask.or(Some(directory)),
            _ => {}
        }
    }
    if pages.is_empty() {
        pages.push((directories.first().ok_or_else(|| invalid("it has no image"))?, None));
    }
    Ok(pages)
}

impl Page {
    fn new(image: &Ifd, mask: Option<&Ifd>, order: ByteOrder) -> Result<Self> {
        interrupt::check()?;
        let image = Image::new(image, order)?;
        let mask = mask.map(|mask| Image::new(mask, order));
        match mask.transpose()? {
            Some(mask) if mask.shape != image.shape || mask.sample.size() != 1 => Err(invalid(
                format!("the mask is {}, for an image of {}", summary(&mask), summary(&image)),
            )),
            mask => Ok(Self { image, mask }),
        }
    }
}

fn summary(image: &Image) -> String {
    format!("shape {:?} with {} {} samples", image.shape, image.bands(), image.ty)
}

fn check_alike(pages: &[Page]) -> Result<()> {
    let kind = |page: &Page| (page.image.shape, page.image.samples, page.image.ty);
    match pages.iter().position(|page| kind(page) != kind(&pages[0])) {
        None => Ok(()),
        Some(other) => Err(Error::Argument(format!(
            "the tiff file's page 0 has {}, but page {other} has {}: choose one with option \"page\"",
            summary(&pages[0].image),
            summary(&pages[other].image)
        ))),
    }
}
