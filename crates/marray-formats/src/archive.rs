//! The members of a zip archive, each as a file of its own. A member's name is only ever a key to
//! look it up by, and never a path.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use indexmap::IndexMap;
use marray::message::excerpt;
use marray::{Error, Result, interrupt, limits};
use rawzip::{CompressionMethod, ErrorKind, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use crate::fault::{FormatName, check_room, format_name, guard, invalid, size, unsupported};
use crate::file_bytes::{FileBytes, Folder};
use crate::pace::STEP_BYTES;
use crate::spool::Spool;

pub(crate) const NAME: FormatName = format_name!("zip");
/// The list of members is kept in memory.
const DIRECTORY_BYTES: u64 = 256 << 20;

/// A zip archive whose list of members has been read. Clones share it.
#[derive(Clone)]
pub struct Archive<'a>(Arc<Directory<'a>>);

struct Directory<'a> {
    zip: ZipArchive<Bytes<'a>>,
    members: IndexMap<Arc<str>, Member>,
    /// The bytes of all members that have been expanded in memory.
    expanded: AtomicU64,
}

/// A file in an archive.
pub struct Member {
    name: Arc<str>,
    entry: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
    checksum: u32,
    was_expanded: AtomicBool,
}

impl Member {
    /// With its folders, which slashes separate.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The last part of its name.
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// Its bytes once expanded, as the archive declares them.
    pub fn size(&self) -> u64 {
        self.entry.uncompressed_size_hint()
    }

    fn fault(&self, problem: impl std::fmt::Display) -> Error {
        invalid(format_args!("member \"{}\" {problem}", excerpt(&self.name)))
    }
}

impl<'a> Archive<'a> {
    /// Whether these are the first bytes of an archive, which may be empty.
    pub fn has_signature(head: &[u8]) -> bool {
        matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
    }

    /// Reads the list of members.
    pub fn open(file: FileBytes<'a>) -> Result<Self> {
        guard(NAME, || Directory::read(file)).map(|directory| Self(Arc::new(directory)))
    }

    /// Its files in their order, without folders and what operating systems leave in them. Of two
    /// with one name, the later has replaced the earlier.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &Member> {
        self.0.members.values()
    }

    /// One of [`Archive::members`], by its position among them.
    pub fn member(&self, index: usize) -> &Member {
        &self.0.members[index]
    }

    /// The member with exactly this name.
    pub fn find(&self, name: &str) -> Option<&Member> {
        self.0.members.get(name)
    }

    /// A member's bytes, once its checksum is right, with the members beside it as its [`Folder`].
    /// A stored member is read in place. Another is expanded as a gzipped file is.
    pub fn read(&self, member: &Member) -> Result<FileBytes<'a>> {
        let file = guard(NAME, || self.checked(member))?;
        let name = member.file_name();
        let prefix = member.name[..member.name.len() - name.len()].into();
        Ok(file.in_folder(name, Arc::new(InnerFolder { archive: self.clone(), prefix })))
    }

    /// A member that is stored as it is, unchecked, for a caller that wants only a little of it.
    pub fn in_place(&self, member: &Member) -> Result<Option<FileBytes<'a>>> {
        let is_stored = member.method == CompressionMethod::STORE;
        is_stored.then(|| guard(NAME, || self.packed(member))).transpose()
    }

    /// The first `len` bytes of a member, or all if there are fewer. They are not checked.
    pub fn head(&self, member: &Member, len: u64) -> Result<Vec<u8>> {
        guard(NAME, || {
            let packed = self.packed(member)?;
            let mut head = Vec::new();
            let read = expander(member, &packed)?.take(len).read_to_end(&mut head);
            read.map_err(|error| stream_fault(member, error))?;
            Ok(head)
        })
    }

    /// A member's bytes as the archive has them.
    fn packed(&self, member: &Member) -> Result<FileBytes<'a>> {
        if member.is_encrypted {
            let name = excerpt(&member.name);
            return Err(unsupported(format_args!(
                "the encrypted member \"{name}\": unzip it first"
            )));
        }
        let entry = self.0.zip.get_entry(member.entry).map_err(fault)?;
        let (start, end) = entry.compressed_data_range();
        self.0.zip.get_ref().0.part(start, end - start)
    }

    fn checked(&self, member: &Member) -> Result<FileBytes<'a>> {
        let packed = self.packed(member)?;
        if member.method == CompressionMethod::STORE {
            verify(member, &packed, |_| Ok(()))?;
            return Ok(packed);
        }
        // Members can share their packed bytes, so the limit is on all together.
        if packed.in_memory() {
            size([member.size()], limits::VALUE_BYTES)?;
            let more = if member.was_expanded.swap(true, Relaxed) { 0 } else { member.size() };
            size([self.0.expanded.fetch_add(more, Relaxed) + more], limits::VALUE_BYTES)?;
        }
        let mut spool = Spool::like(&packed)?;
        verify(member, &packed, |bytes| spool.put(bytes))?;
        spool.finish()
    }
}

impl<'a> Directory<'a> {
    fn read(file: FileBytes<'a>) -> Result<Self> {
        let end = file.size();
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let located = ZipLocator::new().locate_in_reader(Bytes(file), &mut buffer, end);
        let zip = located.map_err(|(_, error)| fault(error))?;
        let listed = zip.eocd_offset().saturating_sub(zip.directory_offset());
        // A member takes up to eight times the bytes of its entry, while the list grows.
        check_room(8 * size([listed], DIRECTORY_BYTES)?)?;

        let mut members = IndexMap::new();
        let mut count = 0;
        let mut entries = zip.entries(&mut buffer);
        while let Some(entry) = entries.next_entry().map_err(fault)? {
            interrupt::check()?;
            count += 1;
            // Some writers on Windows separate folders as it does.
            let name = String::from_utf8_lossy(entry.file_path().as_bytes()).replace('\\', "/");
            let name: Arc<str> = name.trim_start_matches("./").into();
            if is_litter(&name) {
                continue;
            }
            let member = Member {
                name: Arc::clone(&name),
                entry: entry.wayfinder(),
                method: entry.compression_method(),
                is_encrypted: entry.flags().is_encrypted(),
                checksum: entry.crc32(),
                was_expanded: false.into(),
            };
            members.insert(name, member);
        }
        if count < zip.entries_hint() {
            let expected = zip.entries_hint();
            return Err(invalid(format_args!("it lists {count} of its {expected} members")));
        }
        Ok(Self { zip, members, expanded: 0.into() })
    }
}

/// Whether it is a folder, or a file that macOS or Windows keeps in one.
fn is_litter(name: &str) -> bool {
    let last = name.rsplit('/').next().unwrap_or_default();
    matches!(last, "" | ".DS_Store" | "Thumbs.db" | "desktop.ini")
        || last.starts_with("._")
        || name.split('/').any(|part| part == "__MACOSX")
}

fn expander<'p>(member: &Member, packed: &'p FileBytes) -> Result<Box<dyn Read + 'p>> {
    let stream = packed.stream();
    Ok(match member.method {
        CompressionMethod::STORE => Box::new(stream),
        CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stream)),
        CompressionMethod::ZSTD => {
            Box::new(zstd::stream::read::Decoder::with_buffer(stream).map_err(invalid)?)
        }
        method => {
            let method = method.name().unwrap_or("an unknown method").to_lowercase();
            let name = excerpt(&member.name);
            let feature = format!("member \"{name}\" compressed by {method}: unzip it first");
            return Err(unsupported(feature));
        }
    })
}

/// Passes on the expanded bytes of a member, and fails unless their size and checksum are right.
fn verify(
    member: &Member,
    packed: &FileBytes,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut reader = expander(member, packed)?;
    let mut buffer = vec![0; STEP_BYTES];
    let mut checksum = flate2::Crc::new();
    let expected = member.size();
    let mut found = 0;
    loop {
        interrupt::check()?;
        let len = reader.read(&mut buffer).map_err(|error| stream_fault(member, error))?;
        if len == 0 {
            break;
        }
        found += len as u64;
        if found > expected {
            return Err(member.fault(format_args!("expands to more than its {expected} bytes")));
        }
        checksum.update(&buffer[..len]);
        take(&buffer[..len])?;
    }
    if found < expected {
        return Err(member.fault(format_args!("is truncated: {found} of {expected} bytes")));
    }
    if checksum.sum() != member.checksum {
        return Err(member.fault("is damaged: its checksum is wrong"));
    }
    Ok(())
}

fn stream_fault(member: &Member, error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| member.fault(format_args!("is damaged: {error}")))
}

fn fault(error: rawzip::Error) -> Error {
    match error.into_kind() {
        ErrorKind::IO(error) => error.downcast().unwrap_or_else(|_| invalid("truncated")),
        ErrorKind::Eof => invalid("truncated"),
        ErrorKind::MissingEndOfCentralDirectory => {
            invalid("truncated: the list of members at its end is missing")
        }
        other => crate::fault::foreign(other),
    }
}

/// The archive's own bytes, as the library reads them.
struct Bytes<'a>(FileBytes<'a>);

impl rawzip::ReaderAt for Bytes<'_> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let offset = offset.min(self.0.size());
        let len = (self.0.size() - offset).min(buffer.len() as u64);
        let bytes = self.0.read(offset, len).map_err(io::Error::other)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

/// The members whose names start with `prefix`.
struct InnerFolder<'a> {
    archive: Archive<'a>,
    prefix: String,
}

impl Folder for InnerFolder<'_> {
    fn file(&self, name: &str) -> Result<Option<FileBytes<'static>>> {
        let member = self.archive.find(&format!("{}{name}", self.prefix));
        member.map(|member| self.archive.read(member)?.into_owned()).transpose()
    }
}
