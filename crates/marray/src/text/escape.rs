//! Spells characters in ASCII, for a host whose character set lacks them.
//!
//! A name takes the form that SQL gives such an identifier, `U&"\03BCg"`. Any other text takes
//! the escapes of JSON, `\u03bcg`.

use std::fmt::Write;

use crate::names::{continues_word, starts_word};
use crate::{Result, interrupt, memory};

/// Opens a name that may have escapes.
pub(super) const ESCAPED_NAME: &str = "U&";
/// The longest escape in a name, `\+01F600`.
pub(super) const NAME_ESCAPE_BYTES: usize = 8;
/// An escape makes a character at most so many times as long in JSON.
pub(super) const JSON_GROWTH: usize = 3;

/// A character as JSON escapes it: `\u03bc`, or two such beyond the first 65,536.
pub fn escape_char(character: char) -> String {
    let mut escape = String::new();
    for unit in character.encode_utf16(&mut [0; 2]) {
        _ = write!(escape, "\\u{unit:04x}");
    }
    escape
}

/// Rewrites the printed form of an array, a domain or a cell type without the characters that
/// the host `lacks`. It reads back as the same value. `lacks` is not asked about ASCII.
///
/// ```
/// let text = r#"int8[λ(0:0)]={1} attrs={"units":"°μ"}"#.to_owned();
/// let escaped = marray::text::escape(text, |c| c > 'ÿ')?;
/// assert_eq!(escaped, r#"int8[U&"\03BB"(0:0)]={1} attrs={"units":"°\u03bc"}"#);
/// # Ok::<(), marray::Error>(())
/// ```
pub fn escape(mut printed: String, lacks: impl Fn(char) -> bool) -> Result<String> {
    if printed.is_ascii() {
        return Ok(printed);
    }
    let lacks = |c: char| !c.is_ascii() && lacks(c);
    let (prefix_end, prefix) = escape_prefix(&printed, lacks)?;

    // The cells are ASCII and may be long, so they stay where they are. Whatever else follows the
    // prefix and is not ASCII stands in a string of JSON.
    let rest = &printed[prefix_end..];
    let ascii_end = prefix_end + super::cursor::find(rest, |c| !c.is_ascii()).unwrap_or(rest.len());
    let mut json = String::new();
    for (step, character) in printed[ascii_end..].chars().enumerate() {
        interrupt::check_at(step)?;
        match lacks(character) {
            true => json.push_str(&escape_char(character)),
            false => json.push(character),
        }
    }

    printed.truncate(ascii_end);
    let more = prefix.len() + json.len();
    memory::attempt(more, || printed.try_reserve_exact(more))?;
    printed.replace_range(..prefix_end, &prefix);
    printed.push_str(&json);
    Ok(printed)
}

/// The length of what comes before the equals sign, and that part with its names escaped.
fn escape_prefix(printed: &str, lacks: impl Fn(char) -> bool) -> Result<(usize, String)> {
    let mut prefix = String::new();
    let mut rest = printed;
    while let Some(first) = rest.chars().next().filter(|&c| c != '=') {
        interrupt::check()?;
        let len = match first {
            '"' => quoted_len(rest).unwrap_or(rest.len()),
            _ if starts_word(first) => rest.find(|c| !continues_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token = &rest[..len];
        if token.contains(&lacks) {
            let inside = token.strip_prefix('"').and_then(|token| token.strip_suffix('"'));
            push_name(&mut prefix, inside.unwrap_or(token), &lacks);
        } else {
            prefix.push_str(token);
        }
        rest = &rest[len..];
    }
    Ok((printed.len() - rest.len(), prefix))
}

/// The bytes of the quoted name that `text` starts with. A quote inside it is doubled.
fn quoted_len(text: &str) -> Option<usize> {
    let mut len = 0;
    while text[len..].starts_with('"') {
        len += text[len + 1..].find('"')? + 2;
    }
    Some(len)
}

/// The quotes in `name` are doubled already.
fn push_name(text: &mut String, name: &str, lacks: impl Fn(char) -> bool) {
    text.push_str(ESCAPED_NAME);
    text.push('"');
    for character in name.chars() {
        match u32::from(character) {
            _ if character == '\\' => text.push_str("\\\\"),
            _ if !lacks(character) => text.push(character),
            code @ ..=0xFFFF => _ = write!(text, "\\{code:04X}"),
            code => _ = write!(text, "\\+{code:06X}"),
        }
    }
    text.push('"');
}

/// What stands between the quotes of an escaped name, or `None` if an escape is not valid.
pub(super) fn unescape_name(escaped: &str) -> Option<String> {
    let mut name = String::new();
    let mut rest = escaped;
    while let Some((plain, escape)) = rest.split_once('\\') {
        name.push_str(plain);
        if let Some(after) = escape.strip_prefix('\\') {
            name.push('\\');
            rest = after;
            continue;
        }
        let (digits, after) = match escape.strip_prefix('+') {
            Some(long) => long.split_at_checked(6)?,
            None => escape.split_at_checked(4)?,
        };
        let code = digits.chars().try_fold(0, |code, c| Some(16 * code + c.to_digit(16)?))?;
        name.push(char::from_u32(code)?);
        rest = after;
    }
    name.push_str(rest);
    Some(name)
}

/// The length of valid JSON with each `\u` escape counted as two bytes. That is no more than the
/// JSON had before [`escape`], so a limit on it lets through all that was printed.
pub(super) fn unescaped_len(json: &str) -> usize {
    let mut len = json.len();
    let mut bytes = json.bytes();
    while bytes.any(|byte| byte == b'\\') {
        if bytes.next() == Some(b'u') {
            len -= 4;
        }
    }
    len
}
