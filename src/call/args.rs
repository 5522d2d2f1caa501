//! From SQL arguments to Rust values.

use std::ffi::CStr;
use std::rc::Rc;

use marray::cell::CellType;
use marray::domain::{AxisRef, Domain, Window};
use marray::ops::{self, Operand, Pattern};
use marray::store::Bytes;
use marray::{Array, BandRef, Error, Result, Schema, limits, text};
use pgrx::PgSqlErrorCode::{ERRCODE_DATATYPE_MISMATCH, ERRCODE_NULL_VALUE_NOT_ALLOWED};
use pgrx::pg_sys::{self, Datum};

use super::list::List;
use super::{Arg, ScalarType, SqlArray, SqlScalar};
use crate::side_tables::Installation;
use crate::{datum, error, input, pg};

/// A Rust type that an SQL argument converts to. The declaration must give a type that it takes.
pub trait FromArg<'a>: Sized {
    fn from_arg(arg: Arg<'a>) -> Result<Self>;
}

impl Arg<'_> {
    /// The datum. A null raises an error.
    pub fn value(&self) -> Datum {
        self.datum.unwrap_or_else(|| {
            let message = "an argument, or an element of one, must not be null".into();
            error::report(ERRCODE_NULL_VALUE_NOT_ALLOWED, message, None, None)
        })
    }

    /// Whether it is `text` or `varchar`, as an untyped literal or parameter is too.
    pub(super) fn is_text(&self) -> bool {
        [pg_sys::TEXTOID, pg_sys::VARCHAROID].contains(&self.base_type())
    }
}

impl<'a, T: FromArg<'a>> FromArg<'a> for Option<T> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        arg.datum.map(|_| T::from_arg(arg)).transpose()
    }
}

impl FromArg<'_> for bool {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(arg.value().value() != 0)
    }
}

impl FromArg<'_> for i32 {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(arg.value().value() as i32)
    }
}

impl FromArg<'_> for i64 {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(arg.value().value() as i64)
    }
}

impl FromArg<'_> for f64 {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(Self::from_bits(arg.value().value() as u64))
    }
}

/// `bytea`.
impl<'a> FromArg<'a> for &'a [u8] {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: declared as a varlena; it and the current context last for the call.
        unsafe { datum::bytes(arg.value()) }
    }
}

/// `text`.
impl<'a> FromArg<'a> for &'a str {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: the current context lasts for the call.
        unsafe { datum::to_utf8(<&[u8]>::from_arg(arg)?) }
    }
}

/// An axis or band name, which has been checked for length before it is copied.
impl FromArg<'_> for String {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(limits::name(<&str>::from_arg(arg)?)?.to_owned())
    }
}

/// `cstring`.
pub struct CText<T>(pub T);

impl<'a> FromArg<'a> for CText<&'a str> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: declared as a C string; it and the current context last for the call.
        unsafe { datum::to_utf8(CStr::from_ptr(arg.value().cast_mut_ptr()).to_bytes()).map(Self) }
    }
}

/// `varbit`: the number of bits, and then the bits from the highest of each byte.
impl FromArg<'_> for Pattern {
    fn from_arg(arg: Arg) -> Result<Self> {
        let varbit = <&[u8]>::from_arg(arg)?;
        let (len, bytes) = varbit.split_first_chunk().unwrap_or((&[0; 4], &[]));
        let len = u32::from_ne_bytes(*len) as usize;
        let is_set = |bit: usize| bytes[bit / 8] & (0x80 >> (bit % 8)) != 0;
        Self::new((0..len).map(is_set))
    }
}

/// The rest of the message that a receive function is given.
pub struct Message<'a>(pub &'a [u8]);

impl<'a> FromArg<'a> for Message<'a> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: a receive function's first argument is a `StringInfo` that lasts for the call.
        unsafe {
            let buffer: pg_sys::StringInfo = arg.value().cast_mut_ptr();
            let len = (*buffer).len - (*buffer).cursor;
            Ok(Self(std::slice::from_raw_parts(
                pg_sys::pq_getmsgbytes(buffer, len).cast(),
                len as usize,
            )))
        }
    }
}

impl FromArg<'_> for Array {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: declared as `marray`. Functions keep no array past their call, apart from a
        // `RowStream`, whose arguments PostgreSQL keeps until the last row.
        unsafe { datum::array(arg.value()) }
    }
}

/// An `marray` that has not been decoded.
impl FromArg<'_> for Rc<dyn Bytes> {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: as for an `Array`.
        unsafe { datum::open(arg.value()) }
    }
}

/// An `marray` as its row holds it, which may be in an envelope or a placeholder.
pub struct AsHeld(pub Rc<dyn Bytes>);

impl FromArg<'_> for AsHeld {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: as for an `Array`.
        unsafe { datum::open_as_held(arg.value()) }.map(Self)
    }
}

/// An `marray` whose cells are not needed.
impl FromArg<'_> for Schema {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: declared as `marray`.
        unsafe { datum::schema(arg.value()) }
    }
}

/// An argument to be returned as it is.
pub struct Unchanged(pub(super) Option<Datum>);

impl FromArg<'_> for Unchanged {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(Self(arg.datum))
    }
}

impl FromArg<'_> for Window {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: declared as `mdomain`.
        unsafe { datum::read_small(arg.value(), Self::from_bytes) }.map_err(Error::at_rest)
    }
}

impl FromArg<'_> for Domain {
    fn from_arg(arg: Arg) -> Result<Self> {
        Window::from_arg(arg)?.try_into()
    }
}

/// An integer or `text`.
impl FromArg<'_> for AxisRef {
    fn from_arg(arg: Arg) -> Result<Self> {
        if arg.is_text() {
            String::from_arg(arg).map(Self::Name)
        } else {
            // A smaller integer has the same datum.
            i64::from_arg(arg).map(Self::Position)
        }
    }
}

/// `bigint` or `text`.
impl FromArg<'_> for BandRef {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(match AxisRef::from_arg(arg)? {
            AxisRef::Name(name) => Self::Name(name),
            AxisRef::Position(position) => Self::Position(position),
        })
    }
}

/// One axis, or an array of them.
pub struct Axes(pub Vec<AxisRef>);

impl FromArg<'_> for Axes {
    fn from_arg(arg: Arg) -> Result<Self> {
        if [pg_sys::INT8ARRAYOID, pg_sys::TEXTARRAYOID].contains(&arg.base_type()) {
            return Vec::from_arg(arg).map(Self);
        }
        if let Some(list) = List::from_text(arg)? {
            limits::check("length of a list", list.len().into(), limits::BANDS as u64)?;
            return list.items().collect::<Result<_>>().map(Self);
        }
        Ok(Self(vec![AxisRef::from_arg(arg)?]))
    }
}

/// Any SQL array, as a flat list.
impl<'a, T: FromArg<'a>> FromArg<'a> for Vec<T> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        SqlArray::from_arg(arg)?.to_list(arg.env, limits::BANDS as u64)
    }
}

/// `VARIADIC marray[]`, or `None` if one of them is null.
pub struct Arrays(pub Option<Vec<Array>>);

impl FromArg<'_> for Arrays {
    fn from_arg(arg: Arg) -> Result<Self> {
        let arrays: Vec<Option<Array>> = Vec::from_arg(arg)?;
        Ok(Self(arrays.into_iter().collect()))
    }
}

/// What the documentation calls a *value*: an array, or a scalar without a cell type.
impl FromArg<'_> for Operand {
    fn from_arg(arg: Arg) -> Result<Self> {
        if arg.datum.is_none() {
            return Ok(Self::Null);
        }
        let ty = arg.base_type();
        match ScalarType::of(ty) {
            Some(ScalarType::Bool) => SqlScalar::from_arg(arg)?.into_array().map(Self::Array),
            Some(_) => Ok(Self::Scalar(SqlScalar::from_arg(arg)?.value)),
            None if arg.is_text() => {
                let text = <&str>::from_arg(arg)?;
                match text::parse_scalar(text) {
                    Some(value) => Ok(Self::Scalar(value)),
                    None => input::parse(arg.env, text).map(Self::Array),
                }
            }
            None if ty == Installation::get().marray => Array::from_arg(arg).map(Self::Array),
            // SAFETY: a catalog lookup.
            None if ScalarType::of(unsafe { pg_sys::get_element_type(ty) }).is_some() => {
                SqlArray::from_arg(arg)?.to_marray(arg.env).map(Self::Array)
            }
            None => error::report(
                ERRCODE_DATATYPE_MISMATCH,
                format!("expected an array, a number or a boolean, not {}", pg::type_name(ty)),
                None,
                None,
            ),
        }
    }
}

/// A *value* that keeps its SQL type, as a cast to `marray` would have it. Null has no type.
pub struct ValueArg(pub Array);

impl FromArg<'_> for ValueArg {
    fn from_arg(arg: Arg) -> Result<Self> {
        let ty = ScalarType::of(arg.base_type());
        Ok(Self(match Operand::from_arg(arg)? {
            Operand::Array(array) => array,
            Operand::Scalar(value) => {
                SqlScalar { ty: ty.unwrap_or(ScalarType::Numeric), value }.into_array()?
            }
            Operand::Null => {
                let ty = ty.and_then(ScalarType::cell_type).unwrap_or(CellType::Float64);
                ops::scalar(ty, None)?
            }
        }))
    }
}
