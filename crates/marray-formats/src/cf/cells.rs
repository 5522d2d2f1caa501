//! From a variable's stored numbers to its cells: signs, missing values and packing.

use marray::cell::CellType::{self, *};
use marray::cell::{Block, Native, Scalar};
use marray::domain::Region;
use marray::{Result, interrupt, with_native};

use super::numbers::as_meant;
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
#[derive(Clone)]
pub struct Meaning {
    /// The type of the stored numbers, with its true sign.
    stored: CellType,
    /// The type of the cells if they are pairs of such numbers, which only Zarr has.
    complex: Option<CellType>,
    missing: Vec<Scalar>,
    /// The declared value that the array is to remember.
    nodata: Option<Scalar>,
    valid: [Option<Scalar>; 2],
    /// Whether the valid range is not applied, since no number would be in it.
    pub has_reversed_range: bool,
    packing: Option<Packing>,
    raw: bool,
}

impl Meaning {
    pub fn of(variable: &Variable, raw: bool) -> Result<Self> {
        let not_numbers =
            || unsupported(format!("variable \"{}\", which is not of numbers", variable.name));
        let declared = variable.ty.ok_or_else(not_numbers)?;
        let attrs = &variable.attrs;
        let stored = stored_type(attrs, declared);
        let mut meaning = Self {
            stored,
            complex: declared.is_complex().then_some(declared),
            missing: Vec::new(),
            nodata: None,
            valid: [None; 2],
            has_reversed_range: false,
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
        if let [Some(least), Some(greatest)] = meaning.valid
            && least.to_f64() > greatest.to_f64()
        {
            meaning.valid = [None; 2];
            meaning.has_reversed_range = true;
        }

        let mut missing = meaning.numbers(variable, "_FillValue");
        missing.extend(meaning.numbers(variable, "missing_value"));
        let mut missing: Vec<_> = missing.into_iter().flat_map(|it| as_cells(it, stored)).collect();
        if meaning.packing.is_none() {
            meaning.nodata = missing.first().copied();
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
            self.numbers(variable, name).get(index).copied()
        };
        let is_single =
            |name| variable.attrs.numbers(name).is_some_and(|it| it.cell_type() == Float32);
        let end = |name, index, is_least: bool| {
            let number = match bound(name, index)? {
                Scalar::Float(number) if !self.stored.is_float() => {
                    Scalar::Float(if is_least { number.ceil() } else { number.floor() })
                }
                // A cell of 0.1 is valid if the range begins at the float32 of that name.
                Scalar::Float(number) if is_single(name) => {
                    let meant = as_meant(number);
                    Scalar::Float(if is_least { meant.min(number) } else { meant.max(number) })
                }
                number => number,
            };
            as_cell(number, self.stored)
        };
        let least = end("valid_range", 0, true).or(end("valid_min", 0, true));
        let greatest = end("valid_range", 1, false).or(end("valid_max", 0, false));
        [least, greatest]
    }

    /// Takes every number for valid that is no fill value.
    pub fn forget_range(&mut self, variable: &Variable) {
        self.valid = [None; 2];
        self.missing.extend(variable.default_fill);
    }

    pub fn forget_fills(&mut self) {
        self.missing = vec![nodata::NAN];
    }

    /// Widens the valid range, which is often that of the other convention for longitudes.
    pub fn allow_either_longitude(&mut self) {
        for (end, wider) in self.valid.iter_mut().zip([-360, 360]) {
            if self.packing.is_none() && end.is_some_and(|end| end.to_f64().abs() < 360.0) {
                *end = as_cell(Scalar::Int(wider), self.stored);
            }
        }
    }

    pub fn is_packed(&self) -> bool {
        self.packing.is_some()
    }

    /// Whether no cell that has this stored number is left as data.
    pub fn is_missing(&self, number: Scalar) -> bool {
        let Some(cell) = as_cell(number, self.stored) else { return true };
        let mut block = Block::zeros(self.stored, 1);
        block.set(0, Some(cell));
        self.apply(block).is_ok_and(|block| block.get(0).is_none())
    }

    /// An attribute's numbers. Those of an unsigned variable may be written as signed too.
    fn numbers(&self, variable: &Variable, name: &str) -> Vec<Scalar> {
        let resign = |value| match value {
            Scalar::Int(value)
                if value < 0 && self.stored.is_unsigned() && variable.ty != Some(self.stored) =>
            {
                Scalar::Int(value + (1 << (8 * self.stored.size())))
            }
            Scalar::Int(value)
                if variable.ty.is_some_and(CellType::is_unsigned)
                    && self
                        .stored
                        .range()
                        .is_some_and(|(least, most)| least < 0 && value > most) =>
            {
                Scalar::Int(value - (1 << (8 * self.stored.size())))
            }
            value => value,
        };
        let attrs = &variable.attrs;
        let numbers = if name == "valid_range" { attrs.list(name) } else { attrs.scalars(name) };
        numbers.into_iter().map(resign).collect()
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

/// The type of a variable's numbers, with the sign that its attributes give them.
fn stored_type(attrs: &Attrs, declared: CellType) -> CellType {
    const TWINS: [(CellType, CellType); 4] =
        [(Int8, Uint8), (Int16, Uint16), (Int32, Uint32), (Int64, Uint64)];
    let flag = attrs.text("_Unsigned").map(|flag| flag.trim().to_ascii_lowercase());
    let twins = TWINS.into_iter().find(|twins| twins.0 == declared || twins.1 == declared);
    // Before there was _Unsigned, a range in a wider type told that bytes have no sign.
    let is_range_unsigned =
        || matches!(attrs.list("valid_range")[..], [Scalar::Int(0..), Scalar::Int(128..=255)]);
    match (twins, flag.as_deref()) {
        _ if declared == Int8 && attrs.text("dtype") == Some("bool") => Bool,
        (Some((_, unsigned)), Some("true")) => unsigned,
        (Some((signed, _)), Some("false")) => signed,
        _ if declared == Int8 && is_range_unsigned() => Uint8,
        _ => declared.lane(),
    }
}

/// The cells that a fill value stands for, also if it went beyond their type by being rounded.
fn as_cells(fill: Scalar, ty: CellType) -> Vec<Scalar> {
    let number = fill.to_f64();
    match (as_cell(fill, ty), ty.range(), fill) {
        (Some(cell), ..) => vec![cell],
        (None, None, _) => nodata::declared(&number.to_string(), ty).unwrap_or_default(),
        (None, Some((_, most)), Scalar::Float(_))
            if number == most as f64 || number == f64::from(most as f32) =>
        {
            vec![Scalar::Int(most)]
        }
        _ => Vec::new(),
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

    /// One band, whose numbers mean something else than its attributes say.
    pub fn of_one(variable: &Variable<'a>, meaning: Meaning) -> Result<Self> {
        domain(&variable.shape, &[])?;
        Ok(Self(vec![((variable.open)(variable)?, meaning)]))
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
