//! What the tags say about the bands: their names, colours, descriptions and units.

use marray::cell::CellType;
use marray::{Band, Result, interrupt, limits};
use serde_json::{Value, json};
use tiff_reader::{Ifd, TagValue};

use super::image::Image;
use crate::attrs::Object;
use crate::input::InputArray;
use crate::pixels::{self, ORIENTATION, PALETTE};
use crate::tiff_tags::{self, NewIfd};

/// The attribute of an image in which 0 is white, as in a fax.
const MIN_IS_WHITE: &str = "min_is_white";
const COLORS: [&str; 4] = ["red", "green", "blue", "alpha"];
/// The roles of GDAL's items about a band, and the attributes that they become.
const ROLES: [(&str, &str); 4] = [
    ("description", "long_name"),
    ("unittype", "units"),
    ("scale", "scale_factor"),
    ("offset", "add_offset"),
];
const ESCAPES: [(&str, &str); 4] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];

/// The band, role and text of GDAL's `<Item sample="0" role="scale">2</Item>`, from its
/// attributes on.
fn item(xml: &str) -> Option<(usize, &str, String)> {
    let (head, rest) = xml.split_once('>')?;
    let field = |start: &str| head.split_once(start)?.1.split('"').next();
    let text = rest.split_once('<').filter(|(text, _)| text.len() <= 200)?.0.replace('\0', "");
    // GDAL escapes the text twice.
    let unescape =
        |text: String| ESCAPES.iter().rev().fold(text, |text, (c, entity)| text.replace(entity, c));
    Some((field("sample=\"")?.parse().ok()?, field("role=\"")?, unescape(unescape(text))))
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
    for xml in
        tiff_tags::text(directory, tiff_tags::GDAL_METADATA).unwrap_or("").split("<Item ").skip(1)
    {
        interrupt::check()?;
        let Some((band, role, text)) = item(xml).filter(|item| item.0 < count) else { continue };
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

/// Adds the tags for bands that are written as type `ty`.
pub fn write(input: &InputArray, ty: CellType, directory: &mut NewIfd) -> Result<()> {
    let schema = input.schema;
    let mut attrs = schema.attrs();
    let is_numbered = |name: &&str| name.strip_prefix('b').is_some_and(is_band_number);
    if let Some(name) = input.former_name.filter(|name| !is_numbered(name)) {
        attrs.entry("long_name").or_insert(name.into());
    }
    let names: Vec<&str> =
        schema.bands().iter().map(|band| band.name.as_deref().unwrap_or("b1")).collect();
    let palette = pixels::palette(schema)
        .filter(|_| matches!(ty, CellType::Bool | CellType::Uint8 | CellType::Uint16));
    let photometric = match palette {
        Some(palette) => {
            directory.insert(tiff_tags::COLOR_MAP, TagValue::Short(color_map(&palette, ty)));
            tiff_tags::PALETTE
        }
        None if names.starts_with(&COLORS[..3]) => tiff_tags::RGB,
        None if attrs.get(MIN_IS_WHITE) == Some(&json!(true)) => tiff_tags::WHITE_IS_ZERO,
        None => tiff_tags::BLACK_IS_ZERO,
    };
    let colors = if photometric == tiff_tags::RGB { 3 } else { 1 };
    directory.insert(tiff_tags::PHOTOMETRIC, TagValue::Short(vec![photometric]));
    if names.len() > colors {
        let kinds = names[colors..].iter().map(|&name| if name == "alpha" { 2 } else { 0 });
        directory.insert(tiff_tags::EXTRA_SAMPLES, TagValue::Short(kinds.collect()));
    }
    if let Some(orientation) = pixels::orientation(schema) {
        directory.insert(tiff_tags::ORIENTATION, TagValue::Short(vec![orientation]));
    }
    let items = gdal_items(&names, &attrs, photometric)?;
    if !items.is_empty() {
        let xml = format!("<GDALMetadata>{items}</GDALMetadata>");
        directory.insert(tiff_tags::GDAL_METADATA, TagValue::Ascii(xml));
    }
    Ok(())
}

/// Whether it is the number in a name that [`read`] makes up.
fn is_band_number(text: &str) -> bool {
    !text.starts_with('0') && text.parse::<u16>().is_ok()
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

/// What GDAL's XML says about bands of these names.
fn gdal_items(names: &[&str], attrs: &Object, photometric: u16) -> Result<String> {
    let mut xml = String::new();
    for (band, &name) in names.iter().enumerate() {
        interrupt::check()?;
        let mut item = |role: &str, text: String| {
            let escape = |text: String| {
                ESCAPES.iter().fold(text, |text, (c, entity)| text.replace(c, entity))
            };
            let name = role.to_ascii_uppercase();
            let text = escape(escape(text));
            xml +=
                &format!("<Item name=\"{name}\" sample=\"{band}\" role=\"{role}\">{text}</Item>");
        };
        if COLORS.contains(&name) && photometric != tiff_tags::RGB {
            item("colorinterp", name[..1].to_ascii_uppercase() + &name[1..]);
        }
        // TIFF has no names for bands, so ours become descriptions.
        let own_name = !COLORS.contains(&name) && name != format!("b{}", band + 1);
        for (role, attr) in ROLES {
            let of_band = attrs.get("bands").and_then(|bands| bands.get(name)?.get(attr));
            match of_band.or(attrs.get(attr)) {
                _ if own_name && role == "description" => item(role, name.into()),
                Some(Value::String(text)) => item(role, text.chars().take(200).collect()),
                Some(Value::Number(number)) => item(role, number.to_string()),
                _ => {}
            }
        }
    }
    Ok(xml)
}
