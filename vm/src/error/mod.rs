//! Throwing and catching. A failing operation returns [`Thrown`] and leaves the error, or the halt, on the thread.

mod trace;

pub(crate) use trace::Trace;

use crate::limits::Halt;
use crate::thread::Thread;
use crate::value::Value;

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
    pub trace: String,
}

impl Thread {
    /// Throws a new error of the library. May collect.
    pub fn throw(&mut self, class: ErrorClass, message: impl AsRef<str>) -> Thrown;

    /// Throws `error`, an `Error`, with a new trace.
    pub fn throw_value(&mut self, error: Value) -> Thrown;

    /// Throws a caught error again, continuing its trace.
    pub fn rethrow(&mut self, error: Value) -> Thrown;

    /// Takes the error in flight and fills in its `Trace`. A halt stays in flight, and gives `None`. May collect.
    pub fn catch(&mut self) -> Option<Value>;

    /// The class, message and trace of a caught error.
    pub fn describe_error(&self, error: Value) -> Uncaught;
}
