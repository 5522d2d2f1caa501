//! What depends on a fresh process, or on its environment.

use std::io::ErrorKind;
use std::net::TcpListener;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, fs, thread};

use marray_crs::Error;

use super::*;

const MARK: &str = "MARRAY_CRS_TEST_CHILD";

fn is_child() -> bool {
    env::var_os(MARK).is_some()
}

/// Runs the current test in a process of its own, which must pass and print no complaint.
fn run_as_child(variables: &[(&str, &str)]) {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap()]);
    let output = command.env(MARK, "1").envs(variables.iter().copied()).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{report}");
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn wgs84_loads_nothing() {
    if !is_child() {
        return run_as_child(&[]);
    }
    let is_loaded = || fs::read_to_string("/proc/self/maps").unwrap().contains("libproj");
    let read = System::from_attr(&"EPSG:4326".into()).unwrap().unwrap();
    assert_eq!(read.name(), "EPSG:4326");
    assert!(Transform::between(&read, &System::wgs84()).unwrap().is_identity());
    assert!(!is_loaded());
    assert!(System::parse("1").is_err());
    assert!(is_loaded());
}

#[test]
fn a_broken_database_is_named() {
    if !is_child() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("proj.db"), "").unwrap();
        let folder = folder.path().to_str().unwrap();
        return run_as_child(&[("PROJ_DATA", folder), ("PROJ_LIB", folder)]);
    }
    let keys = serde_json::json!({"geotiff": {"3072": 32618}});
    for error in [System::parse("32618").unwrap_err(), System::from_attr(&keys).unwrap_err()] {
        assert!(matches!(&error, Error::Unavailable(why) if why.contains("proj.db")), "{error}");
    }
}

#[test]
fn the_environment_cannot_turn_the_network_on() {
    if !is_child() {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", server.local_addr().unwrap());
        server.set_nonblocking(true).unwrap();
        run_as_child(&[("PROJ_NETWORK", "ON"), ("PROJ_NETWORK_ENDPOINT", &url)]);
        return assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    }
    let shifted = system("+proj=longlat +ellps=intl +nadgrids=absent.tif");
    assert!(Transform::between(&shifted, &System::wgs84()).is_err());
}

#[test]
fn a_trial_is_silent_and_needs_no_exit_status_and_no_quiet() {
    if !is_child() {
        return run_as_child(&[]);
    }
    extern "C" fn do_nothing(_: libc::c_int) {}
    // SAFETY: the process has this test to itself, and the handler does nothing.
    let tester = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = do_nothing as *const () as usize;
        libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut());
        libc::signal(libc::SIGCHLD, libc::SIG_IGN);
        libc::pthread_self()
    };
    let is_done = AtomicBool::new(false);
    let results = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                // SAFETY: that thread outlives the scope.
                unsafe { libc::pthread_kill(tester, libc::SIGUSR1) };
                thread::sleep(Duration::from_micros(200));
            }
        });
        let sound = System::parse("+proj=merc +ellps=intl +towgs84=1,2,3");
        let aborting = sound.clone().and_then(|system| system.wkt());
        let aborting = aborting.and_then(|wkt| System::parse(&wkt.replace("9603", "6326")));
        is_done.store(true, Relaxed);
        [sound, aborting]
    });
    assert!(matches!(results, [Ok(_), Err(Error::Unknown(_))]), "{results:?}");
}

#[test]
fn a_trial_that_cannot_start_is_an_error_and_is_not_remembered() {
    if !is_child() {
        return run_as_child(&[]);
    }
    system("32618");
    let allow_files = |count| {
        let limit = libc::rlimit { rlim_cur: count, rlim_max: 64 };
        // SAFETY: the process has this test to itself.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    };
    allow_files(0);
    let error = System::parse(ROTATED).unwrap_err();
    assert!(matches!(&error, Error::Unavailable(why) if why.contains("child process")), "{error}");
    allow_files(64);
    system(ROTATED);
}
