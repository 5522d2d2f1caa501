//! Conventions other than CF that ride on NetCDF and HDF5, and change what the numbers mean.

use marray::message::excerpt;
use marray::{Error, Result};

use super::cells::{MISSING, Meaning, PACKING};
use super::names::Names;
use super::{CfFile, Variable};

/// The names of other conventions, in lower case and with nothing between the words.
const SCALES: [&str; 7] =
    ["scale", "scalefactor", "scalingfactor", "scaling", "slope", "gain", "sclslope"];
const OFFSETS: [&str; 4] = ["offset", "addoffset", "intercept", "sclinter"];
const FILLS: [&str; 9] = [
    "badvalue",
    "codemissingvalue",
    "fill",
    "fillvalue",
    "missing",
    "missingdata",
    "missingvalue",
    "nodata",
    "nodatavalue",
];

/// Fails for a format whose cells and places would both be wrong by CF's rules.
pub fn check(names: &Names) -> Result<()> {
    let is_standard = |image: &Variable| {
        ["signtype", "image-max", "varid"].iter().any(|name| image.attrs.0.contains_key(*name))
    };
    let version = match (names.at("image"), names.at("minc-2.0/image/0/image")) {
        (_, Some(_)) => 2,
        (Some(image), _) if is_standard(image) || names.at("image-max").is_some() => 1,
        _ => return Ok(()),
    };
    Err(Error::Unsupported(format!(
        "the file is MINC {version}, which cannot be read: convert it to NIfTI with mnc2nii or \
         nibabel, or take its unscaled numbers with option \"raw\""
    )))
}

/// What a file says in another way than CF's of the meaning of all its numbers.
pub fn file_warning(file: &CfFile) -> Option<&'static str> {
    let is_odim = file.attrs.text("Conventions")?.starts_with("ODIM_H5");
    is_odim.then_some(
        "the file is ODIM_H5, and its cells are the stored numbers: gain, offset, nodata and \
         undetect in its groups \"what\" are not applied",
    )
}

/// Each attribute that seems to say what the numbers of a variable mean, and is not applied.
pub fn unapplied(variable: &Variable, meaning: &Meaning) -> Vec<String> {
    let attrs = &variable.attrs;
    let mut found = Vec::new();
    for name in attrs.0.keys().filter(|name| name.len() < 32).take(1024) {
        let plain = name.to_ascii_lowercase().replace(['_', '-', ' '], "");
        let number = attrs.scalars(name).first().copied();
        let is_ours = MISSING.contains(&&**name) || PACKING.contains(&&**name);
        let is_unapplied = match number {
            None => is_ours && attrs.text(name).is_some_and(|text| !text.trim().is_empty()),
            Some(_) if is_ours => name == "valid_range" && meaning.has_reversed_range,
            Some(number) if SCALES.contains(&&*plain) => {
                !meaning.is_packed() && number.to_f64() != 1.0
            }
            Some(number) if OFFSETS.contains(&&*plain) => {
                !meaning.is_packed() && number.to_f64() != 0.0
            }
            Some(number) => FILLS.contains(&&*plain) && !meaning.is_missing(number),
        };
        if let Some(value) = attrs.0[name].to_json().filter(|_| is_unapplied) {
            let value = excerpt(&value.to_string());
            found.push(format!("{}:{name} = {value}", excerpt(&variable.name)));
        }
    }
    found
}

/// Whether the packing came from HDF4, where the offset is taken away before the scale is applied.
pub fn has_hdf4_offset(variable: &Variable) -> bool {
    let has = |name: &&str| variable.attrs.0.contains_key(*name);
    let offset = variable.attrs.scalars("add_offset").first().map_or(0.0, |it| it.to_f64());
    offset != 0.0 && ["calibrated_nt", "add_offset_err"].iter().any(has)
}
