//! Arithmetic and functions on floats. Infinities and NaN are values, as in IEEE 754.

use num_traits::Float;

use super::Kernel;
use crate::cell::{Native, Scalar};
use crate::op::Op;

pub(super) fn kernel<T: Native + Float>(op: Op) -> Option<Kernel> {
    Some(match op {
        Op::Add => |call| call.zip(|a: T, b: T| a + b),
        Op::Sub => |call| call.zip(|a: T, b: T| a - b),
        Op::Mul => |call| call.zip(|a: T, b: T| a * b),
        Op::Div => |call| call.zip(|a: T, b: T| a / b),
        Op::IntDiv => |call| call.try_zip(|a: T, b: T| ((a / b).trunc(), b.is_zero())),
        Op::Mod => |call| call.try_zip(|a: T, b: T| (a % b, b.is_zero())),
        Op::Pow => |call| call.zip(T::powf),
        Op::Atan2 => |call| call.zip(T::atan2),
        Op::Hypot => |call| call.zip(T::hypot),
        Op::CopySign => |call| call.zip(T::copysign),
        Op::Asinh => |call| call.map(T::asinh),
        Op::Least => |call| call.zip(T::least),
        Op::Greatest => |call| call.zip(T::greatest),
        Op::Neg => |call| call.map(|a: T| -a),
        Op::Abs => |call| call.map(T::abs),
        Op::Sign => |call| call.map(|a: T| if a.is_zero() { T::zero() } else { a.signum() }),
        Op::Floor => |call| call.map(T::floor),
        Op::Ceil => |call| call.map(T::ceil),
        Op::Trunc => |call| call.map(T::trunc),
        Op::Round => |call| {
            call.map(|a: T| T::from_scalar(Scalar::Float(a.to_scalar().to_f64().round_ties_even())))
        },
        Op::Sqrt => |call| call.map(T::sqrt),
        Op::Exp => |call| call.map(T::exp),
        Op::Ln => |call| call.map(T::ln),
        Op::Log => |call| call.map(T::log10),
        Op::Sin => |call| call.map(T::sin),
        Op::Cos => |call| call.map(T::cos),
        Op::Tan => |call| call.map(T::tan),
        Op::Asin => |call| call.map(T::asin),
        Op::Acos => |call| call.map(T::acos),
        Op::Atan => |call| call.map(T::atan),
        Op::Sinh => |call| call.map(T::sinh),
        Op::Cosh => |call| call.map(T::cosh),
        Op::Tanh => |call| call.map(T::tanh),
        _ => return None,
    })
}
