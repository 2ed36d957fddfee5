//! Options for looking into the JIT.

use std::sync::Arc;

use clap::{Args, ValueEnum};
use nomvm_jit::{Listing, Settings};

use super::report::to_stderr;

#[derive(Args, Default)]
pub(super) struct WatchOptions {
    /// List what the JIT does on standard error; may be repeated
    #[arg(long, value_enum, value_name = "WHAT", value_delimiter = ',')]
    dump: Vec<Dump>,

    /// Name the machine code for Linux's perf, in /tmp/perf-PID.map
    #[arg(long)]
    perf_map: bool,

    /// Make the JIT's guards fail at random, to test deoptimization
    #[arg(long, value_name = "SEED")]
    deopt_stress: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Dump {
    /// Each compilation and deoptimization
    Events,
    /// The optimized IR
    Ir,
    /// The IR after each pass
    Passes,
    /// The machine code
    Asm,
}

impl WatchOptions {
    /// Statistics include the events.
    pub fn apply(&self, settings: &mut Settings, stats: bool) {
        let listing = |dump| match dump {
            Dump::Events => Listing::Events,
            Dump::Ir => Listing::Ir,
            Dump::Passes => Listing::Passes,
            Dump::Asm => Listing::Assembly,
        };
        settings.listings = self.dump.iter().copied().chain(stats.then_some(Dump::Events)).map(listing).collect();
        settings.sink = Some(Arc::new(|text| to_stderr(&format!("{}\n", text.trim_end()))));
        settings.perf_map = self.perf_map;
        settings.force_deoptimization = self.deopt_stress;
    }
}
