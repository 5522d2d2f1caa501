//! Writes a file by the CF conventions, with one variable for each band.
//!
//! How a band is best stored depends on its cells. They are written on the hope that none is
//! awkward, and once more if one was.

mod attributes;
mod classic;
mod helpers;
mod netcdf4;
mod request;
mod storage;

use marray::cell::CellType::*;
use marray::doubt::{self, Doubt};
use marray::{Error, Result, limits};

use self::request::Request;
use self::storage::Bands;
pub use self::storage::{OWN_NODATA, OWN_TYPE};
use super::NAME;
use crate::cf::{Naming, NewVariables};
use crate::fault::size;
use crate::input::InputArray;
use crate::output::{Output, write_error};

const CLASSIC_NAMING: Naming = Naming { format: NAME, has_groups: false, allows: is_name };

#[derive(Debug, Clone, Copy, PartialEq)]
enum Version {
    /// It has the most readers, but no unsigned or 64-bit integers.
    Cdf2,
    /// It has every type and size, but GDAL and SciPy do not open it.
    Cdf5,
    Netcdf4,
}

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let schema = input.schema;
    if let Some(band) = schema.bands().iter().find(|band| band.ty.is_complex()) {
        return Err(Error::WrongType { operation: "netcdf", expected: "real", actual: band.ty });
    }
    size([schema.domain.cells(), 8], limits::CELLS >> 13)?;
    let request = Request::of(input.options)?;
    let mut bands = Bands::new(input)?;
    if request.is_netcdf4 == Some(true) {
        return netcdf4::write(input, &request, bands);
    }

    let variables = NewVariables::of(input, CLASSIC_NAMING)?;
    let types = schema.types();
    let has_long = types.contains(&Int64) || types.contains(&Uint64);
    let lacks_type = has_long || !helpers::fit_int32(&variables)?;
    // The library is slow to load, so this is asked only when it matters.
    let may_upgrade = || request.is_netcdf4.is_none() && request.has_library();
    if (lacks_type || !classic::fits_cdf2(&variables, &types)) && may_upgrade() {
        return netcdf4::write(input, &request, bands);
    }
    if has_long || types.contains(&Uint32) {
        // The size of their cells in the file depends on their range.
        bands.survey(input)?;
    }
    if bands.exceed_int32()? && may_upgrade() {
        out.flush().map_err(write_error)?;
        return netcdf4::write(input, &request, bands);
    }
    if classic::write(input, variables, bands, out)? == Version::Cdf5 {
        doubt::warn(|| Doubt {
            problem: "the netcdf file is CDF-5, which GDAL cannot open: no other classic file \
                      holds integers or variables this large"
                .into(),
            cure: "The client writes NetCDF-4, as in \"marray export -o version=4\".".into(),
        });
    }
    Ok(())
}

fn is_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphanumeric() || c == '_' || !c.is_ascii())
        && !name.contains(|c: char| c == '/' || c.is_control())
        && !name.ends_with(' ')
        && name.len() <= limits::NAME_BYTES
}
