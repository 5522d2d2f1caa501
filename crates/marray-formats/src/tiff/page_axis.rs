//! Reads back the time, or other coordinate, that the writer gave each page.

use std::collections::HashMap;

use marray::cell::Scalar;
use marray::coords::{Auxiliary, AxisCoords, Values};
use marray::{Result, Schema, limits};
use tiff_reader::Ifd;

use super::metadata::{image_items, unescaped};

/// An item with this and the name of a coordinate has its value. GDAL names them so.
pub const DIMENSION: &str = "NETCDF_DIM_";
/// These come after the name of a coordinate.
pub const UNITS: &str = "#units";
pub const CALENDAR: &str = "#calendar";
/// After [`DIMENSION`], the item that lists the coordinates of the bands.
pub const OF_BANDS: &str = "EXTRA";
const LONGEST_TEXT: usize = 1000;

/// Adds the coordinates in the `directories` of the pages. One that differs from page to page
/// is that of their axis, and those that do not are scalar.
pub fn with_coordinates(schema: Schema, directories: &[&Ifd]) -> Result<Schema> {
    let items = image_items(directories[0], "")?;
    let pages = if schema.domain.ndims() == 3 { schema.domain.bounds()[0].extent() } else { 1 };
    let are_of_bands = items.contains_key(&*format!("{DIMENSION}{OF_BANDS}"));
    if are_of_bands || pages != directories.len() as u64 {
        return Ok(schema);
    }
    let mut names: Vec<_> = items.keys().filter_map(|key| key.strip_prefix(DIMENSION)).collect();
    if names.is_empty() {
        return Ok(schema);
    }
    names.sort_unstable();
    let mut coords = schema.coords().clone();
    for name in names.into_iter().take(limits::AXES) {
        let key = format!("{DIMENSION}{name}");
        let mut texts = Vec::new();
        for directory in directories {
            texts.push(text(&image_items(directory, &key)?, &key));
        }
        let is_scalar = texts.iter().all(|text| *text == texts[0]);
        let values = values(if is_scalar { &texts[..1] } else { &texts })?;
        let units = text(&items, &format!("{name}{UNITS}"));
        let calendar = text(&items, &format!("{name}{CALENDAR}"));
        let found = AxisCoords::in_units(values, units, calendar);
        if is_scalar {
            coords.auxiliary.push(Auxiliary::new(name, &[], found));
        } else if coords.axis(0).is_none() {
            coords.set_axis(0, Some(found));
        }
    }
    // Another program may have used such items for what is no coordinate. The cells still load.
    Ok(schema.clone().with_coords(coords).unwrap_or(schema))
}

fn text(items: &HashMap<&str, &str>, key: &str) -> Option<String> {
    items.get(key).filter(|text| text.len() <= LONGEST_TEXT).map(|text| unescaped(text))
}

/// Numbers if all texts are, and else labels.
fn values(texts: &[Option<String>]) -> Result<Values> {
    let number = |text: &String| {
        let whole = text.parse::<i64>().ok().map(|whole| Scalar::Int(whole.into()));
        whole.or_else(|| text.parse().ok().map(Scalar::Float))
    };
    let len = texts.len() as u64;
    if texts.iter().flatten().all(|text| number(text).is_some()) {
        return Values::of_numbers(len, |page| Ok(texts[page as usize].as_ref().and_then(number)));
    }
    Values::of_labels(len, |page| Ok(texts[page as usize].as_deref().unwrap_or("").into()))
}
