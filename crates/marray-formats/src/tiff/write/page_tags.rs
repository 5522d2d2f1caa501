//! The time, or other coordinate, of each page.
//!
//! TIFF itself has only a date. The rest is in the items that GDAL writes when it converts NetCDF.

use marray::coords::{AuxiliaryKind, AxisCoords};
use marray::{Result, Schema, interrupt, memory};
use tiff_reader::TagValue::Ascii;

use super::band_tags::Items;
use super::stack::Stack;
use crate::tiff::page_axis::{CALENDAR, DIMENSION, OF_BANDS, UNITS};
use crate::tiff_tags::NewIfd;

const DATE_TIME: u16 = 306;
/// NetCDF's codes for the type of a coordinate.
const NC_DOUBLE: u8 = 6;
const NC_INT64: u8 = 10;

/// The coordinates of an axis, or a scalar one.
struct Dimension<'a> {
    name: &'a str,
    coords: &'a AxisCoords,
}

impl<'a> Dimension<'a> {
    fn of_axis(schema: &'a Schema, axis: usize) -> Option<Self> {
        let name = schema.domain.names()[axis].as_deref().unwrap_or("page");
        Some(Self { name, coords: schema.coords().axis(axis)? })
    }

    fn text(&self, offset: i64) -> Option<String> {
        let values = &self.coords.values;
        values.label(offset).map(String::from).or_else(|| Some(values.get(offset)?.to_string()))
    }

    /// As TIFF spells a date, if the coordinate is one in our calendar.
    fn date(&self, offset: i64) -> Option<String> {
        let scale = self.coords.time_scale().ok()??;
        let date = scale.date(self.coords.values.get(offset)?)?;
        let seconds = date.seconds();
        let clock = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        let text = format!("{:04}:{:02}:{:02} {clock}", date.year, date.month, date.day);
        (scale.calendar.is_real() && (0..=9999).contains(&date.year)).then_some(text)
    }

    fn add_units(&self, items: &mut Items) {
        for (suffix, text) in [(UNITS, &self.coords.units), (CALENDAR, &self.coords.calendar)] {
            if let Some(text) = text {
                items.add(&format!("{}{suffix}", self.name), text);
            }
        }
    }
}

/// What the steps of the third axis are called, if they become bands.
pub fn band_names(schema: &Schema, stack: &Stack) -> Result<Option<Vec<String>>> {
    let Some(axis) = stack.third_axis.filter(|_| stack.steps_as_bands > 1) else { return Ok(None) };
    let name = |step: usize| match schema.coords().axis(axis) {
        Some(coords) => match coords.values.label(step as i64) {
            Some(label) => label.into(),
            None => coords.display(step as i64),
        },
        None => format!("b{}", step + 1),
    };
    memory::collect((0..stack.steps_as_bands).map(name)).map(Some)
}

/// Adds the coordinates that hold for a whole page, or for each of its bands.
pub fn describe(
    schema: &Schema,
    stack: &Stack,
    page: u64,
    tags: &mut NewIfd,
    items: &mut Items,
) -> Result<()> {
    let mut of_page = Vec::new();
    for axis in 0..schema.domain.ndims() - 2 {
        let Some(dimension) = Dimension::of_axis(schema, axis) else { continue };
        match stack.third_axis == Some(axis) {
            true if stack.steps_as_bands > 1 => add_steps(&dimension, stack.steps_as_bands, items)?,
            true => of_page.push((dimension, page as i64)),
            false => of_page.push((dimension, 0)),
        }
    }
    let times = schema.coords().scalars().filter(|scalar| scalar.coords.is_time());
    of_page.extend(times.map(|time| (Dimension { name: &time.name, coords: &time.coords }, 0)));
    for (dimension, offset) in of_page {
        let Some(text) = dimension.text(offset) else { continue };
        items.add(&format!("{DIMENSION}{}", dimension.name), &text);
        dimension.add_units(items);
        if let Some(date) = dimension.date(offset) {
            tags.entry(DATE_TIME).or_insert(Ascii(date));
        }
    }
    add_others(schema, stack, page, items)
}

/// Adds as text the other coordinates of a page or a band, such as a forecast's level and its
/// valid time.
fn add_others(schema: &Schema, stack: &Stack, page: u64, items: &mut Items) -> Result<()> {
    let rows = schema.domain.ndims() - 2;
    for other in &schema.coords().auxiliary {
        let is_off_the_map = other.axes.iter().all(|&axis| axis < rows);
        let is_written = other.is_scalar() && other.coords.is_time();
        if other.kind != AuxiliaryKind::Plain || !is_off_the_map || is_written {
            continue;
        }
        let text = |step: u64| match other.coords.values.label(step as i64) {
            Some(label) => label.into(),
            None => other.coords.display(step as i64),
        };
        // Any other axis before the rows has a single cell.
        if !stack.third_axis.is_some_and(|axis| other.axes.contains(&axis)) {
            items.add(&other.name, &text(0));
        } else if stack.steps_as_bands == 1 {
            items.add(&other.name, &text(page));
        } else {
            for band in 0..stack.steps_as_bands {
                interrupt::check()?;
                items.add_to_band(band, &other.name, &text(band as u64));
            }
        }
    }
    Ok(())
}

/// From these items rioxarray makes an axis of the bands again.
fn add_steps(dimension: &Dimension, steps: usize, items: &mut Items) -> Result<()> {
    let values = &dimension.coords.values;
    let texts: Option<Vec<_>> = (0..steps as i64).map(|step| dimension.text(step)).collect();
    let Some(texts) = texts.filter(|_| !values.are_labels()) else { return Ok(()) };
    let key = format!("{DIMENSION}{}", dimension.name);
    let are_whole = texts.iter().all(|text| text.parse::<i64>().is_ok());
    let ty = if are_whole { NC_INT64 } else { NC_DOUBLE };
    items.add(&format!("{DIMENSION}{OF_BANDS}"), &format!("{{{}}}", dimension.name));
    items.add(&format!("{key}_DEF"), &format!("{{{steps},{ty}}}"));
    items.add(&format!("{key}_VALUES"), &format!("{{{}}}", texts.join(",")));
    dimension.add_units(items);
    for (band, text) in texts.iter().enumerate() {
        interrupt::check()?;
        items.add_to_band(band, &key, text);
    }
    Ok(())
}
