//! What the writers of formats with coordinates need to know about an axis.

use marray::coords::Values;
use marray::{Result, Schema};

use crate::fault::{FormatName, unwritable};

/// Whether an axis runs along the world's x (0) or y (1), as far as its name or units tell.
pub fn direction(schema: &Schema, axis: usize) -> Option<usize> {
    let units = schema.coords().axis(axis).and_then(|coords| coords.units.as_deref());
    let name = schema.domain.names()[axis].as_deref().unwrap_or("").to_ascii_lowercase();
    let toward = units.and_then(|units| units.strip_prefix("degree"));
    match (toward.map(|rest| rest.trim_start_matches(['s', '_'])), &*name) {
        (Some("east" | "E"), _) | (_, "x" | "lon" | "longitude") => Some(0),
        (Some("north" | "N"), _) | (_, "y" | "lat" | "latitude") => Some(1),
        _ => None,
    }
}

/// The first coordinate and the step of an axis, if it has coordinates. Uneven ones are an error.
pub fn even_steps(schema: &Schema, axis: usize, format: FormatName) -> Result<Option<(f64, f64)>> {
    let values = match schema.coords().axis(axis).map(|coords| &coords.values) {
        None | Some(Values::Labels(_)) => return Ok(None),
        Some(&Values::Regular { first, step }) => return Ok(Some((first, step))),
        Some(values) => values,
    };
    let len = schema.domain.bounds()[axis].extent();
    let first = values.at(0.0);
    let last = values.at((len - 1) as f64);
    let step = (last - first) / (len - 1) as f64;
    let near = |index: u64| {
        (first + step * index as f64 - values.at(index as f64)).abs() < step.abs() / 100.0
    };
    if (0..len).all(near) {
        return Ok(Some((first, step)));
    }
    let what = format!(
        "coordinates that have no even step, as on axis {axis}: option \"coordinates\": false \
         leaves them out"
    );
    Err(unwritable(format, what))
}
