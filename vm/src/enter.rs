//! The way into an engine from the host. A call borrows an idle [`Thread`], so that it costs no system call.

use std::cell::Cell;
use std::fmt::Display;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use parking_lot::Mutex;

use crate::error::{Failure, Thrown, Uncaught};
use crate::heap::Mutator;
use crate::interpreter::RegisterStack;
use crate::limits::{Halt, Task};
use crate::stack;
use crate::thread::Thread;
use crate::vm::Vm;

impl Vm {
    /// Runs `body` on a script stack, as one call under the engine's limits. Host code that a script has called,
    /// within [`Mutator::blocking`], may enter again, and then stays within that script's call.
    pub fn enter<R>(&self, body: impl FnOnce(&mut Thread) -> Result<R, Thrown>) -> Result<R, Failure> {
        if let Some(thread) = self.current_thread() {
            // SAFETY: the call that owns the thread is waiting for the host code that this runs in.
            return reenter(unsafe { &mut *thread }, body);
        }
        let idle = self.idle_threads.0.lock().pop();
        self.run_on(idle.map_or_else(|| self.new_thread(), Ok).map_err(cannot_start)?, |thread| {
            match Arc::get_mut(&mut thread.task) {
                Some(task) => task.restart(self.options.timeout),
                None => thread.task = Arc::new(Task::new(self.options.timeout, &self.cancellations)),
            }
            thread.watch_deadline()?;
            body(thread)
        })
    }

    /// A thread with both its stacks, for [`Vm::enter_spawned`] to run `task` on; or why there is none.
    pub(crate) fn thread_for(&self, task: Arc<Task>) -> Result<Box<Thread>, String> {
        let idle = self.idle_threads.0.lock().pop();
        if idle.is_none() && !crate::address_space::has_room_for_thread() {
            return Err("the process is out of address space".to_owned());
        }
        let mut thread = idle.map_or_else(|| self.new_thread(), Ok)?;
        thread.mutator.stacks.reserve(self.heap.stacks()).map_err(|cause| cause.to_string())?;
        thread.task = task;
        Ok(thread)
    }

    /// The way in for a spawned thread, whose task another one began.
    pub(crate) fn enter_spawned<R>(
        &self,
        thread: Box<Thread>,
        body: impl FnOnce(&mut Thread) -> Result<R, Thrown>,
    ) -> Result<R, Failure> {
        self.run_on(thread, |thread| {
            thread.watch_deadline()?;
            thread.check_halt()?;
            body(thread)
        })
    }

    fn run_on<R>(
        &self,
        mut thread: Box<Thread>,
        body: impl FnOnce(&mut Thread) -> Result<R, Thrown>,
    ) -> Result<R, Failure> {
        let call = Call { vm: self, thread: &raw mut *thread, outer: INNERMOST.get() };
        INNERMOST.set(&call);
        let result = stack::enter(&mut *thread, |thread| {
            let failure = match body(thread) {
                Ok(result) => return Ok(result),
                Err(Thrown) => thread.take_failure(),
            };
            if let Failure::Halt(_) = failure {
                thread.natives.abandon();
            }
            Err(failure)
        });
        drop(call);
        let result = result.map_err(cannot_start)?;
        // What the thread's stacks still point to would keep alive the data that filled the heap.
        if !matches!(result, Err(Failure::Halt(Halt::OutOfMemory))) {
            thread.halt = None;
            thread.registers.trim();
            let mut idle = self.idle_threads.0.lock();
            if idle.len() < MAX_IDLE_THREADS {
                idle.push(thread);
            }
        }
        result
    }

    #[cold]
    fn new_thread(&self) -> Result<Box<Thread>, String> {
        // SAFETY: the mutator enters only once it is in its box. The engine owns its idle threads, and is borrowed
        // while any other runs.
        let (mut mutator, vm) = unsafe { (Mutator::new(&self.heap), &*ptr::from_ref(self)) };
        let registers = RegisterStack::new(&mut mutator).map_err(|cause| format!("cannot reserve a stack: {cause}"))?;
        Ok(Box::new(Thread::new(vm, mutator, registers, Arc::new(Task::new(None, &self.cancellations)))))
    }

    /// The thread on which this OS thread is already running a call of this engine.
    #[inline]
    fn current_thread(&self) -> Option<*mut Thread> {
        // SAFETY: a call takes itself out of the chain before it goes.
        let follow = |call: *const Call| unsafe { call.as_ref() };
        let mut calls = std::iter::successors(follow(INNERMOST.get()), |call| follow(call.outer));
        calls.find(|call| ptr::eq(call.vm, self)).map(|call| call.thread)
    }
}

fn reenter<R>(thread: &mut Thread, body: impl FnOnce(&mut Thread) -> Result<R, Thrown>) -> Result<R, Failure> {
    let result = stack::enter(thread, |thread| {
        // A host object's destructor may enter from any allocation, even one made while an error is in flight.
        let in_flight = thread.mutator.pending;
        let result = thread.poll().and_then(|()| body(thread)).map_err(|Thrown| thread.take_failure());
        thread.mutator.pending = in_flight;
        result
    });
    if let Ok(Err(Failure::Halt(_))) = result {
        // The host may ignore the halt, so the outer script is made to find it again.
        thread.mutator.stack_limit.store(usize::MAX, Ordering::SeqCst);
    }
    result.map_err(cannot_start)?
}

#[cold]
fn cannot_start(cause: impl Display) -> Failure {
    Failure::Error(Uncaught { class: "Error".into(), message: cause.to_string(), trace: String::new() })
}

const MAX_IDLE_THREADS: usize = 16;

/// Boxed, as the heap knows each by its address.
#[derive(Default)]
#[allow(clippy::vec_box)]
pub(crate) struct IdleThreads(Mutex<Vec<Box<Thread>>>);

/// A call from the host that is running on this OS thread, of any engine.
struct Call {
    vm: *const Vm,
    thread: *mut Thread,
    outer: *const Call,
}

impl Drop for Call {
    fn drop(&mut self) {
        INNERMOST.set(self.outer);
    }
}

thread_local! {
    static INNERMOST: Cell<*const Call> = const { Cell::new(ptr::null()) };
}
