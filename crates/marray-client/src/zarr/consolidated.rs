//! The copy of all metadata that a Zarr directory may have at its root, which saves listing it.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::store::path_in;
use super::{CONSOLIDATED, NODE, metadata};

/// Files of metadata, by their paths from the root.
pub type Documents = BTreeMap<String, Vec<u8>>;

/// The files that one at the root has copies of. `None` if it has none, or is damaged.
pub fn documents(name: &str, root: &[u8]) -> Option<Documents> {
    let root = metadata::quote_non_numbers(str::from_utf8(root).ok()?);
    let root: Value = serde_json::from_str(&root).ok()?;
    let mut documents = Documents::new();
    match name {
        CONSOLIDATED => {
            for (path, json) in root["metadata"].as_object()? {
                documents.insert(path.clone(), json.to_string().into());
            }
        }
        NODE => add_members(&root, "", &mut documents),
        _ => {}
    }
    Some(documents).filter(|documents| !documents.is_empty())
}

/// In Zarr 3 the root lists all nodes, or each group lists its own.
fn add_members(group: &Value, path: &str, documents: &mut Documents) {
    let members = group["consolidated_metadata"]["metadata"].as_object();
    for (name, node) in members.into_iter().flatten() {
        let path = path_in(path, name);
        documents.insert(path_in(&path, NODE), node.to_string().into());
        add_members(node, &path, documents);
    }
}

/// The names of the directories in a group.
pub fn folders(documents: &Documents, group: &str) -> Vec<String> {
    let prefix = path_in(group, "");
    let below = documents.range(prefix.clone()..).map_while(|(path, _)| path.strip_prefix(&prefix));
    let names: BTreeSet<_> = below.filter_map(|path| Some(path.split_once('/')?.0)).collect();
    names.into_iter().filter(|name| !["", ".", ".."].contains(name)).map(String::from).collect()
}
