//! Tests a range of seeds on several threads, and keeps the score.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use fastrand::Rng;

use crate::check::{Check, Fault, Judge, Trial, Verdict};
use crate::grammar::Grammar;
use crate::tree::Node;
use crate::{Args, generate, mutate, shrink};

const PROGRAMS_PER_REPORT: u64 = 1000;

pub struct Campaign<'a> {
    args: &'a Args,
    grammar: &'a Grammar,
    start: Instant,
    /// How many seeds have been handed out.
    taken: AtomicU64,
    score: Mutex<Score>,
}

#[derive(Default)]
struct Score {
    programs: u64,
    failures: u64,
    agreed: BTreeMap<Check, u64>,
}

impl<'a> Campaign<'a> {
    pub fn new(args: &'a Args, grammar: &'a Grammar) -> Campaign<'a> {
        Campaign { args, grammar, start: Instant::now(), taken: AtomicU64::new(0), score: Mutex::default() }
    }

    /// Gives the number of programs that failed.
    pub fn run(&self, nomvm: &std::path::Path) -> io::Result<u64> {
        thread::scope(|scope| {
            let jobs: Vec<_> =
                (0..self.args.jobs.get()).map(|_| scope.spawn(|| self.work(Judge::new(nomvm)))).collect();
            jobs.into_iter().try_for_each(|job| job.join().expect("a job does not panic"))
        })?;
        let score = self.score();
        self.report(&score);
        Ok(score.failures)
    }

    fn work(&self, mut judge: Judge) -> io::Result<()> {
        while let Some(seed) = self.next_seed() {
            self.test(&mut judge, seed)?;
            let mut score = self.score();
            score.programs += 1;
            if score.programs.is_multiple_of(PROGRAMS_PER_REPORT) && score.programs < self.args.count {
                self.report(&score);
            }
        }
        Ok(())
    }

    fn next_seed(&self) -> Option<u64> {
        let has_time = self.args.seconds.is_none_or(|limit| self.start.elapsed().as_secs() < limit);
        let is_wanted = has_time && !(self.args.stop && self.score().failures > 0);
        let index = Some(self.taken.fetch_add(1, Ordering::Relaxed)).filter(|&it| is_wanted && it < self.args.count)?;
        self.args.from.checked_add(index)
    }

    /// Stops at the program's first failure.
    fn test(&self, judge: &mut Judge, seed: u64) -> io::Result<()> {
        let program = generate::program(self.grammar, seed);
        // Two programs in three lose some annotations in every run, so that typed and untyped code meet.
        let mut rng = Rng::with_seed(!seed);
        let erased = if rng.u8(..3) == 0 { 0 } else { rng.u8(..) };
        let mut checks = self.args.checks.clone();
        checks.retain(|&check| check != Check::Erase || program.is_gradual);
        if let Some(count) = self.args.each {
            Rng::with_seed(rng.get_seed()).shuffle(&mut checks);
            checks.truncate(count.get());
            checks.sort_unstable();
        }
        for check in checks {
            let mut rng = Rng::with_seed(rng.get_seed().wrapping_add(check as u64));
            let trial = Trial::new(check, erased, &mut rng);
            let mutant = (check == Check::Mutate).then(|| mutate::mutant(self.grammar, &program.tree, &mut rng));
            let tree = mutant.as_ref().unwrap_or(&program.tree);
            match judge.judge(&trial, tree)? {
                Verdict::Agreed => *self.score().agreed.entry(check).or_default() += 1,
                Verdict::Skipped => {}
                Verdict::Failed(fault, evidence) => return self.record(judge, seed, &trial, tree, (fault, evidence)),
            }
        }
        Ok(())
    }

    fn record(
        &self,
        judge: &mut Judge,
        seed: u64,
        trial: &Trial,
        tree: &Node,
        failure: (Fault, String),
    ) -> io::Result<()> {
        let (fault, mut evidence) = failure;
        self.score().failures += 1;
        // Almost any cut leaves a program that is refused, for another reason.
        let limit = Duration::from_secs(if fault == Fault::Refused { 0 } else { self.args.shrink });
        let small = shrink::shrink(self.grammar, tree.clone(), limit, |tree| match judge.judge(trial, tree) {
            Ok(Verdict::Failed(found, text)) if found == fault => {
                evidence = text;
                true
            }
            _ => false,
        });
        let directory = &self.args.failures;
        let path = directory.join(format!("{seed}.mn"));
        let [original, source] = trial.sources(&small);
        let comments: String = evidence.lines().map(|line| format!("// {line}\n")).collect();
        fs::create_dir_all(directory)?;
        fs::write(&path, format!("{source}\n{comments}"))?;
        if original != source {
            fs::write(directory.join(format!("{seed}-annotated.mn")), original)?;
        }
        println!("seed {seed}: {fault:?} in {:?} ({}): {}", trial.check, trial.options.join(" "), path.display());
        Ok(())
    }

    fn score(&self) -> std::sync::MutexGuard<'_, Score> {
        self.score.lock().expect("a job does not panic")
    }

    fn report(&self, Score { programs, failures, agreed }: &Score) {
        let seconds = self.start.elapsed().as_secs();
        println!("{programs} programs in {seconds} s, {failures} failed; runs that agreed: {agreed:?}");
    }
}
