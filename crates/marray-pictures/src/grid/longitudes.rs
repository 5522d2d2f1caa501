//! Grids on which places 360 degrees apart are the same.

use geo::{Coord, Rect};
use marray::Schema;
use marray::coords::units::whole_turns;

use super::Grid;

/// A larger number is not taken for a longitude. It is more likely in metres.
const LARGEST: f64 = 720.0;

/// What the cells reach.
#[derive(Clone, Copy)]
pub(super) struct Longitudes {
    west: f64,
    east: f64,
    /// Whether they are those of one axis, which goes round the globe.
    is_global: bool,
}

impl Longitudes {
    pub fn of(schema: &Schema, grid: &Grid) -> Option<Self> {
        let x = grid.axes[grid.x_side()];
        let extent = grid.extent();
        let west = extent.min().x;
        let east = extent.max().x;
        if !(west.abs() <= 2.0 * LARGEST && east.abs() <= 2.0 * LARGEST) {
            return None;
        }
        if grid.is_rotated() {
            let system = schema.stated_system().ok()??;
            let is_in_degrees = system.is_geographic() && system.unit() == 1.0;
            return is_in_degrees.then_some(Self { west, east, is_global: false });
        }
        let line = schema.line(x).filter(|line| line.is_longitude)?;
        Some(Self { west, east, is_global: line.is_global() })
    }
}

impl Grid {
    /// Whether x is a longitude in degrees.
    pub fn wraps(&self) -> bool {
        self.longitudes.is_some()
    }

    /// Whether the x axis goes round the globe.
    pub fn is_global(&self) -> bool {
        self.longitudes.is_some_and(|longitudes| longitudes.is_global)
    }

    /// The multiples of 360 that bring some of a box onto the grid, the least first. If there are
    /// none, it is 0 alone.
    pub fn turns(&self, bounds: Rect) -> Vec<f64> {
        /// Rounding may keep a point on the border so far off.
        const SLACK: f64 = 1e-9;
        let are_longitudes = bounds.min().x >= -LARGEST && bounds.max().x <= LARGEST;
        let Some(Longitudes { west, east, .. }) = self.longitudes.filter(|_| are_longitudes) else {
            return vec![0.0];
        };
        let first = ((west - SLACK - bounds.max().x) / 360.0).ceil() as i32;
        let last = ((east + SLACK - bounds.min().x) / 360.0).floor() as i32;
        let mut turns: Vec<_> = (first..=last).map(|turn| 360.0 * f64::from(turn)).collect();
        turns.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        if turns.is_empty() { vec![0.0] } else { turns }
    }

    /// The same cells, for points whose x is less by `turn`.
    pub fn turned(&self, turn: f64) -> Self {
        Self { turn, ..self.clone() }
    }

    /// As [`Grid::offset`], for the turn of the globe at which a point lies in a cell.
    pub fn wrapped_offset(&self, world: Coord) -> [f64; 2] {
        let Some(longitudes) = self.longitudes.filter(|_| world.x.abs() <= LARGEST) else {
            return self.offset(world);
        };
        let at = |turn: f64| self.offset(Coord { x: world.x + turn, ..world });
        let is_in_cell = |offset: &[f64; 2]| {
            (0..2).all(|side| self.side(side).passed(offset[side], offset[side]).is_some())
        };
        let turns = self.turns(Rect::new(world, world));
        turns.into_iter().map(at).find(is_in_cell).unwrap_or_else(|| {
            let middle = (longitudes.west + longitudes.east) / 2.0;
            let mut offset = at(whole_turns(middle - world.x));
            // Rounded coordinates may leave a sliver at the seam.
            if longitudes.is_global {
                let x = self.x_side();
                offset[x] = offset[x].clamp(-0.5, self.side(x).last() as f64 + 0.499);
            }
            offset
        })
    }
}
