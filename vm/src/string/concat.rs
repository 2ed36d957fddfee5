//! Joining and repeating strings.

use super::buffer::{Margins, TextBuffer};
use super::{MIN_SHARED_LENGTH, Str, Width};
use crate::heap::{Mutator, OutOfMemory};

impl Str {
    /// The parts must be rooted or on a stack. May collect.
    #[inline]
    pub fn concat(mutator: &mut Mutator, parts: &[Str]) -> Result<Str, OutOfMemory> {
        let (mut length, mut width) = (0, Width::Narrow);
        let (mut longest, mut place) = (Str::empty(mutator), 0);
        for (index, &part) in parts.iter().enumerate() {
            (length, width) = (length + part.len(), width.max(part.width()));
            if part.len() > longest.len() {
                (longest, place) = (part, index);
            }
        }
        if length == longest.len() {
            return Ok(longest);
        }
        if longest.len() >= MIN_SHARED_LENGTH && longest.len() >= length / 4 && length <= Str::MAX_LENGTH {
            return longest.extend(mutator, &parts[..place], &parts[place + 1..], width);
        }
        let string = Str::allocate(mutator, length, width)?;
        // SAFETY: the new string has room for all the parts, and nobody else sees it yet.
        unsafe { write_all(parts, string.header().text, width) };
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

    /// This string between `before` and `after`, in a buffer: its own, if there is room.
    fn extend(self, mutator: &mut Mutator, before: &[Str], after: &[Str], width: Width) -> Result<Str, OutOfMemory> {
        let length_of = |parts: &[Str]| parts.iter().map(|part| part.len()).sum::<usize>();
        let (front, back) = (length_of(before), length_of(after));
        let wanted = Margins { before: front * width as usize, after: back * width as usize };
        let claim = |buffer: &TextBuffer| width == self.width() && buffer.claim(self.addresses(), wanted);
        let (buffer, start) = match self.buffer().filter(claim) {
            Some(buffer) => (buffer, self.addresses().start - wanted.before),
            None => self.copy_to_buffer(mutator, wanted, width)?,
        };
        // SAFETY: the margins are this thread's alone, and with this string between them they make up the new one.
        unsafe {
            let middle = write_all(before, start as *mut u8, width);
            write_all(after, middle.add(self.len() * width as usize), width);
            Str::in_buffer(mutator, buffer, start, front + self.len() + back, width)
        }
    }

    /// A buffer whose used text is this string with `wanted` bytes around it, and where that text starts. Only a string
    /// that has used up the room on one side is likely to grow much further there. The other side keeps what it had.
    #[cold]
    fn copy_to_buffer(
        self,
        mutator: &mut Mutator,
        wanted: Margins,
        width: Width,
    ) -> Result<(TextBuffer, usize), OutOfMemory> {
        let used = wanted.before + self.len() * width as usize + wanted.after;
        let [before, after] = self.buffer().map_or([None; 2], |buffer| buffer.room_around(self.addresses()));
        let room = |wanted: usize, had: Option<usize>| {
            let bytes = match (wanted, had) {
                (0, _) => had.unwrap_or(0).min(used / 2),
                (_, Some(_)) => used / 2 + 64,
                (_, None) => used / 8,
            };
            bytes.next_multiple_of(Width::Wide as usize)
        };
        let free = Margins { before: room(wanted.before, before), after: room(wanted.after, after) };
        let (buffer, start) =
            TextBuffer::new(mutator, used, free).or_else(|_| TextBuffer::new(mutator, used, Margins::default()))?;
        // SAFETY: the used text has room for this string after the first margin, and nobody else sees it yet.
        unsafe { self.text().write((start + wanted.before) as *mut u8, width) };
        Ok((buffer, start))
    }
}

/// Gives the address after the last part.
///
/// # Safety
/// There must be room for all the parts, aligned for `width`, which is at least that of each.
#[inline(always)]
unsafe fn write_all(parts: &[Str], to: *mut u8, width: Width) -> *mut u8 {
    // SAFETY: the caller's promise.
    parts.iter().fold(to, |to, part| unsafe { part.text().write(to, width) })
}
