//! What ends a call from outside: its deadline, a cancellation, or a halt in another of its threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Why a call stops without running any `catch` or `finally`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Halt {
    Timeout,
    Cancelled,
    OutOfMemory,
    /// `Process.Exit`, or a closed output.
    Exit(i32),
    /// A host function panicked, with this message.
    Panic(String),
}

/// One call from the host, shared by every thread that the call spawns.
pub struct Task {
    deadline: Option<Instant>,
    cancellations: Cancellations,
    /// How many cancellations there had been when the call began.
    cancellations_before: u64,
    halt: OnceLock<Halt>,
}

/// Counts requests to cancel. Each ends the calls that began before it.
#[derive(Clone, Default)]
pub struct Cancellations(Arc<AtomicU64>);

impl Cancellations {
    pub(crate) fn add(&self) {
        self.0.fetch_add(1, Ordering::SeqCst);
    }

    fn count(&self) -> u64 {
        self.0.load(Ordering::SeqCst)
    }
}

impl Task {
    pub(crate) fn new(timeout: Option<Duration>, cancellations: &Cancellations) -> Task {
        Task {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            cancellations: cancellations.clone(),
            cancellations_before: cancellations.count(),
            halt: OnceLock::new(),
        }
    }

    /// Begins another call with a task that no other thread holds.
    pub(crate) fn restart(&mut self, timeout: Option<Duration>) {
        self.deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        self.cancellations_before = self.cancellations.count();
        self.halt.take();
    }

    /// Why the call must stop, if it must. Touches no heap, so a blocked thread may ask.
    pub fn halted(&self) -> Option<&Halt> {
        if self.cancellations.count() != self.cancellations_before {
            self.halt(Halt::Cancelled);
        } else if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            self.halt(Halt::Timeout);
        }
        self.halt.get()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The first halt wins.
    pub(crate) fn halt(&self, halt: Halt) -> &Halt {
        self.halt.get_or_init(|| halt)
    }
}
