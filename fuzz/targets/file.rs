//! Files, as the server reads them.

#![no_main]

mod files;

use marray_formats::{Format, Options};

libfuzzer_sys::fuzz_target!(init: files::abort_on_own_panics(), |input: &[u8]| {
    files::check(input, &Options::default());
    // This format has no signature.
    files::check(input, &files::naming(Format::Wkb));
});
