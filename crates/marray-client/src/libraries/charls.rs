//! Decodes JPEG-LS with the system's CharLS.

use std::ffi::{CStr, c_char, c_void};
use std::sync::OnceLock;

use marray::{Error, Result, memory};
use marray_formats::{JpegLsImage, JpegLsLibrary};

use super::loading::{SystemLibrary, functions};

const LIBRARY: SystemLibrary = SystemLibrary {
    name: "CharLS",
    package: "libcharls2",
    sonames: &["libcharls.so.2", "libCharLS.so.2", "libcharls.so"],
};
/// `CHARLS_INTERLEAVE_MODE_NONE`
const PLANAR: i32 = 0;

type Pointer = *mut c_void;

/// `charls_frame_info`
#[repr(C)]
#[derive(Default)]
struct FrameInfo {
    width: u32,
    height: u32,
    bits: i32,
    components: i32,
}

functions! {
    struct Api {
        fn charls_jpegls_decoder_create() -> Pointer;
        fn charls_jpegls_decoder_destroy(Pointer);
        fn charls_jpegls_decoder_set_source_buffer(Pointer, *const u8, usize) -> i32;
        fn charls_jpegls_decoder_read_header(Pointer) -> i32;
        fn charls_jpegls_decoder_get_frame_info(Pointer, *mut FrameInfo) -> i32;
        fn charls_jpegls_decoder_get_interleave_mode(Pointer, *mut i32) -> i32;
        fn charls_jpegls_decoder_decode_to_buffer(Pointer, *mut u8, usize, u32) -> i32;
        fn charls_get_error_message(i32) -> *const c_char;
    }
}

#[derive(Debug)]
pub struct CharLs;

impl JpegLsLibrary for CharLs {
    fn decode(&self, stream: &[u8], shape: [usize; 3]) -> Result<JpegLsImage> {
        static API: OnceLock<Result<Api>> = OnceLock::new();
        let api = API.get_or_init(|| LIBRARY.load(Api::find)).as_ref().map_err(Error::clone)?;
        // SAFETY: it takes no argument.
        let decoder = unsafe { (api.charls_jpegls_decoder_create)() };
        if decoder.is_null() {
            return Err(Error::Io("CharLS is out of memory".into()));
        }
        Decoding { api, decoder }.run(stream, shape)
    }
}

struct Decoding {
    api: &'static Api,
    decoder: Pointer,
}

impl Decoding {
    fn run(self, stream: &[u8], shape: [usize; 3]) -> Result<JpegLsImage> {
        let Self { api, decoder } = self;
        let mut frame = FrameInfo::default();
        let mut mode = PLANAR;
        // SAFETY: the decoder is alive, and ends with this call, which the stream outlives.
        unsafe {
            let start = stream.as_ptr();
            self.check((api.charls_jpegls_decoder_set_source_buffer)(
                decoder,
                start,
                stream.len(),
            ))?;
            self.check((api.charls_jpegls_decoder_read_header)(decoder))?;
            self.check((api.charls_jpegls_decoder_get_frame_info)(decoder, &mut frame))?;
            self.check((api.charls_jpegls_decoder_get_interleave_mode)(decoder, &mut mode))?;
        }
        let found = [frame.height as usize, frame.width as usize, frame.components as usize];
        if found != shape {
            return Err(Error::Malformed(format!(
                "a frame has the shape {found:?}, not {shape:?}"
            )));
        }
        let bits = frame.bits as u32;
        let len = shape.iter().product::<usize>() * bits.div_ceil(8) as usize;
        let mut bytes = memory::filled(0, len)?;
        // SAFETY: the library is told the length of the buffer, and fails if that is too small.
        let status = unsafe {
            (api.charls_jpegls_decoder_decode_to_buffer)(decoder, bytes.as_mut_ptr(), len, 0)
        };
        self.check(status)?;
        Ok(JpegLsImage { bits, is_planar: mode == PLANAR, bytes })
    }

    fn check(&self, status: i32) -> Result<()> {
        if status == 0 {
            return Ok(());
        }
        // SAFETY: the library has a constant text for any number.
        let message = unsafe { CStr::from_ptr((self.api.charls_get_error_message)(status)) };
        Err(Error::Malformed(format!("CharLS cannot decode it: {}", message.to_string_lossy())))
    }
}

impl Drop for Decoding {
    fn drop(&mut self) {
        // SAFETY: the decoder was made by the library, and nothing else refers to it.
        unsafe { (self.api.charls_jpegls_decoder_destroy)(self.decoder) }
    }
}
