//! The thread that keeps an engine's time limits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::heap::Heap;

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
