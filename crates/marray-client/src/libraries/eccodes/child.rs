//! What the child process does.
//!
//! A request is some JSON and then a message. The answer is a JSON object of keys, or a string that
//! says what is wrong. The numbers of an array follow it bare.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Mutex, OnceLock};

use marray::cell::Block;
use serde_json::{Map, Value};

use super::api::{Api, Handle};
use super::process::{exit, read_frame, write_frame};

/// `GRIB_LOG_ERROR` and `GRIB_LOG_FATAL`
const ERROR: c_int = 2;
const FATAL: c_int = 3;

/// The hooks get no pointer of ours, so they find these here.
static SOCKET: OnceLock<UnixStream> = OnceLock::new();
static FIRST_LOGGED: Mutex<Option<String>> = Mutex::new(None);

/// Answers until the parent closes the socket.
pub fn serve(api: &Api, socket: UnixStream) -> io::Result<()> {
    let mut socket = SOCKET.get_or_init(|| socket);
    api.set_hooks(on_log, give_up);
    loop {
        let request: Value = serde_json::from_slice(&read_frame(socket)?)?;
        let mut message = read_frame(socket)?;
        let answer = answer(api, &request, &mut message);
        let logged = FIRST_LOGGED.lock().ok().and_then(|mut logged| logged.take());
        match answer {
            Ok(Answer::Keys(keys)) => write_json(socket, keys.into())?,
            Ok(Answer::Array(numbers)) => {
                write_json(socket, Map::new().into())?;
                socket.write_all(numbers.bytes())?;
            }
            Err(problem) => write_json(socket, logged.unwrap_or(problem).into())?,
        }
    }
}

enum Answer {
    Keys(Map<String, Value>),
    Array(Block),
}

fn answer(api: &Api, request: &Value, message: &mut [u8]) -> Result<Answer, String> {
    let mut handle = Handle::new(api, message)?;
    if let Some(key) = request["array"].as_str() {
        let len = request["len"].as_u64().unwrap_or(0);
        return handle.array(key, len as usize).map(Answer::Array);
    }
    let names = |list: &str| request[list].as_array().into_iter().flatten().flat_map(Value::as_str);
    let mut keys = Map::new();
    for name in names("texts") {
        keys.extend(handle.text(name).map(|text| (name.into(), text.into())));
    }
    // Later versions write the step anew, and a key of text may depend on how it was written.
    if names("numbers").any(|name| name == "stepUnits") {
        handle.count_steps_in_seconds();
    }
    for name in names("numbers") {
        keys.extend(handle.number(name).map(|number| (name.into(), number.into())));
    }
    Ok(Answer::Keys(keys))
}

fn write_json(socket: &UnixStream, value: Value) -> io::Result<()> {
    write_frame(socket, value.to_string().as_bytes())
}

extern "C" fn on_log(_context: *mut c_void, level: c_int, text: *const c_char) {
    if level == FATAL {
        give_up(text);
    }
    if level == ERROR
        && let Ok(mut logged) = FIRST_LOGGED.try_lock()
    {
        logged.get_or_insert_with(|| to_string(text));
    }
}

/// The library would go on after a failed assertion if this returned.
extern "C" fn give_up(text: *const c_char) {
    if let Some(socket) = SOCKET.get() {
        _ = write_json(socket, to_string(text).into());
    }
    exit();
}

fn to_string(text: *const c_char) -> String {
    // SAFETY: the library gives its hooks a C string.
    let text = unsafe { CStr::from_ptr(text) };
    marray::message::printable(text.to_string_lossy().trim()).chars().take(300).collect()
}
