//! What each subcommand does, from its arguments to its output.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::args::*;
use crate::compare::compare;
use crate::error::{Error, Result, notify};
use crate::history::{Appender, History};
use crate::measure::{self, Launcher, Wanted};
use crate::record::{Run, Variant};
use crate::table::{Document, Table, one_line};
use crate::targets::Targets;
use crate::{export, provenance, report, summary};

#[derive(Debug)]
pub struct Outcome {
    /// For standard output.
    pub output: String,
    /// False after a regression or a failed benchmark.
    pub passed: bool,
}

/// Progress and warnings go to standard error as they arise.
pub fn execute(Args { command, measure, history }: Args, launcher: Launcher) -> Result<Outcome> {
    match command {
        None => measure_programs(&measure, &history, launcher),
        Some(_) if measure != MeasureArgs::default() => {
            Err(Error::new("options other than --history go after the subcommand"))
        }
        Some(Command::Compare(args)) => compare_two(&args, &history, launcher),
        Some(Command::Report(args)) => write_report(&args, &history),
        Some(Command::Targets(args)) => judge_targets(&args, &history, launcher),
        Some(Command::Launch { time_limit, command }) => {
            Ok(Outcome { output: measure::launch(&command, time_limit), passed: true })
        }
        Some(Command::Export(args)) => {
            Ok(Outcome { output: export::export(read(&history)?.find(&args.run, None)?, args.service), passed: true })
        }
    }
}

fn measure_programs(args: &MeasureArgs, history: &Path, launcher: Launcher) -> Result<Outcome> {
    let is_wanted = |variant: &Variant| match variant {
        Variant::Erased => args.erased,
        Variant::Interpreter => args.interpreter,
        Variant::Peer(_) => args.peers,
        _ => true,
    };
    let wanted = |_: &str| Wanted {
        variants: Variant::plain().filter(is_wanted).collect(),
        mixes: args.lattice.then(|| args.lattice_limit.map_or(Wanted::MIXES, usize::from)),
    };
    let run = record(&args.selection, &args.recording, &wanted, history, launcher)?;
    let mut document = Document::new(args.format.unwrap_or_default());
    summary::describe(&run, &mut document);
    Ok(Outcome { output: document.finish(), passed: !run.has_failure() })
}

fn judge_targets(args: &TargetsArgs, history: &Path, launcher: Launcher) -> Result<Outcome> {
    let targets = Targets::read(&args.file)?;
    let run = match &args.from {
        Some(name) => read(history)?.find(name, None)?.clone(),
        None => record(&args.selection, &args.recording, &|benchmark| targets.wanted(benchmark), history, launcher)?,
    };
    let mut document = Document::new(Format::Markdown);
    targets.judge(&run, &mut document);
    Ok(Outcome { output: document.finish(), passed: !run.has_failure() })
}

fn compare_two(args: &CompareArgs, history: &Path, launcher: Launcher) -> Result<Outcome> {
    let [before, mut after] = match (is_executable(&args.a), is_executable(&args.b)) {
        (true, true) => measure_binaries(args, launcher)?,
        (true, false) | (false, true) if !history.exists() => {
            let other = if is_executable(&args.a) { &args.b } else { &args.a };
            return Err(Error::new(format!("`{other}` is not an executable file")));
        }
        _ => recorded_runs(args, history)?,
    };
    let mut document = Document::new(args.format);
    if before.machine != after.machine {
        let (a, b) = (&before.machine, &after.machine);
        let remark = format!("`{}` ran on {a}, but `{}` on {b}", args.a, args.b);
        if !args.across_machines {
            return Err(Error::new(format!("{remark}; --across-machines compares them all the same")));
        }
        document.line(&format!("Warning: these are different machines. {remark}."));
    }
    after.benchmarks.retain(|benchmark| args.selection.admits(&benchmark.name));
    let comparison = compare(|name, variant| before.case(name, variant), &after, args.threshold);
    if comparison.changes.is_empty() && comparison.failures.is_empty() {
        return Err(Error::new(format!("`{}` and `{}` have no measured benchmark in common", args.a, args.b)));
    }
    let mut problems = Table::new(["benchmark", "why"]);
    comparison.failures.iter().for_each(|(title, cause)| problems.push([title, &format!("FAILED: {cause}")]));
    comparison.unmatched.iter().for_each(|title| problems.push([title, "not measured before"]));
    let dropped =
        before.benchmarks.iter().filter(|it| args.selection.admits(&it.name) && after.benchmark(&it.name).is_none());
    dropped.for_each(|benchmark| problems.push([&benchmark.name, "not measured after"]));
    document.table(&format!("From {} to {}:", before.title(), after.title()), &comparison.table());
    document.table("Not compared:", &problems);
    document.line(&format!("At a threshold of {}%: {}.", args.threshold.percent, comparison.headline()));
    Ok(Outcome { output: document.finish(), passed: comparison.passed() })
}

fn measure_binaries(args: &CompareArgs, launcher: Launcher) -> Result<[Run; 2]> {
    let wanted = |_: &str| Wanted { variants: [Variant::Typed].into(), mixes: None };
    let binaries = [executable(Path::new(&args.a))?, executable(Path::new(&args.b))?];
    let mut measured = measure::prepare(&args.selection, &binaries, &wanted)?.run(launcher).into_iter();
    Ok([&args.a, &args.b].map(|name| Run {
        label: Some(name.clone()),
        commit: None,
        benchmarks: measured.next().unwrap_or_default(),
        ..provenance::new_run(&Recording::default())
    }))
}

fn recorded_runs(args: &CompareArgs, history: &Path) -> Result<[Run; 2]> {
    if args.selection != (Selection { filter: args.selection.filter.clone(), ..Selection::default() }) {
        return Err(Error::new(
            "paths, --quick, --runs and --time-limit apply only when both sides are executable files",
        ));
    }
    let history = read(history)?;
    let after = history.find(&args.b, None)?;
    Ok([history.find(&args.a, Some(&after.machine))?.clone(), after.clone()])
}

fn write_report(args: &ReportArgs, path: &Path) -> Result<Outcome> {
    let history = read(path)?;
    if fs::canonicalize(&args.output).ok() == fs::canonicalize(path).ok() {
        return Err(Error::new(format!("the page would overwrite the history `{}`", path.display())));
    }
    fs::write(&args.output, report::page(&history, args)?).map_err(Error::at("write", &args.output))?;
    Ok(Outcome { output: format!("Wrote {}\n", args.output.display()), passed: true })
}

/// Measures, and appends the run to the history.
fn record(
    selection: &Selection,
    recording: &Recording,
    wanted: &dyn Fn(&str) -> Wanted,
    history: &Path,
    launcher: Launcher,
) -> Result<Run> {
    let nomvm = match &recording.nomvm {
        Some(path) => executable(path)?,
        None => std::env::current_exe().map_err(|cause| Error::new(format!("cannot find this executable: {cause}")))?,
    };
    let plan = measure::prepare(selection, &[nomvm], wanted)?;
    let appender = Appender::open(history)?;
    let mut run = provenance::new_run(recording);
    run.peers = plan.peer_versions();
    run.benchmarks = plan.run(launcher).remove(0);
    appender.append(&run)?;
    Ok(run)
}

fn read(path: &Path) -> Result<History> {
    let history = History::read(path)?;
    history.damage.iter().for_each(|damage| notify("warning", one_line(damage)));
    Ok(history)
}

fn is_executable(path: impl AsRef<Path>) -> bool {
    fs::metadata(path).is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

/// In full, as a bare name would be looked up in `PATH`.
fn executable(path: &Path) -> Result<PathBuf> {
    if !is_executable(path) {
        return Err(Error::new(format!("`{}` is not an executable file", path.display())));
    }
    std::path::absolute(path).map_err(Error::at("find", path))
}
