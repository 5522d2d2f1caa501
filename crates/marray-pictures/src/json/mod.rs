//! JSON that may have shapes in it, and so may be large.
//!
//! A `serde_json::Value` takes up to a hundred times the memory of its text, in millions of
//! allocations, and freeing those cannot be interrupted. So all values lie in one list here, each
//! array or object followed by what is in it.

mod parse;

use std::collections::BTreeMap;

use marray::{Result, limits};
use serde_json::{Map, Value};

use crate::steps;

/// This keeps every offset within 32 bits.
const MOST_BYTES: u64 = 32 << 20;

/// Parsed JSON in two allocations, however many values it has. Options and GeoJSON come as this.
#[derive(Default)]
pub struct FlatJson {
    nodes: Vec<JsonNode>,
    /// All strings and keys, one after another.
    strings: String,
}

#[derive(Clone, Copy)]
enum JsonNode {
    Null,
    Bool(bool),
    Negative(i64),
    Whole(u64),
    Float(f64),
    /// A range of [`FlatJson::strings`].
    String {
        start: u32,
        end: u32,
    },
    /// The nodes up to `end` are in it.
    Array {
        end: u32,
    },
    /// The same, with keys and values in turn.
    Object {
        end: u32,
    },
}

impl FlatJson {
    /// Fails if JSON cannot have a text of this length.
    pub fn check_size(bytes: usize) -> Result<()> {
        limits::check("size of the JSON", bytes as u128, MOST_BYTES)
    }

    pub(crate) fn root(&self) -> Item<'_> {
        Item { json: self, index: 0 }
    }
}

/// One value within a [`FlatJson`].
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    json: &'a FlatJson,
    index: usize,
}

/// Values that follow each other.
#[derive(Clone, Copy)]
pub(crate) struct Items<'a> {
    first: Item<'a>,
    end: usize,
}

impl<'a> Iterator for Items<'a> {
    type Item = Item<'a>;

    fn next(&mut self) -> Option<Item<'a>> {
        let item = Some(self.first).filter(|first| first.index < self.end)?;
        self.first.index = item.end();
        Some(item)
    }
}

impl<'a> Item<'a> {
    pub fn is_null(self) -> bool {
        matches!(self.node(), JsonNode::Null)
    }

    pub fn as_f64(self) -> Option<f64> {
        match self.node() {
            JsonNode::Negative(number) => Some(number as f64),
            JsonNode::Whole(number) => Some(number as f64),
            JsonNode::Float(number) => Some(number),
            _ => None,
        }
    }

    pub fn as_str(self) -> Option<&'a str> {
        let JsonNode::String { start, end } = self.node() else { return None };
        Some(&self.json.strings[start as usize..end as usize])
    }

    /// The values in it, if it is an array.
    pub fn items(self) -> Option<Items<'a>> {
        matches!(self.node(), JsonNode::Array { .. }).then(|| self.contents())
    }

    /// A list of this value alone.
    pub fn alone(self) -> Items<'a> {
        Items { first: self, end: self.end() }
    }

    /// The keys and their values, if it is an object.
    pub fn members(self) -> Option<impl Iterator<Item = (&'a str, Self)>> {
        let mut contents =
            matches!(self.node(), JsonNode::Object { .. }).then(|| self.contents())?;
        Some(std::iter::from_fn(move || contents.next()?.as_str().zip(contents.next())))
    }

    /// The last value of a key, unless that is null.
    pub fn get(self, key: &str) -> Option<Self> {
        let (_, value) = self.members()?.filter(|&(other, _)| other == key).last()?;
        Some(value).filter(|value| !value.is_null())
    }

    /// The start of its text, which is more than any message or label shows.
    pub fn beginning(self) -> Result<String> {
        Ok(self.abridged(&mut 1024)?.to_string())
    }

    /// A copy in which each value and each byte of a string takes one from `room`. It ends where
    /// that is used up.
    pub fn abridged(self, room: &mut usize) -> Result<Value> {
        *room = room.saturating_sub(1);
        Ok(match self.node() {
            JsonNode::Null => Value::Null,
            JsonNode::Bool(value) => value.into(),
            JsonNode::Negative(number) => number.into(),
            JsonNode::Whole(number) => number.into(),
            JsonNode::Float(number) => number.into(),
            JsonNode::String { .. } => cut(self.as_str().unwrap_or_default(), room).into(),
            JsonNode::Array { .. } => {
                let copies =
                    self.contents().map_while(|item| (*room > 0).then(|| item.abridged(room)));
                Value::Array(copies.collect::<Result<_>>()?)
            }
            JsonNode::Object { .. } => Value::Object(self.abridged_members(room)?),
        })
    }

    /// Keeps the lowest keys, as those are printed first.
    fn abridged_members(self, room: &mut usize) -> Result<Map<String, Value>> {
        let mut lowest = BTreeMap::new();
        for (key, value) in self.members().into_iter().flatten() {
            steps::count()?;
            lowest.insert(key, value);
            if lowest.len() > *room {
                lowest.pop_last();
            }
        }
        let mut copy = Map::new();
        for (key, value) in lowest {
            if *room == 0 {
                break;
            }
            copy.insert(cut(key, room).to_owned(), value.abridged(room)?);
        }
        Ok(copy)
    }

    fn node(self) -> JsonNode {
        self.json.nodes[self.index]
    }

    /// The index of the first node that is not part of it.
    fn end(self) -> usize {
        match self.node() {
            JsonNode::Array { end } | JsonNode::Object { end } => end as usize,
            _ => self.index + 1,
        }
    }

    fn contents(self) -> Items<'a> {
        Items { first: Self { index: self.index + 1, ..self }, end: self.end() }
    }
}

/// As much of a text as there is room for.
fn cut<'a>(text: &'a str, room: &mut usize) -> &'a str {
    let end = (*room..text.len()).find(|&at| text.is_char_boundary(at));
    *room = room.saturating_sub(text.len());
    &text[..end.unwrap_or(text.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_begins_as_it_does_for_serde_json() {
        let keys: Vec<_> = (0..3000).rev().map(|key| format!(r#""{key}": [{key}, "é"]"#)).collect();
        let long = format!("{{{}}}", keys.join(","));
        let mixed = r#"[null, true, -1, 1e2, "a\n", {"b": {}, "a": 1, "b": []}]"#;
        for text in [&long, mixed] {
            let start = |text: String| text.chars().take(300).collect::<String>();
            let expected = serde_json::from_str::<Value>(text).unwrap().to_string();
            let found = FlatJson::parse(text).unwrap().root().beginning().unwrap();
            assert_eq!(start(found), start(expected));
        }
    }
}
