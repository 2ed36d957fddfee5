//! Where scripts print: a buffer in front of the host's writer.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

pub struct Output {
    buffered: Mutex<Buffered>,
    /// Whether anything was written since the last [`Output::flush`], which every call from the host ends with.
    is_dirty: AtomicBool,
}

/// When buffered text is passed on, besides when the buffer is full and on [`Output::flush`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    /// At the end of each line, as a terminal needs.
    Line,
    Block,
}

struct Buffered {
    pending: Vec<u8>,
    buffering: Buffering,
    writer: Box<dyn Write + Send>,
}

const CAPACITY: usize = 32 << 10;

impl Output {
    pub fn new(writer: Box<dyn Write + Send>, buffering: Buffering) -> Output {
        Output { buffered: Mutex::new(Buffered { pending: Vec::new(), buffering, writer }), is_dirty: false.into() }
    }

    /// Buffers `text` and `end`, unless that could mean waiting for another thread or for the writer.
    pub fn try_buffer(&self, text: &[u8], end: &[u8]) -> bool {
        let Some(mut output) = self.buffered.try_lock() else { return false };
        let fits = output.buffering == Buffering::Block && output.pending.len() + text.len() + end.len() < CAPACITY;
        if fits {
            self.is_dirty.store(true, Ordering::Relaxed);
            output.pending.extend_from_slice(text);
            output.pending.extend_from_slice(end);
        }
        fits
    }

    /// Writes what `fill` appends to the buffer, with no other thread's text in between. `fill` must not collect.
    pub fn write(&self, fill: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        let mut output = self.buffered.lock();
        self.is_dirty.store(true, Ordering::Relaxed);
        let before = output.pending.len();
        fill(&mut output.pending);
        let line_ended = output.buffering == Buffering::Line && output.pending[before..].contains(&b'\n');
        if line_ended || output.pending.len() >= CAPACITY { output.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn flush(&self) -> io::Result<()> {
        if !self.is_dirty.load(Ordering::Acquire) {
            return Ok(());
        }
        let mut output = self.buffered.lock();
        let flushed = output.flush();
        self.is_dirty.store(false, Ordering::Release);
        flushed
    }
}

impl Buffered {
    fn flush(&mut self) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let written = self.writer.write_all(&self.pending).and_then(|()| self.writer.flush());
        self.pending.clear();
        self.pending.shrink_to(2 * CAPACITY);
        written
    }
}
