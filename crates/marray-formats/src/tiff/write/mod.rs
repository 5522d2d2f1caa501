//! Writes tiled files with interleaved bands.
//!
//! A [`plan::Plan`] settles what the file will be. The cells are then read in windows of whole
//! tiles, and [`tiles`] compresses them. `plain` and `cog` differ in where those go.

mod band_tags;
mod cog;
mod compress;
mod container;
mod halve;
mod page_tags;
mod plain;
mod plan;
mod predict;
mod pyramid;
mod stack;
mod tiles;

use marray::{Error, Result};

pub use self::cog::write as write_cog;
use crate::input::InputArray;
use crate::output::Output;

/// The options of both kinds of file.
pub const OPTIONS: &[&str] = &[
    "bigtiff",
    "blocksize",
    "cog",
    "compression",
    "coordinates",
    "level",
    "mask",
    "overviews",
    "predictor",
    "quality",
    "resampling",
];

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let options = input.options;
    if options.flag("cog")? == Some(true) {
        return write_cog(input, out);
    }
    if options.count("overviews")?.unwrap_or(0) > 0 || options.text("resampling")?.is_some() {
        let problem = "only a Cloud Optimized GeoTIFF gets overviews: use format \"cog\"";
        return Err(Error::Argument(problem.into()));
    }
    plain::write(input, out)
}
