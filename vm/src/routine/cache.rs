//! What a site has learned, by descriptor. Entries are written once and never move, so readers take no lock.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use parking_lot::Mutex;

use crate::descriptor::Descriptor;

/// How many descriptors a site may see before it is megamorphic.
pub const INLINE_ENTRIES: usize = 4;

pub struct Cache<T> {
    inline: [Entry<T>; INLINE_ENTRIES],
    /// Holds every entry, the inline ones too, once they are too many.
    table: AtomicPtr<Table<T>>,
    writing: Mutex<()>,
}

struct Entry<T> {
    /// Null until `answer` has been written.
    key: AtomicPtr<Descriptor>,
    answer: UnsafeCell<MaybeUninit<T>>,
}

/// Open-addressed, and at most half full.
struct Table<T> {
    mask: usize,
    entries: Box<[Entry<T>]>,
    used: std::cell::Cell<usize>,
    /// A reader may still be probing the table that this one replaced.
    replaced: *mut Table<T>,
}

// SAFETY: an answer is written once, under the lock, before its key is released, and is only copied afterwards.
unsafe impl<T: Send + Sync> Sync for Cache<T> {}

impl<T: Copy> Cache<T> {
    #[inline(always)]
    pub fn get(&self, descriptor: &Descriptor) -> Option<T> {
        self.find(descriptor).map(|(_, answer)| answer)
    }

    /// The answer, with its index among the inline entries, or [`INLINE_ENTRIES`] if it is not one of them.
    #[inline(always)]
    pub(crate) fn find(&self, descriptor: &Descriptor) -> Option<(usize, T)> {
        for (index, entry) in self.inline.iter().enumerate() {
            if let Some(answer) = entry.answer_for(descriptor) {
                return Some((index, answer));
            }
        }
        Some((INLINE_ENTRIES, self.table()?.slot_for(descriptor).answer_for(descriptor)?))
    }

    /// The first descriptors that the site saw, in order.
    pub fn seen(&self) -> impl Iterator<Item = (&'static Descriptor, T)> {
        self.inline.iter().map_while(Entry::read)
    }

    /// Every descriptor that the site has seen, in no order.
    pub fn all(&self) -> impl Iterator<Item = (&'static Descriptor, T)> {
        self.table().map_or(&self.inline[..], |table| &table.entries).iter().filter_map(Entry::read)
    }

    pub fn is_megamorphic(&self) -> bool {
        self.table().is_some()
    }

    /// Keeps `answer`, unless a racing thread was first. Says whether that made the site megamorphic.
    pub(crate) fn insert(&self, descriptor: &'static Descriptor, answer: T) -> bool {
        let _writing = self.writing.lock();
        if self.get(descriptor).is_some() {
            return false;
        }
        if let Some(entry) = self.inline.iter().find(|entry| entry.read().is_none()) {
            entry.write(descriptor, answer);
            return false;
        }
        let old = self.table();
        if let Some(table) = old.filter(|table| 2 * (table.used.get() + 1) <= table.entries.len()) {
            table.add(descriptor, answer);
            return false;
        }
        let capacity = old.map_or(32, |table| 2 * table.entries.len());
        let entries: Box<[Entry<T>]> = (0..capacity).map(|_| Entry::default()).collect();
        let replaced = self.table.load(Ordering::Relaxed);
        let table = Table { mask: capacity - 1, entries, used: 0.into(), replaced };
        self.all().chain([(descriptor, answer)]).for_each(|(descriptor, answer)| table.add(descriptor, answer));
        self.table.store(Box::into_raw(Box::new(table)), Ordering::Release);
        old.is_none()
    }

    #[inline(always)]
    fn table(&self) -> Option<&Table<T>> {
        // SAFETY: tables are freed only with the cache.
        unsafe { self.table.load(Ordering::Acquire).as_ref() }
    }
}

impl<T: Copy> Table<T> {
    /// The entry that has this key, or the empty one where it belongs.
    #[inline]
    fn slot_for(&self, descriptor: &Descriptor) -> &Entry<T> {
        let mut index = ((ptr::from_ref(descriptor) as u64).wrapping_mul(0x61c8_8647) >> 32) as usize;
        loop {
            let entry = &self.entries[index & self.mask];
            let key = entry.key.load(Ordering::Relaxed);
            if ptr::eq(key, descriptor) || key.is_null() {
                return entry;
            }
            index += 1;
        }
    }

    fn add(&self, descriptor: &'static Descriptor, answer: T) {
        self.slot_for(descriptor).write(descriptor, answer);
        self.used.set(self.used.get() + 1);
    }
}

impl<T: Copy> Entry<T> {
    #[inline(always)]
    fn answer_for(&self, descriptor: &Descriptor) -> Option<T> {
        // SAFETY: a key is released only after its answer was written.
        ptr::eq(self.key.load(Ordering::Acquire), descriptor).then(|| unsafe { (*self.answer.get()).assume_init() })
    }

    fn read(&self) -> Option<(&'static Descriptor, T)> {
        // SAFETY: descriptors live as long as the engine.
        let descriptor = unsafe { self.key.load(Ordering::Acquire).as_ref()? };
        Some((descriptor, self.answer_for(descriptor)?))
    }

    /// The entry is empty, and the cache is locked.
    fn write(&self, descriptor: &'static Descriptor, answer: T) {
        // SAFETY: no reader looks at the answer before the key is set, and the lock keeps other writers out.
        unsafe { (*self.answer.get()).write(answer) };
        self.key.store(ptr::from_ref(descriptor).cast_mut(), Ordering::Release);
    }
}

impl<T> Default for Entry<T> {
    fn default() -> Self {
        Entry { key: AtomicPtr::default(), answer: UnsafeCell::new(MaybeUninit::uninit()) }
    }
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Cache { inline: Default::default(), table: AtomicPtr::default(), writing: Mutex::new(()) }
    }
}

impl<T> Drop for Cache<T> {
    fn drop(&mut self) {
        let mut next = *self.table.get_mut();
        while !next.is_null() {
            // SAFETY: each table came from a box, and only the cache or its successor points to it.
            next = unsafe { Box::from_raw(next) }.replaced;
        }
    }
}
