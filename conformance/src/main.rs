//! Tests the language's guarantees on generated programs, by running a `nomvm` binary on each in several ways.

#![forbid(unsafe_code)]

mod check;
mod generate;
mod grammar;
mod mutate;
mod run;
mod shrink;
mod tree;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{fs, io};

use clap::Parser;
use fastrand::Rng;

use crate::check::{Check, Fault, Judge, Trial, Verdict};
use crate::grammar::Grammar;
use crate::tree::Node;

const PROGRAMS_PER_REPORT: u64 = 200;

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

struct Campaign<'a> {
    args: &'a Args,
    grammar: &'a Grammar,
    judge: Judge<'a>,
    programs: u64,
    agreed: BTreeMap<Check, u64>,
    failures: u64,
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
    let judge = Judge::new(nomvm);
    let mut campaign = Campaign { args, grammar: &grammar, judge, programs: 0, agreed: BTreeMap::new(), failures: 0 };
    let start = Instant::now();
    let has_time = |_: &u64| args.seconds.is_none_or(|limit| start.elapsed().as_secs() < limit);
    for seed in (args.from..args.from.saturating_add(args.count)).take_while(has_time) {
        if campaign.programs > 0 && campaign.programs.is_multiple_of(PROGRAMS_PER_REPORT) {
            campaign.report(start);
        }
        campaign.test(seed)?;
    }
    campaign.report(start);
    Ok(if campaign.failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Campaign<'_> {
    /// Stops at the program's first failure.
    fn test(&mut self, seed: u64) -> io::Result<()> {
        let program = generate::program(self.grammar, seed);
        // Two programs in three lose some annotations in every run, so that typed and untyped code meet.
        let mut rng = Rng::with_seed(!seed);
        let erased = if rng.u8(..3) == 0 { 0 } else { rng.u8(..) };
        self.programs += 1;
        for &check in self.args.checks.iter().filter(|&&check| check != Check::Erase || program.is_gradual) {
            let mut rng = Rng::with_seed(rng.get_seed().wrapping_add(check as u64));
            let trial = Trial::new(check, erased, &mut rng);
            let mutant = (check == Check::Mutate).then(|| mutate::mutant(self.grammar, &program.tree, &mut rng));
            let tree = mutant.as_ref().unwrap_or(&program.tree);
            match self.judge.judge(&trial, tree)? {
                Verdict::Agreed => *self.agreed.entry(check).or_default() += 1,
                Verdict::Skipped => {}
                Verdict::Failed(fault, evidence) => return self.record(seed, &trial, tree, fault, evidence),
            }
        }
        Ok(())
    }

    fn record(&mut self, seed: u64, trial: &Trial, tree: &Node, fault: Fault, mut evidence: String) -> io::Result<()> {
        self.failures += 1;
        // Almost any cut leaves a program that is refused, for another reason.
        let limit = Duration::from_secs(if fault == Fault::Refused { 0 } else { self.args.shrink });
        let small = shrink::shrink(self.grammar, tree.clone(), limit, |tree| match self.judge.judge(trial, tree) {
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

    fn report(&self, start: Instant) {
        let (programs, seconds, failures) = (self.programs, start.elapsed().as_secs(), self.failures);
        println!("{programs} programs in {seconds} s, {failures} failed; runs that agreed: {:?}", self.agreed);
    }
}
