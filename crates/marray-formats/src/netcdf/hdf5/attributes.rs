//! Reads the attributes of groups and datasets.

use hdf5_reader::group::Group;
use hdf5_reader::messages::datatype::{StringSize, VarLenKind};
use hdf5_reader::{Datatype, RawAttribute};
use marray::cell::CellType;
use marray::{Result, interrupt};

use super::types::{numbers, sample};
use crate::cf::{Attr, Attrs, HEADER_BYTES, until_nul};
use crate::fault::size;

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

/// The size of the names and attributes that have been kept.
#[derive(Default)]
pub struct Kept(pub u64);

impl Kept {
    pub fn add(&mut self, bytes: usize) -> Result<()> {
        interrupt::check()?;
        self.0 = size([self.0 + bytes as u64 + 64], HEADER_BYTES)?;
        Ok(())
    }
}

/// Strings are fetched here, one at a time, since many can refer to the same long one.
pub fn read(group: &Group, raw: &[RawAttribute], kept: &mut Kept) -> Result<Attrs> {
    let mut attrs = Attrs::default();
    for message in raw.iter().map(RawAttribute::message) {
        if HIDDEN.contains(&&*message.name) {
            continue;
        }
        let bytes = &message.raw_data;
        kept.add(message.name.len() + bytes.len())?;
        let attr = match (&message.datatype, sample(&message.datatype)) {
            (_, Some(sample)) => Attr::Numbers(numbers(sample, bytes)?),
            (Datatype::String { size: StringSize::Fixed(_), .. }, _) => {
                Attr::Text(until_nul(bytes))
            }
            (Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. }, _) => {
                let mut strings = Vec::new();
                for entry in bytes.chunks_exact(8 + usize::from(group.offset_size())).take(256) {
                    let string = group.resolve_vlen_reference_bytes(entry, 1).unwrap_or_default();
                    kept.add(string.len())?;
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

/// Whether only NetCDF's libraries write one of these attributes.
pub fn are_of_netcdf(raw: &[RawAttribute]) -> bool {
    raw.iter().any(|attr| attr.name().starts_with('_') && HIDDEN.contains(&attr.name()))
}

/// Adds the names in an enum, as CF gives those of classes.
pub fn add_flags(attrs: &mut Attrs, datatype: &Datatype, kept: &mut Kept) -> Result<()> {
    let Datatype::Enum { members, .. } = datatype else { return Ok(()) };
    let Some(sample) = sample(datatype).filter(|it| it.ty != CellType::Bool) else { return Ok(()) };
    if attrs.0.contains_key("flag_meanings") {
        return Ok(());
    }
    let bytes: Vec<_> = members.iter().flat_map(|member| &member.value).copied().collect();
    let names: Vec<_> =
        members.iter().map(|it| it.name.replace(char::is_whitespace, "_")).collect();
    let names = names.join(" ");
    kept.add(bytes.len() + names.len())?;
    attrs.0.insert("flag_values".into(), Attr::Numbers(numbers(sample, &bytes)?));
    attrs.0.insert("flag_meanings".into(), Attr::Text(names));
    Ok(())
}
