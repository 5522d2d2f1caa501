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
const AXIS_DESCRIPTIONS: u8 = 5;
const AUXILIARY: u8 = 6;
const CONTROL_POINTS: u8 = 7;
const FORMER_NAME: u8 = 8;
/// It passes from one function to the next, and is left out of what is stored or sent.
const MOVES: u8 = 255;

pub(crate) fn put_shape(out: &mut Vec<u8>, bounds: &Region, types: &[CellType]) {
    put_region(out, bounds);
    out.put_len(types.len());
    out.extend(types.iter().map(|&ty| ty as u8));
}

pub(crate) fn get_shape(reader: &mut ByteReader) -> Result<(Region, Vec<CellType>)> {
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
    if schema.domain.names().iter().any(Option::is_some) {
        small_section(out, AXIS_NAMES, |bytes| schema.domain.put_names(bytes))?;
    }
    small_section(out, BAND_NAMES, |bytes| {
        for name in schema.bands().iter().flat_map(|band| &band.name) {
            bytes.put_bytes(name.as_bytes());
        }
    })?;
    put_section(out, ATTRIBUTES, schema.attrs_text().unwrap_or("").as_bytes())?;
    let coords = schema.coords();
    if !coords.is_empty() {
        section(out, COORDINATES, |bytes| coords::put_axes(bytes, coords, schema.domain.ndims()))?;
        small_section(out, AXIS_DESCRIPTIONS, |bytes| coords::put_descriptions(bytes, coords))?;
        section(out, AUXILIARY, |bytes| coords::put_auxiliary(bytes, coords))?;
        small_section(out, CONTROL_POINTS, |bytes| coords::put_control(bytes, coords))?;
    }
    put_section(out, FORMER_NAME, schema.former_name().unwrap_or("").as_bytes())?;
    small_section(out, MOVES, |bytes| coords::put_moves(bytes, coords))
}

fn small_section(out: &mut Vec<u8>, tag: u8, fill: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
    let mut bytes = Vec::new();
    fill(&mut bytes);
    put_section(out, tag, &bytes)
}

fn section(
    out: &mut Vec<u8>,
    tag: u8,
    fill: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut bytes = Vec::new();
    fill(&mut bytes)?;
    put_section(out, tag, &bytes)
}

/// An empty section is left out.
fn put_section(out: &mut Vec<u8>, tag: u8, bytes: &[u8]) -> Result<()> {
    if bytes.is_empty() {
        return Ok(());
    }
    out.push(tag);
    out.put_len(bytes.len());
    if bytes.len() <= limits::ATTRS_BYTES {
        out.extend_from_slice(bytes);
        return Ok(());
    }
    // What follows is mostly small, and should not double the buffer.
    memory::reserve(out, bytes.len() + bytes.len() / 16)?;
    memory::append(out, bytes)
}

pub(crate) fn get(bytes: &[u8]) -> Result<Schema> {
    let mut reader = ByteReader(bytes);
    let (bounds, types) = get_shape(&mut reader)?;
    let mut axis_names = vec![None; bounds.len()];
    let mut bands: Vec<Band> = types.into_iter().map(Band::plain).collect();
    let mut attrs = None;
    let mut coords = Coords::default();
    let mut former_name = None;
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
            COORDINATES => coords::get_axes(&mut section, &bounds, &mut coords)?,
            AXIS_DESCRIPTIONS => coords::get_descriptions(&mut section, &mut coords)?,
            AUXILIARY => coords.auxiliary = coords::get_auxiliary(&mut section, &bounds)?,
            CONTROL_POINTS => coords.control = Some(coords::get_control(&mut section)?),
            FORMER_NAME => former_name = Some(limits::name(utf8(section.take(section.0.len())?)?)?),
            MOVES => coords::get_moves(&mut section, &mut coords)?,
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
    let checked = || {
        let mut schema =
            Schema::new(Domain::new(bounds, axis_names)?, bands)?.with_coords(coords)?;
        schema.former_name = former_name.map(Into::into);
        match attrs {
            Some(attrs) => schema.with_attrs_text(attrs),
            None => Ok(schema),
        }
    };
    checked().map_err(|error| Error::Malformed(error.to_string()))
}
