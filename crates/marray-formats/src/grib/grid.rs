//! Where the points of a field are, and in which order they are stored.

use marray::cell::{Block, CellType, Native};
use marray::{Error, Result, limits, memory};

use super::degrees;
use super::keys::{Keys, Reader};
use super::projection::{self, FIRST_LATITUDE, FIRST_LONGITUDE, Projected};
use super::sections::FieldBytes;
use crate::attrs::Object;
use crate::fault::{invalid, size, unsupported};

const LAST_LATITUDE: &str = "latitudeOfLastGridPointInDegrees";
const LAST_LONGITUDE: &str = "longitudeOfLastGridPointInDegrees";
const CORNERS: [&str; 4] = [FIRST_LATITUDE, FIRST_LONGITUDE, LAST_LATITUDE, LAST_LONGITUDE];
const TEXTS: [&str; 2] = ["gridType", "uuidOfHGrid"];
const NUMBERS: [&str; 5] = ["numberOfPoints", "Ni", "Nj", "N", "scanningMode"];

/// The flags of the scanning mode.
const WESTWARD: u8 = 0x80;
const NORTHWARD: u8 = 0x40;
const BY_COLUMNS: u8 = 0x20;
const TO_AND_FRO: u8 = 0x10;
const STAGGERED: u8 = 0x0e;

#[derive(PartialEq)]
pub enum Grid {
    Plane(Plane),
    Points(Points),
    /// With the feature that keeps it from being read.
    Unreadable(String),
}

/// Rows and columns, each in the direction in which they are stored.
#[derive(PartialEq)]
pub struct Plane {
    pub y: Vec<f64>,
    pub x: Vec<f64>,
    pub surface: Surface,
    /// Its flags [`BY_COLUMNS`] and [`TO_AND_FRO`].
    order: u8,
}

/// What y and x are, with the grid mapping of that.
#[derive(PartialEq)]
pub enum Surface {
    Globe,
    RotatedPole(Object),
    Projection(Object),
}

/// Points that make no rows of one length.
#[derive(PartialEq)]
pub struct Points {
    pub count: u64,
    /// False if another file has their latitudes and longitudes.
    pub are_placed: bool,
    /// Tells it from another grid of as many points.
    signature: String,
}

impl Grid {
    pub fn read(reader: &Reader, field: &FieldBytes) -> Result<Self> {
        let numbers = [&NUMBERS[..], &CORNERS, projection::NUMBERS].concat();
        // The number of points of a reduced grid in GRIB 1 can depend on its data.
        let keys = reader.keys(&field.whole(&reader.file)?, &TEXTS, &numbers)?;
        match Self::of(&keys, field.edition) {
            Err(Error::Unsupported(feature)) => Ok(Self::Unreadable(feature)),
            other => other,
        }
    }

    fn of(keys: &Keys, edition: u8) -> Result<Self> {
        let grid_type = keys.text("gridType").unwrap_or("unknown");
        if grid_type == "sh" || grid_type.ends_with("_sh") || grid_type.ends_with("_bf") {
            return Err(unsupported("spectral coefficients, which are on no grid"));
        }
        let count = keys.required("numberOfPoints")? as u64;
        size([count, 8], limits::VALUE_BYTES)?;
        if count == 0 {
            return Err(invalid("its grid has no points"));
        }
        let mode = keys.integer("scanningMode").unwrap_or(0) as u8;
        // GRIB 1 has no use for the other flags.
        let mode = if edition == 1 { mode & (WESTWARD | NORTHWARD | BY_COLUMNS) } else { mode };
        let are_placed = match grid_type {
            "reduced_gg" | "reduced_ll" if mode != 0 => {
                return Err(unsupported(format_args!("a reduced grid in scanning mode {mode}")));
            }
            "reduced_gg" | "reduced_ll" | "healpix" => true,
            "unstructured_grid" => false,
            _ => return Plane::of(grid_type, keys, count, mode).map(Self::Plane),
        };
        // The editions give the same corners with different digits.
        let corners = CORNERS.map(|key| keys.number(key).map(|angle| angle.rem_euclid(360.0)));
        let rows = keys.number("Nj");
        let signature = format!("{grid_type} {rows:?} {corners:.1?} {:?}", keys.text(TEXTS[1]));
        Ok(Self::Points(Points { count, are_placed, signature }))
    }

    pub fn shape(&self) -> Vec<u64> {
        match self {
            Self::Plane(plane) => vec![plane.y.len() as u64, plane.x.len() as u64],
            Self::Points(points) => vec![points.count],
            Self::Unreadable(_) => Vec::new(),
        }
    }

    pub fn points(&self) -> u64 {
        self.shape().iter().product()
    }

    pub fn axis_names(&self) -> &'static [&'static str] {
        match self {
            Self::Plane(Plane { surface: Surface::Globe, .. }) => &["latitude", "longitude"],
            Self::Plane(_) => &["y", "x"],
            Self::Points(_) => &["values"],
            Self::Unreadable(_) => &[],
        }
    }

    /// The values of a field as cells of a float type, row by row.
    pub fn arrange(&self, stored: Block, ty: CellType) -> Result<Block> {
        match ty {
            CellType::Float32 => self.arrange_as(&stored, ty, |value| value as f32),
            _ => self.arrange_as(&stored, ty, |value| value),
        }
    }

    fn arrange_as<T: Native>(
        &self,
        stored: &Block,
        ty: CellType,
        convert: impl Fn(f64) -> T,
    ) -> Result<Block> {
        let stored = stored.values::<f64>();
        let mut block = Block::try_zeros(ty, stored.len() as u64)?;
        let cells = block.values_mut::<T>().iter_mut();
        match self {
            Self::Plane(plane) if plane.order != 0 => {
                for (index, cell) in cells.enumerate() {
                    *cell = convert(stored[plane.stored_at(index)]);
                }
            }
            _ => cells.zip(stored).for_each(|(cell, &value)| *cell = convert(value)),
        }
        Ok(block)
    }
}

impl Plane {
    fn of(grid_type: &str, keys: &Keys, count: u64, mode: u8) -> Result<Self> {
        let unknown = || unsupported(format_args!("a grid of type {grid_type}"));
        let rows = keys.integer("Nj").ok_or_else(unknown)? as u64;
        let columns = keys.integer("Ni").ok_or_else(unknown)? as u64;
        if mode & STAGGERED != 0 {
            return Err(unsupported("a staggered grid"));
        }
        if rows.checked_mul(columns) != Some(count) {
            let problem = format!("its grid of {columns} by {rows} is said to have {count} points");
            return Err(invalid(problem));
        }
        let order = mode & (BY_COLUMNS | TO_AND_FRO);
        let is_rotated = matches!(grid_type, "rotated_ll" | "rotated_gg" | "regular_rotated_gg");
        if !is_rotated && !matches!(grid_type, "regular_ll" | "regular_gg") {
            let across = if mode & WESTWARD == 0 { 1.0 } else { -1.0 };
            let up = if mode & NORTHWARD == 0 { -1.0 } else { 1.0 };
            let Projected { mapping, first, steps } =
                projection::projected(grid_type, keys, across * (columns - 1) as f64)?;
            let x = in_steps(first[0], across * steps[0], columns)?;
            let y = in_steps(first[1], up * steps[1], rows)?;
            return Ok(Self { y, x, surface: Surface::Projection(mapping), order });
        }

        let ends = [keys.required(FIRST_LATITUDE)?, keys.required(LAST_LATITUDE)?];
        if ends.iter().any(|latitude| latitude.abs() > 90.01) {
            return Err(invalid("its grid has a latitude beyond a pole"));
        }
        let y = match grid_type.ends_with("_gg") {
            true => degrees::gaussian(ends, rows, keys.required("N")? as u64)?,
            false => degrees::even(ends[0], ends[1], rows)?,
        };
        let mut ends = [keys.required(FIRST_LONGITUDE)?, keys.required(LAST_LONGITUDE)?];
        let mut surface = Surface::Globe;
        if is_rotated {
            ends = ends.map(degrees::signed);
            surface = Surface::RotatedPole(projection::rotated_pole(keys)?);
        }
        let x = degrees::longitudes(ends, columns, mode & WESTWARD != 0)?;
        Ok(Self { y, x, surface, order })
    }

    /// Where the cell with this index, counted row by row, is among the stored values.
    fn stored_at(&self, index: usize) -> usize {
        let row = index / self.x.len();
        let column = index % self.x.len();
        let [line, place, len] = match self.order & BY_COLUMNS {
            0 => [row, column, self.x.len()],
            _ => [column, row, self.y.len()],
        };
        let is_reversed = self.order & TO_AND_FRO != 0 && line % 2 == 1;
        line * len + if is_reversed { len - 1 - place } else { place }
    }
}

fn in_steps(first: f64, step: f64, count: u64) -> Result<Vec<f64>> {
    limits::check("number of coordinates", count.into(), limits::LISTED)?;
    memory::collect((0..count).map(|index| first + step * index as f64))
}
