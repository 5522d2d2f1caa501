//! What the files of microscopes say of planes that have no directory of their own.

use std::ops::Range;

use marray::{Error, Result, interrupt};
use serde_json::Value;
use tiff_reader::{ByteOrder, Ifd};

use super::image::Image;
use crate::file_bytes::FileBytes;
use crate::libraries::Libraries;
use crate::tiff_tags;
use crate::xml::Element;

const DESCRIPTION: u16 = 270;
/// MetaMorph's tag, with an entry for each plane.
const STK_PLANES: u16 = 33629;
/// A longer description is not tifffile's, or is not worth its memory as JSON.
const SHAPE_BYTES: usize = 1 << 20;

/// The planes that a directory says there are, from its own on.
struct Claim {
    planes: u64,
    /// Whether it says that the others have no directory. If not, they may have.
    is_alone: bool,
}

pub enum Planes {
    /// All have their chunks listed.
    Own,
    /// They follow that of the directory, each `stride` bytes after the one before.
    Stacked { planes: u64, stride: u64 },
    /// Some are not in the file, and the user is told this.
    Missing(String),
}

/// Looks for planes where ImageJ, tifffile and MetaMorph put them. The file has `images`
/// directories of full size, and `is_first` tells whether this is the first of them.
pub fn find(
    directory: &Ifd,
    order: ByteOrder,
    file: &FileBytes,
    images: usize,
    is_first: bool,
) -> Result<Planes> {
    let depth = Image::depth_of(directory);
    let claim = claim(directory).filter(|claim| claim.planes > depth);
    let Some(Claim { planes, is_alone }) = claim else { return Ok(Planes::Own) };
    let found = if is_alone { depth } else { depth * images as u64 };
    if found >= planes || !(is_alone || is_first) {
        return Ok(Planes::Own);
    }
    // A program that takes one plane out of a stack may copy its description. It leaves no room
    // for a second plane, or has its directory there.
    let has_room = |plane: &Range<u64>| {
        let len = plane.end - plane.start;
        let others = plane.end..plane.start.saturating_add(planes.saturating_mul(len));
        plane.end.saturating_add(len) <= file.size() && !others.contains(&directory.offset())
    };
    let stretch = Image::new(directory, order, Libraries::default())?.stretch();
    let Some(first) = stretch.filter(|first| found == 1 && has_room(first)) else {
        return Ok(Planes::Missing(format!(
            "its description tells of {planes} planes, but the cells of only {found} were found"
        )));
    };
    let stride = first.end - first.start;
    file.require(first.start, planes.saturating_mul(stride))?;
    Ok(Planes::Stacked { planes, stride })
}

fn claim(directory: &Ifd) -> Option<Claim> {
    if let Some(tag) = directory.tag(STK_PLANES) {
        return Some(Claim { planes: tag.count, is_alone: false });
    }
    let text = tiff_tags::text(directory, DESCRIPTION)?;
    if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
        let planes = text.lines().find_map(|line| line.strip_prefix("images="))?;
        return Some(Claim { planes: planes.trim().parse().ok()?, is_alone: false });
    }
    if !text.starts_with('{') || text.len() > SHAPE_BYTES {
        return None;
    }
    let facts: Value = serde_json::from_str(text).ok()?;
    let shape: Vec<u64> =
        facts["shape"].as_array()?.iter().map(Value::as_u64).collect::<Option<_>>()?;
    let own = [directory.height(), directory.width()].map(u64::from);
    // The description is stale if the image has since been cut or scaled.
    if !shape.windows(2).any(|sides| sides == own) {
        return None;
    }
    let cells = shape.iter().try_fold(1u64, |cells, &side| cells.checked_mul(side))?;
    let plane = (own[0] * own[1]).checked_mul(directory.samples_per_pixel().into())?;
    let planes = cells.checked_div(plane).filter(|_| cells.is_multiple_of(plane))?;
    Some(Claim { planes, is_alone: facts["truncated"] == true })
}

/// What to tell the user of an OME-TIFF that has fewer planes than it describes.
pub fn other_files(first: &Ifd, planes: u64) -> Result<Option<String>> {
    let text = tiff_tags::text(first, DESCRIPTION).map(str::trim_end);
    let Some(text) = text.filter(|text| text.ends_with("OME>")) else { return Ok(None) };
    let root = match Element::parse(text, &["BinaryOnly", "Image", "Pixels"]) {
        // The pages are of use without their description.
        Err(Error::Malformed(_)) => return Ok(None),
        root => root?,
    };
    let bands = u64::from(first.samples_per_pixel().max(1));
    let mut described = 0u64;
    for pixels in root.children("Image").filter_map(|image| image.child("Pixels")) {
        interrupt::check()?;
        let side = |name| pixels.attribute(name).and_then(|text| text.parse().ok()).unwrap_or(1u64);
        // The samples of a pixel count as channels.
        let own = side("SizeZ")
            .saturating_mul(side("SizeT"))
            .saturating_mul(side("SizeC").div_ceil(bands));
        described = described.saturating_add(own);
    }
    let cure = "load the files together with \"marray load --stack page\"";
    Ok(match root.child("BinaryOnly") {
        Some(_) => Some(format!("it is one file of an OME-TIFF set: {cure}")),
        None if described > planes => {
            Some(format!("it has {planes} of the {described} planes of an OME-TIFF set: {cure}"))
        }
        None => None,
    })
}
