//! Where a run comes from: the machine, the commit and the date.

use std::process::{Command, Stdio};
use std::time::SystemTime;
use std::{env, fmt, fs, thread};

use serde::{Deserialize, Serialize};

use crate::args::Recording;
use crate::record::{Run, VERSION};

/// Two runs are comparable only if all of this is equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    pub name: String,
    pub cpu: String,
    pub cores: usize,
    pub memory_gib: u64,
    pub system: String,
}

/// A run that starts now, with no benchmarks yet.
pub fn new_run(recording: &Recording) -> Run {
    let changes = || output("git", &["--no-optional-locks", "status", "--porcelain", "--untracked-files=no"]);
    Run {
        version: VERSION,
        label: recording.label.clone(),
        commit: recording.commit.clone().or_else(|| resolve_commit("HEAD")),
        modified: recording.commit.is_none() && changes().is_some(),
        date: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
        machine: this_machine(recording.machine.clone()),
        peers: Default::default(),
        benchmarks: Vec::new(),
    }
}

/// The hash that Git, in the current folder, gives for a name such as `HEAD~1` or `main`.
pub fn resolve_commit(revision: &str) -> Option<String> {
    output("git", &["rev-parse", "--verify", "--quiet", "--end-of-options", &format!("{revision}^{{commit}}")])
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Machine { name, cpu, cores, memory_gib, system } = self;
        write!(f, "{name} ({cpu}, {cores} cores, {memory_gib} GiB, {system})")
    }
}

fn this_machine(name: Option<String>) -> Machine {
    let sysctl = |key| output("sysctl", &["-n", key]);
    let cpu = system_fact("/proc/cpuinfo", "model name").or_else(|| sysctl("machdep.cpu.brand_string"));
    let bytes = system_fact("/proc/meminfo", "MemTotal")
        .and_then(|text| Some(text.strip_suffix(" kB")?.parse::<u64>().ok()? << 10))
        .or_else(|| sysctl("hw.memsize")?.parse().ok());
    Machine {
        name: name.or_else(|| output("uname", &["-n"])).unwrap_or_else(|| "unnamed".into()),
        cpu: cpu.unwrap_or_else(|| "unknown processor".into()),
        cores: thread::available_parallelism().map_or(1, usize::from),
        memory_gib: bytes.unwrap_or(0).div_ceil(1 << 30),
        system: format!("{} {}", env::consts::OS, env::consts::ARCH),
    }
}

fn system_fact(file: &str, key: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let (_, fact) = text.lines().filter_map(|line| line.split_once(':')).find(|(name, _)| name.trim() == key)?;
    Some(fact.trim().to_owned())
}

/// What a command prints, if it succeeds and prints anything.
fn output(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).stdin(Stdio::null()).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout).trim().to_owned();
    (output.status.success() && !text.is_empty()).then_some(text)
}
