//! The tags that tell what the bands are: their colours, descriptions and units.

use marray::cell::CellType;
use marray::{Result, interrupt};
use serde_json::{Value, json};
use tiff_reader::TagValue::{Ascii, Short};

use crate::attrs::Object;
use crate::input::InputArray;
use crate::pixels;
use crate::tiff::metadata::{COLORS, ESCAPES, MIN_IS_WHITE, ROLES};
use crate::tiff_tags::{self, NewIfd};

/// The characters of an attribute that are written.
const LONGEST_TEXT: usize = 200;

/// The items of the XML in which GDAL keeps what TIFF has no tags for.
#[derive(Clone, Default)]
pub struct Items(String);

impl Items {
    /// Adds one about the whole image.
    pub fn add(&mut self, name: &str, text: &str) {
        self.push(name, "", text);
    }

    pub fn add_to_band(&mut self, band: usize, name: &str, text: &str) {
        self.push(name, &format!(" sample=\"{band}\""), text);
    }

    /// Adds one that has a meaning to GDAL.
    fn add_role(&mut self, band: usize, role: &str, text: &str) {
        let fields = format!(" sample=\"{band}\" role=\"{role}\"");
        self.push(&role.to_ascii_uppercase(), &fields, text);
    }

    fn push(&mut self, name: &str, fields: &str, text: &str) {
        let name = escaped(name);
        // GDAL escapes the text twice.
        let text = escaped(&escaped(text));
        self.0 += &format!("<Item name=\"{name}\"{fields}>{text}</Item>");
    }

    pub fn declare(self, tags: &mut NewIfd) {
        if !self.0.is_empty() {
            let xml = format!("<GDALMetadata>{}</GDALMetadata>", self.0);
            tags.insert(tiff_tags::GDAL_METADATA, Ascii(xml));
        }
    }
}

fn escaped(text: &str) -> String {
    ESCAPES.iter().fold(text.into(), |text: String, (c, entity)| text.replace(c, entity))
}

/// For bands that are written as type `ty`. `steps` names them if they were an axis of the array.
pub fn describe(
    input: &InputArray,
    ty: CellType,
    steps: Option<&[String]>,
) -> Result<(NewIfd, Items)> {
    let schema = input.schema;
    let mut attrs = schema.attrs();
    if let Some(name) = input.former_name.filter(|name| !is_numbered(name)) {
        attrs.entry("long_name").or_insert(name.into());
    }
    let names: Vec<&str> = match steps {
        Some(steps) => steps.iter().map(String::as_str).collect(),
        None => schema.bands().iter().map(|band| band.name.as_deref().unwrap_or("b1")).collect(),
    };
    let can_index = matches!(ty, CellType::Bool | CellType::Uint8 | CellType::Uint16);
    let mut tags = NewIfd::new();
    let photometric = match pixels::palette(schema).filter(|_| can_index && names.len() == 1) {
        Some(palette) => {
            tags.insert(tiff_tags::COLOR_MAP, Short(color_map(&palette, ty)));
            tiff_tags::PALETTE
        }
        None if names.starts_with(&COLORS[..3]) => tiff_tags::RGB,
        None if attrs.get(MIN_IS_WHITE) == Some(&json!(true)) => tiff_tags::WHITE_IS_ZERO,
        None => tiff_tags::BLACK_IS_ZERO,
    };
    let colors = if photometric == tiff_tags::RGB { 3 } else { 1 };
    tags.insert(tiff_tags::PHOTOMETRIC, Short(vec![photometric]));
    if names.len() > colors {
        let kinds = names[colors..].iter().map(|&name| if name == "alpha" { 2 } else { 0 });
        tags.insert(tiff_tags::EXTRA_SAMPLES, Short(kinds.collect()));
    }
    if let Some(orientation) = pixels::orientation(schema) {
        tags.insert(tiff_tags::ORIENTATION, Short(vec![orientation]));
    }
    Ok((tags, band_items(&names, &attrs, photometric)?))
}

/// Whether it is a name that the reader makes up, such as `b2`.
fn is_numbered(name: &str) -> bool {
    let is_number = |text: &str| !text.starts_with('0') && text.parse::<u16>().is_ok();
    name.strip_prefix('b').is_some_and(is_number)
}

/// The 16-bit reds for every value of `ty`, then the greens, and then the blues.
fn color_map(palette: &[[u8; 4]], ty: CellType) -> Vec<u16> {
    let last = ty.range().map_or(0, |(_, max)| max as usize);
    let mut map = Vec::new();
    for channel in 0..3 {
        let level = |color: &[u8; 4]| u16::from(color[channel]) * 257;
        map.extend((0..=last).map(|index| palette.get(index).map_or(0, level)));
    }
    map
}

fn band_items(names: &[&str], attrs: &Object, photometric: u16) -> Result<Items> {
    let mut items = Items::default();
    for (band, &name) in names.iter().enumerate() {
        interrupt::check()?;
        let is_color = COLORS.contains(&name);
        if is_color && photometric != tiff_tags::RGB {
            items.add_role(band, "colorinterp", &(name[..1].to_ascii_uppercase() + &name[1..]));
        }
        for (role, attr) in ROLES {
            let of_band = attrs.get("bands").and_then(|bands| bands.get(name)?.get(attr));
            // TIFF has no names for bands, so ours become descriptions, unless they say less.
            let is_made_up =
                name == format!("b{}", band + 1) || (is_numbered(name) && of_band.is_some());
            let text = match of_band.or(attrs.get(attr)) {
                _ if role == "description" && !is_color && !is_made_up => name.into(),
                Some(Value::String(text)) => text.chars().take(LONGEST_TEXT).collect(),
                Some(Value::Number(number)) => number.to_string(),
                _ => continue,
            };
            items.add_role(band, role, &text);
        }
    }
    Ok(items)
}
