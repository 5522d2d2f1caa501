//! The values that stand for nulls in files.

use marray::cell::{Block, CellType, Native, Scalar};
use marray::{Error, Result, Schema, interrupt, with_native};
use serde_json::Value;

use crate::Options;

/// The attribute in which an array remembers its file's value for nulls.
pub const ATTR: &str = "nodata";
pub const NAN: Scalar = Scalar::Float(f64::NAN);

pub fn parse(text: &str) -> Option<Scalar> {
    let text = text.trim();
    text.parse().map(Scalar::Int).ok().or_else(|| text.parse().map(Scalar::Float).ok())
}

pub fn from_json(value: &Value) -> Option<Scalar> {
    match value {
        Value::Number(number) => {
            number.as_i128().map(Scalar::Int).or(number.as_f64().map(Scalar::Float))
        }
        Value::String(text) => parse(text),
        _ => None,
    }
}

/// JSON has no numbers for NaN and the infinities, so they become strings.
pub fn to_json(value: Scalar) -> Value {
    let number = match value {
        Scalar::Int(value) => serde_json::Number::from_i128(value),
        Scalar::Float(value) => serde_json::Number::from_f64(value),
    };
    number.map_or_else(|| value.to_string().into(), Value::Number)
}

/// The cell of type `ty` that `value` means, if there is one. Floats are rounded to the type,
/// since files give the value in decimal or in a wider type.
pub fn as_cell(value: Scalar, ty: CellType) -> Option<Scalar> {
    let largest = f64::from(f32::MAX).copysign(value.to_f64());
    if ty == CellType::Float32 && (value.to_f64() / largest - 1.0).abs() < 2e-6 {
        // The largest float32, as C prints it with six digits.
        return Some(Scalar::Float(largest));
    }
    let cell = value.cast(ty).ok()?;
    (ty.is_float() || cell.compare(value).is_some_and(|order| order.is_eq())).then_some(cell)
}

/// Makes null the cells that equal `value`, which may be NaN.
pub fn to_nulls(block: &mut Block, value: Scalar) {
    let Some(value) = as_cell(value, block.cell_type()) else { return };
    with_native!(block.cell_type(), T => {
        let value = T::from_scalar(value);
        match value.is_nan() {
            true => null_where(block, |cell: T| cell.is_nan()),
            false => null_where(block, |cell: T| cell == value),
        }
    });
}

pub fn null_where<T: Native>(block: &mut Block, is_null: impl Fn(T) -> bool) {
    if block.values().iter().any(|&cell| is_null(cell)) {
        let mut valid = block.valid.take().unwrap_or_else(|| vec![1; block.cells()]);
        for (valid, &cell) in valid.iter_mut().zip(block.values()) {
            *valid &= u8::from(!is_null(cell));
        }
        block.valid = Some(valid);
    }
}

fn remembered(schema: &Schema) -> Option<Scalar> {
    schema.attrs().get(ATTR).and_then(from_json)
}

/// What a writer puts in place of null cells of one type.
#[derive(Debug, Clone, Copy)]
pub struct Filler {
    value: Option<Scalar>,
    origin: Origin,
    filled: bool,
    /// Whether a cell that is not null has had the value.
    clashed: bool,
}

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
        let (value, origin) = match (chosen, remembered.and_then(|value| as_cell(value, ty))) {
            (Some(value), _) => {
                let unfit =
                    || Error::OutOfRange { value: format!("nodata value {value}"), target: ty };
                (Some(as_cell(value, ty).ok_or_else(unfit)?), Origin::Option)
            }
            (None, Some(value)) => (Some(value), Origin::Attribute),
            (None, None) => (ty.is_float().then_some(NAN), Origin::Default),
        };
        Ok(Self { value, origin, filled: false, clashed: false })
    }

    pub fn value(&self) -> Option<Scalar> {
        self.value
    }

    pub fn fill(&mut self, block: &mut Block) -> Result<()> {
        interrupt::check()?;
        if let (Some(value), Origin::Attribute, false) = (self.value, self.origin, self.clashed) {
            self.clashed = with_native!(block.cell_type(), T => {
                let value = T::from_scalar(value);
                let cells = block.values::<T>();
                match &block.valid {
                    None => cells.contains(&value),
                    Some(valid) => cells.iter().zip(valid).any(|(&c, &v)| v != 0 && c == value),
                }
            });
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
