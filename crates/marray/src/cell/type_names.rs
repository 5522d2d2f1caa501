//! Reads a cell type from its stored code or its name.

use std::str::FromStr;

use super::CellType::{self, *};
use crate::message::excerpt;
use crate::{Error, Result};

impl CellType {
    /// The type with this code in stored bytes.
    pub fn from_code(code: u8) -> Result<Self> {
        let found = Self::with_complex().find(|ty| *ty as u8 == code);
        found.ok_or_else(|| Error::Malformed(format!("unknown cell type code {code}")))
    }
}

impl FromStr for CellType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_lowercase();
        match name.as_str() {
            "boolean" => Ok(Bool),
            "smallint" => Ok(Int16),
            "integer" | "int" => Ok(Int32),
            "bigint" => Ok(Int64),
            "real" => Ok(Float32),
            "double precision" => Ok(Float64),
            _ => (Self::with_complex().find(|ty| ty.name() == name))
                .ok_or_else(|| Error::UnknownType(excerpt(text))),
        }
    }
}
