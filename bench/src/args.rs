//! The command line of `nomvm bench`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Subcommand, ValueEnum, value_parser};

/// Measure Nom programs, compare runs, and draw their history
#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
    #[command(flatten)]
    pub(crate) measure: MeasureArgs,
    /// The JSON Lines file that holds the runs
    #[arg(long, global = true, value_name = "FILE", default_value = "bench-history.jsonl")]
    pub(crate) history: PathBuf,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Compare two recorded runs, or two nomvm binaries; exit 1 on a regression
    Compare(CompareArgs),
    /// Write the history as one self-contained HTML page
    Report(ReportArgs),
    /// Print a recorded run as JSON for a benchmark service
    Export(ExportArgs),
    /// Measure what a file of targets calls for, and print the ratios as Markdown
    Targets(TargetsArgs),
    /// Take one sample, for another `nomvm bench`
    #[command(hide = true)]
    Launch {
        #[arg(value_parser = humantime::parse_duration)]
        time_limit: Duration,
        #[arg(last = true, required = true)]
        command: Vec<OsString>,
    },
}

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(crate) struct MeasureArgs {
    #[command(flatten)]
    pub selection: Selection,
    /// Also measure each program with its types erased
    #[arg(long)]
    pub erased: bool,
    /// Also measure each program with --jit=off
    #[arg(long)]
    pub interpreter: bool,
    /// Also measure the twins for Node, LuaJIT, Lua 5.4 and Java
    #[arg(long)]
    pub peers: bool,
    /// Also measure every mix of typed and erased modules
    #[arg(long)]
    pub lattice: bool,
    /// Measure a sample of N mixes where there are more [default: 32]
    #[arg(long, value_name = "N", requires = "lattice", value_parser = value_parser!(u16).range(2..))]
    pub lattice_limit: Option<u16>,
    /// How to print the tables [default: text]
    #[arg(long)]
    pub format: Option<Format>,
    #[command(flatten)]
    pub recording: Recording,
}

/// Which programs to measure, and how long.
#[derive(Debug, Default, PartialEq, clap::Args)]
pub(crate) struct Selection {
    /// Programs, or folders of them [default: perf]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Keep the benchmarks whose name contains TEXT; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub filter: Vec<String>,
    /// Take 3 samples instead of 20, and as few as 1 of slow peers and of the interpreter
    #[arg(long)]
    pub quick: bool,
    /// Take N samples of each case
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub runs: Option<u16>,
    /// Stop a process after this long [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub time_limit: Option<Duration>,
}

/// What a run is of, and how it is filed.
#[derive(Debug, Default, PartialEq, clap::Args)]
pub(crate) struct Recording {
    /// A name by which to find this run later
    #[arg(long)]
    pub label: Option<String>,
    /// The commit to record [default: HEAD of the current folder]
    #[arg(long, value_name = "HASH")]
    pub commit: Option<String>,
    /// The name to record for this machine [default: its host name]
    #[arg(long, value_name = "NAME")]
    pub machine: Option<String>,
    /// The binary to measure [default: this one]
    #[arg(long, value_name = "FILE")]
    pub nomvm: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct CompareArgs {
    /// The baseline: a label, a commit, `previous`, or a nomvm binary
    pub a: String,
    /// What to judge: a label, a commit, `latest`, or a nomvm binary
    pub b: String,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub threshold: Threshold,
    /// Compare runs even if different machines made them
    #[arg(long)]
    pub across_machines: bool,
    /// How to print the tables
    #[arg(long, default_value = "text")]
    pub format: Format,
}

#[derive(Debug, clap::Args)]
pub(crate) struct ReportArgs {
    /// The page to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Show the machine of this name [default: that of the latest run]
    #[arg(long, value_name = "NAME")]
    pub machine: Option<String>,
    /// Show at most this many runs
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = value_parser!(u16).range(1..))]
    pub last: u16,
    #[command(flatten)]
    pub threshold: Threshold,
}

#[derive(Debug, clap::Args)]
pub(crate) struct ExportArgs {
    pub service: Service,
    /// A label or a commit
    #[arg(default_value = "latest")]
    pub run: String,
}

#[derive(Debug, clap::Args)]
pub(crate) struct TargetsArgs {
    /// The targets
    #[arg(long, value_name = "FILE", default_value = "perf/targets.json")]
    pub file: PathBuf,
    /// Judge this recorded run, and measure nothing
    #[arg(long, value_name = "RUN", conflicts_with_all = ["Selection", "Recording"])]
    pub from: Option<String>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub recording: Recording,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub(crate) struct Threshold {
    /// Changes smaller than this are not reported, however certain
    #[arg(long = "threshold", value_name = "PERCENT", default_value = "5", value_parser = percentage)]
    pub percent: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Markdown,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Service {
    /// Bencher Metric Format
    #[value(alias = "bencher")]
    Bmf,
    /// github-action-benchmark's customSmallerIsBetter
    #[value(alias = "customSmallerIsBetter")]
    GithubAction,
}

impl Selection {
    pub fn admits(&self, benchmark: &str) -> bool {
        self.filter.is_empty() || self.filter.iter().any(|text| benchmark.contains(text))
    }
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse::<f64>().ok();
    number.filter(|n| n.is_finite() && *n >= 0.0).ok_or("expected a percentage, such as 5 or 2.5%")
}
