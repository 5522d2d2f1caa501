//! Arithmetic that converts its operands as it reads them, for the cell types that scenes come in.
//! It gives what a cast of each operand and then the plain kernel would, and cannot fail.

use bytemuck::Pod;
use num_traits::{AsPrimitive, WrappingAdd, WrappingMul, WrappingSub};

use super::Kernel;
use crate::Simd;
use crate::cell::CellType::{self, Float64, Int8, Int16, Int32, Uint8, Uint16, Uint32};
use crate::op::Op;

pub(crate) fn kernel(op: Op, operands: [CellType; 2], out: CellType) -> Option<Kernel> {
    match (op, operands, out) {
        (Op::Add | Op::Mul, [Uint8, Uint8], Uint16) => exact::<u8, u16>(op),
        (Op::Add | Op::Mul, [Uint16, Uint16], Uint32) => exact::<u16, u32>(op),
        (Op::Sub, [Uint8, Uint8], Int16) => exact::<u8, i16>(op),
        (Op::Sub, [Uint16, Uint16], Int32) => exact::<u16, i32>(op),
        (_, [Int8, Int8], Int16) => exact::<i8, i16>(op),
        (_, [Int16, Int16], Int32) => exact::<i16, i32>(op),
        (Op::Div, _, Float64) => match operands {
            [Uint8, Uint8] => Some(ratio::<u8, u8>()),
            [Uint16, Uint16] => Some(ratio::<u16, u16>()),
            [Int16, Int16] => Some(ratio::<i16, i16>()),
            // These three are a difference over a sum.
            [Int16, Uint16] => Some(ratio::<i16, u16>()),
            [Int32, Uint32] => Some(ratio::<i32, u32>()),
            [Int32, Int32] => Some(ratio::<i32, i32>()),
            _ => None,
        },
        _ => None,
    }
}

fn exact<A: Pod + Into<R>, R: Pod + WrappingAdd + WrappingSub + WrappingMul>(
    op: Op,
) -> Option<Kernel> {
    Some(match op {
        Op::Add => |call| call.zip(|a: A, b: A| R::wrapping_add(&a.into(), &b.into())),
        Op::Sub => |call| call.zip(|a: A, b: A| R::wrapping_sub(&a.into(), &b.into())),
        Op::Mul => |call| call.zip(|a: A, b: A| R::wrapping_mul(&a.into(), &b.into())),
        _ => return None,
    })
}

fn ratio<A: Pod + Into<f64>, B: Pod + Into<f64> + AsPrimitive<f32>>() -> Kernel {
    |call| match cfg!(target_arch = "x86_64") && !matches!(call.simd, Simd::Scalar) {
        true => call.zip(
            #[inline(always)]
            |a: A, b: B| quotient(a.into(), b.into(), b.as_()),
        ),
        false => call.zip(|a: A, b: B| a.into() / b.into()),
    }
}

/// Exactly `a / b` for integers of up to 32 bits, in half the time of a vector division.
///
/// The reciprocal of `b` as a `float32` has 23 good bits, a step of Newton's method makes that 46,
/// and correcting the product by its remainder 92. No such quotient is within 2⁻⁸⁶ of the middle
/// between two floats, so it rounds the same way.
#[inline(always)]
fn quotient(a: f64, b: f64, short_b: f32) -> f64 {
    let rough = f64::from(1.0 / short_b);
    let reciprocal = b.mul_add(-rough, 1.0).mul_add(rough, rough);
    let product = a * reciprocal;
    let corrected = b.mul_add(-product, a).mul_add(reciprocal, product);
    if b == 0.0 { a * rough } else { corrected }
}
