//! The large C libraries that some formats need, and that a database server must not load.

/// The libraries that the caller lends. The client has them all, and the server has none: there a
/// file that needs one is refused with the advice to use the client.
#[derive(Debug, Clone, Copy, Default)]
pub struct Libraries {}
