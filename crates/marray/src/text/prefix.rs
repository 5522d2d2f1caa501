//! Parses cell types and domains.

use super::cursor::Cursor;
use crate::cell::CellType;
use crate::domain::{Span, Window, check_position};
use crate::message::excerpt;
use crate::names::continues_word;
use crate::{Band, Error, Result, limits};

/// `[0:99,-5:*]` or `[time(0:11),lat(*)]`.
pub fn parse_window(text: &str) -> Result<Window> {
    let mut cursor = Cursor::new("mdomain", text);
    let window = window(&mut cursor)?;
    cursor.finish()?;
    Ok(window)
}

/// `uint8` or `(red uint8,green uint8)`.
pub fn parse_bands(text: &str) -> Result<Vec<Band>> {
    let mut cursor = Cursor::new("marray", text);
    let bands = bands(&mut cursor)?;
    cursor.finish()?;
    Ok(bands)
}

pub(super) fn window(cursor: &mut Cursor) -> Result<Window> {
    cursor.expect("[")?;
    let axes = cursor.list("]", ("number of axes", limits::AXES), |cursor| {
        let Some(name) = cursor.name()? else { return Ok((span(cursor)?, None)) };
        cursor.expect("(")?;
        let span = span(cursor)?;
        cursor.expect(")")?;
        Ok((span, Some(name)))
    })?;
    let (spans, names): (Vec<_>, _) = axes.into_iter().unzip();
    Window::new(spans.into_iter().collect(), names)
}

fn span(cursor: &mut Cursor) -> Result<Span> {
    let lo = bound(cursor)?;
    if lo.is_none() && cursor.peek() != Some(':') {
        return Ok(Span::ALL);
    }
    cursor.expect(":")?;
    Span::new(lo.unwrap_or(i64::MIN), bound(cursor)?.unwrap_or(i64::MAX))
}

fn bound(cursor: &mut Cursor) -> Result<Option<i64>> {
    if cursor.eat("*") {
        return Ok(None);
    }
    let start = cursor.clone();
    let digits = cursor.take_while(|c| c.is_ascii_digit() || c == '-' || c == '+');
    match digits.parse::<i64>() {
        Ok(bound) => check_position(bound).map(Some),
        Err(_) if super::literal::is_integer(digits) => Err(Error::OutOfRange {
            value: format!("bound {}", excerpt(digits)),
            target: CellType::Int64,
        }),
        Err(_) => Err(start.error("expected an integer bound or \"*\"")),
    }
}

pub(super) fn bands(cursor: &mut Cursor) -> Result<Vec<Band>> {
    if !cursor.eat("(") {
        return Ok(vec![Band::plain(cell_type(cursor)?)]);
    }
    cursor.list(")", ("number of bands", limits::BANDS), |cursor| {
        let name = cursor.name()?.ok_or_else(|| cursor.error("expected the name of a band"))?;
        Ok(Band::named(name, cell_type(cursor)?))
    })
}

fn cell_type(cursor: &mut Cursor) -> Result<CellType> {
    match cursor.take_while(|c| continues_word(c) || c.is_whitespace()).trim_end() {
        "" => Err(cursor.error("expected a cell type")),
        name if name.len() > limits::NAME_BYTES => Err(Error::UnknownType(excerpt(name))),
        name => name.parse(),
    }
}
