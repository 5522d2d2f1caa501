//! The variables that stand for an array by the CF conventions, whichever format stores them.

use marray::{Band, Error, Result, interrupt, limits};
use serde_json::Value;

use super::cells::STRUCTURE;
use super::helpers::{HelperVariable, Helpers, is_plain_name};
use super::{HEADER_BYTES, VARIABLE};
use crate::attrs::Object;
use crate::fault::FormatName;
use crate::input::InputArray;
use crate::{crs, nodata};

/// What a writer is to store for an array.
pub struct NewVariables<'a> {
    /// The name and extent of each axis, and then of what only the helpers run along.
    pub dims: Vec<(String, u64)>,
    pub helpers: Vec<HelperVariable<'a>>,
    /// The name and the attributes of each band.
    pub bands: Vec<(String, Object)>,
}

impl<'a> NewVariables<'a> {
    pub fn of(input: &InputArray<'a>, format: FormatName) -> Result<Self> {
        let name = |(axis, name): (usize, &Option<String>)| {
            name.clone().unwrap_or_else(|| format!("dim_{axis}"))
        };
        let dims: Vec<_> = input.schema.domain.names().iter().enumerate().map(name).collect();
        let mut bands = bands(input, &dims)?;
        let taken = bands.iter().map(|band| band.0.clone());
        let Helpers { dims, variables, links, .. } =
            Helpers::of(input.schema, dims, taken, format)?;
        for (_, attrs) in &mut bands {
            interrupt::check()?;
            attrs.extend(links.clone());
        }
        Ok(Self { dims, helpers: variables, bands })
    }
}

fn bands(input: &InputArray, dims: &[String]) -> Result<Vec<(String, Object)>> {
    let mut common = input.schema.attrs();
    let chosen = input.options.text(VARIABLE)?;
    if chosen.is_some() && input.schema.bands().len() > 1 {
        return Err(Error::Argument("option \"variable\" is for an array of one band".into()));
    }
    let remembered = common.remove(VARIABLE).unwrap_or_default();
    let own = common.remove("bands").unwrap_or_default();
    let former = input.former_name.filter(|name| is_plain_name(name));
    let remembered = remembered.as_str().or(former);
    let remembered = remembered.filter(|&name| dims.iter().all(|dim| dim != name));
    common.retain(|name, _| name != crs::ATTR && !STRUCTURE.contains(&&**name));
    // Every band repeats them.
    let repeated = Value::from(common.clone()).to_string().len() * input.schema.bands().len();
    limits::check("size of the attributes in the file", repeated as u128, HEADER_BYTES / 8)?;
    let band = |band: &Band| {
        interrupt::check()?;
        let name = chosen.or(band.name.as_deref()).or(remembered).unwrap_or("data");
        let mut attrs = common.clone();
        let more = own[band.name.as_deref().unwrap_or(name)].as_object().into_iter().flatten();
        attrs.extend(more.map(|(name, value)| (name.clone(), value.clone())));
        attrs.remove(nodata::ATTR);
        Ok((name.to_owned(), attrs))
    };
    input.schema.bands().iter().map(band).collect()
}
