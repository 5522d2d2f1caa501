//! The keys above the cells, which give the shape of the grid and its place.

use std::collections::BTreeMap;

use marray::coords::{AxisCoords, Coords, Values};
use marray::message::excerpt;
use marray::{Error, Result};

use super::words::Words;
use crate::fault::invalid;
use crate::{crs, nodata};

/// Each spelling of a key, and the key that it stands for. From `north` on they are GRASS's.
const KEYS: [(&str, &str); 24] = [
    ("ncols", "ncols"),
    ("nrows", "nrows"),
    ("xllcorner", "xllcorner"),
    ("yllcorner", "yllcorner"),
    ("xllcenter", "xllcenter"),
    ("yllcenter", "yllcenter"),
    ("xllcentre", "xllcenter"),
    ("yllcentre", "yllcenter"),
    ("cellsize", "cellsize"),
    ("dx", "dx"),
    ("dy", "dy"),
    ("nodata_value", "null"),
    ("nodata", "null"),
    ("north", "north"),
    ("south", "south"),
    ("east", "east"),
    ("west", "west"),
    ("rows", "nrows"),
    ("cols", "ncols"),
    ("null", "null"),
    ("type", "type"),
    ("multiplier", "multiplier"),
    ("proj", "proj"),
    ("zone", "zone"),
];

pub struct GridHeader {
    values: BTreeMap<&'static str, String>,
}

/// The key that a word starts with, and what follows its colon.
fn key_of(word: &str) -> Option<(&'static str, &str)> {
    let (name, rest) = word.split_once([':', '=']).unwrap_or((word, ""));
    let (_, key) = KEYS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(name))?;
    // Without its colon it is a cell.
    (!word.eq_ignore_ascii_case("null")).then_some((key, rest))
}

/// The titles of a table may count its rows and columns too, so a grid also needs a place.
pub fn looks_like_grid(text: &str) -> bool {
    let words: Vec<_> =
        text.split_whitespace().filter(|word| !matches!(*word, ":" | "=")).collect();
    let with_number = |at: usize| {
        let (key, rest) = key_of(words[at])?;
        let value = if rest.is_empty() { words.get(at + 1)? } else { rest };
        value.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)).then_some(key)
    };
    let keys: Vec<_> = (0..words.len()).filter_map(with_number).collect();
    let has = |key: &str| keys.contains(&key);
    let is_placed = ["cellsize", "xllcorner", "xllcenter", "north"].into_iter().any(has);
    let starts_with_key = words.first().is_some_and(|first| key_of(first).is_some());
    let is_cut_off = starts_with_key && keys.len() > 1 && words.len() <= 2 * keys.len() + 1;
    let is_commented =
        text.lines().filter(|line| line.contains("cols")).all(|line| line.starts_with('#'));
    let is_complete = has("ncols") && has("nrows") && is_placed;
    (is_complete && (starts_with_key || !is_commented)) || is_cut_off
}

impl GridHeader {
    /// Takes the words before the first cell.
    pub fn read(words: &mut Words) -> Result<Self> {
        let mut values = BTreeMap::new();
        let mut title_line = None;
        while let Some(word) = words.next()? {
            let is_title =
                values.is_empty() && (title_line == Some(word.line) || key_of(word.text).is_none());
            if is_title || word.text.starts_with('#') || title_line == Some(word.line) {
                title_line = Some(word.line);
                continue;
            }
            let Some((key, rest)) = key_of(word.text) else {
                words.put_back();
                break;
            };
            let mut value = rest.to_owned();
            while matches!(value.as_str(), "" | ":" | "=") {
                let missing = || invalid(format_args!("truncated: \"{key}\" has no value"));
                value = words.next()?.ok_or_else(missing)?.text.into();
            }
            if values.insert(key, value).is_some() {
                return Err(invalid(format_args!("its header has \"{key}\" twice")));
            }
        }
        Ok(Self { values })
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    fn fault(&self, key: &str) -> Error {
        match self.text(key) {
            Some(text) => invalid(format_args!("\"{key}\" cannot be \"{}\"", excerpt(text))),
            None => invalid(format_args!("its header has no \"{key}\"")),
        }
    }

    /// If the header has it.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let number = nodata::parse(text).map(|number| number.to_f64()).or_else(|| degrees(text));
        number.filter(|number| number.is_finite()).map(Some).ok_or_else(|| self.fault(key))
    }

    fn required(&self, key: &str) -> Result<f64> {
        self.number(key)?.ok_or_else(|| self.fault(key))
    }

    pub fn shape(&self) -> Result<[u64; 2]> {
        let extent = |key| {
            let number = self.required(key)?;
            if number >= 0.0 && number.fract() == 0.0 {
                Ok(number as u64)
            } else {
                Err(self.fault(key))
            }
        };
        Ok([extent("nrows")?, extent("ncols")?])
    }

    pub fn coords(&self) -> Result<Coords> {
        let [rows, columns] = self.shape()?.map(|extent| extent as f64);
        let is_grass =
            ["north", "south", "east", "west"].iter().any(|key| self.text(key).is_some());
        let is_placed = ["xllcorner", "xllcenter", "yllcorner", "yllcenter"];
        let mut coords = Coords::default();
        let axes = if is_grass {
            self.between_edges(rows, columns)?
        } else if is_placed.iter().any(|key| self.text(key).is_some()) {
            self.above_corner(rows)?
        } else {
            return Ok(coords);
        };
        let has_hemisphere = self.text("north").is_some_and(|text| degrees(text).is_some());
        for (axis, (values, units)) in axes.into_iter().zip([crs::NORTH, crs::EAST]).enumerate() {
            let units = has_hemisphere.then(|| units.into());
            coords.set_axis(axis, Some(AxisCoords::in_units(values, units, None)));
        }
        Ok(coords)
    }

    /// ESRI places the lower left cell.
    fn above_corner(&self, rows: f64) -> Result<[Values; 2]> {
        let size = |own| {
            let key = if self.text("cellsize").is_none() && self.text("dx").is_some() {
                own
            } else {
                "cellsize"
            };
            Some(self.required(key)?).filter(|&size| size > 0.0).ok_or_else(|| self.fault(key))
        };
        let width = size("dx")?;
        let height = size("dy")?;
        let edge = |corner, centre, size: f64| match self.number(centre)? {
            Some(centre) if self.text(corner).is_none() => Ok(centre - size / 2.0),
            _ => self.required(corner),
        };
        let west = edge("xllcorner", "xllcenter", width)?;
        let north = edge("yllcorner", "yllcenter", height)? + rows * height;
        Ok([from_edge(north, -height), from_edge(west, width)])
    }

    /// GRASS gives the outer edges of the grid.
    fn between_edges(&self, rows: f64, columns: f64) -> Result<[Values; 2]> {
        let north = self.required("north")?;
        let west = self.required("west")?;
        let height = north - self.required("south")?;
        let mut width = self.required("east")? - west;
        if width <= 0.0 && self.text("east").is_some_and(|text| degrees(text).is_some()) {
            width += 360.0;
        }
        if height <= 0.0 || width <= 0.0 {
            return Err(invalid("north must be above south, and east above west"));
        }
        Ok([from_edge(north, -height / rows), from_edge(west, width / columns)])
    }
}

fn from_edge(edge: f64, step: f64) -> Values {
    Values::Regular { first: edge + step / 2.0, step }
}

/// `45:30:15N` or `7W`, as GRASS writes latitudes and longitudes.
fn degrees(text: &str) -> Option<f64> {
    let text = text.to_ascii_uppercase();
    let sign = if text.ends_with(['S', 'W']) { -1.0 } else { 1.0 };
    let parts = text.strip_suffix(['N', 'S', 'E', 'W'])?.splitn(3, ':').zip([1.0, 60.0, 3600.0]);
    let parts = parts.map(|(part, share)| Some(part.parse::<f64>().ok()? / share));
    Some(sign * parts.sum::<Option<f64>>()?)
}
