//! NumPy's npy format: a Python dictionary, and then the cells.

mod literal;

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

fn open<'a>(file: FileBytes<'a>, _: &Options) -> Result<Opened<'a>> {
    let (header, start) = header(&file)?;
    let entry = |key: &str| {
        let pairs = if let Items(items) = &header { items.as_chunks().0 } else { &[] };
        let found = pairs.iter().find(|[name, _]| matches!(name, Text(name) if name == key));
        found.map(|[_, value]| value).ok_or_else(|| invalid(format!("the header has no '{key}'")))
    };
    let shape = extents(entry("shape")?)?;
    let order = match entry("fortran_order")? {
        Word(word) if word == "True" => Order::Fortran,
        Word(word) if word == "False" => Order::C,
        _ => return Err(invalid("'fortran_order' is neither True nor False")),
    };
    let mut fields = Fields::default();
    fields.add(None, entry("descr")?)?;
    let schema = Schema::new(domain(&shape, &[])?, fields.bands).map_err(invalid)?;
    Ok(Opened::new(schema, StridedCells::dense(file, start, &shape, fields.record, order)?))
}

/// The header, and the offset of the first cell.
fn header(file: &FileBytes) -> Result<(Literal, u64)> {
    let [magic @ .., version, _] = file.array::<8>(0)?;
    if magic != MAGIC {
        return Err(invalid("it does not start with \\x93NUMPY"));
    }
    let len = match version {
        1 => u16::from_le_bytes(file.array(8)?).into(),
        2 | 3 => u32::from_le_bytes(file.array(8)?).into(),
        _ => return Err(unsupported(format_args!("header version {version}"))),
    };
    let start = if version == 1 { 10 } else { 12 };
    let bytes = file.read(start, size([len], HEADER_BYTES)?)?;
    let text = match version {
        3 => String::from_utf8_lossy(&bytes).into_owned(),
        _ => bytes.iter().copied().map(char::from).collect(),
    };
    Ok((literal::parse(&text)?, start + len))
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
