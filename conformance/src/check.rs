//! The checks. Each is a trial: a second way to run a program, which must end as the interpreter's run did.

use std::io;
use std::path::Path;
use std::time::Duration;

use clap::ValueEnum;
use fastrand::Rng;

use crate::run::{Outcome, run};
use crate::tree::Node;

const LIMIT: Duration = Duration::from_secs(60);
/// A mutant may loop forever.
const MUTANT_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Check {
    /// The tiered JIT
    Auto,
    /// The eager JIT
    Eager,
    /// The eager JIT, with guards that fail at random
    Deopt,
    /// Constant collection and the heap verifier, in the interpreter or the eager JIT
    Gc,
    /// Random annotations erased, in the interpreter or the eager JIT
    Erase,
    /// A damaged program, in the eager JIT
    Mutate,
}

pub struct Trial {
    pub check: Check,
    pub options: Vec<String>,
    /// Annotations of a lower rank are erased from the program in both runs, and in the second alone.
    erased: [u8; 2],
}

pub enum Verdict {
    Agreed,
    /// A mutant did not compile, or met a limit.
    Skipped,
    Failed(Fault, String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The interpreter did not run the program to an end.
    Unfinished,
    Refused,
    Crashed,
    Disagreed,
}

/// Remembers the interpreter's last run, which most trials of one program share.
pub struct Judge<'a> {
    nomvm: &'a Path,
    reference: Option<(String, Outcome)>,
}

impl Trial {
    /// `erased` is how much the program lacks to begin with.
    pub fn new(check: Check, erased: u8, rng: &mut Rng) -> Trial {
        let either_tier = if rng.u8(..3) == 0 { "--jit=off" } else { "--jit=eager" };
        let options = match check {
            Check::Auto => vec!["--jit=auto".into()],
            Check::Eager | Check::Mutate => vec!["--jit=eager".into()],
            Check::Deopt => vec!["--jit=eager".into(), format!("--deopt-stress={}", rng.u16(..))],
            Check::Gc => vec![either_tier.into(), "--gc-stress".into()],
            Check::Erase => vec![either_tier.into()],
        };
        let erased = if check == Check::Erase { [0, rng.u8(20..).saturating_add(20)] } else { [erased; 2] };
        Trial { check, options, erased }
    }

    /// For the interpreter, and for the second run.
    pub fn sources(&self, program: &Node) -> [String; 2] {
        self.erased.map(|limit| program.erased_source(limit))
    }
}

impl<'a> Judge<'a> {
    pub fn new(nomvm: &'a Path) -> Judge<'a> {
        Judge { nomvm, reference: None }
    }

    pub fn judge(&mut self, trial: &Trial, program: &Node) -> io::Result<Verdict> {
        let [original, source] = trial.sources(program);
        let is_mutant = trial.check == Check::Mutate;
        let limit = if is_mutant { MUTANT_LIMIT } else { LIMIT };
        let expected = match self.reference.take().filter(|(known, _)| *known == original) {
            Some((_, outcome)) => outcome,
            None => run(self.nomvm, &["--jit=off".into()], limit, &original)?,
        };
        let (_, expected) = self.reference.insert((original, expected));
        let fault = if expected.is_crash() {
            Some(Fault::Crashed)
        } else if expected.is_refused() {
            Some(Fault::Refused)
        } else {
            expected.is_cut_short().then_some(Fault::Unfinished)
        };
        match fault {
            Some(Fault::Refused | Fault::Unfinished) if is_mutant => return Ok(Verdict::Skipped),
            Some(fault) => return Ok(Verdict::Failed(fault, format!("--jit=off: {expected}"))),
            None => {}
        }
        let actual = run(self.nomvm, &trial.options, LIMIT, &source)?;
        let fault = if actual.is_crash() { Fault::Crashed } else { Fault::Disagreed };
        Ok(match actual == *expected {
            true => Verdict::Agreed,
            false => Verdict::Failed(fault, format!("--jit=off: {expected}\n{}: {actual}", trial.options.join(" "))),
        })
    }
}
