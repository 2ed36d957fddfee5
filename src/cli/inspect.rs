//! `nomvm check` and `nomvm disasm`, which compile a program and run none of it.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use nomvm_compiler::UnitKind;
use nomvm_syntax::Input;

use super::report::{status, to_stdout};
use super::settings::{CompileOptions, read_input};
use crate::host::DECLARATIONS_HEADER;
use crate::{Engine, Program, Result};

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    source: Source,

    /// How to report errors
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// For people, on standard error
    Text,
    /// An array, on standard output
    Json,
}

#[derive(Args)]
pub(super) struct Disasm {
    #[command(flatten)]
    source: Source,
}

/// A program that is not to be run here, and so may rely on a host.
#[derive(Args)]
pub(super) struct Source {
    #[command(flatten)]
    compiling: CompileOptions,

    /// Declarations that a host has written out, for the program to use
    #[arg(long, value_name = "FILE")]
    host: Option<PathBuf>,

    /// A .mn, .mnp or .mnb file, or - for standard input
    pub file: PathBuf,
}

impl Check {
    pub fn run(self) -> u8 {
        let outcome = self.source.compile().map(std::mem::forget);
        match (self.format, outcome.as_ref().map_err(|error| error.diagnostics())) {
            (Format::Json, Ok(())) => status(to_stdout("[]\n")),
            (Format::Json, Err(Some(errors))) => status(to_stdout(&format!("{}\n", errors.to_json()))).max(2),
            _ => status(outcome),
        }
    }
}

impl Disasm {
    pub fn run(self) -> u8 {
        status(self.source.compile().and_then(|program| to_stdout(&program.disassemble()?)))
    }
}

impl Source {
    /// An engine that has the host's declarations.
    pub fn engine(&self) -> Result<Engine> {
        let engine = self.compiling.builder().jit(crate::Jit::Off).build()?;
        if let Some(host) = &self.host {
            let (name, bytes) = read_input(host)?;
            let names = engine.0.compile(UnitKind::Host, Input::Text { name, bytes }, None)?.names;
            engine.0.units.with(|units| {
                units.publish(&names);
                Ok(())
            })?;
        }
        Ok(engine)
    }

    /// A file that a host has written out is itself compiled as declarations.
    fn compile(&self) -> Result<Program> {
        let engine = self.engine()?;
        let (name, bytes) = read_input(&self.file)?;
        let kind = if bytes.starts_with(DECLARATIONS_HEADER.as_bytes()) { UnitKind::Host } else { UnitKind::Program };
        engine.compile_as(kind, &name, bytes)
    }
}
