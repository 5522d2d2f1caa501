//! Arrays from and to files.

use marray::Array;
use marray_formats::{Decoded, FileBytes, Options, decode, describe, encode_to_vec};
use serde_json::{Map, Value};

use crate::call::export;
use crate::report;

export! {
    fn md_decode(call, file: &[u8], options: Map<String, Value>) -> Array {
        decode(call.env, FileBytes::borrowed(file), &options.into()).map(after_notices)
    }

    fn md_describe(_, file: &[u8]) -> Value {
        describe(FileBytes::borrowed(file), &Options::default())
    }

    fn md_encode(call, array: Array, format: &str, options: Map<String, Value>) -> Box<[u8]> {
        encode_to_vec(call.env, &array, format.parse()?, &options.into()).map(Vec::into_boxed_slice)
    }
}

/// Tells the user what was left out of the file.
fn after_notices(decoded: Decoded) -> Array {
    for message in &decoded.left_out {
        report::notice(message);
    }
    decoded.array
}
