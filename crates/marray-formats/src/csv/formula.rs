//! Keeps a spreadsheet from running a name as a formula. An apostrophe before it marks it as text.

/// What starts a formula, also in the full-width forms that Excel takes in East Asia.
const STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// White space may be trimmed off before a formula. Apostrophes are looked through, so that a name
/// that has one of its own gets another, and comes back as it was.
fn needs_mark(text: &str) -> bool {
    let starts = |c: char| STARTS.contains(&c) || c.is_whitespace() || c.is_control();
    text.trim_start_matches('\'').starts_with(starts)
}

pub fn is_marked(field: &str) -> bool {
    field.starts_with('\'') && needs_mark(field)
}

pub fn marked(name: &str) -> String {
    if needs_mark(name) { format!("'{name}") } else { name.into() }
}

/// Undoes [`marked`].
pub fn unmarked(field: &str) -> &str {
    if is_marked(field) { &field[1..] } else { field }
}

/// Whether a spreadsheet that splits at another delimiter than ours would find a formula in it.
pub fn hides_formula(name: &str) -> bool {
    name.split([',', ';', '\t']).skip(1).any(|part| part.trim_start().starts_with(STARTS))
}
