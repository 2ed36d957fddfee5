//! Waiting, such that the collector runs meanwhile and a halt ends the wait.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN};

use super::{Fallible, Fault};
use crate::error::{ErrorClass, Thrown};
use crate::thread::Thread;

/// How long a waiting thread goes without asking whether it has been halted. Where there are thousands, their asking
/// would otherwise keep a core busy.
fn slice(thread: &Thread) -> Duration {
    Duration::from_millis(20 + thread.vm().spawned.running() as u64 / 10)
}

/// Waits while `word`, a slot of an object that the caller holds, is `seen`.
pub fn wait_while(thread: &mut Thread, word: &AtomicU64, seen: u64) -> Result<(), Thrown> {
    let unchanged = || word.load(Ordering::SeqCst) == seen;
    // A partner on another core often answers sooner than this thread could fall asleep.
    for _ in 0..200 {
        if !unchanged() {
            return Ok(());
        }
        std::hint::spin_loop();
    }
    while unchanged() {
        thread.check_halt()?;
        let deadline = Some(Instant::now() + slice(thread));
        // SAFETY: the key is an address in this engine's heap, and the callbacks neither panic nor park.
        thread.mutator.blocking(|| unsafe {
            parking_lot_core::park(word.as_ptr() as usize, unchanged, || {}, |_, _| {}, DEFAULT_PARK_TOKEN, deadline)
        });
    }
    Ok(())
}

/// Called after changing `word`.
pub fn wake_all(word: &AtomicU64) {
    // SAFETY: the key is an address in this engine's heap.
    unsafe { parking_lot_core::unpark_all(word.as_ptr() as usize, DEFAULT_UNPARK_TOKEN) };
}

pub fn wake_one(word: &AtomicU64) {
    // SAFETY: the key is an address in this engine's heap, and the callback neither panics nor parks.
    unsafe { parking_lot_core::unpark_one(word.as_ptr() as usize, |_| DEFAULT_UNPARK_TOKEN) };
}

pub fn sleep(thread: &mut Thread, duration: Duration) -> Result<(), Thrown> {
    let start = Instant::now();
    loop {
        thread.check_halt()?;
        let Some(left) = duration.checked_sub(start.elapsed()) else { return Ok(()) };
        let nap = left.min(slice(thread));
        thread.mutator.blocking(|| std::thread::sleep(nap));
    }
}

/// Work that cannot be interrupted, such as reading from a pipe, on a thread of its own. A halt leaves it behind.
pub struct Errand<T>(Receiver<T>);

impl<T: Send + 'static> Errand<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Fallible<Errand<T>> {
        let (sender, receiver) = mpsc::sync_channel(1);
        match std::thread::Builder::new().name("nom-errand".into()).spawn(move || drop(sender.send(work()))) {
            Ok(_) => Ok(Errand(receiver)),
            Err(error) => Err(Fault::new(ErrorClass::Error, format_args!("cannot start a thread: {error}"))),
        }
    }

    /// After a halt, a later call may wait again.
    pub fn wait(&self, thread: &mut Thread) -> Fallible<T> {
        let slice = slice(thread);
        loop {
            match thread.mutator.blocking(|| self.0.recv_timeout(slice)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => thread.check_halt()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Fault::new(ErrorClass::Error, "a helper thread died"));
                }
            }
        }
    }
}

/// Takes `mutex`, which its holder may keep while it waits.
pub fn lock<'a, T>(
    thread: &mut Thread,
    mutex: &'a parking_lot::Mutex<T>,
) -> Result<parking_lot::MutexGuard<'a, T>, Thrown> {
    let mut guard = mutex.try_lock();
    loop {
        if let Some(guard) = guard {
            return Ok(guard);
        }
        thread.check_halt()?;
        let slice = slice(thread);
        guard = thread.mutator.blocking(|| mutex.try_lock_for(slice));
    }
}
