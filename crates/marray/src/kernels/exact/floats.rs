//! Single floats: their parts, and sums and products that also give what rounding took away.

/// The bits of a mantissa, without the leading one.
const FRACTION_BITS: i32 = 52;
/// The exponent of the least float above zero.
const LEAST_EXPONENT: i32 = -1074;

/// For an exponent from -1022 to 1023.
pub(super) const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << FRACTION_BITS)
}

/// A finite float as an integer, and the power of two that it is multiplied by.
pub(super) fn parts(value: f64) -> (i64, i32) {
    let bits = value.abs().to_bits() as i64;
    let binades = ((bits >> FRACTION_BITS) - 1).max(0);
    let mantissa = bits - (binades << FRACTION_BITS);
    (if value < 0.0 { -mantissa } else { mantissa }, LEAST_EXPONENT + binades as i32)
}

/// The float nearest to `mantissa` times two to the `exponent`, and the even one of two as near.
/// The mantissa has from 54 to 126 bits.
pub(super) fn nearest(mantissa: u128, exponent: i32) -> f64 {
    let bits = (u128::BITS - mantissa.leading_zeros()) as i32;
    let last_place = (exponent + bits - 1 - FRACTION_BITS).max(LEAST_EXPONENT);
    let dropped = (last_place - exponent).min(127);
    let kept = (mantissa >> dropped) as u64;
    let rest = mantissa & ((1 << dropped) - 1);
    let half = 1 << (dropped - 1);
    let rounds_up = rest > half || (rest == half && kept % 2 == 1);

    // The mantissa's leading one carries into the exponent's field.
    let binades = (last_place - LEAST_EXPONENT).min(2047) as u64;
    let float = (binades << FRACTION_BITS) + kept + u64::from(rounds_up);
    f64::from_bits(float.min(f64::INFINITY.to_bits()))
}

/// The rounded sum and the rest of it, by Knuth's method. An overflow makes the rest NaN.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> [f64; 2] {
    let sum = a + b;
    let taken = sum - a;
    [sum, (a - (sum - taken)) + (b - taken)]
}

/// Adds as much of `term` to `sum` as fits, and returns the rest, which is finite.
///
/// Only a term that is not finite can make the sum so. It then follows the usual rules for
/// infinities and NaN, which hold in any order.
#[inline(always)]
pub(super) fn absorb(sum: &mut f64, term: f64) -> f64 {
    let [after, rest] = two_sum(*sum, term);
    if rest.is_nan() {
        return absorb_seldom(sum, term);
    }
    *sum = after;
    rest
}

#[cold]
fn absorb_seldom(sum: &mut f64, term: f64) -> f64 {
    absorb_in_vectors(sum, term)
}

/// As [`absorb`], without branches.
#[inline(always)]
pub(super) fn absorb_in_vectors(sum: &mut f64, term: f64) -> f64 {
    let before = *sum;
    let [after, rest] = two_sum(before, term);
    let is_finite = (before.abs() < f64::INFINITY) & (term.abs() < f64::INFINITY);
    let overflows = is_finite & rest.is_nan();
    *sum = if overflows { before } else { after };
    let rest = if overflows { term } else { rest };
    if is_finite { rest } else { 0.0 }
}

/// Whether [`product`] is exact for any two factors like this one.
#[inline(always)]
pub(super) fn is_moderate(factor: f64) -> bool {
    let size = factor.abs();
    (size == 0.0) | ((size > power_of_two(-480)) & (size < power_of_two(480)))
}

/// The rounded product of two moderate floats, and the rest of it.
///
/// This is Dekker's method, which needs no fused multiplication from the processor.
#[inline(always)]
pub(super) fn product(a: f64, b: f64) -> [f64; 2] {
    let [a_high, a_low] = halves(a);
    let [b_high, b_low] = halves(b);
    let rounded = a * b;
    let rest = a_high * b_high - rounded + a_high * b_low + a_low * b_high + a_low * b_low;
    [rounded, rest]
}

/// Two floats of 26 bits each that add up to `value`.
#[inline(always)]
fn halves(value: f64) -> [f64; 2] {
    let scaled = value * (power_of_two(27) + 1.0);
    let high = scaled - (scaled - value);
    [high, value - high]
}

/// Two floats that add up to `count` times `value`, unless either is of an extreme size.
pub(super) fn multiple(value: f64, count: u64) -> Option<[f64; 2]> {
    if !value.is_finite() {
        return Some([value, 0.0]);
    }
    (is_moderate(value) && count < 1 << f64::MANTISSA_DIGITS).then(|| product(value, count as f64))
}
