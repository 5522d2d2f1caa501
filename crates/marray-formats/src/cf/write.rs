//! The variables that stand for an array by the CF conventions, whichever format stores them.

use marray::coords::Affine;
use marray::{Band, Error, Result, Schema, interrupt, limits};
use serde_json::{Value, json};

use super::HEADER_BYTES;
use super::axes::PLANE;
use super::cells::STRUCTURE;
use super::read::VARIABLE;
use crate::attrs::{Object, object};
use crate::input::InputArray;
use crate::{axes, crs, nodata};

/// The name of the grid mapping variable, and those of the two coordinates of a rotated grid.
const MAPPING: &str = "crs";
const PLANES: [&str; 2] = ["xc", "yc"];

/// A variable of `float64` that places the cells.
pub struct HelperVariable<'a> {
    pub name: String,
    /// The axes of the array that it runs along.
    pub dims: Vec<usize>,
    pub attrs: Object,
    /// The value at each position, last axis fastest.
    pub value: Box<dyn Fn(u64) -> f64 + 'a>,
}

/// What a writer is to store for an array.
pub struct NewVariables<'a> {
    /// The name of each axis.
    pub dims: Vec<String>,
    pub helpers: Vec<HelperVariable<'a>>,
    /// The name and the attributes of each band.
    pub bands: Vec<(String, Object)>,
}

impl<'a> NewVariables<'a> {
    pub fn of(input: &InputArray<'a>) -> Result<Self> {
        let name = |(axis, name): (usize, &Option<String>)| {
            name.clone().unwrap_or_else(|| format!("dim_{axis}"))
        };
        let dims: Vec<_> = input.schema.domain.names().iter().enumerate().map(name).collect();
        let (helpers, links) = helpers(input.schema, &dims);
        Ok(Self { bands: bands(input, &dims, &links)?, dims, helpers })
    }
}

/// Also returns the attributes by which a band refers to them.
fn helpers<'a>(schema: &'a Schema, dims: &[String]) -> (Vec<HelperVariable<'a>>, Object) {
    let mut helpers = Vec::new();
    let mut links = Object::new();
    let mut add =
        |name: &str, dims: &[usize], attrs: Value, value: Box<dyn Fn(u64) -> f64 + 'a>| {
            let mut attrs = object(attrs);
            attrs.retain(|_, value| !value.is_null());
            helpers.push(HelperVariable { name: name.into(), dims: dims.into(), attrs, value });
        };
    for (axis, name) in dims.iter().enumerate() {
        let Some(coords) = schema.coords().axis(axis) else { continue };
        let mut attrs = json!({"units": coords.units, "calendar": coords.calendar});
        let in_degrees = coords.units.as_ref().is_some_and(|units| units.starts_with("degree"));
        if let Some(direction) = axes::direction(schema, axis) {
            let names = if in_degrees {
                ["longitude", "latitude"]
            } else {
                ["projection_x_coordinate", "projection_y_coordinate"]
            };
            attrs["standard_name"] = names[direction].into();
            attrs["axis"] = json!(["X", "Y"][direction]);
        }
        add(name, &[axis], attrs, Box::new(|index| coords.values.at(index as f64)));
    }
    if let Some(Affine { axes, first, steps }) = &schema.coords().affine {
        let columns = schema.domain.bounds()[axes[1]].extent();
        for (i, name) in PLANES.into_iter().enumerate() {
            let first = first[i];
            let down = steps[0][i];
            let across = steps[1][i];
            let value = move |index| {
                first + down * (index / columns) as f64 + across * (index % columns) as f64
            };
            add(name, axes, json!({PLANE: [first, down, across]}), Box::new(value));
        }
        links.insert("coordinates".into(), PLANES.join(" ").into());
    }
    if let Some(mapping) = schema.attrs().get(crs::ATTR).and_then(crs::to_cf) {
        add(MAPPING, &[], mapping.into(), Box::new(|_| 0.0));
        links.insert("grid_mapping".into(), MAPPING.into());
    }
    (helpers, links)
}

fn bands(input: &InputArray, dims: &[String], links: &Object) -> Result<Vec<(String, Object)>> {
    let mut common = input.schema.attrs();
    let chosen = input.options.text(VARIABLE)?;
    if chosen.is_some() && input.schema.bands().len() > 1 {
        return Err(Error::Argument("option \"variable\" is for an array of one band".into()));
    }
    let remembered = common.remove(VARIABLE).unwrap_or_default();
    let own = common.remove("bands").unwrap_or_default();
    let remembered = remembered.as_str().filter(|&name| dims.iter().all(|dim| dim != name));
    common.retain(|name, _| name != crs::ATTR && !STRUCTURE.contains(&&**name));
    // Every band repeats them.
    let repeated = Value::from(common.clone()).to_string().len() * input.schema.bands().len();
    limits::check("size of the attributes in the file", repeated as u128, HEADER_BYTES / 8)?;
    let band = |band: &Band| {
        interrupt::check()?;
        let name = chosen.or(band.name.as_deref()).or(remembered).unwrap_or("data");
        let mut attrs = common.clone();
        let more = own[name].as_object().into_iter().flatten().chain(links);
        attrs.extend(more.map(|(name, value)| (name.clone(), value.clone())));
        attrs.remove(nodata::ATTR);
        Ok((name.to_owned(), attrs))
    };
    input.schema.bands().iter().map(band).collect()
}
