//! The functions of `eccodes.h` that we call.

use std::ffi::{CStr, CString, c_char, c_int, c_long, c_void};
use std::marker::PhantomData;
use std::ptr;
use std::sync::OnceLock;

use marray::cell::{Block, CellType};

use crate::libraries::loading::{SystemLibrary, functions};

const LIBRARY: SystemLibrary = SystemLibrary {
    name: "ecCodes",
    package: "libeccodes0",
    sonames: &["libeccodes.so.0", "libeccodes.so"],
};
/// What a missing cell is decoded as. The default is 9999, which a real cell may have too.
const MISSING: f64 = -1.234_567_89e300;

type Pointer = *mut c_void;
type Text = *const c_char;
pub type OnLog = extern "C" fn(Pointer, c_int, Text);
pub type OnAssertion = extern "C" fn(Text);

functions! {
    pub struct Api {
        fn codes_context_get_default() -> Pointer;
        fn codes_context_set_logging_proc(Pointer, OnLog);
        fn codes_get_error_message(c_int) -> Text;
        fn codes_handle_new_from_message(Pointer, *const u8, usize) -> Pointer;
        fn codes_handle_delete(Pointer) -> c_int;
        fn codes_is_missing(Pointer, Text, *mut c_int) -> c_int;
        fn codes_get_size(Pointer, Text, *mut usize) -> c_int;
        fn codes_get_long(Pointer, Text, *mut c_long) -> c_int;
        fn codes_get_double(Pointer, Text, *mut f64) -> c_int;
        fn codes_get_string(Pointer, Text, *mut u8, *mut usize) -> c_int;
        fn codes_get_double_array(Pointer, Text, *mut f64, *mut usize) -> c_int;
        fn codes_set_double(Pointer, Text, f64) -> c_int;
        fn codes_set_string(Pointer, Text, Text, *mut usize) -> c_int;
    }
}

impl Api {
    /// Loads the library, the first time.
    pub fn get() -> marray::Result<&'static Self> {
        static API: OnceLock<marray::Result<Api>> = OnceLock::new();
        API.get_or_init(|| LIBRARY.load(Self::find)).as_ref().map_err(Clone::clone)
    }

    /// Has these called where the library would print or abort.
    pub fn set_hooks(&self, on_log: OnLog, on_assertion: OnAssertion) {
        type SetHook = unsafe extern "C" fn(OnAssertion);
        // SAFETY: the hooks are functions of the types that eccodes.h declares.
        unsafe {
            (self.codes_context_set_logging_proc)((self.codes_context_get_default)(), on_log);
            if let Ok(set) = self.library.get::<SetHook>(b"codes_set_codes_assertion_failed_proc") {
                set(on_assertion);
            }
        }
    }

    fn check(&self, status: c_int) -> Result<(), String> {
        if status == 0 {
            return Ok(());
        }
        // SAFETY: it gives a C string for any number.
        let text = unsafe { CStr::from_ptr((self.codes_get_error_message)(status)) };
        Err(text.to_string_lossy().to_lowercase())
    }
}

/// A message that the library has parsed.
pub struct Handle<'a> {
    api: &'a Api,
    pointer: Pointer,
    /// The library does not copy the message, and writes to it when a key is set.
    message: PhantomData<&'a mut [u8]>,
}

impl<'a> Handle<'a> {
    pub fn new(api: &'a Api, message: &'a mut [u8]) -> Result<Self, String> {
        // SAFETY: the handle borrows the message. A null context is the default one.
        let pointer = unsafe {
            (api.codes_handle_new_from_message)(
                ptr::null_mut(),
                message.as_mut_ptr(),
                message.len(),
            )
        };
        if pointer.is_null() {
            return Err("its sections cannot be parsed".into());
        }
        Ok(Self { api, pointer, message: PhantomData })
    }

    /// If this fails, the key `stepUnits` shows it.
    pub fn count_steps_in_seconds(&mut self) {
        let unit = c"s";
        let mut len = unit.count_bytes();
        // SAFETY: the handle is alive, and both texts are C strings.
        unsafe {
            (self.api.codes_set_string)(
                self.pointer,
                c"stepUnits".as_ptr(),
                unit.as_ptr(),
                &mut len,
            )
        };
    }

    pub fn text(&self, key: &str) -> Option<String> {
        let key = CString::new(key).ok()?;
        let mut text = [0; 1024];
        let mut len = text.len();
        // SAFETY: the handle is alive, and the buffer has `len` bytes.
        let status = unsafe {
            (self.api.codes_get_string)(self.pointer, key.as_ptr(), text.as_mut_ptr(), &mut len)
        };
        self.api.check(status).ok()?;
        Some(CStr::from_bytes_until_nul(&text).ok()?.to_string_lossy().into())
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        let key = CString::new(key).ok()?;
        let mut status = 0;
        let mut float = 0.0;
        let mut integer = 0;
        // SAFETY: the handle is alive, and each call writes one number.
        unsafe {
            if (self.api.codes_is_missing)(self.pointer, key.as_ptr(), &mut status) != 0 {
                return None;
            }
            if (self.api.codes_get_double)(self.pointer, key.as_ptr(), &mut float) == 0 {
                return Some(float);
            }
            status = (self.api.codes_get_long)(self.pointer, key.as_ptr(), &mut integer);
        }
        (status == 0).then_some(integer as f64)
    }

    /// The `len` numbers of a key, with NaN for those that are missing.
    pub fn array(&mut self, key: &str, len: usize) -> Result<Block, String> {
        let api = self.api;
        let name = CString::new(key).map_err(|error| error.to_string())?;
        let mut found = 0;
        // SAFETY: the handle is alive, and the keys are C strings.
        unsafe {
            api.check((api.codes_set_double)(self.pointer, c"missingValue".as_ptr(), MISSING))?;
            api.check((api.codes_get_size)(self.pointer, name.as_ptr(), &mut found))?;
        }
        let has_all = |found: usize| match found == len {
            true => Ok(()),
            false => Err(format!("it has {found} {key} for {len} points")),
        };
        has_all(found)?;
        let mut block =
            Block::try_zeros(CellType::Float64, len as u64).map_err(|error| error.to_string())?;
        let numbers = block.values_mut::<f64>();
        // SAFETY: the handle is alive, and there is room for `found` numbers.
        api.check(unsafe {
            (api.codes_get_double_array)(
                self.pointer,
                name.as_ptr(),
                numbers.as_mut_ptr(),
                &mut found,
            )
        })?;
        has_all(found)?;
        for number in numbers.iter_mut().filter(|number| **number == MISSING) {
            *number = f64::NAN;
        }
        Ok(block)
    }
}

impl Drop for Handle<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { (self.api.codes_handle_delete)(self.pointer) };
    }
}
