//! The operations whose cells depend on more than the same cell of their inputs.
//!
//! Each is one module with a type that implements [`Operation`]: its typing, the input that it
//! needs, and how it is computed. [`Graph::derive`] takes only the types that are listed here.

mod cumsum;
mod filter;
mod focal;
mod gather;
mod histogram;
mod lookup;
mod mosaic;
mod neighbourhood;
mod pick;
mod product;
mod reduce;
mod regrid;
mod resample;
mod reshape;
mod strided;

use std::collections::HashSet;
use std::rc::Rc;

pub(crate) use pick::AxisPick;
pub use pick::Edge;
pub use regrid::Regridding;
use serde::{Deserialize, Serialize};
pub(crate) use strided::Linear;

use crate::domain::Region;
use crate::exec::Operation;
use crate::plan::{Derived, Graph, Id, Node, Recipe, Table};
use crate::{Error, Result};

macro_rules! operations {
    ($($module:ident::$name:ident,)*) => {
        $(pub(crate) use $module::$name;)*

        /// Any operation, in the form in which a plan's bytes have it.
        #[derive(Serialize, Deserialize)]
        #[allow(clippy::large_enum_variant, reason = "it is never kept")]
        pub(crate) enum Listed {
            $($name($name),)*
        }

        $(impl From<$name> for Listed {
            fn from(operation: $name) -> Self {
                Self::$name(operation)
            }
        })*

        impl Listed {
            fn boxed(self) -> Box<dyn Operation> {
                match self {
                    $(Self::$name(operation) => Box::new(operation),)*
                }
            }
        }
    };
}

operations! {
    cumsum::Cumsum,
    filter::Filter,
    focal::Focal,
    gather::Gather,
    histogram::Histogram,
    mosaic::Mosaic,
    pick::Pick,
    product::Product,
    reduce::Reduce,
    regrid::Regrid,
    resample::Resample,
    reshape::Reshape,
    strided::Strided,
}

impl Graph {
    /// Adds an operation on one input, which may be run over a region, and reads all of it.
    pub fn derive(
        &mut self,
        operation: impl Into<Listed>,
        (input, region): (Id, &Region),
        bounds: &Region,
    ) -> Result<Id> {
        self.derive_from(operation, vec![(input, region.clone())], bounds)
    }

    /// The same for several inputs. Only the first is cast.
    pub fn derive_from(
        &mut self,
        operation: impl Into<Listed>,
        mut inputs: Vec<(Id, Region)>,
        bounds: &Region,
    ) -> Result<Id> {
        let listed = operation.into();
        let bytes = postcard::to_allocvec(&listed);
        let bytes = bytes.map_err(|error| Error::Internal(error.to_string()))?;
        let operation = listed.boxed();

        let first = inputs[0].0;
        let types = operation.types(self.ty(first))?;
        inputs[0].0 = self.cast(first, types.input)?;

        let recipe = Recipe::new(operation, &bytes);
        let derived = Derived { recipe, bounds: bounds.clone(), inputs };
        let source = self.add(Node::Derived(Box::new(derived)), types.result)?;
        self.read(source, bounds)
    }
}

impl Recipe {
    fn new(mut operation: Box<dyn Operation>, bytes: &[u8]) -> Self {
        let tables = operation.tables().into_iter().map(|table| table.clone()).collect();
        Self { operation: Rc::new(operation), bytes: bytes.into(), tables }
    }

    /// The recipe with these bytes, which name some of `tables`.
    pub fn from_bytes(bytes: &[u8], tables: &HashSet<Table>) -> Result<Self> {
        let listed = postcard::from_bytes::<Listed>(bytes);
        let mut operation = listed.map_err(|error| Error::Malformed(error.to_string()))?.boxed();
        for table in operation.tables() {
            let whole = tables.get(table);
            *table = whole.ok_or_else(|| Error::malformed("plan refers to nothing"))?.clone();
        }
        Ok(Self::new(operation, bytes))
    }
}
