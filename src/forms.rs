//! The forms of a value that only the extension knows. The engine's are 0 to 3.

/// A stored array's header, with what replication needs or with its bytes in the side table.
pub const ENVELOPE: u8 = 4;
/// A part of a stream, as it is sent. Its input is an array or one of the placeholders.
pub const PART: u8 = 5;
/// A placeholder for the array that has this hash.
pub const DIGEST: u8 = 6;
/// A placeholder in a row that only brings a part.
pub const CARRIER: u8 = 7;
/// A placeholder for a patch that has arrived.
pub const PATCH: u8 = 8;

/// The version and the form, and two more bytes.
pub const PREFIX_BYTES: usize = 4;

/// The first bytes of a value.
pub fn prefix(form: u8) -> Vec<u8> {
    vec![marray::encoding::VERSION, form, 0, 0]
}

/// The form of a value, if it is one of these.
pub fn of(bytes: &[u8]) -> Option<u8> {
    match *bytes.first_chunk()? {
        [marray::encoding::VERSION, form @ ENVELOPE..=PATCH, _, 0] => Some(form),
        _ => None,
    }
}

/// Takes some bytes off the front of others.
pub fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (taken, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*taken)
}
