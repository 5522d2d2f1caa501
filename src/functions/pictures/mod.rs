//! The SQL face of `marray-pictures`: shapes, regions and symbols. Each file of functions has its
//! declarations in sql/pictures/.

mod queries;
mod shapes;
mod symbols;
