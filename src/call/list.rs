//! A list of any length: an SQL array, or an untyped literal or parameter that spells one.

use marray::{Env, Result, interrupt, limits, text};
use pgrx::pg_sys::{self, Oid};

use super::{Arg, ArgType, FromArg, SqlArray};
use crate::datum;

/// PostgreSQL's parser of arrays cannot be interrupted, so it is given about so much at a time.
const PIECE_BYTES: usize = 1 << 20;
/// A list of lists cannot be cut, and nor can one long element.
const MOST_PIECE_BYTES: u64 = 16 << 20;

/// A list whose items are converted only as they are asked for.
pub struct List<'a> {
    env: &'a Env<'a>,
    pieces: Vec<SqlArray<'a>>,
}

impl<'a> List<'a> {
    /// The elements of an argument that is an SQL array.
    pub(super) fn from_array(arg: Arg<'a>) -> Result<Self> {
        Ok(Self { env: arg.env, pieces: vec![SqlArray::from_arg(arg)?] })
    }

    /// The elements as text, if the argument is text that starts as an array does.
    pub(super) fn from_text(arg: Arg<'a>) -> Result<Option<Self>> {
        if !arg.is_text() {
            return Ok(None);
        }
        let Some(mut rest) = text::trim_start(<&str>::from_arg(arg)?).strip_prefix('{') else {
            return Ok(None);
        };
        let mut pieces = Vec::new();
        while let Some(comma) = cut(rest)? {
            pieces.push(parse(arg, &rest[..comma], "}")?);
            rest = &rest[comma + 1..];
        }
        pieces.push(parse(arg, rest, "")?);
        Ok(Some(Self { env: arg.env, pieces }))
    }

    /// The number of items, nulls included.
    pub fn len(&self) -> u64 {
        self.pieces.iter().map(SqlArray::count).sum()
    }

    /// Each item in turn, converted to `T`.
    pub fn items<T: FromArg<'a>>(&self) -> impl Iterator<Item = Result<T>> {
        self.pieces.iter().flat_map(|piece| piece.items(self.env))
    }
}

/// The comma between two elements at which the first piece of `elements` ends, if there are more.
fn cut(elements: &str) -> Result<Option<usize>> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (offset, byte) in elements.bytes().enumerate() {
        interrupt::check_at(offset)?;
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_quoted = !is_quoted,
            b'{' | b'}' if !is_quoted => return Ok(None),
            b',' if !is_quoted && offset >= PIECE_BYTES => {
                // A piece that is empty would hide the mistake of a comma at the end.
                let is_last = text::trim_start(&elements[offset + 1..]).starts_with('}');
                return Ok((!is_last).then_some(offset));
            }
            _ => {}
        }
    }
    Ok(None)
}

fn parse<'a>(arg: Arg<'a>, elements: &str, end: &str) -> Result<SqlArray<'a>> {
    limits::check(
        "length of a nested list or an element",
        elements.len() as u128,
        MOST_PIECE_BYTES,
    )?;
    let literal = format!("{{{elements}{end}");
    let mut input = Oid::INVALID;
    let mut element = Oid::INVALID;
    // SAFETY: runs the input function of `text[]` on a new C string, which it does not keep.
    let array = unsafe {
        let literal = datum::c_string(datum::from_utf8(&literal))?;
        pg_sys::getTypeInputInfo(pg_sys::TEXTARRAYOID, &mut input, &mut element);
        let array = pg_sys::OidInputFunctionCall(input, literal.cast_mut_ptr(), element, -1);
        pg_sys::pfree(literal.cast_mut_ptr());
        array
    };
    SqlArray::from_arg(Arg { datum: Some(array), ty: ArgType::Known(pg_sys::TEXTARRAYOID), ..arg })
}
