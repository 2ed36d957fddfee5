//! `StringBuilder`. Its text lies in a buffer of one or four bytes a code point, as a string's does.
//!
//! Threads may race on a builder, so each operation reads the buffer once, and trusts neither the length nor the bytes.

use std::ptr;

use crate::array::ArrayRef;
use crate::heap::{Layout, LayoutKind, ObjectRef, OutOfMemory};
use crate::native::natives;
use crate::string::{Str, Text};
use crate::thread::Thread;

natives! {
    "StringBuilder._AppendText/1" => |thread: &mut Thread, this: ObjectRef, text: Str| append(thread, this, text.text()),
    "StringBuilder._AppendInt/1" => append_int,
    "StringBuilder.ToString/0" => to_string,
}

const BUFFER_SLOT: usize = 0;
const LENGTH_SLOT: usize = 1;

/// A buffer is an array of untraced words, and which of these is its header tells its width.
static NARROW: Layout = Layout::of_kind(LayoutKind::Ints);
static WIDE: Layout = Layout::of_kind(LayoutKind::Ints);

#[derive(Clone, Copy)]
struct Buffer(ArrayRef);

impl Buffer {
    #[inline(always)]
    fn of(builder: ObjectRef) -> Option<Buffer> {
        builder.get(BUFFER_SLOT).as_object().map(|object| Buffer(ArrayRef::from_object(object)))
    }

    #[inline(always)]
    fn is_wide(self) -> bool {
        ptr::eq(self.0.object().layout(), &WIDE)
    }

    /// In code points.
    #[inline(always)]
    fn capacity(self) -> usize {
        self.0.len() * if self.is_wide() { 2 } else { 8 }
    }

    #[inline(always)]
    fn holds(self, length: usize, text: Text<'_>) -> bool {
        length <= self.capacity() && (self.is_wide() || matches!(text, Text::Narrow(_)))
    }

    /// Stores `text` from the code point `at` on. Panics unless it fits.
    #[inline(always)]
    fn write(self, at: usize, text: Text<'_>) {
        assert!(self.holds(at + text.len(), text));
        let start = self.0.element_address(0) as *mut u8;
        // SAFETY: the text fits the buffer, whose words are aligned for either width and are never traced.
        unsafe {
            match text {
                Text::Narrow(&[code]) if !self.is_wide() => start.add(at).write(code),
                Text::Narrow(codes) if !self.is_wide() => start.add(at).copy_from(codes.as_ptr(), codes.len()),
                _ => text.chars().enumerate().for_each(|(index, c)| start.cast::<char>().add(at + index).write(c)),
            }
        }
    }

    /// Shows `visit` up to `length` code points.
    fn read<R>(self, length: usize, visit: impl FnOnce(Text<'_>) -> R) -> R {
        let (start, length) = (self.0.element_address(0) as *const u8, length.min(self.capacity()));
        if !self.is_wide() {
            // SAFETY: the buffer has that many bytes, and any byte is a code point.
            return visit(Text::Narrow(unsafe { std::slice::from_raw_parts(start, length) }));
        }
        // SAFETY: the buffer has that many wide units.
        let units = (0..length).map(|index| unsafe { start.cast::<u32>().add(index).read() });
        visit(Text::Wide(&units.map(|unit| char::from_u32(unit).unwrap_or_default()).collect::<Vec<char>>()))
    }
}

#[inline(always)]
fn append(thread: &mut Thread, builder: ObjectRef, text: Text<'_>) -> Result<(), OutOfMemory> {
    let length = builder.get_raw(LENGTH_SLOT) as usize;
    let buffer = match Buffer::of(builder) {
        Some(buffer) if buffer.holds(length + text.len(), text) => buffer,
        _ => grow(thread, builder, length, text)?,
    };
    buffer.write(length, text);
    builder.set_raw(LENGTH_SLOT, (length + text.len()) as u64);
    Ok(())
}

fn append_int(thread: &mut Thread, builder: ObjectRef, number: i64) -> Result<(), OutOfMemory> {
    append(thread, builder, Text::Narrow(itoa::Buffer::new().format(number).as_bytes()))
}

/// Gives the builder a buffer with its `length` code points, and room for `text` after them.
#[cold]
fn grow(thread: &mut Thread, builder: ObjectRef, length: usize, text: Text<'_>) -> Result<Buffer, OutOfMemory> {
    let (old, needed) = (Buffer::of(builder), length + text.len());
    if needed > Str::MAX_LENGTH {
        return Err(OutOfMemory);
    }
    let is_wide = old.is_some_and(Buffer::is_wide) || matches!(text, Text::Wide(_));
    let (layout, per_word) = if is_wide { (&WIDE, 2) } else { (&NARROW, 8) };
    let mut allocate = |capacity: usize| ArrayRef::vacant(&mut thread.mutator, layout, capacity.div_ceil(per_word));
    let buffer = Buffer(allocate(needed.max(2 * length).max(48)).or_else(|_| allocate(needed + needed / 8))?);
    if let Some(old) = old {
        old.read(length, |before| buffer.write(0, before));
    }
    builder.set(&thread.mutator, BUFFER_SLOT, buffer.0.value());
    Ok(buffer)
}

fn to_string(thread: &mut Thread, builder: ObjectRef) -> Result<Str, OutOfMemory> {
    let Some(buffer) = Buffer::of(builder) else { return Ok(Str::empty(&thread.mutator)) };
    buffer.read(builder.get_raw(LENGTH_SLOT) as usize, |text| Str::from_text(&mut thread.mutator, text))
}
