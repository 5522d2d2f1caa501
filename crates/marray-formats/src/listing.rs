//! Lists of names in messages, which stay short however many names a file has.

/// A list is cut once it is this long.
const BYTES: usize = 300;

/// `a, b, c and 7 more`.
pub fn listing(mut items: impl ExactSizeIterator<Item = String>) -> String {
    let mut text = items.next().unwrap_or_else(|| "nothing".into());
    while text.len() < BYTES {
        let Some(item) = items.next() else { break };
        text = format!("{text}, {item}");
    }
    match items.len() {
        0 => text,
        more => format!("{text} and {more} more"),
    }
}
