//! The cells of a grid: which are null, and the type that keeps all their digits.

use marray::Result;
use marray::cell::{CellType, Scalar};
use marray::message::excerpt;
use marray::text::parse_scalar;

use super::header::GridHeader;
use super::words::Word;
use crate::fault::invalid;
use crate::nodata;
use crate::plaintext::number::TextCell;

/// What the cells so far need of their type.
#[derive(Default, Clone, Copy)]
pub struct Kinds {
    /// The least and the greatest integer, and 0.
    integers: (i128, i128),
    has_floats: bool,
    needs_double: bool,
}

pub struct CellReader<'h> {
    /// What stands for a null, which may be a word.
    null_text: Option<&'h str>,
    null: Option<Scalar>,
    multiplier: Option<f64>,
    raw: bool,
}

impl<'h> CellReader<'h> {
    pub fn new(header: &'h GridHeader, raw: bool) -> Result<Self> {
        let null_text = header.text("null");
        let multiplier = header.number("multiplier")?.filter(|&factor| factor != 1.0 && !raw);
        Ok(Self { null_text, null: null_text.and_then(number), multiplier, raw })
    }

    /// The value for nulls that the array remembers.
    pub fn declared(&self) -> Option<Scalar> {
        self.null.filter(|_| !self.raw && self.multiplier.is_none())
    }

    /// `None` for a word that stands for a null.
    fn value(&self, word: &Word) -> Result<Option<Scalar>> {
        let Word { text, line } = *word;
        match number(text) {
            None if !matches!(text, "*" | "null" | "NA") && Some(text) != self.null_text => {
                Err(invalid(format_args!("\"{}\" on line {line} is not a number", excerpt(text))))
            }
            value => Ok(value),
        }
    }

    /// The header's value has often lost digits that the cells have, so floats are compared as
    /// GDAL does it, which reads them as `float32` if it can.
    fn is_null(&self, value: Scalar) -> bool {
        let single = |value: Scalar| {
            let single = value.to_f64().clamp(-f64::from(f32::MAX), f32::MAX.into()) as f32;
            let fits = single.is_normal() && value.to_f64().abs() < 1.01 * f64::from(f32::MAX);
            fits.then_some(single)
        };
        match (value, self.null) {
            (Scalar::Float(value), _) if value.is_nan() => true,
            (_, None) => false,
            (Scalar::Int(value), Some(Scalar::Int(null))) => value == null,
            (_, Some(null)) => match single(value).zip(single(null)) {
                Some((value, null)) => {
                    (value - null).abs() < 2.0 * f32::EPSILON * (value + null).abs()
                }
                None => {
                    let [value, null] = [value, null].map(Scalar::to_f64);
                    value == null || (value / null - 1.0).abs() < 2e-6
                }
            },
        }
    }

    pub fn note(&self, word: &Word, kinds: &mut Kinds) -> Result<()> {
        let Some(value) = self.value(word)? else { return Ok(()) };
        kinds.add(value);
        if !kinds.needs_double && (self.raw || !self.is_null(value)) {
            kinds.needs_double = !survives_single(word.text, value.to_f64());
        }
        Ok(())
    }

    /// `int32` or `float32` as in GDAL, unless a cell would lose digits in those.
    pub fn cell_type(&self, header: &GridHeader, mut kinds: Kinds) -> Result<CellType> {
        if let Some(null) = self.null {
            kinds.add(null);
            let size = null.to_f64().abs();
            let is_tiny = size > 0.0 && size < f32::MIN_POSITIVE.into();
            kinds.needs_double |= is_tiny || nodata::as_cell(null, CellType::Float32).is_none();
        }
        match header.text("type").map(str::to_ascii_lowercase).as_deref() {
            _ if self.multiplier.is_some() => return Ok(CellType::Float64),
            None | Some("int" | "cell") => {}
            Some("float" | "fcell") => return Ok(CellType::Float32),
            Some("double" | "dcell") => return Ok(CellType::Float64),
            Some(other) => {
                return Err(invalid(format_args!("unknown type \"{}\"", excerpt(other))));
            }
        }
        let integers = [CellType::Int32, CellType::Int64, CellType::Uint64];
        let whole = integers.into_iter().find(|ty| ty.holds(kinds.integers) && !kinds.has_floats);
        Ok(whole.unwrap_or(if kinds.needs_double { CellType::Float64 } else { CellType::Float32 }))
    }

    pub fn cell(&self, word: &Word, ty: CellType) -> Result<TextCell> {
        let value = self.value(word)?.filter(|&value| self.raw || !self.is_null(value));
        Ok(match (value, self.multiplier) {
            (None, _) => TextCell::Null,
            (Some(value), Some(factor)) => TextCell::Number(Scalar::Float(value.to_f64() * factor)),
            // The largest `float32` can be printed as a little more.
            (Some(value), None) if value.cast(ty).is_err() => {
                TextCell::Number(nodata::as_cell(value, ty).unwrap_or(value))
            }
            (Some(value), None) => TextCell::Number(value),
        })
    }
}

impl Kinds {
    fn add(&mut self, value: Scalar) {
        match value {
            Scalar::Int(value) => {
                self.integers = (self.integers.0.min(value), self.integers.1.max(value))
            }
            Scalar::Float(_) => self.has_floats = true,
        }
    }
}

/// Also with a decimal comma.
fn number(text: &str) -> Option<Scalar> {
    parse_scalar(text).or_else(|| nodata::parse(text))
}

/// Whether the nearest `float32` has all the digits that `text` has of `value`.
fn survives_single(text: &str, value: f64) -> bool {
    let error = (f64::from(value as f32) - value).abs();
    if error == 0.0 || !value.is_finite() {
        return true;
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (_, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let decimals = fraction.trim_end_matches('0').len() as i32;
    let last_place = exponent.parse::<i32>().unwrap_or(0).saturating_sub(decimals);
    // A `float64` itself keeps no more than 16 digits of the text.
    error < 0.5 * 10f64.powi(last_place) || error <= value.abs() * f64::EPSILON
}
