//! Puts values in place of nulls, for the formats that have none.

use marray::cell::{Block, CellType, Scalar};
use marray::{Error, Result, Schema, interrupt};

use crate::nodata::{ATTR, NAN, as_cell, from_json, takes_a_cell};
use crate::options::Options;

fn remembered(schema: &Schema) -> Option<Scalar> {
    schema.attrs().get(ATTR).and_then(from_json)
}

/// What a writer puts in place of null cells of one type.
#[derive(Debug, Clone, Copy)]
pub struct Filler {
    value: Option<Scalar>,
    origin: Origin,
    /// Whether a null has been replaced.
    filled: bool,
    /// Whether a cell that is not null has had the value.
    clashed: bool,
}

/// Where the value comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Origin {
    Option,
    Attribute,
    Default,
}

impl Filler {
    /// For a format that can declare its value for nulls.
    pub fn declared(schema: &Schema, options: &Options, ty: CellType) -> Result<Self> {
        Self::new(options.nodata()?, remembered(schema), ty)
    }

    /// As [`Filler::declared`], with one for each lane in its own type.
    pub fn each_declared(schema: &Schema, options: &Options) -> Result<Vec<Self>> {
        let chosen = options.nodata()?;
        let remembered = remembered(schema);
        schema.types().into_iter().map(|ty| Self::new(chosen, remembered, ty)).collect()
    }

    /// For a format that cannot declare a value, where NaN is the best mark that a float has.
    pub fn each_undeclared(schema: &Schema, options: &Options) -> Result<Vec<Self>> {
        let chosen = options.nodata()?;
        let remembered = remembered(schema);
        let filler = |ty: CellType| Self::new(chosen, remembered.filter(|_| !ty.is_float()), ty);
        schema.types().into_iter().map(filler).collect()
    }

    fn new(chosen: Option<Scalar>, remembered: Option<Scalar>, ty: CellType) -> Result<Self> {
        let new = |value, origin| Self { value, origin, filled: false, clashed: false };
        if let Some(value) = chosen {
            let unfit = || Error::OutOfRange { value: format!("nodata value {value}"), target: ty };
            let cell = as_cell(value, ty).ok_or_else(unfit)?;
            return Ok(new(Some(cell), Origin::Option));
        }
        if let Some(cell) = remembered.and_then(|value| as_cell(value, ty)) {
            return Ok(new(Some(cell), Origin::Attribute));
        }
        Ok(new(ty.is_float().then_some(NAN), Origin::Default))
    }

    pub fn value(&self) -> Option<Scalar> {
        self.value
    }

    /// Replaces the nulls of a block. They are an error if there is no value for them.
    pub fn fill(&mut self, block: &mut Block) -> Result<()> {
        interrupt::check()?;
        if let Some(value) = self.value
            && self.origin == Origin::Attribute
            && !self.clashed
        {
            self.clashed = takes_a_cell(block, value);
        }
        if block.has_nulls() {
            let refusal = || Error::NullCells(format!("the {} array", block.cell_type()));
            block.fill_nulls(self.value.ok_or_else(refusal)?);
            self.filled = true;
        }
        Ok(())
    }

    /// The value to declare, once all cells are filled. A remembered value that is now also that
    /// of a cell would turn it into a null: it is dropped, or refused if there are real nulls.
    pub fn declaration(&self) -> Result<Option<Scalar>> {
        match self.value {
            Some(value) if self.clashed && self.filled => Err(Error::Argument(format!(
                "the array has null cells, and others that equal its nodata value {value}: \
                 choose a value with option \"nodata\""
            ))),
            _ if self.clashed || (self.origin == Origin::Default && !self.filled) => Ok(None),
            value => Ok(value),
        }
    }
}
