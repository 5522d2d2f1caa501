//! Between Rust's UTF-8 and the database's encoding, which may lack characters.
//!
//! Nothing here fails on a character. One that cannot be converted is spelled in ASCII.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::{CStr, c_int};

use marray::{Result, interrupt, memory, text};
use pgrx::pg_sys::{self, Oid, pg_enc};

/// One of PostgreSQL's encodings.
type Charset = c_int;

const UTF8: Charset = pg_enc::PG_UTF8 as _;
/// It takes any bytes and converts none. Those that are not ASCII count as UTF-8 here.
const SQL_ASCII: Charset = pg_enc::PG_SQL_ASCII as _;

/// Room for what one character converts to, by PostgreSQL's most cautious estimate.
const CONVERTED_BYTES: usize = 32;

thread_local! {
    /// The bytes of the characters that an encoding was found to have.
    static KNOWN: RefCell<HashMap<(Charset, char), Vec<u8>>> = RefCell::default();
}

// pgrx has no binding for pg_conversion.h.
unsafe extern "C-unwind" {
    fn FindDefaultConversion(schema: Oid, from: Charset, to: Charset) -> Oid;
}

/// Text in the database's encoding. A character that it lacks becomes an escape, as in `\u03bc`.
pub fn encode(text: &str) -> Result<Cow<'_, [u8]>> {
    if takes_utf8(database()) || text.is_ascii() {
        return Ok(text.as_bytes().into());
    }
    let mut encoded = memory::with_capacity(text.len())?;
    for (step, character) in text.chars().enumerate() {
        interrupt::check_at(step)?;
        memory::append(&mut encoded, &encode_char(character))?;
    }
    Ok(encoded.into())
}

/// As [`encode`], for the text of a report. A file or a name may have put a NUL in it, which a C
/// string cannot hold.
pub fn encode_message(message: &str) -> Vec<u8> {
    let message = message.replace('\0', "\\0");
    if takes_utf8(database()) || message.is_ascii() {
        return message.into_bytes();
    }
    message.chars().flat_map(encode_char).collect()
}

/// A name or a message in the database's encoding. A byte that means nothing becomes `\xfc`.
pub fn decode(bytes: &[u8]) -> String {
    let mut decoded = String::new();
    let mut rest = bytes;
    while !rest.is_empty() {
        let (character, after) = rest.split_at(first_char_len(rest));
        let converted = match takes_utf8(database()) || character.is_ascii() {
            true => Some(character.to_vec()),
            false => convert(character, database(), UTF8),
        };
        match converted.and_then(|converted| String::from_utf8(converted).ok()) {
            Some(character) => decoded.push_str(&character),
            None => decoded.extend(character.escape_ascii().map(char::from)),
        }
        rest = after;
    }
    decoded
}

/// The text form of an array, a domain or a cell type, with only characters that the database has.
pub fn escape_printed(printed: String) -> Result<String> {
    match database() {
        UTF8 => Ok(printed),
        SQL_ASCII => text::escape(printed, |_| true),
        own => text::escape(printed, |character| bytes_of(character, own).is_none()),
    }
}

/// As [`escape_printed`], for a dump or a subscriber.
///
/// The encoding at the other end is not known, so the text is ASCII. That of a UTF8 database is
/// left alone as far as the connection can carry it.
pub fn escape_for_travel(printed: String) -> Result<String> {
    // SAFETY: reads a variable of this process.
    let client = unsafe { pg_sys::pg_get_client_encoding() };
    match database() {
        UTF8 if takes_utf8(client) => Ok(printed),
        UTF8 => text::escape(printed, |character| bytes_of(character, client).is_none()),
        _ => text::escape(printed, |_| true),
    }
}

fn database() -> Charset {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::GetDatabaseEncoding() }
}

fn takes_utf8(charset: Charset) -> bool {
    matches!(charset, UTF8 | SQL_ASCII)
}

/// The bytes of the first character of a text in the database's encoding, which is not empty.
fn first_char_len(text: &[u8]) -> usize {
    if takes_utf8(database()) {
        let start = &text[..text.len().min(4)];
        let first = start.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        return first.map_or(1, char::len_utf8);
    }
    // SAFETY: for the encoding of a database, it reads only the first byte.
    let len = unsafe { pg_sys::pg_encoding_mblen(database(), text.as_ptr().cast()) };
    (len as usize).clamp(1, text.len())
}

fn encode_char(character: char) -> Vec<u8> {
    if character.is_ascii() {
        return vec![character as u8];
    }
    bytes_of(character, database()).unwrap_or_else(|| text::escape_char(character).into_bytes())
}

/// A character in an encoding that has it.
fn bytes_of(character: char, charset: Charset) -> Option<Vec<u8>> {
    let key = (charset, character);
    if let Some(bytes) = KNOWN.with_borrow(|known| known.get(&key).cloned()) {
        return Some(bytes);
    }
    let utf8 = character.to_string().into_bytes();
    let bytes = convert(&utf8, UTF8, charset)?;
    // Some conversions settle for a character that looks alike, such as \ for ¥ in EUC_JP.
    if convert(&bytes, charset, UTF8)? != utf8 {
        return None;
    }
    KNOWN.with_borrow_mut(|known| known.insert(key, bytes.clone()));
    Some(bytes)
}

/// Converts one character by PostgreSQL's own tables. They can be read only in a transaction.
fn convert(character: &[u8], from: Charset, to: Charset) -> Option<Vec<u8>> {
    let mut converted = [0; CONVERTED_BYTES];
    // SAFETY: a catalog lookup in a transaction. The conversion only reads its source, and writes
    // a C string within the length that it is given.
    let taken = unsafe {
        if !pg_sys::IsTransactionState() {
            return None;
        }
        let catalog = Oid::from_u32(pg_sys::PG_CATALOG_NAMESPACE);
        let find = || FindDefaultConversion(catalog, from, to);
        let conversion = pg_sys::ffi::pg_guard_ffi_boundary(find);
        if conversion == Oid::INVALID {
            return None;
        }
        pg_sys::pg_do_encoding_conversion_buf(
            conversion,
            from,
            to,
            character.as_ptr().cast_mut(),
            character.len() as c_int,
            converted.as_mut_ptr(),
            CONVERTED_BYTES as c_int,
            true,
        )
    };
    let converted = CStr::from_bytes_until_nul(&converted).ok()?;
    (taken as usize == character.len()).then(|| converted.to_bytes().to_vec())
}
