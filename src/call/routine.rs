//! A user's SQL function, called with the caller's rights.

use marray::cell::{CellType, Scalar};
use marray::{Array, Result, encoding};
use pgrx::PgSqlErrorCode::{ERRCODE_DATATYPE_MISMATCH, ERRCODE_UNDEFINED_FUNCTION};
use pgrx::pg_sys::{self, Datum, Oid};

use super::{Arg, ArgType, Call, FromArg, ScalarType, ValueArg};
use crate::side_tables::Installation;
use crate::{boundary, charset, datum, error, pg};

/// One cell of each operand, with its type.
type OperandCells = [(Scalar, CellType)];

/// A `regprocedure` argument.
pub struct Routine {
    oid: Oid,
    info: pg_sys::FunctionCallInfo,
    args: Vec<Oid>,
    result: Oid,
}

impl FromArg<'_> for Routine {
    fn from_arg(arg: Arg) -> Result<Self> {
        let oid = Oid::from_u32(arg.value().value() as u32);
        let mut types = std::ptr::null_mut();
        let mut count = 0;
        // SAFETY: catalog lookups, and a call frame with room for the function's arguments. All is
        // allocated in the current context, which lasts for the call.
        unsafe {
            if pg_sys::get_func_name(oid).is_null() {
                error::report(
                    ERRCODE_UNDEFINED_FUNCTION,
                    format!("function {} does not exist", oid.to_u32()),
                    None,
                    None,
                );
            }
            pg::check_may_call(oid);
            let result = pg_sys::get_func_signature(oid, &mut types, &mut count);
            let size = size_of::<pg_sys::FunctionCallInfoBaseData>()
                + count as usize * size_of::<pg_sys::NullableDatum>();
            let info: pg_sys::FunctionCallInfo = pg_sys::palloc0(size).cast();
            (*info).flinfo = pg_sys::palloc0(size_of::<pg_sys::FmgrInfo>()).cast();
            (*info).nargs = count as i16;
            let routine = Self {
                oid,
                info,
                args: std::slice::from_raw_parts(types, count as usize).to_vec(),
                result,
            };
            if pg_sys::get_func_prokind(oid) as u8 != pg_sys::PROKIND_FUNCTION
                || pg_sys::get_func_retset(oid)
            {
                routine.refuse("be a plain function that returns one value");
            }
            pg_sys::fmgr_info(oid, (*info).flinfo);
            // Some functions learn their arguments' types from the call's expression.
            let mut placeholders = std::ptr::null_mut();
            for &ty in &routine.args {
                let node: *mut pg_sys::CaseTestExpr =
                    pg_sys::palloc0(size_of::<pg_sys::CaseTestExpr>()).cast();
                ((*node).xpr.type_, (*node).typeId, (*node).typeMod) =
                    (pg_sys::NodeTag::T_CaseTestExpr, ty, -1);
                placeholders = pg_sys::lappend(placeholders, node.cast());
            }
            let form = pg_sys::CoercionForm::COERCE_EXPLICIT_CALL;
            (*(*info).flinfo).fn_expr =
                pg_sys::makeFuncExpr(oid, result, placeholders, Oid::INVALID, Oid::INVALID, form)
                    .cast();
            Ok(routine)
        }
    }
}

impl Routine {
    fn refuse(&self, must: &str) -> ! {
        // SAFETY: returns a C string for any OID.
        let name = unsafe { std::ffi::CStr::from_ptr(pg_sys::format_procedure(self.oid)) };
        let name = charset::decode(name.to_bytes());
        error::report(ERRCODE_DATATYPE_MISMATCH, format!("function {name} must {must}"), None, None)
    }

    /// Calls the function with non-null arguments of its types.
    fn invoke<'a>(
        &self,
        call: &Call<'a>,
        args: impl Iterator<Item = Result<Datum>>,
    ) -> Result<Arg<'a>> {
        // SAFETY: the frame has room for each argument, and the callers have checked their types.
        unsafe {
            for (slot, value) in
                (*self.info).args.as_mut_slice(self.args.len()).iter_mut().zip(args)
            {
                *slot = pg_sys::NullableDatum { value: value?, isnull: false };
            }
            (*self.info).isnull = false;
            let info = self.info;
            let function = (*(*self.info).flinfo).fn_addr;
            let mut usage = pg_sys::PgStat_FunctionCallUsage::default();
            pg_sys::pgstat_init_function_usage(info, &mut usage);
            let result = function.map(|function| boundary::call_out(|| function(info)));
            pg_sys::pgstat_end_function_usage(&mut usage, true);
            Ok(Arg {
                env: call.env,
                datum: result.filter(|_| !(*info).isnull),
                ty: ArgType::Known(self.result),
            })
        }
    }

    /// The function as one of `count` cells, and the cell type of its result.
    pub fn on_cells(
        &self,
        call: &Call,
        count: usize,
    ) -> (CellType, impl FnMut(&OperandCells) -> Result<Option<Scalar>>) {
        let args: Option<Vec<ScalarType>> =
            self.args.iter().map(|&ty| ScalarType::of(ty)).collect();
        let args = args.filter(|args| args.len() == count);
        let (Some(args), Some(result)) = (args, ScalarType::of(self.result)) else {
            self.refuse(&format!("take {count} numbers or booleans, and return one"));
        };
        let function = move |cells: &OperandCells| {
            pg::with_scratch_memory(|| {
                let datums =
                    args.iter().zip(cells).map(|(ty, &(cell, from))| ty.write(cell, from, call));
                let value = self.invoke(call, datums)?;
                if value.datum.is_none() {
                    return Ok(None);
                }
                result.read(value).map(Some)
            })
        };
        (result.cell_type().unwrap_or(CellType::Float64), function)
    }

    /// The function as one from an array to an array or a scalar.
    pub fn on_arrays(&self, call: &Call) -> impl FnMut(Array) -> Result<Option<Array>> {
        let marray = Installation::get().marray;
        if self.args != [marray] || (self.result != marray && ScalarType::of(self.result).is_none())
        {
            self.refuse("take an marray, and return an marray, a number or a boolean");
        }
        move |array| {
            pg::with_scratch_memory(|| {
                let value =
                    self.invoke(call, std::iter::once(datum::from_array(call.env, &array)))?;
                if value.datum.is_none() {
                    return Ok(None);
                }
                let ValueArg(result) = ValueArg::from_arg(value)?;
                // The result's bytes go with the scratch memory, so it is given its own.
                let bytes = encoding::encode(call.env, &result)?;
                encoding::decode(std::rc::Rc::new(bytes)).map(Some)
            })
        }
    }
}
