//! Where scripts print: a buffer in front of the host's writer.

use std::io::{self, Write};

use parking_lot::Mutex;

pub struct Output(Mutex<Buffered>);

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
        Output(Mutex::new(Buffered { pending: Vec::new(), buffering, writer }))
    }

    /// Writes what `fill` appends to the buffer, with no other thread's text in between. `fill` must not collect.
    pub fn write(&self, fill: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        let mut output = self.0.lock();
        let before = output.pending.len();
        fill(&mut output.pending);
        let line_ended = output.buffering == Buffering::Line && output.pending[before..].contains(&b'\n');
        if line_ended || output.pending.len() >= CAPACITY { output.flush() } else { Ok(()) }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.0.lock().flush()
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
