//! The `.msk`: a TIFF file that is 0 where the image is null.

use std::ops::Range;

use marray::Result;
use marray::cell::Block;
use marray::domain::Region;
use serde_json::Map;

use super::Sidecar;
use crate::fault::invalid;
use crate::masking::{self, MASK_ATTR};
use crate::opened::{Opened, ReadCells};
use crate::options::Options;
use crate::tiff;

/// How the names of the items begin that tell each band's kind of mask.
const FLAGS: &str = "INTERNAL_MASK_FLAGS_";
/// The flag of a band that has the first band of the mask.
const SHARED: u32 = 2;

pub fn names(file: &str) -> Vec<String> {
    let extension = file.rsplit('.').next().unwrap_or(file);
    let mut names = vec![format!("{file}.msk")];
    if extension.contains(char::is_uppercase) {
        names.push(format!("{file}.MSK"));
    }
    names
}

pub struct Mask {
    file: Sidecar,
    cells: Box<dyn ReadCells>,
    /// For each band of the image, the band of the mask that is for it.
    sources: Vec<Option<usize>>,
}

impl Mask {
    pub fn open(file: Sidecar, image: &Opened) -> Result<Self> {
        let first_page = Map::from_iter([("page".into(), 0.into()), ("raw".into(), true.into())]);
        let mask =
            file.blame(|| (tiff::DESCRIPTOR.open)(file.bytes.clone(), &Options::from(first_page)))?;
        let sources = file.blame(|| sources(image, &mask, &file))?;
        Ok(Self { file, cells: mask.cells, sources })
    }

    /// Whether it leaves no cell for a nodata value to decide.
    pub fn covers(&self, image: &Opened) -> bool {
        image.schema.domain.ndims() == 2 && self.sources.iter().all(Option::is_some)
    }

    /// The mask takes the place of the nodata values of the bands that it is for.
    pub fn apply(self, mut opened: Opened<'_>) -> Result<Opened<'_>> {
        if self.sources.iter().all(Option::is_none) {
            let problem = "is left out: it does not say which bands it masks";
            opened.left_out.push(format!("{} {problem}", self.file.name));
            return Ok(opened);
        }
        // Later pages have no mask, and need their nodata value.
        if opened.schema.domain.ndims() == 2 {
            let values = self.sources.iter().map(|source| source.map(|_| Vec::new())).collect();
            opened = masking::by_band(opened, values)?;
        }
        if self.sources.iter().all(|&source| source == Some(0)) {
            opened.schema = masking::set_attr(opened.schema, MASK_ATTR, Some(true.into()))?;
        }
        let cells = Masked { image: opened.cells, lanes: opened.schema.lanes(), mask: self };
        Ok(Opened { cells: Box::new(cells), ..opened })
    }
}

fn sources(image: &Opened, mask: &Opened, file: &Sidecar) -> Result<Vec<Option<usize>>> {
    let shape = image.schema.domain.bounds().shape();
    let wanted = &shape[shape.len() - 2..];
    let found = &mask.schema.domain.bounds().shape()[..];
    let ty = mask.schema.bands()[0].ty;
    if found != wanted || ty.size() != 1 {
        return Err(invalid(format!(
            "it is {ty} of shape {found:?}, for an image of shape {wanted:?}"
        )));
    }
    let items = tiff::gdal_items(&file.bytes, FLAGS)?;
    let source = |band: usize| {
        // The colours of a palette were one band.
        let band = if image.is_from_palette { 0 } else { band };
        let Some(flags) = items.get(&format!("{FLAGS}{}", band + 1)) else { return Ok(None) };
        let is_shared = flags.trim().parse::<u32>().is_ok_and(|flags| flags & SHARED != 0);
        let source = if is_shared { 0 } else { band };
        if source >= mask.schema.bands().len() {
            return Err(invalid(format_args!("it lacks the mask of band {}", band + 1)));
        }
        Ok(Some(source))
    };
    (0..image.schema.bands().len()).map(source).collect()
}

struct Masked<'a> {
    image: Box<dyn ReadCells + 'a>,
    /// The lanes of each band.
    lanes: Vec<Range<usize>>,
    mask: Mask,
}

impl ReadCells for Masked<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut blocks = self.image.read(region)?;
        let (pages, area) = region.split_at(region.len() - 2);
        if pages.iter().any(|span| span.lo > 0) {
            return Ok(blocks);
        }
        let Mask { file, cells, sources } = &mut self.mask;
        let masks = file.blame(|| cells.read(&area.iter().copied().collect()))?;
        for (lanes, source) in self.lanes.iter().zip(sources) {
            let Some(source) = *source else { continue };
            // The first page's cells come first, and `hide` stops after them.
            for block in &mut blocks[lanes.clone()] {
                masking::hide(block, masks[source].bytes());
            }
        }
        Ok(blocks)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.image.grain()
    }
}
