//! The array engine of `array_ext`. It knows nothing of PostgreSQL.
//!
//! An [`Array`] is a [`Schema`] and one expression per band. The functions in [`ops`] build
//! new expressions and read no cell; [`exec`] evaluates them tile by tile, and [`storage`]
//! turns the result into tiles again. The engine reaches its host through [`Env`].

#![forbid(unsafe_code)]

#[cfg(target_endian = "big")]
compile_error!("tiles hold little-endian cells and are read in place");

pub mod aggregate;
mod array;
pub mod cache;
pub mod cell;
pub mod coords;
pub mod domain;
mod env;
mod error;
pub mod exec;
pub mod format;
pub mod index;
pub mod interrupt;
mod kernels;
pub mod limits;
pub mod memory;
pub mod ops;
mod plan;
mod schema;
pub mod storage;
pub mod text;
pub mod tile;
pub mod tiling;
mod wire;

pub use array::{Array, Form};
pub use env::Env;
pub use error::{Error, Result};
pub use pulp::Arch as Simd;
pub use rayon::{ThreadPool, ThreadPoolBuilder};
pub use schema::{Band, BandRef, Schema};
