//! What cells are: their types, single values, and dense blocks of them.

mod block;
mod native;
mod scalar;
mod type_names;
mod words;

pub use block::Block;
pub(crate) use block::Lane;
pub use native::Native;
pub use scalar::Scalar;

pub use crate::cell_type::CellType;
