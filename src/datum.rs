//! Values in PostgreSQL's memory: varlenas, and the `marray` inside one.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::rc::Rc;

use marray::store::Bytes;
use marray::{Array, Env, Error, Result, Schema, encoding, interrupt, limits, memory};
use pgrx::pg_sys::{self, Datum, varlena};
use pgrx::varlena::{set_varsize_4b, varatt_is_1b_e, varatt_is_4b_c, varlena_to_byte_slice};

use crate::pg::state;
use crate::side_tables::envelope::{self, Envelope};
use crate::{charset, forms, stand_in};

const HEADER_BYTES: usize = 4;
/// A TOASTed value up to this size is fetched whole, since each slice costs an index scan.
const WHOLE_BYTES: usize = envelope::MOST_BYTES;

/// Opens an `marray`. Nothing is copied, and a TOASTed one is fetched only where it is read.
///
/// # Safety
/// `datum` is a non-null `marray` that outlives the result and all arrays made from it.
pub unsafe fn array(datum: Datum) -> Result<Array> {
    // SAFETY: by the contract above.
    decode(unsafe { open(datum) }?)
}

/// Opens the bytes of an `marray` that is to be computed on or stored.
pub fn decode(bytes: Rc<dyn Bytes>) -> Result<Array> {
    let array = encoding::decode(bytes)?;
    stand_in::refuse(array.schema());
    Ok(array)
}

/// As [`decode`], for the schema alone.
pub fn decode_schema(bytes: &dyn Bytes) -> Result<Schema> {
    let schema = encoding::decode_schema(bytes)?;
    stand_in::refuse(&schema);
    Ok(schema)
}

/// Reads only the schema of an `marray`.
///
/// # Safety
/// `datum` is a non-null `marray`.
pub unsafe fn schema(datum: Datum) -> Result<Schema> {
    // SAFETY: by the contract above; the bytes do not outlive this call.
    decode_schema(&*unsafe { open(datum) }?)
}

/// A new `marray` in the current memory context, in the form that `array` has.
pub fn from_array(env: &Env, array: &Array) -> Result<Datum> {
    let encoding = encoding::Encoding::of(env, array)?;
    let (value, mut rest) = allocate(encoding.size())?;
    encoding.write(|part| {
        let (target, after) = std::mem::take(&mut rest).split_at_mut(part.len());
        fill(target, part);
        rest = after;
    })?;
    Ok(value)
}

/// A new varlena in the current memory context.
pub fn from_bytes(bytes: &[u8]) -> Result<Datum> {
    from_parts(&[bytes])
}

/// A new varlena in the current memory context, with these parts end to end.
pub fn from_parts(parts: &[&[u8]]) -> Result<Datum> {
    let (value, target) = allocate(parts.iter().map(|part| part.len()).sum())?;
    fill_with_parts(target, parts)?;
    Ok(value)
}

/// A new C string in the current memory context.
pub fn c_string(text: &[u8]) -> Result<Datum> {
    let target = palloc(text.len() + 1)?;
    fill_with_parts(target, &[text, &[0]])?;
    Ok(target.as_mut_ptr().into())
}

/// Appends a varlena with its header, and frees it.
///
/// # Safety
/// `value` has just been allocated, and is not used again.
pub unsafe fn move_into(buffer: &mut Vec<u8>, value: Datum) -> Result<()> {
    let value: *mut varlena = value.cast_mut_ptr();
    // SAFETY: by the contract above.
    unsafe {
        memory::append(buffer, std::slice::from_raw_parts(value.cast(), pgrx::varsize_any(value)))?;
        pg_sys::pfree(value.cast());
    }
    Ok(())
}

/// A new varlena and its contents, which the caller must fill before it returns.
fn allocate<'a>(len: usize) -> Result<(Datum, &'a mut [MaybeUninit<u8>])> {
    limits::check("size in bytes", len as u128, limits::VALUE_BYTES)?;
    let value = palloc(HEADER_BYTES + len)?.as_mut_ptr();
    // SAFETY: the allocation has room for the header and the bytes.
    unsafe {
        set_varsize_4b(value.cast(), (HEADER_BYTES + len) as i32);
        Ok((value.into(), std::slice::from_raw_parts_mut(value.add(HEADER_BYTES), len)))
    }
}

fn palloc<'a>(len: usize) -> Result<&'a mut [MaybeUninit<u8>]> {
    limits::check("size in bytes", len as u128, limits::VALUE_BYTES + HEADER_BYTES as u64)?;
    memory::admit(len)?;
    // SAFETY: the allocation has so many bytes, or `palloc` raised an error.
    Ok(unsafe { std::slice::from_raw_parts_mut(pg_sys::palloc(len).cast(), len) })
}

fn fill_with_parts(target: &mut [MaybeUninit<u8>], parts: &[&[u8]]) -> Result<()> {
    let mut start = 0;
    for piece in parts.iter().flat_map(|part| part.chunks(memory::BYTES_PER_CHECK)) {
        fill(&mut target[start..][..piece.len()], piece);
        start += piece.len();
        if piece.len() == memory::BYTES_PER_CHECK {
            interrupt::check()?;
        }
    }
    Ok(())
}

fn fill(target: &mut [MaybeUninit<u8>], bytes: &[u8]) {
    // SAFETY: both types have one layout, and the bytes are only read.
    target.copy_from_slice(unsafe { &*(std::ptr::from_ref(bytes) as *const [MaybeUninit<u8>]) });
}

/// Fails unless there is room to detoast a value.
///
/// # Safety
/// `datum` is a non-null varlena.
unsafe fn admit_copy(datum: Datum) -> Result<()> {
    let value: *mut varlena = datum.cast_mut_ptr();
    // SAFETY: by the contract above. These functions take a varlena in any representation.
    unsafe {
        if varatt_is_1b_e(value) || varatt_is_4b_c(value) {
            memory::admit(pg_sys::toast_raw_datum_size(datum))?;
        }
    }
    Ok(())
}

/// A varlena with a full header, detoasted into the current memory context if need be.
///
/// # Safety
/// `datum` is a non-null varlena.
pub unsafe fn detoasted(datum: Datum) -> Result<*mut varlena> {
    // SAFETY: by the contract above.
    unsafe { admit_copy(datum).map(|()| pg_sys::pg_detoast_datum(datum.cast_mut_ptr())) }
}

/// The bytes of any varlena, detoasted into the current memory context if need be.
///
/// # Safety
/// `datum` is a non-null varlena, and both it and that context outlive `'a`.
pub unsafe fn bytes<'a>(datum: Datum) -> Result<&'a [u8]> {
    // SAFETY: by the contract above.
    unsafe {
        admit_copy(datum)?;
        Ok(varlena_to_byte_slice(pg_sys::pg_detoast_datum_packed(datum.cast_mut_ptr())))
    }
}

/// Reads a small varlena, and leaves no copy behind. An index scan never resets its memory.
///
/// # Safety
/// `datum` is a non-null varlena.
pub unsafe fn read_small<T>(datum: Datum, read: impl FnOnce(&[u8]) -> T) -> T {
    // SAFETY: by the contract above. A copy is freed only after it has been read.
    unsafe {
        let value = pg_sys::pg_detoast_datum_packed(datum.cast_mut_ptr());
        let result = read(varlena_to_byte_slice(value));
        if value != datum.cast_mut_ptr() {
            pg_sys::pfree(value.cast());
        }
        result
    }
}

/// Text in the database's encoding, as UTF-8.
///
/// # Safety
/// The current memory context outlives the result.
pub unsafe fn to_utf8(text: &[u8]) -> Result<&str> {
    // SAFETY: returns its argument, or a C string in the current context.
    let converted = unsafe { convert(text, pg_sys::pg_server_to_any) };
    str::from_utf8(converted).map_err(|error| marray::Error::Argument(error.to_string()))
}

/// Text in the database's encoding.
///
/// # Safety
/// The current memory context outlives the result.
pub unsafe fn from_utf8(text: &str) -> &[u8] {
    // SAFETY: returns its argument, or a C string in the current context.
    unsafe { convert(text.as_bytes(), pg_sys::pg_any_to_server) }
}

/// # Safety
/// `by` is one of PostgreSQL's two conversions, and the current context outlives the result.
unsafe fn convert(text: &[u8], by: unsafe fn(*const c_char, i32, i32) -> *mut c_char) -> &[u8] {
    if text.is_ascii() {
        return text;
    }
    // SAFETY: both conversions read `len` bytes, which is below 1 GiB.
    unsafe {
        let converted = by(text.as_ptr().cast(), text.len() as i32, pg_sys::pg_enc::PG_UTF8 as i32);
        if converted.cast_const() == text.as_ptr().cast() {
            text
        } else {
            CStr::from_ptr(converted).to_bytes()
        }
    }
}

/// The bytes of an `marray` as the engine knows them. A TOASTed one is fetched only where it is read.
///
/// # Safety
/// `datum` is a non-null varlena that outlives the result.
pub unsafe fn open(datum: Datum) -> Result<Rc<dyn Bytes>> {
    // SAFETY: by the contract above.
    unwrap(unsafe { open_as_held(datum) }?)
}

/// The bytes of a value in one of the extension's own forms. Those are never fetched in slices.
fn of_own_form(bytes: &dyn Bytes) -> Option<(u8, &[u8])> {
    let bytes = bytes.in_memory()?;
    Some((forms::of(bytes)?, bytes))
}

/// Takes a stored array out of its envelope. It fails for a placeholder.
pub fn unwrap(bytes: Rc<dyn Bytes>) -> Result<Rc<dyn Bytes>> {
    match of_own_form(&*bytes) {
        None => Ok(bytes),
        Some((forms::ENVELOPE, held)) => Ok(Rc::new(Envelope::from_bytes(held)?.into_header()?)),
        Some(_) => Err(Error::InTransit),
    }
}

/// Whether a value, as it is held, is packed.
pub fn is_packed(bytes: &Rc<dyn Bytes>) -> Result<bool> {
    Ok(of_own_form(&**bytes).is_none() && encoding::is_packed(&**bytes)?)
}

/// What a value, as it is held, says of its tiles if it is stored. A plain header gets an envelope.
pub fn envelope(bytes: &Rc<dyn Bytes>) -> Result<Option<Envelope>> {
    match of_own_form(&**bytes) {
        Some((forms::ENVELOPE, held)) => return Envelope::from_bytes(held).map(Some),
        Some(_) => return Ok(None),
        None if !encoding::is_stored(&**bytes)? => return Ok(None),
        None => {}
    }
    let inline = bytes.read(0, bytes.size())?;
    let (id, root) = encoding::stored_key(&inline)?;
    Ok(Some(Envelope::plain(id, root, inline)))
}

/// As [`open`], but an envelope or a placeholder is left as it is.
///
/// # Safety
/// `datum` is a non-null varlena that outlives the result.
pub unsafe fn open_as_held(datum: Datum) -> Result<Rc<dyn Bytes>> {
    let value: *mut varlena = datum.cast_mut_ptr();
    // SAFETY: by the contract above. These functions take a varlena in any representation.
    unsafe {
        if !varatt_is_1b_e(value) && !varatt_is_4b_c(value) {
            return Ok(Rc::new(InPlace(varlena_to_byte_slice(value))));
        }
        let size = pg_sys::toast_raw_datum_size(datum) - HEADER_BYTES;
        // A compressed value would be decompressed from its start for every slice.
        if size > WHOLE_BYTES && varatt_is_1b_e(value) && pg_sys::toast_datum_size(datum) == size {
            return Ok(Rc::new(Toasted { value, size }));
        }
        Ok(Rc::new(take(detoasted(datum)?)?))
    }
}

/// Moves a fresh varlena out of PostgreSQL's memory.
///
/// # Safety
/// `value` has just been allocated, and is not used again.
unsafe fn take(value: *mut varlena) -> Result<Vec<u8>> {
    // SAFETY: the caller has just had `value` allocated, and does not use it again.
    unsafe {
        let copy = memory::copy(varlena_to_byte_slice(value));
        pg_sys::pfree(value.cast());
        copy
    }
}

struct InPlace(*const [u8]);

impl Bytes for InPlace {
    fn size(&self) -> usize {
        self.0.len()
    }

    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        // SAFETY: the caller of `open` keeps the datum alive.
        memory::copy(&unsafe { &*self.0 }[start..][..len])
    }

    fn in_memory(&self) -> Option<&[u8]> {
        // SAFETY: as above.
        Some(unsafe { &*self.0 })
    }
}

struct Toasted {
    value: *mut varlena,
    size: usize,
}

impl Bytes for Toasted {
    fn size(&self) -> usize {
        self.size
    }

    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        // Above any tile, so that only a long header takes several fetches.
        const PART: usize = 32 << 20;
        let mut bytes = memory::with_capacity(len)?;
        for offset in (0..len).step_by(PART) {
            let first = (start + offset) as i32;
            let count = PART.min(len - offset) as i32;
            // SAFETY: the caller of `open` keeps the pointer alive, and the range is within 1 GiB.
            unsafe {
                let part = pg_sys::pg_detoast_datum_slice(self.value, first, count);
                memory::append(&mut bytes, varlena_to_byte_slice(part))?;
                pg_sys::pfree(part.cast());
            }
        }
        Ok(bytes)
    }
}

/// The text form of a value in the database's encoding, such that it reads back exactly.
pub fn printed_for_database(printed: String) -> Result<Vec<u8>> {
    let is_for_another_database = state::is_dumping() || state::is_publishing();
    let printed = match is_for_another_database {
        true => charset::escape_for_travel(printed)?,
        false => charset::escape_printed(printed)?,
    };
    if let Cow::Owned(converted) = charset::encode(&printed)? {
        return Ok(converted);
    }
    Ok(printed.into_bytes())
}
