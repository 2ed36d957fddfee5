//! `nomvm run`.

use std::ffi::OsString;
use std::path::Path;

use clap::Args;

use super::exhaustion::keep_output_of;
use super::report::report;
use super::settings::{CompileOptions, RunOptions, read_input};
use crate::{Engine, Error, ErrorKind, Result};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    running: RunOptions,

    #[command(flatten)]
    compiling: CompileOptions,

    /// A .mn, .mnp or .mnb file, or - for standard input; then the program's own arguments
    #[arg(value_names = ["FILE", "ARGS"], required = true, num_args = 1.., trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Run {
    pub fn run(self) -> u8 {
        let arguments = self.command[1..].iter().map(|argument| argument.to_string_lossy());
        let engine = match self.running.apply(self.compiling.builder()).arguments(arguments).build() {
            Ok(engine) => engine,
            Err(error) => return report(&error),
        };
        keep_output_of(&engine);
        let outcome = read_input(Path::new(&self.command[0])).and_then(|(name, bytes)| engine.load(&name, bytes));
        let statuses: Vec<_> = settle(&engine, outcome.map(std::mem::forget)).iter().map(report).collect();
        self.running.report_stats(&engine);
        // The process is about to end, which frees the engine sooner than dropping it would.
        std::mem::forget(engine);
        statuses.into_iter().find(|&status| status != 0).unwrap_or(0)
    }
}

/// Waits for the program's threads, or stops them if it has failed. Gives all that went wrong.
pub(super) fn settle(engine: &Engine, outcome: Result<()>) -> Vec<Error> {
    if outcome.is_err() {
        engine.cancel_handle().cancel();
    }
    let mut errors: Vec<Error> = outcome.err().into_iter().collect();
    for error in engine.join_threads() {
        // One halt stops every thread.
        let is_repeat = error.kind() != ErrorKind::Script && errors.iter().any(|seen| seen.kind() == error.kind());
        if !is_repeat && error.kind() != ErrorKind::Cancelled {
            errors.push(error);
        }
    }
    errors
}
