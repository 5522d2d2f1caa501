//! Where a file's bytes are.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use marray::{Error, Result, interrupt, memory};

use crate::fault::{invalid, zeroed};

/// The bytes of a file, which can be read at any offset. Clones share them.
#[derive(Clone)]
pub struct FileBytes<'a> {
    backing: Backing<'a>,
    /// Where the file begins in its backing, which may be an archive.
    start: u64,
    size: u64,
    /// Its name, and the folder in which it has that name.
    home: Option<(Arc<str>, Arc<dyn Folder + 'a>)>,
}

#[derive(Clone)]
enum Backing<'a> {
    Borrowed(&'a [u8]),
    Owned(Arc<Vec<u8>>),
    Source(Arc<dyn ByteSource>),
}

/// Bytes that are not in memory: a file on disk, or an object at a URL.
pub trait ByteSource: Send + Sync {
    /// Fills all of `buffer` with the bytes from `offset` on.
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;
}

impl ByteSource for File {
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let failure = |error| Error::Io(format!("could not read the file: {error}"));
        self.read_exact_at(buffer, offset).map_err(failure)
    }
}

/// The files beside a file, such as its mask or its world file. A server has no such folder,
/// except inside an archive.
pub trait Folder: Send + Sync {
    /// The file of this name, if there is one. The name never comes from a file's contents.
    fn file(&self, name: &str) -> Result<Option<FileBytes<'static>>>;
}

impl<'a> FileBytes<'a> {
    fn new(backing: Backing<'a>, size: u64) -> Self {
        Self { backing, start: 0, size, home: None }
    }

    /// Bytes in memory. Reading these touches no file, not even a temporary one.
    pub fn borrowed(bytes: &'a [u8]) -> Self {
        Self::new(Backing::Borrowed(bytes), bytes.len() as u64)
    }

    /// Reads only the parts that are asked for. What can only be decoded from start to end (gzip,
    /// text, PNG, GIF) goes through an unnamed temporary file.
    pub fn on_disk(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        Ok(Self::from_source(Arc::new(file), size))
    }

    /// As [`FileBytes::on_disk`], for the first `size` bytes of any source.
    pub fn from_source(source: Arc<dyn ByteSource>, size: u64) -> Self {
        Self::new(Backing::Source(source), size)
    }

    /// Bytes in memory that it keeps.
    pub fn owned(bytes: Vec<u8>) -> Self {
        let size = bytes.len() as u64;
        Self::new(Backing::Owned(Arc::new(bytes)), size)
    }

    /// The same file, called `name` in `folder`, where its reader may look for others.
    pub fn in_folder(self, name: &str, folder: Arc<dyn Folder + 'a>) -> Self {
        Self { home: Some((name.into(), folder)), ..self }
    }

    /// The same file, called `name` in the folder of `other`, if that has one.
    pub(crate) fn beside(self, name: &str, other: &Self) -> Self {
        let home = other.home.as_ref().map(|(_, folder)| (name.into(), Arc::clone(folder)));
        Self { home, ..self }
    }

    /// Its name and its folder, if it has them.
    pub fn home(&self) -> Option<(&str, &(dyn Folder + 'a))> {
        self.home.as_ref().map(|(name, folder)| (&**name, &**folder))
    }

    /// A stretch of its bytes as a file of its own, in no folder.
    pub fn part(&self, offset: u64, size: u64) -> Result<Self> {
        self.require(offset, size)?;
        Ok(Self { backing: self.backing.clone(), start: self.start + offset, size, home: None })
    }

    /// The same bytes, in no folder. They are copied if they were borrowed.
    pub(crate) fn into_owned(self) -> Result<FileBytes<'static>> {
        let backing = match &self.backing {
            Backing::Borrowed(_) => {
                return Ok(FileBytes::owned(memory::copy(&self.read(0, self.size)?)?));
            }
            Backing::Owned(bytes) => Backing::Owned(Arc::clone(bytes)),
            Backing::Source(source) => Backing::Source(Arc::clone(source)),
        };
        Ok(FileBytes { backing, start: self.start, size: self.size, home: None })
    }

    /// The length of the whole file in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn in_memory(&self) -> bool {
        !matches!(self.backing, Backing::Source(_))
    }

    /// Fails unless the file has `len` bytes from `offset` on.
    pub(crate) fn require(&self, offset: u64, len: u64) -> Result<()> {
        let end = u128::from(offset) + u128::from(len);
        let size = self.size();
        if end > size.into() {
            return Err(invalid(format_args!("truncated: expected {end} bytes, found {size}")));
        }
        Ok(())
    }

    /// The `len` bytes from `offset` on. It is an error if the file ends before them.
    pub fn read(&self, offset: u64, len: u64) -> Result<Cow<'_, [u8]>> {
        self.require(offset, len)?;
        let first = self.start + offset;
        let range = first as usize..(first + len) as usize;
        match &self.backing {
            Backing::Borrowed(bytes) => Ok(bytes[range].into()),
            Backing::Owned(bytes) => Ok(bytes[range].into()),
            Backing::Source(source) => {
                let mut buffer = zeroed(len)?;
                source.fill(first, &mut buffer)?;
                Ok(buffer.into())
            }
        }
    }

    pub(crate) fn array<const N: usize>(&self, offset: u64) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(&self.read(offset, N as u64)?);
        Ok(array)
    }

    /// The first `len` bytes, or all if there are fewer.
    pub(crate) fn head(&self, len: u64) -> Result<Cow<'_, [u8]>> {
        self.read(0, len.min(self.size()))
    }

    pub(crate) fn stream(&self) -> FileStream<'_> {
        self.stream_by(32 << 10)
    }

    /// A stream that checks for interrupts after each `step` bytes.
    pub(crate) fn stream_by(&self, step: u64) -> FileStream<'_> {
        FileStream { file: self, step, buffer: Cow::default(), start: 0, position: 0 }
    }
}

/// Reads a file in order. It checks for interrupts, also on behalf of a dependency.
pub(crate) struct FileStream<'a> {
    file: &'a FileBytes<'a>,
    step: u64,
    buffer: Cow<'a, [u8]>,
    /// The offset of the buffer.
    start: u64,
    position: u64,
}

impl FileStream<'_> {
    /// The next bytes, which are none only at the end.
    #[inline]
    pub fn peek(&mut self) -> Result<&[u8]> {
        if self.position.wrapping_sub(self.start) >= self.buffer.len() as u64 {
            self.refill()?;
        }
        Ok(&self.buffer[(self.position - self.start) as usize..])
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        interrupt::check()?;
        let offset = self.position.min(self.file.size());
        self.buffer = self.file.read(offset, (self.file.size() - offset).min(self.step))?;
        self.start = self.position;
        Ok(())
    }

    pub fn position(&self) -> u64 {
        self.position
    }
}

impl BufRead for FileStream<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek().map_err(io::Error::other)
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.position += amount as u64;
    }
}

impl Read for FileStream<'_> {
    #[inline]
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(to)?;
        self.consume(len);
        Ok(len)
    }
}

impl Seek for FileStream<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => self.file.size().checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// A file for a dependency that parses a header. Parts of a header can point at the same bytes,
/// so that a small file takes much memory. This ends that by rationing the bytes that are read.
pub(crate) struct Metered<'a> {
    pub file: FileBytes<'a>,
    ration: AtomicU64,
    /// What stopped a read through no fault of the file, such as a lack of memory.
    obstacle: OnceLock<Error>,
}

impl<'a> Metered<'a> {
    pub fn new(file: FileBytes<'a>, ration: u64) -> Self {
        Self { file, ration: ration.into(), obstacle: OnceLock::new() }
    }

    pub fn allow(&self, ration: u64) {
        self.ration.store(ration, Relaxed);
    }

    pub fn charge(&self, bytes: u64) -> Result<()> {
        let Some(left) = self.ration.load(Relaxed).checked_sub(bytes) else {
            return Err(invalid("its metadata is too large, or refers to itself"));
        };
        self.allow(left);
        Ok(())
    }

    pub fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        interrupt::check()?;
        self.file.require(offset, len as u64)?;
        self.charge(len as u64)?;
        match self.file.read(offset, len as u64)? {
            Cow::Borrowed(bytes) => memory::copy(bytes),
            Cow::Owned(bytes) => Ok(bytes),
        }
    }

    /// An error as a text, which is all that the dependencies can pass on.
    pub fn relay(&self, error: Error) -> String {
        match error {
            Error::Malformed(problem) => problem,
            other => self.obstacle.get_or_init(|| other).to_string(),
        }
    }

    /// The true cause of an error that a dependency reports as a fault of the file.
    pub fn cause(&self, reported: Error) -> Error {
        self.obstacle.get().cloned().unwrap_or(reported)
    }
}
