//! Text that strings share, so that a loop which grows or shrinks a string at either end takes linear time.
//!
//! ```text
//! | layout | start | end | capacity | free … | used text … | free …
//! ```
//! A string may be any part of the used text, which never changes. Joining onto a string that borders on free space
//! claims some by a compare-and-swap, so of two joins onto one end only the first extends it, and the other copies.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::heap::{Layout, LayoutKind, Mutator, ObjectRef, OutOfMemory};

#[derive(Clone, Copy)]
pub(crate) struct TextBuffer(ObjectRef);

/// Bytes on either side of a text.
#[derive(Clone, Copy, Default)]
pub(super) struct Margins {
    pub before: usize,
    pub after: usize,
}

impl TextBuffer {
    /// A buffer with `used` bytes that are yet to be written, and their address. May collect.
    pub(super) fn new(mutator: &mut Mutator, used: usize, free: Margins) -> Result<(TextBuffer, usize), OutOfMemory> {
        let capacity = free.before + used + free.after;
        // SAFETY: the collector reads only the capacity, which is set at once.
        let object = unsafe { mutator.allocate_uninit(&LAYOUT, TEXT_OFFSET + capacity)? };
        let start = object.address() + TEXT_OFFSET + free.before;
        object.set_raw(START_SLOT, start as u64);
        object.set_raw(END_SLOT, (start + used) as u64);
        object.set_raw(CAPACITY_SLOT, capacity as u64);
        Ok((TextBuffer(object), start))
    }

    /// For an object whose layout says that it is a buffer.
    #[inline(always)]
    pub fn from_object(object: ObjectRef) -> TextBuffer {
        TextBuffer(object)
    }

    #[inline(always)]
    pub fn object(self) -> ObjectRef {
        self.0
    }

    #[inline(always)]
    pub fn capacity(self) -> usize {
        self.0.get_raw(CAPACITY_SLOT) as usize
    }

    /// Takes the `wanted` bytes around the addresses `text`, if they are free. A failure may waste those before it.
    #[inline]
    pub(super) fn claim(self, text: Range<usize>, wanted: Margins) -> bool {
        let Margins { before, after } = self.margins_of(text.clone());
        let advance = |slot, from: usize, to: usize| {
            from == to || self.0.slot(slot).compare_exchange(from as u64, to as u64, Relaxed, Relaxed).is_ok()
        };
        wanted.before <= before
            && wanted.after <= after
            && advance(START_SLOT, text.start, text.start - wanted.before)
            && advance(END_SLOT, text.end, text.end + wanted.after)
    }

    /// The free bytes that the addresses `text` border on, unless the buffer was made with none to spare.
    pub(super) fn room_around(self, text: Range<usize>) -> [Option<usize>; 2] {
        let Margins { before, after } = self.margins_of(text.clone());
        let borders = |slot, address: usize| text.len() < self.capacity() && self.0.get_raw(slot) == address as u64;
        [borders(START_SLOT, text.start).then_some(before), borders(END_SLOT, text.end).then_some(after)]
    }

    #[inline(always)]
    fn margins_of(self, text: Range<usize>) -> Margins {
        let first = self.0.address() + TEXT_OFFSET;
        Margins { before: text.start - first, after: first + self.capacity() - text.end }
    }
}

const START_SLOT: usize = 0;
const END_SLOT: usize = 1;
const CAPACITY_SLOT: usize = 2;
const TEXT_OFFSET: usize = ObjectRef::slot_offset(3);

static LAYOUT: Layout = Layout::of_kind(LayoutKind::TextBuffer);
