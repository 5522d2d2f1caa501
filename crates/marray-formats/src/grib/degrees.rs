//! The latitudes of the rows of a grid, and the longitudes of its columns.
//!
//! They follow from the first point and the last. The steps that a file declares are often rounded
//! or wrong.

use std::f64::consts::PI;

use marray::{Result, interrupt, limits, memory};

use crate::fault::{invalid, unsupported};

/// GRIB 1 gives angles in thousandths of a degree, and writers round or cut them.
const SLACK: f64 = 0.001_001;
/// The parallels between a pole and the equator. The work grows with the square of this.
const MOST_PARALLELS: u64 = 16000;

/// `count` even steps from `first` to `last`, as short decimals if the step is one.
pub fn even(first: f64, last: f64, count: u64) -> Result<Vec<f64>> {
    limits::check("number of coordinates", count.into(), limits::LISTED)?;
    if count > 1 && first == last {
        return Err(invalid("its grid has no extent"));
    }
    let step = (last - first) / (count - 1).max(1) as f64;
    let decimal = |number: f64| (number * 1e6).round() / 1e6;
    let is_decimal = |number: f64| (decimal(number) - number).abs() < 1e-12;
    let is_short = is_decimal(first) && is_decimal(step);
    let value = |index: u64| first + step * index as f64;
    memory::collect(
        (0..count).map(value).map(|value| if is_short { decimal(value) } else { value }),
    )
}

/// They never jump: those that cross the meridian of 0 start below 0, and those that cross that of
/// 180 go on above it.
pub fn longitudes(ends: [f64; 2], count: u64, is_westward: bool) -> Result<Vec<f64>> {
    let [mut west, mut east] = if is_westward { [ends[1], ends[0]] } else { ends };
    if count > 1 && east <= west {
        east += 360.0 * (((west - east) / 360.0).floor() + 1.0);
    }
    let whole_circle = 360.0 - 360.0 / count as f64;
    if (east - west - whole_circle).abs() <= SLACK {
        east = west + whole_circle;
    }
    if east > 360.0 + SLACK || (east >= 360.0 && west > 0.0) {
        west -= 360.0;
        east -= 360.0;
    }
    if is_westward { even(east, west, count) } else { even(west, east, count) }
}

/// The `count` latitudes from the first to the last of a grid with so many parallels on each side.
pub fn gaussian(ends: [f64; 2], count: u64, parallels: u64) -> Result<Vec<f64>> {
    if !(1..=MOST_PARALLELS).contains(&parallels) {
        return Err(unsupported(format_args!("a Gaussian grid of {parallels} parallels")));
    }
    let degree = 2 * parallels;
    // The inverse of the first guess in `gaussian_latitude`.
    let row = |latitude: f64| ((90.0 - latitude) / 180.0 * (degree as f64 + 0.5) - 0.75).round();
    let [first, last] = ends.map(|latitude| (row(latitude) as u64).min(degree - 1));
    if first.abs_diff(last) + 1 != count {
        return Err(invalid(format_args!("its {count} rows are not those of its Gaussian grid")));
    }
    let latitude = |index: u64| {
        interrupt::check()?;
        Ok(gaussian_latitude(if first < last { first + index } else { first - index }, degree))
    };
    memory::try_collect((0..count).map(latitude))
}

/// The sine of this latitude is a root of the Legendre polynomial, found by Newton's method.
fn gaussian_latitude(row_from_north: u64, degree: u64) -> f64 {
    let mut root = (PI * (row_from_north as f64 + 0.75) / (degree as f64 + 0.5)).cos();
    for _ in 0..10 {
        let mut lower = 1.0;
        let mut value = root;
        for order in (2..=degree).map(|order| order as f64) {
            let next = ((2.0 * order - 1.0) * root * value - (order - 1.0) * lower) / order;
            lower = value;
            value = next;
        }
        let slope = degree as f64 * (lower - root * value) / (1.0 - root * root);
        root -= value / slope;
        if (value / slope).abs() < 1e-15 {
            break;
        }
    }
    root.asin().to_degrees()
}

/// The same meridian, from -180 up to 180.
pub fn signed(longitude: f64) -> f64 {
    /// Some writers set the bit of the sign where the standard, and so ecCodes, has none.
    const SIGN_BIT: f64 = 2_147.483_648;
    let longitude = if longitude >= SIGN_BIT { SIGN_BIT - longitude } else { longitude };
    let turned = (longitude + 180.0).rem_euclid(360.0) - 180.0;
    // No file has more digits, and the sums above add some.
    (turned * 1e9).round() / 1e9
}
