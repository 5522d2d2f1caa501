//! The last defence against printing a secret.
//!
//! This crate puts none into a message. But the error of a format quotes the file, and the file
//! may be a server's page that repeats the request.

use std::collections::BTreeSet;

use parking_lot::Mutex;

/// So many bytes of a secret in a row are hidden, since a quote may cut it short.
const STRETCH: usize = 8;
/// A shorter one would be found in every message.
const SHORTEST: usize = 6;

static KNOWN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// From now on [`without_secrets`] hides this.
pub fn note(secret: &str) {
    if secret.len() >= SHORTEST {
        KNOWN.lock().insert(secret.into());
    }
}

/// The text, with `***` for each password, key or token that this process has sent to a URL.
pub fn without_secrets(text: &str) -> String {
    let mut is_secret = vec![false; text.len()];
    for secret in KNOWN.lock().iter() {
        let len = secret.len().min(STRETCH);
        let stretches: BTreeSet<_> = secret.as_bytes().windows(len).collect();
        for (start, stretch) in text.as_bytes().windows(len).enumerate() {
            if stretches.contains(stretch) {
                is_secret[start..start + len].fill(true);
            }
        }
    }
    let mut shown = String::new();
    let mut is_hiding = false;
    for (index, character) in text.char_indices() {
        match (is_secret[index], is_hiding) {
            (false, _) => shown.push(character),
            (true, false) => shown.push_str("***"),
            (true, true) => {}
        }
        is_hiding = is_secret[index];
    }
    shown
}
