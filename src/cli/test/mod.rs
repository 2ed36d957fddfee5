//! `nomvm test`: finds the functions named `Test…`, and runs each.

mod suites;

use std::path::PathBuf;

use clap::Args;
use nomvm_bytecode::Function;
use nomvm_compiler::UnitKind;
use nomvm_syntax::Input;
use nomvm_types::{FunctionId, Types};

use self::suites::{Found, Suite};
use super::report::{report, to_stdout};
use super::run::settle;
use super::settings::{CompileOptions, RunOptions};
use crate::{Engine, Error, ErrorKind, Result};

const PREFIX: &str = "Test";

#[derive(Args)]
pub(super) struct Test {
    #[command(flatten)]
    running: RunOptions,

    #[command(flatten)]
    compiling: CompileOptions,

    /// Run only the tests whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    filter: String,

    /// .mn and .mnp files, and folders to search for them
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    /// Files that could not be read or compiled.
    broken: usize,
}

impl Test {
    pub fn run(self) -> u8 {
        let mut tally = Tally::default();
        let mut found = Found::default();
        for path in &self.paths {
            if let Err(error) = found.search(path, true) {
                tally.note_broken(&error);
            }
        }
        for suite in found.suites() {
            if let Err(error) = self.run_suite(&suite, &mut tally) {
                tally.note_broken(&error);
            }
        }
        let Tally { passed, failed, broken } = tally;
        if passed + failed + broken == 0 {
            let message =
                format!("found no tests: a test is a function without parameters whose name starts with `{PREFIX}`");
            return report(&Error::new(ErrorKind::Usage, message));
        }
        let not_run = if broken > 0 { format!(", {broken} of the files could not be run") } else { String::new() };
        match to_stdout(&format!("\n{passed} passed, {failed} failed{not_run}\n")) {
            Err(error) => report(&error),
            Ok(()) if broken > 0 => 2,
            Ok(()) => u8::from(failed > 0),
        }
    }

    /// Runs a program's statements, but not its `Main`, and then its tests in order, in an engine of its own.
    fn run_suite(&self, suite: &Suite, tally: &mut Tally) -> Result<()> {
        let engine = self.running.apply(self.compiling.builder()).build()?;
        let unit = engine.0.compile(UnitKind::Program, Input::File(suite.path.clone()), None)?.unit;
        let types = &engine.0.vm.types;
        let functions = || unit.functions.iter().zip((unit.base.function..).map(FunctionId));
        let is_wanted = |function: &Function| {
            is_test(function, types)
                && suite.files.contains(types.text(function.place.file))
                && types.text(function.name).contains(&self.filter)
        };
        let mut tests: Vec<_> = functions().filter(|(function, _)| is_wanted(function)).collect();
        if tests.is_empty() {
            return Ok(());
        }
        tests.sort_by_key(|(it, _)| (it.place.file, it.place.position.line, it.place.position.column));
        let is_module = |id: &FunctionId| unit.functions[(id.0 - unit.base.function) as usize].scope.is_none();
        let statements: Vec<_> = unit.start.iter().copied().filter(is_module).collect();
        let errors = run(&engine, &statements);
        if !errors.is_empty() {
            return tally.note(&format!("{}: top-level statements", suite.path.display()), &errors);
        }
        for (test, id) in tests {
            tally.note(&format!("{}: {}", types.text(test.place.file), types.text(test.name)), &run(&engine, &[id]))?;
        }
        self.running.report_stats(&engine);
        Ok(())
    }
}

fn run(engine: &Engine, functions: &[FunctionId]) -> Vec<Error> {
    settle(engine, engine.0.run::<()>(functions))
}

/// Whether it is a top-level function or a static method that can be called with nothing, and is named as a test.
fn is_test(function: &Function, types: &Types) -> bool {
    let is_generic = function.scope.is_some_and(|class| !types.class(class).params.is_empty());
    types.text(function.name).rsplit('.').next().is_some_and(|name| name.starts_with(PREFIX))
        && function.receiver.is_none()
        && function.signature.params.is_empty()
        && function.signature.type_params.is_empty()
        && !is_generic
}

impl Tally {
    fn note(&mut self, name: &str, errors: &[Error]) -> Result<()> {
        if errors.is_empty() {
            self.passed += 1;
            return to_stdout(&format!("ok    {name}\n"));
        }
        self.failed += 1;
        let causes: String = errors.iter().map(|error| format!("{error}\n")).collect();
        to_stdout(&causes.lines().fold(format!("FAIL  {name}\n"), |text, line| text + "      " + line + "\n"))
    }

    fn note_broken(&mut self, error: &Error) {
        self.broken += 1;
        report(error);
    }
}
