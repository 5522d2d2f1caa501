//! Arrays from an expression. Its language is in [`crate::expression`].

use marray::Array;
use marray::domain::Domain;

use crate::call::{Arrays, export};
use crate::expression;

export! {
    fn md_generate(_, domain: Domain, text: &str, arrays: Arrays) -> Option<Array> {
        let Some(arrays) = arrays.0 else { return Ok(None) };
        expression::generate(domain, text, &arrays).map(Some)
    }
}
