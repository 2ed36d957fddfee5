//! Frees what the variables of a unit hold, once the host has let go of the unit and none of its code can run again.
//!
//! The host no longer calls such a unit, so its code is reached only through an object: one of its lambdas or records,
//! or one whose type mentions one of its classes. A collection looks for those, at a moment when no script has a frame.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use nomvm_bytecode::GlobalId;
use nomvm_types::{Repr, Type, TypeId};
use parking_lot::Mutex;

use super::Global;
use crate::descriptor::{Descriptor, Kind};
use crate::heap::{Doubts, Layout};
use crate::vm::Vm;

/// The ids that a unit has taken.
#[derive(Clone, Debug)]
pub struct Extent {
    pub(super) globals: Range<u32>,
    pub(super) templates: Range<u32>,
    pub(super) classes: Range<u32>,
}

#[derive(Default)]
pub(crate) struct Retired {
    /// The units of a group may see one another's names.
    groups: Mutex<Vec<Vec<Extent>>>,
    /// How much the heap had allocated at the last search.
    searched_at: AtomicU64,
}

impl Vm {
    /// Notes that the host will never call these units again, nor compile against them. Called from host code.
    pub fn retire(&self, group: Vec<Extent>) {
        if self.variables(&group).next().is_none() {
            return;
        }
        if group.iter().all(|unit| unit.templates.is_empty() && unit.classes.is_empty()) {
            let _alone = self.reading_variables.write();
            self.variables(&group).for_each(Global::clear);
        } else {
            self.loaded.retired.groups.lock().push(group);
            self.release_retired_if_due();
        }
    }

    /// Searches once enough has been allocated to pay for it.
    pub fn release_retired_if_due(&self) {
        const LEAST_ALLOCATED: u64 = 256 << 10;
        if !self.loaded.retired.groups.lock().is_empty() {
            let stats = self.heap.stats();
            let since = stats.allocated_bytes.saturating_sub(self.loaded.retired.searched_at.load(Ordering::Relaxed));
            if since >= LEAST_ALLOCATED.max(stats.live_bytes as u64 / 2) {
                self.release_retired();
            }
        }
    }

    /// Clears the variables of the retired units that no object needs. Does nothing while any script is running.
    pub fn release_retired(&self) {
        let retired = &self.loaded.retired;
        if retired.groups.lock().is_empty() || !self.heap.is_idle() {
            return;
        }
        let groups = std::mem::take(&mut *retired.groups.lock());
        let words: Vec<_> = groups.iter().map(|group| self.variables(group).map(|it| it.value).collect()).collect();
        let owners = Owners::new(&groups);
        let mut needs = |layout: &'static Layout| layout.descriptor().map_or(Vec::new(), |it| owners.of(self, it));
        let mut doubts = Doubts::new(&words, &mut needs);
        // Waits for a compilation that is under way, so that the attempt below is likely to succeed.
        drop(self.reading_variables.write());
        let searched = self.enter(|thread| {
            Ok(thread.mutator.collect_doubting(&mut doubts, &self.reading_variables, |doubts| {
                let cleared = groups.iter().enumerate().filter(|(number, _)| doubts.was_cleared(*number));
                cleared.for_each(|(_, group)| self.variables(group).for_each(Global::clear));
            }))
        });
        let searched = searched.unwrap_or(false);
        if searched {
            retired.searched_at.store(self.heap.stats().allocated_bytes, Ordering::Relaxed);
        }
        let kept = groups.into_iter().enumerate().filter(|(number, _)| !searched || !doubts.was_cleared(*number));
        retired.groups.lock().extend(kept.map(|(_, group)| group));
    }

    /// Those that can hold an object.
    fn variables(&self, group: &[Extent]) -> impl Iterator<Item = &Global> {
        let globals = group.iter().flat_map(|unit| unit.globals.clone()).map(|id| self.global(GlobalId(id)));
        globals.filter(|global| global.repr == Repr::Value && global.load().is_some())
    }
}

impl Global {
    fn clear(&self) {
        self.is_set.store(false, Ordering::Release);
        self.value.store(0, Ordering::Release);
    }
}

/// The number of the retired group that each template and class belongs to.
#[derive(Default)]
struct Owners {
    templates: BTreeMap<u32, usize>,
    classes: BTreeMap<u32, usize>,
}

impl Owners {
    fn new(groups: &[Vec<Extent>]) -> Owners {
        let mut owners = Owners::default();
        for (number, group) in groups.iter().enumerate() {
            owners.templates.extend(group.iter().flat_map(|unit| unit.templates.clone()).map(|id| (id, number)));
            owners.classes.extend(group.iter().flat_map(|unit| unit.classes.clone()).map(|id| (id, number)));
        }
        owners
    }

    /// A type argument counts, as generic code can construct it, or call its static methods.
    fn of(&self, vm: &Vm, descriptor: &Descriptor) -> Vec<usize> {
        let mut groups = Vec::new();
        if let Kind::Lambda(template) | Kind::Record(template) = descriptor.kind {
            groups.extend(self.templates.get(&template.0));
        }
        let arguments = vm.types.bindings(descriptor.env).iter().map(|&(_, ty)| ty);
        let (mut pending, mut seen): (Vec<TypeId>, _) = (arguments.chain([descriptor.ty]).collect(), HashSet::new());
        while let Some(ty) = pending.pop() {
            if seen.insert(ty) && !vm.types.is_too_complex(ty) {
                match vm.types.get(ty) {
                    Type::Class { class, .. } => groups.extend(self.classes.get(&class.0)),
                    Type::Alias { .. } => pending.push(vm.types.unfold(ty)),
                    _ => {}
                }
                pending.extend(vm.types.get(ty).children());
            }
        }
        groups.extend(self.classes.get(&descriptor.class.0));
        groups
    }
}
