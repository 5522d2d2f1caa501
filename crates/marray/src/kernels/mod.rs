//! The inner loops. Each is plain generic Rust that the compiler vectorises, built once per
//! SIMD level and chosen at run time. Nothing here dispatches per cell.

mod cast;
mod compare;
mod float;
mod integer;
mod summary;

pub(crate) mod bytes;
pub(crate) mod exact;
pub(crate) mod filter;
pub(crate) mod fold;
pub(crate) mod matrix;
pub(crate) mod narrow;
pub(crate) mod nulls;

pub(crate) mod widening;

pub use exact::Total;
pub use summary::Summary;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_traits::PrimInt;

use crate::cell::CellType;
use crate::op::Op;
use crate::{Error, Result, Simd, with_native};

/// Compiles a block once per SIMD level and runs the version for `$simd`. Whatever the block
/// calls must be inlined into it to get that level's instructions.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        $crate::kernels::dispatch(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
use vectorized;

/// The bound makes the closure one that is called only once. Any other would be called through a
/// shim, which is not always inlined, and then has only the baseline's instructions.
#[inline(always)]
fn dispatch<R>(simd: Simd, body: impl FnOnce() -> R) -> R {
    simd.dispatch(body)
}

/// One run of a kernel. All slices have the same number of cells.
pub(crate) struct Call<'a> {
    pub simd: Simd,
    pub args: [&'a [u8]; 3],
    pub out: &'a mut [u8],
    /// A kernel that can fail sets this to 1 for each cell that did, and 0 for the others.
    pub failed: &'a mut [u8],
}

/// Computes values without regard to nulls, and tells whether it filled in `failed`.
pub(crate) type Kernel = fn(Call) -> bool;

/// The kernel for `op` on arguments of the types that `plan::typing` gave them.
pub(crate) fn select(op: Op, args: &[CellType], out: CellType) -> Result<Kernel> {
    let kernel: Option<Kernel> = match op {
        Op::Cast => Some(cast::kernel(args[0], out)),
        Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Same => compare::kernel(op, args[0], args[1]),
        Op::Where => Some(match out.size() {
            1 => choose::<u8>,
            2 => choose::<u16>,
            4 => choose::<u32>,
            _ => choose::<u64>,
        }),
        Op::Not if out == CellType::Bool => Some(|call| call.map(|a: u8| a ^ 1)),
        Op::Abs if !out.is_float() => with_native!(args[0], T => Some(integer::abs::<T>), None),
        _ if args.iter().any(|&ty| ty != out) => integer::mixed(op, args, out),
        _ => with_native!(out, T => integer::kernel::<T>(op), float::kernel::<T>(op)),
    };
    kernel.ok_or_else(|| Error::Internal(format!("no kernel for {op:?} from {args:?} to {out}")))
}

/// With a mask, since the compiler turns an `if` into a choice of addresses, which is not vectorised.
fn choose<T: Pod + PrimInt>(call: Call) -> bool {
    let [condition, yes, no] = call.args;
    let yes: &[T] = cast_slice(yes);
    let no: &[T] = cast_slice(no);
    let out: &mut [T] = cast_slice_mut(call.out);
    vectorized!(call.simd, {
        for (((out, &condition), &yes), &no) in out.iter_mut().zip(condition).zip(yes).zip(no) {
            let mask = if condition != 0 { !T::zero() } else { T::zero() };
            *out = no ^ (yes ^ no) & mask;
        }
    });
    false
}

impl Call<'_> {
    fn map<A: Pod, R: Pod>(self, f: impl Fn(A) -> R) -> bool {
        let a: &[A] = cast_slice(self.args[0]);
        let out: &mut [R] = cast_slice_mut(self.out);
        vectorized!(self.simd, {
            for (out, &a) in out.iter_mut().zip(a) {
                *out = f(a);
            }
        });
        false
    }

    fn zip<A: Pod, B: Pod, R: Pod>(self, f: impl Fn(A, B) -> R) -> bool {
        let a: &[A] = cast_slice(self.args[0]);
        let b: &[B] = cast_slice(self.args[1]);
        let out: &mut [R] = cast_slice_mut(self.out);
        vectorized!(self.simd, {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = f(a, b);
            }
        });
        false
    }

    /// As [`Call::map`], for an `f` that also tells whether it failed.
    fn try_map<A: Pod, R: Pod>(mut self, f: impl Fn(A) -> (R, bool)) -> bool {
        self.args[1] = self.args[0];
        self.try_zip(
            #[inline(always)]
            |a: A, _: A| f(a),
        )
    }

    fn try_zip<A: Pod, B: Pod, R: Pod>(self, f: impl Fn(A, B) -> (R, bool)) -> bool {
        let a: &[A] = cast_slice(self.args[0]);
        let b: &[B] = cast_slice(self.args[1]);
        let out: &mut [R] = cast_slice_mut(self.out);
        let failed = self.failed;
        vectorized!(self.simd, {
            for (((out, failed), &a), &b) in out.iter_mut().zip(failed).zip(a).zip(b) {
                let (value, bad) = f(a, b);
                *out = value;
                *failed = bad.into();
            }
        });
        true
    }
}
