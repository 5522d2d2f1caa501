//! NumPy's npy format: a Python dictionary, and then the cells.

mod literal;

use std::ops::Range;

use literal::Literal::{self, Items, Text, Word};
use marray::cell::CellType;
use marray::message::excerpt;
use marray::{Band, Result, Schema, interrupt, limits};

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{domain, format_name, invalid, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::input::InputArray;
use crate::opened::Opened;
use crate::options::Options;
use crate::output::{Output, put};
use crate::sample::Sample;
use crate::strided::{CellRecord, Order, StridedCells};

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("npy"),
    extensions: &[],
    recognition: Recognition::Signature(|head| head.starts_with(MAGIC)),
    read_options: &[],
    open,
    describe: None,
    write_options: &[],
    write: Some(write),
    fits_larger_arrays: false,
};

const MAGIC: &[u8] = b"\x93NUMPY";
/// Enough for the most bands with the longest names.
const HEADER_BYTES: u64 = 2 << 20;
/// The bytes that tell how long the header is.
pub const PREFIX_BYTES: u64 = 12;

/// What the dictionary says.
pub struct NpyHeader {
    pub shape: Vec<u64>,
    order: Order,
    descr: Literal,
    /// The offset of the first cell.
    start: u64,
}

pub fn open<'a>(file: FileBytes<'a>, _: &Options) -> Result<Opened<'a>> {
    let header = NpyHeader::read(&file)?;
    let schema = header.schema()?;
    let NpyHeader { shape, order, start, .. } = &header;
    let record = header.fields()?.record;
    let len = size(shape.iter().copied().chain([record.size]), u64::MAX)?;
    let cells = StridedCells::dense(file.clone(), *start, shape, record, *order)?;
    let mut opened = Opened::new(schema, cells);
    opened.left_out.extend(trailing(&file.part(start + len, file.size() - start - len)?)?);
    Ok(opened)
}

/// A message for the bytes after the cells, as from several calls of `numpy.save` on one file.
fn trailing(rest: &FileBytes) -> Result<Option<String>> {
    let bytes = rest.size();
    Ok(if rest.head(MAGIC.len() as u64)? == MAGIC {
        let cure = "save them with numpy.savez";
        Some(format!("the arrays after the first are left out, {bytes} bytes in all: {cure}"))
    } else {
        (bytes > 0).then(|| format!("{bytes} bytes after the cells are left out"))
    })
}

/// Where the dictionary is.
pub fn header_text(file: &FileBytes) -> Result<Range<u64>> {
    let [magic @ .., version, _] = file.array::<8>(0)?;
    if magic != MAGIC {
        return Err(invalid("it does not start with \\x93NUMPY"));
    }
    let len = match version {
        1 => u16::from_le_bytes(file.array(8)?).into(),
        2 | 3 => u32::from_le_bytes(file.array(8)?).into(),
        _ => return Err(unsupported(format_args!("header version {version}"))),
    };
    let start = if version == 1 { 10 } else { PREFIX_BYTES };
    Ok(start..start + size([len], HEADER_BYTES)?)
}

impl NpyHeader {
    pub fn read(file: &FileBytes) -> Result<Self> {
        let place = header_text(file)?;
        let bytes = file.read(place.start, place.end - place.start)?;
        let text = match file.array(MAGIC.len() as u64)? {
            [3] => String::from_utf8_lossy(&bytes).into_owned(),
            _ => bytes.iter().copied().map(char::from).collect(),
        };
        let mut items = if let Items(items) = literal::parse(&text)? { items } else { Vec::new() };
        let mut take = |key: &str| {
            let mut pairs = items.as_chunks_mut().0.iter_mut();
            let found = pairs.find(|[name, _]| matches!(name, Text(name) if name == key));
            let value = found.map(|[_, value]| std::mem::replace(value, Items(Vec::new())));
            value.ok_or_else(|| invalid(format!("the header has no '{key}'")))
        };
        let shape = extents(&take("shape")?)?;
        let order = match take("fortran_order")? {
            Word(word) if word == "True" => Order::Fortran,
            Word(word) if word == "False" => Order::C,
            _ => return Err(invalid("'fortran_order' is neither True nor False")),
        };
        Ok(Self { shape, order, descr: take("descr")?, start: place.end })
    }

    pub fn schema(&self) -> Result<Schema> {
        let bands = self.fields()?.bands;
        Schema::new(domain(&self.shape, &[])?, bands).map_err(invalid)
    }

    fn fields(&self) -> Result<Fields> {
        let mut fields = Fields::default();
        fields.add(None, &self.descr)?;
        Ok(fields)
    }
}

fn extents(shape: &Literal) -> Result<Vec<u64>> {
    let extent = |item: &Literal| match item {
        // Python 2 marks long integers.
        Word(word) => word.trim_end_matches('L').parse().ok(),
        _ => None,
    };
    let extents = if let Items(items) = shape { items.iter().map(extent).collect() } else { None };
    extents.ok_or_else(|| invalid("a shape is not a tuple of extents"))
}

/// A NumPy type as bands. Nested records and subarrays are flattened: `pos.x`, `rgb.0`.
#[derive(Default)]
struct Fields {
    bands: Vec<Band>,
    record: CellRecord,
}

impl Fields {
    fn add(&mut self, name: Option<&str>, descr: &Literal) -> Result<()> {
        match descr {
            Items(fields) if !fields.is_empty() => {
                fields.iter().try_for_each(|field| self.add_field(name, field))
            }
            Text(code) if self.bands.len() < limits::BANDS => {
                let (ty, sample) = band_type(code)?;
                name.map(limits::name).transpose().map_err(invalid)?;
                self.bands.push(Band { name: name.map(Into::into), ty });
                (0..ty.lanes()).for_each(|_| self.record.push(sample));
                Ok(())
            }
            Text(_) => Err(unsupported(format_args!("more than {} fields", limits::BANDS))),
            _ => Err(invalid("'descr' is not a type")),
        }
    }

    fn add_field(&mut self, parent: Option<&str>, field: &Literal) -> Result<()> {
        interrupt::check()?;
        let bad = || invalid("a field is not a name and a type");
        let Items(parts) = field else { return Err(bad()) };
        let [name, descr, shape @ ..] = parts.as_slice() else { return Err(bad()) };
        // A name may come after a title.
        let name = if let Items(names) = name { names.last() } else { Some(name) };
        let Some(Text(name)) = name else { return Err(bad()) };
        if let ("", Text(code)) = (name.as_str(), descr)
            && let Some(padding) = code.strip_prefix("|V")
        {
            self.record.size += u64::from(padding.parse::<u16>().map_err(|_| bad())?);
            return Ok(());
        }
        let name = parent.map_or(name.clone(), |parent| format!("{parent}.{name}"));
        let Some(shape) = shape.first() else { return self.add(Some(&name), descr) };
        let count = size(extents(shape)?, u64::MAX)?;
        let before = self.bands.len();
        for i in 0..count.max(1) {
            self.add(Some(&format!("{name}.{i}")), descr)?;
            // Every turn must add a band, or the limit on bands would not end the loop.
            if count == 0 || self.bands.len() == before || name.len() > limits::NAME_BYTES {
                return Err(unsupported(format_args!("the field \"{}\"", excerpt(&name))));
            }
        }
        Ok(())
    }
}

/// The type of a band, and how each of its lanes is stored.
fn band_type(code: &str) -> Result<(CellType, Sample)> {
    let bare = code.trim_start_matches(['<', '>', '|', '=']);
    let big_endian = code.starts_with('>');
    let types = CellType::ALL.into_iter().chain([CellType::Complex64, CellType::Complex128]);
    match types.clone().find(|&ty| type_code(ty) == bare) {
        Some(ty) => Ok((ty, Sample::new(ty.lane(), big_endian))),
        None if bare == "f2" => Ok((CellType::Float32, Sample::half(big_endian))),
        None => Err(unsupported(format_args!("cells of type '{}'", excerpt(code)))),
    }
}

fn type_code(ty: CellType) -> String {
    // NumPy's letters are the first of the types' names.
    format!("{}{}", &ty.name()[..1], ty.size())
}

fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let band = |band: &Band| {
        let order = if band.ty.size() == 1 { '|' } else { '<' };
        let code = format!("'{order}{}'", type_code(band.ty));
        match &band.name {
            Some(name) => format!("({}, {code})", literal::quoted(name)),
            None => code,
        }
    };
    let descr = input.schema.bands().iter().map(band).collect::<Vec<_>>().join(", ");
    let descr = if input.schema.is_record() { format!("[{descr}]") } else { descr };
    let mut shape = input.shape().iter().map(u64::to_string).collect::<Vec<_>>();
    if let [only] = shape.as_mut_slice() {
        only.push(',');
    }
    let shape = shape.join(", ");
    let text = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");

    // Version 2 differs in having four bytes for the length. The cells start at a multiple of 64.
    let version = if text.len() < 65_000 { 1 } else { 2 };
    let width = if version == 1 { 2 } else { 4 };
    let start = MAGIC.len() + 2 + width;
    let len = (start + text.len() + 1).next_multiple_of(64) - start;
    let padding = vec![b' '; len - text.len() - 1];
    let length = &len.to_le_bytes()[..width];
    put(out, &[MAGIC, &[version, 0], length, text.as_bytes(), &padding, b"\n"].concat())?;
    input.write_records(out, Order::C, false)
}
