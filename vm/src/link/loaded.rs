//! What the units of an engine have added to it, and the routines made from that. All is append-only.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use foldhash::HashMap;
use nomvm_bytecode::{Function, GlobalId, Template, TemplateId, Unit, UnitBase};
use nomvm_types::{EnvId, FunctionId, Name, Repr, TypeId};
use parking_lot::{Mutex, RwLock};

use super::Arena;
use super::retire::{Extent, Retired};
use crate::error::Thrown;
use crate::routine::Routine;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

#[derive(Default)]
pub(crate) struct Loaded {
    /// In the order of their ids.
    units: boxcar::Vec<Arc<Unit>>,
    globals: boxcar::Vec<Global>,
    /// Held while a unit is added: how many classes there were after the last one.
    loading: Mutex<u32>,
    pub(super) retired: Retired,
    linked: RwLock<HashMap<(FunctionId, EnvId), &'static Routine>>,
    routines: Arena,
    pub(super) pinned: boxcar::Vec<Box<Arena>>,
    literals: RwLock<HashMap<Name, Value>>,
}

/// A top-level variable or static field.
pub struct Global {
    /// A root, so a store needs no barrier.
    pub value: &'static AtomicU64,
    /// Released after the first store, and not cleared while any code that reads it can run.
    pub is_set: AtomicBool,
    pub repr: Repr,
    pub ty: TypeId,
    pub name: Name,
    /// Whether it is stored at most once.
    pub constant: bool,
}

impl Global {
    #[inline(always)]
    pub fn load(&self) -> Option<u64> {
        self.is_set.load(Ordering::Acquire).then(|| self.value.load(Ordering::Acquire))
    }

    #[inline(always)]
    pub fn store(&self, word: u64) {
        self.value.store(word, Ordering::Release);
        self.is_set.store(true, Ordering::Release);
    }
}

impl Vm {
    /// Adds a unit, whose base must be [`Vm::next_base`]. Nothing is decoded or run.
    pub fn load(&self, unit: Arc<Unit>) -> Extent {
        let mut classes = self.loaded.loading.lock();
        assert_eq!(unit.base, self.next_base(), "units are loaded in the order in which they were compiled");
        if !unit.globals.is_empty() {
            for (global, value) in unit.globals.iter().zip(self.heap.static_words(unit.globals.len(), 0)) {
                let (ty, name, constant) = (global.ty, global.name, global.constant);
                let repr = self.types.repr_in(ty, EnvId::EMPTY);
                self.loaded.globals.push(Global { value, is_set: false.into(), repr, ty, name, constant });
            }
        }
        let (base, class_count) = (unit.base, self.types.class_count() as u32);
        self.loaded.units.push(unit);
        let end = self.next_base();
        let classes = std::mem::replace(&mut *classes, class_count)..class_count;
        Extent { globals: base.global..end.global, templates: base.template..end.template, classes }
    }

    /// The first ids of the next unit.
    pub fn next_base(&self) -> UnitBase {
        let units = &self.loaded.units;
        units.count().checked_sub(1).map_or(UnitBase::default(), |last| {
            let Unit { base, functions, templates, globals, .. } = &*units[last];
            UnitBase {
                function: base.function + functions.len() as u32,
                template: base.template + templates.len() as u32,
                global: base.global + globals.len() as u32,
            }
        })
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        let unit = self.last_unit_where(|base| base.function <= id.0);
        &unit.functions[(id.0 - unit.base.function) as usize]
    }

    pub fn template(&self, id: TemplateId) -> &Template {
        let unit = self.last_unit_where(|base| base.template <= id.0);
        &unit.templates[(id.0 - unit.base.template) as usize]
    }

    pub fn global(&self, id: GlobalId) -> &Global {
        &self.loaded.globals[id.index()]
    }

    /// The one routine of `function` under `env`, linked now if need be. Any thread may ask.
    pub fn routine(&self, function: FunctionId, env: EnvId) -> &'static Routine {
        if let Some(&known) = self.loaded.linked.read().get(&(function, env)) {
            return known;
        }
        let routine = super::link(self, function, self.function(function), env, None);
        self.loaded.linked.write().entry((function, env)).or_insert_with(|| {
            self.stats.routines_linked.add(1);
            self.keep_routine(routine)
        })
    }

    /// The string for `LoadString`, if any has loaded it yet. It lives as long as the engine.
    pub fn literal(&self, text: Name) -> Option<Value> {
        self.loaded.literals.read().get(&text).copied()
    }

    pub(super) fn is_library_function(&self, id: FunctionId) -> bool {
        (id.0 as usize) < self.loaded.units[0].functions.len()
    }

    pub(crate) fn keep_routine(&self, routine: Routine) -> &'static Routine {
        routine.header.arena.unwrap_or(&self.loaded.routines).keep(routine)
    }

    fn last_unit_where(&self, starts_before: impl Fn(&UnitBase) -> bool) -> &Unit {
        let units = &self.loaded.units;
        let (mut low, mut high) = (0, units.count());
        while high - low > 1 {
            let middle = low.midpoint(high);
            if units.get(middle).is_some_and(|unit| starts_before(&unit.base)) { low = middle } else { high = middle }
        }
        &units[low]
    }
}

impl Thread {
    /// The interned string with this text. May collect.
    pub fn literal(&mut self, text: Name) -> Result<Value, Thrown> {
        let vm = self.vm();
        if let Some(known) = vm.literal(text) {
            return Ok(known);
        }
        let string = self.allocate(|mutator| Str::intern(mutator, vm.types.text(text)))?.value();
        vm.loaded.literals.write().insert(text, string);
        Ok(string)
    }
}
