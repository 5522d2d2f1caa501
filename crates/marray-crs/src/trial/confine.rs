//! Cutting a forked child off from what it shares with its parent. Only a child may call these.

use std::ffi::{c_int, c_ulong, c_void};
use std::fs;
use std::io::{self, ErrorKind};
use std::mem::zeroed;
use std::os::fd::RawFd;
use std::ptr::null_mut;
use std::time::Duration;

/// Drops the parent's signal handlers, forbids a core file, and has the child die with its parent.
/// It allocates nothing.
pub fn detach(parent: u32) -> bool {
    let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the arguments are valid, and only this process is changed.
    unsafe {
        // They are blocked too, but `abort` unblocks its own.
        for signal in 1..=libc::SIGRTMAX() {
            libc::signal(signal, libc::SIG_DFL);
        }
        // A program that collects core files is not bound by the limit.
        libc::setrlimit(libc::RLIMIT_CORE, &none) == 0
            && libc::prctl(libc::PR_SET_DUMPABLE, 0 as c_ulong) == 0
            && libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as c_ulong) == 0
            && libc::getppid() as u32 == parent
    }
}

/// Takes away each way to write but the pipe, and lets memory grow by at most so many bytes.
pub fn isolate(pipe: RawFd, memory: u64) -> io::Result<()> {
    close_descriptors(pipe)?;
    hide_shared_memory()?;
    limit_memory(memory)
}

/// Has SIGPROF sent once the process has worked for so long.
pub fn start_timer(time: Duration) -> io::Result<()> {
    let once = libc::timeval { tv_sec: 0, tv_usec: 0 };
    let after = libc::timeval { tv_sec: time.as_secs() as _, tv_usec: time.subsec_micros() as _ };
    let timer = libc::itimerval { it_interval: once, it_value: after };
    // SAFETY: the old value may be null.
    succeeded(unsafe { libc::setitimer(libc::ITIMER_PROF, &timer, null_mut()) })
}

/// The most bytes that the process has had in memory.
pub fn peak_memory() -> u64 {
    // SAFETY: zeros are a valid value, and the call only fills it in.
    unsafe {
        let mut usage: libc::rusage = zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage.ru_maxrss as u64 * 1024
    }
}

/// Files that are open only for reading stay, since PROJ may go on with its database among them.
fn close_descriptors(pipe: RawFd) -> io::Result<()> {
    let mut descriptors = Vec::new();
    for entry in fs::read_dir("/proc/self/fd")? {
        descriptors.extend(entry?.file_name().to_string_lossy().parse::<RawFd>());
    }
    for descriptor in descriptors.into_iter().filter(|descriptor| *descriptor != pipe) {
        // SAFETY: the owners of these descriptors never run again in this process.
        unsafe {
            let mut status: libc::stat = zeroed();
            libc::fstat(descriptor, &mut status);
            let is_file = status.st_mode & libc::S_IFMT == libc::S_IFREG;
            let access = libc::fcntl(descriptor, libc::F_GETFL) & libc::O_ACCMODE;
            if !is_file || access != libc::O_RDONLY {
                libc::close(descriptor);
            }
        }
    }
    Ok(())
}

/// A stray write must not reach PostgreSQL's shared buffers.
fn hide_shared_memory() -> io::Result<()> {
    for line in String::from_utf8_lossy(&fs::read("/proc/self/maps")?).lines() {
        let mut fields = line.split(['-', ' ']);
        let mut address = || usize::from_str_radix(fields.next()?, 16).ok();
        let start = address().ok_or(ErrorKind::InvalidData)?;
        let end = address().ok_or(ErrorKind::InvalidData)?;
        if matches!(line.split(' ').nth(1), Some("rw-s" | "rwxs")) {
            // SAFETY: neither PROJ nor this crate uses shared memory.
            succeeded(unsafe {
                libc::mprotect(start as *mut c_void, end - start, libc::PROT_NONE)
            })?;
        }
    }
    Ok(())
}

fn limit_memory(more: u64) -> io::Result<()> {
    // The sixth number is the pages of data.
    let sizes = fs::read_to_string("/proc/self/statm")?;
    let pages = sizes.split(' ').nth(5).and_then(|pages| pages.parse::<u64>().ok());
    let pages = pages.ok_or(ErrorKind::InvalidData)?;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the arguments are valid.
    unsafe {
        let held = pages * libc::sysconf(libc::_SC_PAGESIZE) as u64;
        succeeded(libc::getrlimit(libc::RLIMIT_DATA, &mut limit))?;
        limit.rlim_cur = limit.rlim_cur.min(held + more);
        succeeded(libc::setrlimit(libc::RLIMIT_DATA, &limit))
    }
}

fn succeeded(result: c_int) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
