//! Output for a client: a query, a COPY, a dump, or the first copy of a table for a subscriber.

use marray::store::BlobKind;
use marray::transfer::{self, Stream};
use marray::{Array, Env, Error, Form, Result, encoding};

use super::messages::Row;
use super::parts::{CARRIED_BYTES, Cutter};
use super::{Format, by_value, domains, tokens};
use crate::error::OrRaise;
use crate::pg::outgoing::{self, Destination};
use crate::pg::{self, catalog, state};
use crate::session::with_env;
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{self, Installation};

/// The value, or a token if the array is to follow in parts.
pub fn output(env: &Env, array: &Array, format: Format) -> Result<Vec<u8>> {
    let Form::Stored(stored) = array.form() else {
        return by_value::or_reference(env, array, format);
    };
    if stored.packed_size() <= CARRIED_BYTES as u64 {
        return by_value::or_reference(env, array, format);
    }
    // Until then a dump has the shared side table too, in which a restore finds the tiles.
    if state::is_dumping() && !Installation::get().is_updated() {
        return by_value::or_reference(env, array, format);
    }
    let destination = outgoing::destination();
    let is_first_copy = state::is_publishing() && stored.travels_by_reference();
    let handler: outgoing::Handler = match destination {
        Destination::CopyLine if state::is_dumping() || is_first_copy => send_line,
        Destination::CountedRow { is_copy }
            if state::is_dumping() || (is_copy && is_first_copy) =>
        {
            send_counted
        }
        // Citus sends values between its servers in ways of its own.
        Destination::CountedRow { is_copy: false } | Destination::Unknown
            if !catalog::has_extension(c"citus") =>
        {
            return by_value::or_reference(env, array, format);
        }
        _ => return by_value::or_error(env, array, format, by_value::USE_OTHER_TOOLS),
    };
    let column = side_tables::owner_of(stored.id)
        .and_then(|owner| pg::column_type(owner.relation, owner.column));
    if !column.is_none_or(domains::take_placeholders) {
        let hint = "The constraint of its column's domain fails where a function of the array gives \
                    null, as one does for a part. Make it a CHECK of the table, and try again.";
        return by_value::or_error(env, array, format, hint);
    }
    let inline = encoding::encode(env, &array.at_rest())?;
    let envelope = Envelope::plain(stored.id, stored.root_tid(), inline);
    outgoing::divert_row(handler);
    Ok(tokens::issue(envelope, format))
}

fn send_line(message: &[u8], send: &mut dyn FnMut(&[u8], bool)) {
    with_env(|env| send_in_parts(env, Row::from_line(message)?, message.len(), send)).or_raise();
}

fn send_counted(message: &[u8], send: &mut dyn FnMut(&[u8], bool)) {
    with_env(|env| send_in_parts(env, Row::from_counted(message)?, message.len(), send)).or_raise();
}

fn send_in_parts(
    env: &Env,
    mut row: Row,
    row_bytes: usize,
    send: &mut dyn FnMut(&[u8], bool),
) -> Result<()> {
    let waiting = tokens::redeem(row.fields.iter())?;
    for (field, each) in &waiting {
        row.fields[*field].set(each.format.filler()?);
    }
    let mut last_parts = Vec::new();
    for (field, each) in waiting {
        let array = each.stored.array()?;
        let cutter =
            Cutter { field: field as u16, format: each.format, inline_bytes: 0, row_bytes };
        let last = cutter.cut(&mut |out| stream(env, &array, out), &mut |part| {
            row.fields[field].set(marray::memory::copy(part)?);
            send(&row.next_message()?, false);
            Ok(())
        })?;
        row.fields[field].set(each.format.filler()?);
        last_parts.push((field, last));
    }
    for (field, last) in last_parts {
        row.fields[field].set(last);
    }
    send(&row.next_message()?, true);
    Ok(())
}

/// Makes the stream of a whole stored array, from its side table.
pub fn stream(env: &Env, array: &Array, out: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let Form::Stored(stored) = array.form() else {
        return Err(Error::Internal(format!("{array:?} is not stored")));
    };
    let mut stream = Stream::new(&transfer::head(array, None)?, out)?;
    transfer::directories(env, array, None, &mut |blob, _| Ok(blob.tid), &mut |directory| {
        stream.add(directory, &mut |blob, codec| {
            env.store.read(stored.id, blob.tid, blob.len as usize, BlobKind::Tile(codec))
        })
    })?;
    stream.finish()
}
