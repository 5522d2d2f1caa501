//! What the files beside an image say about it, in GDAL's order of precedence.
//!
//! Nulls come from a mask within the file, or else from the `.msk`, the `.aux.xml` or the file's
//! nodata value. The place comes from the `.aux.xml`, or else from the file or its world file.

mod mask;
mod pam;
mod place;
mod prj;
mod world;

use marray::{Error, Result};

use self::mask::Mask;
use self::pam::Pam;
use crate::descriptor::SIDECARS;
use crate::fault::{check_room, invalid, size, unsupported};
use crate::file_bytes::{FileBytes, Folder};
use crate::format::Format;
use crate::masking::MASK_ATTR;
use crate::opened::Opened;
use crate::options::Options;

/// The most bytes of a file of text. A table of attributes can make an `.aux.xml` large.
const TEXT_BYTES: u64 = 64 << 20;

/// Applies the files beside `file` to what its format made of it. Each name that is tried may cost
/// a request to a server, so none is tried that could not matter.
pub fn apply<'a>(
    mut opened: Opened<'a>,
    format: Format,
    file: &FileBytes,
    options: &Options,
) -> Result<Opened<'a>> {
    let is_wanted = options.flag(SIDECARS)?.unwrap_or(true) && opened.schema.domain.ndims() >= 2;
    let Some((name, folder)) = file.home().filter(|_| is_wanted) else { return Ok(opened) };
    let aux = Sidecar::find(folder, [format!("{name}.aux.xml")])?;
    let pam = aux.as_ref().map(Pam::read).transpose()?;
    if let Some(pam) = &pam {
        opened = pam.describe(opened)?;
    }
    let is_placed =
        pam.as_ref().is_some_and(Pam::has_control_points) || place::has_transform(&opened.schema);
    if !is_placed && let Some(world) = Sidecar::find(folder, world::names(name))? {
        let transform = world.blame(|| world::parse(&world.text()?))?;
        opened.schema = world.blame(|| place::with_transform(opened.schema, &transform))?;
    }
    if format == Format::AsciiGrid
        && let Some(prj) = Sidecar::find(folder, prj::names(name))?
    {
        opened = prj::apply(opened, &prj)?;
    }
    if options.raw()? {
        return Ok(opened);
    }
    // A mask file is that of the first page.
    let may_have_mask = opened.schema.attr(MASK_ATTR).is_none()
        && options.count("page")?.is_none_or(|page| page == 0);
    let mask = if may_have_mask { Sidecar::find(folder, mask::names(name))? } else { None };
    let mask = mask.map(|file| Mask::open(file, &opened)).transpose()?;
    if let Some(pam) = &pam
        && !mask.as_ref().is_some_and(|mask| mask.covers(&opened))
    {
        opened = pam.mark_nulls(opened)?;
    }
    match mask {
        Some(mask) => mask.apply(opened),
        None => Ok(opened),
    }
}

/// A file beside the image.
struct Sidecar {
    name: String,
    bytes: FileBytes<'static>,
}

impl Sidecar {
    /// The first of these that is there.
    fn find(folder: &dyn Folder, names: impl IntoIterator<Item = String>) -> Result<Option<Self>> {
        for name in names {
            if let Some(bytes) = folder.file(&name)? {
                return Ok(Some(Self { name, bytes }));
            }
        }
        Ok(None)
    }

    /// Bytes that are not UTF-8 are replaced: they can be only in a name or a description.
    fn text(&self) -> Result<String> {
        let bytes = self.bytes.read(0, size([self.bytes.size()], TEXT_BYTES)?)?;
        check_room(6 * bytes.len() as u64)?;
        let text = String::from_utf8_lossy(&bytes);
        Ok(text.trim_start_matches('\u{feff}').replace('\0', ""))
    }

    /// Runs a step whose faults are this file's, and names it in them.
    fn blame<T>(&self, step: impl FnOnce() -> Result<T>) -> Result<T> {
        let name = &self.name;
        let cure = format!("option \"{SIDECARS}\": false ignores it");
        step().map_err(|error| match error {
            Error::Unsupported(what) => unsupported(format!("{what} in {name} beside it; {cure}")),
            Error::Malformed(problem) => invalid(format!("{name} beside it: {problem}; {cure}")),
            Error::Argument(_) | Error::Limit { .. } => {
                invalid(format!("{name} beside it: {error}; {cure}"))
            }
            other => other,
        })
    }
}
