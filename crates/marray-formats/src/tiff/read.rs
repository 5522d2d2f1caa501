//! The pages of a file as one array.

use std::collections::HashMap;
use std::ops::Range;

use marray::cell::Scalar;
use marray::{Error, Result, Schema, interrupt};
use serde_json::Value;
use tiff_reader::{Ifd, TagValue};

use super::image::Image;
use super::listing::{self, Directories, Entry};
use super::pages::{Pages, Sheaf};
use super::{geo, metadata, page_axis};
use crate::fault::{domain, invalid};
use crate::file_bytes::FileBytes;
use crate::libraries::Libraries;
use crate::masking::MASK_ATTR;
use crate::opened::Opened;
use crate::options::Options;
use crate::{crs, description, masking, nodata, tiff_tags};

/// The tags that place an image: its scale, tie points and matrix.
const PLACE: [u16; 3] = [33550, 33922, 34264];
/// The rational polynomials that place a satellite's raw image.
const RPC: u16 = 50844;

/// An image, and those of its planes that are read.
type Chosen<'a> = (Entry<'a>, Range<u64>);

pub fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let directories = Directories::read(&file)?;
    let listing = directories.list(&file)?;
    let open = |chosen: &[Chosen]| open_pages(file, chosen, options.raw()?, options.libraries());
    if let Some(page) = options.count("page")? {
        return open(&[choose(&listing.entries, page)?]);
    }
    let mut opened = open(&whole(&listing.entries[..listing.main]))?;
    opened.left_out.extend(listing.left_out);
    Ok(opened)
}

/// One variable, or one for each image if they are not alike.
pub fn describe(file: FileBytes, options: &Options) -> Result<Value> {
    /// Each has its attributes, which can be large.
    const MOST_IMAGES: usize = 100;
    let directories = Directories::read(&file)?;
    let listing = directories.list(&file)?;
    let describe = |chosen: &[Chosen]| {
        open_pages(file.clone(), chosen, false, options.libraries())
            .map(|opened| description::of_schema(&opened.schema))
    };
    let first_page = |index: usize| {
        let mut variable = describe(&[(listing.entries[index], 0..1)])?;
        variable["page"] = listing::pages(&listing.entries[..index]).into();
        Ok(variable)
    };
    let variables = match describe(&whole(&listing.entries[..listing.main])) {
        Err(Error::Argument(_)) => {
            (0..listing.entries.len().min(MOST_IMAGES)).map(first_page).collect::<Result<_>>()?
        }
        whole => vec![whole?],
    };
    Ok(description::of_variables(variables))
}

/// Those of GDAL's items about the first image whose names begin with `start`.
pub fn gdal_items(file: &FileBytes, start: &str) -> Result<HashMap<String, String>> {
    let (_, directories) = tiff_tags::directories(file)?;
    let first = directories.first().ok_or_else(|| invalid("it has no image"))?;
    let items = metadata::image_items(first, start)?.into_iter();
    Ok(items.map(|(name, text)| (name.into(), text.into())).collect())
}

fn whole<'a>(entries: &[Entry<'a>]) -> Vec<Chosen<'a>> {
    entries.iter().map(|&entry| (entry, 0..entry.planes)).collect()
}

fn choose<'a>(entries: &[Entry<'a>], page: u64) -> Result<Chosen<'a>> {
    let mut plane = page;
    for &entry in entries {
        if plane < entry.planes {
            return Ok((entry, plane..plane + 1));
        }
        plane -= entry.planes;
    }
    let last = listing::pages(entries) - 1;
    Err(Error::Argument(format!("page {page} does not exist: the tiff file has 0 to {last}")))
}

fn open_pages<'a>(
    file: FileBytes<'a>,
    chosen: &[Chosen],
    raw: bool,
    libraries: Libraries,
) -> Result<Opened<'a>> {
    let sheaves = chosen.iter().map(|chosen| open_sheaf(chosen, raw, libraries));
    let mut sheaves = sheaves.collect::<Result<Vec<_>>>()?;
    check_alike(&sheaves)?;
    let directories: Vec<&Ifd> = chosen.iter().map(|chosen| chosen.0.image).collect();
    let mut left_out = Vec::new();
    let declared = share_nodata(&directories, &mut sheaves, raw, &mut left_out)?;
    let mut schema =
        page_axis::with_coordinates(schema_of(directories[0], &sheaves)?, &directories)?;
    if let Some(&value) = declared.first() {
        schema = masking::set_attr(schema, nodata::ATTR, Some(nodata::to_json(value)))?;
    }
    if directories[1..].iter().any(|other| is_elsewhere(other, directories[0])) {
        let problem = "the places of its later pages are left out, and differ from the first's";
        left_out.push(format!("{problem}: option \"page\" gives one page with its own"));
    }
    if !tiff_tags::floats(directories[0], RPC)?.is_empty() && !schema.is_on_map() {
        left_out.push("its place is left out, as RPCs give it: gdalwarp -rpc applies them".into());
    }
    let mut opened = Opened { left_out, ..Opened::new(schema, Pages::new(file, sheaves, raw)) };
    if raw {
        return Ok(opened);
    }
    opened.nulls = declared.into_iter().chain([nodata::NAN]).collect();
    let items = metadata::image_items(directories[0], masking::PIXEL_VALUES)?;
    match items.get(masking::PIXEL_VALUES) {
        Some(text) => masking::by_pixel(opened, text),
        None => Ok(opened),
    }
}

fn open_sheaf((entry, planes): &Chosen, raw: bool, libraries: Libraries) -> Result<Sheaf> {
    interrupt::check()?;
    let image = entry.open(libraries)?;
    let mask = if raw { None } else { entry.open_mask(libraries)? };
    match mask {
        Some(mask) if mask.shape != image.shape || mask.sample.size() != 1 => Err(invalid(
            format!("the mask is {}, for an image of {}", summary(&mask), summary(&image)),
        )),
        mask => Ok(Sheaf { image, mask, planes: planes.clone(), absent: None, nulls: Vec::new() }),
    }
}

fn schema_of(directory: &Ifd, sheaves: &[Sheaf]) -> Result<Schema> {
    let image = &sheaves[0].image;
    let pages = sheaves.iter().map(|sheaf| sheaf.planes.end - sheaf.planes.start).sum();
    let domain = match (pages, image.shape) {
        (1, shape) => domain(&shape, &["y", "x"]),
        (pages, [rows, columns]) => domain(&[pages, rows, columns], &["page", "y", "x"]),
    }?;
    let (bands, mut attrs) = metadata::read(directory, image)?;
    let (crs, coords) = geo::read(directory, domain.ndims() - 2)?;
    if let Some(crs) = crs {
        attrs.insert(crs::ATTR.into(), crs);
    }
    if sheaves[0].mask.is_some() {
        attrs.insert(MASK_ATTR.into(), true.into());
    }
    Schema::new(domain, bands)?.with_attrs(attrs)?.with_coords(coords)
}

/// Gives the nodata values that all pages have. If they differ, each sheaf gets its own instead.
/// A page without the tag has that of the first.
fn share_nodata(
    directories: &[&Ifd],
    sheaves: &mut [Sheaf],
    raw: bool,
    left_out: &mut Vec<String>,
) -> Result<Vec<Scalar>> {
    fn text(directory: &Ifd) -> Option<&str> {
        tiff_tags::text(directory, tiff_tags::GDAL_NODATA).filter(|text| !text.trim().is_empty())
    }
    let ty = sheaves[0].image.sample.ty;
    let mut parse = |directory: &Ifd| {
        let text = text(directory)?;
        let values = nodata::declared(text, ty);
        if values.is_none() && !raw && left_out.is_empty() {
            left_out.push(masking::not_a_number(text));
        }
        Some(values.unwrap_or_default())
    };
    let first = parse(directories[0]).unwrap_or_default();
    let remembered = |values: &[Scalar]| values.first().copied().map(nodata::to_json);
    let mut are_alike = true;
    for (index, (sheaf, directory)) in sheaves.iter_mut().zip(directories).enumerate() {
        interrupt::check()?;
        let own = if index == 0 { None } else { parse(directory) };
        sheaf.nulls = own.unwrap_or_else(|| first.clone());
        sheaf.absent = sheaf.nulls.first().copied();
        are_alike &= remembered(&sheaf.nulls) == remembered(&first);
    }
    if are_alike || raw {
        sheaves.iter_mut().for_each(|sheaf| sheaf.nulls.clear());
    }
    Ok(if are_alike && !raw { first } else { Vec::new() })
}

/// Whether a page has a place, and another than the first.
fn is_elsewhere(page: &Ifd, first: &Ifd) -> bool {
    fn place(directory: &Ifd) -> [Option<&[f64]>; 3] {
        PLACE.map(|tag| match &directory.tag(tag)?.value {
            TagValue::Double(numbers) => Some(&numbers[..]),
            _ => None,
        })
    }
    place(page) != [None; 3] && place(page) != place(first)
}

fn summary(image: &Image) -> String {
    format!("shape {:?} with {} {} samples", image.shape, image.bands(), image.ty)
}

fn check_alike(sheaves: &[Sheaf]) -> Result<()> {
    let kind = |sheaf: &Sheaf| (sheaf.image.shape, sheaf.image.samples, sheaf.image.ty);
    let Some(other) = sheaves.iter().position(|sheaf| kind(sheaf) != kind(&sheaves[0])) else {
        return Ok(());
    };
    let page: u64 = sheaves[..other].iter().map(|sheaf| sheaf.planes.end).sum();
    Err(Error::Argument(format!(
        "the tiff file's page 0 has {}, but page {page} has {}: choose one with option \"page\"",
        summary(&sheaves[0].image),
        summary(&sheaves[other].image)
    )))
}
