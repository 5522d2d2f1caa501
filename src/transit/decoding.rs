//! Output during logical decoding, some time after the change.

use std::cell::Cell;

use marray::transfer::{self, Digest, Received};
use marray::{Env, Error, Result, encoding, limits};

use super::journal::{Journal, Trace};
use super::messages::{self, Field};
use super::parts::{Cutter, Producer};
use super::{Format, by_value, dump, tokens};
use crate::error::OrRaise;
use crate::pg::outgoing::{self, Change};
use crate::pg::wal::Reader;
use crate::session::with_env;
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{Home, Spool};
use crate::{datum, forms, report};

const BY_VALUE_BYTES: usize = limits::BY_VALUE_BYTES as usize;
/// Once a row has so many bytes of arrays, the others come before it in carriers.
const ROW_BYTES: usize = 3 * BY_VALUE_BYTES;

thread_local! {
    /// The change whose message is awaited.
    static CHANGE: Cell<Option<Change>> = const { Cell::new(None) };
}

/// A token for `pgoutput`. Any other plugin gets the best value that there is.
pub fn output(env: &Env, stored: Envelope, format: Format) -> Result<Vec<u8>> {
    if let Some(change) = Change::current() {
        CHANGE.set(Some(change));
        change.divert(send_change);
        return Ok(tokens::issue(stored, format));
    }
    if let Some(value) =
        if_kept(stored.array().and_then(|array| by_value::or_reference(env, &array, format)))?
    {
        return Ok(value);
    }
    let mut reader = reader()?;
    let journal = stored.journal.and_then(|position| Journal::read(&mut reader, position));
    match journal.filter(|journal| !journal.is_large) {
        Some(journal) if journal.is_patch => {
            let cutter = Cutter { field: 0, format, inline_bytes: usize::MAX, row_bytes: 0 };
            cutter.cut(&mut |out| journal.stream(&mut reader, out), &mut |_| Ok(()))
        }
        Some(journal) => value_of(env, &mut |out| journal.stream(&mut reader, out), format),
        None => Ok(unavailable(&stored)),
    }
}

fn reader() -> Result<Reader> {
    Reader::new().ok_or_else(|| Error::Internal("the log cannot be read".into()))
}

fn if_kept<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Damaged(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// No `marray` has this text. An error here would stop the slot for good.
fn unavailable(stored: &Envelope) -> Vec<u8> {
    report::warn(
        &format!("the cells of array {} are gone, and the log does not have them all", stored.id),
        Some("With array_ext.replicate_patches = off, every change logs its arrays whole."),
    );
    format!("unavailable:{}", stored.id).into_bytes()
}

/// The ordinary value of a whole array's stream.
fn value_of(env: &Env, produce: &mut Producer, format: Format) -> Result<Vec<u8>> {
    let mut spool = Spool::in_memory();
    produce(&mut |bytes| spool.append(bytes))?;
    match transfer::receive(env, spool.id(), spool.size(), &mut spool)? {
        Received::Array(array) => {
            by_value::or_error(env, &array, format, by_value::USE_OTHER_TOOLS)
        }
        Received::Patch(_) => Err(Error::Internal("a patch has no value".into())),
    }
}

fn send_change(message: &[u8], send: &mut dyn FnMut(&[u8], bool)) {
    with_env(|env| {
        // A change that failed has left no token, and this is the message after it.
        let Some(change) = CHANGE.take().filter(|_| tokens::are_waiting()) else {
            send(message, true);
            return Ok(());
        };
        let parsed = messages::Change::parse(message)?;
        let mut sender = Sender { env, change, reader: reader()?, send, row_bytes: message.len() };
        sender.send(parsed)
    })
    .or_raise();
}

/// Puts values in the place of one change's tokens.
struct Sender<'a> {
    env: &'a Env<'a>,
    change: Change,
    reader: Reader,
    send: &'a mut dyn FnMut(&[u8], bool),
    /// Of the message so far.
    row_bytes: usize,
}

impl Sender<'_> {
    fn send(&mut self, mut message: messages::Change) -> Result<()> {
        let waiting = tokens::redeem(message.old.iter().chain(&message.new))?;
        let old_fields = message.old.len();
        let mut carrier = message.new.clone();
        for (number, each) in waiting.iter().filter(|(number, _)| *number >= old_fields) {
            carrier[number - old_fields].set(each.format.filler()?);
        }
        for (number, each) in waiting {
            let Some(field) = number.checked_sub(old_fields) else {
                message.old[number].set(self.old_value(&each.stored, each.format)?);
                continue;
            };
            let cutter = Cutter {
                field: field as u16,
                format: each.format,
                inline_bytes: BY_VALUE_BYTES.min(ROW_BYTES.saturating_sub(self.row_bytes)),
                row_bytes: carrier.iter().filter_map(Field::bytes).map(<[u8]>::len).sum(),
            };
            match self.new_value(&each.stored, &message, &mut carrier, &cutter)? {
                Some(value) => {
                    self.row_bytes += value.len();
                    message.new[field].set(value);
                }
                None => message.new[field] = Field::Unchanged,
            }
        }
        (self.send)(&message.to_message()?, true);
        Ok(())
    }

    /// What the subscriber is to find the row by.
    fn old_value(&mut self, stored: &Envelope, format: Format) -> Result<Vec<u8>> {
        let env = self.env;
        let reader = &mut self.reader;
        let digest = |digest: Digest| {
            format.value([forms::prefix(forms::DIGEST), digest.to_bytes()].concat())
        };
        // The shared side table keeps its tiles for the slots instead.
        let is_traced = Home::of(stored.id) != Home::Shared;
        match is_traced.then(|| Trace::find(reader, self.change.position, stored)).flatten() {
            Some(Trace::Digest(found)) => return digest(found),
            Some(Trace::Whole(position)) => {
                if let Some(journal) = Journal::read(reader, position) {
                    let value = value_of(env, &mut |out| journal.stream(reader, out), format)?;
                    return for_subscriber(value, format);
                }
            }
            None => {}
        }
        let value = stored.array().and_then(|array| match encoding::travels_by_reference(&array) {
            true => digest(Digest::of(env, &array)?),
            false => for_subscriber(by_value::or_reference(env, &array, format)?, format),
        });
        Ok(if_kept(value)?.unwrap_or_else(|| unavailable(stored)))
    }

    /// Sends the carriers of an array, and returns its value. It has none if it is unchanged.
    fn new_value(
        &mut self,
        stored: &Envelope,
        message: &messages::Change,
        carrier: &mut [Field],
        cutter: &Cutter,
    ) -> Result<Option<Vec<u8>>> {
        let Self { env, change, reader, send, .. } = self;
        let format = cutter.format;
        let field = usize::from(cutter.field);
        let mut carry = |part: &[u8]| {
            carrier[field].set(marray::memory::copy(part)?);
            send(&message.insertion_of(carrier)?, false);
            carrier[field].set(format.filler()?);
            Ok(())
        };
        let has_room = cutter.inline_bytes == BY_VALUE_BYTES;

        let journal = stored.journal.and_then(|position| Journal::read(reader, position));
        let is_of_this_change = |journal: &Journal| journal.transaction == change.transaction;
        let journal = match message.is_insertion() {
            true => journal.filter(|journal| !journal.is_patch),
            false => journal.filter(is_of_this_change),
        };
        if let Some(journal) = journal {
            let produce: &mut Producer = &mut |out| journal.stream(reader, out);
            let value = match has_room && !journal.is_patch && !journal.is_large {
                true => for_subscriber(value_of(env, produce, format)?, format),
                false => cutter.cut(produce, &mut carry),
            };
            return value.map(Some);
        }
        // Every change to an array in a table's own side table leaves a journal.
        if !message.is_insertion() && Home::of(stored.id) != Home::Shared {
            return Ok(None);
        }
        let value = stored.array().and_then(|array| {
            match has_room && !encoding::travels_by_reference(&array) {
                true => for_subscriber(by_value::or_reference(env, &array, format)?, format),
                false => cutter.cut(&mut |out| dump::stream(env, &array, out), &mut carry),
            }
        });
        Ok(Some(if_kept(value)?.unwrap_or_else(|| unavailable(stored))))
    }
}

/// Converts text as PostgreSQL would have, had the output function returned it.
fn for_subscriber(value: Vec<u8>, format: Format) -> Result<Vec<u8>> {
    if format == Format::Binary || value.is_ascii() {
        return Ok(value);
    }
    let text = String::from_utf8(value).map_err(|error| Error::Internal(error.to_string()))?;
    outgoing::for_client(&datum::printed_for_database(text)?)
}
