//! Compiling source and adding it to the engine. Ids are engine-wide, so one thread does both at a time.

use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, Weak};

use nomvm_bytecode::Unit;
use nomvm_compiler::{Compiled, Compiler, Names, Request, UnitKind};
use nomvm_syntax::{Diagnostic, Diagnostics, Erasure, FileSystem, Input, Resolver, SourceMap};
use nomvm_types::FunctionId;
use nomvm_vm::call;
use nomvm_vm::link::Extent;
use nomvm_vm::vm::Vm;
use parking_lot::{Mutex, ReentrantMutex};

use crate::engine::Core;
use crate::eval::Evals;
use crate::host::Registry;
use crate::{Error, ErrorKind, FromNom, Result};

/// Reentrant only so that a resolver which compiles gets an error rather than a deadlock.
pub(crate) struct SharedUnits(ReentrantMutex<RefCell<Units>>);

pub(crate) struct Units {
    pub compiler: Compiler,
    /// In the order of their ids.
    pub loaded: Vec<Arc<Unit>>,
    pub registry: Registry,
    pub evals: Evals,
}

/// A unit that the engine has loaded, and what it declares.
pub(crate) struct Loaded {
    pub unit: Arc<Unit>,
    pub names: Names,
    pub extent: Extent,
}

/// Held by all through which the host can call some units by name. When the last is dropped, what their variables hold
/// can be freed. It is dropped only in host code, as that may collect.
pub(crate) struct Lease {
    core: Weak<Core>,
    units: Mutex<Vec<Extent>>,
}

/// The name of what is evaluated, in errors.
pub(crate) const EVAL_NAME: &str = "<eval>";

impl SharedUnits {
    pub fn new(compiler: Compiler, library: Arc<Unit>) -> SharedUnits {
        let units = Units { compiler, loaded: vec![library], registry: Registry::default(), evals: Evals::default() };
        SharedUnits(ReentrantMutex::new(RefCell::new(units)))
    }

    /// Waits for other compilations, so never called by a thread that is within the VM.
    pub fn with<R>(&self, body: impl FnOnce(&mut Units) -> Result<R>) -> Result<R> {
        let units = self.0.lock();
        let busy = |_| Error::new(ErrorKind::Usage, "a resolver or a class's definition may not use its engine");
        body(&mut *units.try_borrow_mut().map_err(busy)?)
    }

    pub fn declarations(&self) -> String {
        self.with(|units| Ok(units.registry.declarations.clone())).unwrap_or_default()
    }
}

impl Units {
    /// Compiles and loads. If that fails, nothing has changed.
    pub fn add(&mut self, vm: &Vm, request: Request) -> Result<Loaded> {
        let compiled = self.compiler.compile(request).map_err(Error::compile)?;
        Ok(self.load(vm, compiled))
    }

    pub fn load(&mut self, vm: &Vm, compiled: Compiled) -> Loaded {
        self.compiler.accept(&compiled);
        let unit = Arc::new(compiled.unit);
        let extent = vm.load(unit.clone());
        self.loaded.push(unit.clone());
        Loaded { unit, names: compiled.names, extent }
    }

    /// Lets all later units see these names.
    pub fn publish(&mut self, names: &Names) {
        self.compiler.publish(names);
        self.evals = Evals::default();
    }
}

impl Core {
    /// Compiles and loads a script, which sees `outer` as well as the host's API.
    pub fn compile(&self, kind: UnitKind, input: Input, outer: Option<&Names>) -> Result<Loaded> {
        self.units.with(|units| {
            let host_names = outer.map(|outer| {
                let host_names = units.compiler.published_names().clone();
                units.compiler.publish(outer);
                host_names
            });
            let erasure = if kind == UnitKind::Host { Erasure::None } else { self.erasure.clone() };
            let loaded = units.add(&self.vm, Request { input, kind, erasure, resolver: &self.imports });
            if let Some(host_names) = host_names {
                units.compiler.replace_published(host_names);
            }
            loaded
        })
    }

    /// Runs the functions that start a unit, as one call, and gives the last one's result.
    pub fn run<T: FromNom>(&self, start: &[FunctionId]) -> Result<T> {
        self.vm.release_retired_if_due();
        self.enter(|crossing| {
            let last = call::start(crossing.thread, start)?;
            T::from_value(crossing, last)
        })
    }
}

impl Lease {
    pub fn new(core: &Core, unit: Extent) -> Arc<Lease> {
        Arc::new(Lease { core: core.bridge.core.clone(), units: Mutex::new(vec![unit]) })
    }

    /// Adds a unit that sees the names of the others.
    pub fn extend(&self, unit: Extent) {
        self.units.lock().push(unit);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(core) = self.core.upgrade() {
            core.vm.retire(std::mem::take(self.units.get_mut()));
        }
    }
}

/// The name and contents of a file that the host has chosen.
pub(crate) fn read_file(path: &Path) -> Result<(String, Vec<u8>)> {
    let file = FileSystem.locate(None, path).and_then(|location| Ok((FileSystem.read(&location)?, location.name)));
    file.map(|(bytes, name)| (name, bytes)).map_err(|cause| unreadable(&path.to_string_lossy(), cause))
}

pub(crate) fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    let error = Diagnostic::unplaced(format!("cannot read `{name}`: {cause}"));
    Error::compile(Diagnostics::new(SourceMap::default(), vec![error]))
}
