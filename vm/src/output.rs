//! Where scripts print: a buffer in front of standard output or the host's writer.

use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub struct Output {
    buffered: Mutex<Buffered>,
    /// Whether anything was written since the last [`Output::flush`], which every call from the host ends with.
    is_dirty: AtomicBool,
}

pub enum Sink {
    Standard,
    /// No time limit can interrupt it.
    Host(Box<dyn Write + Send>),
}

/// When buffered text is passed on, besides when the buffer is full and on [`Output::flush`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    /// At the end of each line, as a terminal needs.
    Line,
    Block,
}

#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    /// The reader has gone away, as `head` does once it has all that it wants.
    #[error("cannot write the output: it is closed")]
    Closed,
    #[error("cannot write the output: it was not read within the time limit")]
    Overdue,
    #[error("cannot write the output: {0}")]
    Failed(io::Error),
}

impl Output {
    pub fn new(sink: Sink, buffering: Buffering) -> Output {
        let buffered = Buffered { pending: Vec::new(), deadline: None, buffering, sink };
        Output { buffered: Mutex::new(buffered), is_dirty: false.into() }
    }

    /// As [`Output::write`], unless that could mean waiting for another thread or for the sink.
    pub fn try_buffer(&self, text: &[u8], end: &[u8], deadline: Option<Instant>) -> bool {
        let Some(mut output) = self.buffered.try_lock() else { return false };
        let fits = output.buffering == Buffering::Block && output.pending.len() + text.len() + end.len() < CAPACITY;
        if fits {
            self.is_dirty.store(true, Ordering::Relaxed);
            output.append(text, end, deadline);
        }
        fits
    }

    /// Writes `text` and `end`, with no other thread's text in between, for a call that must end by `deadline`.
    pub fn write(&self, text: &[u8], end: &[u8], deadline: Option<Instant>) -> Result<(), WriteError> {
        let mut output = self.buffered.lock();
        self.is_dirty.store(true, Ordering::Relaxed);
        output.append(text, end, deadline);
        let line_ended = output.buffering == Buffering::Line && (end.contains(&b'\n') || text.contains(&b'\n'));
        if line_ended || output.pending.len() >= CAPACITY { output.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn flush(&self) -> Result<(), WriteError> {
        if !self.is_dirty.load(Ordering::Acquire) {
            return Ok(());
        }
        let mut output = self.buffered.lock();
        let flushed = output.flush();
        self.is_dirty.store(false, Ordering::Release);
        flushed
    }

    /// Flushes if no write is under way, for a process that is about to end.
    pub fn try_flush(&self) {
        if let Some(mut output) = self.buffered.try_lock() {
            let _ = output.flush();
        }
    }
}

/// Writes and flushes `bytes`, but does not wait for a full pipe much beyond `deadline`.
pub fn write_stream(mut stream: impl Write + AsFd, bytes: &[u8], deadline: Option<Instant>) -> Result<(), WriteError> {
    let Some(deadline) = deadline else { return write_through(&mut stream, bytes) };
    let deadline = deadline.max(Instant::now() + GRACE);
    // A pipe that has any room takes this much without blocking.
    for piece in bytes.chunks(libc::PIPE_BUF) {
        wait_for_room(stream.as_fd(), deadline)?;
        write_through(&mut stream, piece)?;
    }
    Ok(())
}

const CAPACITY: usize = 32 << 10;

/// What a program printed before its time ran out still reaches a reader that is this slow.
const GRACE: Duration = Duration::from_secs(1);

struct Buffered {
    pending: Vec<u8>,
    /// The latest of the calls that have printed.
    deadline: Option<Instant>,
    buffering: Buffering,
    sink: Sink,
}

impl Buffered {
    fn append(&mut self, text: &[u8], end: &[u8], deadline: Option<Instant>) {
        self.pending.extend_from_slice(text);
        self.pending.extend_from_slice(end);
        self.deadline = self.deadline.max(deadline);
    }

    fn flush(&mut self) -> Result<(), WriteError> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let written = match &mut self.sink {
            Sink::Standard => write_stream(io::stdout(), &self.pending, self.deadline),
            Sink::Host(writer) => write_through(writer, &self.pending),
        };
        self.pending.clear();
        self.pending.shrink_to(2 * CAPACITY);
        written
    }
}

fn write_through(writer: &mut impl Write, bytes: &[u8]) -> Result<(), WriteError> {
    writer.write_all(bytes).and_then(|()| writer.flush()).map_err(|cause| match cause.kind() {
        io::ErrorKind::BrokenPipe => WriteError::Closed,
        _ => WriteError::Failed(cause),
    })
}

/// Whatever else is wrong with the stream is left for the write to find.
fn wait_for_room(stream: BorrowedFd<'_>, deadline: Instant) -> Result<(), WriteError> {
    let mut request = libc::pollfd { fd: stream.as_raw_fd(), events: libc::POLLOUT, revents: 0 };
    loop {
        let left = deadline.saturating_duration_since(Instant::now());
        // SAFETY: one request is passed, for a descriptor that is open.
        match unsafe { libc::poll(&mut request, 1, left.as_millis().try_into().unwrap_or(libc::c_int::MAX)) } {
            0 if left.is_zero() => return Err(WriteError::Overdue),
            0 => {}
            -1 if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => {}
            _ => return Ok(()),
        }
    }
}
