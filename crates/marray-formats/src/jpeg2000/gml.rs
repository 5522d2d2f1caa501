//! The rectified grid of GMLJP2, versions 1 and 2: an origin and two steps.

use marray::message::excerpt;
use marray::place::System;

use super::place::Place;
use crate::crs;
use crate::geotransform::PixelSteps;

/// A start tag, and the text up to the next tag.
#[derive(Clone, Copy)]
struct Element<'a> {
    /// Without its prefix.
    name: &'a str,
    attributes: &'a str,
    text: &'a str,
}

impl<'a> Element<'a> {
    fn parse(after_bracket: &'a str) -> Option<Self> {
        let (tag, text) = after_bracket.split_once('>')?;
        let (name, attributes) = tag.split_once(char::is_whitespace).unwrap_or((tag, ""));
        let is_start = !name.starts_with('/');
        is_start.then_some(Self { name: name.rsplit(':').next()?, attributes, text: text.trim() })
    }

    fn system(self) -> Option<&'a str> {
        self.attributes.split_once("srsName")?.1.split(['"', '\'']).nth(1)
    }

    /// Its first two numbers.
    fn pair(self) -> Option<[f64; 2]> {
        let words = self.text.split(|c: char| c == ',' || c.is_whitespace());
        let mut numbers = words.filter(|word| !word.is_empty()).map(str::parse::<f64>);
        let mut next = || numbers.next()?.ok().filter(|number| number.is_finite());
        Some([next()?, next()?])
    }
}

pub fn read(xml: &str) -> Place {
    let elements: Vec<_> = xml.split('<').filter_map(Element::parse).collect();
    let start = elements.iter().position(|element| element.name == "RectifiedGrid");
    let grid = &elements[start.unwrap_or(elements.len())..];
    let mut place = Place::default();
    let Some(mut pairs) = origin_and_steps(grid) else {
        place.left_out.push("its place is left out: its GML has no rectified grid".into());
        return place;
    };

    let name = grid.iter().chain(&elements).find_map(|element| element.system());
    let system = name.and_then(|name| System::parse(name).ok());
    if let Some(name) = name.filter(|_| system.is_none()) {
        let name = excerpt(name);
        place.left_out.push(format!("its coordinate system is left out: \"{name}\" is unknown"));
    }
    // A bare code is an older spelling, which has x first. So has a grid that says so.
    let is_bare = name.is_some_and(|name| name.to_ascii_lowercase().starts_with("epsg:"));
    let first_axis = grid.iter().find(|element| element.name == "axisName");
    let says_x_first = first_axis.is_some_and(|axis| {
        ["east", "long"].iter().any(|word| axis.text.to_ascii_lowercase().starts_with(word))
    });
    if !is_bare && !says_x_first && system.as_ref().is_some_and(has_y_first) {
        pairs.iter_mut().for_each(|pair| pair.reverse());
    }

    let [origin, across, down] = pairs;
    let units = system.as_ref().map_or([None; 2], crs::units_of);
    PixelSteps { origin, down, across }.place(&mut place.coords, 0, units);
    place.crs = system.map(|system| system.name().into());
    place
}

/// The centre of the first pixel, the step to the next column, and that to the next row.
fn origin_and_steps(grid: &[Element]) -> Option<[[f64; 2]; 3]> {
    let from_origin = grid.iter().skip_while(|element| element.name != "origin");
    let origin =
        from_origin.take(3).find(|element| matches!(element.name, "pos" | "coordinates"))?;
    let mut steps = grid.iter().filter(|element| element.name == "offsetVector");
    let across = steps.next()?.pair()?;
    let down = steps.next()?.pair()?;
    let area = across[0] * down[1] - across[1] * down[0];
    area.is_normal().then_some([origin.pair()?, across, down])
}

/// Whether the registry puts the latitude or the northing first.
fn has_y_first(system: &System) -> bool {
    let wkt = system.wkt().unwrap_or_default().to_ascii_lowercase();
    let first = wkt.split("axis[").nth(1).unwrap_or("");
    // About a pole both axes point north or south, along meridians, and only their names tell.
    match first.contains("meridian[") {
        true => first.starts_with("\"northing") || first.starts_with("\"(n)"),
        false => first.contains("\",north"),
    }
}
