//! Comparisons, exact also where no type holds both sides.

use std::cmp::Ordering::{self, Equal, Less};

use super::{Call, Kernel};
use crate::cell::CellType::{self, Float64, Int64, Uint64};
use crate::cell::Native;
use crate::op::Op;
use crate::with_native;

pub(super) fn kernel(op: Op, left: CellType, right: CellType) -> Option<Kernel> {
    match (left, right) {
        _ if left == right => with_native!(left, T => alike::<T>(op)),
        (Int64, Uint64) => mixed::<i64, u64>(op),
        (Uint64, Int64) => mixed::<u64, i64>(op),
        (Int64, Float64) => mixed::<i64, f64>(op),
        (Float64, Int64) => mixed::<f64, i64>(op),
        (Uint64, Float64) => mixed::<u64, f64>(op),
        (Float64, Uint64) => mixed::<f64, u64>(op),
        _ => None,
    }
}

fn alike<T: Native>(op: Op) -> Option<Kernel> {
    Some(match op {
        Op::Lt => |call| call.zip(|a: T, b: T| u8::from(a < b)),
        Op::Le => |call| call.zip(|a: T, b: T| u8::from(a <= b)),
        Op::Ne => |call| call.zip(|a: T, b: T| u8::from(a != b)),
        Op::Same if T::IS_FLOAT => {
            |call| call.zip(|a: T, b: T| u8::from((a == b) | (a.is_nan() & b.is_nan())))
        }
        Op::Eq | Op::Same => |call| call.zip(|a: T, b: T| u8::from(a == b)),
        _ => return None,
    })
}

fn mixed<A: Native, B: Native>(op: Op) -> Option<Kernel> {
    fn by<A: Native, B: Native>(call: Call, test: impl Fn(Option<Ordering>) -> bool) -> bool {
        call.zip(|a: A, b: B| u8::from(test(a.to_scalar().compare(b.to_scalar()))))
    }
    Some(match op {
        Op::Lt => |call| by::<A, B>(call, |order| order == Some(Less)),
        Op::Le => |call| by::<A, B>(call, |order| matches!(order, Some(Less | Equal))),
        Op::Ne => |call| by::<A, B>(call, |order| order != Some(Equal)),
        Op::Eq | Op::Same => |call| by::<A, B>(call, |order| order == Some(Equal)),
        _ => return None,
    })
}
