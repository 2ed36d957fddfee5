//! Takes samples in rounds, each of which runs every job once, so that a slow spell of the machine falls on all alike.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::process::{Failure, Finished};
use super::programs::Program;
use super::{CommandLine, Launcher};
use crate::args::Selection;
use crate::error::notify;
use crate::record::{Case, Gap, Variant};
use crate::statistics::SAMPLES;
use crate::table::one_line;

/// A job that ends sooner is noisy and cheap, so it takes `BRIEF_REPEATS` samples in each round.
const BRIEF_SECONDS: f64 = 0.02;
const BRIEF_REPEATS: usize = 10;

pub struct Effort {
    rounds: usize,
    /// A first run is only a warm-up, unless it takes so many seconds that cold caches cannot have mattered.
    warm_up_under: f64,
    /// Peers and the interpreter, which can be very slow, take no more samples once they have used so many seconds.
    allowance: f64,
    pub time_limit: Duration,
}

pub struct Job {
    pub program: usize,
    pub binary: usize,
    pub case: Case,
    command: CommandLine,
    /// How many samples it takes in a round; `None` until it has run.
    repeats: Option<usize>,
}

impl Effort {
    pub fn new(selection: &Selection) -> Effort {
        let (rounds, warm_up_under, allowance) = if selection.quick { (3, 0.1, 1.2) } else { (SAMPLES, 2.0, 15.0) };
        Effort {
            rounds: selection.runs.map_or(rounds, usize::from),
            warm_up_under,
            allowance,
            time_limit: selection.time_limit.unwrap_or(Duration::from_secs(60)),
        }
    }
}

pub fn sample(jobs: &mut [Job], programs: &[Program], effort: &Effort, launcher: Launcher) {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>3} {wide_msg}");
    let bar = ProgressBar::new((jobs.len() * effort.rounds) as u64);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut outputs = vec![HashSet::new(); programs.len()];
    for round in 1..=effort.rounds {
        let stage = format!("round {round} of {}", effort.rounds);
        if bar.is_hidden() {
            notify("measuring", &stage);
        }
        for job in &mut *jobs {
            let program = &programs[job.program];
            bar.set_message(one_line(&format!("{stage}: {} [{}]", program.name, job.case.variant)));
            if let Err(gap) = job.take_turn(program, effort, launcher, &mut outputs[job.program]) {
                job.case = Case { gap: Some(gap), ..Case::new(job.case.variant.clone()) };
            }
            bar.inc(1);
        }
        // Neighbours swap places, so that none always runs in the wake of another.
        jobs.reverse();
    }
    if effort.rounds % 2 == 1 {
        jobs.reverse();
    }
    bar.finish_and_clear();
    for (program, _) in programs.iter().zip(outputs).filter(|(_, outputs)| outputs.len() > 1) {
        let remark = "did not always print the same, and has no `// expect:` lines to say what is right";
        notify("warning", one_line(&format!("{} {remark}", program.name)));
    }
}

impl Job {
    pub fn new(program: usize, binary: usize, variant: Variant, command: Result<CommandLine, Gap>) -> Job {
        let case = Case { gap: command.as_ref().err().cloned(), ..Case::new(variant) };
        Job { program, binary, case, command: command.unwrap_or_default(), repeats: None }
    }

    /// `outputs` gathers the hashes of what the program prints.
    fn take_turn(
        &mut self,
        program: &Program,
        effort: &Effort,
        launcher: Launcher,
        outputs: &mut HashSet<u64>,
    ) -> Result<(), Gap> {
        let may_stop = matches!(self.case.variant, Variant::Peer(_) | Variant::Interpreter);
        if self.case.gap.is_some() || (may_stop && self.case.seconds.iter().sum::<f64>() > effort.allowance) {
            return Ok(());
        }
        let mut taken = 0;
        while taken < self.repeats.unwrap_or(1) {
            let finished = launcher.run(&self.command, effort.time_limit).map_err(|failure| match failure {
                Failure::TooSlow(_) if self.case.variant.is_peer() => Gap::LeftOut(failure.to_string()),
                _ => Gap::Failed(failure.to_string()),
            })?;
            check(&program.expected, &finished.stdout)?;
            let mut hasher = DefaultHasher::new();
            finished.stdout.lines().for_each(|line| line.hash(&mut hasher));
            outputs.insert(hasher.finish());
            let is_warm_up = self.repeats.is_none() && finished.seconds < effort.warm_up_under;
            self.repeats.get_or_insert(if finished.seconds < BRIEF_SECONDS { BRIEF_REPEATS } else { 1 });
            if !is_warm_up {
                self.keep(&finished);
                taken += 1;
            }
        }
        Ok(())
    }

    fn keep(&mut self, finished: &Finished) {
        self.case.seconds.push((finished.seconds * 1e6).ceil() / 1e6);
        self.case.peak_bytes.push(finished.peak_bytes);
        if !self.case.variant.is_peer() {
            for (name, value) in finished.stderr.lines().filter_map(counter) {
                self.case.counters.entry(name.into()).or_default().push(value);
            }
        }
    }
}

/// A line of `--stats` that has the form `name: number`.
fn counter(line: &str) -> Option<(&str, f64)> {
    let (name, value) = line.split_once(": ")?;
    let is_name =
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || " _-".contains(c));
    Some((name, value.trim().parse().ok()?)).filter(|(_, value)| is_name && (0.0..1e30).contains(value))
}

fn check(expected: &[String], stdout: &str) -> Result<(), Gap> {
    let printed: Vec<_> = stdout.lines().collect();
    let expected: Vec<_> = expected.iter().map(String::as_str).collect();
    let differs = |&line: &usize| printed.get(line) != expected.get(line);
    let Some(line) = (0..=expected.len()).find(differs).filter(|_| !expected.is_empty()) else { return Ok(()) };
    let quote = |lines: &[&str]| lines.get(line).map_or("nothing".into(), |text| format!("`{text:.200}`"));
    Err(Gap::Failed(format!("line {} of the output is {}, expected {}", line + 1, quote(&printed), quote(&expected))))
}
