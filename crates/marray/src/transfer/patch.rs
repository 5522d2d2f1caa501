//! A patch that has arrived, and the array that it makes of the receiver's own.

use std::rc::Rc;

use super::figures::Figures;
use super::head::schema_bytes;
use super::{delta, tiles_of};
use crate::cell::CellType;
use crate::encoding::import_schema;
use crate::op::Op;
use crate::plan::Graph;
use crate::tile_set::TileSet;
use crate::{Array, Error, Result, Schema};

/// The cells that a patch has set, and where.
pub struct Patch {
    pub(super) before: Figures,
    pub(super) schema: Vec<u8>,
    pub(super) is_schema_a_delta: bool,
    pub(super) cells: Rc<TileSet>,
    /// Not null where a lane takes its cell from `cells`.
    pub(super) changed: Rc<TileSet>,
}

impl Patch {
    /// A plan for the patched `base`, which may have any tiling. It is `None` if the bounds or the
    /// summaries of `base` show that the patch was made for other cells.
    pub fn apply(&self, base: &Array) -> Result<Option<Array>> {
        if !self.before.agree_with(&Figures::of(tiles_of(base)?)) {
            return Ok(None);
        }
        let Some(schema) = self.schema_after(base)? else { return Ok(None) };
        let bounds = &self.cells.bounds;
        let old_bounds = base.domain().bounds();
        let fits = (schema.domain.bounds(), &schema.types()) == (bounds, &self.cells.types)
            && base.roots.len() == self.cells.types.len()
            && bounds.len() == old_bounds.len()
            && bounds.contains(old_bounds);
        if !fits {
            return Err(Error::malformed("the schema of a patch does not fit its tiles"));
        }

        let mut graph = Graph::default();
        let mut roots = base.import_into(&mut graph)?;
        for (lane, root) in roots.iter_mut().enumerate() {
            let mut read = |tile_set| {
                let source = graph.lane(tile_set, lane)?;
                graph.read(source, bounds)
            };
            let new = read(&self.cells)?;
            let mark = read(&self.changed)?;
            let ty = self.cells.types[lane];
            let old = graph.confine(*root, old_bounds, bounds)?;
            let old = graph.cast(old, ty)?;
            let is_kept = graph.apply(Op::IsNull, CellType::Bool, &[mark])?;
            *root = graph.apply(Op::Where, ty, &[is_kept, old, new])?;
        }
        Ok(Some(Array::new(schema, graph, roots, base.pinned.clone())))
    }

    fn schema_after(&self, base: &Array) -> Result<Option<Schema>> {
        if !self.is_schema_a_delta {
            return import_schema(&self.schema).map(Some);
        }
        let bytes = delta::apply(&schema_bytes(base.schema())?, &self.schema)?;
        bytes.as_deref().map(import_schema).transpose()
    }
}
