//! Crops to a range of coordinates.

use super::search::{Found, Range, Search};
use super::{Coordinate, longitudes};
use crate::domain::AxisRef;
use crate::ops::{Subscript, subscript_along};
use crate::{Array, Error, Result, doubt};

/// Trims to the cells whose coordinates lie between two places, in either order. `None` is open.
pub fn select_between(
    array: &Array,
    axis: &AxisRef,
    ends: [Option<&Coordinate>; 2],
) -> Result<Array> {
    let search = Search::new(&array.schema, array.domain().axis(axis)?);
    let end = |end: Option<&Coordinate>, open: f64| {
        end.map_or(Ok(Range::between(open, open)), |end| search.range(end))
    };
    let from = end(ends[0], f64::NEG_INFINITY)?;
    let to = end(ends[1], f64::INFINITY)?;
    let range = from.hull(to);
    if doubt::coordinates_count() {
        super::check_selectable(&search)?;
        if array.schema.is_longitude(search.axis) {
            let meant = longitudes::meant(&search, from.ends[0].to_f64(), to.ends[0].to_f64())?;
            let found = longitudes::between_longitudes(array, search.axis, meant)?;
            return found.ok_or_else(|| search.outside(&range));
        }
    }
    let found = search.within(&range)?.ok_or_else(|| search.outside(&range))?;
    trim(array, &search, found)
}

pub(super) fn trim(array: &Array, search: &Search, found: Found) -> Result<Array> {
    let axis = search.axis;
    if found.count < found.offsets.extent() {
        return Err(Error::Argument(format!("the coordinates of axis {axis} are not in order")));
    }
    subscript_along(array, axis, Subscript::Trim(search.positions(found.offsets)))
}
