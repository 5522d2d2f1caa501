//! A forked child, and the frames of bytes that go to it and come back.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use marray::{Error, Result, interrupt};

/// How often a wait for the child looks for a cancel.
const PATIENCE: Duration = Duration::from_millis(100);
/// An answer is a few keys. A longer one comes from a child whose memory is damaged.
const ANSWER_BYTES: u64 = 1 << 20;
/// The files that a child closes, so that it keeps no connection or deleted file alive.
const INHERITED_FILES: i32 = 1024;

/// The id of the process that forked.
static PARENT: AtomicU32 = AtomicU32::new(0);

pub struct ChildProcess {
    id: libc::pid_t,
    socket: UnixStream,
}

impl ChildProcess {
    /// The child has only the thread that forked, so `serve` must take no lock but that of malloc.
    pub fn start(serve: impl FnOnce(UnixStream) -> io::Result<()>) -> Result<Self> {
        let failure = |error| Error::Io(format!("could not start a process for ecCodes: {error}"));
        let (socket, theirs) = UnixStream::pair().map_err(failure)?;
        socket.set_read_timeout(Some(PATIENCE)).map_err(failure)?;
        PARENT.store(std::process::id(), Relaxed);
        // SAFETY: the child runs only `serve`, and never returns or unwinds into its caller.
        match unsafe { libc::fork() } {
            -1 => Err(failure(io::Error::last_os_error())),
            0 => {
                drop(socket);
                detach(&theirs);
                _ = panic::catch_unwind(AssertUnwindSafe(|| serve(theirs)));
                exit()
            }
            id => Ok(Self { id, socket }),
        }
    }

    pub fn send(&mut self, frame: &[u8]) -> Result<()> {
        write_frame(&self.socket, frame).map_err(|_| crashed())
    }

    pub fn receive(&mut self) -> Result<Vec<u8>> {
        let mut len = [0; 8];
        self.receive_into(&mut len)?;
        let len = u64::from_ne_bytes(len);
        if len > ANSWER_BYTES {
            return Err(crashed());
        }
        let mut frame = vec![0; len as usize];
        self.receive_into(&mut frame)?;
        Ok(frame)
    }

    /// Fills the buffer with bytes that are in no frame.
    pub fn receive_into(&mut self, mut buffer: &mut [u8]) -> Result<()> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        while !buffer.is_empty() {
            interrupt::check()?;
            match self.socket.read(buffer) {
                Ok(len @ 1..) => buffer = &mut buffer[len..],
                Err(error) if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) => {}
                Ok(0) | Err(_) => return Err(crashed()),
            }
        }
        Ok(())
    }
}

impl Drop for ChildProcess {
    fn drop(&mut self) {
        // SAFETY: the id is killed only while it is that of a child of ours which is still running.
        unsafe {
            if libc::waitpid(self.id, ptr::null_mut(), libc::WNOHANG) == 0 {
                libc::kill(self.id, libc::SIGKILL);
                libc::waitpid(self.id, ptr::null_mut(), 0);
            }
        }
    }
}

pub fn crashed() -> Error {
    Error::Malformed("ecCodes crashed on it".into())
}

/// Leaves a child with its socket and no other file, no core dump, and none of the parent's signal
/// handlers.
fn detach(socket: &UnixStream) {
    // SAFETY: the objects that own the files which are closed are never used or dropped here.
    unsafe {
        let nowhere = libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
        for file in (0..INHERITED_FILES).filter(|&file| file != socket.as_raw_fd()) {
            if file <= libc::STDERR_FILENO {
                libc::dup2(nowhere, file);
            } else {
                libc::close(file);
            }
        }
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        // These reach the whole group. The parent answers them.
        for signal in [libc::SIGINT, libc::SIGHUP] {
            libc::signal(signal, libc::SIG_IGN);
        }
        libc::signal(libc::SIGTERM, libc::SIG_DFL);
        libc::signal(libc::SIGALRM, end_if_orphan as extern "C" fn(_) as libc::sighandler_t);
        libc::alarm(1);
    }
}

/// Runs each second. A child that is caught in a loop would never see that its socket is closed.
extern "C" fn end_if_orphan(_: libc::c_int) {
    // SAFETY: both may be called from a signal handler.
    unsafe {
        if libc::getppid() as u32 != PARENT.load(Relaxed) {
            exit();
        }
        libc::alarm(1);
    }
}

/// Ends a child without what the parent would do at its end.
pub fn exit() -> ! {
    // SAFETY: it only ends the process.
    unsafe { libc::_exit(0) }
}

pub fn write_frame(mut socket: &UnixStream, frame: &[u8]) -> io::Result<()> {
    socket.write_all(&(frame.len() as u64).to_ne_bytes())?;
    socket.write_all(frame)
}

/// For the child, which trusts its parent and waits as long as it takes.
pub fn read_frame(mut socket: &UnixStream) -> io::Result<Vec<u8>> {
    let mut len = [0; 8];
    socket.read_exact(&mut len)?;
    let mut frame = vec![0; u64::from_ne_bytes(len) as usize];
    socket.read_exact(&mut frame)?;
    Ok(frame)
}
