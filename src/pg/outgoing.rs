//! Takes hold of the next row on its way to a client or a subscriber.
//!
//! A type's output function returns one value of under 1 GiB, and cannot tell which row that is
//! for. So it returns a token, and has the finished message brought to a handler, which may send
//! any number of messages in its place.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, LogicalDecodingContext, NodeTag, TransactionId, XLogRecPtr};

use super::wal::Position;
use super::{list_items, state};
use crate::boundary;

/// Gets a message, and sends others. Of those, the last one is marked as that.
pub type Handler = fn(message: &[u8], send: &mut dyn FnMut(&[u8], bool));

/// Where the value that an output function is called for will go.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    /// A line of `COPY TO STDOUT` with no options.
    CopyLine,
    /// A row of a binary `COPY TO STDOUT`, or of a query's result. Each field follows its length.
    CountedRow { is_copy: bool },
    /// Any other `COPY TO`.
    OtherCopy,
    /// Nowhere that is known: it may be a cast to text.
    Unknown,
}

/// Tells by the memory in which PostgreSQL calls the output function.
pub fn destination() -> Destination {
    // SAFETY: there is always a current context, whose name is a C string.
    let (memory, is_remote) = unsafe {
        let is_remote = pg_sys::whereToSendOutput == pg_sys::CommandDest::DestRemote;
        (CStr::from_ptr((*boundary::caller().memory).name), is_remote)
    };
    if memory == c"printtup" && is_remote {
        return Destination::CountedRow { is_copy: false };
    }
    if memory != c"COPY TO" {
        return Destination::Unknown;
    }
    // SAFETY: the portal is running, and its statements last as long.
    unsafe { running_copy().filter(|_| is_remote).map_or(Destination::OtherCopy, |copy| of(copy)) }
}

/// # Safety
/// The result is not used after the running statement ends.
unsafe fn running_copy<'a>() -> Option<&'a pg_sys::CopyStmt> {
    // SAFETY: a portal has a list of planned statements, and the tag is checked before the cast.
    unsafe {
        let planned =
            list_items::<pg_sys::PlannedStmt>(pg_sys::ActivePortal.as_ref()?.stmts).next()?;
        let statement = (*planned).utilityStmt;
        pgrx::is_a(statement, NodeTag::T_CopyStmt).then(|| &*statement.cast())
    }
}

/// # Safety
/// `copy` is a statement as the parser makes it.
unsafe fn of(copy: &pg_sys::CopyStmt) -> Destination {
    // SAFETY: the options are `DefElem`s, and that of the format has a string.
    let is_binary = |option: *mut pg_sys::DefElem| unsafe {
        CStr::from_ptr((*option).defname) == c"format"
            && CStr::from_ptr(pg_sys::defGetString(option)) == c"binary"
    };
    // SAFETY: by the contract above.
    let options: Vec<_> = unsafe { list_items(copy.options) }.collect();
    match options[..] {
        _ if !copy.filename.is_null() => Destination::OtherCopy,
        [] => Destination::CopyLine,
        [option] if is_binary(option) => Destination::CountedRow { is_copy: true },
        _ => Destination::OtherCopy,
    }
}

type PutMessage = unsafe extern "C-unwind" fn(c_char, *const c_char, usize) -> c_int;

/// `PQcommMethods`, for which pgrx has no bindings. It is the same in all versions.
#[repr(C)]
#[derive(Clone, Copy)]
struct Methods {
    before: [usize; 4],
    put_message: PutMessage,
    put_message_without_blocking: usize,
}

unsafe extern "C" {
    static mut PqCommMethods: *const Methods;
}

thread_local! {
    static DIVERTED: Cell<Option<Methods>> = const { Cell::new(None) };
    /// PostgreSQL's own methods, and the handler, while a row is awaited.
    static ROW: Cell<Option<(*const Methods, Handler)>> = const { Cell::new(None) };
    /// Likewise the function that writes a decoded change.
    static CHANGE: Cell<Option<(WriteChange, Handler)>> = const { Cell::new(None) };
}

/// Has the next row that goes to the client brought to `handler`.
pub fn divert_row(handler: Handler) {
    if ROW.get().is_some() {
        return;
    }
    // SAFETY: only this thread uses the methods, and the copy lasts as long as the thread.
    unsafe {
        ROW.set(Some((PqCommMethods, handler)));
        DIVERTED.set(Some(Methods { put_message, ..*PqCommMethods }));
        let diverted =
            DIVERTED.with(|methods| (*methods.as_ptr()).as_ref().map(std::ptr::from_ref));
        PqCommMethods = diverted.unwrap_or(PqCommMethods);
    }
}

/// Lets rows pass again. It cannot fail.
pub fn stop_diverting() {
    if let Some((own, _)) = ROW.take() {
        // SAFETY: puts back what was there.
        unsafe { PqCommMethods = own };
    }
}

unsafe extern "C-unwind" fn put_message(kind: c_char, bytes: *const c_char, len: usize) -> c_int {
    let Some((own, handler)) = ROW.get() else { return 0 };
    // SAFETY: PostgreSQL passes so many bytes. This frame has nothing to drop.
    unsafe {
        let put = (*own).put_message;
        // Notices pass. These two are the data of COPY, and a row of a result.
        if ![b'd', b'D'].contains(&(kind as u8)) {
            return put(kind, bytes, len);
        }
        stop_diverting();
        boundary::enter(|| {
            let mut status = 0;
            handler(std::slice::from_raw_parts(bytes.cast(), len), &mut |row, _| {
                status |= pg_guard_ffi_boundary(|| put(kind, row.as_ptr().cast(), row.len()));
            });
            status
        })
    }
}

type WriteChange =
    unsafe extern "C-unwind" fn(*mut LogicalDecodingContext, XLogRecPtr, TransactionId, bool);

/// The change that `pgoutput` is writing.
#[derive(Clone, Copy)]
pub struct Change {
    context: *mut LogicalDecodingContext,
    /// The whole transaction that made it.
    pub transaction: u32,
    /// Its record in the log.
    pub position: Position,
}

impl Change {
    /// `None` unless the caller of this function is `pgoutput`.
    pub fn current() -> Option<Self> {
        if !state::is_decoding() {
            return None;
        }
        // SAFETY: each callback of a plugin runs under an error context whose argument starts with
        // a pointer to the decoding context. pgoutput adds none, and calls the output function
        // itself, in memory with this name.
        unsafe {
            let slot = pg_sys::MyReplicationSlot.as_ref()?;
            let caller = boundary::caller();
            // Citus splits a shard with a plugin of its own, which hands each change to pgoutput.
            let plugin = CStr::from_ptr(slot.data.plugin.data.as_ptr());
            let is_direct = [c"pgoutput", c"citus"].contains(&plugin)
                && CStr::from_ptr((*caller.memory).name) == c"logical replication output context";
            let link = caller.error_context.as_ref().filter(|_| is_direct)?;
            let context = *link.arg.cast::<*mut LogicalDecodingContext>();
            let known = context.as_ref().filter(|context| std::ptr::eq(context.slot, slot))?;
            let transaction = known.write_xid.into_inner();
            Some(Self { context, transaction, position: known.write_location })
        }
    }

    /// Has the message of this change brought to `handler`.
    pub fn divert(self, handler: Handler) {
        // SAFETY: the context lasts until the change has been written.
        let write = unsafe { &mut (*self.context).write };
        if let Some(own) =
            write.filter(|&own| !std::ptr::fn_addr_eq(own, write_change as WriteChange))
        {
            CHANGE.set(Some((own, handler)));
            *write = Some(write_change);
        }
    }
}

unsafe extern "C-unwind" fn write_change(
    context: *mut LogicalDecodingContext,
    position: XLogRecPtr,
    transaction: TransactionId,
    is_last: bool,
) {
    let Some((write, handler)) = CHANGE.get() else { return };
    // SAFETY: PostgreSQL passes its context, whose buffer has what `prepare_write` put there, and
    // then the message. This frame has nothing to drop.
    unsafe {
        (*context).write = Some(write);
        let Some(prepare) = (*context).prepare_write else { return };
        let out = (*context).out;
        boundary::enter(|| {
            let whole = std::slice::from_raw_parts((*out).data.cast::<u8>(), (*out).len as usize);
            let whole = crate::error::OrRaise::or_raise(marray::memory::copy(whole));
            pg_guard_ffi_boundary(|| prepare(context, position, transaction, false));
            handler(&whole[(*out).len as usize..], &mut |message, is_final| {
                let is_last = is_last && is_final;
                pg_guard_ffi_boundary(|| prepare(context, position, transaction, is_last));
                let len = i32::try_from(message.len()).unwrap_or(i32::MAX);
                pg_sys::appendBinaryStringInfo(out, message.as_ptr().cast(), len);
                pg_guard_ffi_boundary(|| write(context, position, transaction, is_last));
            });
        });
    }
}

/// Text in the database's encoding, as the client must get it.
pub fn for_client(text: &[u8]) -> marray::Result<Vec<u8>> {
    // SAFETY: reads so many bytes, which are under 1 GiB. It returns them, or a new C string.
    unsafe {
        let converted = pg_sys::pg_server_to_client(text.as_ptr().cast(), text.len() as i32);
        if converted.cast_const() == text.as_ptr().cast() {
            return marray::memory::copy(text);
        }
        let copy = marray::memory::copy(CStr::from_ptr(converted).to_bytes());
        pg_sys::pfree(converted.cast());
        copy
    }
}
