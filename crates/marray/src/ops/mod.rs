//! The array algebra. Most functions that return an array only build a plan, and read no cell;
//! those that take an [`Env`](crate::Env) read at least a kernel, keys or labels.

pub mod aggregates;
mod apply;
mod assign;
mod attributes;
mod condense;
mod conform;
mod coordinates;
mod equality;
mod gather;
mod generate;
mod geometry;
mod induced;
mod inspect;
mod make;
mod matmul;
mod mosaic;
mod neighbourhoods;
mod regrid;
mod reorder;
mod retile;
mod scale;
mod statistics;
mod subset;
mod systems;

pub use apply::{apply, map};
pub use assign::{assign, assign_window};
pub use attributes::{unpack, with_attrs};
pub use condense::{BandStats, coarsen, condense, condense_along, group, stats};
pub use conform::conform;
pub use coordinates::{
    Coordinate, Tolerance, between_longitudes, coords, date_part, dates, instants, select_at,
    select_between, select_near, with_coords,
};
pub use equality::{compare, equal, hash, hash_bounds};
pub use gather::gather;
pub use generate::{Generator, Term};
pub use geometry::{flip, reshape, shift, step, transpose};
pub use induced::{Operand, cast, cast_bands, induce};
pub use inspect::{TileInfo, explain, list_tiles, totals, verify};
pub use make::{create, fill, grid, record, scalar, with_axes};
pub use matmul::matmul;
pub(crate) use mosaic::common_type;
pub use mosaic::{combine, concat, extend, mosaic, stack, with_scalars_as_axes};
pub use neighbourhoods::{filter, focal};
pub use regrid::{Places, interp, regrid, reproject};
pub use reorder::{Pattern, merge, sort, subsample};
pub use retile::retile;
pub use scale::{Method, scale, scale_by};
pub use statistics::{cumsum, diff, histogram, position_of};
pub use subset::{Subscript, band, subscript, subscript_along, subscripts_for, value_at};
pub use systems::with_crs;

pub use crate::derived::{Edge, Regridding};
pub use crate::op::{Condenser, Op, Reducer};
