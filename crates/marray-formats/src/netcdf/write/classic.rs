//! Writes a classic file: CDF-2 if that can hold the array, and otherwise CDF-5.

use marray::cell::{CellType, Scalar};
use marray::{Result, interrupt};

use super::super::header::{NewEntry, NewHeader};
use super::helpers::{self, helper_entry, write_helper};
use super::storage::{Bands, Storage};
use super::{Version, attributes};
use crate::cf::NewVariables;
use crate::input::{InputArray, put_box};
use crate::output::{Output, put_at};
use crate::sample::swap_bytes;
use crate::strided::Order;

/// The room in the header for what is known of a band only once its cells are written.
const LATE_BYTES: u64 = 64;
/// The most that a variable of CDF-2 can have.
const VARIABLE_BYTES: u64 = (1 << 32) - 4;

/// Whether no variable is too large for CDF-2, with bands of these types.
pub fn fits_cdf2(variables: &NewVariables, types: &[CellType]) -> bool {
    let NewVariables { dims, helpers, .. } = variables;
    let cells: u64 = dims[..variables.axes].iter().map(|dim| dim.1).product();
    dims.iter().all(|dim| dim.1 <= i32::MAX as u64)
        && types.iter().all(|ty| cells * ty.size() as u64 <= VARIABLE_BYTES)
        && helpers.iter().all(|helper| helper.len(dims).saturating_mul(8) <= VARIABLE_BYTES)
}

/// Returns the version that it wrote.
pub fn write(
    input: &mut InputArray,
    mut variables: NewVariables,
    mut bands: Bands,
    out: &mut dyn Output,
) -> Result<Version> {
    let helpers_fit = helpers::fit_cdf2(&mut variables)?;
    let plan = |bands: &Bands| -> Result<(Version, Vec<Storage>)> {
        let fits = |storages: &Vec<Storage>| helpers_fit && fits_cdf2(&variables, &types(storages));
        Ok(match bands.storages(Version::Cdf2)?.filter(fits) {
            Some(storages) => (Version::Cdf2, storages),
            None => (Version::Cdf5, bands.storages(Version::Cdf5)?.unwrap_or_default()),
        })
    };
    loop {
        let (version, hoped) = plan(&bands)?;
        let header = header(&variables, version, &hoped, &bands)?;
        let start = header.encode(0).len() as u64 + LATE_BYTES * hoped.len() as u64;
        put_at(out, 0, &vec![0; start as usize])?;
        for (helper, entry) in variables.helpers.iter().zip(&header.entries) {
            write_helper(helper, entry, &header.dims, out)?;
        }
        let offsets = header.offsets(start);
        write_bands(input, &mut bands, &hoped, &offsets[variables.helpers.len()..], out)?;
        if bands.refill() {
            continue;
        }
        // A type can only have grown, so a second try covers the first.
        let (settled_version, settled) = plan(&bands)?;
        if settled_version == version && types(&settled) == types(&hoped) {
            put_at(out, 0, &self::header(&variables, version, &settled, &bands)?.encode(start))?;
            return Ok(version);
        }
    }
}

fn types(storages: &[Storage]) -> Vec<CellType> {
    storages.iter().map(|storage| storage.stored).collect()
}

fn header(
    variables: &NewVariables,
    version: Version,
    storages: &[Storage],
    bands: &Bands,
) -> Result<NewHeader> {
    let mut header = NewHeader {
        dims: variables.dims.clone(),
        attrs: attributes::plain(&variables.attrs),
        entries: Vec::new(),
        wide: version == Version::Cdf5,
    };
    for helper in &variables.helpers {
        let entry = helper_entry(helper, attributes::plain(&helper.attrs), &mut header.dims);
        header.entries.push(entry);
    }
    for (band, ((name, attrs), &storage)) in variables.bands.iter().zip(storages).enumerate() {
        interrupt::check()?;
        let ty = storage.stored;
        let mut attrs = attributes::of_band(attrs, storage);
        let is_bare = storage.fill.is_none() && !bands.are_raw[band] && ty == storage.cell;
        if let Some((min, max)) = ty.range().filter(|_| is_bare && ty.size() > 1) {
            // This tells a reader of CF that no value is missing.
            let range = attributes::numbers(&[Scalar::Int(min), Scalar::Int(max)], ty);
            attrs.0.insert("valid_range".into(), range);
        }
        let dims = (0..variables.axes).collect();
        header.entries.push(NewEntry { name: name.clone(), dims, ty, is_text: false, attrs });
    }
    Ok(header)
}

/// `offsets` has the start of each band, and then the end of the file.
fn write_bands(
    input: &mut InputArray,
    bands: &mut Bands,
    storages: &[Storage],
    offsets: &[u64],
    out: &mut dyn Output,
) -> Result<()> {
    let bounds = input.schema.domain.bounds();
    for part in input.boxes(Order::C) {
        for (band, mut block) in input.read(&part)?.into_iter().enumerate() {
            bands.take(band, &mut block)?;
            let mut block = storages[band].numbers(block)?;
            swap_bytes(&mut block);
            put_box(out, offsets[band], [bounds, &part], Order::C, block.bytes())?;
        }
    }
    for (storage, place) in storages.iter().zip(offsets.windows(2)) {
        let end = place[0] + bounds.cells() * storage.stored.size() as u64;
        put_at(out, end, &[0; 4][..(place[1] - end) as usize])?;
    }
    Ok(())
}
