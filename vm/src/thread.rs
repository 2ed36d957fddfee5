//! The state of one thread that runs scripts: its allocator, its interpreter frames and the failure in flight.

use std::sync::Arc;

use nomvm_types::Repr;

use crate::error::{ErrorClass, Thrown, Trace};
use crate::heap::{Mutator, OutOfMemory};
use crate::interpreter::RegisterStack;
use crate::limits::{Halt, Task};
use crate::value::Value;
use crate::vm::Vm;

#[repr(C)]
pub struct Thread {
    /// First, so that machine code finds the stack limit and the allocation runs at fixed offsets.
    pub mutator: Mutator,
    /// Where a slow path of machine code leaves its result. It is no root.
    pub answer: u64,
    pub(crate) registers: RegisterStack,
    /// The frames that the error in flight, `mutator.pending`, has left so far.
    pub(crate) trace: Trace,
    /// Set when the failure in flight is a halt rather than an error.
    pub(crate) halt: Option<Halt>,
    pub(crate) task: Arc<Task>,
    pub(crate) natives: crate::natives::ThreadState,
    vm: &'static Vm,
}

impl Thread {
    pub(crate) fn new(vm: &'static Vm, mutator: Mutator, registers: RegisterStack, task: Arc<Task>) -> Thread {
        Thread {
            mutator,
            answer: 0,
            registers,
            trace: Trace::default(),
            halt: None,
            task,
            natives: Default::default(),
            vm,
        }
    }

    /// The engine. See [`Vm`] for what `'static` means here.
    #[inline(always)]
    pub fn vm(&self) -> &'static Vm {
        self.vm
    }

    /// The host's call that this thread works for.
    pub fn task(&self) -> &Arc<Task> {
        &self.task
    }

    /// A safepoint: waits out a collection, and fails if the stack is exhausted or the call has been halted. Cheap
    /// enough for each round of a long native loop, and for each level of a native recursion.
    #[inline(always)]
    pub fn poll(&mut self) -> Result<(), Thrown> {
        if self.mutator.must_poll() { self.answer_poll() } else { Ok(()) }
    }

    /// Runs an allocation, and halts the call if memory has run out. May collect.
    #[inline(always)]
    pub fn allocate<T>(&mut self, body: impl FnOnce(&mut Mutator) -> Result<T, OutOfMemory>) -> Result<T, Thrown> {
        body(&mut self.mutator).map_err(|cause| self.out_of_memory(cause))
    }

    #[cold]
    pub fn out_of_memory(&mut self, _: OutOfMemory) -> Thrown {
        self.halt(Halt::OutOfMemory)
    }

    /// The `Value` for a word in this representation. May collect.
    #[inline]
    pub fn boxed(&mut self, word: u64, repr: Repr) -> Result<Value, Thrown> {
        self.allocate(|mutator| match repr {
            Repr::Int => Value::int(mutator, word as i64),
            Repr::Float => Value::float(mutator, f64::from_bits(word)),
            Repr::Value | Repr::Of(_) => Ok(Value::from_bits(word)),
        })
    }

    /// [`Mutator::blocking`], for host code that may want to know whether the call has been halted.
    #[inline]
    pub fn blocking<R>(&mut self, body: impl FnOnce(&Task) -> R) -> R {
        let task = &*self.task;
        self.mutator.blocking(|| body(task))
    }

    /// Fails if the call has been halted. A native that blocks asks between waits.
    pub fn check_halt(&mut self) -> Result<(), Thrown> {
        match self.task.halted().cloned() {
            Some(halt) => Err(self.halt(halt)),
            None => Ok(()),
        }
    }

    /// Stops the call, in this thread and in all its others, past every `catch` and `finally`.
    #[cold]
    pub fn halt(&mut self, halt: Halt) -> Thrown {
        if self.halt.is_none() {
            self.halt = Some(self.task.halt(halt).clone());
            self.vm.heap.interrupt_all();
        }
        Thrown
    }

    /// Has this thread interrupted by the time that its call's deadline passes.
    #[inline]
    pub(crate) fn watch_deadline(&mut self) -> Result<(), Thrown> {
        let Some(deadline) = self.task.deadline() else { return Ok(()) };
        self.vm.interrupt_at(deadline).map_err(|cause| {
            self.throw(ErrorClass::Error, format!("cannot start the thread that keeps the time limit: {cause}"))
        })
    }

    /// A safepoint that does not look at the stack: for a loop, whose frame was let in.
    pub fn poll_interrupt(&mut self) -> Result<(), Thrown> {
        if self.mutator.take_interrupt() {
            self.check_halt()?;
            self.watch_deadline()?;
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn answer_poll(&mut self) -> Result<(), Thrown> {
        self.poll_interrupt()?;
        if self.mutator.stack_exhausted() { Err(self.throw_stack_overflow()) } else { Ok(()) }
    }
}

impl AsMut<Mutator> for Thread {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut Mutator {
        &mut self.mutator
    }
}
