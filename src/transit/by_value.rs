//! An array as one value.

use marray::{Array, Env, Form, Result, encoding, limits, text};
use pgrx::PgSqlErrorCode;

use super::Format;
use crate::pg::outgoing::{self, Destination};
use crate::pg::{self, catalog, state};
use crate::{report, stand_in};

/// The most that base64 can hold in one value.
pub const MOST_TEXT_BYTES: u64 = limits::VALUE_BYTES / 4 * 3;
pub const USE_OTHER_TOOLS: &str =
    "Run pg_dump -t for its table, or marray export for the array. Both take any size.";

/// What a query gives: the cells, or above the by-value limit a reference to them.
pub fn or_reference(env: &Env, array: &Array, format: Format) -> Result<Vec<u8>> {
    stand_in::warn(array.schema());
    if encoding::travels_by_reference(array) {
        report::notice(&format!(
            "marray {} is above 128 MiB, so it is output as a reference to its tiles",
            array.schema()
        ));
    }
    match format {
        Format::Binary => encoding::export(env, array),
        Format::Text if must_keep_tiling(array) => {
            text::print_with_tiling(env, array).map(Into::into)
        }
        Format::Text => text::print_array(env, array).map(Into::into),
    }
}

/// `md_info` and `md_tiles` are immutable, so a constraint or an index may depend on the tiling.
/// A copy of a table also keeps what its arrays remember.
fn must_keep_tiling(array: &Array) -> bool {
    let is_chosen = array.layout().is_some_and(|layout| layout.pinned);
    let remembers = array.schema().has_memories();
    state::is_dumping()
        || ((is_chosen || remembers) && (state::is_publishing() || may_go_to_shard()))
}

/// Citus prints the constants and parameters of each statement that it sends, and some rows.
fn may_go_to_shard() -> bool {
    let is_result = outgoing::destination() == Destination::CountedRow { is_copy: false };
    state::is_serving_citus() || (!is_result && catalog::has_extension(c"citus"))
}

/// For a copy that will be read elsewhere, where a reference would be a loss.
pub fn or_error(env: &Env, array: &Array, format: Format, hint: &str) -> Result<Vec<u8>> {
    let (Form::Stored(stored) | Form::Reference(stored)) = array.form() else {
        return or_reference(env, array, format);
    };
    if !stored.travels_by_reference() {
        return or_reference(env, array, format);
    }
    let most = match format {
        Format::Binary => limits::VALUE_BYTES,
        Format::Text => MOST_TEXT_BYTES,
    };
    if stored.packed_size() > most {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            format!(
                "marray {} has {} MiB, and one value can hold {} MiB",
                array.schema(),
                stored.packed_size() >> 20,
                most >> 20
            ),
            hint,
        );
    }
    match format {
        Format::Binary => encoding::export_cells(env, array),
        Format::Text => text::print_packed(env, array).map(Into::into),
    }
}
