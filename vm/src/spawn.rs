//! The threads that scripts start, and what becomes of an error in one that nobody joins.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::thread::JoinHandle;

use nomvm_types::Name;
use parking_lot::Mutex;

use crate::address_space;
use crate::call;
use crate::error::{ErrorClass, Failure, Thrown};
use crate::heap::{ObjectRef, Root};
use crate::native::natives;
use crate::natives::{Fallible, Fault, require, wait_while, wake_all};
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// How many spawned threads an engine runs at once. Far more would exhaust the memory mappings that a process may have.
pub const MOST_THREADS: usize = 5000;

impl Vm {
    /// Waits until every thread that scripts have spawned has ended. Gives, in the order in which they happened, the
    /// errors that no `Join` has thrown, and the halts. Not to be called from within [`Vm::enter`].
    pub fn finish_threads(&self) -> Vec<Failure> {
        let next = || self.spawned.registry.lock().handles.pop();
        while let Some(handle) = next() {
            if handle.thread().id() != std::thread::current().id() {
                // A panic has been printed, and there is nothing to add.
                let _ = handle.join();
            }
        }
        std::mem::take(&mut self.spawned.registry.lock().unobserved).into_values().collect()
    }
}

natives! {
    "Thread._Start/0" => start,
    "Thread._Join/0" => join,
    "Thread.IsDone/0" => |_: &mut Thread, this: ObjectRef| this.slot(STATE_SLOT).load(SeqCst) != RUNNING,
    "Thread.ProcessorCount/0" => |_: &mut Thread| std::thread::available_parallelism().map_or(1, NonZero::get) as i64,
}

#[derive(Default)]
pub(crate) struct Spawned {
    registry: Mutex<Registry>,
    /// Changes only under the lock.
    running: AtomicUsize,
}

impl Spawned {
    pub fn running(&self) -> usize {
        self.running.load(SeqCst)
    }
}

#[derive(Default)]
struct Registry {
    handles: Vec<JoinHandle<()>>,
    failures: u64,
    /// By the state of the thread that failed.
    unobserved: BTreeMap<u64, Failure>,
}

/// The fields of the library's `Thread`. The outcome is the result or the error, and `null` after a halt.
const STATE_SLOT: usize = 0;
const BODY_SLOT: usize = 1;
const OUTCOME_SLOT: usize = 2;

/// Each state above these stands for one failure.
const RUNNING: u64 = 0;
const RETURNED: u64 = 1;

/// Scripts run on stacks of their own, so the system's holds only a few frames of Rust.
const SYSTEM_STACK: usize = 256 << 10;

fn start(thread: &mut Thread, this: ObjectRef) -> Fallible<()> {
    let vm = thread.vm();
    require(vm.options.permissions.threads, "starting threads")?;
    thread.check_halt()?;
    let refused =
        |cause: &dyn std::fmt::Display| Fault::new(ErrorClass::Error, format!("cannot start a thread: {cause}"));
    let mut registry = vm.spawned.registry.lock();
    if vm.spawned.running() >= MOST_THREADS {
        return Err(refused(&format_args!("{MOST_THREADS} are running, which is the limit")));
    }
    if registry.handles.len() > 2 * vm.spawned.running() + 16 {
        registry.handles.retain(|handle| !handle.is_finished());
    }
    let spawned = vm.thread_for(thread.task().clone()).map_err(|cause| refused(&cause))?;
    let (shared, root) = (vm.share(), vm.heap.root(this.value()));
    let builder = std::thread::Builder::new().name("nom-script".into()).stack_size(SYSTEM_STACK);
    // A thread maps memory for itself as it starts, which must be counted before there is room for the next.
    let (starting, started) = address_space::is_limited().then(mpsc::channel::<()>).unzip();
    let handle = builder.spawn(move || {
        drop(starting);
        run(&shared, spawned, &root);
    });
    registry.handles.push(handle.map_err(|error| refused(&error))?);
    if let Some(started) = started {
        let _ = started.recv();
    }
    vm.spawned.running.fetch_add(1, SeqCst);
    Ok(())
}

fn run(vm: &Vm, thread: Box<Thread>, root: &Root) {
    let this = root.get().as_object().expect("a thread is an object");
    let failure = vm.enter_spawned(thread, |thread| {
        let (outcome, failure) = match call::method(thread, this.get(BODY_SLOT), Name::THIS, &[]) {
            Ok(result) => (result, None),
            Err(Thrown) => {
                let error = thread.catch().ok_or(Thrown)?;
                (error, Some(Failure::Error(thread.describe_error(error))))
            }
        };
        this.set(&thread.mutator, BODY_SLOT, Value::NULL);
        this.set(&thread.mutator, OUTCOME_SLOT, outcome);
        Ok(failure)
    });
    let mut registry = vm.spawned.registry.lock();
    vm.spawned.running.fetch_sub(1, SeqCst);
    let state = failure.unwrap_or_else(Some).map_or(RETURNED, |failure| {
        registry.failures += 1;
        let state = RETURNED + registry.failures;
        // One halt stops many threads, and is reported once.
        if matches!(failure, Failure::Error(_)) || registry.unobserved.values().next_back() != Some(&failure) {
            registry.unobserved.insert(state, failure);
        }
        state
    });
    drop(registry);
    // The root keeps the object in place, and the collector does not read this slot.
    this.slot(STATE_SLOT).store(state, SeqCst);
    wake_all(this.slot(STATE_SLOT));
}

fn join(thread: &mut Thread, this: ObjectRef) -> Fallible<Value> {
    wait_while(thread, this.slot(STATE_SLOT), RUNNING)?;
    let (state, outcome) = (this.slot(STATE_SLOT).load(SeqCst), this.get(OUTCOME_SLOT));
    if state == RETURNED {
        return Ok(outcome);
    }
    thread.check_halt()?;
    let failure = thread.vm().spawned.registry.lock().unobserved.remove(&state);
    Err(match failure {
        _ if !outcome.is_null() => thread.rethrow(outcome).into(),
        Some(Failure::Error(error)) => Fault::new(ErrorClass::Error, error.message),
        _ => Fault::new(ErrorClass::Error, "the thread was stopped before it had a result"),
    })
}
