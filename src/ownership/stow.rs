//! Making a value a column's own.

use std::rc::Rc;

use marray::store::Bytes;
use marray::{Array, Env, Form, Result, encoding, write};
use pgrx::pg_sys::Datum;

use super::claims::Written;
use super::column::{ArrayColumn, stored};
use super::{references, value};
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{Home, Registry, TileWriter};
use crate::transit::journal;
use crate::{datum, layout};

/// What a write leaves in the log for logical decoding.
#[derive(Clone, Copy, PartialEq)]
pub enum Logging {
    Nothing,
    /// A new array whole, and of a patch what it changes.
    Changes,
    /// The whole array, if anything in it changes.
    ChangedArrays,
    /// The whole array, even if it stays as it is.
    AllArrays,
}

/// A value that a row can hold.
pub struct Stowed {
    pub datum: Datum,
    /// What it says of its tiles, and what was written for it, unless it is packed.
    pub tiles: Option<(Envelope, Written)>,
}

/// Whether a value is packed, and can rest in the column just as it is.
pub fn can_stay(column: &ArrayColumn, bytes: &Rc<dyn Bytes>) -> Result<bool> {
    Ok(datum::is_packed(bytes)? && column.keeps_packed(&datum::decode_schema(&**bytes)?))
}

/// Makes the value that a row can hold instead of `value`.
///
/// If that was made from the row's `previous` array, the two share their untouched tiles.
pub fn stow(
    env: &Env,
    column: &ArrayColumn,
    value: &Array,
    previous: Option<&Envelope>,
    logging: Logging,
) -> Result<Stowed> {
    references::check_not_replicated(value, column);
    let value = &value.at_rest();
    if column.packs(value.schema()) {
        let value = layout::apply(column.table, column.number(), value)?;
        let datum = datum::from_array(env, &write::pack(env, &value)?)?;
        return Ok(Stowed { datum, tiles: None });
    }
    // An old value that cannot be opened must not keep its row from changing.
    let base = previous.filter(|previous| column.owns(previous.id)).map(value::within);
    let base = base.and_then(Result::ok);
    let mut made = write_tiles(env, column, value, base.as_ref())?;
    let now = stored(&made.array).expect("`write_tiles` makes a stored array");
    let inline = encoding::encode(env, &made.array)?;
    let mut envelope = Envelope::plain(now.id, now.root_tid(), inline);

    if Home::of(now.id) != Home::Shared {
        envelope.move_header_out(&mut made.writer, previous)?;
        let base = base.as_ref().filter(|_| made.kind == Kind::Patch);
        let is_unchanged = base
            .is_some_and(|base| stored(base) == Some(now) && base.schema() == made.array.schema());
        let takes_parts = logging == Logging::Nothing || column.takes_placeholders();
        let old = match logging {
            Logging::Nothing => None,
            Logging::Changes | Logging::ChangedArrays if is_unchanged => None,
            Logging::Changes => Some(base.filter(|_| takes_parts)),
            Logging::ChangedArrays | Logging::AllArrays => Some(None),
        };
        if let Some(old) = old {
            envelope.journal =
                Some(journal::write(env, &made.array, now, old, Some(&made.writer), takes_parts)?);
        }
    } else if made.kind != Kind::Patch {
        Registry::open().insert(column.entry(now));
    }
    let written = match made.kind {
        Kind::New => Written::Array,
        Kind::Patch => Written::Patch(made.writer.tids()),
        Kind::Adopted => Written::Entry,
    };
    Ok(Stowed {
        datum: datum::from_bytes(&envelope.to_bytes()?)?,
        tiles: Some((envelope, written)),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    New,
    Patch,
    Adopted,
}

struct Made {
    array: Array,
    kind: Kind,
    writer: TileWriter,
}

/// Makes `value` a stored array, by writing as little as will do. The column owns `base`.
fn write_tiles(
    env: &Env,
    column: &ArrayColumn,
    value: &Array,
    base: Option<&Array>,
) -> Result<Made> {
    if let Form::Reference(reference) = value.form()
        && references::is_to_adopt(reference, column)
    {
        let writer = TileWriter::new(reference.id);
        return Ok(Made { array: write::claim(value)?, kind: Kind::Adopted, writer });
    }
    if let Some(base) = base
        && let Some(old) = stored(base)
    {
        let mut writer = TileWriter::new(old.id);
        let patched = match stored(value) == Some(old) {
            true => Some(value.clone()),
            false => write::patch(env, value, base, &mut writer)?,
        };
        if let Some(array) = patched {
            return Ok(Made { array, kind: Kind::Patch, writer });
        }
    }
    let value = layout::apply(column.table, column.number(), value)?;
    let id = column.home().new_id();
    let mut writer = TileWriter::new(id);
    let array = write::store(env, &value, id, &mut writer)?;
    Ok(Made { array, kind: Kind::New, writer })
}
