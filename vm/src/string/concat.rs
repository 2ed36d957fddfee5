//! Joining strings, such that a loop of appends takes linear time.
//!
//! A long result of an append lies at the start of a buffer with room to spare:
//! ```text
//! | layout | bytes used | capacity | text … | free …
//! ```
//! Appending to the string that ends where the used bytes do claims free space, by a compare-and-swap, so of two
//! appends to one string only the first extends it, and the other copies. Used bytes never change.

use std::sync::atomic::Ordering::Relaxed;

use super::{Header, Str, Text, Width};
use crate::heap::{Layout, LayoutKind, Mutator, ObjectRef, OutOfMemory};

impl Str {
    /// The parts must be rooted or on a stack. May collect.
    #[inline]
    pub fn concat(mutator: &mut Mutator, parts: &[Str]) -> Result<Str, OutOfMemory> {
        let Some(start) = parts.iter().position(|part| !part.is_empty()) else { return Ok(Str::empty(mutator)) };
        parts[start].append(mutator, parts[start + 1..].iter().map(|part| part.text()))
    }

    /// This string followed by `rest`, in which a text is wide only if it has to be. May collect.
    #[inline]
    pub fn append<'a>(
        self,
        mutator: &mut Mutator,
        rest: impl Iterator<Item = Text<'a>> + Clone,
    ) -> Result<Str, OutOfMemory> {
        let measure = |(length, width): (usize, Width), text: Text| (length + text.len(), width.max(text.width()));
        let (length, width) = rest.clone().fold((self.len(), self.width()), measure);
        if length == self.len() {
            return Ok(self);
        }
        if length == 1 {
            return Str::from_char(mutator, rest.flat_map(Text::chars).next().unwrap_or_default());
        }
        let (string, mut to) = if self.len() >= MIN_SHARED_LENGTH && self.len() >= length / 4 {
            self.extend(mutator, length, width)?
        } else {
            let string = Str::allocate(mutator, length, width)?;
            // SAFETY: the new string has room for all the parts.
            (string, unsafe { self.text().write(string.header().text, width) })
        };
        for text in rest {
            // SAFETY: the space for the rest is this thread's alone.
            to = unsafe { text.write(to, width) };
        }
        Ok(string)
    }

    /// `count` copies, refused before anything is built if they would not fit. May collect.
    pub fn repeat(self, mutator: &mut Mutator, count: usize) -> Result<Str, OutOfMemory> {
        if count == 0 || self.is_empty() {
            return Ok(Str::empty(mutator));
        }
        if count == 1 {
            return Ok(self);
        }
        let string = Str::allocate(mutator, self.len().saturating_mul(count), self.width())?;
        let (text, total, mut done) = (string.header().text, string.text_bytes(), self.text_bytes());
        // SAFETY: every copy stays within the new string's text, and doubles what has been written.
        unsafe {
            self.text().write(text, self.width());
            while done < total {
                let step = done.min(total - done);
                text.add(done).copy_from_nonoverlapping(text, step);
                done += step;
            }
        }
        Ok(string)
    }

    /// A string of `length` in a buffer, which begins with this one, and the address where the rest belongs.
    fn extend(self, mutator: &mut Mutator, length: usize, width: Width) -> Result<(Str, *mut u8), OutOfMemory> {
        if length > Str::MAX_LENGTH {
            return Err(OutOfMemory);
        }
        let (start, bytes) = (self.len() * width as usize, length * width as usize);
        let claim = |buffer: &ObjectRef| {
            width == self.width()
                && bytes <= buffer_capacity(*buffer)
                && buffer.slot(USED_SLOT).compare_exchange(start as u64, bytes as u64, Relaxed, Relaxed).is_ok()
        };
        let buffer = match self.buffer().filter(claim) {
            Some(buffer) => buffer,
            None => self.copy_to_buffer(mutator, bytes, width)?,
        };
        let layout = mutator.heap().builtins().string;
        // SAFETY: the header is set at once, and the buffer has `bytes` of text.
        unsafe {
            let address = mutator.allocate_uninit(layout, size_of::<Header>())?.address();
            let text = buffer.address() + BUFFER_TEXT_OFFSET;
            Ok((Str::initialize(address, layout, length, width, text), (text + start) as *mut u8))
        }
    }

    /// Only a string that is itself the result of an append is likely to grow much further.
    fn copy_to_buffer(self, mutator: &mut Mutator, used: usize, width: Width) -> Result<ObjectRef, OutOfMemory> {
        let outgrown = self.buffer().is_some_and(|old| old.get_raw(USED_SLOT) as usize == self.text_bytes());
        let roomy = used + if outgrown { used / 2 + 64 } else { used / 8 };
        let mut allocate = |capacity: usize| {
            // SAFETY: the collector reads only the capacity, which is set at once.
            let buffer = unsafe { mutator.allocate_uninit(&BUFFER, BUFFER_TEXT_OFFSET + capacity)? };
            buffer.set_raw(USED_SLOT, used as u64);
            buffer.set_raw(CAPACITY_SLOT, capacity as u64);
            Ok(buffer)
        };
        let buffer = allocate(roomy).or_else(|OutOfMemory| allocate(used))?;
        // SAFETY: the buffer has room for `used` bytes, of which this string is the start.
        unsafe { self.text().write((buffer.address() + BUFFER_TEXT_OFFSET) as *mut u8, width) };
        Ok(buffer)
    }
}

pub(crate) fn buffer_capacity(buffer: ObjectRef) -> usize {
    buffer.get_raw(CAPACITY_SLOT) as usize
}

pub(super) const BUFFER_TEXT_OFFSET: usize = ObjectRef::slot_offset(2);

const USED_SLOT: usize = 0;
const CAPACITY_SLOT: usize = 1;

/// Copying less than this is as fast as claiming space.
const MIN_SHARED_LENGTH: usize = 128;

static BUFFER: Layout = Layout::of_kind(LayoutKind::TextBuffer);
