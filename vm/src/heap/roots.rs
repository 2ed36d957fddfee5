//! Values that are held outside the heap and the stacks.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::Mutex;

use super::Collection;
use crate::value::Value;

/// Keeps one value alive. Any thread may clone and drop it, but it does not keep the heap itself alive.
#[derive(Clone)]
pub struct Root {
    value: Value,
    /// `None` for a value that is no object.
    _entry: Option<Arc<Registration>>,
}

/// A `Vec<Value>` whose values stay alive. Only a running thread may change it.
pub struct RootedVec {
    values: NonNull<Vec<Value>>,
    entry: Option<Registration>,
}

impl Root {
    pub(super) fn new(roots: &Arc<Mutex<Roots>>, value: Value) -> Root {
        Root { value, _entry: value.as_object().map(|_| Arc::new(Registration::new(roots, Entry::Value(value)))) }
    }

    #[inline(always)]
    pub fn get(&self) -> Value {
        self.value
    }
}

// SAFETY: it owns the list; the collector reads it only while no thread runs.
unsafe impl Send for RootedVec {}
// SAFETY: shared access only reads.
unsafe impl Sync for RootedVec {}

impl RootedVec {
    pub(super) fn new(roots: &Arc<Mutex<Roots>>) -> RootedVec {
        let values = NonNull::from(Box::leak(Box::default()));
        RootedVec { values, entry: Some(Registration::new(roots, Entry::List(values))) }
    }
}

impl Deref for RootedVec {
    type Target = Vec<Value>;

    fn deref(&self) -> &Vec<Value> {
        // SAFETY: the list lives until this is dropped.
        unsafe { self.values.as_ref() }
    }
}

impl DerefMut for RootedVec {
    fn deref_mut(&mut self) -> &mut Vec<Value> {
        // SAFETY: as above, and the collector does not read it while this thread runs.
        unsafe { self.values.as_mut() }
    }
}

impl Drop for RootedVec {
    fn drop(&mut self) {
        self.entry = None;
        // SAFETY: the list came from a box, and the collector no longer knows of it.
        drop(unsafe { Box::from_raw(self.values.as_ptr()) });
    }
}

#[derive(Default)]
pub(super) struct Roots {
    entries: Vec<Entry>,
    vacant: Vec<usize>,
    forever: Vec<Value>,
    /// How many of `forever` have been marked.
    forever_old: usize,
    static_words: Vec<Arc<[AtomicU64]>>,
}

// SAFETY: a list's pointer is followed only under the lock, and is removed before the list is freed.
unsafe impl Send for Roots {}

impl Roots {
    pub fn keep_forever(&mut self, value: Value) {
        if value.as_object().is_some() {
            self.forever.push(value);
        }
    }

    pub fn add_static_words(&mut self, words: Arc<[AtomicU64]>) {
        if !words.is_empty() {
            self.static_words.push(words);
        }
    }

    /// Visits the words that may or may not be pointers.
    pub fn for_each_word(&self, visit: impl FnMut(&AtomicU64)) {
        self.static_words.iter().flat_map(|words| words.iter()).for_each(visit);
    }

    /// Visits the values, while no thread runs.
    pub fn for_each_value(&mut self, collection: Collection, mut visit: impl FnMut(Value)) {
        let first = if collection == Collection::Major { 0 } else { self.forever_old };
        self.forever[first..].iter().copied().for_each(&mut visit);
        self.forever_old = self.forever.len();
        for entry in &self.entries {
            match entry {
                Entry::Vacant => {}
                Entry::Value(value) => visit(*value),
                // SAFETY: the list is alive while it has an entry, and its owner is stopped.
                Entry::List(values) => unsafe { values.as_ref() }.iter().copied().for_each(&mut visit),
            }
        }
    }
}

enum Entry {
    Vacant,
    Value(Value),
    List(NonNull<Vec<Value>>),
}

struct Registration {
    roots: Arc<Mutex<Roots>>,
    index: usize,
}

impl Registration {
    fn new(roots: &Arc<Mutex<Roots>>, entry: Entry) -> Registration {
        let mut table = roots.lock();
        let index = table.vacant.pop().unwrap_or_else(|| {
            table.entries.push(Entry::Vacant);
            table.entries.len() - 1
        });
        table.entries[index] = entry;
        Registration { roots: roots.clone(), index }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let mut table = self.roots.lock();
        table.entries[self.index] = Entry::Vacant;
        table.vacant.push(self.index);
    }
}
