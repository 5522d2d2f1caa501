//! Arithmetic on integers, which never wraps.
//!
//! Typing picks a type that holds every result where there is one. So below 64 bits `+`, `-`
//! and `*` cannot overflow and run unchecked; at 64 bits they check each cell.

use num_traits::ops::overflowing::{OverflowingAdd, OverflowingMul, OverflowingSub};
use num_traits::{PrimInt, checked_pow};

use super::{Call, Kernel};
use crate::cell::CellType::{self, Int64, Uint64};
use crate::cell::{Native, Scalar};
use crate::op::Op;

pub(super) trait Integer:
    PrimInt + OverflowingAdd + OverflowingSub + OverflowingMul
{
    const BITS: usize = 8 * size_of::<Self>();
}

impl<T: PrimInt + OverflowingAdd + OverflowingSub + OverflowingMul> Integer for T {}

/// Runs an operation, written once for any `Integer`, over cells of particular types.
trait Driver {
    type Value: Integer;

    /// For an `f` that cannot fail if its type is narrower than 64 bits.
    fn unless_narrow(
        call: Call,
        f: impl Fn(Self::Value, Self::Value) -> (Self::Value, bool),
    ) -> bool {
        Self::checked(call, f)
    }

    fn checked(call: Call, f: impl Fn(Self::Value, Self::Value) -> (Self::Value, bool)) -> bool;
}

/// Both arguments and the result have one type.
struct Alike<T>(T);

impl<T: Integer + Native> Driver for Alike<T> {
    type Value = T;

    fn unless_narrow(call: Call, f: impl Fn(T, T) -> (T, bool)) -> bool {
        if T::BITS < 64 { call.zip(|a, b| f(a, b).0) } else { call.try_zip(f) }
    }

    fn checked(call: Call, f: impl Fn(T, T) -> (T, bool)) -> bool {
        call.try_zip(f)
    }
}

/// Signed and unsigned 64-bit types meet, so the work is done in 128 bits.
struct Mixed<A, B, R>(A, B, R);

impl<A, B, R> Driver for Mixed<A, B, R>
where
    A: Native + Into<i128>,
    B: Native + Into<i128>,
    R: Native + TryFrom<i128>,
{
    type Value = i128;

    fn checked(call: Call, f: impl Fn(i128, i128) -> (i128, bool)) -> bool {
        // No SIMD level has 128-bit integers, so one version serves all.
        let a = bytemuck::cast_slice::<_, A>(call.args[0]);
        let b = bytemuck::cast_slice::<_, B>(call.args[1]);
        for (i, out) in bytemuck::cast_slice_mut::<_, R>(call.out).iter_mut().enumerate() {
            let (value, failed) = f(a[i].into(), b[i].into());
            *out = R::from_scalar(Scalar::Int(value));
            call.failed[i] = (failed || R::try_from(value).is_err()).into();
        }
        true
    }
}

pub(super) fn kernel<T: Integer + Native>(op: Op) -> Option<Kernel> {
    match op {
        Op::Not => Some(|call| call.map(|a: T| !a)),
        _ => binary::<Alike<T>>(op),
    }
}

/// The result has the bits of the unsigned type of the same size, which holds every one.
pub(super) fn abs<T: Integer + Native>(call: Call) -> bool {
    call.map(|a: T| if a < T::zero() { T::zero().overflowing_sub(&a).0 } else { a })
}

pub(super) fn mixed(op: Op, args: &[CellType], out: CellType) -> Option<Kernel> {
    match (args, out) {
        ([Int64, Int64], Uint64) => binary::<Mixed<i64, i64, u64>>(op),
        ([Int64, Uint64], Int64) => binary::<Mixed<i64, u64, i64>>(op),
        ([Int64, Uint64], Uint64) => binary::<Mixed<i64, u64, u64>>(op),
        ([Uint64, Int64], Int64) => binary::<Mixed<u64, i64, i64>>(op),
        ([Uint64, Int64], Uint64) => binary::<Mixed<u64, i64, u64>>(op),
        ([Uint64, Uint64], Int64) => binary::<Mixed<u64, u64, i64>>(op),
        _ => None,
    }
}

fn binary<D: Driver>(op: Op) -> Option<Kernel> {
    Some(match op {
        Op::Add => |call| D::unless_narrow(call, |a, b| a.overflowing_add(&b)),
        Op::Sub => |call| D::unless_narrow(call, |a, b| a.overflowing_sub(&b)),
        Op::Mul => |call| D::unless_narrow(call, |a, b| a.overflowing_mul(&b)),
        Op::And => |call| D::unless_narrow(call, |a, b| (a & b, false)),
        Op::Or => |call| D::unless_narrow(call, |a, b| (a | b, false)),
        Op::Xor => |call| D::unless_narrow(call, |a, b| (a ^ b, false)),
        Op::Least => |call| D::unless_narrow(call, |a, b| (a.min(b), false)),
        Op::Greatest => |call| D::unless_narrow(call, |a, b| (a.max(b), false)),
        Op::IntDiv => |call| D::checked(call, quotient),
        Op::Mod => |call| D::checked(call, remainder),
        Op::Pow => |call| D::checked(call, power),
        Op::Shl => |call| D::checked(call, shift_left),
        Op::Shr => |call| D::checked(call, shift_right),
        _ => return None,
    })
}

#[inline(always)]
fn or_failed<T: Integer>(value: Option<T>) -> (T, bool) {
    (value.unwrap_or(T::zero()), value.is_none())
}

#[inline(always)]
fn quotient<T: Integer>(a: T, b: T) -> (T, bool) {
    or_failed(a.checked_div(&b))
}

#[inline(always)]
fn remainder<T: Integer>(a: T, b: T) -> (T, bool) {
    // The only quotient that overflows is the least value over -1, which leaves nothing.
    (a.checked_div(&b).map_or(T::zero(), |quotient| a - quotient * b), b.is_zero())
}

#[inline(always)]
fn power<T: Integer>(base: T, exponent: T) -> (T, bool) {
    // Past 128 only 0, 1 and -1 fit, and for those only the exponent's parity matters.
    let large = 128 + usize::from(!(exponent & T::one()).is_zero());
    let times = exponent.to_usize().map_or(large, |times| if times < 128 { times } else { large });
    or_failed(checked_pow(base, times).filter(|_| exponent >= T::zero()))
}

#[inline(always)]
fn shift_right<T: Integer>(a: T, by: T) -> (T, bool) {
    let sign = if a < T::zero() { !T::zero() } else { T::zero() };
    (by.to_usize().filter(|&by| by < T::BITS).map_or(sign, |by| a >> by), by < T::zero())
}

#[inline(always)]
fn shift_left<T: Integer>(a: T, by: T) -> (T, bool) {
    match by.to_usize().filter(|&by| by < T::BITS) {
        Some(by) => (a << by, (a << by) >> by != a),
        None => (T::zero(), by < T::zero() || !a.is_zero()),
    }
}
