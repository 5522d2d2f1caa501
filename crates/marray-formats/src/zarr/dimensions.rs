//! Finds the group that a dimension belongs to. Zarr has only its name, and a group of xarray's
//! inherits the dimensions of those above it.

use std::collections::HashSet;
use std::rc::Rc;

use super::Member;
use crate::cf::{OWN_NAME, group_of, joined, last_part, outwards};

/// A group, and the name and extent of a dimension.
type Dimension<'m> = (&'m str, &'m str, u64);

/// The dimensions of the arrays in each group.
pub struct Dimensions<'m> {
    used: HashSet<Dimension<'m>>,
    /// Those that have a coordinate variable in that group.
    described: HashSet<Dimension<'m>>,
}

impl<'m> Dimensions<'m> {
    pub fn of(members: &'m [Member]) -> Self {
        let mut found = Self { used: HashSet::new(), described: HashSet::new() };
        for member in members {
            for (dim, &extent) in member.dims.iter().zip(&member.shape) {
                let dimension = (group_of(&member.name), dim.as_str(), extent);
                found.used.insert(dimension);
                if dim == last_part(&member.name) {
                    found.described.insert(dimension);
                }
            }
        }
        found
    }

    /// It is in the nearest group that has its coordinates, or else in the highest that uses it.
    pub fn path(&self, member: &Member, dim: &str, extent: u64) -> Rc<str> {
        if member.attrs.contains_key(OWN_NAME) {
            // We keep the dimensions of all bands at the root, even if no array there uses them.
            return dim.into();
        }
        let groups = || outwards(group_of(&member.name));
        let described = groups().find(|&group| self.described.contains(&(group, dim, extent)));
        let used = || groups().filter(|&group| self.used.contains(&(group, dim, extent))).last();
        joined(described.or_else(used).unwrap_or(""), dim).into()
    }
}
