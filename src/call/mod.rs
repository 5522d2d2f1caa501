//! The boundary between SQL calls and safe Rust functions.
//!
//! A function is declared in sql/ and defined with [`export!`]. The declaration is what
//! guarantees each argument's SQL type, so the two must agree, as they must in C. Where one
//! definition serves several declarations, the argument's Rust type looks at its SQL type.

#![allow(unsafe_code)]

mod args;
mod arrays;
mod coordinates;
mod elements;
mod gist;
mod jsonb;
mod list;
mod postgis;
mod results;
mod routine;
mod rows;
mod scalars;
mod shapes;
mod state;
mod systems;
mod triggers;

use std::ffi::CStr;

pub use args::{Arrays, AsHeld, Axes, CText, FromArg, Message, Unchanged, ValueArg};
pub use arrays::SqlArray;
pub use coordinates::{CoordinateList, Timestamp};
pub use gist::{IndexKey, IndexKeys, Out};
pub use list::List;
use marray::{Env, Result};
use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};
pub use results::{IntoResult, Returned};
pub use routine::Routine;
pub use rows::{OneRow, RowSet, RowStream};
pub use scalars::{CellArg, ScalarType, SqlScalar};
pub use shapes::{PointArg, ShapeCrs, ShapeWithSystem};
pub use systems::Crs;
pub use triggers::Proceed;

use crate::error::OrRaise;
use crate::{pg, session};

/// Defines functions that SQL reaches by the C symbol `marray_<name>`. The first parameter is the
/// [`Call`]; the others are converted from the SQL arguments, in order.
///
/// A parameter's type is any [`FromArg`], and the result any [`IntoResult`]. The body returns that
/// in a `marray::Result`. A function that is not `STRICT` takes an `Option` where null may come.
/// rustfmt does not reach into the macro, so its lines are wrapped by hand.
macro_rules! export {
    ($($(#[$meta:meta])* fn $name:ident($call:pat_param $(, $arg:ident: $ty:ty)* $(,)?) -> $result:ty $body:block)*) => {$(
        $(#[$meta])*
        #[allow(unsafe_code)]
        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_marray_", stringify!($name)))]
            extern "C" fn info() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = concat!("marray_", stringify!($name)))]
            unsafe extern "C-unwind" fn entry(info: pgrx::pg_sys::FunctionCallInfo) -> pgrx::pg_sys::Datum {
                // SAFETY: PostgreSQL calls this with the arguments that sql/ declares.
                unsafe { $crate::call::enter(info, body) }
            }

            fn body(call: &$crate::call::Call) -> marray::Result<$crate::call::Returned> {
                #[deny(unsafe_code)]
                fn $name($call: &$crate::call::Call $(, $arg: $ty)*) -> marray::Result<$result> $body
                // Counts the arguments as the repetition below reads them.
                let mut _next = 0..;
                let result = $name(call $(, call.arg::<$ty>(_next.next().unwrap_or(0))?)*)?;
                $crate::call::IntoResult::into_result(result, call)
            }
        };
    )*};
}
pub(crate) use export;

/// One call from SQL.
pub struct Call<'a> {
    info: FunctionCallInfo,
    /// What the engine needs to read tiles and to compute.
    pub env: &'a Env<'a>,
}

/// Runs a function's body, with errors and panics turned into PostgreSQL errors.
///
/// # Safety
/// `info` is the call that PostgreSQL is making, to a function declared to match `body`.
pub unsafe fn enter(info: FunctionCallInfo, body: fn(&Call) -> Result<Returned>) -> Datum {
    // SAFETY: by the contract above; this is the frame that PostgreSQL called.
    unsafe {
        crate::boundary::enter(|| {
            let result = match session::with_env(|env| body(&Call { info, env })) {
                // The check of a domain sees a placeholder before a trigger can. Null lets it pass.
                Err(marray::Error::InTransit) if is_checking_domain(info) => Returned(None),
                other => other.or_raise(),
            };
            (*info).isnull = result.0.is_none();
            result.0.unwrap_or(Datum::null())
        })
    }
}

/// Whether a call may be part of an expression that a restore or a subscriber runs on its input.
///
/// # Safety
/// As for [`enter`].
unsafe fn is_checking_domain(info: FunctionCallInfo) -> bool {
    // SAFETY: by the contract above. A trigger or an aggregate has a context.
    let is_in_expression = unsafe {
        (*info).context.is_null()
            && (*info).flinfo.as_ref().is_some_and(|own| !own.fn_expr.is_null())
    };
    is_in_expression && pg::state::is_receiving()
}

/// One argument, or one element of an array argument. It lives as long as the call.
#[derive(Clone, Copy)]
pub struct Arg<'a> {
    env: &'a Env<'a>,
    datum: Option<Datum>,
    ty: ArgType,
}

#[derive(Clone, Copy)]
enum ArgType {
    Known(Oid),
    /// Looked up only if it is asked for.
    OfArgument(*mut pg_sys::FmgrInfo, usize),
}

impl Arg<'_> {
    /// The type, or its base type if it is a domain.
    pub fn base_type(&self) -> Oid {
        // SAFETY: catalog lookups. The first gives an invalid OID if the call has no expression.
        unsafe {
            let ty = match self.ty {
                ArgType::Known(ty) => ty,
                // Citus calls the step of an aggregate with no expression.
                ArgType::OfArgument(function, index)
                    if !function.is_null() && (*function).fn_expr.is_null() =>
                {
                    pg::catalog::declared_type((*function).fn_oid, index).unwrap_or(Oid::INVALID)
                }
                ArgType::OfArgument(function, index) => {
                    pg_sys::get_fn_expr_argtype(function, index as i32)
                }
            };
            if ty == Oid::INVALID {
                let problem = "this function can be called only from an expression";
                crate::error::raise(marray::Error::Unsupported(problem.into()));
            }
            if ty.to_u32() < pg_sys::FirstNormalObjectId { ty } else { pg_sys::getBaseType(ty) }
        }
    }
}

impl<'a> Call<'a> {
    /// How many arguments this declaration of the function has.
    pub fn arg_count(&self) -> usize {
        // SAFETY: `info` is valid for the whole call.
        unsafe { (*self.info).nargs as usize }
    }

    /// Converts an argument. One past the last counts as null.
    pub fn arg<T: FromArg<'a>>(&self, index: usize) -> Result<T> {
        // SAFETY: `info` is valid for the whole call.
        let function = unsafe { (*self.info).flinfo };
        // SAFETY: as above, and it has `nargs` arguments.
        let args = unsafe { (*self.info).args.as_slice(self.arg_count()) };
        let datum = args.get(index).filter(|arg| !arg.isnull).map(|arg| arg.value);
        T::from_arg(Arg { env: self.env, datum, ty: ArgType::OfArgument(function, index) })
    }

    /// Finds what to do by the name of the SQL function, for a definition that serves many.
    pub fn by_name<T>(&self, find: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        // SAFETY: `info` is valid for the whole call.
        let name = pg::catalog::function_name(unsafe { (*(*self.info).flinfo).fn_oid });
        // SAFETY: a name ends in a NUL.
        let name = unsafe { CStr::from_ptr(name.data.as_ptr()) }.to_string_lossy();
        find(&name)
            .ok_or_else(|| marray::Error::Unsupported(format!("unknown operation \"{name}\"")))
    }

    /// Whether logical replication is looking for the row that the publisher changed.
    ///
    /// It has no expression, and calls the type's `=` through the type cache. An index has its own.
    /// So does `=` on a composite in a trigger or constraint, but that runs in other memory.
    pub fn is_finding_replicated_row(&self) -> bool {
        // SAFETY: `info` is valid for the whole call, and the context is set at startup.
        let is_from_type_cache = unsafe {
            let function = (*self.info).flinfo.as_ref();
            function.is_some_and(|function| {
                function.fn_expr.is_null() && function.fn_mcxt == pg_sys::CacheMemoryContext
            })
        };
        is_from_type_cache && pg::state::is_applying_message()
    }

    fn result_type(&self) -> Oid {
        // SAFETY: the function being called exists.
        unsafe { pg_sys::get_func_rettype((*(*self.info).flinfo).fn_oid) }
    }
}
