//! The command line. Each command is a file, and gives the process's exit status.

mod inspect;
mod quantities;
mod report;
mod run;
mod settings;
#[cfg(feature = "jit")]
mod watch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let status = match Cli::parse().command {
        Command::Run(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Disasm(command) => command.run(),
        Command::Bench(arguments) => return nomvm_bench::run(*arguments),
    };
    ExitCode::from(status)
}

/// Runs programs in Nom, a sound gradually typed language.
#[derive(Parser)]
#[command(name = "nomvm", version, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program
    Run(run::Run),
    /// Type-check a program without running it
    Check(inspect::Check),
    /// List a program's bytecode
    Disasm(inspect::Disasm),
    /// Measure programs, and compare and report the measurements
    Bench(Box<nomvm_bench::Args>),
}

const STATUSES: &str = "Exit status: 0 on success; 1 for an uncaught error; 2 for a compile error, unreadable input \
                        or bad usage; 3 for an exceeded limit.";
