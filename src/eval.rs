//! Evaluating source, such that doing so often leaves little behind. A simple script runs without being loaded; one
//! that comes again is loaded once, and reused.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;
use std::sync::Arc;

use nomvm_bytecode::{Body, Instr, Unit};
use nomvm_compiler::{Request, UnitKind};
use nomvm_syntax::Input;
use nomvm_vm::link::run_once;

use crate::engine::Core;
use crate::units::{EVAL_NAME, Lease, Units};
use crate::{Error, FromNom, Result};

#[derive(Default)]
pub(crate) struct Evals {
    /// By source, the loaded units that have no state, and so can run again.
    reusable: HashMap<Box<str>, Arc<Unit>>,
    /// The hashes of some of the sources that ran last.
    recent: HashSet<u64>,
}

impl Core {
    pub fn eval<T: FromNom>(&self, source: &str) -> Result<T> {
        match self.units.with(|units| self.prepare(units, source))? {
            Prepared::Loaded(unit, _lease) => self.run(&unit.start),
            Prepared::Once(unit) => {
                self.vm.release_retired_if_due();
                self.enter(|crossing| {
                    let result = run_once(crossing.thread, unit.start[0], &unit.functions[0])?;
                    T::from_value(crossing, result)
                })
            }
        }
    }

    fn prepare(&self, units: &mut Units, source: &str) -> Result<Prepared> {
        if let Some(unit) = units.evals.reusable.get(source) {
            return Ok(Prepared::Loaded(unit.clone(), None));
        }
        let input = Input::Text { name: EVAL_NAME.to_owned(), bytes: source.into() };
        let request = Request { resolver: &self.imports, ..Request::new(UnitKind::Eval, input) };
        let compiled = units.compiler.compile(request).map_err(Error::compile)?;
        let unit = &compiled.unit;
        // Imported files may change, so a script that has any is compiled each time.
        let is_reusable = compiled.sources.files().len() == 1 && !uses_globals(unit);
        let is_simple = unit.functions.len() == 1 && unit.start.len() == 1 && unit.templates.is_empty();
        if is_reusable && is_simple && units.evals.note(source) {
            return Ok(Prepared::Once(compiled.unit));
        }
        let loaded = units.load(&self.vm, compiled);
        if is_reusable {
            units.evals.reusable.insert(source.into(), loaded.unit.clone());
        }
        Ok(Prepared::Loaded(loaded.unit, (!is_reusable).then(|| Lease::new(self, loaded.extent))))
    }
}

enum Prepared {
    Once(Unit),
    Loaded(Arc<Unit>, Option<Arc<Lease>>),
}

impl Evals {
    /// Whether the source is new, as far as is remembered.
    fn note(&mut self, source: &str) -> bool {
        const REMEMBERED: usize = 1024;
        if self.recent.len() == REMEMBERED {
            self.recent.clear();
        }
        self.recent.insert(self.reusable.hasher().hash_one(source))
    }
}

/// A variable that only the top level mentions is a local, though it has an id.
fn uses_globals(unit: &Unit) -> bool {
    let is_access = |instr: &Instr| matches!(instr, Instr::LoadGlobal { .. } | Instr::StoreGlobal { .. });
    !unit.globals.is_empty()
        && unit.functions.iter().any(|function| match &function.body {
            Body::Code(code) => code.decode().is_ok_and(|code| code.instrs.iter().any(is_access)),
            Body::Native(_) => false,
        })
}
