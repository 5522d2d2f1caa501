//! Cuts an array into the tiles of a table of PostGIS rasters.

use marray::coords::Values;
use marray::domain::{AxisRef, Domain, Region};
use marray::ops::{self, Subscript};
use marray::{Array, Env, Error, Result, doubt};
use serde_json::{Map, Value};

use crate::encoder::encode_to_vec;
use crate::fault::unwritable;
use crate::format::Format;
use crate::lattice::Lattice;
use crate::options::Options;
use crate::{placement, wkb};

const USUAL_TILE: [u64; 2] = [256, 256];

/// The tiles of an array of two axes, in rows, each in the format [`Format::Wkb`].
pub struct Rasters {
    array: Array,
    options: Options,
    tiles: Box<dyn Iterator<Item = Region>>,
}

impl Rasters {
    /// The options are those of the format, and `tile`: the rows and columns of a tile.
    pub fn new(array: Array, mut options: Map<String, Value>) -> Result<Self> {
        let axes = array.domain().ndims();
        if axes != 2 {
            let what = format!("{axes} axes: a raster has 2, so take a slice");
            return Err(unwritable(wkb::NAME, what));
        }
        let shape = options.remove("tile").map_or(Ok(USUAL_TILE), |tile| tile_shape(&tile))?;
        let bounds = array.domain().bounds();
        let tiles = Box::new(Lattice::new(bounds, &shape).parts(bounds));
        Ok(Self { array: with_even_steps(array)?, options: options.into(), tiles })
    }

    /// The domain and the bytes of the next tile, until there is none.
    pub fn next_tile(&mut self, env: &Env) -> Result<Option<(Domain, Vec<u8>)>> {
        let Some(region) = self.tiles.next() else { return Ok(None) };
        let subscripts: Vec<_> = region.iter().copied().map(Subscript::Trim).collect();
        let tile = ops::subscript(&self.array, &subscripts)?;
        let bytes = doubt::strictly(|| encode_to_vec(env, &tile, Format::Wkb, &self.options))?;
        Ok(Some((tile.domain().clone(), bytes)))
    }
}

fn tile_shape(option: &Value) -> Result<[u64; 2]> {
    let side = |side: &Value| side.as_u64().filter(|side| (1..=u16::MAX.into()).contains(side));
    let shape = match option.as_array().map(Vec::as_slice) {
        Some([rows, columns]) => side(rows).zip(side(columns)),
        _ => None,
    };
    let problem = "option \"tile\" must be a list of two whole numbers from 1 to 65535";
    shape.map(Into::into).ok_or_else(|| Error::Argument(problem.into()))
}

/// Listed coordinates are rounded, so each tile would find a step of its own in them. PostGIS
/// would then take the tiles for not aligned.
fn with_even_steps(mut array: Array) -> Result<Array> {
    for axis in 0..2 {
        let schema = array.schema();
        let Some(coords) = schema.coords().axis(axis) else { continue };
        let Some((first, step)) = placement::even_steps(schema, axis, wkb::NAME)? else { continue };
        let even = coords.with_values(Values::Regular { first, step });
        array = ops::with_coords(&array, &AxisRef::Position(axis as i64), Some(even))?;
    }
    Ok(array)
}
