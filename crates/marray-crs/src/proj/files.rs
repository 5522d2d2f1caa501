//! The only way that our contexts reach files: to read those directly within PROJ's data folders.
//!
//! A definition can name a file in many ways. Each of them ends here.

use std::ffi::{CStr, OsStr, c_int, c_longlong, c_ulonglong, c_void};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use super::api::{Ctx, Text};

/// PROJ's data folders. Each callback gets a pointer to this.
pub struct Folders(pub Vec<PathBuf>);

impl Folders {
    /// The file system is not asked about a path that is anywhere else.
    fn has(&self, path: &Path) -> bool {
        let is_within = |folder: &PathBuf| path.parent() == Some(folder);
        path.file_name().is_some() && self.0.iter().any(is_within) && path.is_file()
    }
}

type Handle = *mut BufReader<File>;
type Data = *const Folders;

/// `PROJ_FILE_API`
#[repr(C)]
pub struct FileApi {
    version: c_int,
    open: unsafe extern "C" fn(Ctx, Text, c_int, Data) -> Handle,
    read: unsafe extern "C" fn(Ctx, Handle, *mut u8, usize, Data) -> usize,
    write: extern "C" fn(Ctx, Handle, *const c_void, usize, Data) -> usize,
    seek: unsafe extern "C" fn(Ctx, Handle, c_longlong, c_int, Data) -> c_int,
    tell: unsafe extern "C" fn(Ctx, Handle, Data) -> c_ulonglong,
    close: unsafe extern "C" fn(Ctx, Handle, Data),
    exists: unsafe extern "C" fn(Ctx, Text, Data) -> c_int,
    mkdir: extern "C" fn(Ctx, Text, Data) -> c_int,
    unlink: extern "C" fn(Ctx, Text, Data) -> c_int,
    rename: extern "C" fn(Ctx, Text, Text, Data) -> c_int,
}

pub static FILE_API: FileApi = FileApi {
    version: 1,
    open,
    read,
    write: refuse_write,
    seek,
    tell,
    close,
    exists,
    mkdir: refuse_change,
    unlink: refuse_change,
    rename: refuse_rename,
};

const READ_ONLY: c_int = 0;

/// The path, if it is that of a file which may be read.
///
/// # Safety
/// `name` is a C string that outlives the result, and `folders` is valid.
unsafe fn allowed<'a>(name: Text, folders: Data) -> Option<&'a Path> {
    // SAFETY: the caller's promise.
    let path = Path::new(OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes()));
    // SAFETY: the caller's promise.
    unsafe { &*folders }.has(path).then_some(path)
}

unsafe extern "C" fn open(_: Ctx, name: Text, access: c_int, folders: Data) -> Handle {
    // SAFETY: PROJ passes a C string, and the folders that the context keeps alive.
    let path = unsafe { allowed(name, folders) };
    match path.filter(|_| access == READ_ONLY).map(File::open) {
        Some(Ok(file)) => Box::into_raw(Box::new(BufReader::new(file))),
        _ => null_mut(),
    }
}

unsafe extern "C" fn exists(_: Ctx, name: Text, folders: Data) -> c_int {
    // SAFETY: as in `open`.
    unsafe { allowed(name, folders) }.is_some().into()
}

unsafe extern "C" fn read(_: Ctx, file: Handle, buffer: *mut u8, size: usize, _: Data) -> usize {
    if size == 0 {
        return 0;
    }
    // SAFETY: the buffer has room for `size` bytes, which are initialised before they are lent.
    let mut buffer = unsafe {
        buffer.write_bytes(0, size);
        std::slice::from_raw_parts_mut(buffer, size)
    };
    // SAFETY: the handle is from `open`, and is not closed yet.
    let file = unsafe { &mut *file };
    io::copy(&mut file.take(size as u64), &mut buffer).unwrap_or(0) as usize
}

unsafe extern "C" fn seek(_: Ctx, file: Handle, by: c_longlong, whence: c_int, _: Data) -> c_int {
    let position = match whence {
        libc::SEEK_SET => SeekFrom::Start(by as u64),
        libc::SEEK_CUR => SeekFrom::Current(by),
        _ => SeekFrom::End(by),
    };
    // SAFETY: as in `read`.
    unsafe { &mut *file }.seek(position).is_ok().into()
}

unsafe extern "C" fn tell(_: Ctx, file: Handle, _: Data) -> c_ulonglong {
    // SAFETY: as in `read`.
    unsafe { &mut *file }.stream_position().unwrap_or(0)
}

unsafe extern "C" fn close(_: Ctx, file: Handle, _: Data) {
    // SAFETY: the handle is from `open`, and PROJ closes it once.
    drop(unsafe { Box::from_raw(file) });
}

extern "C" fn refuse_write(_: Ctx, _: Handle, _: *const c_void, _: usize, _: Data) -> usize {
    0
}

extern "C" fn refuse_change(_: Ctx, _: Text, _: Data) -> c_int {
    0
}

extern "C" fn refuse_rename(_: Ctx, _: Text, _: Text, _: Data) -> c_int {
    0
}
