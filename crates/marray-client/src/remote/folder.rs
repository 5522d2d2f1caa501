//! An object as a file, and the objects beside it as its folder.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use marray::Error;
use marray_formats::{FileBytes, Folder};
use parking_lot::Mutex;

use super::address::Address;
use super::blocks::{BLOCK_BYTES, Blocks};
use super::fault::Fault;
use super::network::Network;
use super::object::Object;

struct RemoteFolder {
    network: Arc<Network>,
    /// One of its files.
    member: Address,
    /// The bytes of that one, in no folder.
    bytes: FileBytes<'static>,
    /// A file is opened several times, and each time looks for the same others.
    known: Mutex<HashMap<String, Option<FileBytes<'static>>>>,
    /// A service for downloads may give the same file, whatever the last part of the path is.
    ignores_names: AtomicBool,
}

/// The file at an address. `None` if a web page is there, as for a directory or a login.
pub fn open_file(
    network: &Arc<Network>,
    address: &Address,
) -> Result<Option<FileBytes<'static>>, Fault> {
    let Some(file) = open_alone(network, address)? else { return Ok(None) };
    let folder = RemoteFolder {
        network: Arc::clone(network),
        member: address.clone(),
        bytes: file.clone(),
        known: Mutex::default(),
        ignores_names: AtomicBool::new(false),
    };
    Ok(Some(file.in_folder(&address.name(), Arc::new(folder))))
}

fn open_alone(
    network: &Arc<Network>,
    address: &Address,
) -> Result<Option<FileBytes<'static>>, Fault> {
    let (object, head) = Object::open(network, address, BLOCK_BYTES)?;
    if object.is_html && has_html(&head) {
        return Ok(None);
    }
    let size = object.size;
    Ok(Some(FileBytes::from_source(Arc::new(Blocks::new(network, object, &head)), size)))
}

/// Some servers call every file a web page.
fn has_html(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let has_tag =
        ["<!doctype html", "<html", "<body", "<a href"].iter().any(|tag| text.contains(tag));
    has_tag && text.trim_start_matches('\u{feff}').trim_start().starts_with('<')
}

impl RemoteFolder {
    fn is_member(&self, other: &FileBytes) -> marray::Result<bool> {
        let len = other.size().min(BLOCK_BYTES);
        Ok(other.size() == self.bytes.size() && other.read(0, len)? == self.bytes.read(0, len)?)
    }
}

impl Folder for RemoteFolder {
    fn file(&self, name: &str) -> marray::Result<Option<FileBytes<'static>>> {
        if let Some(found) = self.known.lock().get(name) {
            return Ok(found.clone());
        }
        if self.ignores_names.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let found = match open_alone(&self.network, &self.member.sibling(name)) {
            Ok(Some(found)) if self.is_member(&found)? => {
                self.ignores_names.store(true, Ordering::Relaxed);
                None
            }
            Ok(found) => found,
            Err(fault) if fault.may_be_absence() => None,
            Err(Fault::Final(Error::Canceled)) => return Err(Error::Canceled),
            Err(fault) => return Err(Error::Io(format!("{name}: {fault}"))),
        };
        self.known.lock().insert(name.into(), found.clone());
        Ok(found)
    }
}
