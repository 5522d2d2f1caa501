//! Numbers in the types of NumPy, by which the filters are configured.

use half::f16;
use marray::cell::Scalar;
use serde_json::Value;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NumberType {
    kind: Kind,
    pub size: usize,
    pub is_big_endian: bool,
}

impl NumberType {
    /// From a code such as `<f4`, or a name such as `float32`. Times are their counts.
    pub fn parse(text: &Value) -> Option<Self> {
        let text = text.as_str()?;
        let bare = text.trim_start_matches(['<', '>', '|', '=']).split('[').next()?;
        let word = bare.trim_end_matches(|c: char| c.is_ascii_digit());
        let kind = match word {
            "i" | "int" | "M" | "m" | "datetime" | "timedelta" => Kind::Signed,
            "u" | "uint" | "b" | "bool" => Kind::Unsigned,
            "f" | "float" => Kind::Float,
            _ => return None,
        };
        let size = match &bare[word.len()..] {
            "" if word == "bool" => 1,
            bytes if word.len() == 1 => bytes.parse().ok()?,
            bits => bits.parse::<usize>().ok()? / 8,
        };
        let exists = matches!(size, 2 | 4 | 8) || (size == 1 && kind != Kind::Float);
        exists.then_some(Self { kind, size, is_big_endian: text.starts_with('>') })
    }

    pub fn is_float(self) -> bool {
        self.kind == Kind::Float
    }

    /// The number in as many bytes as the type has.
    pub fn read(self, bytes: &[u8]) -> Scalar {
        let mut little = [0; 8];
        little[..self.size].copy_from_slice(bytes);
        if self.is_big_endian {
            little[..self.size].reverse();
        }
        self.of_bits(u64::from_le_bytes(little))
    }

    pub fn write(self, number: Scalar, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.bits(number).to_le_bytes()[..self.size]);
        if self.is_big_endian {
            bytes.reverse();
        }
    }

    /// As NumPy converts: a float is rounded, a fraction is cut off, and an integer wraps.
    pub fn cast(self, number: Scalar) -> Scalar {
        self.of_bits(self.bits(number))
    }

    fn bits(self, number: Scalar) -> u64 {
        match (self.kind, self.size, number) {
            (Kind::Float, 2, _) => f16::from_f64(number.to_f64()).to_bits().into(),
            (Kind::Float, 4, _) => (number.to_f64() as f32).to_bits().into(),
            (Kind::Float, _, _) => number.to_f64().to_bits(),
            (_, _, Scalar::Int(whole)) => whole as u64,
            (_, _, Scalar::Float(float)) => float as i128 as u64,
        }
    }

    fn of_bits(self, bits: u64) -> Scalar {
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Float, 2) => Scalar::Float(f16::from_bits(bits as u16).to_f64()),
            (Kind::Float, 4) => Scalar::Float(f32::from_bits(bits as u32).into()),
            (Kind::Float, _) => Scalar::Float(f64::from_bits(bits)),
            (Kind::Signed, _) => Scalar::Int(((bits << unused) as i64 >> unused).into()),
            (Kind::Unsigned, _) => Scalar::Int((bits << unused >> unused).into()),
        }
    }
}
