//! The elements of a file, or of one item of a sequence. A value is read when it is asked for, as
//! the type that its caller knows it to have.

use std::borrow::Cow;
use std::collections::BTreeMap;

use marray::message::excerpt;
use marray::{Result, interrupt, memory};

use super::elements::{ElementHead, Encoding, Walker};
use super::tags::{self, Tag};
use crate::fault::{invalid, size};
use crate::file_bytes::FileBytes;

/// The standard has about 5,000, and makers add some hundreds.
const ELEMENTS: usize = 1 << 16;
/// The longest value that is read, apart from pixels and sequences.
const VALUE_BYTES: u64 = 16 << 20;
const TEXT_BYTES: usize = 256;
/// A sequence up to this size is brought into memory, since its parts are small and many.
const NEAR_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy)]
pub struct Element {
    pub head: ElementHead,
    pub offset: u64,
    len: u64,
}

#[derive(Clone)]
pub struct DataSet<'a> {
    pub file: FileBytes<'a>,
    elements: BTreeMap<Tag, Element>,
    /// The pixels of a file, whose length has not been checked.
    pub pixels: Option<Element>,
}

impl<'a> DataSet<'a> {
    /// Lists the elements from `start` on, up to the pixels.
    pub fn read(file: FileBytes<'a>, start: u64, encoding: Encoding) -> Result<Self> {
        let mut elements = BTreeMap::new();
        let mut pixels = None;
        let mut walker = Walker::new(&file, start);
        while !walker.is_done() {
            let head = walker.head(encoding)?;
            let offset = walker.position();
            if matches!(head.tag, tags::PIXELS | tags::FLOAT_PIXELS | tags::DOUBLE_PIXELS) {
                pixels = Some(Element { head, offset, len: 0 });
                break;
            }
            let len = walker.skip(&head)?;
            if len > 0 {
                elements.insert(head.tag, Element { head, offset, len });
            }
            if elements.len() > ELEMENTS {
                return Err(invalid(format_args!("a data set has over {ELEMENTS} elements")));
            }
        }
        Ok(Self { file, elements, pixels })
    }

    /// An empty value counts as none, here and below.
    pub fn has(&self, tag: Tag) -> bool {
        self.elements.contains_key(&tag)
    }

    pub fn bytes(&self, tag: Tag) -> Result<Cow<'_, [u8]>> {
        let Some(element) = self.elements.get(&tag) else { return Ok(Cow::default()) };
        self.file.read(element.offset, size([element.len], VALUE_BYTES)?)
    }

    /// A short text in ASCII, such as a code or a UID, without its padding.
    pub fn text(&self, tag: Tag) -> Result<Option<String>> {
        let bytes = self.bytes(tag)?;
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(TEXT_BYTES)]);
        let text = text.replace('\0', " ");
        Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
    }

    /// Numbers that are written as text. There are none if one of them is blank.
    pub fn decimals(&self, tag: Tag) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        for part in self.bytes(tag)?.split(|&byte| byte == b'\\') {
            interrupt::check_at(numbers.len())?;
            let text = String::from_utf8_lossy(part);
            let text = text.trim_matches([' ', '\0']);
            if text.is_empty() {
                return Ok(Vec::new());
            }
            // Some writers follow their country's custom.
            let number = text.replace(',', ".").parse().ok();
            let Some(number) = number.filter(|number: &f64| number.is_finite()) else {
                let tag = tags::show(tag);
                return Err(invalid(format_args!("{tag} has \"{}\" for a number", excerpt(text))));
            };
            memory::push(&mut numbers, number)?;
        }
        Ok(numbers)
    }

    pub fn decimal(&self, tag: Tag) -> Result<Option<f64>> {
        Ok(self.decimals(tag)?.first().copied())
    }

    /// As [`DataSet::decimal`], for a number that the cells and their places do not depend on.
    pub fn hint(&self, tag: Tag) -> Result<Option<f64>> {
        let text = self.text(tag)?.unwrap_or_default();
        let first = text.split('\\').next().unwrap_or_default();
        Ok(first.trim().parse().ok().filter(|number: &f64| number.is_finite()))
    }

    /// Exactly `N` numbers that are written as text, or none.
    pub fn vector<const N: usize>(&self, tag: Tag) -> Result<Option<[f64; N]>> {
        Ok(self.decimals(tag)?.try_into().ok())
    }

    /// The first binary number of a value, with its lowest byte first.
    pub fn binary<const N: usize>(&self, tag: Tag) -> Result<Option<[u8; N]>> {
        let Some(element) = self.elements.get(&tag) else { return Ok(None) };
        Ok(self.bytes(tag)?.first_chunk().map(|&bytes| element.head.encoding.little(bytes)))
    }

    pub fn word(&self, tag: Tag) -> Result<Option<u16>> {
        Ok(self.binary(tag)?.map(u16::from_le_bytes))
    }

    pub fn double(&self, tag: Tag) -> Result<Option<f64>> {
        Ok(self.binary(tag)?.map(f64::from_le_bytes).filter(|number| number.is_finite()))
    }

    pub fn words(&self, tag: Tag) -> Result<Vec<u16>> {
        let Some(element) = self.elements.get(&tag) else { return Ok(Vec::new()) };
        let word = |&bytes: &[u8; 2]| u16::from_le_bytes(element.head.encoding.little(bytes));
        memory::collect(self.bytes(tag)?.as_chunks().0.iter().map(word))
    }

    /// Calls `visit` with each item of a sequence, until it returns false.
    pub fn each_item(
        &self,
        tag: Tag,
        mut visit: impl FnMut(DataSet<'a>) -> Result<bool>,
    ) -> Result<()> {
        let Some(element) = self.elements.get(&tag) else { return Ok(()) };
        let encoding = element.head.encoding;
        let mut sequence = self.file.part(element.offset, element.len)?;
        if !sequence.in_memory() && element.len <= NEAR_BYTES {
            let bytes = sequence.read(0, element.len)?.into_owned();
            sequence = FileBytes::owned(bytes);
        }
        let mut walker = Walker::new(&sequence, 0);
        while !walker.is_done() {
            let Some([offset, len]) = walker.item(encoding)? else { break };
            if !visit(Self::read(sequence.part(offset, len)?, 0, encoding)?)? {
                break;
            }
        }
        Ok(())
    }

    pub fn first_item(&self, tag: Tag) -> Result<Option<DataSet<'a>>> {
        let mut first = None;
        self.each_item(tag, |item| {
            first = Some(item);
            Ok(false)
        })?;
        Ok(first)
    }
}
