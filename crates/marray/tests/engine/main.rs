//! The engine, through its public API, against independent models.
//!
//! Cases are seeded, and a failure prints its seed. `MARRAY_SEED=n` runs only that seed, and
//! `MARRAY_SCALE=x` runs `x` times as many cases.

mod aggregates;
mod appends;
mod bad_input;
mod equality;
mod expressions;
mod extremes;
mod far_apart;
mod forms;
mod generate;
mod huge;
mod index;
mod naive;
mod patches;
mod rounding;
mod settings;
mod support;
mod transfer;
mod typing;
