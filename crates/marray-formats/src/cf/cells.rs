//! From a variable's stored numbers to its cells: signs, missing values and packing.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Native, Scalar};
use marray::domain::Region;
use marray::{Result, interrupt, with_native};

use super::{Attrs, Variable};
use crate::attrs::Object;
use crate::fault::{domain, unsupported};
use crate::nodata::{self, as_cell, null_where, to_nulls};
use crate::opened::ReadCells;
use crate::sample::{Packing, Sample};

/// The attributes that have the type of the stored numbers, and mean nothing once applied.
pub const MISSING: [&str; 5] =
    ["_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"];
pub const PACKING: [&str; 2] = ["scale_factor", "add_offset"];
/// The attributes that name other variables, or tell how a file is laid out.
pub const STRUCTURE: [&str; 8] = [
    "_ChunkSizes",
    "_Unsigned",
    "ancillary_variables",
    "bounds",
    "climatology",
    "coordinates",
    "dtype",
    "grid_mapping",
];

/// What a variable's attributes say about its numbers.
pub struct Meaning {
    /// The type of the stored numbers, with its true sign.
    stored: CellType,
    /// The type of the cells if they are pairs of such numbers, which only Zarr has.
    complex: Option<CellType>,
    missing: Vec<Scalar>,
    /// The declared value that the array is to remember.
    nodata: Option<Scalar>,
    valid: [Option<Scalar>; 2],
    packing: Option<Packing>,
    raw: bool,
}

impl Meaning {
    pub fn of(variable: &Variable, raw: bool) -> Result<Self> {
        let not_numbers =
            || unsupported(format!("variable \"{}\", which is not of numbers", variable.name));
        let declared = variable.ty.ok_or_else(not_numbers)?;
        let attrs = &variable.attrs;
        let unsigned =
            attrs.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let stored = match declared {
            Int8 if attrs.text("dtype") == Some("bool") => Bool,
            Int8 if unsigned => Uint8,
            Int16 if unsigned => Uint16,
            Int32 if unsigned => Uint32,
            Int64 if unsigned => Uint64,
            _ => declared.lane(),
        };
        let mut meaning = Self {
            stored,
            complex: declared.is_complex().then_some(declared),
            missing: Vec::new(),
            nodata: None,
            valid: [None; 2],
            packing: None,
            raw,
        };
        if raw {
            return Ok(meaning);
        }

        if meaning.complex.is_none() {
            meaning.packing = packing(attrs, stored);
        }
        meaning.valid = meaning.valid_range(variable);

        let mut missing = meaning.numbers(variable, "_FillValue");
        missing.extend(meaning.numbers(variable, "missing_value"));
        if meaning.packing.is_none() {
            meaning.nodata = missing.iter().find_map(|&value| as_cell(value, stored));
        }
        let declares_fill = attrs.0.contains_key("_FillValue");
        if !declares_fill && meaning.valid == [None; 2] && stored == declared {
            missing.extend(variable.default_fill);
        }
        missing.push(nodata::NAN);
        meaning.missing = missing;
        Ok(meaning)
    }

    /// The least and the greatest stored number that is not missing, once the packing is known.
    fn valid_range(&self, variable: &Variable) -> [Option<Scalar>; 2] {
        let packs_integers = self.packing.is_some() && !self.stored.is_float();
        let bound = |name: &str, index: usize| {
            // Some files give the range of packed integers in unpacked floats, which cannot be
            // meant.
            if packs_integers && variable.attrs.numbers(name)?.cell_type().is_float() {
                return None;
            }
            as_cell(*self.numbers(variable, name).get(index)?, self.stored)
        };
        let least = bound("valid_range", 0).or(bound("valid_min", 0));
        let greatest = bound("valid_range", 1).or(bound("valid_max", 0));
        [least, greatest]
    }

    /// An attribute's numbers. Those of an unsigned variable may be written as signed too.
    fn numbers(&self, variable: &Variable, name: &str) -> Vec<Scalar> {
        let resign = |value| match value {
            Scalar::Int(value)
                if value < 0 && self.stored.is_unsigned() && variable.ty != Some(self.stored) =>
            {
                Scalar::Int(value + (1 << (8 * self.stored.size())))
            }
            value => value,
        };
        variable.attrs.scalars(name).into_iter().map(resign).collect()
    }

    pub fn cell_type(&self) -> CellType {
        self.complex.unwrap_or(self.packing.map_or(self.stored, |packing| packing.ty))
    }

    /// The variable's attributes that are still true of the cells.
    pub fn attrs(&self, variable: &Variable) -> Result<Object> {
        let mut attrs = variable.attrs.to_json()?;
        attrs.retain(|name, _| {
            let applied = MISSING.contains(&&**name) || PACKING.contains(&&**name);
            !STRUCTURE.contains(&&**name) && (self.raw || !applied)
        });
        for (name, value) in attrs.iter_mut().filter(|(name, _)| MISSING.contains(&&***name)) {
            let mut numbers: Vec<_> =
                self.numbers(variable, name).into_iter().map(nodata::to_json).collect();
            *value = if numbers.len() == 1 { numbers.remove(0) } else { numbers.into() };
        }
        if let Some(value) = self.nodata {
            attrs.insert(nodata::ATTR.into(), nodata::to_json(value));
        }
        Ok(attrs)
    }

    fn apply(&self, mut block: Block) -> Result<Block> {
        if block.cell_type() != self.stored {
            let mut same_bits = Block::try_zeros(self.stored, block.cells() as u64)?;
            same_bits.bytes_mut().copy_from_slice(block.bytes());
            block = Sample::little(self.stored).decode(same_bits)?;
        }
        for &value in &self.missing {
            interrupt::check()?;
            to_nulls(&mut block, value);
        }
        if self.valid != [None; 2] {
            with_native!(self.stored, T => {
                let least = self.valid[0].map_or(T::LEAST, T::from_scalar);
                let greatest = self.valid[1].map_or(T::GREATEST, T::from_scalar);
                null_where(&mut block, |cell: T| cell < least || cell > greatest);
            });
        }
        match self.packing {
            Some(packing) => packing.apply(block),
            None => Ok(block),
        }
    }
}

/// The result is `float32` only if that holds the stored numbers and both attributes.
fn packing(attrs: &Attrs, stored: CellType) -> Option<Packing> {
    let [scale, offset] = PACKING.map(|name| attrs.scalars(name).first().map(|n| n.to_f64()));
    let is_narrow = |name| attrs.numbers(name).is_none_or(|numbers| numbers.cell_type() == Float32);
    let is_single = PACKING.into_iter().all(is_narrow) && (stored.size() <= 2 || stored == Float32);
    let ty = if is_single { Float32 } else { Float64 };
    Packing::new(scale.unwrap_or(1.0), offset.unwrap_or(0.0), ty)
}

/// Variables of one shape, as bands.
pub struct VariableBands<'a>(Vec<(Box<dyn ReadCells + 'a>, Meaning)>);

impl<'a> VariableBands<'a> {
    pub fn open(variables: &[&Variable<'a>], raw: bool) -> Result<Self> {
        let band = |variable: &&Variable<'a>| {
            interrupt::check()?;
            let meaning = Meaning::of(variable, raw)?;
            domain(&variable.shape, &[])?;
            Ok(((variable.open)(variable)?, meaning))
        };
        variables.iter().map(band).collect::<Result<_>>().map(Self)
    }

    pub fn meanings(&self) -> impl Iterator<Item = &Meaning> {
        self.0.iter().map(|band| &band.1)
    }
}

impl ReadCells for VariableBands<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut blocks = Vec::new();
        for (cells, meaning) in &mut self.0 {
            interrupt::check()?;
            let mut lanes = cells.read(region)?.into_iter();
            let Some(real) = lanes.next() else { continue };
            let real = meaning.apply(real)?;
            let mut imaginary = lanes.next();
            if let Some(imaginary) = &mut imaginary {
                // Of a complex number, the real part decides.
                imaginary.valid = real.valid.clone();
            }
            blocks.push(real);
            blocks.extend(imaginary);
        }
        Ok(blocks)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.0[0].0.grain()
    }
}
