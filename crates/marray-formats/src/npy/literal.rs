//! The Python literal in an npy header.

use marray::Result;
use marray::message::excerpt;

use crate::fault::invalid;

/// NumPy nests two levels for each level of records.
const DEPTH: usize = 16;

#[derive(Debug, Clone, PartialEq)]
pub enum Literal {
    Text(String),
    /// A number, `True` or `False`.
    Word(String),
    /// A tuple, a list, or the keys and values of a dictionary by turns.
    Items(Vec<Literal>),
}

pub fn parse(text: &str) -> Result<Literal> {
    let mut rest = text;
    value(&mut rest, 0).filter(|_| rest.trim().is_empty()).ok_or_else(|| {
        invalid(format_args!("the header is no Python literal near \"{}\"", excerpt(rest.trim())))
    })
}

fn value(rest: &mut &str, depth: usize) -> Option<Literal> {
    *rest = rest.trim_start();
    // Python 2 marks Unicode strings.
    if rest.starts_with("u'") {
        *rest = &rest[1..];
    }
    match rest.chars().next().filter(|_| depth < DEPTH)? {
        '(' => items(rest, ')', depth),
        '[' => items(rest, ']', depth),
        '{' => items(rest, '}', depth),
        quote @ ('\'' | '"') => string(rest, quote),
        _ => {
            let end = rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len());
            let (word, after) = rest.split_at(end);
            *rest = after;
            (end > 0).then(|| Literal::Word(word.into()))
        }
    }
}

fn items(rest: &mut &str, close: char, depth: usize) -> Option<Literal> {
    let mut items = Vec::new();
    *rest = &rest[1..];
    loop {
        if let Some(after) = rest.trim_start().strip_prefix(close) {
            *rest = after;
            return Some(Literal::Items(items));
        }
        items.push(value(rest, depth + 1)?);
        *rest = rest.trim_start();
        if !rest.starts_with(close) {
            *rest = rest.strip_prefix([',', ':'])?;
        }
    }
}

fn string(rest: &mut &str, quote: char) -> Option<Literal> {
    let mut chars = rest[1..].chars();
    let mut text = String::new();
    let code = |chars: &mut std::str::Chars, digits| {
        char::from_u32(u32::from_str_radix(&chars.take(digits).collect::<String>(), 16).ok()?)
    };
    loop {
        text.push(match chars.next()? {
            c if c == quote => break,
            '\\' => match chars.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'x' => code(&mut chars, 2)?,
                'u' => code(&mut chars, 4)?,
                'U' => code(&mut chars, 8)?,
                c => c,
            },
            c => c,
        });
    }
    *rest = chars.as_str();
    Some(Literal::Text(text))
}

/// A string as Python reads it, in ASCII.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '\'' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\U{:08x}", c as u32),
    };
    format!("'{}'", text.chars().map(escape).collect::<String>())
}
