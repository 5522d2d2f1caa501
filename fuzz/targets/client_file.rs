//! Files, as the client reads them: with its C libraries for GRIB, JPEG 2000 and JPEG-LS.

#![no_main]

mod files;
#[path = "../../crates/marray-client/src/libraries/mod.rs"]
mod libraries;

libfuzzer_sys::fuzz_target!(init: files::abort_on_own_panics(), |input: &[u8]| {
    files::check(input, &libraries::options(Default::default()));
});
