//! Running some work in a forked child, and learning how it ended.
//!
//! The child does the work on a new thread, while the thread that forked only waits for the timer.
//! So nothing unwinds into the caller's frames, and no thread-local is inherited. The work has its
//! own PROJ context, which moves no offset in a grid file of the parent's. And neither an allocator
//! nor a panic hook takes its thread for the one that may call PostgreSQL.
//!
//! The verdict comes through a pipe, since there is no exit status where SIGCHLD is ignored.

use std::ffi::{c_int, c_void};
use std::io::{self, ErrorKind, PipeReader, Read};
use std::mem::zeroed;
use std::os::fd::{AsRawFd, RawFd};
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::confine;
use crate::proj::{self, Context};

/// What a child may use.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The time on a processor, which a busy machine does not stretch.
    pub work: Duration,
    /// The time on the clock. It ends a child that is stopped, or waits for a lock that none holds.
    pub wait: Duration,
    /// The bytes that it may come to hold, beyond those that it inherits.
    pub memory: u64,
}

pub const LIMITS: Limits =
    Limits { work: Duration::from_millis(900), wait: Duration::from_secs(10), memory: 128 << 20 };

/// Less than other threads have, so that what fits here fits there.
const STACK_BYTES: usize = 1 << 20;
/// What a child reports if it could not begin. Else it reports a verdict.
const NOT_STARTED: u8 = u8::MAX;

static IS_CANCELED: OnceLock<fn() -> bool> = OnceLock::new();

/// Lets a signal end the trial of a new definition, if `is_canceled` then says so. It must not unwind.
pub fn watch_cancels(is_canceled: fn() -> bool) {
    _ = IS_CANCELED.set(is_canceled);
}

/// How the work ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Passed,
    Crashed,
    TooSlow,
    TooLarge,
}

struct Job {
    /// It owns its data, since the new thread may be given the stack of one of the parent's.
    work: Option<Box<dyn FnOnce() + Send>>,
    limits: Limits,
    pipe: RawFd,
}

/// Runs the work in a child, and reaps it. An error says nothing of the work, and may not recur.
pub fn run(limits: Limits, work: impl FnOnce() + Send + 'static) -> io::Result<Verdict> {
    // This also keeps the child of another thread from inheriting the pipe's writing end.
    let pause = proj::pause();
    let (reader, writer) = io::pipe()?;
    let mut job = Job { work: Some(Box::new(work)), limits, pipe: writer.as_raw_fd() };
    let parent = std::process::id();
    let child = fork()?;
    if child == 0 {
        drop(pause);
        supervise(&mut job, parent);
    }
    drop(writer);
    drop(pause);

    let report = receive(reader, limits.wait);
    if report.is_err() {
        // SAFETY: the child still held its end of the pipe, so the id is its own.
        unsafe { libc::kill(child, libc::SIGKILL) };
    }
    reap(child);
    let Some(byte) = report? else {
        return Ok(Verdict::Crashed);
    };
    let reported = [Verdict::Passed, Verdict::TooSlow, Verdict::TooLarge];
    let verdict = reported.into_iter().find(|verdict| *verdict as u8 == byte);
    verdict.ok_or_else(|| io::Error::other("it could not set itself up"))
}

/// Forks. The child has every signal blocked from its first instruction on.
fn fork() -> io::Result<libc::pid_t> {
    // SAFETY: the sets are valid. The C library keeps malloc and new threads usable in a child, and
    // the caller has paused PROJ.
    unsafe {
        let mut all = zeroed();
        let mut before = zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let child = libc::fork();
        let error = io::Error::last_os_error();
        if child != 0 {
            libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
        }
        if child < 0 { Err(error) } else { Ok(child) }
    }
}

/// The child's one byte, or None if it died without a word.
fn receive(mut reader: PipeReader, wait: Duration) -> io::Result<Option<u8>> {
    let deadline = Instant::now() + wait;
    let mut watched = libc::pollfd { fd: reader.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    loop {
        if IS_CANCELED.get().is_some_and(|is_canceled| is_canceled()) {
            return Err(io::Error::other("it was canceled"));
        }
        let left = deadline.saturating_duration_since(Instant::now());
        // SAFETY: there is one descriptor.
        match unsafe { libc::poll(&mut watched, 1, left.as_millis() as c_int) } {
            0 => return Err(io::Error::new(ErrorKind::TimedOut, "it did not answer")),
            1 => break,
            _ => match io::Error::last_os_error() {
                error if error.kind() == ErrorKind::Interrupted => {}
                error => return Err(error),
            },
        }
    }
    let mut byte = [0];
    let count = reader.read(&mut byte)?;
    Ok((count == 1).then_some(byte[0]))
}

/// Where SIGCHLD is ignored, this waits all the same, and then finds no child.
fn reap(child: libc::pid_t) {
    // SAFETY: the status may be null.
    while unsafe { libc::waitpid(child, null_mut(), 0) } < 0
        && io::Error::last_os_error().kind() == ErrorKind::Interrupted
    {}
}

/// The child's first thread. It must not panic, or use Rust's allocator.
fn supervise(job: &mut Job, parent: u32) -> ! {
    let pipe = job.pipe;
    if !confine::detach(parent) {
        finish(pipe, NOT_STARTED);
    }
    // SAFETY: the arguments are valid. The job is the new thread's from here on, and outlives it,
    // since this function does not return. Rust's own threads would take locks of its runtime.
    unsafe {
        let mut attributes = zeroed();
        let mut thread = zeroed();
        libc::pthread_attr_init(&mut attributes);
        libc::pthread_attr_setstacksize(&mut attributes, STACK_BYTES);
        if libc::pthread_create(&mut thread, &attributes, perform, (&raw mut *job).cast()) != 0 {
            finish(pipe, NOT_STARTED);
        }
        let mut timer = zeroed();
        libc::sigemptyset(&mut timer);
        libc::sigaddset(&mut timer, libc::SIGPROF);
        while libc::sigwaitinfo(&timer, null_mut()) != libc::SIGPROF {}
    }
    finish(pipe, Verdict::TooSlow as u8)
}

/// The child's second thread. A panic cannot leave this function, and so aborts the child.
extern "C" fn perform(job: *mut c_void) -> *mut c_void {
    // SAFETY: `supervise` has handed the job over.
    let job = unsafe { &mut *job.cast::<Job>() };
    let Limits { work: time, memory, .. } = job.limits;
    // PROJ may catch an allocation that fails, and carry on. So the hard limit is higher, and what
    // counts is the peak. Without a context, all work would pass by failing early.
    let is_ready = confine::isolate(job.pipe, 4 * memory).is_ok()
        && Context::get().is_ok()
        && confine::start_timer(time).is_ok();
    let Some(work) = job.work.take().filter(|_| is_ready) else {
        finish(job.pipe, NOT_STARTED);
    };
    let before = confine::peak_memory();
    work();
    let is_too_large = confine::peak_memory().saturating_sub(before) > memory;
    let verdict = if is_too_large { Verdict::TooLarge } else { Verdict::Passed };
    finish(job.pipe, verdict as u8)
}

/// Reports, and ends the child without any destructor or exit handler.
fn finish(pipe: RawFd, report: u8) -> ! {
    // SAFETY: the buffer has one byte.
    unsafe {
        libc::write(pipe, (&raw const report).cast(), 1);
        libc::_exit(0)
    }
}
