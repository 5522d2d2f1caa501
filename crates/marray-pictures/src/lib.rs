//! Arrays as pictures: shapes on them, regions and symbols in them, and drawings of them. It
//! knows nothing of PostgreSQL.
//!
//! All of it works on an array's last two axes, `[y,x]`, in world coordinates where the array has
//! them. Shapes and regions meet cells in one form: runs of cells along rows.

#![forbid(unsafe_code)]

mod clip;
mod components;
mod cover;
mod grid;
mod interruptible;
mod json;
mod measure;
mod options;
mod relate;
mod render;
mod runs;
mod sample;
mod shape;
mod steps;
mod symbols;

pub use clip::{clip, footprint, rasterize};
pub use components::{Connectivity, Measures, Regions, label};
pub use geo::{BoundingRect, Coord, LineString, Polygon, Rect};
pub use json::Json;
pub use relate::Relation;
pub use render::render;
pub use sample::{Profile, Station, drill, sample};
pub use shape::{Part, Shape};
pub use symbols::{Candidate, Recipe, Symbol};
