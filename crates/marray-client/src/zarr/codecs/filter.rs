//! The codecs that store the numbers of a chunk as other numbers. They round as NumPy does.

use marray::cell::Scalar;
use serde_json::Value;
use zarrs::array::CodecError;

use super::Room;
use super::number::NumberType;
use super::times;

pub const NAMES: [&str; 6] =
    ["astype", "delta", "fixedscaleoffset", "packbits", "quantize", times::FILTER];
/// A setting of our own: the stored numbers are big-endian, whatever their type says.
pub const BIG_ENDIAN: &str = "big_endian";

#[derive(Debug)]
pub enum Filter {
    /// Eight `bool` cells in a byte.
    PackBits,
    Numbers {
        stored: NumberType,
        cell: NumberType,
        rule: Rule,
    },
}

/// How a stored number becomes a cell.
#[derive(Debug, Clone, Copy)]
pub enum Rule {
    Cast,
    /// It is the difference from the cell before.
    Delta,
    Scaled {
        scale: f64,
        offset: f64,
    },
    Time(times::Period),
}

impl Filter {
    pub fn new(name: &str, settings: &Value) -> Option<Self> {
        let rule = match name {
            "packbits" => return Some(Self::PackBits),
            "astype" | "quantize" => Rule::Cast,
            "delta" => Rule::Delta,
            "fixedscaleoffset" => Rule::Scaled {
                scale: settings["scale"].as_f64()?,
                offset: settings["offset"].as_f64()?,
            },
            _ => Rule::Time(times::Period::of(settings)?),
        };
        let first =
            |keys: [&str; 2]| keys.map(|key| &settings[key]).into_iter().find(|it| !it.is_null());
        let cell = NumberType::parse(first(["decode_dtype", "dtype"])?)?;
        let mut stored = first(["encode_dtype", "astype"]).map_or(Some(cell), NumberType::parse)?;
        stored.is_big_endian |= settings[BIG_ENDIAN] == true;
        Some(Self::Numbers { stored, cell, rule })
    }

    pub fn encoded_size(&self, decoded: u64) -> Option<u64> {
        match self {
            Self::PackBits => Some(1 + decoded.div_ceil(8)),
            Self::Numbers { stored, cell, .. } => {
                (decoded / cell.size as u64).checked_mul(stored.size as u64)
            }
        }
    }

    pub(super) fn decode(&self, bytes: &[u8], room: Room) -> Result<Vec<u8>, CodecError> {
        let &Self::Numbers { stored, cell, rule } = self else { return unpack_bits(bytes, room) };
        if !bytes.len().is_multiple_of(stored.size) {
            return Err("it ends within a number".into());
        }
        let size = bytes.len() / stored.size * cell.size;
        room.check(size)?;
        // NumPy computes in the type that holds both.
        let is_wider = stored.is_float() && (!cell.is_float() || stored.size > cell.size);
        let of_sums = if is_wider { stored } else { cell };
        let mut sum = Scalar::Int(0);
        let mut out = vec![0; size];
        for (from, to) in bytes.chunks(stored.size).zip(out.chunks_mut(cell.size)) {
            let number = stored.read(from);
            let number = match rule {
                Rule::Cast => number,
                Rule::Delta => {
                    sum = of_sums.cast(add(sum, number));
                    sum
                }
                Rule::Scaled { scale, offset } => unscaled(number, stored, scale, offset),
                Rule::Time(period) => period.count(number).ok_or("a time is out of range")?,
            };
            cell.write(number, to);
        }
        Ok(out)
    }
}

fn add(a: Scalar, b: Scalar) -> Scalar {
    match (a, b) {
        (Scalar::Int(a), Scalar::Int(b)) => Scalar::Int(a + b),
        _ => Scalar::Float(a.to_f64() + b.to_f64()),
    }
}

/// Integers are divided as `float64`, and floats in their own type.
fn unscaled(number: Scalar, stored: NumberType, scale: f64, offset: f64) -> Scalar {
    let rounded = |value: f64| match stored.is_float() {
        true => stored.cast(Scalar::Float(value)).to_f64(),
        false => value,
    };
    let quotient = rounded(number.to_f64() / rounded(scale));
    Scalar::Float(rounded(quotient + rounded(offset)))
}

/// The first byte counts the unused bits of the last.
fn unpack_bits(bytes: &[u8], room: Room) -> Result<Vec<u8>, CodecError> {
    let (&unused, packed) = bytes.split_first().ok_or("it is empty")?;
    let count = (8 * packed.len()).saturating_sub(unused.into());
    room.check(count)?;
    Ok((0..count).map(|index| packed[index / 8] >> (7 - index % 8) & 1).collect())
}
