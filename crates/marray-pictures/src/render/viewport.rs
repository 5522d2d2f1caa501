//! The size of a drawing, and where in it a point of the world appears.

use geo::{Coord, coord};
use marray::{Result, Schema};

use crate::grid::{Grid, Use};
use crate::options::within;

/// The longer side of a drawing, unless the image is smaller or a size is asked for.
const USUAL_SIZE: u64 = 1024;
const LARGEST_SIZE: u32 = 4096;

pub(super) struct Viewport {
    pub grid: Grid,
    pub width: u32,
    pub height: u32,
    /// Whether the last row is on top.
    pub flipped: bool,
}

impl Viewport {
    pub fn new(
        schema: &Schema,
        purpose: Use,
        size: Option<u32>,
        flip: Option<bool>,
    ) -> Result<Self> {
        let grid = Grid::of_image(schema, purpose)?;
        let [rows, columns] = [&grid.rows, &grid.columns].map(|axis| axis.bounds.extent());
        let longer = rows.max(columns);
        let size = size.unwrap_or(longer.min(USUAL_SIZE) as u32);
        let scale = f64::from(within("size", size, 1..=LARGEST_SIZE)?) / longer as f64;
        let [height, width] =
            [rows, columns].map(|len| ((len as f64 * scale).round() as u32).max(1));
        // World coordinates have north up, and positions the first row.
        let has_world = schema.coords().axis(0).is_some() || grid.is_rotated();
        let rises = match grid.has_x_first {
            true => grid.rows.at(1.0) > grid.rows.at(0.0),
            false => grid.point(1.0, 0.0).y > grid.point(0.0, 0.0).y,
        };
        let flipped = flip.unwrap_or(has_world && rises);
        Ok(Self { grid, width, height, flipped })
    }

    /// In pixels from the drawing's top left corner.
    pub fn to_pixels(&self, world: Coord) -> Coord {
        /// Far outside any drawing, and small enough to compute with.
        const FAR: f64 = 1e100;
        let [row, column] = self.grid.offset(world);
        let share = |offset: f64, cells: u64| match (offset + 0.5) / cells as f64 {
            share if share.is_nan() => FAR,
            share => share.clamp(-FAR, FAR),
        };
        let down = share(row, self.grid.rows.bounds.extent());
        coord! {
            x: share(column, self.grid.columns.bounds.extent()) * f64::from(self.width),
            y: if self.flipped { 1.0 - down } else { down } * f64::from(self.height),
        }
    }
}
