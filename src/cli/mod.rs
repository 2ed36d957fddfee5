//! The command line. Each command is a file, and gives the process's exit status.

mod build;
mod exhaustion;
mod inspect;
mod quantities;
mod repl;
mod report;
mod run;
mod settings;
mod test;
#[cfg(feature = "jit")]
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use self::exhaustion::exit_out_of_memory;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let status = match Cli::parse().command {
        Command::Run(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Build(command) => command.run(),
        Command::Repl(command) => command.run(),
        Command::Test(command) => command.run(),
        Command::Completions { shell } => report::status(completions(shell)),
        Command::Disasm(command) => command.run(),
        Command::Bench(arguments) => return nomvm_bench::run(*arguments),
    };
    ExitCode::from(status)
}

/// Runs programs in Nom, a sound gradually typed language.
#[derive(Parser)]
#[command(name = "nomvm", version, after_help = AFTER_HELP)]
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
    /// Compile a program into one .mnb file, which runs without its sources
    Build(build::Build),
    /// Run what you type, a line at a time
    Repl(repl::Repl),
    /// Run the functions named Test… in files or folders
    Test(test::Test),
    /// List a program's bytecode
    Disasm(inspect::Disasm),
    /// Measure programs, and compare and report the measurements
    Bench(Box<nomvm_bench::Args>),
    /// Write a script that makes a shell complete these commands
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> crate::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "nomvm", &mut script);
    report::to_stdout(&String::from_utf8_lossy(&script))
}

const AFTER_HELP: &str = "\
Examples:
  nomvm run report.mn data.csv          run a program, with one argument
  nomvm run --timeout 2s rules.mn       stop it after two seconds
  echo 'PrintLine(1 + 2);' | nomvm run -
  nomvm check --format json report.mn   list its errors for an editor
  nomvm build report.mn -o report.mnb   make one file to ship
  nomvm test tests                      run the tests in a folder

Exit status: 0 on success; 1 for an uncaught error or a failed test; 2 for a compile error,
unreadable input or bad usage; 3 for an exceeded limit.";
