//! The bodies of the library's `native` declarations, a module for each part of `library/nom`.

mod arrays;
mod builder;
mod console;
mod files;
mod input;
mod json_read;
mod json_write;
mod number_text;
mod numbers;
mod objects;
mod process;
mod regexes;
mod search;
mod sorting;
mod strings;
mod synchronizing;
mod waiting;

use std::fmt::Display;

pub use self::number_text::float_text;
pub(crate) use self::waiting::{wait_while, wake_all};
use crate::error::{ErrorClass, Thrown};
use crate::heap::OutOfMemory;
use crate::limits::Halt;
use crate::native::{Native, NativeTable, Returned, Word};
use crate::thread::Thread;

/// The library's native with this key, such as `String.Split/1`.
pub fn find(key: &str) -> Option<Native> {
    TABLES
        .iter()
        .copied()
        .flatten()
        .find(|(known, ..)| *known == key)
        .map(|&(_, body, changes)| Native::Library(body, changes))
}

/// Every key that [`find`] knows.
pub fn keys() -> impl Iterator<Item = &'static str> {
    TABLES.iter().copied().flatten().map(|&(key, ..)| key)
}

const TABLES: &[NativeTable] = &[
    console::NATIVES,
    input::NATIVES,
    arrays::NATIVES,
    strings::NATIVES,
    numbers::NATIVES,
    builder::NATIVES,
    objects::NATIVES,
    search::NATIVES,
    sorting::NATIVES,
    synchronizing::NATIVES,
    crate::spawn::NATIVES,
    process::NATIVES,
    files::NATIVES,
    json_read::NATIVES,
    json_write::NATIVES,
    regexes::NATIVES,
];

/// What the natives keep for an engine.
#[derive(Default)]
pub(crate) struct EngineState {
    lists: arrays::ListLayouts,
    input: input::Input,
    origin: process::Origin,
}

/// What the natives keep for a thread.
#[derive(Default)]
pub(crate) struct ThreadState {
    printing: objects::Printing,
    equatable: objects::EquatablePairs,
    locks: synchronizing::HeldLocks,
}

impl ThreadState {
    /// Tidies up after a halt, which skips the library's `finally` blocks. Called while the thread still counts as running.
    pub(crate) fn abandon(&mut self) {
        self.printing.truncate(0);
        self.locks.release_all();
    }
}

/// How a native fails. It becomes the thread's error or halt when the native returns.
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
    fn bad_index(index: i64, length: usize) -> Fault {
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

/// Holds a result that grows outside the heap to the limits on time and memory.
struct Budget {
    covered: usize,
}

impl Budget {
    fn new() -> Budget {
        Budget { covered: 64 << 10 }
    }

    /// Called before the result grows to `bytes`. May collect.
    #[inline]
    fn cover(&mut self, thread: &mut Thread, bytes: usize) -> Fallible<()> {
        if bytes > self.covered {
            // No string can be longer, so without a limit this is what ends a runaway result.
            if bytes > crate::string::Str::MAX_LENGTH {
                return Err(Fault::OutOfMemory);
            }
            thread.mutator.ensure_room(bytes)?;
            self.covered = bytes + bytes / 8;
        }
        Ok(thread.poll()?)
    }
}
