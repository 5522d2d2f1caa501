//! Reads the integers that we stored in another type, for want of their own, as they were.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use marray::{Result, interrupt};

use super::write::{OWN_NODATA, OWN_TYPE};
use crate::cf::{Attr, Attrs, Variable};
use crate::fault::invalid;
use crate::nodata::{self, as_cell};
use crate::opened::ReadCells;

const FILL_VALUE: &str = "_FillValue";

/// The variable in the type that its attributes state, if they do.
pub fn restored(stored: Variable<'_>) -> Variable<'_> {
    let own = stored.attrs.text(OWN_TYPE).and_then(|name| name.parse::<CellType>().ok());
    let is_as_written = matches!(stored.ty, Some(CellType::Int32 | CellType::Float64));
    let Some(ty) = own.filter(|ty| ty.range().is_some() && is_as_written) else { return stored };
    let nodata = stored.attrs.text(OWN_NODATA).and_then(nodata::parse);
    let nodata = nodata.and_then(|value| as_cell(value, ty));
    let fill = stored.attrs.scalars(FILL_VALUE).first().copied();

    let mut attrs: Attrs = stored.attrs.clone();
    attrs.0.retain(|name, _| name != OWN_TYPE && name != OWN_NODATA);
    if let Some(value) = nodata {
        attrs.0.insert(FILL_VALUE.into(), Attr::Numbers(Block::filled(ty, 1, Some(value))));
    } else if fill.is_some_and(Scalar::is_nan) {
        attrs.0.remove(FILL_VALUE);
    }
    Variable {
        name: stored.name.clone(),
        dims: stored.dims.clone(),
        shape: stored.shape.clone(),
        ty: Some(ty),
        attrs,
        default_fill: None,
        text: None,
        open: Box::new(move |_| {
            Ok(Box::new(OwnCells { stored: (stored.open)(&stored)?, ty, nodata }))
        }),
    }
}

struct OwnCells<'a> {
    stored: Box<dyn ReadCells + 'a>,
    ty: CellType,
    /// What NaN stands for.
    nodata: Option<Scalar>,
}

impl OwnCells<'_> {
    fn cells(&self, stored: &Block) -> Result<Block> {
        let mut cells = Block::try_zeros(self.ty, stored.cells() as u64)?;
        for index in 0..stored.cells() {
            interrupt::check_at(index)?;
            let Some(number) = stored.get(index) else { continue };
            let cell = if number.is_nan() { self.nodata } else { as_cell(number, self.ty) };
            // Another program has changed the cells, and kept the attribute.
            let unfit = || {
                invalid(format_args!(
                    "a variable has the cell {number}, but {} as its attribute {OWN_TYPE}: option \
                     \"raw\" reads the stored numbers",
                    self.ty
                ))
            };
            cells.set(index, Some(cell.ok_or_else(unfit)?));
        }
        Ok(cells)
    }
}

impl ReadCells for OwnCells<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        self.stored.read(region)?.iter().map(|stored| self.cells(stored)).collect()
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.stored.grain()
    }
}
