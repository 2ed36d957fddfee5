//! What ends a call from outside: its deadline, a cancellation, or a halt in another of its threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::heap::Heap;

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

/// Interrupts the engine's threads when the earliest deadline passes. It remembers only that one: a thread that is
/// interrupted before its own deadline sets the alarm again.
pub(crate) struct Alarm {
    clock: Arc<Clock>,
    watcher: Mutex<Option<JoinHandle<()>>>,
}

struct Clock {
    origin: Instant,
    /// Nanoseconds from `origin`, or `NEVER`. Written only with `stopped` locked.
    due: AtomicU64,
    stopped: Mutex<bool>,
    changed: Condvar,
}

const NEVER: u64 = u64::MAX;

impl Alarm {
    pub(crate) fn new() -> Alarm {
        let (stopped, changed) = (Mutex::new(false), Condvar::new());
        let clock = Clock { origin: Instant::now(), due: AtomicU64::new(NEVER), stopped, changed };
        Alarm { clock: Arc::new(clock), watcher: Mutex::new(None) }
    }

    /// Has the threads of `heap`, which is always the same one, interrupted at `deadline` or earlier.
    pub(crate) fn set(&self, deadline: Instant, heap: &Heap) -> std::io::Result<()> {
        let clock = &self.clock;
        let due = u64::try_from(deadline.saturating_duration_since(clock.origin).as_nanos()).unwrap_or(NEVER);
        if clock.due.load(Ordering::SeqCst) <= due {
            return Ok(());
        }
        let mut watcher = self.watcher.lock();
        if watcher.is_none() {
            let (clock, heap) = (clock.clone(), heap.clone());
            *watcher = Some(std::thread::Builder::new().name("nom-alarm".into()).spawn(move || clock.watch(&heap))?);
        }
        let _stopped = clock.stopped.lock();
        clock.due.fetch_min(due, Ordering::SeqCst);
        clock.changed.notify_one();
        Ok(())
    }

    pub(crate) fn stop(&self) {
        if let Some(watcher) = self.watcher.lock().take() {
            *self.clock.stopped.lock() = true;
            self.clock.changed.notify_one();
            let _ = watcher.join();
        }
    }
}

impl Clock {
    fn watch(&self, heap: &Heap) {
        let mut stopped = self.stopped.lock();
        while !*stopped {
            match self.due.load(Ordering::SeqCst) {
                NEVER => self.changed.wait(&mut stopped),
                due if self.origin.elapsed() < Duration::from_nanos(due) => {
                    self.changed.wait_until(&mut stopped, self.origin + Duration::from_nanos(due));
                }
                _ => {
                    self.due.store(NEVER, Ordering::SeqCst);
                    heap.interrupt_all();
                }
            }
        }
    }
}
