//! Conversions between cell types. They agree with `Scalar::cast`.

use num_traits::{AsPrimitive, Zero};

use super::Kernel;
use crate::cell::{CellType, Native, Scalar};
use crate::with_native;

pub(super) fn kernel(from: CellType, to: CellType) -> Kernel {
    if to == CellType::Bool {
        return with_native!(from, A => |call| call.map(|a: A| u8::from(!a.is_zero())));
    }
    with_native!(from,
        A => with_native!(to, R => from_integer::<A, R>(from, to), plain::<A, R>()),
        with_native!(to, R => rounding::<A, R>(), between_floats::<A, R>())
    )
}

fn plain<A: Native + AsPrimitive<R>, R: Native>() -> Kernel {
    |call| call.map(|a: A| a.as_())
}

fn from_integer<A, R>(from: CellType, to: CellType) -> Kernel
where
    A: Native + AsPrimitive<R>,
    R: Native + TryFrom<A>,
{
    match from.range().is_some_and(|range| to.holds(range)) {
        true => plain::<A, R>(),
        false => |call| call.try_map(|a: A| (a.as_(), R::try_from(a).is_err())),
    }
}

fn rounding<A: Native, R: Native>() -> Kernel {
    |call| {
        // The greatest 64-bit values round up to the very power of two that is out of range.
        let least = R::LEAST.to_scalar().to_f64();
        let beyond = R::GREATEST.to_scalar().to_f64() + 1.0;
        call.try_map(
            #[inline(always)]
            |a: A| {
                let whole = a.to_scalar().to_f64().round_ties_even();
                (R::from_scalar(Scalar::Float(whole)), !(least..beyond).contains(&whole))
            },
        )
    }
}

fn between_floats<A, R>() -> Kernel
where
    A: Native + AsPrimitive<R> + num_traits::Float,
    R: Native + num_traits::Float,
{
    match size_of::<A>() <= size_of::<R>() {
        true => plain::<A, R>(),
        false => |call| call.try_map(|a: A| (a.as_(), a.is_finite() & a.as_().is_infinite())),
    }
}
