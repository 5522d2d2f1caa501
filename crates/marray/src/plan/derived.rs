//! Sources that are computed from more than the same cell of their inputs.
//!
//! Each says which input cells a part of it needs. That is all it takes for a window to push down
//! through it: only the needed parts are ever computed. The operations are in [`crate::derived`].

use std::any::Any;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::{Id, Table};
use crate::domain::Region;

/// A derived source.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Derived {
    pub recipe: Recipe,
    pub bounds: Region,
    /// Each input's node, and the region over which it may be run.
    pub inputs: Vec<(Id, Region)>,
}

impl Derived {
    /// The node of the first input.
    pub fn input(&self) -> Id {
        self.inputs[0].0
    }

    /// The region over which the first input may be run.
    pub fn input_bounds(&self) -> &Region {
        &self.inputs[0].1
    }

    /// A box around the cells of one input that `part` depends on, if there are any.
    pub fn needs(&self, input: usize, part: &Region) -> Option<Region> {
        self.recipe.operation.needs(self, input, part)
    }
}

/// An operation with its parameters.
#[derive(Debug, Clone)]
pub(crate) struct Recipe {
    pub operation: Rc<dyn Needs>,
    /// The operation serialised. Two recipes are equal if these are.
    pub bytes: Rc<[u8]>,
    /// The tables of which `bytes` has only the digests.
    pub tables: Vec<Table>,
}

/// All that a plan knows of an operation. Evaluation knows the rest, as `exec::Operation`.
pub(crate) trait Needs: Any + Debug {
    /// See [`Derived::needs`].
    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region>;
}

impl PartialEq for Recipe {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl Eq for Recipe {}

impl Hash for Recipe {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes.hash(state);
    }
}
