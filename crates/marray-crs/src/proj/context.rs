//! A thread's own PROJ context: silent, off the network, and kept to PROJ's data folders.

use std::cell::OnceCell;
use std::ffi::{CStr, CString, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::rc::Rc;

use super::api::{Api, Ctx, Text};
use super::files::{FILE_API, Folders};
use crate::error::{Error, Result};

/// Every object keeps its context alive.
pub struct Context {
    pub(super) api: &'static Api,
    pub(super) raw: Ctx,
    /// PROJ holds a pointer to these.
    folders: OnceCell<Folders>,
}

extern "C" fn stay_silent(_: *mut c_void, _: c_int, _: Text) {}

/// A copy of a string that PROJ owns.
///
/// # Safety
/// `text` is null or a C string.
pub(super) unsafe fn copy(text: Text) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

impl Context {
    /// This thread's context. The first call in a process loads PROJ.
    pub fn get() -> Result<Rc<Context>> {
        thread_local! {
            static CONTEXT: OnceCell<Rc<Context>> = const { OnceCell::new() };
        }
        CONTEXT.with(|cell| {
            if let Some(context) = cell.get() {
                return Ok(context.clone());
            }
            let context = Context::unconfined()?;
            context.confine(context.data_folders()?)?;
            Ok(cell.get_or_init(|| context).clone())
        })
    }

    fn unconfined() -> Result<Rc<Context>> {
        let api = Api::get()?;
        // SAFETY: it takes no arguments.
        let raw = unsafe { api.proj_context_create() };
        // Null would stand for the default context, which is not ours.
        if raw.is_null() {
            return Err(Error::Unavailable("it could not start".into()));
        }
        // SAFETY: the context is valid. The second call reads proj.ini and the environment first,
        // so that they cannot turn the network on later.
        unsafe {
            api.proj_log_func(raw, null_mut(), stay_silent);
            api.proj_context_set_enable_network(raw, 0);
            api.proj_context_use_proj4_init_rules(raw, 1);
        }
        Ok(Rc::new(Context { api, raw, folders: OnceCell::new() }))
    }

    /// Where PROJ looks for grids, in its own order.
    fn data_folders(&self) -> Result<Vec<PathBuf>> {
        // SAFETY: the context is valid, and the result is null or a C string.
        let database = unsafe { copy(self.api.proj_context_get_database_path(self.raw)) };
        let database = database.ok_or_else(|| {
            Error::Unavailable("its database proj.db is missing, or is of another version".into())
        })?;
        // SAFETY: as above. With 0, the folder is not created.
        let own = unsafe { copy(self.api.proj_context_get_user_writable_directory(self.raw, 0)) };
        // For an account without a home PROJ names this, where anyone may put a file.
        let own = own.filter(|folder| folder != "/tmp/proj");
        let listed = std::env::var_os("PROJ_DATA").or_else(|| std::env::var_os("PROJ_LIB"));

        let mut folders = Vec::from_iter(own.map(PathBuf::from));
        folders.extend(listed.iter().flat_map(std::env::split_paths));
        folders.extend(Path::new(&database).parent().map(PathBuf::from));
        folders.retain(|folder| !folder.as_os_str().is_empty());
        Ok(folders)
    }

    fn confine(self: &Rc<Self>, folders: Vec<PathBuf>) -> Result<()> {
        let as_text = |folder: &PathBuf| CString::new(folder.as_os_str().as_bytes()).ok();
        let texts: Vec<_> = folders.iter().filter_map(as_text).collect();
        let pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
        let folders: *const Folders = self.folders.get_or_init(|| Folders(folders));
        // SAFETY: PROJ copies the paths and the table. The folders stay where they are, in the Rc,
        // until the context is destroyed, and are only read.
        let is_set = unsafe {
            let count = pointers.len() as c_int;
            self.api.proj_context_set_search_paths(self.raw, count, pointers.as_ptr());
            let table = (&raw const FILE_API).cast();
            self.api.proj_context_set_fileapi(self.raw, table, folders.cast_mut().cast())
        };
        match is_set {
            0 => Err(Error::Unavailable("it cannot be kept to its data folders".into())),
            _ => Ok(()),
        }
    }

    /// The metres or radians in an EPSG unit, if it is of this kind: "linear" or "angular".
    pub fn unit(&self, code: u64, kind: &str) -> Option<f64> {
        let code = CString::new(code.to_string()).ok()?;
        let mut size = 0.0;
        let mut found = null();
        // SAFETY: the context and the strings are valid, and an output may be null.
        let found = unsafe {
            self.api.proj_uom_get_info_from_database(
                self.raw,
                c"EPSG".as_ptr(),
                code.as_ptr(),
                null_mut(),
                &mut size,
                &mut found,
            );
            copy(found)
        };
        (found? == kind && size > 0.0).then_some(size)
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: the context is ours, and no object of it is left.
        unsafe { self.api.proj_context_destroy(self.raw) };
    }
}

#[cfg(test)]
#[path = "context_tests.rs"]
mod tests;
