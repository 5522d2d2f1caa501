//! Joins the parts of a stream again, as the input functions get them.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use marray::cell::CellType;
use marray::store::ArrayId;
use marray::text::base64;
use marray::transfer::{self, Digest, Received};
use marray::{Array, Env, Error, Result};

use super::parts::{LABEL, Part};
use crate::side_tables::Spool;
use crate::{forms, pg};

/// One stream, whole or not.
struct Arrival {
    field: u16,
    spool: Spool,
    /// The length of the stream, once it has been opened, and what it holds.
    opened: Option<(u64, Rc<Received>)>,
    /// Each value that is made of it holds a copy, for as long as that value's memory lasts.
    users: Rc<()>,
}

thread_local! {
    /// Oldest first. PostgreSQL removes the files of a process that ends.
    static ARRIVALS: ManuallyDrop<RefCell<Vec<Arrival>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
    static HAS_BEGUN: Cell<bool> = const { Cell::new(false) };
}

/// What an input function makes of a part or a digest.
pub enum Input {
    Array(Box<Array>),
    /// The bytes of a value that only the triggers and `=` understand.
    Placeholder(Vec<u8>),
}

/// Whether this session has ever made a placeholder.
pub fn has_begun() -> bool {
    HAS_BEGUN.get()
}

/// `None` if the text is not that of a part or a digest.
pub fn from_text(env: &Env, text: &str) -> Result<Option<Input>> {
    let Some(encoded) = text.strip_prefix(LABEL) else { return Ok(None) };
    let bytes = base64::decode(encoded)?.ok_or_else(|| malformed("bad base64"))?;
    from_bytes(env, &bytes)?.ok_or_else(|| malformed("unknown form")).map(Some)
}

/// `None` if the bytes are not those of a part or a digest.
pub fn from_bytes(env: &Env, bytes: &[u8]) -> Result<Option<Input>> {
    let input = match (forms::of(bytes), bytes.len() - forms::PREFIX_BYTES.min(bytes.len())) {
        (Some(forms::PART), _) => {
            add(env, Part::from_bytes(bytes).ok_or_else(|| malformed("cut short"))?)?
        }
        (Some(forms::CARRIER), 0) | (Some(forms::DIGEST), Digest::BYTES) => {
            Input::Placeholder(bytes.to_vec())
        }
        _ => return Ok(None),
    };
    HAS_BEGUN.set(true);
    Ok(Some(input))
}

fn malformed(problem: &str) -> Error {
    Error::Malformed(format!("part of a large array: {problem}"))
}

fn add(env: &Env, part: Part) -> Result<Input> {
    let mut arrival = take_arrival(&part)?;
    // A subscriber inputs the new row of an update twice.
    if arrival.opened.is_none() {
        arrival.spool.append(part.bytes)?;
    }
    if part.is_last && arrival.opened.is_none() {
        let len = arrival.spool.size();
        let received = transfer::receive(env, arrival.spool.id(), len, &mut arrival.spool)?;
        arrival.opened = Some((len, Rc::new(received)));
    }
    let input = match arrival.opened.as_ref().map(|(_, received)| &**received) {
        None => Input::Placeholder(forms::prefix(forms::CARRIER)),
        Some(Received::Array(array)) => Input::Array(array.clone()),
        Some(Received::Patch(_)) => {
            Input::Placeholder([&forms::prefix(forms::PATCH), &arrival.spool.id().0[..]].concat())
        }
    };
    if part.is_last {
        pg::keep_with_current_memory(Rc::clone(&arrival.users));
    }
    ARRIVALS.with(|all| all.borrow_mut().push(arrival));
    Ok(input)
}

/// The stream that a part belongs to. It is out of the list meanwhile, so an error ends it.
fn take_arrival(part: &Part) -> Result<Arrival> {
    let field = part.field;
    if part.offset == 0 {
        discard(|each| each.is_used_up() || (each.field == field && each.opened.is_none()));
        let spool = if part.is_last { Spool::in_memory() } else { Spool::in_file() };
        return Ok(Arrival { field, spool, opened: None, users: Rc::default() });
    }
    let latest = ARRIVALS.with(|all| {
        let mut all = all.borrow_mut();
        let index = all.iter().rposition(|each| each.field == field)?;
        Some(all.remove(index))
    });
    let continues = |arrival: &Arrival| match &arrival.opened {
        None => arrival.spool.size() == part.offset,
        Some((len, _)) => part.is_last && part.bytes.is_empty() && *len == part.offset,
    };
    latest.filter(continues).ok_or_else(|| {
        malformed("the rows before this one must be loaded first, in order and in the same session")
    })
}

impl Arrival {
    fn is_used_up(&self) -> bool {
        self.opened.is_some() && Rc::strong_count(&self.users) == 1
    }
}

fn discard(is_unwanted: impl Fn(&Arrival) -> bool) {
    if has_begun() {
        ARRIVALS.with(|all| all.borrow_mut().retain(|each| !is_unwanted(each)));
    }
}

/// Frees the streams that no value needs any more. One that is not whole yet stays, since a dump
/// made with `--inserts` has each part in a transaction of its own.
pub fn tidy_up() {
    discard(Arrival::is_used_up);
}

/// Frees those too, after an error.
pub fn abandon() {
    discard(|each| each.is_used_up() || each.opened.is_none());
}

/// The patch that a placeholder stands for, if it is still here.
pub fn patch(placeholder: &[u8]) -> Option<Rc<Received>> {
    let id = ArrayId(placeholder.get(forms::PREFIX_BYTES..)?.try_into().ok()?);
    ARRIVALS.with(|all| {
        let all = all.borrow();
        let (_, received) = all.iter().find(|each| each.spool.id() == id)?.opened.as_ref()?;
        Some(Rc::clone(received))
    })
}

/// Where a placeholder marks a digest whose array has been converted on its way in.
const IS_CONVERTED: usize = 2;

fn digest_in(placeholder: &[u8]) -> Option<Digest> {
    let is_digest = forms::of(placeholder)? == forms::DIGEST;
    Digest::from_bytes(&placeholder[forms::PREFIX_BYTES..]).filter(|_| is_digest)
}

/// Makes a placeholder that of an array in a column with this type of cell.
pub fn convert(placeholder: &mut [u8], target: CellType) -> Result<()> {
    let Some(digest) = digest_in(placeholder) else { return Ok(()) };
    if digest.cell_type == Some(target) {
        return Ok(());
    }
    if !digest.survives(target) {
        return Err(Error::Unsupported(format!(
            "a row cannot be found by an array that was converted to {target}; give the table a \
             key, or set array_ext.replicate_patches = off on the publisher"
        )));
    }
    placeholder[IS_CONVERTED] = 1;
    Ok(())
}

/// If a value is what a publisher sends for the array of an old row: whether it stands for `other`.
pub fn stands_for(
    env: &Env,
    value: &[u8],
    other: impl FnOnce() -> Result<Array>,
) -> Result<Option<bool>> {
    let Some(digest) = digest_in(value) else { return Ok(None) };
    let own = Digest::of(env, &other()?)?;
    let is_converted = value[IS_CONVERTED] != 0;
    Ok(Some(if is_converted { own.rounded == digest.rounded } else { own.exact == digest.exact }))
}
