//! Throwing and catching. A failing operation returns [`Thrown`] and leaves the error, or the halt, on the thread.

mod trace;

use nomvm_bytecode::Place;
use nomvm_types::ClassId;
pub use trace::MAX_FRAMES;
pub(crate) use trace::{TRACE_ROOTS, Trace};

use crate::limits::Halt;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// The thread holds an error or a halt.
#[derive(Debug)]
#[must_use]
pub struct Thrown;

/// The library's errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorClass {
    Error,
    Cast,
    Member,
    Index,
    Key,
    Arithmetic,
    Dispatch,
    Format,
    Io,
    StackOverflow,
}

/// How a call from the host failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Error(Uncaught),
    Halt(Halt),
}

/// An error that no script caught.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Uncaught {
    pub class: String,
    pub message: String,
    /// One line a frame, the innermost first.
    pub trace: String,
}

const MESSAGE_SLOT: usize = 0;
const TRACE_SLOT: usize = 1;
/// How many frames the trace has, or null if the error was never caught.
const FRAME_COUNT_SLOT: usize = 2;

impl Thread {
    /// Throws a new error of the library. May collect.
    #[cold]
    pub fn throw(&mut self, class: ErrorClass, message: impl AsRef<str>) -> Thrown {
        match self.new_error(class, message.as_ref()) {
            Ok(error) => self.throw_value(error),
            Err(thrown) => thrown,
        }
    }

    /// Throws `error`, an `Error`, with a new trace.
    pub fn throw_value(&mut self, error: Value) -> Thrown {
        self.mutator.pending = error;
        self.trace.begin();
        Thrown
    }

    /// Throws a caught error again, continuing its trace.
    pub fn rethrow(&mut self, error: Value) -> Thrown {
        self.mutator.pending = error;
        self.trace.resume();
        Thrown
    }

    /// Takes the error in flight and fills in its `Trace`. A halt stays in flight, and gives `None`. May collect.
    pub fn catch(&mut self) -> Option<Value> {
        if self.halt.is_some() {
            return None;
        }
        let error = self.mutator.pending.as_object().expect("a failure without a halt has an error");
        self.write_trace(error).ok()?;
        Some(std::mem::take(&mut self.mutator.pending))
    }

    /// The class, message and trace of a caught error.
    pub fn describe_error(&self, error: Value) -> Uncaught {
        let vm = self.vm();
        let text = |slot| error.as_object().and_then(|it| it.get(slot).as_str()).map(|text| text.to_string());
        Uncaught {
            class: vm.types.class_name(vm.descriptor_of(error).class),
            message: text(MESSAGE_SLOT).unwrap_or_default(),
            trace: text(TRACE_SLOT).unwrap_or_default(),
        }
    }

    /// Takes whatever is in flight, to report it to the host.
    pub fn take_failure(&mut self) -> Failure {
        match self.catch() {
            Some(error) => Failure::Error(self.describe_error(error)),
            None => {
                self.mutator.pending = Value::NULL;
                Failure::Halt(self.halt.take().expect("only a halt cannot be caught"))
            }
        }
    }

    pub fn throw_stack_overflow(&mut self) -> Thrown {
        self.throw(ErrorClass::StackOverflow, "calls are nested too deeply")
    }

    fn new_error(&mut self, class: ErrorClass, message: &str) -> Result<Value, Thrown> {
        let vm = self.vm();
        let descriptor = vm.instance_descriptor(vm.types.class_type(class.id(), &[]));
        let descriptor = descriptor.unwrap_or_else(|_| unreachable!("the library's errors are not generic"));
        let message = self.allocate(|mutator| Str::new(mutator, message))?;
        let error = self.allocate(|mutator| mutator.allocate(&descriptor.layout))?;
        error.set_raw(MESSAGE_SLOT, message.value().bits());
        error.set_raw(TRACE_SLOT, Str::empty(&self.mutator).value().bits());
        Ok(error.value())
    }
}

impl Vm {
    /// `message`, followed by where it happened if that is known.
    pub fn at_place(&self, message: String, place: Place) -> String {
        if place == crate::call::NOWHERE {
            return message;
        }
        format!("{message} at {}:{}:{}", self.types.text(place.file), place.position.line, place.position.column)
    }
}

impl ErrorClass {
    fn id(self) -> ClassId {
        match self {
            ErrorClass::Error => ClassId::ERROR,
            ErrorClass::Cast => ClassId::CAST_ERROR,
            ErrorClass::Member => ClassId::MEMBER_ERROR,
            ErrorClass::Index => ClassId::INDEX_ERROR,
            ErrorClass::Key => ClassId::KEY_ERROR,
            ErrorClass::Arithmetic => ClassId::ARITHMETIC_ERROR,
            ErrorClass::Dispatch => ClassId::DISPATCH_ERROR,
            ErrorClass::Format => ClassId::FORMAT_ERROR,
            ErrorClass::Io => ClassId::IO_ERROR,
            ErrorClass::StackOverflow => ClassId::STACK_OVERFLOW_ERROR,
        }
    }
}
