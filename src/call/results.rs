//! From Rust values to SQL results.

use marray::domain::{Span, Window};
use marray::{Array, Result, write};
use pgrx::pg_sys::{self, Datum, Oid};

use super::elements::Elements;
use super::{CText, Call, Unchanged};
use crate::{charset, datum};

/// A datum of the declared type, or null.
pub struct Returned(pub(super) Option<Datum>);

impl Returned {
    /// A result that is not null.
    pub fn from(datum: Datum) -> Self {
        Self(Some(datum))
    }
}

/// A Rust type that converts to a function's result, which the declaration must give the type of.
pub trait IntoResult {
    /// The SQL type, for those that can be the elements of a returned array.
    const TYPE: Oid = Oid::INVALID;

    fn into_result(self, call: &Call) -> Result<Returned>;
}

macro_rules! results {
    ($($rust:ty $(as $sql:ident)? => |$value:ident, $call:pat_param| $datum:expr;)*) => {$(
        impl IntoResult for $rust {
            $(const TYPE: Oid = pg_sys::$sql;)?

            fn into_result(self, $call: &Call) -> Result<Returned> {
                let $value = self;
                Ok(Returned::from($datum))
            }
        }
    )*};
}

results! {
    bool => |value, _| value.into();
    i32 => |value, _| value.into();
    i64 as INT8OID => |value, _| value.into();
    f64 as FLOAT8OID => |value, _| value.to_bits().into();
    String as TEXTOID => |text, _| datum::from_bytes(&charset::encode(&text)?)?;
    Box<[u8]> => |bytes, _| datum::from_bytes(&bytes)?;
    Window => |window, _| datum::from_bytes(&window.to_bytes())?;
    Array => |array, call| datum::from_array(call.env, &write::settle(call.env, array)?)?;
    &'static pg_sys::SubscriptRoutines => |routines, _| std::ptr::from_ref(routines).into();
}

impl IntoResult for Returned {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(self)
    }
}

impl IntoResult for Unchanged {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned(self.0))
    }
}

/// `void`.
impl IntoResult for () {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(Returned::from(Datum::null()))
    }
}

/// The text form of a value, which reads back exactly whatever the encoding.
impl IntoResult for CText<String> {
    fn into_result(self, _: &Call) -> Result<Returned> {
        datum::c_string(&datum::printed_for_database(self.0)?).map(Returned::from)
    }
}

impl<T: IntoResult> IntoResult for Option<T> {
    const TYPE: Oid = T::TYPE;

    fn into_result(self, call: &Call) -> Result<Returned> {
        self.map_or(Ok(Returned(None)), |value| value.into_result(call))
    }
}

/// A one-dimensional array.
impl<T: IntoResult> IntoResult for Vec<T> {
    fn into_result(self, call: &Call) -> Result<Returned> {
        const { assert!(T::TYPE.to_u32() != 0, "this type cannot be an array's element") };
        let bounds = [Span { lo: 1, hi: self.len() as i64 }];
        let mut elements = Elements::new(T::TYPE, self.len() as u64)?;
        for value in self {
            elements.push(value.into_result(call)?.0)?;
        }
        elements.finish(&bounds)
    }
}
