//! The crossing between host and script, in both directions: entering the VM, leaving it for host code, and turning
//! the failures of one side into those of the other.

use std::any::{Any, TypeId as RustType};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use nomvm_bytecode::{Callee, Selector};
use nomvm_types::{FunctionId, Name, TypeId};
use nomvm_vm::call;
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::error::{ErrorClass, Failure, Thrown};
use nomvm_vm::heap::{Mutator, OutOfMemory};
use nomvm_vm::limits::{Halt, Task};
use nomvm_vm::routine::Routine;
use nomvm_vm::thread::Thread;
use nomvm_vm::value::Value as Raw;
use nomvm_vm::vm::Vm;
use parking_lot::{Mutex, RwLock};

use crate::engine::Core;
use crate::{Error, ErrorKind, Result, Value};

/// A thread within the VM. No code of the host's may run here, except through [`Crossing::host`].
pub struct Crossing<'a> {
    pub(crate) thread: &'a mut Thread,
    pub(crate) bridge: &'a Bridge,
    /// The bytes that conversions have copied out of the heap.
    copied: usize,
}

/// A failure within the VM.
pub enum Fault {
    /// The thread holds a script's error, or a halt.
    Thrown,
    Host(Error),
}

pub(crate) type Crossed<T> = Result<T, Fault>;

/// What conversions need of an engine. Host functions hold this and not the engine, which holds them.
pub(crate) struct Bridge {
    pub core: Weak<Core>,
    pub classes: RwLock<HashMap<RustType, &'static Descriptor>>,
    callers: Mutex<HashMap<CallShape, &'static Routine>>,
}

/// What is called, with the types of the arguments and of the result.
type CallShape = (Target, Vec<TypeId>, TypeId);

/// What the host calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Function(FunctionId, Option<TypeId>),
    /// The value that is the first argument.
    Callable,
    Constructor,
}

impl Core {
    /// Runs `body` as one call under the engine's limits.
    #[inline]
    pub(crate) fn enter<R>(&self, body: impl FnOnce(&mut Crossing) -> Crossed<R>) -> Result<R> {
        let outcome = self.vm.enter(|thread| {
            let mut crossing = Crossing::new(thread, &self.bridge);
            match body(&mut crossing) {
                Ok(result) => Ok(Ok(result)),
                Err(Fault::Host(error)) => Ok(Err(error)),
                Err(Fault::Thrown) => crossing.catch().map(Err),
            }
        });
        let flushed = self.flush_output();
        let result = outcome.unwrap_or_else(|failure| Err(self.failed(failure)))?;
        flushed.map(|()| result)
    }

    #[cold]
    fn failed(&self, failure: Failure) -> Error {
        if failure == Failure::Halt(Halt::OutOfMemory) {
            self.vm.release_retired();
        }
        Error::from_failure(failure, &self.vm.options)
    }
}

impl Bridge {
    pub fn new(core: Weak<Core>) -> Bridge {
        Bridge { core, classes: RwLock::default(), callers: Mutex::default() }
    }

    /// A routine that takes `params`, calls `target`, and gives a `result`, checking whatever the types do not prove.
    pub fn caller(&self, vm: &Vm, target: Target, params: Vec<TypeId>, result: TypeId) -> &'static Routine {
        let callee = match target {
            Target::Function(function, owner) => Callee::Static { function, owner },
            Target::Callable => Callee::Dynamic(Selector::Named(Name::THIS)),
            Target::Constructor => Callee::Construct(result),
        };
        let bind = |(_, params, _): &(_, Vec<TypeId>, _)| call::bind(vm, callee, params, result);
        self.callers.lock().entry((target, params, result)).or_insert_with_key(bind)
    }
}

impl<'a> Crossing<'a> {
    #[inline]
    pub(crate) fn new(thread: &'a mut Thread, bridge: &'a Bridge) -> Crossing<'a> {
        Crossing { thread, bridge, copied: 0 }
    }

    #[inline]
    pub(crate) fn vm(&self) -> &'static Vm {
        self.thread.vm()
    }

    /// Runs the host's code, with the thread counted as stopped. A panic halts the call.
    #[inline]
    pub(crate) fn host<R>(&mut self, body: impl FnOnce(&Task) -> R) -> Crossed<R> {
        let outcome = self.thread.blocking(|task| catch_unwind(AssertUnwindSafe(|| body(task))).map_err(panic_message));
        let result = outcome.map_err(|message| self.thread.halt(Halt::Panic(message)))?;
        self.thread.poll()?;
        Ok(result)
    }

    /// As [`Crossing::host`], for work that needs the whole engine.
    pub(crate) fn with_engine<R>(&mut self, body: impl FnOnce(&Core) -> Result<R>) -> Crossed<R> {
        let core = &self.bridge.core;
        Ok(self.host(|_| body(&*upgrade(core)?))??)
    }

    /// Fails unless a handle with this owner belongs here.
    pub(crate) fn admit(&self, owner: *const Core) -> Crossed<()> {
        if owner == self.bridge.core.as_ptr() {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Usage, "the handle belongs to another engine").into())
    }

    /// Counts what a conversion builds. Values that share parts can unfold to far more than they take on the heap.
    #[inline]
    pub(crate) fn charge(&mut self, bytes: usize) -> Crossed<()> {
        let before = self.copied;
        self.copied += bytes;
        if before >> 16 != self.copied >> 16 {
            if self.copied > self.vm().heap.limit() {
                return Err(self.thread.halt(Halt::OutOfMemory).into());
            }
            self.thread.poll()?;
        }
        Ok(())
    }

    /// Halts the call if the allocation failed.
    #[inline]
    pub(crate) fn allocated<T>(&mut self, allocate: impl FnOnce(&mut Mutator) -> Result<T, OutOfMemory>) -> Crossed<T> {
        Ok(self.thread.allocate(allocate)?)
    }

    #[cold]
    pub(crate) fn mismatch(&self, expected: impl std::fmt::Display, found: Raw) -> Fault {
        let found = self.vm().descriptor_of(found).describe(self.vm());
        Error::new(ErrorKind::Type, format_args!("expected {expected}, found {found}")).into()
    }

    /// Hands a failure to the script. An error that came from it goes on as it was.
    #[cold]
    pub(crate) fn raise(&mut self, fault: Fault) -> Thrown {
        let Fault::Host(error) = fault else { return Thrown };
        if let Err(halted) = self.thread.check_halt() {
            return halted;
        }
        if let Some(thrown) = error.thrown().and_then(|thrown| thrown.raw(self).ok()) {
            return self.thread.rethrow(thrown);
        }
        let class = match error.kind() {
            ErrorKind::Type => ErrorClass::Cast,
            // The stack can run out on the way into the engine, before there is a script to hold the error.
            ErrorKind::Script if error.class() == Some("StackOverflowError") => ErrorClass::StackOverflow,
            _ => ErrorClass::Error,
        };
        self.thread.throw(class, error.message())
    }

    /// The error in flight; a halt stays there.
    #[cold]
    fn catch(&mut self) -> Result<Error, Thrown> {
        let thrown = self.thread.catch().ok_or(Thrown)?;
        Ok(Error::script(self.thread.describe_error(thrown), Some(Value::new(self, thrown))))
    }
}

impl Fault {
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Fault {
        if let Fault::Host(error) = self { Fault::Host(error.within(place)) } else { self }
    }
}

impl From<Thrown> for Fault {
    fn from(Thrown: Thrown) -> Fault {
        Fault::Thrown
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Host(error)
    }
}

pub(crate) fn upgrade(core: &Weak<Core>) -> Result<Arc<Core>> {
    core.upgrade().ok_or_else(|| Error::new(ErrorKind::Usage, "the handle's engine has been dropped"))
}

pub(crate) fn panic_message(payload: Box<dyn Any + Send>) -> String {
    let text = payload.downcast_ref::<&str>().copied().or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    let message = text.unwrap_or("no message").to_owned();
    // The payload's own destructor may panic too.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(std::mem::forget);
    message
}
