//! The child, with work that misbehaves in each way.

use std::cell::Cell;
use std::hint::black_box;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::ptr::null_mut;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{fs, process, thread};

use super::child::{Limits, run};
use super::*;

/// Also asserts that no child of this thread is left, dead or alive.
fn ending(limits: Limits, work: impl FnOnce() + Send + 'static) -> Result<Verdict, ErrorKind> {
    Context::get().unwrap();
    let ending = run(limits, work).map_err(|error| error.kind());
    // SAFETY: the status may be null.
    assert_eq!(unsafe { libc::waitpid(-1, null_mut(), libc::WNOHANG | libc::__WNOTHREAD) }, -1);
    ending
}

fn recurse(depth: u64) -> u64 {
    if black_box(true) { black_box(recurse(depth + 1)) + 1 } else { depth }
}

#[test]
fn each_death_is_a_crash() {
    assert_eq!(ending(LIMITS, || ()), Ok(Verdict::Passed));
    assert_eq!(ending(LIMITS, || process::abort()), Ok(Verdict::Crashed));
    assert_eq!(ending(LIMITS, || _ = recurse(0)), Ok(Verdict::Crashed));
    let unwind = || std::panic::resume_unwind(Box::new(()));
    assert_ne!(ending(LIMITS, unwind), Ok(Verdict::Passed));
}

#[test]
fn work_is_counted_and_waiting_is_not() {
    let limits = Limits { work: Duration::from_millis(50), ..LIMITS };
    assert_eq!(ending(limits, || while black_box(true) {}), Ok(Verdict::TooSlow));
    assert_eq!(ending(limits, || thread::sleep(Duration::from_millis(200))), Ok(Verdict::Passed));
}

#[test]
fn a_child_that_hangs_is_ended_without_a_verdict() {
    let limits = Limits { wait: Duration::from_millis(100), ..LIMITS };
    assert_eq!(ending(limits, || thread::sleep(Duration::MAX)), Err(ErrorKind::TimedOut));
}

#[test]
fn memory_is_limited() {
    let limits = Limits { memory: 8 << 20, ..LIMITS };
    assert_eq!(ending(limits, || drop(black_box(vec![1u8; 16 << 20]))), Ok(Verdict::TooLarge));
    let reserve = || assert!(black_box(&mut Vec::<u8>::new()).try_reserve(1 << 28).is_err());
    assert_eq!(ending(limits, reserve), Ok(Verdict::Passed));
}

#[test]
fn sockets_and_shared_memory_are_out_of_reach() {
    let (mut ours, mut theirs) = UnixStream::pair().unwrap();
    let write = move || {
        assert!(theirs.write(b"x").is_err());
        std::mem::forget(theirs);
    };
    assert_eq!(ending(LIMITS, write), Ok(Verdict::Passed));
    assert_eq!(ours.read(&mut [0]).unwrap(), 0);

    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_SHARED | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, holds zeros, and is never unmapped.
    let flag = unsafe { &*libc::mmap(null_mut(), 1, access, kind, -1, 0).cast::<AtomicBool>() };
    assert_eq!(ending(LIMITS, || flag.store(true, Relaxed)), Ok(Verdict::Crashed));
    assert!(!flag.load(Relaxed));
}

#[test]
fn the_work_inherits_no_handler_and_no_thread_local() {
    thread_local! {
        static IS_BACKEND: Cell<bool> = const { Cell::new(false) };
    }
    IS_BACKEND.set(true);
    let look = || {
        assert!(!IS_BACKEND.get());
        // Rust's runtime catches SIGSEGV in the parent. The C library has signals of its own above.
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        assert_eq!(u64::from_str_radix(caught.trim(), 16).unwrap() & 0x7fff_ffff, 0);
        // SAFETY: it takes no other argument.
        assert_eq!(unsafe { libc::prctl(libc::PR_GET_DUMPABLE) }, 0);
    };
    assert_eq!(ending(LIMITS, look), Ok(Verdict::Passed));
}

#[test]
fn a_verdict_is_remembered_by_all_threads() {
    let subject = || Subject::Definition("remembered");
    assert_eq!(verdict(subject(), || process::abort()), Ok(Verdict::Crashed));
    let again = thread::spawn(move || verdict(subject(), || ()));
    assert_eq!(again.join().unwrap(), Ok(Verdict::Crashed));
}

#[test]
fn other_threads_may_be_within_proj() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let search = || _ = Context::get().unwrap().named("none such", crate::proj::Category::Datum);
    let busy = thread::spawn(move || {
        while !IS_DONE.load(Relaxed) {
            search();
        }
    });
    let endings: Vec<_> = (0..10).map(|_| ending(LIMITS, search)).collect();
    IS_DONE.store(true, Relaxed);
    busy.join().unwrap();
    assert_eq!(endings, [Ok(Verdict::Passed); 10]);
}
