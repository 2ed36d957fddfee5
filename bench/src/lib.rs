//! The benchmark runner, its history and its dashboard.
//!
//! `measure` turns programs into a [`record::Run`], `history` keeps runs, and the other modules present them.
//!
//! Internal to nomvm: this API may change in any release.

mod args;
mod commands;
mod compare;
mod effects;
mod error;
mod export;
mod history;
mod measure;
mod provenance;
mod record;
mod report;
mod statistics;
mod summary;
mod table;
mod targets;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

pub use args::Args;
pub use commands::{Outcome, execute};
pub use error::Error;
pub use measure::Launcher;

/// Carries out `nomvm bench`. The status is 1 for a regression or a failed benchmark, and 2 for bad input.
pub fn run(args: Args) -> ExitCode {
    let printed = execute(args, Launcher::Fresh).and_then(|outcome| {
        match std::io::stdout().write_all(outcome.output.as_bytes()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(Error::new(format!("cannot print: {cause}"))),
            _ => Ok(outcome.passed),
        }
    });
    match printed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            error::notify("error", error);
            ExitCode::from(2)
        }
    }
}
