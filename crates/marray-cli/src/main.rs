//! `marray`: the command line of [`marray_client`]. What is here is flags, the terminal, signals
//! and the wording of reports.

#![deny(unsafe_code)]

mod args;
mod connect;
mod export;
mod info;
mod load;
mod message;
mod progress;
mod signals;

use std::io::{self, Write};
use std::panic;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use clap::Parser;
use marray_client::{shown, without_secrets};

use args::{Args, Command};

fn main() -> ExitCode {
    let args = Args::try_parse().unwrap_or_else(|error| refuse(&error));
    // A decoder's panic is caught and reported as a fault of its file.
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        panic::set_hook(Box::new(|_| {}));
    }
    let result = panic::catch_unwind(|| run(&args)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        Err(anyhow!("internal error: {}", text.unwrap_or("?")))
    });
    match result {
        Ok(report) => print(&report),
        Err(error) => {
            _ = writeln!(io::stderr(), "marray: {}", without_secrets(&message::of(&error)));
            // So that a shell loop around this program stops too.
            signals::end_by_pending_signal();
            ExitCode::FAILURE
        }
    }
}

/// Ends as clap does, whose message may quote a URL among the arguments.
fn refuse(error: &clap::Error) -> ! {
    if !error.use_stderr() {
        error.exit();
    }
    let mut text = error.to_string();
    for argument in std::env::args_os() {
        let argument = argument.to_string_lossy();
        let value = argument.strip_prefix("--").and_then(|flag| flag.split_once('='));
        let value = value.map_or(&*argument, |(_, value)| value);
        if value.contains("://") {
            text = text.replace(value, &shown(value.as_ref()));
        }
    }
    _ = io::stderr().write_all(text.as_bytes());
    std::process::exit(error.exit_code())
}

/// Returns the text for standard output.
fn run(args: &Args) -> Result<String> {
    match &args.command {
        Command::Load(load) => load::run(&args.server, load),
        Command::Export(export) => export::run(&args.server, export),
        Command::Info(info) => info::run(&args.server, info),
    }
}

fn print(report: &str) -> ExitCode {
    match io::stdout().write_all(report.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            _ = writeln!(io::stderr(), "marray: could not write to standard output: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
