//! Unevaluated expressions, kept in the canonical form of Baumann's 1994 paper (section 6.1):
//! subsets sit at the leaves, constants are folded, and equal subexpressions are one node.

mod axis_maps;
pub(crate) mod complex;
mod derived;
mod graph;
mod op;
mod simplify;
mod table;
pub(crate) mod typing;
mod view;

pub use axis_maps::Edge;
pub(crate) use axis_maps::{Bins, Pick};
pub(crate) use derived::{Derived, Kind, Linear, Stretch};
pub(crate) use graph::{Graph, Id, Node};
pub use op::{Condenser, Op, Reducer};
pub(crate) use simplify::{Known, Simplified, simplify};
pub(crate) use table::Table;
pub(crate) use view::{Along, View};
