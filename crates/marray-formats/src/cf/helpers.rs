//! The variables that place the cells of an array: coordinates, bounds and the grid mapping.

use std::collections::HashSet;

use marray::cell::{CellType, Scalar};
use marray::coords::AuxiliaryKind::{self, *};
use marray::coords::{Affine, Auxiliary, AxisCoords, Values};
use marray::{Result, Schema};
use serde_json::{Value, json};

use super::cells::{MISSING, PACKING, STRUCTURE};
use super::helper::{HelperCells, HelperVariable};
use super::mapping::{PLANE, TRANSFORM};
use super::numbers::{NumberAt, finer_units, restored, stored_type};
use super::{BOUNDS, VARIABLE};
use super::{geotransform, roles};
use crate::attrs::{Object, object};
use crate::crs::Crs;
use crate::fault::FormatName;
use crate::placement;

/// All helper variables of an array.
pub struct Helpers<'a> {
    /// The name and extent of each axis, and then of the dimension of bounds if there are any.
    pub dims: Vec<(String, u64)>,
    pub variables: Vec<HelperVariable<'a>>,
    /// The attributes by which a band refers to them.
    pub links: Object,
    schema: &'a Schema,
    /// The names of dimensions and variables.
    taken: HashSet<String>,
    /// The variables that the attribute `coordinates` lists.
    listed: Vec<String>,
}

impl<'a> Helpers<'a> {
    /// For axes named `dims`. No helper takes the name of one of the `bands`, unless it is an axis.
    pub fn of(
        schema: &'a Schema,
        dims: Vec<String>,
        bands: &[&str],
        format: FormatName,
    ) -> Result<Self> {
        let coords = schema.coords();
        if coords.control.is_some() {
            placement::report_lost("control points", format)?;
        }
        let in_groups = bands.iter().any(|band| band.contains('/'));
        let parts = bands.iter().flat_map(|band| band.split('/')).map(String::from);
        let mut helpers = Self {
            taken: parts.chain(dims.iter().cloned()).collect(),
            dims: dims.into_iter().zip(schema.domain.bounds().shape()).collect(),
            variables: Vec::new(),
            links: Object::new(),
            schema,
            listed: Vec::new(),
        };
        let crs = Crs::stated(schema);
        let mut mapping = crs.as_ref().map(|crs| crs.to_cf(format)).transpose()?.flatten();
        let plane = roles::Plane::of(crs.as_ref().and_then(Crs::system), mapping.as_ref());
        let factor = |units: Option<&str>| crs.as_ref().map_or(1.0, |crs| crs.cf_factor(units));
        for axis in 0..schema.domain.ndims() {
            let Some(own) = coords.axis(axis) else { continue };
            let name = match own.attrs().get(VARIABLE).and_then(Value::as_str) {
                Some(name) if own.values.are_labels() => helpers.list(name),
                _ => helpers.dims[axis].0.clone(),
            };
            let first = helpers.variables.len();
            helpers.add_coordinate(name, &[axis], own, plane.attrs_of(schema, axis), None)?;
            let direction = plane.direction(schema, axis);
            let factor = factor(own.units.as_deref());
            if let Some(direction) = direction.filter(|_| factor != 1.0) {
                for variable in &mut helpers.variables[first..] {
                    variable.convert(factor, plane.units()[direction]);
                }
            }
        }
        if let Some(affine) = &coords.affine {
            helpers.add_rotation(affine, plane.units());
        }
        for each in coords.auxiliary.iter().filter(|each| each.kind == Plain) {
            let name = helpers.list(&each.name);
            helpers.add_coordinate(name, &each.axes, &each.coords, Object::new(), Some(each))?;
        }
        if !helpers.listed.is_empty() {
            helpers.links.insert("coordinates".into(), helpers.listed.join(" ").into());
        }
        // GDAL does not look for coordinates outside the group of a band.
        let is_needed = in_groups || geotransform::is_needed(schema);
        if let Some(terms) = geotransform::of(schema, plane, factor).filter(|_| is_needed) {
            // GDAL reads the transform only beside a system, for which an empty one will do.
            let mapping = mapping.get_or_insert_with(|| object(json!({"spatial_ref": ""})));
            mapping.insert(TRANSFORM.into(), terms.into());
        }
        if let Some(attrs) = mapping {
            let name = helpers.free_name("crs");
            helpers.links.insert("grid_mapping".into(), name.clone().into());
            helpers.variables.push(HelperVariable::of_attrs(name, attrs));
        }
        Ok(helpers)
    }

    /// A name like `wanted` that every format allows, and that nothing has yet.
    fn free_name(&mut self, wanted: &str) -> String {
        let plain = |c: char| if c.is_alphanumeric() || "-.".contains(c) { c } else { '_' };
        let mut stem: String = wanted.chars().take(60).map(plain).collect();
        // A list of names has spaces between them, and a suffix needs room.
        if is_plain_name(wanted) && !wanted.contains(char::is_whitespace) && wanted.len() <= 240 {
            stem = wanted.into();
        } else if !is_plain_name(&stem) {
            stem.insert(0, 'v');
        }
        let mut name = stem.clone();
        for number in 1.. {
            if self.taken.insert(name.clone()) {
                break;
            }
            name = format!("{stem}_{number}");
        }
        name
    }

    /// A free name, which the bands list among their coordinates.
    fn list(&mut self, wanted: &str) -> String {
        let name = self.free_name(wanted);
        self.listed.push(name.clone());
        name
    }

    /// What goes with the coordinates of an axis, or with the scalar `auxiliary` of a slice.
    fn companion(
        &self,
        kind: AuxiliaryKind,
        axes: &[usize],
        auxiliary: Option<&Auxiliary>,
    ) -> Option<&'a Auxiliary> {
        let attrs = auxiliary.map(|own| own.coords.attrs()).unwrap_or_default();
        let is_named = |name: &str| BOUNDS.iter().any(|key| attrs.get(*key) == Some(&json!(name)));
        let belongs = |other: &&Auxiliary| match auxiliary {
            None => true,
            Some(own) if kind == Original => own.is_scalar() && own.name == other.name,
            Some(own) => own.is_scalar() && is_named(&other.name),
        };
        let all = self.schema.coords().auxiliary.iter();
        all.filter(|other| other.kind == kind && other.axes[..] == *axes).find(belongs)
    }

    /// Adds a coordinate with its bounds. `attrs` are those that it gets unless it has its own.
    fn add_coordinate(
        &mut self,
        name: String,
        axes: &[usize],
        coords: &'a AxisCoords,
        mut attrs: Object,
        auxiliary: Option<&Auxiliary>,
    ) -> Result<()> {
        attrs.extend(coords.attrs());
        let link = BOUNDS[usize::from(attrs.contains_key(BOUNDS[1]))];
        let reserved = MISSING.iter().chain(&PACKING).chain(&STRUCTURE).chain(&[VARIABLE]);
        attrs.retain(|name, _| reserved.clone().all(|known| known != name));
        attrs.extend(coords.usual_units().map(|units| ("units".into(), units.into())));
        attrs.extend(coords.calendar.clone().map(|name| ("calendar".into(), name.into())));
        let dims = axes.to_vec();
        if let Values::Labels(labels) = &coords.values {
            let cells = HelperCells::Labels(labels);
            self.variables.push(HelperVariable { name, dims, attrs, cells });
            return Ok(());
        }

        let len: u64 = axes.iter().map(|&axis| self.dims[axis].1).product();
        let find = |kind| self.companion(kind, axes, auxiliary);
        let mut lists = vec![(coords, len, restored(coords, find(Original).map(|it| &it.coords)))];
        let bounds = find(FirstBound).zip(find(SecondBound));
        if let Some((first, second)) = bounds {
            lists.push((&first.coords, 2 * len, in_pairs(coords, [&first.coords, &second.coords])));
        }
        let finer = finer_units(coords, &lists.iter().map(|it| (it.1, &it.2)).collect::<Vec<_>>())?;
        attrs.extend(finer.as_ref().map(|(units, _)| ("units".into(), units.clone().into())));
        let mut all_cells = Vec::new();
        for (coords, len, number) in lists {
            all_cells.push(match finer {
                None => HelperCells::Numbers(stored_type(coords, len, &number)?, number),
                Some((_, [own, finer])) => {
                    let count = move |index| Some(finer.value_at(own.instant(number(index)?)?));
                    HelperCells::Numbers(CellType::Int64, Box::new(count))
                }
            });
        }

        let mut all_cells = all_cells.into_iter();
        let cells = all_cells.next();
        let pairs = bounds.zip(all_cells.next()).map(|((first, _), cells)| {
            let name = self.free_name(&first.name);
            attrs.insert(link.into(), name.clone().into());
            let dims = [axes, &[self.dim_of_bounds()]].concat();
            HelperVariable { name, dims, attrs: Object::new(), cells }
        });
        self.variables.extend(cells.map(|cells| HelperVariable { name, dims, attrs, cells }));
        self.variables.extend(pairs);
        Ok(())
    }

    fn dim_of_bounds(&mut self) -> usize {
        let dim = self.schema.domain.ndims();
        if self.dims.len() == dim {
            let name = self.free_name("bnds");
            self.dims.push((name, 2));
        }
        dim
    }

    /// Adds the x and the y of each cell of a rotated grid.
    fn add_rotation(&mut self, affine: &'a Affine, units: [Option<&str>; 2]) {
        let Affine { axes, first, steps } = affine;
        let columns = self.dims[axes[1]].1;
        for (i, name) in ["xc", "yc"].into_iter().enumerate() {
            let value = move |index: u64| {
                let offsets = [index / columns, index % columns].map(|offset| offset as f64);
                Some(Scalar::Float(affine.point(offsets)[i]))
            };
            let mut attrs = object(json!({PLANE: [first[i], steps[0][i], steps[1][i]]}));
            attrs.extend(units[i].map(|units| ("units".into(), units.into())));
            let name = self.list(name);
            let cells = HelperCells::Numbers(CellType::Float64, Box::new(value));
            self.variables.push(HelperVariable { name, dims: axes.to_vec(), attrs, cells });
        }
    }
}

/// The two bounds of each cell in turn, in the units of their axis.
fn in_pairs<'a>(axis: &AxisCoords, sides: [&'a AxisCoords; 2]) -> NumberAt<'a> {
    let conversions = sides.map(|side| axis.conversion_from(side));
    Box::new(move |index| {
        let side = index as usize % 2;
        conversions[side]?.apply(sides[side].values.get(index as i64 / 2)?)
    })
}

/// Whether both NetCDF and Zarr allow it as the name of a variable.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && !name.contains(|c: char| matches!(c, '/' | '\\') || c.is_control())
        && !name.ends_with(' ')
        && name != "zarr.json"
}
