//! Decodes JPEG 2000 with the system's OpenJPEG.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;
use std::sync::OnceLock;
use std::{ptr, slice};

use marray::{Error, Result, interrupt};
use marray_formats::{FileBytes, Jpeg2000Library};

use super::loading::{SystemLibrary, functions};

const LIBRARY: SystemLibrary = SystemLibrary {
    name: "OpenJPEG",
    package: "libopenjp2-7",
    sonames: &["libopenjp2.so.7", "libopenjp2.so"],
};
/// `OPJ_CODEC_J2K`
const BARE_CODESTREAM: c_int = 0;
/// It refills this buffer at each tile that it skips, so that a large one would read them all.
const BUFFER_BYTES: usize = 4096;
/// Starting threads costs more than they save on fewer pixels.
const PIXELS_FOR_THREADS: usize = 1 << 18;
const MOST_THREADS: usize = 8;

type Pointer = *mut c_void;

/// `opj_image_t`
#[repr(C)]
struct Image {
    area: [u32; 4],
    count: u32,
    color_space: c_int,
    components: *const Component,
}

/// `opj_image_comp_t`
#[repr(C)]
struct Component {
    spacing: [u32; 2],
    width: u32,
    height: u32,
    unused: [u32; 7],
    samples: *const i32,
    alpha: u16,
}

/// More than the room of an `opj_dparameters_t`, whose defaults are all that we need.
type Parameters = [u64; 2048];

functions! {
    struct Api {
        fn opj_create_decompress(c_int) -> Pointer;
        fn opj_destroy_codec(Pointer);
        fn opj_set_default_decoder_parameters(*mut Parameters);
        fn opj_setup_decoder(Pointer, *mut Parameters) -> c_int;
        fn opj_set_error_handler(Pointer, extern "C" fn(*const c_char, Pointer), Pointer) -> c_int;
        fn opj_codec_set_threads(Pointer, c_int) -> c_int;
        fn opj_stream_create(usize, c_int) -> Pointer;
        fn opj_stream_destroy(Pointer);
        fn opj_stream_set_read_function(Pointer, extern "C" fn(*mut u8, usize, Pointer) -> usize);
        fn opj_stream_set_skip_function(Pointer, extern "C" fn(i64, Pointer) -> i64);
        fn opj_stream_set_seek_function(Pointer, extern "C" fn(i64, Pointer) -> c_int);
        fn opj_stream_set_user_data(Pointer, Pointer, Pointer);
        fn opj_stream_set_user_data_length(Pointer, u64);
        fn opj_read_header(Pointer, Pointer, *mut *mut Image) -> c_int;
        fn opj_set_decode_area(Pointer, *mut Image, i32, i32, i32, i32) -> c_int;
        fn opj_decode(Pointer, Pointer, *mut Image) -> c_int;
        fn opj_image_destroy(*mut Image);
    }
}

#[derive(Debug)]
pub struct OpenJpeg;

impl Jpeg2000Library for OpenJpeg {
    fn decode(
        &self,
        codestream: &FileBytes,
        area: [Range<u32>; 2],
        take: &mut dyn FnMut(&[i32]) -> Result<()>,
    ) -> Result<()> {
        static API: OnceLock<Result<Api>> = OnceLock::new();
        let api = API.get_or_init(|| LIBRARY.load(Api::find)).as_ref().map_err(Error::clone)?;
        let input = Input { codestream, position: Cell::new(0), failure: RefCell::new(None) };
        let complaint = Complaint::new();
        let mut decoding = Decoding::new(api, &input, &complaint)?;
        let is_decoded = decoding.run(area);
        if let Some(failure) = input.failure.take() {
            return Err(failure);
        }
        if !is_decoded {
            let complaint = complaint.get().map_or("no reason given", String::as_str);
            return Err(Error::Malformed(format!("OpenJPEG cannot decode it: {complaint}")));
        }
        decoding.components().try_for_each(take)
    }
}

/// The library's first message of an error, which may come from one of its threads.
type Complaint = OnceLock<String>;

/// What the library reads from, always on the thread that called it.
struct Input<'a> {
    codestream: &'a FileBytes<'a>,
    position: Cell<u64>,
    /// Why a read failed. The library would blame the file.
    failure: RefCell<Option<Error>>,
}

/// The library's objects, which point to an input and a complaint that outlive them.
struct Decoding<'a> {
    api: &'a Api,
    codec: Pointer,
    stream: Pointer,
    image: *mut Image,
}

impl<'a> Decoding<'a> {
    fn new(api: &'a Api, input: &'a Input, complaint: &'a Complaint) -> Result<Self> {
        // SAFETY: the objects are used only if they were made, and borrow what they point to.
        unsafe {
            let codec = (api.opj_create_decompress)(BARE_CODESTREAM);
            let stream = (api.opj_stream_create)(BUFFER_BYTES, 1);
            let decoding = Self { api, codec, stream, image: ptr::null_mut() };
            if codec.is_null() || stream.is_null() {
                return Err(Error::Io("OpenJPEG is out of memory".into()));
            }
            (api.opj_set_error_handler)(codec, complain, ptr::from_ref(complaint) as Pointer);
            (api.opj_stream_set_read_function)(stream, read);
            (api.opj_stream_set_skip_function)(stream, skip);
            (api.opj_stream_set_seek_function)(stream, seek);
            (api.opj_stream_set_user_data)(
                stream,
                ptr::from_ref(input) as Pointer,
                ptr::null_mut(),
            );
            (api.opj_stream_set_user_data_length)(stream, input.codestream.size());
            Ok(decoding)
        }
    }

    /// Whether it succeeded.
    fn run(&mut self, [rows, columns]: [Range<u32>; 2]) -> bool {
        type SetStrict = unsafe extern "C" fn(Pointer, c_int) -> c_int;
        let Self { api, codec, stream, .. } = *self;
        let is_large = rows.len() * columns.len() >= PIXELS_FOR_THREADS;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let [left, top, right, bottom] =
            [columns.start, rows.start, columns.end, rows.end].map(|edge| edge as i32);
        let mut parameters: Parameters = [0; _];
        // SAFETY: the calls come in the order that openjpeg.h asks, each after the last succeeded.
        unsafe {
            (api.opj_set_default_decoder_parameters)(&mut parameters);
            if (api.opj_setup_decoder)(codec, &mut parameters) == 0 {
                return false;
            }
            // Before version 2.5 there is no other mode.
            if let Ok(set_strict) = api.library.get::<SetStrict>(b"opj_decoder_set_strict_mode") {
                set_strict(codec, 1);
            }
            if is_large && cores > 1 {
                (api.opj_codec_set_threads)(codec, cores.min(MOST_THREADS) as c_int);
            }
            (api.opj_read_header)(stream, codec, &mut self.image) != 0
                && (api.opj_set_decode_area)(codec, self.image, left, top, right, bottom) != 0
                && (api.opj_decode)(codec, stream, self.image) != 0
        }
    }

    /// The samples of each component, once [`Decoding::run`] has succeeded.
    fn components(&self) -> impl Iterator<Item = &[i32]> {
        // SAFETY: a decoded image has `count` components, which live until it is destroyed.
        let components = unsafe {
            let image = &*self.image;
            slice::from_raw_parts(image.components, image.count as usize)
        };
        components.iter().map(|component| {
            if component.samples.is_null() {
                return &[][..];
            }
            let len = component.width as usize * component.height as usize;
            // SAFETY: a component that has samples has this many.
            unsafe { slice::from_raw_parts(component.samples, len) }
        })
    }
}

impl Drop for Decoding<'_> {
    fn drop(&mut self) {
        // SAFETY: each is ours or null, which these functions accept.
        unsafe {
            (self.api.opj_image_destroy)(self.image);
            (self.api.opj_stream_destroy)(self.stream);
            (self.api.opj_destroy_codec)(self.codec);
        }
    }
}

extern "C" fn complain(message: *const c_char, complaint: Pointer) {
    // SAFETY: the message is a C string, and the pointer is the one that the codec was given.
    let message = unsafe { CStr::from_ptr(message) };
    // SAFETY: as above.
    let complaint = unsafe { &*complaint.cast::<Complaint>() };
    complaint.get_or_init(|| marray::message::printable(message.to_string_lossy().trim()));
}

extern "C" fn read(buffer: *mut u8, room: usize, input: Pointer) -> usize {
    /// Stands both for the end and for a failure.
    const NOTHING: usize = usize::MAX;
    /// A whole tile may be asked for at once, and what is read is held twice for a moment.
    const MOST_BYTES: u64 = 4 << 20;
    // SAFETY: the pointer is the one that the stream was given.
    let input = unsafe { &*input.cast::<Input>() };
    let position = input.position.get();
    let len = input.codestream.size().saturating_sub(position).min(room as u64).min(MOST_BYTES);
    if len == 0 {
        return NOTHING;
    }
    match interrupt::check().and_then(|()| input.codestream.read(position, len)) {
        Ok(bytes) => {
            // SAFETY: the buffer has `room` bytes, and no more were read.
            unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), buffer, bytes.len()) };
            input.position.set(position + len);
            bytes.len()
        }
        Err(error) => {
            input.failure.replace(Some(error));
            NOTHING
        }
    }
}

extern "C" fn skip(bytes: i64, input: Pointer) -> i64 {
    // SAFETY: the pointer is the one that the stream was given.
    let input = unsafe { &*input.cast::<Input>() };
    let Some(position) = input.position.get().checked_add_signed(bytes) else { return -1 };
    input.position.set(position);
    bytes
}

extern "C" fn seek(position: i64, input: Pointer) -> c_int {
    // SAFETY: the pointer is the one that the stream was given.
    let input = unsafe { &*input.cast::<Input>() };
    u64::try_from(position).map(|position| input.position.set(position)).is_ok().into()
}
