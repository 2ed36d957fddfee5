//! Tests the language's guarantees on generated programs, by running a `nomvm` binary on each in several ways.

#![forbid(unsafe_code)]

mod campaign;
mod check;
mod generate;
mod grammar;
mod mutate;
mod run;
mod shrink;
mod tree;

use std::error::Error;
use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::campaign::Campaign;
use crate::check::Check;
use crate::grammar::Grammar;

/// Tests the guarantees of Nom on generated programs
#[derive(Parser)]
struct Args {
    /// The binary to test
    #[arg(required_unless_present = "print")]
    nomvm: Option<PathBuf>,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    from: u64,
    /// The number of programs
    #[arg(long, default_value_t = 100)]
    count: u64,
    /// Start no program after this time
    #[arg(long)]
    seconds: Option<u64>,
    /// What to compare with the interpreter
    #[arg(long, value_delimiter = ',', default_value = "auto,eager,deopt,gc,erase,mutate")]
    checks: Vec<Check>,
    /// Give each program only this many of the checks, chosen by its seed
    #[arg(long, value_name = "N")]
    each: Option<NonZeroUsize>,
    /// How many programs to test at once
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// Start no program after the first failure
    #[arg(long)]
    stop: bool,
    /// Where failing programs are written
    #[arg(long, value_name = "DIR", default_value = "target/conformance")]
    failures: PathBuf,
    /// The time to spend on shrinking each failure
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    shrink: u64,
    /// Use this in place of the built-in programs.grammar
    #[arg(long, value_name = "FILE")]
    grammar: Option<PathBuf>,
    /// Only print the program of this seed
    #[arg(long, value_name = "SEED")]
    print: Option<u64>,
}

fn main() -> ExitCode {
    test(&Args::parse()).unwrap_or_else(|cause| {
        eprintln!("error: {cause}");
        ExitCode::from(2)
    })
}

fn test(args: &Args) -> Result<ExitCode, Box<dyn Error>> {
    let grammar = Grammar::parse(&match &args.grammar {
        Some(path) => fs::read_to_string(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?,
        None => include_str!("../programs.grammar").into(),
    })?;
    let (Some(nomvm), None) = (&args.nomvm, args.print) else {
        print!("{}", generate::program(&grammar, args.print.unwrap_or_default()).tree.source());
        return Ok(ExitCode::SUCCESS);
    };
    let failures = Campaign::new(args, &grammar).run(nomvm)?;
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
