//! Results that are rows.

use marray::{Env, Result, interrupt};
use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum};

use super::{Call, IntoResult, Returned};
use crate::pg;

/// A tuple whose fields are the function's output columns, in order.
pub trait ResultRow {
    fn fields(self, call: &Call) -> Result<Vec<Returned>>;
}

macro_rules! rows {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[allow(non_snake_case)]
        impl<$first: IntoResult, $($rest: IntoResult),*> ResultRow for ($first, $($rest),*) {
            fn fields(self, call: &Call) -> Result<Vec<Returned>> {
                let ($first, $($rest),*) = self;
                Ok(vec![$first.into_result(call)?, $($rest.into_result(call)?),*])
            }
        }
        rows!($($rest)*);
    };
}
rows!(A B C D E F G H I);

/// # Safety
/// `columns` describes the row's fields.
unsafe fn form(
    call: &Call,
    columns: pg_sys::TupleDesc,
    row: impl ResultRow,
) -> Result<pg_sys::HeapTuple> {
    let fields = row.fields(call)?;
    let mut values: Vec<Datum> =
        fields.iter().map(|field| field.0.unwrap_or(Datum::null())).collect();
    let mut nulls: Vec<bool> = fields.iter().map(|field| field.0.is_none()).collect();
    // SAFETY: by the contract above, with the number of fields checked.
    unsafe {
        assert_eq!(fields.len(), (*columns).natts as usize, "the declaration has other columns");
        Ok(pg_sys::heap_form_tuple(columns, values.as_mut_ptr(), nulls.as_mut_ptr()))
    }
}

/// The function's output columns, allocated in the current context.
fn columns(call: &Call) -> pg_sys::TupleDesc {
    let mut columns = std::ptr::null_mut();
    // SAFETY: the function is declared with output columns, so this fills in the descriptor.
    unsafe {
        pg_sys::get_call_result_type(call.info, std::ptr::null_mut(), &mut columns);
        pg_sys::BlessTupleDesc(columns)
    }
}

/// # Safety
/// `columns` comes from [`columns`].
unsafe fn composite(call: &Call, columns: pg_sys::TupleDesc, row: impl ResultRow) -> Result<Datum> {
    // SAFETY: by the contract above.
    unsafe { Ok(pg_sys::HeapTupleHeaderGetDatum((*form(call, columns, row)?).t_data)) }
}

/// One row.
pub struct OneRow<T>(pub T);

impl<T: ResultRow> IntoResult for OneRow<T> {
    fn into_result(self, call: &Call) -> Result<Returned> {
        // SAFETY: the descriptor is the function's own.
        unsafe { composite(call, columns(call), self.0).map(Returned::from) }
    }
}

/// A set of rows made in one go. PostgreSQL moves it to disk if it is large.
pub struct RowSet<'a>(&'a Call<'a>);

impl RowSet<'_> {
    /// The function's result: the rows that `fill` adds.
    pub fn collect(call: &Call, fill: impl FnOnce(&RowSet) -> Result<()>) -> Result<Returned> {
        // SAFETY: raises an error unless the caller takes a materialised set.
        unsafe { pg_sys::InitMaterializedSRF(call.info, 0) };
        fill(&RowSet(call))?;
        Ok(Returned(None))
    }

    /// Appends a row, and checks for a cancel.
    pub fn add(&self, row: impl ResultRow) -> Result<()> {
        interrupt::check()?;
        // SAFETY: `collect` has set up the result, and the store copies the tuple.
        pg::with_scratch_memory(|| unsafe {
            let result: *mut pg_sys::ReturnSetInfo = (*self.0.info).resultinfo.cast();
            pg_sys::tuplestore_puttuple((*result).setResult, form(self.0, (*result).setDesc, row)?);
            Ok(())
        })
    }
}

/// A set of rows made one per call, so that a `LIMIT` or a cursor stops the work.
pub trait RowStream: Sized + 'static {
    type Row: ResultRow;

    /// Called once, in a memory context that lasts until the last row.
    fn start(call: &Call) -> Result<Self>;
    /// Called for each row, until it gives `None`.
    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>>;

    /// The body of the SQL function.
    fn resume(call: &Call) -> Result<Returned> {
        // SAFETY: PostgreSQL's value-per-call protocol. `user_fctx` holds a `Self` from the first
        // call on, which is dropped with the multi-call context however the query ends.
        unsafe {
            interrupt::check()?;
            if (*(*call.info).flinfo).fn_extra.is_null() {
                let context = pg_sys::init_MultiFuncCall(call.info);
                PgMemoryContexts::For((*context).multi_call_memory_ctx).switch_to(|memory| {
                    (*context).tuple_desc = columns(call);
                    Self::start(call).map(|state| {
                        (*context).user_fctx = memory.leak_and_drop_on_delete(state).cast()
                    })
                })?;
            }
            let context = pg_sys::per_MultiFuncCall(call.info);
            let result: *mut pg_sys::ReturnSetInfo = (*call.info).resultinfo.cast();
            let Some(row) = (*(*context).user_fctx.cast::<Self>()).next_row(call.env)? else {
                pg_sys::end_MultiFuncCall(call.info, context);
                (*result).isDone = pg_sys::ExprDoneCond::ExprEndResult;
                return Ok(Returned(None));
            };
            (*result).isDone = pg_sys::ExprDoneCond::ExprMultipleResult;
            composite(call, (*context).tuple_desc, row).map(Returned::from)
        }
    }
}
