//! Strings that exist once: constants, the empty string, and those of one narrow code point.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Header, Str, Width};
use crate::heap::{Layout, Mutator, ObjectRef, OutOfMemory};

impl Str {
    /// The one interned string with this text, which lives as long as the heap. May collect.
    pub fn intern(mutator: &mut Mutator, text: &str) -> Result<Str, OutOfMemory> {
        if let Some(&known) = mutator.heap().interned().0.lock().get(text) {
            return Ok(known);
        }
        let fresh = Str::new(mutator, text)?;
        let heap = mutator.heap();
        Ok(*heap.interned().0.lock().entry(text.into()).or_insert_with(|| {
            fresh.mark_interned();
            heap.keep_forever(fresh.value());
            fresh
        }))
    }

    #[inline(always)]
    pub fn empty(mutator: &Mutator) -> Str {
        table_entry(mutator, EMPTY_INDEX)
    }

    #[inline(always)]
    pub fn narrow_character(mutator: &Mutator, code: u8) -> Str {
        table_entry(mutator, code.into())
    }

    /// Whether this is one of the strings of one code point that exist only once.
    pub fn is_character(self) -> bool {
        self.len() == 1 && self.width() == Width::Narrow
    }

    pub fn is_interned(self) -> bool {
        self.header().flags.load(Relaxed) & Str::INTERNED != 0
    }

    fn mark_interned(self) {
        self.header().flags.fetch_or(Str::INTERNED, Relaxed);
    }
}

#[derive(Default)]
pub(crate) struct Interned(Mutex<HashMap<Box<str>, Str>>);

pub(crate) const CHARACTER_TABLE_SIZE: usize = (EMPTY_INDEX + 1) * Str::CHARACTER_STRIDE;

/// # Safety
/// `table` must be the address of `CHARACTER_TABLE_SIZE` bytes that nothing else uses.
pub(crate) unsafe fn write_character_table(table: usize, layout: &'static Layout) {
    for index in 0..=EMPTY_INDEX {
        let address = table + index * Str::CHARACTER_STRIDE;
        let text = address + size_of::<Header>();
        // SAFETY: each entry has room for a header and a code point.
        unsafe {
            (text as *mut u8).write(index as u8);
            let string = Str::initialize(address, layout, usize::from(index != EMPTY_INDEX), Width::Narrow, text);
            string.header().flags.store(Str::INTERNED, Relaxed);
        }
    }
}

const EMPTY_INDEX: usize = 256;

#[inline(always)]
fn table_entry(mutator: &Mutator, index: usize) -> Str {
    let address = mutator.heap().character_table() + index * Str::CHARACTER_STRIDE;
    // SAFETY: the table holds a string at every index up to `EMPTY_INDEX`.
    Str(unsafe { ObjectRef::from_bits(address as u64) })
}
