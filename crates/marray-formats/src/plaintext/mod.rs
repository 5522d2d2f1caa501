//! What the text formats share. Each is read twice: to learn its shape and types, and then for
//! its cells.

pub mod charset;
pub mod collect;
pub mod number;
pub mod write;

/// The first bytes of a file as text, unless they have control characters that text has not.
pub fn as_text(head: &[u8]) -> Option<String> {
    let text = charset::preview(head);
    // DOS ends a file with 0x1a.
    let is_binary = |byte: u8| byte < b' ' && !b"\t\n\x0c\r\x1a".contains(&byte);
    if text.bytes().any(is_binary) { None } else { Some(text) }
}
