//! One engine: its types, heap and loaded code, and the way into it from the host.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use foldhash::HashMap;
use nomvm_types::Types;
use parking_lot::{Mutex, RwLock};

use crate::heap::Heap;
use crate::limits::{Alarm, Cancellations, Task};
use crate::native::HostFn;
use crate::output::Output;
use crate::routine::Optimizer;
use crate::stats::Stats;
use crate::thread::Thread;

/// Routines, descriptors and the engine itself are handed about as `&'static`, which within this crate and the JIT
/// means "as long as the engine": no script thread and no compilation outlives it.
pub struct Vm {
    pub types: Arc<Types>,
    pub heap: Heap,
    pub options: Options,
    pub output: Output,
    pub stats: Stats,
    pub(crate) natives: crate::natives::EngineState,
    pub(crate) spawned: crate::spawn::Spawned,
    optimizer: OnceLock<Box<dyn Optimizer>>,
    host_natives: RwLock<HashMap<Box<str>, HostFn>>,
    idle_threads: Mutex<Vec<Box<Thread>>>,
    cancellations: Cancellations,
    alarm: Alarm,
    this: Weak<Vm>,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub jit: JitMode,
    pub gc_stress: bool,
    /// The limit on live data, in bytes.
    pub max_memory: Option<usize>,
    /// The limit on each call from the host.
    pub timeout: Option<Duration>,
    pub permissions: Permissions,
    /// What `Process.Args` gives.
    pub arguments: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JitMode {
    /// Compile what is hot, in the background.
    #[default]
    Auto,
    Off,
    /// Compile every function after its first run, on the calling thread.
    Eager,
}

/// What scripts may do besides computing and printing.
#[derive(Clone, Debug, Default)]
pub struct Permissions {
    pub files: bool,
    pub environment: bool,
    pub exit: bool,
    pub input: bool,
    pub threads: bool,
}

impl Vm {
    /// Another owner of the engine, for an OS thread that a script spawns.
    pub fn share(&self) -> Arc<Vm> {
        self.this.upgrade().expect("scripts run only while the engine has an owner")
    }

    /// Without an optimizer everything is interpreted. Only the first is kept.
    pub fn set_optimizer(&self, optimizer: Box<dyn Optimizer>) {
        let _ = self.optimizer.set(optimizer);
    }

    /// Gives `native` declarations with this key a body, from the next one linked on.
    pub fn register_native(&self, key: &str, body: HostFn) {
        self.host_natives.write().insert(key.into(), body);
    }

    /// Runs `body` on a script stack, as one call under the engine's limits. A host function may enter again, and
    /// then stays within the call that it was called from.
    pub fn enter<R>(&self, body: impl FnOnce(&mut Thread) -> Result<R, Thrown>) -> Result<R, Failure>;

    /// Runs `body` for `task`, which another thread began: the way in for a spawned thread.
    pub fn enter_task<R>(&self, task: Arc<Task>, body: impl FnOnce(&mut Thread) -> Result<R, Thrown>) -> Result<R, Failure>;

    /// Halts every call that is running now.
    pub fn cancel(&self) {
        self.cancellations.add();
        self.heap.interrupt_all();
    }
}
