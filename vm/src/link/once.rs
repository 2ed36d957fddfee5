//! Runs a function that is not loaded, and frees its routine afterwards, so that evaluating code leaves nothing behind.

use std::sync::atomic::{AtomicBool, Ordering};

use nomvm_bytecode::Function;
use nomvm_types::{EnvId, FunctionId};

use crate::call;
use crate::error::Thrown;
use crate::routine::Routine;
use crate::thread::Thread;
use crate::value::Value;

/// Owns routines: the engine's, or one that runs once and the adapters of its calls.
#[derive(Default)]
pub(crate) struct Arena {
    routines: boxcar::Vec<Routine>,
    /// The optimizer has been shown one of them, so they must all last as long as the engine.
    is_pinned: AtomicBool,
}

impl Arena {
    pub fn keep(&self, routine: Routine) -> &'static Routine {
        // SAFETY: the table never moves an item, and an arena is dropped only once nothing refers to its routines.
        unsafe { &*std::ptr::from_ref(&self.routines[self.routines.push(routine)]) }
    }

    pub fn pin(&self) {
        self.is_pinned.store(true, Ordering::Relaxed);
    }
}

/// Calls `function`, which has no parameters and would have had the id `id`. It may use what the engine has loaded,
/// but nothing else of its own unit: no other function, no template and no global.
pub fn run_once(thread: &mut Thread, id: FunctionId, function: &Function) -> Result<Value, Thrown> {
    let (vm, arena) = (thread.vm(), Box::<Arena>::default());
    // SAFETY: only this call's frames and traces come to refer to the arena, unless it is pinned.
    let owner = unsafe { &*std::ptr::from_ref(&*arena) };
    let routine = owner.keep(super::link(vm, id, function, EnvId::EMPTY, Some(owner)));
    let result = call::invoke(thread, routine, &[]).and_then(|word| thread.boxed(word, routine.header.result_repr));
    if result.is_err()
        && let Some(error) = thread.catch()
    {
        let Thrown = thread.rethrow(error);
    }
    thread.trace.forget_frames();
    if arena.is_pinned.load(Ordering::Relaxed) {
        vm.loaded.pinned.push(arena);
    }
    result
}
