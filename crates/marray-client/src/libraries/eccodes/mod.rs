//! Reads GRIB messages with the system's ecCodes.
//!
//! A damaged message can make ecCodes print, abort or crash. So it runs in a child process, which
//! answers one request after another, and whose end is a fault of the file.

mod api;
mod child;
mod process;

use std::sync::{Mutex, PoisonError};

use marray::cell::{Block, CellType};
use marray::{Error, Result};
use marray_formats::GribLibrary;
use serde_json::{Map, Value, json};

use self::api::Api;
use self::process::ChildProcess;

#[derive(Debug)]
pub struct EcCodes;

impl GribLibrary for EcCodes {
    fn keys(&self, message: &[u8], texts: &[&str], numbers: &[&str]) -> Result<Map<String, Value>> {
        with_child(|child| ask(child, &json!({"texts": texts, "numbers": numbers}), message))
    }

    fn array(&self, message: &[u8], key: &str, len: u64) -> Result<Block> {
        let mut numbers = Block::try_zeros(CellType::Float64, len)?;
        with_child(|child| {
            ask(child, &json!({"array": key, "len": len}), message)?;
            child.receive_into(numbers.bytes_mut())
        })?;
        Ok(numbers)
    }
}

/// The child is kept, since it takes long to parse its tables. After a failure it is not trusted.
fn with_child<T>(work: impl FnOnce(&mut ChildProcess) -> Result<T>) -> Result<T> {
    static CHILD: Mutex<Option<ChildProcess>> = Mutex::new(None);
    let mut kept = CHILD.lock().unwrap_or_else(PoisonError::into_inner);
    let mut child = match kept.take() {
        Some(child) => child,
        None => {
            let api = Api::get()?;
            ChildProcess::start(|socket| child::serve(api, socket))?
        }
    };
    let result = work(&mut child)?;
    *kept = Some(child);
    Ok(result)
}

/// The keys that the child answers with.
fn ask(child: &mut ChildProcess, request: &Value, message: &[u8]) -> Result<Map<String, Value>> {
    child.send(request.to_string().as_bytes())?;
    child.send(message)?;
    match serde_json::from_slice(&child.receive()?) {
        Ok(Value::Object(keys)) => Ok(keys),
        Ok(Value::String(problem)) => {
            Err(Error::Malformed(format!("ecCodes cannot decode it: {problem}")))
        }
        _ => Err(process::crashed()),
    }
}
