//! How the command ends when memory runs out outside the script's heap, where no error can be returned.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use nomvm_vm::vm::Vm;

use super::report::{LIMIT_EXCEEDED, to_stderr};
use crate::Engine;

static RUNNING: OnceLock<Weak<Vm>> = OnceLock::new();

/// For the global allocator to call when it fails.
pub fn exit_out_of_memory() -> ! {
    // Flushing may allocate, and so come back here.
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    if !HAS_FAILED.swap(true, Ordering::SeqCst)
        && let Some(vm) = RUNNING.get().and_then(Weak::upgrade)
    {
        vm.output.try_flush();
    }
    to_stderr("error: out of memory: the program needs more than this machine can hold\n");
    std::process::exit(LIMIT_EXCEEDED.into())
}

/// Has what `engine` has buffered printed first.
pub(super) fn keep_output_of(engine: &Engine) {
    let _ = RUNNING.set(Arc::downgrade(&engine.0.vm));
}
