//! Puts values in place of nulls, for the formats that have none.

use marray::cell::{Block, CellType, Scalar};
use marray::doubt::{self, Doubt};
use marray::{Band, Error, Result, Schema, interrupt};

use crate::nodata::{ATTR, NAN, as_cell, from_json, takes_a_cell};
use crate::options::Options;

/// The value that each band remembers: its own, or else that of the array.
fn remembered(schema: &Schema) -> Vec<Option<Scalar>> {
    let attrs = schema.attrs();
    let of_band = |band: &Band| {
        let own = || attrs.get("bands")?.get(band.name.as_deref()?)?.get(ATTR);
        own().or(attrs.get(ATTR)).and_then(from_json)
    };
    schema.bands().iter().map(of_band).collect()
}

/// A remembered value that serves all bands once they have type `ty`. That of one band will do for
/// another only if that cannot have it as a cell.
fn remembered_by_all(schema: &Schema, ty: CellType) -> Option<Scalar> {
    let values = remembered(schema);
    if values.iter().all(|value| *value == values[0]) {
        return values[0];
    }
    let serves_all = |value: &Scalar| {
        let mut bands = schema.bands().iter().zip(&values);
        bands.all(|(band, own)| *own == Some(*value) || as_cell(*value, band.ty.lane()).is_none())
    };
    // Floats have NaN, which no band loses a cell to.
    values.iter().flatten().copied().filter(|_| !ty.is_float()).find(serves_all)
}

/// What a writer puts in place of null cells of one type.
#[derive(Debug, Clone, Copy)]
pub struct Filler {
    ty: CellType,
    /// The value of the option.
    chosen: Option<Scalar>,
    remembered: Option<Scalar>,
    /// Whether a null has been replaced.
    filled: bool,
    /// Whether a cell that is not null has had the value.
    clashed: bool,
    /// Whether the file tells readers the value, so that a clash matters.
    is_declared: bool,
}

impl Filler {
    /// For a format that can declare one value for the nulls of all bands.
    pub fn declared(schema: &Schema, options: &Options, ty: CellType) -> Result<Self> {
        Self::new(options.nodata()?, remembered_by_all(schema, ty), ty)
    }

    /// One for each band, for a format that declares a value for each.
    pub fn each_declared(schema: &Schema, options: &Options) -> Result<Vec<Self>> {
        let chosen = options.nodata()?;
        let bands = schema.bands().iter().zip(remembered(schema));
        bands.map(|(band, own)| Self::new(chosen, own, band.ty.lane())).collect()
    }

    /// One for each lane, for a format that cannot declare a value. There NaN is the best mark that
    /// a float has.
    pub fn each_undeclared(schema: &Schema, options: &Options) -> Result<Vec<Self>> {
        let mut fillers = Vec::new();
        for (band, mut filler) in schema.bands().iter().zip(Self::each_declared(schema, options)?) {
            filler.remembered.take_if(|_| band.ty.lane().is_float());
            filler.is_declared = false;
            fillers.extend(std::iter::repeat_n(filler, band.ty.lanes()));
        }
        Ok(fillers)
    }

    fn new(chosen: Option<Scalar>, remembered: Option<Scalar>, ty: CellType) -> Result<Self> {
        let as_chosen = |value| {
            let unfit = || Error::OutOfRange { value: format!("nodata value {value}"), target: ty };
            as_cell(value, ty).ok_or_else(unfit)
        };
        let chosen = chosen.map(as_chosen).transpose()?;
        let remembered = remembered.and_then(|value| as_cell(value, ty));
        Ok(Self { ty, chosen, remembered, filled: false, clashed: false, is_declared: true })
    }

    pub fn value(&self) -> Option<Scalar> {
        self.stated().or(self.ty.is_float().then_some(NAN))
    }

    fn stated(&self) -> Option<Scalar> {
        self.chosen.or(self.remembered)
    }

    /// Replaces the nulls of a block. They are an error if there is no value for them.
    pub fn fill(&mut self, block: &mut Block) -> Result<()> {
        interrupt::check()?;
        if let Some(value) = self.stated().filter(|_| self.is_declared && !self.clashed) {
            self.clashed = takes_a_cell(block, value);
        }
        if block.has_nulls() {
            let refusal = || Error::NullCells(format!("the {} array", block.cell_type()));
            block.fill_nulls(self.value().ok_or_else(refusal)?);
            self.filled = true;
        }
        Ok(())
    }

    /// Once all cells are filled: takes the option from each band that would lose real cells to it,
    /// if it was given for the nulls of integers of another type and this band can do without.
    /// Returns whether the cells must be filled again.
    pub fn spare_real_cells(fillers: &mut [Self]) -> bool {
        let mut needy: Vec<_> = fillers.iter().filter(|it| it.filled).map(|it| it.ty).collect();
        needy.retain(|ty| !ty.is_float());
        needy.dedup();
        let mut has_changed = false;
        for filler in fillers.iter_mut().filter(|it| it.chosen.is_some() && it.clashed) {
            let remembered = filler.remembered.filter(|&value| Some(value) != filler.chosen);
            let own = Self { chosen: None, remembered, filled: false, clashed: false, ..*filler };
            let can_do_without = !filler.filled || own.value().is_some();
            if can_do_without && needy.iter().any(|&ty| ty != filler.ty) {
                *filler = own;
                has_changed = true;
            }
        }
        has_changed
    }

    /// The value to declare, once all cells are filled. A remembered value that is now also that
    /// of a cell would turn it into a null: it is dropped, or refused if there are real nulls.
    pub fn declaration(&self) -> Result<Option<Scalar>> {
        let clash = |value| format!("the array has null cells, and others that equal {value}");
        match (self.chosen, self.remembered) {
            (Some(value), _) => {
                if self.clashed && self.filled {
                    doubt::warn(|| Doubt {
                        problem: clash(format!(
                            "option \"nodata\": each {value} is null in the file"
                        )),
                        cure: "To keep those cells, give a value that no cell has.".into(),
                    });
                }
                Ok(Some(value))
            }
            (None, Some(value)) if self.clashed && self.filled => Err(Error::Argument(clash(
                format!("its nodata value {value}: choose a value with option \"nodata\""),
            ))),
            (None, Some(value)) => Ok((!self.clashed).then_some(value)),
            (None, None) => Ok(self.filled.then_some(NAN)),
        }
    }
}
