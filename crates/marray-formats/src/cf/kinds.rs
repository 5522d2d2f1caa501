//! Tells the variables that hold data from those that only describe others.

use std::collections::{HashMap, HashSet};

use marray::coords::Role;
use marray::coords::units::{self, Quantity};
use marray::{Result, interrupt};

use super::names::Names;
use super::{Variable, last_part, mapping};

/// The attributes that name the variables which place cells, also in meshes and geometries.
const PLACING: [&str; 11] = [
    "bounds",
    "climatology",
    "coordinates",
    "edge_coordinates",
    "edges",
    "face_coordinates",
    "interior_ring",
    "node_coordinates",
    "node_count",
    "part_node_count",
    "quantization",
];
/// The attributes that only a variable has which tells how others are laid out.
const LAYOUT: [&str; 5] =
    ["cf_role", "compress", "geometry_type", "instance_dimension", "sample_dimension"];
/// The words in the names of bounds and of their last dimension.
const BOUND_WORDS: [&str; 16] = [
    "bnd",
    "bnds",
    "bound",
    "bounds",
    "corners",
    "nb2",
    "nbnd",
    "nbnds",
    "nbounds",
    "nv",
    "nv4",
    "nvertex",
    "nvertices",
    "tbnd",
    "vertex",
    "vertices",
];
/// The most corners that a cell has.
const CORNERS: u64 = 16;

/// What a variable is for. Of two kinds, the greater is sooner the array that the user wants.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Another variable names it as its coordinate or bounds, or it is a grid mapping.
    Placing,
    /// The coordinate variable of a dimension.
    Axis,
    /// It belongs to other data, such as their quality or the area of each cell.
    Ancillary,
    /// Latitudes or longitudes of a grid, which no variable names.
    Unlinked,
    /// Only its name, or that of its last dimension, is one of coordinates or bounds.
    Suspect,
    Data,
}

/// The kind of each variable of a file.
pub struct Kinds<'f> {
    /// Those that another variable refers to.
    named: HashMap<&'f str, Kind>,
}

impl<'f> Kinds<'f> {
    pub fn of(names: &Names<'f, '_>) -> Result<Self> {
        let mut kinds = Self { named: HashMap::new() };
        // xarray lists here the coordinates that go with no variable.
        let loose = names.file.attrs.text("coordinates").unwrap_or("").split_whitespace();
        for (step, name) in loose.enumerate() {
            interrupt::check_at(step)?;
            kinds.mark(names.at(name), Kind::Placing);
        }
        let mut terms = HashSet::new();
        for variable in &names.file.variables {
            interrupt::check()?;
            // In its long form the keys are names too.
            let words = variable.attrs.text("grid_mapping").unwrap_or("").split([' ', ':']);
            let mappings = words.take(64).filter_map(|name| names.named_by(variable, name));
            kinds.mark(mappings.filter(|found| found.name != variable.name), Kind::Placing);
            for attribute in PLACING {
                kinds.mark(names.listed_by(variable, attribute), Kind::Placing);
            }
            for attribute in ["ancillary_variables", "cell_measures"] {
                kinds.mark(names.listed_by(variable, attribute), Kind::Ancillary);
            }
            terms.extend(names.listed_by(variable, "formula_terms").into_iter().map(|it| &it.name));
        }
        kinds.mark_terms(names, |variable| terms.contains(&variable.name))?;
        Ok(kinds)
    }

    fn mark<'a: 'f>(&mut self, found: impl IntoIterator<Item = &'f Variable<'a>>, kind: Kind) {
        for variable in found {
            let known = self.named.entry(&variable.name).or_insert(kind);
            *known = kind.min(*known);
        }
    }

    /// A term of a formula, such as the surface pressure, is data if nothing lies on those levels.
    fn mark_terms(
        &mut self,
        names: &Names<'f, '_>,
        is_term: impl Fn(&Variable) -> bool,
    ) -> Result<()> {
        let mut dims = HashSet::new();
        for variable in &names.file.variables {
            interrupt::check()?;
            if !is_term(variable) && self.kind(variable) == Kind::Data {
                dims.extend(variable.dims.iter().take(marray::limits::AXES));
            }
        }
        for variable in &names.file.variables {
            interrupt::check()?;
            if variable.dims.first().is_none_or(|dim| dims.contains(dim)) {
                self.mark(names.listed_by(variable, "formula_terms"), Kind::Ancillary);
            }
        }
        Ok(())
    }

    /// Whether another variable refers to it.
    pub fn is_named(&self, variable: &Variable) -> bool {
        self.named.contains_key(&*variable.name)
    }

    pub fn kind(&self, variable: &Variable) -> Kind {
        let has = |attribute: &&str| variable.attrs.0.contains_key(*attribute);
        match self.named.get(&*variable.name) {
            Some(&kind) => kind,
            None if variable.is_coordinate() => Kind::Axis,
            None if mapping::is_mapping(variable) => Kind::Placing,
            None if LAYOUT.iter().any(has) => Kind::Ancillary,
            None if declared_angle(variable).is_some() && variable.shape.len() > 1 => {
                Kind::Unlinked
            }
            None if angle(variable).is_some() || is_like_bounds(variable) => Kind::Suspect,
            None => Kind::Data,
        }
    }
}

/// Whether a variable has longitudes (x) or latitudes (y), by its attributes or else its name.
pub fn angle(variable: &Variable) -> Option<Role> {
    let name = last_part(&variable.name).to_ascii_lowercase();
    let by_name = match name.as_str() {
        "lon" | "lons" | "longitude" | "nav_lon" | "xlong" | "lon_b" => Some(Role::X),
        "lat" | "lats" | "latitude" | "nav_lat" | "xlat" | "lat_b" => Some(Role::Y),
        _ => None,
    };
    declared_angle(variable).or(by_name)
}

fn declared_angle(variable: &Variable) -> Option<Role> {
    let quantity = variable.attrs.text("units").and_then(units::parse).map(|unit| unit.0);
    match (quantity, variable.attrs.text("standard_name")) {
        (_, Some("longitude")) | (Some(Quantity::Longitude), None) => Some(Role::X),
        (_, Some("latitude")) | (Some(Quantity::Latitude), None) => Some(Role::Y),
        _ => None,
    }
}

fn is_like_bounds(variable: &Variable) -> bool {
    let has_word = |name: &str| {
        let is_known = |word: &str| BOUND_WORDS.iter().any(|it| it.eq_ignore_ascii_case(word));
        last_part(name).split('_').any(is_known)
    };
    let has_corners = variable.shape.last().is_some_and(|last| (2..=CORNERS).contains(last));
    has_corners && (has_word(&variable.name) || variable.dims.last().is_some_and(|it| has_word(it)))
}
