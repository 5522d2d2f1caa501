//! Makes a file's encoder heed the server's `array_ext.match`, as it would inside `md_encode`.

use std::cell::RefCell;

use marray::doubt::{self, Doubt, Policy};

use crate::error::{Result, ServerMessage};
use crate::pg::{Notice, Session};

/// The SQLSTATE of a warning that has no more particular one.
const WARNING: &str = "01000";

thread_local! {
    /// The first doubt of the work that this thread is doing.
    static FOUND: RefCell<Option<Doubt>> = const { RefCell::new(None) };
}

/// The session's setting. The first release has none.
pub fn policy(session: &mut Session) -> Result<Policy> {
    let found = session.run("SELECT pg_catalog.current_setting('array_ext.match', true)", &[])?;
    Ok(match found.text(0, 0) {
        Some("strict") => Policy::Strict,
        Some("position") => Policy::Position,
        _ => Policy::Warn,
    })
}

/// Does some work under a policy, and also returns the warning that the server would have given.
pub fn under<T>(policy: Policy, work: impl FnOnce() -> T) -> (T, Option<Notice>) {
    FOUND.set(None);
    doubt::set_warner(|doubt| FOUND.with_borrow_mut(|found| _ = found.get_or_insert_with(doubt)));
    let result = doubt::with_policy(policy, work);
    (result, FOUND.take().map(warning))
}

pub fn warning(Doubt { problem, cure }: Doubt) -> Notice {
    let text = format!("WARNING:  {problem}\nHINT:  {cure}\n");
    let sqlstate = Some(WARNING.into());
    let fields = ServerMessage { sqlstate, message: problem, detail: None, hint: Some(cure) };
    Notice { severity: "WARNING".into(), fields, text }
}
