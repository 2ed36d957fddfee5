//! The options that commands share, and the engine and program that they lead to.

use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueEnum};
use nomvm_syntax::Erasure;
use nomvm_vm::output::{Buffering, Output, Sink};

use super::quantities::{parse_duration, parse_size};
use crate::units::{read_file, unreadable};
use crate::{Engine, EngineBuilder, Jit, Permission, Result};

/// How programs are compiled.
#[derive(Args, Default)]
pub(super) struct CompileOptions {
    /// First drop all type annotations, or those of the files with these names
    #[arg(long, value_name = "FILE,...", num_args = 0..=1, require_equals = true, value_delimiter = ',')]
    erase_types: Option<Vec<String>>,
}

/// How programs run.
#[derive(Args, Default)]
pub(super) struct RunOptions {
    /// When to compile to machine code
    #[arg(long, value_enum, default_value = "auto", value_name = "MODE")]
    jit: JitOption,

    /// Stop once live data exceeds this size, such as 64M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,

    /// Stop after this time, such as 2s or 500ms
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,

    /// Collect garbage as often as is bearable
    #[arg(long)]
    gc_stress: bool,

    #[cfg(feature = "jit")]
    #[command(flatten)]
    watching: super::watch::WatchOptions,

    /// Report tiers, compile times, deoptimizations, casts and collections on standard error
    #[arg(long)]
    pub stats: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum JitOption {
    /// What is hot, in the background
    #[default]
    Auto,
    /// Nothing: only interpret
    Off,
    /// Every function after its first run, on the calling thread
    Eager,
}

impl CompileOptions {
    /// An engine in which programs may do all that the user can.
    pub fn builder(&self) -> EngineBuilder {
        use Permission::{Environment, Exit, Files, Input, Threads};
        let mut builder =
            [Files, Environment, Exit, Input, Threads].into_iter().fold(Engine::builder(), EngineBuilder::allow);
        builder.stored_code = crate::built::StoredCode::Use;
        builder.erasure = match &self.erase_types {
            None => Erasure::None,
            Some(files) if files.is_empty() => Erasure::All,
            Some(files) => Erasure::Files(files.clone()),
        };
        let buffering = if io::stdout().is_terminal() { Buffering::Line } else { Buffering::Block };
        builder.output = Some(Output::new(Sink::Standard, buffering));
        builder
    }
}

impl RunOptions {
    pub fn report_stats(&self, engine: &Engine) {
        if self.stats {
            super::report::to_stderr(&engine.stats().to_string());
        }
    }

    pub fn apply(&self, mut builder: EngineBuilder) -> EngineBuilder {
        builder.options.max_memory = self.max_memory;
        builder.options.timeout = self.timeout;
        #[cfg(feature = "jit")]
        self.watching.apply(&mut builder.jit_settings, self.stats);
        builder.gc_stress(self.gc_stress).jit(match self.jit {
            JitOption::Auto => Jit::Auto,
            JitOption::Off => Jit::Off,
            JitOption::Eager => Jit::Eager,
        })
    }
}

/// The name and contents of a file, or of standard input for `-`.
pub(super) fn read_input(path: &Path) -> Result<(String, Vec<u8>)> {
    const NAME: &str = "<stdin>";
    /// More than any source may have, so that the compiler refuses an endless stream.
    const MOST_BYTES: u64 = 257 << 20;
    if path != "-" {
        return read_file(path);
    }
    let mut bytes = Vec::new();
    io::stdin().take(MOST_BYTES).read_to_end(&mut bytes).map_err(|cause| unreadable(NAME, cause))?;
    Ok((NAME.to_owned(), bytes))
}
