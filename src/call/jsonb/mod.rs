//! `jsonb` arguments and results.
//!
//! PostgreSQL's own conversions to and from text cannot be interrupted, and take many times the
//! memory of the value. So both are done here.

mod read;
mod write;
