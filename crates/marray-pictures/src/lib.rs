//! Arrays as pictures: shapes on them, components and symbols in them, and drawings of them. It
//! knows nothing of PostgreSQL.
//!
//! All of it works on an array's two horizontal axes, in world coordinates where the array has
//! them. Shapes and components meet cells in one form: runs of cells along rows.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod clip;
mod components;
mod cover;
mod footprint;
mod globe;
mod grid;
mod interpolate;
mod interruptible;
mod json;
mod measure;
mod options;
mod project;
mod relate;
mod render;
mod runs;
mod sample;
mod shape;
mod steps;
mod symbols;

pub use clip::{clip, rasterize};
pub use components::{Components, Connectivity, Measures, label};
pub use footprint::{footprint, footprint_in};
pub use geo::{BoundingRect, Coord, LineString, Polygon, Rect};
pub use interpolate::Interpolation;
pub use json::FlatJson;
pub use relate::ShapeRelation;
pub use render::render;
pub use sample::{Profile, Station, drill, sample};
pub use shape::{Edges, Shape, ShapePart};
pub use symbols::{Candidate, Recipe, Symbol};
