//! What the tags say about the bands: their names, colours, descriptions and units.

use std::collections::HashMap;

use marray::{Band, Result, interrupt, limits};
use serde_json::{Value, json};
use tiff_reader::Ifd;

use super::image::Image;
use crate::attrs::Object;
use crate::pixels::{ORIENTATION, PALETTE};
use crate::tiff_tags;

/// The attribute of an image in which 0 is white, as in a fax.
pub const MIN_IS_WHITE: &str = "min_is_white";
pub const COLORS: [&str; 4] = ["red", "green", "blue", "alpha"];
/// The roles of GDAL's items about a band, and the attributes that they become.
pub const ROLES: [(&str, &str); 4] = [
    ("description", "long_name"),
    ("unittype", "units"),
    ("scale", "scale_factor"),
    ("offset", "add_offset"),
];
pub const ESCAPES: [(&str, &str); 4] =
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];

/// One of GDAL's items, such as `<Item sample="0" role="scale">2</Item>`.
struct Item<'a> {
    attributes: &'a str,
    escaped: &'a str,
}

impl<'a> Item<'a> {
    fn list(directory: &'a Ifd) -> impl Iterator<Item = Self> {
        let xml = tiff_tags::text(directory, tiff_tags::GDAL_METADATA).unwrap_or("");
        xml.split("<Item ").skip(1).filter_map(|xml| {
            let (attributes, rest) = xml.split_once('>')?;
            Some(Self { attributes, escaped: rest.split_once('<')?.0 })
        })
    }

    /// `start` is the attribute up to its opening quote.
    fn attribute(&self, start: &str) -> Option<&'a str> {
        self.attributes.split_once(start)?.1.split('"').next()
    }

    /// Its band, role and text, if it is a short one about a band.
    fn of_band(&self) -> Option<(usize, &'a str, String)> {
        let band = self.attribute("sample=\"")?.parse().ok()?;
        let role = self.attribute("role=\"").filter(|_| self.escaped.len() <= 200)?;
        Some((band, role, unescaped(self.escaped)))
    }
}

/// The text of an item, which GDAL escapes twice.
pub fn unescaped(text: &str) -> String {
    let unescape =
        |text: String| ESCAPES.iter().rev().fold(text, |text, (c, entity)| text.replace(entity, c));
    unescape(unescape(text.replace('\0', "")))
}

/// Those of GDAL's items about the whole image whose names begin with `start`, still escaped.
pub fn image_items<'a>(directory: &'a Ifd, start: &str) -> Result<HashMap<&'a str, &'a str>> {
    let mut items = HashMap::new();
    for item in Item::list(directory) {
        interrupt::check()?;
        let is_narrower =
            ["sample=\"", "domain=\""].iter().any(|key| item.attribute(key).is_some());
        let name = item.attribute("name=\"").filter(|name| name.starts_with(start) && !is_narrower);
        if let Some(name) = name.filter(|_| items.len() < limits::BANDS) {
            items.insert(name, item.escaped);
        }
    }
    Ok(items)
}

pub fn read(directory: &Ifd, image: &Image) -> Result<(Vec<Band>, Object)> {
    let count = image.bands();
    let mut colors = vec![None; count];
    let mut facts = vec![Object::new(); count];
    if image.is_rgb() {
        colors.iter_mut().zip(&COLORS[..3]).for_each(|(color, name)| *color = Some(*name));
    }
    let mut kinds = tiff_tags::integers(directory, tiff_tags::EXTRA_SAMPLES);
    let extra = kinds.len();
    let alpha = kinds.position(|kind| matches!(kind, 1 | 2));
    if let Some(band) = alpha.and_then(|position| (count + position).checked_sub(extra)) {
        colors[band] = Some("alpha");
    }
    for item in Item::list(directory) {
        interrupt::check()?;
        let Some((band, role, text)) = item.of_band().filter(|item| item.0 < count) else {
            continue;
        };
        let color = COLORS.into_iter().find(|color| color.eq_ignore_ascii_case(&text));
        if role == "colorinterp" && !colors.contains(&color) {
            colors[band] = colors[band].or(color);
        }
        let value = match role {
            "scale" | "offset" => text.parse::<f64>().ok().map(Value::from),
            _ => Some(text.into()),
        };
        let attr = ROLES.iter().find(|known| known.0 == role).map(|known| known.1.to_owned());
        facts[band].extend(attr.zip(value));
    }

    let name = |band: usize| colors[band].map_or_else(|| format!("b{}", band + 1), Into::into);
    let mut bands = Vec::new();
    let mut attrs = Object::new();
    if count == 1 {
        bands.push(Band::plain(image.ty));
        attrs = facts.remove(0);
    } else {
        bands.extend((0..count).map(|band| Band::named(name(band), image.ty)));
        let facts = facts.into_iter().enumerate().filter(|(_, facts)| !facts.is_empty());
        let facts: Object = facts.map(|(band, facts)| (name(band), facts.into())).collect();
        if !facts.is_empty() {
            attrs.insert("bands".into(), facts.into());
        }
    }
    if let Some(palette) = palette(directory, image)? {
        attrs.insert(PALETTE.into(), palette);
    }
    if let Some(orientation) = tiff_tags::orientation(directory) {
        attrs.insert(ORIENTATION.into(), orientation.into());
    }
    if image.photometric == tiff_tags::WHITE_IS_ZERO {
        attrs.insert(MIN_IS_WHITE.into(), true.into());
    }
    Ok((bands, attrs))
}

fn palette(directory: &Ifd, image: &Image) -> Result<Option<Value>> {
    // GDAL leaves the image marked as grey when it adds a palette to an existing file.
    let map = directory.tag(tiff_tags::COLOR_MAP).and_then(|tag| tag.value.as_u16_slice());
    let map = map.filter(|map| image.samples == 1 && !map.is_empty() && map.len() % 3 == 0);
    let Some(map) = map else { return Ok(None) };
    let listed = map.len() / 3;
    let color = |index: usize| [0, 1, 2].map(|channel| map[channel * listed + index] >> 8);
    // Unused entries are black, and a 16-bit palette has many.
    let used = (0..listed).rfind(|&index| color(index) != [0; 3]).map_or(1, |last| last + 1);
    let least_bytes = used * "[0,0,0],".len();
    limits::check("size of the attributes", least_bytes as u128, limits::ATTRS_BYTES as u64)?;
    Ok(Some((0..used).map(|index| json!(color(index))).collect()))
}
