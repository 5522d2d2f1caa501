//! Products of floats, with 192 bits of mantissa and an exponent that cannot overflow.
//!
//! An exact product grows with every factor, so this one is cut short. The grouping of `n` factors
//! can then change its rounding only if it is nearer than `n` parts in 2^190 to halfway between two
//! floats, and not just halfway.

use super::floats;
use crate::cell::Scalar;
use crate::kernels::fold::{Fold, Folded};

const WORDS: usize = 3;
const TOP_BIT: u64 = 1 << 63;

#[derive(Debug, Clone, Copy)]
pub(crate) struct WideProduct {
    /// Of the finite factors other than zero: from 1 to below 2, lowest word first.
    mantissa: [u64; WORDS],
    exponent: i128,
    is_negative: bool,
    /// A NaN counts as both of these.
    has_zero: bool,
    has_infinity: bool,
}

impl WideProduct {
    fn rounded(self) -> f64 {
        /// Beyond this, any exponent gives zero or infinity.
        const FAR: i128 = 1 << 12;
        let size = match (self.has_zero, self.has_infinity) {
            (true, true) => return f64::NAN,
            (true, false) => 0.0,
            (false, true) => f64::INFINITY,
            (false, false) => {
                let [lowest, middle, highest] = self.mantissa;
                let leading = highest | u64::from(lowest | middle != 0);
                floats::nearest(leading.into(), self.exponent.clamp(-FAR, FAR) as i32 - 63)
            }
        };
        if self.is_negative { -size } else { size }
    }
}

impl Fold for WideProduct {
    type Cell = f64;
    type State = Self;
    const START: Self = Self {
        mantissa: [0, 0, TOP_BIT],
        exponent: 0,
        is_negative: false,
        has_zero: false,
        has_infinity: false,
    };

    #[inline(always)]
    fn lift(cell: f64) -> Self {
        let mut factor = Self {
            is_negative: cell.is_sign_negative(),
            has_zero: cell == 0.0 || cell.is_nan(),
            has_infinity: !cell.is_finite(),
            ..Self::START
        };
        if !factor.has_zero && !factor.has_infinity {
            let (mantissa, exponent) = floats::parts(cell.abs());
            let shift = mantissa.leading_zeros();
            factor.mantissa[WORDS - 1] = (mantissa as u64) << shift;
            factor.exponent = (exponent + 63 - shift as i32).into();
        }
        factor
    }

    #[inline(always)]
    fn merge(a: Self, b: Self) -> Self {
        let mut words = [0; 2 * WORDS];
        for (i, &factor) in b.mantissa.iter().enumerate() {
            let mut carry = 0;
            for (j, &word) in a.mantissa.iter().enumerate() {
                let sum = u128::from(factor) * u128::from(word) + u128::from(words[i + j]) + carry;
                words[i + j] = sum as u64;
                carry = sum >> 64;
            }
            words[i + WORDS] = carry as u64;
        }

        // The product is from 1 to below 4.
        let reaches_two = words[2 * WORDS - 1] >= TOP_BIT;
        let word = |i: usize| match reaches_two {
            true => words[WORDS + i],
            false => words[WORDS + i] << 1 | words[WORDS + i - 1] >> 63,
        };
        Self {
            mantissa: [word(0), word(1), word(2)],
            exponent: a.exponent + b.exponent + i128::from(reaches_two),
            is_negative: a.is_negative != b.is_negative,
            has_zero: a.has_zero | b.has_zero,
            has_infinity: a.has_infinity | b.has_infinity,
        }
    }

    /// By repeated squaring.
    fn repeat(cell: f64, count: u64) -> Self {
        let factor = Self::lift(cell);
        let mut power = Self::START;
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            power = Self::merge(power, power);
            if count >> bit & 1 == 1 {
                power = Self::merge(power, factor);
            }
        }
        power
    }

    fn finish(state: Self) -> Folded {
        Folded::Value(Scalar::Float(state.rounded()))
    }

    #[inline(always)]
    fn run(cells: &[f64], valid: Option<&[u8]>) -> Self {
        let mut product = Self::START;
        for (index, &cell) in cells.iter().enumerate() {
            if valid.is_none_or(|valid| valid[index] != 0) {
                product = Self::merge(product, Self::lift(cell));
            }
        }
        product
    }
}
