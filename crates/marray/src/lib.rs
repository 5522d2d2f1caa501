//! The array engine of `array_ext`. It knows nothing of PostgreSQL.
//!
//! An [`Array`] is a [`Schema`] and one expression per lane. The functions in [`ops`] build
//! new expressions and read no cell; [`exec`] evaluates them tile by tile, and [`write`](mod@write)
//! turns the result into tiles again. The engine reaches its host through [`Env`].
//!
//! ```
//! use marray::cell::Scalar;
//! use marray::ops::{self, Condenser, Op, Operand};
//! use marray::{Env, text};
//!
//! let env = Env::default();
//! let array = text::parse_array(&env, "{{1,2,3},{4,NULL,6}}")?;
//! let doubled = ops::induce(Op::Mul, &[Operand::Array(array), Operand::Scalar(Scalar::Int(2))])?;
//! assert_eq!(ops::condense(&env, &doubled, Condenser::Sum)?, Some(Scalar::Int(32)));
//! # Ok::<(), marray::Error>(())
//! ```
//!
//! The modules are declared in layers, lowest first. Each uses only its own layer and those before.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[cfg(target_endian = "big")]
compile_error!("tiles hold little-endian cells and are read in place");

// Errors, and what keeps each call bounded.
pub mod cache;
mod cell_type;
pub mod doubt;
mod error;
pub mod interrupt;
pub mod limits;
pub mod memory;
pub mod message;
mod wire;

// The model: what an array is.
pub mod cell;
pub mod coords;
pub mod domain;
mod names;
mod op;
pub mod place;
mod schema;

// Loops over cells.
mod kernels;

// Tiles, their index, and where they are kept.
mod env;
pub mod index;
pub mod store;
pub mod tile;
pub mod tile_set;
pub mod tiling;

// Expressions.
mod array;
mod plan;

// Their evaluation.
pub mod exec;

// Evaluation into tiles, and the operations that scan their inputs.
mod derived;
pub mod write;

// A value as bytes, as text and as a stream.
pub mod encoding;
pub mod text;
pub mod transfer;

// The algebra.
pub mod ops;

pub use array::{Array, Form};
pub use env::Env;
pub use error::{Error, Result};
pub use pulp::Arch as Simd;
pub use rayon::{ThreadPool, ThreadPoolBuilder};
pub use schema::{Band, BandRef, Schema};
