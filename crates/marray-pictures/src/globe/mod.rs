//! Edges that bend, and rings of longitudes that pass the antimeridian or go round a pole.

mod rings;
mod trace;

pub(crate) use rings::{area_on_globe, cut_edge, cut_ring, mean_pole, shifted};
pub(crate) use trace::{Tracer, lerp};

/// Where an area round the globe is opened. The cut counts as a border, and a border covers the
/// centres on it, so this is a longitude at which no grid has any.
pub(crate) const ODD_MERIDIAN: f64 = -179.987_654_321_7;
