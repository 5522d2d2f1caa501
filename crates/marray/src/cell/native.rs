//! The Rust types behind the cell types.

use bytemuck::Pod;

use super::Scalar;

/// A number as it lies in a block. A `bool` cell is a `u8` that is 0 or 1.
pub trait Native: Pod + PartialOrd + Send + Sync {
    /// Whether it is `f32` or `f64`.
    const IS_FLOAT: bool;
    /// No value is less.
    const LEAST: Self;
    /// No value is greater.
    const GREATEST: Self;

    /// The same value, exactly.
    fn to_scalar(self) -> Scalar;
    /// Converts as `as` does; [`Scalar::cast`] checks the range first.
    fn from_scalar(value: Scalar) -> Self;

    /// Never true of an integer.
    #[inline(always)]
    fn is_nan(self) -> bool {
        self.partial_cmp(&self).is_none()
    }

    /// The smaller of the two, or NaN if either is.
    #[inline(always)]
    fn least(self, other: Self) -> Self {
        if other < self || other.is_nan() { other } else { self }
    }

    /// The larger of the two, or NaN if either is.
    #[inline(always)]
    fn greatest(self, other: Self) -> Self {
        if other > self || other.is_nan() { other } else { self }
    }
}

macro_rules! natives {
    ($variant:ident, $is_float:literal, $least:ident, $greatest:ident: $($native:ty),*) => {$(
        impl Native for $native {
            const IS_FLOAT: bool = $is_float;
            const LEAST: Self = Self::$least;
            const GREATEST: Self = Self::$greatest;

            #[inline(always)]
            fn to_scalar(self) -> Scalar {
                Scalar::$variant(self.into())
            }

            #[inline(always)]
            fn from_scalar(value: Scalar) -> Self {
                match value {
                    Scalar::Int(value) => value as Self,
                    Scalar::Float(value) => value as Self,
                }
            }
        }
    )*};
}

natives!(Int, false, MIN, MAX: i8, i16, i32, i64, u8, u16, u32, u64);
natives!(Float, true, NEG_INFINITY, INFINITY: f32, f64);

/// Evaluates an expression with `$T` bound to the native type of a lane. With two
/// expressions, the first is for integers and `bool` and the second for floats.
#[macro_export]
macro_rules! with_native {
    ($ty:expr, $T:ident => $body:expr) => {
        $crate::with_native!($ty, $T => $body, $body)
    };
    ($ty:expr, $T:ident => $int:expr, $float:expr) => {
        $crate::with_native!(@arms $ty, $T:
            Bool | Uint8 = u8 => $int, Uint16 = u16 => $int, Uint32 = u32 => $int,
            Uint64 = u64 => $int, Int8 = i8 => $int, Int16 = i16 => $int, Int32 = i32 => $int,
            Int64 = i64 => $int, Float32 | Complex64 = f32 => $float,
            Float64 | Complex128 = f64 => $float)
    };
    (@arms $ty:expr, $T:ident: $($($variant:ident)|+ = $native:ty => $body:expr),*) => {
        match $ty {$(
            $($crate::cell::CellType::$variant)|+ => {
                #[allow(dead_code)]
                type $T = $native;
                $body
            }
        )*}
    };
}
