//! NetCDF. Both kinds of file, `classic` and `hdf5`, are read into the same list of variables, of
//! which [`cf`] makes an array.

mod classic;
mod hdf5;
mod header;
mod own_type;
mod write;

use marray::{Result, limits};
use serde_json::Value;

pub use self::hdf5::has_user_block;
use crate::cf::{self, CfFile};
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};
use crate::file_bytes::FileBytes;
use crate::opened::Opened;
use crate::options::Options;

const NAME: FormatName = format_name!("netcdf");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &["nc"],
    recognition: Recognition::Signature(has_signature),
    read_options: &["variable"],
    open,
    describe: Some(describe),
    write_options: &["chunks", "compression", "level", "variable", "version"],
    write: Some(write::write),
    fits_larger_arrays: false,
};

/// The name under which users look for it. Such a file is recognised as NetCDF, and never written.
pub const HDF5_DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("hdf5"),
    extensions: &["h5"],
    recognition: Recognition::Never,
    write_options: &[],
    write: None,
    ..DESCRIPTOR
};

fn has_signature(head: &[u8]) -> bool {
    matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..])
}

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let mut file = read_header(file)?;
    if !options.raw()? {
        file.variables = file.variables.into_iter().map(own_type::restored).collect();
    }
    let listed = file.attrs.text(cf::BANDS).and_then(|list| serde_json::from_str(list).ok());
    let listed: Vec<String> = listed.unwrap_or_default();
    let bands = listed.iter().take(limits::BANDS).map(String::as_str).collect();
    cf::with_own_names(cf::open(&file, options, bands)?)
}

fn describe(file: FileBytes, _: &Options) -> Result<Value> {
    cf::describe(&read_header(file)?)
}

fn read_header(file: FileBytes) -> Result<CfFile> {
    match &file.array(0)? {
        b"\x89HDF" => hdf5::open(file),
        [b'C', b'D', b'F', 1 | 2 | 5] => classic::open(file),
        _ if has_user_block(&file)? => hdf5::open(file),
        _ => classic::open(file),
    }
}
