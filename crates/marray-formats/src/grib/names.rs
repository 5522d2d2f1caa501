//! The names of variables: that of the parameter, and after it what tells namesakes apart.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::field::{Facet, Kind};

/// The names of axes and coordinates.
const RESERVED: [&str; 11] = [
    "member",
    "time",
    "reference_time",
    "step",
    "level",
    "latitude",
    "longitude",
    "y",
    "x",
    "values",
    "crs",
];

/// A name for each kind, no two alike.
pub fn of(kinds: &[&Kind]) -> Vec<String> {
    let mut namesakes: HashMap<&str, Vec<&Kind>> = HashMap::new();
    for kind in kinds {
        namesakes.entry(&kind.name).or_default().push(kind);
    }
    let telling: HashMap<_, _> =
        namesakes.into_iter().map(|(name, kinds)| (name, telling_facets(&kinds))).collect();
    let mut taken: HashSet<String> = RESERVED.map(Into::into).into();
    let name = |kind: &&Kind| {
        let labels = telling[kind.name.as_str()].iter().filter_map(|facet| kind.facets.get(facet));
        let stem = labels.fold(plain(&kind.name), |name, label| format!("{name}_{}", plain(label)));
        let mut name = stem.clone();
        for number in 2.. {
            if taken.insert(name.clone()) {
                break;
            }
            name = format!("{stem}_{number}");
        }
        name
    };
    kinds.iter().map(name).collect()
}

/// In order, each facet that tells apart some kinds which the earlier ones do not.
fn telling_facets(kinds: &[&Kind]) -> Vec<Facet> {
    let all: BTreeSet<Facet> = kinds.iter().flat_map(|kind| kind.facets.keys().copied()).collect();
    let mut telling = Vec::new();
    let mut most = 1;
    for facet in all {
        telling.push(facet);
        let labels = |kind: &&Kind| -> Vec<_> {
            telling.iter().map(|facet| kind.facets.get(facet).cloned()).collect()
        };
        let distinct = kinds.iter().map(labels).collect::<HashSet<_>>().len();
        if distinct == most {
            telling.pop();
        }
        most = distinct;
    }
    telling
}

/// A slash would make it a path, and a space a list.
fn plain(text: &str) -> String {
    text.replace(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c), "-")
}

/// If `wanted` is a name or short name of this kind and then any of its facets, what to call it.
/// So the same words find a variable whether or not a file has namesakes of it.
pub fn answering_to(kind: &Kind, wanted: &str) -> Option<String> {
    let is_facet = |word: &str| kind.facets.values().any(|label| plain(label) == word);
    let fits = |rest: &&str| match rest.strip_prefix('_') {
        Some(words) => words.split('_').all(is_facet),
        None => rest.is_empty(),
    };
    let stems = [&kind.name, &kind.short_name].into_iter();
    let rest = stems.filter_map(|stem| wanted.strip_prefix(&plain(stem))).find(fits)?;
    let name = plain(&kind.name) + rest;
    (!RESERVED.contains(&name.as_str())).then_some(name)
}
