//! Names that a format allows for bands and axes, and the way back to their own.

use std::collections::HashSet;

use marray::{Result, Schema};
use serde_json::Value;

use super::{VARIABLE, last_part};
use crate::fault::FormatName;
use crate::opened::Opened;

/// The attribute with the own name of a band that is renamed, or is in a group.
pub const OWN_NAME: &str = "marray_name";
/// The attribute with the own names of the axes as a JSON list, if one is renamed.
pub const OWN_AXES: &str = "marray_axes";
/// The attribute of a file that lists the bands in order, which groups do not keep.
pub const BANDS: &str = "marray_bands";

/// It leaves room for a prefix and a number.
const STEM_BYTES: usize = 240;
/// Readers go only so deep.
const MOST_GROUPS: usize = 8;

/// What a format allows.
#[derive(Clone, Copy)]
pub struct Naming {
    pub format: FormatName,
    /// Whether a name may be a path through groups.
    pub has_groups: bool,
    /// Whether a variable, a group or a dimension may have this name.
    pub allows: fn(&str) -> bool,
}

impl Naming {
    /// Each name as it is if it may be, and otherwise a like one. None is among those `taken`.
    pub fn assign(self, wanted: &[&str], taken: &[&str]) -> Vec<String> {
        let mut used: HashSet<String> = taken.iter().map(|&name| name.into()).collect();
        let plain: HashSet<_> = wanted.iter().chain(taken).copied().collect();
        // A group cannot share its name with a variable or a dimension.
        let fits_groups = |name: &str| {
            let mut groups = name.match_indices('/').map(|(end, _)| &name[..end]);
            let parts_fit =
                name.split('/').all(|part| (self.allows)(part) && !taken.contains(&part));
            self.has_groups
                && name.matches('/').count() <= MOST_GROUPS
                && parts_fit
                && groups.all(|group| !plain.contains(group))
        };
        let mut keep = |name: &&str| {
            let is_kept = ((self.allows)(name) || fits_groups(name)) && used.insert((*name).into());
            used.extend(name.split('/').next().filter(|_| is_kept).map(String::from));
            is_kept
        };
        let kept: Vec<_> = wanted.iter().map(&mut keep).collect();
        let name = |(&name, is_kept): (&&str, bool)| {
            if is_kept {
                return name.to_owned();
            }
            let stem = Some(flattened(name)).filter(|stem| (self.allows)(stem));
            let stem = stem.unwrap_or_else(|| format!("v{}", flattened(name)));
            let mut free = stem.clone();
            for number in 1.. {
                if used.insert(free.clone()) {
                    break;
                }
                free = format!("{stem}_{number}");
            }
            free
        };
        wanted.iter().zip(kept).map(name).collect()
    }
}

/// Without what no format allows within a name.
fn flattened(name: &str) -> String {
    let plain = |c: char| if matches!(c, '/' | '\\' | ' ') || c.is_control() { '_' } else { c };
    name[..name.floor_char_boundary(STEM_BYTES)].chars().map(plain).collect()
}

/// Whether `name` may have been given for `own`. A program that renames keeps the attributes.
fn stands_for(name: &str, own: &str) -> bool {
    name == own || name == last_part(own) || name.contains(&flattened(own))
}

/// Gives the bands and axes of a file that we wrote their own names back.
pub fn with_own_names(opened: Opened) -> Result<Opened> {
    let schema = &opened.schema;
    let mut attrs = schema.attrs();
    let mut of_bands = attrs.remove("bands").unwrap_or_default();
    let of_only_band = attrs.remove(OWN_NAME);
    let of_axes = attrs.remove(OWN_AXES);
    let mut has_changed = of_only_band.is_some() || of_axes.is_some();

    let restored = |name: &str, own: Option<&Value>| {
        own?.as_str().filter(|own| stands_for(name, own)).map(String::from)
    };
    if let Some(Value::String(name)) = attrs.get_mut(VARIABLE)
        && let Some(own) = restored(name, of_only_band.as_ref())
    {
        *name = own;
    }
    let mut bands = schema.bands().to_vec();
    let mut described = serde_json::Map::new();
    for name in bands.iter_mut().filter_map(|band| band.name.as_mut()) {
        let own_attrs = of_bands.get_mut(&*name).and_then(Value::as_object_mut);
        let mut own_attrs = own_attrs.map(std::mem::take).unwrap_or_default();
        let own = own_attrs.remove(OWN_NAME);
        has_changed |= own.is_some();
        if let Some(own) = restored(name, own.as_ref().or(of_only_band.as_ref())) {
            *name = own;
        }
        described.extend((!own_attrs.is_empty()).then(|| (name.clone(), own_attrs.into())));
    }
    if !has_changed {
        return Ok(opened);
    }
    attrs.extend((!described.is_empty()).then(|| ("bands".into(), described.into())));

    let listed = of_axes.and_then(|list| serde_json::from_str::<Vec<Value>>(list.as_str()?).ok());
    let mut axes = schema.domain.names().to_vec();
    for (axis, own) in axes.iter_mut().zip(listed.unwrap_or_default()) {
        *axis = axis.take().map(|name| restored(&name, Some(&own)).unwrap_or(name));
    }
    // Names that another program has made ambiguous stay as the file has them.
    let Ok(renamed) = schema.domain.with_names(axes).and_then(|domain| Schema::new(domain, bands))
    else {
        return Ok(opened);
    };
    let schema = renamed.with_attrs(attrs)?.with_coords(schema.coords().clone())?;
    Ok(Opened { schema, ..opened })
}
