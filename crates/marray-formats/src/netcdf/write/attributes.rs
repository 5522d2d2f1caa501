//! The attributes that NetCDF can hold: text, and numbers.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Native, Scalar};
use marray::with_native;
use serde_json::Value;

use super::is_name;
use super::storage::{OWN_NODATA, OWN_TYPE, Storage};
use crate::attrs::Object;
use crate::cf::{Attr, Attrs, MISSING};
use crate::nodata::{self, as_cell};

/// Those of a file or of a helper.
pub fn plain(object: &Object) -> Attrs {
    to_attrs(object, None)
}

/// Those of a band, with what tells readers how it is stored.
pub fn of_band(object: &Object, storage: Storage) -> Attrs {
    let Storage { cell, stored, nodata, fill } = storage;
    let mut attrs = to_attrs(object, Some(storage));
    let mut set = |name: &str, text: String| attrs.0.insert(name.into(), Attr::Text(text));
    if cell == Bool {
        // As xarray marks them.
        set("dtype", "bool".into());
    } else if storage.converts() {
        set(OWN_TYPE, cell.to_string());
        nodata.and_then(|value| set(OWN_NODATA, value.to_string()));
    } else if stored != cell {
        set("_Unsigned", "true".into());
    }
    attrs.0.extend(fill.map(|fill| ("_FillValue".into(), numbers(&[fill], stored))));
    attrs
}

/// Unsigned integers wrap into a signed type.
pub fn numbers(values: &[Scalar], ty: CellType) -> Attr {
    let mut block = Block::zeros(ty, values.len());
    with_native!(ty, T => {
        for (to, &from) in block.values_mut().iter_mut().zip(values) {
            *to = T::from_scalar(from);
        }
    });
    Attr::Numbers(block)
}

/// Some attributes of a band must have the type of its variable.
fn to_attrs(object: &Object, storage: Option<Storage>) -> Attrs {
    let attr = |name: &str, value: &Value| {
        let typed = storage.filter(|_| MISSING.contains(&name) || name == "flag_values");
        let list = match value {
            Value::String(text) if typed.is_none() => return Some(Attr::Text(text.clone())),
            Value::Array(list) if !list.is_empty() => list,
            _ => std::slice::from_ref(value),
        };
        let values = list.iter().map(nodata::from_json).collect::<Option<Vec<_>>>()?;
        if let Some(Storage { cell, stored, .. }) = typed {
            let cells: Option<Vec<_>> = values.iter().map(|&value| as_cell(value, cell)).collect();
            return Some(numbers(&cells?, stored));
        }
        let is_int = |value: &Scalar| matches!(*value, Scalar::Int(n) if Int32.holds((n, n)));
        let ty = if values.iter().all(is_int) { Int32 } else { Float64 };
        Some(numbers(&values, ty))
    };
    // The raw numbers of a file that we wrote still have these, which no longer hold.
    let is_kept = |name: &str| is_name(name) && name != OWN_TYPE && name != OWN_NODATA;
    let named = object.iter().filter(|(name, _)| is_kept(name));
    Attrs(named.filter_map(|(name, value)| Some((name.clone(), attr(name, value)?))).collect())
}
