//! The bytes of a schema: bounds, cell types, and then optional tagged sections.

use super::coords;
use crate::cell::CellType;
use crate::coords::Coords;
use crate::domain::{Domain, Region, Window};
use crate::wire::{ByteReader, Put, utf8};
use crate::{Band, Error, Result, Schema, limits, memory};

const AXIS_NAMES: u8 = 1;
const BAND_NAMES: u8 = 2;
const ATTRIBUTES: u8 = 3;
const COORDINATES: u8 = 4;

pub(super) fn put_shape(out: &mut Vec<u8>, bounds: &Region, types: &[CellType]) {
    put_region(out, bounds);
    out.put_len(types.len());
    out.extend(types.iter().map(|&ty| ty as u8));
}

pub(super) fn get_shape(reader: &mut ByteReader) -> Result<(Region, Vec<CellType>)> {
    let bounds = get_region(reader)?;
    let bands = reader.count("bands", limits::BANDS)?;
    let types = reader.take(bands)?.iter().map(|&code| CellType::from_code(code));
    Ok((bounds, types.collect::<Result<_>>()?))
}

fn put_region(out: &mut Vec<u8>, region: &Region) {
    out.put_len(region.len());
    region.put(out);
}

fn get_region(reader: &mut ByteReader) -> Result<Region> {
    let axes = reader.count("axes", limits::AXES)?;
    Region::get(reader, axes)
}

pub(crate) fn put(out: &mut Vec<u8>, schema: &Schema) -> Result<()> {
    let types: Vec<CellType> = schema.bands().iter().map(|band| band.ty).collect();
    put_shape(out, schema.domain.bounds(), &types);
    let mut section = |tag: u8, fill: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = Vec::new();
        fill(&mut bytes);
        out.push(tag);
        out.put_bytes(&bytes);
    };
    if schema.domain.names().iter().any(Option::is_some) {
        section(AXIS_NAMES, &|bytes| schema.domain.put_names(bytes));
    }
    if schema.is_record() {
        let names = || schema.bands().iter().flat_map(|band| &band.name);
        section(BAND_NAMES, &|bytes| names().for_each(|name| bytes.put_bytes(name.as_bytes())));
    }
    if let Some(attrs) = schema.attrs_text() {
        section(ATTRIBUTES, &|bytes| bytes.extend(attrs.bytes()));
    }
    if !schema.coords().is_empty() {
        let axes = schema.domain.ndims();
        let mut bytes = memory::with_capacity(coords::most_bytes(schema.coords(), axes))?;
        coords::put(&mut bytes, schema.coords(), axes)?;
        out.push(COORDINATES);
        out.put_len(bytes.len());
        // What follows is mostly small, and should not double the buffer.
        memory::reserve(out, bytes.len() + bytes.len() / 16)?;
        memory::append(out, &bytes)?;
    }
    Ok(())
}

pub(crate) fn get(bytes: &[u8]) -> Result<Schema> {
    let mut reader = ByteReader(bytes);
    let (bounds, types) = get_shape(&mut reader)?;
    let mut axis_names = vec![None; bounds.len()];
    let mut bands: Vec<Band> = types.into_iter().map(Band::plain).collect();
    let mut attrs = None;
    let mut coords = Coords::default();
    let mut last_tag = 0;
    while !reader.0.is_empty() {
        let tag = reader.byte()?;
        let mut section = ByteReader(reader.bytes()?);
        match tag {
            _ if tag <= last_tag => {
                return Err(Error::malformed("header sections are out of order"));
            }
            AXIS_NAMES => axis_names = Window::get_names(&mut section, bounds.len())?,
            BAND_NAMES => {
                for band in &mut bands {
                    band.name = Some(section.name()?.to_owned());
                }
            }
            COORDINATES => coords = coords::get(&mut section, &bounds)?,
            ATTRIBUTES => attrs = Some(utf8(section.take(section.0.len())?)?),
            _ => {
                return Err(Error::Unsupported(format!(
                    "header section {tag} is unknown to this release"
                )));
            }
        }
        section.finish()?;
        last_tag = tag;
    }
    let schema = Domain::new(bounds, axis_names)
        .and_then(|domain| Schema::new(domain, bands)?.with_coords(coords));
    match attrs {
        Some(attrs) => schema.and_then(|schema| schema.with_attrs_text(attrs)),
        None => schema,
    }
    .map_err(|error| Error::Malformed(error.to_string()))
}
