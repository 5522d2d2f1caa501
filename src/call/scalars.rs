//! SQL's booleans and numbers, as cells.

use marray::cell::{CellType, Scalar};
use marray::{Array, Error, Result, message, ops, text};
use pgrx::pg_sys::{self, Datum, Oid};

use super::{Arg, CText, Call, FromArg, IntoResult, Returned};

/// The SQL types that convert to and from a cell.
#[derive(Clone, Copy, PartialEq)]
pub enum ScalarType {
    Bool,
    Int2,
    Int4,
    Int8,
    Float4,
    Float8,
    Numeric,
}

impl ScalarType {
    /// `None` for any other type.
    pub(super) fn of(ty: Oid) -> Option<Self> {
        Some(match ty {
            pg_sys::BOOLOID => Self::Bool,
            pg_sys::INT2OID => Self::Int2,
            pg_sys::INT4OID => Self::Int4,
            pg_sys::INT8OID => Self::Int8,
            pg_sys::FLOAT4OID => Self::Float4,
            pg_sys::FLOAT8OID => Self::Float8,
            pg_sys::NUMERICOID => Self::Numeric,
            _ => return None,
        })
    }

    /// For a type that the declaration guarantees to be one of these.
    pub(super) fn expect(ty: Oid) -> Result<Self> {
        Self::of(ty).ok_or_else(|| Error::Internal(format!("type {ty:?} is not a scalar type")))
    }

    /// `numeric` has none: its values decide.
    pub(super) fn cell_type(self) -> Option<CellType> {
        Some(match self {
            Self::Bool => CellType::Bool,
            Self::Int2 => CellType::Int16,
            Self::Int4 => CellType::Int32,
            Self::Int8 => CellType::Int64,
            Self::Float4 => CellType::Float32,
            Self::Float8 => CellType::Float64,
            Self::Numeric => return None,
        })
    }

    /// The cell type for these values of this type. Numerics without a decimal point are integers.
    pub(super) fn cell_type_for(
        self,
        values: impl Iterator<Item = Result<Scalar>>,
    ) -> Result<CellType> {
        if let Some(ty) = self.cell_type() {
            return Ok(ty);
        }
        let mut range = (0, 0);
        for value in values {
            let Scalar::Int(value) = value? else { return Ok(CellType::Float64) };
            range = (value.min(range.0), value.max(range.1));
        }
        let integers = [CellType::Int64, CellType::Uint64];
        Ok(integers.into_iter().find(|ty| ty.holds(range)).unwrap_or(CellType::Float64))
    }

    /// Reads `arg`, which has this type.
    pub(super) fn read(self, arg: Arg) -> Result<Scalar> {
        let bits = arg.value().value();
        Ok(match self {
            Self::Bool => Scalar::Int((bits != 0).into()),
            Self::Int2 => Scalar::Int((bits as i16).into()),
            Self::Int4 => Scalar::Int((bits as i32).into()),
            Self::Int8 => Scalar::Int((bits as i64).into()),
            Self::Float4 => Scalar::Float(f32::from_bits(bits as u32).into()),
            Self::Float8 => Scalar::Float(f64::from_bits(bits as u64)),
            Self::Numeric => {
                // SAFETY: the argument is a `numeric`, whose output function takes just that.
                let datum = unsafe {
                    pgrx::direct_function_call_as_datum(pg_sys::numeric_out, &[arg.datum])
                };
                let CText(digits) = CText::from_arg(Arg { datum, ..arg })?;
                let value = text::parse_scalar(digits).ok_or_else(|| Error::OutOfRange {
                    value: format!("value {}", message::excerpt(digits)),
                    target: CellType::Float64,
                });
                free(datum);
                value?
            }
        })
    }

    /// Converts a cell of type `from` to this type, as a cast does.
    pub(super) fn write(self, value: Scalar, from: CellType, call: &Call) -> Result<Datum> {
        let Some(ty) = self.cell_type() else {
            let digits = if from == CellType::Bool {
                value.to_string()
            } else {
                value.display(from).to_string()
            };
            let args = [CText(digits).into_result(call)?.0, Some(0.into()), Some((-1).into())];
            // SAFETY: an input function takes a C string, an OID and a type modifier.
            let numeric = unsafe { pgrx::direct_function_call_as_datum(pg_sys::numeric_in, &args) };
            free(args[0]);
            return Ok(numeric.unwrap_or(Datum::null()));
        };
        Ok(match value.cast(ty)? {
            Scalar::Int(value) => (value as i64).into(),
            Scalar::Float(value) if self == Self::Float4 => (value as f32).to_bits().into(),
            Scalar::Float(value) => value.to_bits().into(),
        })
    }
}

/// Frees the digits of a number. They can be far longer than it is, and an array has many.
fn free(digits: Option<Datum>) {
    // SAFETY: the callers have just had them allocated, and do not use them again.
    digits.into_iter().for_each(|digits| unsafe { pg_sys::pfree(digits.cast_mut_ptr()) });
}

/// An argument of any of those types.
pub struct SqlScalar {
    pub ty: ScalarType,
    pub value: Scalar,
}

impl SqlScalar {
    /// A 0-D array with the cell type that suits the SQL type.
    pub fn into_array(self) -> Result<Array> {
        ops::scalar(self.ty.cell_type_for([Ok(self.value)].into_iter())?, Some(self.value))
    }
}

impl FromArg<'_> for SqlScalar {
    fn from_arg(arg: Arg) -> Result<Self> {
        let ty = ScalarType::expect(arg.base_type())?;
        Ok(Self { ty, value: ty.read(arg)? })
    }
}

/// A cell and its type, returned as whichever of those types the function is declared to return.
impl IntoResult for (Scalar, CellType) {
    fn into_result(self, call: &Call) -> Result<Returned> {
        ScalarType::expect(call.result_type())?.write(self.0, self.1, call).map(Returned::from)
    }
}

/// An argument of one of those types that may be null, as a cell and its type.
pub struct CellArg(pub CellType, pub Option<Scalar>);

impl FromArg<'_> for CellArg {
    fn from_arg(arg: Arg) -> Result<Self> {
        let ty = ScalarType::expect(arg.base_type())?;
        Ok(Self(
            ty.cell_type().unwrap_or(CellType::Float64),
            arg.datum.map(|_| ty.read(arg)).transpose()?,
        ))
    }
}
