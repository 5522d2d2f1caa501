//! Carries errors whole across Rust's frames.
//!
//! An error of PostgreSQL is a jump, which has to become an unwind while it passes through Rust.
//! pgrx does that, but keeps only the message, detail and hint, takes them for UTF-8, and turns a
//! SQLSTATE that it does not know into `XX000`. So [`enter`] keeps a copy of each error as it is
//! raised, and raises that one again.

#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, null_mut};

use pgrx::pg_sys::panic::{CaughtError, ErrorReportWithLevel};
use pgrx::pg_sys::{self, Datum, ErrorContextCallback, ErrorData, MemoryContext};
use pgrx::{PgLogLevel, pg_guard};

use crate::{charset, report};

// Declared here because pgrx's bindings come with its guard, which would catch the error.
unsafe extern "C-unwind" {
    fn ThrowErrorData(error: *mut ErrorData);
    fn pg_re_throw() -> !;
}

/// What an unwind carries while its error waits on PostgreSQL's own stack of errors.
struct Pending;

/// How an error goes on once Rust's frames are unwound.
#[derive(Clone, Copy)]
enum Onward {
    Rethrow,
    Throw(*mut ErrorData),
}

/// Sees each report that is made during one [`enter`], as a link in the stack of error contexts.
struct Witness {
    /// The link below this one.
    outer: *mut ErrorContextCallback,
    /// Outlasts the call.
    memory: MemoryContext,
    /// The latest error, alone in a child of `memory`, or null. It has the context of the frames
    /// within the call, and not yet that of those around it.
    error: Cell<*mut ErrorData>,
    is_watching: Cell<bool>,
}

/// Runs Rust code that PostgreSQL has called, and turns an unwind into PostgreSQL's error.
///
/// # Safety
/// This is the backend's thread. Neither the caller nor any Rust frame between it and PostgreSQL
/// has anything to drop, since an error jumps over them.
pub unsafe fn enter<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the link is taken off the stack before this frame ends, or else by whoever catches
    // the error, as in C. Nothing that is alive at a throw has a destructor.
    unsafe {
        let witness = Witness {
            outer: pg_sys::error_context_stack,
            memory: pg_sys::CurrentMemoryContext,
            error: Cell::new(null_mut()),
            is_watching: Cell::new(true),
        };
        let mut link = ErrorContextCallback {
            previous: witness.outer,
            callback: Some(observe),
            arg: ptr::from_ref(&witness).cast_mut().cast(),
        };
        pg_sys::error_context_stack = &raw mut link;
        let outcome = pgrx::pgrx_extern_c_guard(|| {
            catch_unwind(AssertUnwindSafe(work)).map_err(|payload| witness.onward(payload))
        });
        match outcome {
            Ok(result) => {
                pg_sys::error_context_stack = witness.outer;
                discard(witness.error.get());
                result
            }
            Err(Onward::Rethrow) => pg_re_throw(),
            Err(Onward::Throw(error)) => {
                ThrowErrorData(error);
                unreachable!("an error report does not return")
            }
        }
    }
}

/// Calls a user's function, whose error stays with PostgreSQL while Rust's frames unwind.
///
/// A copy would not do: a bare `RAISE` in PL/pgSQL throws an old error without a new report.
///
/// # Safety
/// This runs within [`enter`], and nothing between them handles errors. `function` only calls C,
/// and has nothing to drop.
pub unsafe fn call_out(function: impl FnOnce() -> Datum) -> Datum {
    let mut result = Datum::null();
    // SAFETY: the steps of PG_TRY and PG_CATCH. `enter` takes the last one, PG_RE_THROW.
    unsafe {
        let memory = pg_sys::CurrentMemoryContext;
        let handler = pg_sys::PG_exception_stack;
        let contexts = pg_sys::error_context_stack;
        let jumped = cee_scape::call_with_sigsetjmp(false, |target| {
            pg_sys::PG_exception_stack = ptr::from_ref(target).cast_mut().cast();
            result = function();
            0
        });
        pg_sys::PG_exception_stack = handler;
        pg_sys::error_context_stack = contexts;
        if jumped != 0 {
            pg_sys::CurrentMemoryContext = memory;
            resume_unwind(Box::new(Pending));
        }
    }
    result
}

/// The state in which PostgreSQL called the innermost [`enter`].
pub struct Caller {
    pub memory: MemoryContext,
    /// Null if there was none.
    pub error_context: *mut ErrorContextCallback,
}

/// Who has called the running function.
pub fn caller() -> Caller {
    // SAFETY: reads variables of this process, and the witness only while it is alive.
    unsafe {
        match innermost_witness() {
            Some(witness) => Caller { memory: witness.memory, error_context: witness.outer },
            None => Caller { memory: pg_sys::CurrentMemoryContext, error_context: null_mut() },
        }
    }
}

/// # Safety
/// The result is not used after its [`enter`] has returned.
unsafe fn innermost_witness<'a>() -> Option<&'a Witness> {
    let observer: unsafe extern "C-unwind" fn(*mut c_void) = observe;
    // SAFETY: each link of the stack is alive, and one with this callback points to a witness.
    unsafe {
        let innermost = pg_sys::error_context_stack.as_ref();
        let mut links = std::iter::successors(innermost, |link| link.previous.as_ref());
        let link =
            links.find(|link| link.callback.is_some_and(|f| ptr::fn_addr_eq(f, observer)))?;
        link.arg.cast::<Witness>().as_ref()
    }
}

/// The message of an error that has just been caught within [`enter`], in any encoding.
pub fn message_of(caught: &ErrorReportWithLevel) -> String {
    // SAFETY: the witness is used at once. A copy that matches has a message.
    unsafe {
        match innermost_witness().and_then(|witness| witness.copy_of(caught)) {
            Some(error) => charset::decode(CStr::from_ptr((*error).message).to_bytes()),
            None => caught.message().to_owned(),
        }
    }
}

impl Witness {
    /// Decides what to raise for an unwind. A panic is left to pgrx.
    fn onward(&self, payload: Box<dyn Any + Send>) -> Onward {
        self.is_watching.set(false);
        if payload.is::<Pending>() {
            return Onward::Rethrow;
        }
        let own = match payload.downcast_ref() {
            Some(CaughtError::PostgresError(caught)) => match self.copy_of(caught) {
                Some(error) => return self.throw_again(error),
                None => Some(caught),
            },
            Some(CaughtError::ErrorReport(own)) => Some(own),
            _ => payload.downcast_ref(),
        };
        let Some(own) = own else { resume_unwind(payload) };
        let code = own.sql_error_code();
        let error = report::build(PgLogLevel::ERROR, code, own.message(), own.detail(), own.hint());
        Onward::Throw(error)
    }

    /// The whole of an error that pgrx has caught, if it is the latest that was reported.
    fn copy_of(&self, caught: &ErrorReportWithLevel) -> Option<*mut ErrorData> {
        // SAFETY: the copy is null or alive, and its message is null or a C string.
        let is_same = unsafe {
            let error = self.error.get().as_ref()?;
            !error.message.is_null()
                && error.lineno as u32 == caught.line_number()
                && CStr::from_ptr(error.message).to_string_lossy() == caught.message()
        };
        is_same.then(|| self.error.get())
    }

    fn throw_again(&self, error: *mut ErrorData) -> Onward {
        // SAFETY: the copy has its memory context to itself, and `outer` is a live link or null.
        unsafe {
            // The new report will point to the names of the source file and the function in it.
            pg_sys::MemoryContextSetParent((*error).assoc_context, pg_sys::ErrorContext);
            // The links within the call have had their say.
            pg_sys::error_context_stack = self.outer;
        }
        Onward::Throw(error)
    }
}

/// Copies the report that is being made, if it is an error.
#[pg_guard]
unsafe extern "C-unwind" fn observe(witness: *mut c_void) {
    // SAFETY: `enter` passes a witness that is alive while its link is on the stack. PostgreSQL
    // calls this with a report under way, and its own context is made current again.
    unsafe {
        let witness = &*witness.cast::<Witness>();
        if !witness.is_watching.get() {
            return;
        }
        let memory = pg_sys::AllocSetContextCreateInternal(
            witness.memory,
            c"array_ext error".as_ptr(),
            pg_sys::ALLOCSET_SMALL_MINSIZE as _,
            pg_sys::ALLOCSET_SMALL_INITSIZE as _,
            pg_sys::ALLOCSET_SMALL_MAXSIZE as _,
        );
        let previous = pg_sys::MemoryContextSwitchTo(memory);
        let copy = pg_sys::CopyErrorData();
        pg_sys::MemoryContextSwitchTo(previous);
        let is_error = (*copy).elevel == PgLogLevel::ERROR as c_int;
        discard(if is_error { witness.error.replace(copy) } else { copy });
    }
}

/// # Safety
/// `copy` is null, or was made by [`observe`] and is not used again.
unsafe fn discard(copy: *mut ErrorData) {
    if !copy.is_null() {
        // SAFETY: such a copy has its memory context to itself.
        unsafe { pg_sys::MemoryContextDelete((*copy).assoc_context) }
    }
}
