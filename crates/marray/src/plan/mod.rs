//! Unevaluated expressions, kept in the canonical form of Baumann's 1994 paper (section 6.1):
//! subsets sit at the leaves, constants are folded, and equal subexpressions are one node.

pub(crate) mod complex;
mod derived;
mod graph;
mod simplify;
mod table;
pub(crate) mod typing;
mod view;

pub(crate) use derived::{Derived, Needs, Recipe};
pub(crate) use graph::{Graph, Id, Node};
pub(crate) use simplify::{Known, Simplified, simplify};
pub(crate) use table::Table;
pub(crate) use view::{Along, View};
