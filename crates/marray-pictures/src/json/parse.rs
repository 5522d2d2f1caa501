//! Fills a [`FlatJson`] with the values that `serde_json` finds in a text.

use std::fmt;

use marray::{Error, Result, memory};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::{FlatJson, JsonNode};

impl FlatJson {
    /// Fails on a text that is no JSON, is over 32 MiB, or has more than 128 levels.
    pub fn parse(text: &str) -> Result<Self> {
        Self::check_size(text.len())?;
        let mut builder = JsonBuilder::default();
        let mut parser = serde_json::Deserializer::from_str(text);
        let parsed = builder.deserialize(&mut parser).and_then(|()| parser.end());
        match (builder.failure, parsed) {
            (Some(error), _) => Err(error),
            (None, Err(error)) => Err(Error::Argument(format!("invalid JSON: {error}"))),
            (None, Ok(())) => Ok(builder.json),
        }
    }
}

#[derive(Default)]
struct JsonBuilder {
    json: FlatJson,
    /// Why the work stopped, which an error of the parser cannot carry.
    failure: Option<Error>,
}

impl JsonBuilder {
    fn pass_on<E: de::Error>(&mut self, outcome: Result<()>) -> Result<(), E> {
        outcome.map_err(|error| {
            self.failure = Some(error);
            E::custom("stopped")
        })
    }

    fn add<E: de::Error>(&mut self, node: JsonNode) -> Result<(), E> {
        let added = memory::push(&mut self.json.nodes, node);
        self.pass_on(added)
    }

    /// Keeps the place of an array or an object, whose end is not known yet.
    fn begin<E: de::Error>(&mut self) -> Result<usize, E> {
        self.add(JsonNode::Null)?;
        Ok(self.json.nodes.len() - 1)
    }
}

impl<'de> DeserializeSeed<'de> for &mut JsonBuilder {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut JsonBuilder {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.add(JsonNode::Null)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.add(JsonNode::Bool(value))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
        self.add(JsonNode::Negative(number))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.add(JsonNode::Whole(number))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
        self.add(JsonNode::Float(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let start = self.json.strings.len();
        let end = start + text.len();
        if end > self.json.strings.capacity() {
            let reserved = memory::attempt(end, || self.json.strings.try_reserve(text.len()));
            self.pass_on(reserved)?;
        }
        self.json.strings.push_str(text);
        self.add(JsonNode::String { start: start as u32, end: end as u32 })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let index = self.begin()?;
        while items.next_element_seed(&mut *self)?.is_some() {}
        self.json.nodes[index] = JsonNode::Array { end: self.json.nodes.len() as u32 };
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let index = self.begin()?;
        while members.next_key_seed(&mut *self)?.is_some() {
            members.next_value_seed(&mut *self)?;
        }
        self.json.nodes[index] = JsonNode::Object { end: self.json.nodes.len() as u32 };
        Ok(())
    }
}
