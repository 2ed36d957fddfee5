//! One engine: its types, heap and loaded code.

use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use nomvm_bytecode::{Pc, Unit};
use nomvm_types::Types;
use parking_lot::RwLock;

use crate::alarm::Alarm;
use crate::call::Callers;
use crate::descriptor::Descriptors;
use crate::enter::IdleThreads;
use crate::heap::{Builtins, Heap, HeapOptions, ReserveError};
use crate::limits::Cancellations;
use crate::link::Loaded;
use crate::native::{HostFn, Native};
use crate::output::Output;
use crate::routine::{Optimizer, Routine};
use crate::stats::Stats;

/// Routines, descriptors and the engine itself are handed about as `&'static`, which within this crate and the JIT
/// means "as long as the engine": no script thread and no compilation outlives it. Fields are dropped in order, so
/// the heap goes before the descriptors that its objects point to.
pub struct Vm {
    pub(crate) idle_threads: IdleThreads,
    pub(crate) natives: crate::natives::EngineState,
    pub(crate) spawned: crate::spawn::Spawned,
    pub(crate) cancellations: Cancellations,
    pub(crate) callers: Callers,
    pub(crate) loaded: Loaded,
    optimizer: OnceLock<Box<dyn Optimizer>>,
    host_natives: RwLock<HashMap<Box<str>, HostFn>>,
    alarm: Alarm,
    this: Weak<Vm>,
    pub heap: Heap,
    pub descriptors: Descriptors,
    pub types: Arc<Types>,
    pub options: Options,
    pub output: Output,
    pub stats: Stats,
    /// Held for reading by an optimizer while it looks at what variables hold, which it does not root.
    pub reading_variables: RwLock<()>,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub jit: JitMode,
    pub gc_stress: bool,
    /// The limit on live data, in bytes.
    pub max_memory: Option<usize>,
    /// The limit on each thread's native stack, in bytes.
    pub max_stack: Option<usize>,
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
    /// An engine with `library`, which was compiled against `types`, as its first unit.
    pub fn new(
        types: Arc<Types>,
        library: Arc<Unit>,
        options: Options,
        output: Output,
    ) -> Result<Arc<Vm>, ReserveError> {
        let descriptors = Descriptors::new(&types);
        let builtins = Builtins {
            string: &descriptors.string().layout,
            boxed_int: &descriptors.int().layout,
            boxed_float: &descriptors.float().layout,
        };
        let Options { max_memory, max_stack, gc_stress: stress, .. } = options;
        let heap = Heap::new(&HeapOptions { max_memory, max_stack, stress }, builtins)?;
        let vm = Arc::new_cyclic(|this| Vm {
            idle_threads: IdleThreads::default(),
            natives: Default::default(),
            spawned: Default::default(),
            cancellations: Cancellations::default(),
            callers: Callers::default(),
            loaded: Loaded::default(),
            optimizer: OnceLock::new(),
            host_natives: RwLock::default(),
            alarm: Alarm::new(),
            this: this.clone(),
            heap,
            descriptors,
            types,
            options,
            output,
            stats: Stats::default(),
            reading_variables: RwLock::new(()),
        });
        if stress {
            crate::soundness::watch(&vm);
        }
        vm.load(library);
        Ok(vm)
    }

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

    /// Halts every call that is running now.
    pub fn cancel(&self) {
        self.cancellations.add();
        self.heap.interrupt_all();
    }

    /// Whether the interpreter counts and profiles for an optimizer.
    #[inline(always)]
    pub(crate) fn is_profiling(&self) -> bool {
        self.options.jit != JitMode::Off
    }

    pub(crate) fn optimize(&self, routine: &'static Routine, loop_header: Option<Pc>) {
        if let Some(optimizer) = self.optimizer.get() {
            routine.header.arena.inspect(|arena| arena.pin());
            optimizer.request(routine, loop_header);
        }
    }

    /// The library's functions keep their own bodies, whatever keys the host uses.
    pub(crate) fn find_native(&self, key: &str, is_library: bool) -> Option<Native> {
        let host = if is_library { None } else { self.host_natives.read().get(key).cloned() };
        host.map(Native::Host).or_else(|| crate::natives::find(key))
    }

    pub(crate) fn interrupt_at(&self, deadline: Instant) -> std::io::Result<()> {
        self.alarm.set(deadline, &self.heap)
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        if let Some(optimizer) = self.optimizer.get() {
            optimizer.shut_down();
        }
        self.alarm.stop();
        // There is nobody left to tell of a failure.
        let _ = self.output.flush();
    }
}
