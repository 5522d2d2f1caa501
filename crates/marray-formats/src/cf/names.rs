//! Finds variables by their names, as CF has it for files with groups.

use std::collections::HashMap;

use marray::{Result, interrupt};

use super::{CfFile, Variable, group_of, last_part};
use crate::fault::check_room;

/// The most names that are looked up from one attribute.
const MOST_WORDS: usize = 256;
/// The most groups that a search goes up through.
const MOST_LEVELS: usize = 64;
/// The most links that a path may lead through. They can form a circle.
const MOST_LINKS: usize = 16;

/// The variables of a file by their paths.
pub struct Names<'f, 'a> {
    pub file: &'f CfFile<'a>,
    by_path: HashMap<&'f str, &'f Variable<'a>>,
}

impl<'f, 'a> Names<'f, 'a> {
    pub fn of(file: &'f CfFile<'a>) -> Result<Self> {
        // This map and those of the search for helpers cannot fail to grow.
        check_room(256 * file.variables.len() as u64)?;
        let mut by_path = HashMap::with_capacity(file.variables.len());
        for variable in &file.variables {
            interrupt::check()?;
            by_path.entry(&*variable.name).or_insert(variable);
        }
        Ok(Self { file, by_path })
    }

    /// The variable at a path from the root, which leads through no link.
    pub fn at(&self, path: &str) -> Option<&'f Variable<'a>> {
        self.by_path.get(path).copied()
    }

    /// The path from the root that the user means, with its links followed.
    pub fn followed(&self, path: &str) -> String {
        let mut path = path.trim_matches('/').to_owned();
        for _ in 0..MOST_LINKS {
            let follow = |(name, target): &(String, String)| {
                let rest = path.strip_prefix(name.as_str())?;
                (rest.is_empty() || rest.starts_with('/')).then(|| joined(target, rest))
            };
            let Some(next) = self.file.links.iter().find_map(follow) else { break };
            path = next;
        }
        path
    }

    /// The variable that an attribute of `from` names. A bare name is the nearest of that name in
    /// the group of `from` or above it.
    pub fn named_by(&self, from: &Variable, name: &str) -> Option<&'f Variable<'a>> {
        let group = group_of(&from.name);
        if name.starts_with('/') {
            return self.at(&joined("", name));
        }
        if name.contains('/') {
            // Some writers leave out the first slash.
            return self.at(&joined(group, name)).or_else(|| self.at(name));
        }
        outwards(group).find_map(|group| self.at(&joined(group, name)))
    }

    /// The variables that an attribute lists. A word that ends in a colon is a key, and no name.
    pub fn listed_by(&self, from: &Variable, attribute: &str) -> Vec<&'f Variable<'a>> {
        let text = from.attrs.text(attribute).unwrap_or("");
        let words = text.split([' ', '\t', '\n', ',']).take(8 * MOST_WORDS);
        let names = words.filter_map(|word| word.rsplit(':').next()).filter(|it| !it.is_empty());
        let found = names.take(MOST_WORDS).filter_map(|name| self.named_by(from, name));
        found.filter(|found| found.name != from.name).collect()
    }

    /// The coordinate variable for a dimension of `variable`: the nearest on the way up to the
    /// group of the dimension, or else the highest in the other groups below that.
    pub fn coordinate_of(&self, variable: &Variable, dim: &str) -> Option<&'f Variable<'a>> {
        let name = last_part(dim);
        let is_it = |found: &&Variable| {
            found.dims.first().is_some_and(|own| **own == *dim)
                && last_part(&found.name) == name
                // Characters have one more dimension.
                && (found.dims.len() == 1 || found.text.is_some())
        };
        let nearer = outwards(group_of(&variable.name));
        let above = nearer.filter_map(|group| self.at(&joined(group, name))).find(is_it);
        let depth = |found: &&Variable| found.name.matches('/').count();
        above.or_else(|| self.file.variables.iter().filter(is_it).min_by_key(depth))
    }

    /// The variables in the group of `variable` and above it, the nearest first.
    pub fn around(
        &self,
        variable: &'f Variable,
    ) -> impl Iterator<Item = &'f Variable<'a>> + use<'f, 'a> {
        let all = &self.file.variables;
        let members = move |group| all.iter().filter(move |other| group_of(&other.name) == group);
        outwards(group_of(&variable.name)).flat_map(members)
    }
}

/// A group, and those that it is in up to the root.
pub fn outwards(group: &str) -> impl Iterator<Item = &str> {
    let groups = std::iter::successors(Some(group), |&it| (!it.is_empty()).then(|| group_of(it)));
    groups.take(MOST_LEVELS)
}

/// The path from the root for `path`, which begins in `group`.
pub fn joined(group: &str, path: &str) -> String {
    let mut joined = group.to_owned();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => joined.truncate(group_of(&joined).len()),
            _ if joined.is_empty() => joined.push_str(part),
            _ => joined.extend(["/", part]),
        }
    }
    joined
}
