//! Leaving notes in the write-ahead log, and reading them and inserted rows back from it.

use std::ptr::{null, null_mut};

use pgrx::pg_sys::{self, RmgrIds, TransactionId, XLogRecPtr};

/// A place in the log.
pub type Position = XLogRecPtr;

const LOGICAL_LEVEL: i32 = 2;
/// The bits of a heap record's `xl_info` that name its operation. They are 0 for an insertion.
const HEAP_OPERATION: u8 = 0x70;

// Declared here because a pointer to pgrx's bindings could not be called from C.
unsafe extern "C-unwind" {
    fn read_local_xlog_page(
        reader: *mut pg_sys::XLogReaderState,
        page: XLogRecPtr,
        len: i32,
        record: XLogRecPtr,
        buffer: *mut std::ffi::c_char,
    ) -> i32;
    fn wal_segment_open(
        reader: *mut pg_sys::XLogReaderState,
        segment: pg_sys::XLogSegNo,
        timeline: *mut pg_sys::TimeLineID,
    );
    fn wal_segment_close(reader: *mut pg_sys::XLogReaderState);
}

/// Whether the log is written so that it can be decoded.
pub fn is_logical() -> bool {
    // SAFETY: reads a setting.
    unsafe { pg_sys::wal_level >= LOGICAL_LEVEL }
}

/// The id of the whole transaction, which it gets now if it has none.
pub fn transaction() -> u32 {
    // SAFETY: only writers call this, and they are inside a transaction.
    unsafe { pg_sys::GetTopTransactionId().into_inner() }
}

/// Where the record that this process wrote last begins.
pub fn last_record() -> Position {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::ProcLastRecPtr }
}

/// Writes some megabytes at most, as a record that recovery and decoding pass over.
pub fn write_note(bytes: &[u8]) -> Position {
    // SAFETY: the bytes are only read, and outlive the insertion. A slot keeps the log from the
    // first record that has a transaction's id, so there must be an id by now.
    unsafe {
        pg_sys::GetCurrentTransactionId();
        pg_sys::XLogBeginInsert();
        pg_sys::XLogRegisterData(bytes.as_ptr().cast_mut().cast(), bytes.len() as _);
        pg_sys::XLogInsert(RmgrIds::RM_XLOG_ID as _, pg_sys::XLOG_NOOP as _);
    }
    last_record()
}

/// Reads the part of the log that the slot being decoded keeps.
pub struct Reader {
    state: *mut pg_sys::XLogReaderState,
    oldest: Position,
    /// For a row that the log has only within an image of its page.
    page: Box<pg_sys::PGAlignedBlock>,
}

impl Reader {
    /// `None` unless this process is decoding.
    pub fn new() -> Option<Self> {
        let mut routine = pg_sys::XLogReaderRoutine {
            page_read: Some(read_local_xlog_page),
            segment_open: Some(wal_segment_open),
            segment_close: Some(wal_segment_close),
        };
        // SAFETY: only this process moves its own slot. The reader copies the routine.
        unsafe {
            let oldest = pg_sys::MyReplicationSlot.as_ref()?.data.restart_lsn;
            let size = pg_sys::wal_segment_size;
            let state = pg_sys::XLogReaderAllocate(size, null(), &mut routine, null_mut());
            (!state.is_null()).then(|| Self { state, oldest, page: Box::default() })
        }
    }

    /// Goes to the record at a position. It is false if the slot no longer keeps that, or if no
    /// record has been flushed there.
    pub fn seek(&mut self, position: Position) -> bool {
        if position < self.oldest || position >= end_of_log() {
            return false;
        }
        // SAFETY: the reader is alive.
        unsafe { pg_sys::XLogBeginRead(self.state, position) };
        self.advance()
    }

    /// Goes to the next record.
    pub fn advance(&mut self) -> bool {
        pgrx::check_for_interrupts!();
        let mut problem = null_mut();
        // SAFETY: the reader is alive, and checks what it reads.
        unsafe { !pg_sys::XLogReadRecord(self.state, &mut problem).is_null() }
    }

    /// Goes to the record before this one.
    pub fn go_back(&mut self) -> bool {
        let previous = self.record().map(|record| record.header.xl_prev);
        previous.is_some_and(|previous| self.seek(previous))
    }

    fn record(&self) -> Option<&pg_sys::DecodedXLogRecord> {
        // SAFETY: the record is null, or lasts until the reader moves, which needs `&mut self`.
        unsafe { (*self.state).record.as_ref() }
    }

    fn main_data(&self) -> &[u8] {
        match self.record().filter(|record| record.main_data_len > 0) {
            // SAFETY: the record has so many bytes.
            Some(record) => unsafe {
                std::slice::from_raw_parts(record.main_data.cast(), record.main_data_len as usize)
            },
            None => &[],
        }
    }

    /// The bytes of this record, if it is a note.
    pub fn note(&self) -> Option<&[u8]> {
        let header = &self.record()?.header;
        let is_note = u32::from(header.xl_rmid) == RmgrIds::RM_XLOG_ID
            && u32::from(header.xl_info & 0xf0) == pg_sys::XLOG_NOOP;
        is_note.then(|| self.main_data())
    }

    /// The transaction or subtransaction of this record, if that is the insertion of a row.
    pub fn inserter(&self) -> Option<TransactionId> {
        let header = &self.record()?.header;
        let is_insertion = u32::from(header.xl_rmid) == RmgrIds::RM_HEAP_ID
            && header.xl_info & HEAP_OPERATION == 0;
        is_insertion.then_some(header.xl_xid)
    }

    /// The last `len` bytes of the row that this record inserts.
    pub fn end_of_row(&mut self, len: usize) -> Option<&[u8]> {
        self.inserter()?;
        let mut size = 0;
        // SAFETY: an insertion has one block, and the data has the size that is given with it.
        let row = unsafe {
            let data = pg_sys::XLogRecGetBlockData(self.state, 0, &mut size);
            match data.is_null() {
                false => std::slice::from_raw_parts(data.cast(), size),
                true => self.row_in_image()?,
            }
        };
        row.get(row.len().checked_sub(len)?..)
    }

    fn row_in_image(&mut self) -> Option<&[u8]> {
        /// The header of a page, which the pointers to its rows follow.
        const PAGE_HEADER_BYTES: usize = 24;
        let number = u16::from_ne_bytes(*self.main_data().first_chunk()?);
        let start = (&raw mut *self.page).cast::<u8>();
        // SAFETY: the buffer is one aligned page.
        let page = unsafe {
            if !pg_sys::RestoreBlockImage(self.state, 0, start.cast()) {
                return None;
            }
            std::slice::from_raw_parts(start, pg_sys::BLCKSZ as usize)
        };
        let at = PAGE_HEADER_BYTES + 4 * usize::from(number.checked_sub(1)?);
        // From its lowest bit, a pointer has 15 bits of offset, 2 of flags and 15 of length.
        let pointer = u32::from_le_bytes(*page.get(at..)?.first_chunk()?) as usize;
        page.get(pointer & 0x7fff..)?.get(..pointer >> 17)
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        // SAFETY: this only closes a file and frees memory, so it can be done during an error too.
        unsafe { pg_sys::XLogReaderFree(self.state) }
    }
}

/// Reading from here on would wait for more to be written.
fn end_of_log() -> Position {
    // SAFETY: both only read shared variables.
    unsafe {
        match pg_sys::RecoveryInProgress() {
            true => pg_sys::GetXLogReplayRecPtr(null_mut()),
            false => pg_sys::GetFlushRecPtr(null_mut()),
        }
    }
}
