//! Writes a NetCDF-4 file, through the library that the caller lends.

use marray::cell::Block;
use marray::{Result, interrupt};
use serde_json::Value;

use super::request::Request;
use super::storage::{Bands, Storage};
use super::{CLASSIC_NAMING, Version, attributes};
use crate::cf::{self, Attr, Attrs, HelperCells, HelperVariable, Naming, NewVariables};
use crate::input::{InputArray, SLAB_BYTES};
use crate::lattice::Lattice;
use crate::libraries::{NetcdfAttr, NetcdfVariable, NewNetcdf};

const NAMING: Naming = Naming { has_groups: true, ..CLASSIC_NAMING };
/// A helper with fewer values is not worth the index that chunks need.
const FEW_VALUES: u64 = 4096;

pub fn write(input: &mut InputArray, request: &Request, mut bands: Bands) -> Result<()> {
    let mut variables = NewVariables::of(input, NAMING)?;
    let names: Vec<_> = variables.bands.iter().map(|band| band.0.as_str()).collect();
    if names.iter().any(|name| name.contains('/')) && input.schema.is_record() {
        variables.attrs.insert(cf::BANDS.into(), Value::from(names).to_string().into());
    }
    let chunk = cf::chunk_shape(input)?;
    let plan = |bands: &Bands| bands.storages(Version::Netcdf4).map(Option::unwrap_or_default);
    loop {
        // A fill value cannot be changed once there are cells.
        let hoped = plan(&bands)?;
        let mut file = request.create()?;
        define(&mut *file, &variables, &hoped, &chunk, request.level)?;
        for (index, helper) in variables.helpers.iter().enumerate() {
            write_helper(&mut *file, hoped.len() + index, helper, &variables)?;
        }
        write_bands(&mut *file, input, &mut bands, &hoped, &chunk)?;
        file.close()?;
        let fills = |storages: &[Storage]| -> Vec<_> {
            storages.iter().map(|storage| (storage.stored, storage.fill)).collect()
        };
        if !bands.refill() && fills(&plan(&bands)?) == fills(&hoped) {
            return Ok(());
        }
    }
}

/// Adds the dimensions, the bands and then the helpers.
fn define(
    file: &mut dyn NewNetcdf,
    variables: &NewVariables,
    storages: &[Storage],
    chunk: &[u64],
    level: Option<u8>,
) -> Result<()> {
    set_attrs(file, None, &attributes::plain(&variables.attrs))?;
    for (name, extent) in &variables.dims {
        file.add_dimension(name, *extent)?;
    }
    let dims: &Vec<_> = &(0..variables.axes).collect();
    for (index, ((name, attrs), &storage)) in variables.bands.iter().zip(storages).enumerate() {
        interrupt::check()?;
        let attrs = attributes::of_band(attrs, storage);
        let has_fill = attrs.0.contains_key("_FillValue");
        let ty = Some(storage.stored);
        file.add_variable(&NetcdfVariable { name, dims, ty, chunk, level, has_fill })?;
        set_attrs(file, Some(index), &attrs)?;
    }
    for (index, helper) in variables.helpers.iter().enumerate() {
        let ty = match helper.cells {
            HelperCells::Numbers(ty, _) => Some(ty),
            HelperCells::Labels(_) => None,
        };
        let is_chunked = ty.is_some() && helper.len(&variables.dims) > FEW_VALUES;
        let chunk = helper.chunks(&variables.dims)?.1.shape();
        let chunk = if is_chunked { &chunk[..] } else { &[] };
        let HelperVariable { name, dims, attrs, .. } = helper;
        file.add_variable(&NetcdfVariable { name, dims, ty, chunk, level, has_fill: false })?;
        set_attrs(file, Some(storages.len() + index), &attributes::plain(attrs))?;
    }
    Ok(())
}

fn set_attrs(file: &mut dyn NewNetcdf, variable: Option<usize>, attrs: &Attrs) -> Result<()> {
    for (name, attr) in &attrs.0 {
        interrupt::check()?;
        match attr {
            Attr::Text(text) => file.set_attr(variable, name, NetcdfAttr::Text(text))?,
            Attr::Numbers(block) => file.set_attr(variable, name, NetcdfAttr::Numbers(block))?,
            Attr::Json(_) => {}
        }
    }
    Ok(())
}

fn write_helper(
    file: &mut dyn NewNetcdf,
    index: usize,
    helper: &HelperVariable,
    variables: &NewVariables,
) -> Result<()> {
    if let HelperCells::Labels(labels) = helper.cells {
        return file.put_texts(index, labels);
    }
    helper.each_chunk(&variables.dims, |part, block| file.put_numbers(index, part, &block))
}

fn write_bands(
    file: &mut dyn NewNetcdf,
    input: &mut InputArray,
    bands: &mut Bands,
    storages: &[Storage],
    chunk: &[u64],
) -> Result<()> {
    let bounds = input.schema.domain.bounds();
    let chunks = Lattice::new(bounds, chunk);
    let cells = SLAB_BYTES / input.schema.cell_size() as u64;
    for part in chunks.joined(bounds, cells).parts(bounds) {
        for (band, mut block) in input.read(&part)?.into_iter().enumerate() {
            bands.take(band, &mut block)?;
            let block = storages[band].numbers(block)?;
            // The library cannot be interrupted, so it gets one chunk at a time.
            for piece in chunks.parts(&part) {
                interrupt::check()?;
                let mut cells = Block::try_zeros(block.cell_type(), piece.cells())?;
                cells.copy_from(&piece, &block, &part, &piece);
                file.put_numbers(band, &piece.relative_to(bounds), &cells)?;
            }
        }
    }
    Ok(())
}
