//! Arrays of nulls, which carry a description to the engine or the server.

use marray::cell::Block;
use marray::coords::Values;
use marray::domain::{Region, Span};
use marray::ops::{self, Operand};
use marray::{Array, Result, Schema, write};

use crate::workers;

/// An array with exactly this schema. It has no tiles, whatever its size.
pub fn of(schema: &Schema) -> Result<Array> {
    // Even coordinates go on by themselves as an array grows, so one cell of such an axis will do.
    let side = |(axis, span): (usize, &Span)| match schema.coords().axis(axis).map(|c| &c.values) {
        None | Some(Values::Regular { .. }) => Span::point(span.lo),
        Some(_) => *span,
    };
    let bounds = schema.domain.bounds().iter().enumerate().map(side).collect();
    let mut seed = schema.clone();
    seed.domain = schema.domain.with_bounds(bounds)?;
    let seed = write::pack_with(&workers::env(), seed, |tile| Ok(nulls(schema, tile)))?;
    ops::extend(&seed, &schema.domain, Operand::Null)
}

/// A block for each lane.
pub fn nulls(schema: &Schema, region: &Region) -> Vec<Block> {
    let block = |ty| Block::filled(ty, region.cells() as usize, None);
    schema.types().into_iter().map(block).collect()
}
