//! GRIB 1 and 2.
//!
//! A file is a run of messages, each with one field or a few: a map of one parameter at one time
//! and level. [`messages`] finds them and [`sections`] checks their lengths. [`index`] sorts them
//! into variables by the keys that a lent library reads from their headers. [`choice`] picks some,
//! [`cube`] gives them common axes, and [`model`] presents that to [`crate::cf`].

mod cells;
mod choice;
mod coordinates;
mod cube;
mod degrees;
mod field;
mod grid;
mod index;
mod keys;
mod level;
mod messages;
mod model;
mod names;
mod projection;
mod sections;
mod shelf;
mod times;

use marray::cell::CellType;
use marray::{Result, interrupt, memory};
use serde_json::{Map, Value};

use self::cube::{Cube, TimeAxes};
use self::index::{GribVariable, Index};
use self::keys::Reader;
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};
use crate::file_bytes::FileBytes;
use crate::libraries::not_lent;
use crate::opened::Opened;
use crate::options::Options;
use crate::{cf, description};

const NAME: FormatName = format_name!("grib");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &["grb", "grib1", "grib2", "grb1", "grb2"],
    recognition: Recognition::Signature(messages::has_signature),
    read_options: &["variable", "time", "type"],
    open,
    describe: Some(describe),
    write_options: &[],
    write: None,
    fits_larger_arrays: false,
};

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let time_axes = time_axes(options)?;
    let ty = cell_type(options)?;
    let reader = reader(file, options)?;
    let index = Index::read(&reader)?;
    let chosen = choice::choose(&index, options)?;
    let cube = Cube::of(&chosen.variables, time_axes)?;
    let mut left_out = [index.left_out.as_slice(), &chosen.left_out].concat();
    let model = model::of(&reader, &cube, &chosen.names, ty, &mut left_out)?;

    let names = if chosen.as_record { chosen.names.into() } else { chosen.names[0].clone().into() };
    let settled = [(cf::VARIABLE.into(), names), ("raw".into(), options.raw()?.into())];
    let mut opened = cf::open(&model, &Map::from_iter(settled).into(), Vec::new())?;
    opened.left_out.extend(left_out);
    Ok(opened)
}

fn describe(file: FileBytes, options: &Options) -> Result<Value> {
    let time_axes = time_axes(options)?;
    let ty = cell_type(options)?;
    let index = Index::read(&reader(file, options)?)?;
    let describe = |variable: &GribVariable| {
        interrupt::check()?;
        let name = Some(variable.name.as_str());
        let attrs = variable.attrs.clone();
        if variable.obstacle().is_some() {
            return Ok(description::variable(name, None, &[], &[], attrs));
        }
        let variables = [variable];
        // The option may be meant for another variable.
        let cube = Cube::of(&variables, time_axes).or_else(|_| Cube::of(&variables, None))?;
        let ty = ty.unwrap_or(variable.cell_type()).to_string();
        let axes: Vec<_> = cube.axis_names().into_iter().map(|name| Some(name.into())).collect();
        Ok(description::variable(name, Some(ty), &cube.shape(), &axes, attrs))
    };
    Ok(description::of_variables(memory::try_collect(index.variables.iter().map(describe))?))
}

fn reader<'a>(file: FileBytes<'a>, options: &Options) -> Result<Reader<'a>> {
    let Some(library) = options.libraries().grib else {
        // Nobody is sent to the client with a file that it would refuse too.
        messages::each_field(&file, |_| Ok(()))?;
        return Err(not_lent("ecCodes for GRIB"));
    };
    Ok(Reader { file, library })
}

fn time_axes(options: &Options) -> Result<Option<TimeAxes>> {
    options.choice("time", &[("valid", TimeAxes::Valid), ("step", TimeAxes::RunAndStep)])
}

fn cell_type(options: &Options) -> Result<Option<CellType>> {
    options.choice("type", &[("float32", CellType::Float32), ("float64", CellType::Float64)])
}
