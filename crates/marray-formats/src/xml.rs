//! A small XML document as a tree. No DTD is read, so nothing outside the text is.

use marray::{Result, interrupt, memory};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::fault::{check_room, foreign, invalid};

/// A tree is dropped by recursion.
const DEPTH: usize = 100;
/// The elements and attributes that are kept. Each takes far more memory than its text.
const NODES: usize = 200_000;

#[derive(Default)]
pub struct Element {
    /// Without the prefix of its namespace.
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// The root of a document. Below it, only elements of the `wanted` names are kept.
    pub fn parse(text: &str, wanted: &[&str]) -> Result<Self> {
        check_room(3 * text.len() as u64 + 100 * text.len().min(NODES) as u64)?;
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        // An element that is not kept is `None`, and so are all inside it.
        let mut open: Vec<Option<Self>> = Vec::new();
        let mut nodes = 0;
        loop {
            interrupt::check()?;
            match reader.read_event().map_err(foreign)? {
                Event::Start(_) if open.len() == DEPTH => {
                    return Err(invalid("its elements are nested too deeply"));
                }
                Event::Start(start) => {
                    let is_wanted = wanted.contains(&start.local_name().as_ref());
                    let is_kept = open.last().is_none_or(|parent| parent.is_some() && is_wanted);
                    open.push(is_kept.then(|| Self::begin(&start, &mut nodes)).transpose()?);
                }
                Event::End(_) => match (open.pop().flatten(), open.last_mut()) {
                    (Some(root), None) => return Ok(root),
                    (Some(child), Some(Some(parent))) => memory::push(&mut parent.children, child)?,
                    _ => {}
                },
                Event::Eof if open.is_empty() => return Err(invalid("it is not XML")),
                Event::Eof => return Err(invalid("truncated: an element is not closed")),
                event => {
                    if let Some(Some(element)) = open.last_mut() {
                        element.add_text(&event)?;
                    }
                }
            }
        }
    }

    fn begin(start: &BytesStart, nodes: &mut usize) -> Result<Self> {
        let mut count = || {
            *nodes += 1;
            if *nodes > NODES { Err(invalid("it has too many elements")) } else { Ok(()) }
        };
        count()?;
        let mut element = Self { name: start.local_name().as_ref().into(), ..Self::default() };
        // The check for repeated names takes quadratic time.
        for attribute in start.attributes().with_checks(false) {
            count()?;
            let attribute = attribute.map_err(foreign)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(foreign)?;
            element.attributes.push((attribute.key.as_ref().into(), value.into()));
        }
        Ok(element)
    }

    fn add_text(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Text(text) => self.text.push_str(text),
            Event::CData(text) => self.text.push_str(text),
            Event::GeneralRef(name) => {
                self.text.push_str(&unescape(&format!("&{};", &**name)).map_err(foreign)?);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|attribute| attribute.0 == name);
        found.map(|attribute| attribute.1.as_str())
    }

    /// Its own text, without the space around it.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The text of the first child of this name, unless it is empty.
    pub fn child_text(&self, name: &str) -> Option<&str> {
        self.child(name).map(Self::text).filter(|text| !text.is_empty())
    }
}
