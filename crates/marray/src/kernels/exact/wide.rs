//! A binary number with as many digits as it needs.

use smallvec::SmallVec;

use super::floats;

const DIGIT_BITS: i32 = 32;

/// The range of floats bounds the digits: to about 70 for a sum, and twice that for its square.
///
/// Each digit has a sign of its own, so a carry soon ends, and the number has that of its highest.
#[derive(Debug, Clone, Default)]
pub(super) struct Wide {
    /// Lowest first.
    digits: SmallVec<[i32; 12]>,
    /// The place of the first digit. That of the units is 0.
    first: i32,
}

impl Wide {
    /// `count` times a finite float.
    pub fn multiple(value: f64, count: u64) -> Self {
        let (mantissa, exponent) = floats::parts(value);
        let mut wide = Self::default();
        wide.add_scaled(i128::from(mantissa) * i128::from(count), exponent);
        wide
    }

    pub fn is_zero(&self) -> bool {
        self.digits.iter().all(|&digit| digit == 0)
    }

    /// Adds a finite float.
    pub fn add_float(&mut self, value: f64) {
        let (mantissa, exponent) = floats::parts(value);
        self.add_scaled(mantissa.into(), exponent);
    }

    pub fn add(&mut self, other: &Self) {
        for (place, &digit) in (other.first..).zip(&other.digits) {
            self.add_scaled(digit.into(), place * DIGIT_BITS);
        }
    }

    /// Adds the product of two numbers, times a `sign` of 1 or -1.
    pub fn add_product(&mut self, sign: i128, a: &Self, b: &Self) {
        let mut columns: SmallVec<[i128; 24]> = SmallVec::new();
        columns.resize(a.digits.len() + b.digits.len(), 0);
        for (offset, &factor) in a.digits.iter().enumerate() {
            for (column, &digit) in columns[offset..].iter_mut().zip(&b.digits) {
                *column += i128::from(i64::from(factor) * i64::from(digit));
            }
        }
        for (place, &column) in (a.first + b.first..).zip(&columns) {
            self.add_scaled(sign * column, place * DIGIT_BITS);
        }
    }

    /// Adds `value`, of up to 120 bits, times two to the `exponent`.
    fn add_scaled(&mut self, value: i128, exponent: i32) {
        if value == 0 {
            return;
        }
        let mut index = self.reach_down_to(exponent.div_euclid(DIGIT_BITS));
        let shift = exponent.rem_euclid(DIGIT_BITS);
        let mut piece = (value << shift) as u32;
        let mut carry = value >> (DIGIT_BITS - shift);
        while piece != 0 || carry != 0 {
            if index >= self.digits.len() {
                self.digits.resize(index + 1, 0);
            }
            let sum = i64::from(self.digits[index]) + i64::from(piece);
            let digit = sum as i32;
            self.digits[index] = digit;
            carry += i128::from((sum - i64::from(digit)) >> DIGIT_BITS);
            piece = carry as u32;
            carry >>= DIGIT_BITS;
            index += 1;
        }
    }

    /// Makes the digits start at `place` or below, and returns its index.
    fn reach_down_to(&mut self, place: i32) -> usize {
        if self.digits.is_empty() {
            self.first = place;
        } else if place < self.first {
            self.digits.insert_many(0, std::iter::repeat_n(0, (self.first - place) as usize));
            self.first = place;
        }
        (place - self.first) as usize
    }

    /// The float nearest to this number times two to the `exponent`.
    pub fn rounded(&self, exponent: i32) -> f64 {
        /// So many digits have at least 62 bits.
        const LEADING: i32 = 3;
        let Some(top) = self.digits.iter().rposition(|&digit| digit != 0) else { return 0.0 };
        let mut digits = self.digits[..=top].iter().rev().copied();
        let mut leading = 0;
        for _ in 0..LEADING {
            leading = (leading << DIGIT_BITS) + i128::from(digits.next().unwrap_or(0));
        }

        // The other digits can only break a tie, so half a unit with their sign stands for them.
        let below = digits.find(|&digit| digit != 0).map_or(0, i32::signum);
        let halves = 2 * leading + i128::from(below);
        let place = self.first + top as i32 + 1 - LEADING;
        let size = floats::nearest(halves.unsigned_abs(), exponent + place * DIGIT_BITS - 1);
        if halves < 0 { -size } else { size }
    }
}
