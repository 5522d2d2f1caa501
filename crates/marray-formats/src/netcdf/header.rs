//! The codes of the classic formats, and their header as it is written.

use marray::cell::CellType::{self, *};
use marray::cell::Scalar;

use crate::cf::{Attr, Attrs};
use crate::sample::swap_bytes;

/// The tags of the three lists.
pub const DIMENSIONS: u64 = 10;
pub const VARIABLES: u64 = 11;
pub const ATTRIBUTES: u64 = 12;

pub const TEXT: u64 = 2;
/// The codes above 6 are those of CDF-5.
pub const TYPES: [(u64, CellType); 10] = [
    (1, Int8),
    (3, Int16),
    (4, Int32),
    (5, Float32),
    (6, Float64),
    (7, Uint8),
    (8, Uint16),
    (9, Uint32),
    (10, Int64),
    (11, Uint64),
];

/// The value of a cell that was never written. Readers are to assume none for bytes.
pub fn default_fill(ty: CellType) -> Option<Scalar> {
    match ty.range() {
        None => Some(Scalar::Float(9.969_209_968_386_869e36)),
        _ if ty.size() == 1 => None,
        Some((0, max)) => Some(Scalar::Int(max - i128::from(ty.size() == 8))),
        Some((min, _)) => Some(Scalar::Int(min + 1 + i128::from(ty.size() == 8))),
    }
}

pub struct NewEntry {
    pub name: String,
    /// Indexes into [`NewHeader::dims`].
    pub dims: Vec<usize>,
    pub ty: CellType,
    /// Whether its bytes are characters.
    pub is_text: bool,
    pub attrs: Attrs,
}

/// A file with no records, and its variables in the order of their entries.
pub struct NewHeader {
    pub dims: Vec<(String, u64)>,
    pub attrs: Attrs,
    pub entries: Vec<NewEntry>,
    /// Whether it is CDF-5. CDF-2 has fewer types and smaller variables, but more readers.
    pub wide: bool,
}

impl NewHeader {
    /// The offset of each variable if the first is at `start`, and then that of the end.
    pub fn offsets(&self, start: u64) -> Vec<u64> {
        let mut offsets = vec![start];
        let mut end = start;
        for entry in &self.entries {
            let cells: u64 = entry.dims.iter().map(|&dim| self.dims[dim].1).product();
            end += (cells * entry.ty.size() as u64).next_multiple_of(4);
            offsets.push(end);
        }
        offsets
    }

    pub fn encode(&self, start: u64) -> Vec<u8> {
        let mut out = HeaderWriter {
            bytes: vec![b'C', b'D', b'F', if self.wide { 5 } else { 2 }],
            wide: self.wide,
        };
        out.count(0);
        out.list(DIMENSIONS, self.dims.len());
        for (name, extent) in &self.dims {
            out.items(name.len(), name.as_bytes());
            out.count(*extent);
        }
        out.attrs(&self.attrs);
        out.list(VARIABLES, self.entries.len());
        for (entry, place) in self.entries.iter().zip(self.offsets(start).windows(2)) {
            out.items(entry.name.len(), entry.name.as_bytes());
            out.count(entry.dims.len() as u64);
            entry.dims.iter().for_each(|&dim| out.count(dim as u64));
            out.attrs(&entry.attrs);
            match entry.is_text {
                true => out.code(TEXT),
                false => out.cell_type(entry.ty),
            }
            out.count(place[1] - place[0]);
            out.bytes.extend(place[0].to_be_bytes());
        }
        out.bytes
    }
}

struct HeaderWriter {
    bytes: Vec<u8>,
    wide: bool,
}

impl HeaderWriter {
    fn code(&mut self, code: u64) {
        self.bytes.extend((code as u32).to_be_bytes());
    }

    fn count(&mut self, count: u64) {
        self.bytes.extend(&count.to_be_bytes()[if self.wide { 0 } else { 4 }..]);
    }

    fn cell_type(&mut self, ty: CellType) {
        self.code(TYPES.iter().find(|known| known.1 == ty).map_or(1, |known| known.0));
    }

    fn list(&mut self, tag: u64, len: usize) {
        self.code(if len > 0 { tag } else { 0 });
        self.count(len as u64);
    }

    fn items(&mut self, count: usize, bytes: &[u8]) {
        self.count(count as u64);
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn attrs(&mut self, attrs: &Attrs) {
        self.list(ATTRIBUTES, attrs.0.len());
        for (name, attr) in &attrs.0 {
            self.items(name.len(), name.as_bytes());
            match attr.clone() {
                Attr::Text(text) => {
                    self.code(TEXT);
                    self.items(text.len(), text.as_bytes());
                }
                Attr::Json(value) => {
                    self.code(TEXT);
                    self.items(value.to_string().len(), value.to_string().as_bytes());
                }
                Attr::Numbers(mut numbers) => {
                    swap_bytes(&mut numbers);
                    self.cell_type(numbers.cell_type());
                    self.items(numbers.cells(), numbers.bytes());
                }
            }
        }
    }
}
