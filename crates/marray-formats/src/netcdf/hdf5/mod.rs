//! NetCDF-4, which is HDF5 with conventions for dimensions. Links to other files are not followed.

mod cells;
mod filters;
mod storage;
mod text;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::error::Error as Fault;
use hdf5_reader::group::Group;
use hdf5_reader::messages::datatype::{StringSize, VarLenKind};
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions, RawAttribute};
use marray::cell::Block;
use marray::{Error, Result, interrupt};

use self::cells::DatasetCells;
use self::storage::MeteredStorage;
use super::NAME;
use super::header::default_fill;
use crate::cf::{Attr, Attrs, CfFile, HEADER_BYTES, Variable, until_nul};
use crate::fault::{foreign, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::sample::Sample;

const CACHE_BYTES: usize = 128 << 20;
const CHUNK_BYTES: u64 = 256 << 20;
/// The bytes that may be read for the description of one group or dataset.
const OBJECT_BYTES: u64 = 256 << 20;
/// The attributes in which NetCDF keeps its structure.
const HIDDEN: [&str; 8] = [
    "CLASS",
    "DIMENSION_LIST",
    "NAME",
    "REFERENCE_LIST",
    "_NCProperties",
    "_Netcdf4Coordinates",
    "_Netcdf4Dimid",
    "_nc3_strict",
];

fn fault(error: Fault) -> Error {
    match error {
        Fault::Context { source, .. } => fault(*source),
        Fault::UnsupportedFilter(filter) => unsupported(format_args!("HDF5 filter {filter}")),
        Fault::UnsupportedLayoutClass(3) => unsupported("cells in other files"),
        _ if error.to_string().contains("external raw data file") => {
            unsupported("cells in other files")
        }
        _ => foreign(error),
    }
}

/// What is found by going through the groups.
struct GroupWalk<'a> {
    storage: Arc<MeteredStorage>,
    file: Rc<Hdf5File>,
    /// Each with the addresses of the datasets that stand for its dimensions.
    variables: Vec<(Variable<'a>, Vec<u64>)>,
    /// The path and extent of every dataset that may be a dimension, by address.
    dims: HashMap<u64, (Rc<str>, u64)>,
    /// The size of what has been kept.
    bytes: u64,
}

pub fn open<'a>(file: FileBytes) -> Result<CfFile<'a>> {
    let storage = Arc::new(MeteredStorage::new(file.into_owned()?));
    walk(storage.clone()).map_err(|error| storage.metered.cause(error))
}

fn walk<'a>(storage: Arc<MeteredStorage>) -> Result<CfFile<'a>> {
    let options = OpenOptions::default()
        .with_filter_registry(filters::registry(&storage))
        .with_chunk_cache_bytes(CACHE_BYTES)
        .with_chunk_cache_slots(1 << 14)
        .with_max_chunk_bytes(CHUNK_BYTES as usize)
        .with_max_object_header_bytes(HEADER_BYTES as usize);
    let file =
        Rc::new(Hdf5File::from_storage_with_options(storage.clone(), options).map_err(fault)?);
    storage.metered.file.require(0, file.superblock().eof_address)?;
    let root = file.root_group().map_err(fault)?;
    let mut walk =
        GroupWalk { storage, file, variables: Vec::new(), dims: HashMap::new(), bytes: 0 };
    let attrs = walk.attrs(&root, &root.raw_attributes().map_err(fault)?)?;

    // Groups may contain each other.
    let mut seen = HashSet::from([root.address()]);
    let mut groups = vec![(String::new(), root)];
    while let Some((path, group)) = groups.pop() {
        let (children, datasets) = walk.members(&group)?;
        for name in datasets {
            walk.begin(&path, &name)?;
            walk.add(&group, format!("{path}{name}"), &group.dataset(&name).map_err(fault)?)?;
        }
        for name in children {
            walk.begin(&path, &name)?;
            let child = group.group(&name).map_err(fault)?;
            if seen.insert(child.address()) {
                groups.push((format!("{path}{name}/"), child));
            }
        }
    }
    Ok(CfFile { format: NAME, variables: walk.finish(), attrs })
}

impl<'a> GroupWalk<'a> {
    /// The names of the groups and of the datasets in a group.
    fn members(&self, group: &Group) -> Result<(Vec<String>, Vec<String>)> {
        interrupt::check()?;
        self.storage.expect_object();
        let header = self.file.get_or_parse_header(group.address()).map_err(fault)?;
        self.storage.expect_names(group, &header.messages)?;
        group.member_names().map_err(fault)
    }

    fn keep(&mut self, bytes: usize) -> Result<()> {
        interrupt::check()?;
        self.bytes = size([self.bytes + bytes as u64 + 64], HEADER_BYTES)?;
        Ok(())
    }

    fn begin(&mut self, path: &str, name: &str) -> Result<()> {
        self.storage.expect_object();
        self.keep(path.len() + name.len() + 256)
    }

    fn add(&mut self, group: &Group, path: String, dataset: &Dataset) -> Result<()> {
        let raw = dataset.raw_attributes().map_err(fault)?;
        let find = |name: &str| {
            raw.iter().find(|attr| attr.name() == name).map(|attr| &attr.message().raw_data)
        };
        let shape = dataset.shape().to_vec();
        let word = group.offset_size();
        let name: Rc<str> = until_nul(path.replace("_nc4_non_coord_", "").as_bytes()).into();
        let mut dims = Vec::new();
        if find("CLASS").is_some_and(|class| class.starts_with(b"DIMENSION_SCALE")) {
            let extent = shape.first().copied().unwrap_or(1);
            self.dims.insert(dataset.address(), (name.clone(), extent));
            dims.push(dataset.address());
        }
        if find("NAME").is_some_and(|name| name.starts_with(b"This is a netCDF dimension but not"))
        {
            return Ok(());
        }
        let list = find("DIMENSION_LIST").map_or(&[][..], Vec::as_slice);
        for entry in list.chunks_exact(dataset.vlen_reference_size()).take(shape.len()) {
            let scales =
                dataset.resolve_vlen_reference_bytes(entry, word.into()).unwrap_or_default();
            let scales = hdf5_reader::reference::read_object_references(&scales, word);
            dims.extend(scales.unwrap_or_default().first());
        }

        let storage = self.storage.clone();
        let file = self.file.clone();
        let find_again = move || {
            storage.expect_object();
            file.dataset(&path).map_err(|error| storage.metered.cause(fault(error)))
        };
        let storage = self.storage.clone();
        let text = text::reader(dataset.dtype(), storage.clone(), find_again.clone());
        let open = move |variable: &Variable| {
            Ok(Box::new(DatasetCells::new(storage.clone(), find_again()?, &variable.shape)?) as _)
        };
        let ty = sample(dataset.dtype()).map(|sample| sample.ty);
        let attrs = self.attrs(group, &raw)?;
        let variable = Variable {
            name,
            dims: Vec::new(),
            shape,
            ty,
            attrs,
            default_fill: None,
            open: Box::new(open),
            text,
        };
        self.variables.push((variable, dims));
        Ok(())
    }

    /// Strings are fetched here, one at a time, since many can refer to the same long one.
    fn attrs(&mut self, group: &Group, raw: &[RawAttribute]) -> Result<Attrs> {
        let mut attrs = Attrs::default();
        for message in raw.iter().map(RawAttribute::message) {
            if HIDDEN.contains(&&*message.name) {
                continue;
            }
            let bytes = &message.raw_data;
            self.keep(message.name.len() + bytes.len())?;
            let attr = match (&message.datatype, sample(&message.datatype)) {
                (_, Some(sample)) => {
                    let mut numbers =
                        Block::try_zeros(sample.ty, (bytes.len() / sample.size()) as u64)?;
                    numbers.bytes_mut().iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
                    Attr::Numbers(sample.decode(numbers)?)
                }
                (Datatype::String { size: StringSize::Fixed(_), .. }, _) => {
                    Attr::Text(until_nul(bytes))
                }
                (
                    Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. },
                    _,
                ) => {
                    let mut strings = Vec::new();
                    for entry in bytes.chunks_exact(8 + usize::from(group.offset_size())).take(256)
                    {
                        let string =
                            group.resolve_vlen_reference_bytes(entry, 1).unwrap_or_default();
                        self.keep(string.len())?;
                        strings.push(until_nul(&string));
                    }
                    Attr::Text(strings.join(" "))
                }
                _ => continue,
            };
            attrs.0.insert(until_nul(message.name.as_bytes()), attr);
        }
        Ok(attrs)
    }

    /// Names the axes. An unlimited dimension is as long as its longest variable.
    fn finish(mut self) -> Vec<Variable<'a>> {
        for (variable, dims) in &mut self.variables {
            if dims.len() != variable.shape.len()
                || dims.iter().any(|dim| !self.dims.contains_key(dim))
            {
                dims.clear();
            }
            for (dim, &extent) in dims.iter().zip(&variable.shape) {
                self.dims.entry(*dim).and_modify(|dim| dim.1 = dim.1.max(extent));
            }
        }
        let named = |(mut variable, dims): (Variable<'a>, Vec<u64>)| {
            // Plain HDF5 has no dimensions, and the NetCDF library has not filled it.
            if !dims.is_empty() || variable.shape.is_empty() {
                variable.default_fill = variable.ty.and_then(default_fill);
            }
            if !dims.is_empty() {
                (variable.dims, variable.shape) =
                    dims.iter().map(|dim| self.dims[dim].clone()).unzip();
            }
            variable
        };
        self.variables.into_iter().map(named).collect()
    }
}

fn sample(datatype: &Datatype) -> Option<Sample> {
    let new = |kind: &str, bytes: u32, order: &ByteOrder| {
        let ty = format!("{kind}{}", 8 * bytes).parse().ok()?;
        Some(Sample::new(ty, *order == ByteOrder::BigEndian))
    };
    match datatype {
        Datatype::FixedPoint { size, signed, byte_order } => {
            let kind = if *signed { "int" } else { "uint" };
            new(kind, u32::from(*size), byte_order)
        }
        Datatype::FloatingPoint { size, byte_order } => new("float", u32::from(*size), byte_order),
        _ => None,
    }
}
