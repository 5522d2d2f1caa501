//! GDAL's ways to mark nulls, beyond one nodata value for all bands.

use marray::cell::{Block, Scalar};
use marray::message::excerpt;
use marray::{Result, Schema, interrupt, memory};
use serde_json::Value;

use crate::nodata::{self, NAN};
use crate::opened::{Mapped, Opened};

/// The attribute of an array whose nulls came from a mask band, and go back to one.
pub const MASK_ATTR: &str = "mask";
/// The name of GDAL's item with a value for each band. A pixel is null if it has them all.
pub const PIXEL_VALUES: &str = "NODATA_VALUES";

/// Sets an attribute, or removes it.
pub fn set_attr(schema: Schema, name: &str, value: Option<Value>) -> Result<Schema> {
    let mut attrs = schema.attrs();
    match value {
        Some(value) => attrs.insert(name.into(), value),
        None => attrs.remove(name),
    };
    schema.with_attrs(attrs)
}

/// Makes null the cells of `block` whose byte in `shown` is 0.
pub fn hide(block: &mut Block, shown: &[u8]) {
    for (valid, &shown) in block.valid_mut().iter_mut().zip(shown) {
        *valid &= u8::from(shown != 0);
    }
}

/// What the user is told of a nodata value that is no number.
pub fn not_a_number(text: &str) -> String {
    let text = excerpt(text);
    format!("nodata value \"{text}\" is no number, and is left out: option \"nodata\" gives one")
}

/// Gives the bands nodata values of their own. One with `None` keeps those of the file.
pub fn by_band(mut opened: Opened<'_>, values: Vec<Option<Vec<Scalar>>>) -> Result<Opened<'_>> {
    let shared = std::mem::replace(&mut opened.nulls, vec![NAN]);
    let remembered = opened.schema.attr(nodata::ATTR);
    let attr = |own: &Option<Vec<Scalar>>| match own {
        Some(own) => own.first().copied().map(nodata::to_json),
        None => remembered.clone(),
    };
    let common =
        attr(&values[0]).filter(|first| values.iter().all(|own| attr(own).as_ref() == Some(first)));
    opened.schema = set_attr(opened.schema, nodata::ATTR, common)?;
    let lanes = opened.schema.lanes();
    let mark = move |mut blocks: Vec<Block>| {
        for (lanes, own) in lanes.iter().zip(&values) {
            interrupt::check()?;
            for &value in own.as_ref().unwrap_or(&shared) {
                nodata::near_to_nulls(&mut blocks[lanes.start], value);
            }
        }
        Ok(blocks)
    };
    Ok(Opened { cells: Box::new(Mapped(opened.cells, mark)), ..opened })
}

/// Applies the text of a [`PIXEL_VALUES`] item, in place of any nodata value.
pub fn by_pixel<'a>(mut opened: Opened<'a>, text: &str) -> Result<Opened<'a>> {
    let bands = opened.schema.bands();
    let words = text.split_whitespace().take(bands.len() + 1);
    let values: Option<Vec<_>> = words.map(nodata::parse).collect();
    let Some(values) = values.filter(|values| values.len() == bands.len()) else {
        let text = excerpt(text);
        let problem = "is left out, as it is not one number for each band";
        opened.left_out.push(format!("{PIXEL_VALUES} \"{text}\" {problem}"));
        return Ok(opened);
    };
    opened.nulls = vec![NAN];
    opened.schema = set_attr(opened.schema, nodata::ATTR, None)?;
    let lanes = opened.schema.lanes();
    let mark = move |mut blocks: Vec<Block>| {
        let mut shown = memory::filled(0, blocks[0].cells())?;
        for (lanes, &value) in lanes.iter().zip(&values) {
            interrupt::check()?;
            nodata::mark_others(&blocks[lanes.start], value, &mut shown);
        }
        blocks.iter_mut().for_each(|block| hide(block, &shown));
        Ok(blocks)
    };
    Ok(Opened { cells: Box::new(Mapped(opened.cells, mark)), ..opened })
}
