//! Where the pixels are: by GeoJP2, which is a TIFF without an image in a box, or else by GMLJP2.

use marray::coords::Coords;
use marray::{Error, Result, interrupt};
use serde_json::Value;

use super::gml;
use crate::codestream::boxes::{self, Jp2Box};
use crate::fault::invalid;
use crate::file_bytes::FileBytes;
use crate::{tiff, tiff_tags};

const GEOJP2: [u8; 16] = 0xb14b_f8bd_083d_4b43_a5ae_8cd7_d5a6_ce03_u128.to_be_bytes();
/// The grid comes before any features, which can be many.
const GML_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub struct Place {
    /// The attribute.
    pub crs: Option<Value>,
    pub coords: Coords,
    pub left_out: Vec<String>,
}

impl Place {
    pub fn read(boxes: &[Jp2Box]) -> Result<Self> {
        let by_tiff = of_geojp2(boxes).map_err(|error| match error {
            Error::Malformed(problem) => invalid(format_args!("its GeoJP2 box: {problem}")),
            other => other,
        })?;
        if by_tiff.crs.is_some() && !by_tiff.coords.is_empty() {
            return Ok(by_tiff);
        }
        let Some(text) = find_gml(boxes)? else { return Ok(by_tiff) };
        let by_gml = gml::read(&text);
        if by_tiff.coords.is_empty() || by_gml.crs.is_some() {
            return Ok(Self { crs: by_gml.crs.or(by_tiff.crs), ..by_gml });
        }
        Ok(by_tiff)
    }
}

fn of_geojp2(boxes: &[Jp2Box]) -> Result<Place> {
    for Jp2Box { contents, .. } in boxes.iter().filter(|found| &found.kind == b"uuid") {
        interrupt::check()?;
        if contents.head(16)?[..] != GEOJP2 {
            continue;
        }
        let (_, directories) = tiff_tags::directories(&contents.part(16, contents.size() - 16)?)?;
        let Some(directory) = directories.first() else { continue };
        let (crs, coords) = tiff::read_georeferencing(directory, 0)?;
        return Ok(Place { crs, coords, left_out: Vec::new() });
    }
    Ok(Place::default())
}

/// The XML that is labelled as the root, within the boxes that are labelled as GML.
fn find_gml(boxes: &[Jp2Box]) -> Result<Option<String>> {
    let Some(data) = labelled(boxes, b"gml.data")? else { return Ok(None) };
    let Some(root) = labelled(&data, b"gml.root-instance")? else { return Ok(None) };
    let text = |xml: &FileBytes| Ok(String::from_utf8_lossy(&xml.head(GML_BYTES)?).into());
    boxes::find(&root, b"xml ").map(text).transpose()
}

/// The boxes of the association that has this label.
fn labelled<'a>(boxes: &[Jp2Box<'a>], label: &[u8]) -> Result<Option<Vec<Jp2Box<'a>>>> {
    for association in boxes.iter().filter(|found| &found.kind == b"asoc") {
        let members = boxes::list(&association.contents)?;
        if let Some(own) = boxes::find(&members, b"lbl ")
            && own.head(label.len() as u64)? == label
        {
            return Ok(Some(members));
        }
    }
    Ok(None)
}
