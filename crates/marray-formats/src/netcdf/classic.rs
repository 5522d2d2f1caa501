//! Reads the header of the classic formats: CDF-1, CDF-2 and CDF-5.

use std::borrow::Cow;
use std::rc::Rc;

use marray::cell::{Block, CellType};
use marray::{Result, interrupt, limits, memory};

use super::NAME;
use super::header::{ATTRIBUTES, DIMENSIONS, TEXT, TYPES, VARIABLES, default_fill};
use crate::cf::{Attr, Attrs, CfFile, HEADER_BYTES, TextReader, Variable, until_nul};
use crate::fault::{domain, invalid, size};
use crate::file_bytes::FileBytes;
use crate::opened::ReadCells;
use crate::sample::Sample;
use crate::strided::{CellRecord, Order, StridedCells, Strides};

struct HeaderParser<'a> {
    file: &'a FileBytes<'a>,
    offset: u64,
    version: u8,
}

/// A variable as the header gives it. An extent of 0 stands for the number of records.
struct ParsedEntry {
    name: Rc<str>,
    dims: Vec<(Rc<str>, u64)>,
    attrs: Attrs,
    ty: Option<CellType>,
    start: u64,
}

pub fn open<'a>(file: FileBytes<'a>) -> Result<CfFile<'a>> {
    let [b'C', b'D', b'F', version @ (1 | 2 | 5)] = file.array(0)? else {
        return Err(invalid("it starts with neither CDF nor \\x89HDF"));
    };
    let mut parser = HeaderParser { file: &file, offset: 4, version };
    let mut records = parser.count()?;
    let dims = parser.list(DIMENSIONS, |parser| Ok((parser.name()?, parser.count()?)))?;
    let attrs = parser.attrs()?;
    let entries = parser.list(VARIABLES, |parser| parser.entry(&dims))?;

    // A record has one slice of each record variable, padded unless there is only one.
    let in_records = || entries.iter().filter(|entry| entry.has_records());
    let padding = if in_records().count() > 1 { 4 } else { 1 };
    let slices =
        in_records().map(|entry| entry.slice_bytes().map(|len| len.next_multiple_of(padding)));
    let slices = slices.collect::<Result<Vec<_>>>()?;
    let record_bytes = slices.into_iter().fold(0, u64::saturating_add);
    let unknown_count = if version == 5 { u64::MAX } else { u32::MAX.into() };
    if records == unknown_count {
        // The file was streamed, and only its size tells.
        let first = in_records().map(|entry| entry.start).min().unwrap_or(0);
        records = file.size().saturating_sub(first).checked_div(record_bytes).unwrap_or(0);
    }

    let variable = |entry: ParsedEntry| {
        let file = file.clone();
        let start = entry.start;
        let has_records = entry.has_records();
        let (dims, mut shape): (_, Vec<_>) = entry.dims.into_iter().unzip();
        if has_records {
            shape[0] = records;
        }
        let open = move |variable: &Variable| {
            let ty = variable.ty.unwrap_or(CellType::Uint8);
            let record = CellRecord::packed([Sample::new(ty, true)]);
            size(variable.shape.iter().copied().chain([record.size]), u64::MAX)?;
            let mut strides = Strides::dense(&variable.shape, record.size, Order::C);
            if has_records {
                strides.0[0] = record_bytes;
            }
            let cells = StridedCells::new(file.clone(), start, &variable.shape, record, strides)?;
            Ok(Box::new(cells) as _)
        };
        Variable {
            default_fill: entry.ty.and_then(default_fill),
            name: entry.name,
            dims,
            shape,
            ty: entry.ty,
            attrs: entry.attrs,
            open: Box::new(open),
            text: entry.ty.is_none().then(|| TextReader::Chars(Box::new(read_chars))),
        }
    };
    Ok(CfFile::new(NAME, memory::collect(entries.into_iter().map(variable))?, attrs))
}

fn read_chars(variable: &Variable) -> Result<Vec<u8>> {
    let domain = domain(&variable.shape, &[])?;
    let mut cells: Box<dyn ReadCells> = (variable.open)(variable)?;
    memory::copy(cells.read(domain.bounds())?[0].bytes())
}

impl ParsedEntry {
    fn has_records(&self) -> bool {
        self.dims.first().is_some_and(|dim| dim.1 == 0)
    }

    fn slice_bytes(&self) -> Result<u64> {
        let cell = self.ty.map_or(1, CellType::size) as u64;
        size(self.dims[1..].iter().map(|dim| dim.1).chain([cell]), limits::CELLS)
    }
}

impl<'a> HeaderParser<'a> {
    /// The next bytes, which are padded to a multiple of 4.
    fn bytes(&mut self, len: u64) -> Result<Cow<'a, [u8]>> {
        self.file.require(self.offset, len)?;
        let start = self.offset;
        self.offset = size([start + len.next_multiple_of(4)], HEADER_BYTES)?;
        self.file.read(start, len)
    }

    fn number(&mut self, wide: bool) -> Result<u64> {
        let bytes = self.bytes(if wide { 8 } else { 4 })?;
        Ok(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Result<u64> {
        self.number(self.version == 5)
    }

    fn name(&mut self) -> Result<Rc<str>> {
        match self.count()? {
            len @ 1..=256 => Ok(until_nul(&self.bytes(len)?).into()),
            len => Err(invalid(format_args!("a name at byte {} has {len} bytes", self.offset))),
        }
    }

    fn cell_type(&mut self) -> Result<Option<CellType>> {
        let code = self.number(false)?;
        match TYPES.iter().find(|known| known.0 == code) {
            None if code != TEXT => Err(invalid(format_args!("unknown type {code}"))),
            known => Ok(known.map(|known| known.1)),
        }
    }

    fn list<T>(
        &mut self,
        tag: u64,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let at = self.offset;
        let found = self.number(false)?;
        let count = self.count()?;
        if found != tag && (found, count) != (0, 0) {
            return Err(invalid(format_args!("expected list {tag} at byte {at}, found {found}")));
        }
        // Room is made only for the items that are really there.
        let mut items = Vec::new();
        for _ in 0..count {
            interrupt::check()?;
            memory::push(&mut items, item(self)?)?;
        }
        Ok(items)
    }

    fn attrs(&mut self) -> Result<Attrs> {
        let listed = self.list(ATTRIBUTES, |parser| {
            let name = parser.name()?;
            let ty = parser.cell_type()?;
            let count = parser.count()?;
            let bytes = parser.bytes(count.saturating_mul(ty.map_or(1, CellType::size) as u64))?;
            let Some(ty) = ty else { return Ok((name.to_string(), Attr::Text(until_nul(&bytes)))) };
            let mut numbers = Block::try_zeros(ty, count)?;
            numbers.bytes_mut().copy_from_slice(&bytes);
            Ok((name.to_string(), Attr::Numbers(Sample::new(ty, true).decode(numbers)?)))
        });
        let mut attrs = Attrs::default();
        for (name, attr) in listed? {
            interrupt::check()?;
            attrs.0.insert(name, attr);
        }
        Ok(attrs)
    }

    fn entry(&mut self, known: &[(Rc<str>, u64)]) -> Result<ParsedEntry> {
        let name = self.name()?;
        let count = self.count()?;
        if count > 1024 {
            return Err(invalid(format_args!("variable \"{name}\" has {count} dimensions")));
        }
        let dim = |_| {
            let id = self.count()?;
            let missing =
                || invalid(format!("variable \"{name}\" has dimension {id} of {}", known.len()));
            known.get(id as usize).cloned().ok_or_else(missing)
        };
        let dims = (0..count).map(dim).collect::<Result<_>>()?;
        let attrs = self.attrs()?;
        let ty = self.cell_type()?;
        // The size that comes next is redundant, and wrong for a large variable.
        self.count()?;
        Ok(ParsedEntry { name, dims, attrs, ty, start: self.number(self.version > 1)? })
    }
}
