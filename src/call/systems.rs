//! Arguments that name a coordinate system.

use marray::Result;
use marray::place::System;

use super::{Arg, FromArg};

/// A coordinate system, from a `bigint` that is its EPSG code or from text.
pub struct Crs(pub System);

impl FromArg<'_> for Crs {
    fn from_arg(arg: Arg) -> Result<Self> {
        let system = match arg.is_text() {
            true => System::parse(<&str>::from_arg(arg)?),
            false => System::parse(&format!("EPSG:{}", i64::from_arg(arg)?)),
        };
        Ok(Self(system?))
    }
}
