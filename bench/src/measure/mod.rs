//! Turns programs into jobs, one for each way of running each, and takes their samples.

mod launcher;
mod mixes;
mod peers;
mod process;
mod programs;
mod sampling;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::args::Selection;
use crate::error::{Error, Result, notify};
use crate::record::{Benchmark, Gap, Variant};
pub use launcher::{Launcher, launch};
use peers::Peers;
use programs::Program;
use sampling::{Effort, Job};

/// The ways in which to run one program.
#[derive(Default)]
pub struct Wanted {
    pub variants: BTreeSet<Variant>,
    /// How many mixes of its lattice, at most.
    pub mixes: Option<usize>,
}

pub struct Plan {
    programs: Vec<Program>,
    /// For each program, the modules of its lattice.
    modules: Vec<Vec<String>>,
    binaries: usize,
    jobs: Vec<Job>,
    peers: Peers,
    effort: Effort,
    /// Holds generated programs, staged mixes and Java classes.
    _scratch: TempDir,
}

/// A program and its arguments.
type CommandLine = Vec<OsString>;

impl Wanted {
    pub const MIXES: usize = 32;
}

/// Finds the programs and readies all that they need, for each of the nomvm `binaries`.
pub fn prepare(selection: &Selection, binaries: &[PathBuf], wanted: &dyn Fn(&str) -> Wanted) -> Result<Plan> {
    let scratch = tempfile::tempdir().map_err(Error::at("make a folder in", &std::env::temp_dir()))?;
    let effort = Effort::new(selection);
    let (mut programs, mut modules, mut jobs, mut peers) = (Vec::new(), Vec::new(), Vec::new(), Peers::default());
    for found in programs::discover(selection)? {
        let wanted = wanted(&found.name);
        if wanted.variants.is_empty() && wanted.mixes.is_none() {
            continue;
        }
        let folder = scratch.path().join(programs.len().to_string());
        std::fs::create_dir(&folder).map_err(Error::at("make", &folder))?;
        let program = found.open(&binaries[0], &folder, effort.time_limit)?;
        let mut add = |variant: &Variant, command: &dyn Fn(&Path) -> std::result::Result<CommandLine, Gap>| {
            let job = |(binary, path): (_, &PathBuf)| Job::new(programs.len(), binary, variant.clone(), command(path));
            jobs.extend(binaries.iter().enumerate().map(job));
        };
        for variant in &wanted.variants {
            let flag = match variant {
                Variant::Erased => Some("--erase-types".into()),
                Variant::Interpreter => Some("--jit=off".into()),
                Variant::Peer(peer) => {
                    if let Some(command) = peers.command(*peer, &program.entry, &folder) {
                        add(variant, &|_| command.clone());
                    }
                    continue;
                }
                _ => None,
            };
            add(variant, &|nomvm| Ok(program.command(nomvm, &program.entry, flag.clone())));
        }
        let lattice = wanted.mixes.map(|limit| mixes::stage(&program, limit, &folder)).transpose()?.unwrap_or_default();
        for mix in lattice.mixes {
            add(&Variant::Mix(mix.typings), &|nomvm| Ok(program.command(nomvm, &mix.entry, mix.flag.clone())));
        }
        modules.push(lattice.modules);
        programs.push(program);
    }
    if programs.is_empty() {
        return Err(Error::new("no target names any of these benchmarks"));
    }
    if let Some(missing) = peers.missing() {
        notify("note", format!("not installed, so left out: {missing}"));
    }
    Ok(Plan { programs, modules, binaries: binaries.len(), jobs, peers, effort, _scratch: scratch })
}

impl Plan {
    pub fn peer_versions(&self) -> BTreeMap<String, String> {
        self.peers.versions()
    }

    /// The benchmarks, for each binary.
    pub fn run(mut self, launcher: Launcher) -> Vec<Vec<Benchmark>> {
        sampling::sample(&mut self.jobs, &self.programs, &self.effort, launcher);
        let benchmark =
            |(program, modules): (&Program, _)| Benchmark { name: program.name.clone(), modules, cases: Vec::new() };
        let mut runs = vec![self.programs.iter().zip(self.modules).map(benchmark).collect::<Vec<_>>(); self.binaries];
        for job in self.jobs {
            runs[job.binary][job.program].cases.push(job.case);
        }
        runs
    }
}
