//! How a native fails.

use std::fmt::Display;

use crate::error::{ErrorClass, Thrown};
use crate::heap::OutOfMemory;
use crate::limits::Halt;
use crate::native::{Returned, Word};
use crate::thread::Thread;

/// Becomes the thread's error or halt when the native returns.
pub(crate) enum Fault {
    Error(Box<(ErrorClass, String)>),
    OutOfMemory,
    /// The thread holds the failure already.
    Thrown,
}

pub(crate) type Fallible<T> = Result<T, Fault>;

impl Fault {
    #[cold]
    pub(crate) fn new(class: ErrorClass, message: impl Display) -> Fault {
        Fault::Error(Box::new((class, message.to_string())))
    }

    #[cold]
    pub(super) fn bad_index(index: i64, length: usize) -> Fault {
        Fault::new(ErrorClass::Index, format_args!("index {index} is out of range for length {length}"))
    }

    #[cold]
    fn throw(self, thread: &mut Thread) -> Thrown {
        match self {
            Fault::Error(error) => thread.throw(error.0, error.1),
            Fault::OutOfMemory => thread.halt(Halt::OutOfMemory),
            Fault::Thrown => Thrown,
        }
    }
}

impl From<Thrown> for Fault {
    fn from(Thrown: Thrown) -> Fault {
        Fault::Thrown
    }
}

impl From<OutOfMemory> for Fault {
    fn from(OutOfMemory: OutOfMemory) -> Fault {
        Fault::OutOfMemory
    }
}

impl<T: Word> Returned for Fallible<T> {
    #[inline(always)]
    fn into_result(self, thread: &mut Thread) -> Result<u64, Thrown> {
        self.map(T::into_word).map_err(|fault| fault.throw(thread))
    }
}

impl<T: Word> Returned for Result<T, OutOfMemory> {
    #[inline(always)]
    fn into_result(self, thread: &mut Thread) -> Result<u64, Thrown> {
        self.map_err(Fault::from).into_result(thread)
    }
}

/// Fails unless the host has `granted` what it takes to do `action`.
pub(crate) fn require(granted: bool, action: &str) -> Fallible<()> {
    if granted { Ok(()) } else { Err(Fault::new(ErrorClass::Io, format_args!("the host does not permit {action}"))) }
}
