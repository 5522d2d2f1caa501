//! Says what a file holds, without making an array of it.

use std::rc::Rc;

use marray::{Error, Result};
use serde_json::{Value, json};

use crate::decoder::Decoder;
use crate::dicom::{self, FileList};
use crate::fault::guard;
use crate::file_bytes::FileBytes;
use crate::format::Format;
use crate::options::Options;
use crate::recognise::{Recognised, members_of, recognise};
use crate::{description, zarr};

/// `{"format": …, "variables": [{"name", "type", "shape", "axes", "attributes"}, …]}`, and for
/// NetCDF also the file's own `"attributes"`. A zip archive also has its `"members"`.
///
/// ```
/// use marray_formats::{FileBytes, Options, describe};
/// use serde_json::json;
///
/// let file = FileBytes::borrowed(b"[[1, 2, 3], [4, 5, 6]]");
/// let found = describe(file, &Options::default())?;
/// assert_eq!(found["format"], "json");
/// assert_eq!(found["variables"][0]["shape"], json!([2, 3]));
/// # Ok::<(), marray::Error>(())
/// ```
pub fn describe(file: FileBytes, options: &Options) -> Result<Value> {
    let Some(members) = members_of(&file, options)? else {
        return of_format(recognise(file, options)?);
    };
    let mut found = match recognise(file, options) {
        // The list is what helps to choose among the members.
        Err(Error::Argument(_)) if !options.has("member") => {
            json!({"format": "zip", "variables": []})
        }
        recognised => of_format(recognised?)?,
    };
    found["members"] = members;
    Ok(found)
}

fn of_format(Recognised { format, file, options, .. }: Recognised) -> Result<Value> {
    let options = &options;
    let descriptor = format.descriptor();
    let mut found = match descriptor.describe {
        Some(describe) => guard(descriptor.name, || describe(file, options))?,
        None => {
            let decoder = Decoder::open_as(format, file, options)?;
            description::of_variables(vec![description::of_schema(decoder.schema())])
        }
    };
    found["format"] = format.name().into();
    Ok(found)
}

/// As [`describe`], with a variable for each member of a Zarr group.
pub fn describe_zarr(group: Rc<dyn zarr::Group>) -> Result<Value> {
    let mut found = guard(zarr::DESCRIPTOR.name, || zarr::describe_group(&group))?;
    found["format"] = Format::Zarr.name().into();
    Ok(found)
}

/// As [`describe`], with a variable for each DICOM series among some files.
pub fn describe_series<'a>(files: Rc<dyn FileList<'a> + 'a>, options: &Options) -> Result<Value> {
    let mut found = guard(dicom::DESCRIPTOR.name, || dicom::describe_series(files, options))?;
    found["format"] = Format::Dicom.name().into();
    Ok(found)
}
