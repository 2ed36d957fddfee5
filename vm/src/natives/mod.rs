//! The bodies of the library's `native` declarations, a module for each part of `library/nom`.

mod arrays;
mod budget;
mod builder;
mod console;
mod datamaps;
mod fault;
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

use self::budget::Budget;
pub(crate) use self::fault::{Fallible, Fault, require};
pub use self::number_text::float_text;
pub(crate) use self::waiting::{wait_while, wake_all};
use crate::native::{Native, NativeTable};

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
    datamaps::NATIVES,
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
