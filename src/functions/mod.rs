//! The functions that SQL calls, one module for each feature.
//!
//! A feature has one name. Its declarations are in `sql/NAME.sql`, its engine code in the module
//! `NAME` of `marray::ops`, and its tests in `tests/sql/test_NAME.py`.
//!
//! A function here has the name of its SQL function. Where one definition serves several of those,
//! or several serve one, its comment names them. Releases know it by its name, so that stays.

mod aggregates;
mod apply;
mod assign;
mod attributes;
mod casts;
mod condense;
mod coordinates;
mod domains;
mod equality;
mod files;
mod gather;
mod generate;
mod geometry;
mod gist;
mod induced;
mod inspect;
mod io;
mod make;
mod matmul;
mod mosaic;
mod neighbourhoods;
mod ownership;
mod pictures;
mod properties;
mod rasters;
mod regrid;
mod reorder;
mod retile;
mod scale;
mod statistics;
mod subset;
mod systems;
