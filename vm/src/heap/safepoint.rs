//! Stopping every thread for a collection.
//!
//! A thread sets its own `running` flag and then reads `stopping`; the collector sets `stopping` and then reads each
//! flag. All four are sequentially consistent, so at least one sees the other, and neither takes a lock to do so.

use std::hint::{black_box, spin_loop};
use std::marker::PhantomPinned;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::Mutator;
use crate::stack::stack_pointer;

impl Mutator {
    /// Runs `body`, which must not touch the heap, with the thread counted as stopped. For waits and host code.
    /// Values that the callers hold stay alive, and the text of a string that they hold may be read.
    #[inline]
    pub fn blocking<R>(&mut self, body: impl FnOnce() -> R) -> R {
        let mut result = None;
        let mut body = Some(body);
        self.stopped(&mut || result = body.take().map(|body| body()));
        result.expect("the body has run")
    }

    /// Waits out a collection, if another thread wants one. An interrupt stays pending.
    #[inline]
    pub fn safepoint(&mut self) {
        if self.heap.0.world.stopping.load(SeqCst) {
            self.stopped(&mut || {});
        }
    }

    /// Counts an idle or blocked thread as running until the guard is dropped.
    #[inline]
    pub(crate) fn resume(&mut self) -> Running {
        debug_assert!(!self.presence.running.load(SeqCst), "only a stopped thread may enter");
        if !self.presence.registered {
            self.register();
        }
        self.start_running();
        self.presence.count_entries(1);
        Running { mutator: self, stopped_at: self.stacks.stopped_at }
    }

    /// This frame holds still while `body` runs, and with the frames above it has every value of the callers: those
    /// in callee-saved registers are either pushed by its prologue or copied here.
    #[inline(never)]
    pub(super) fn stopped(&mut self, body: &mut dyn FnMut()) {
        let mut registers = MaybeUninit::uninit();
        spill_registers(&mut registers);
        self.stacks.stopped_at = stack_pointer().min(registers.as_ptr() as usize);
        self.stop_running();
        let guard = Stopped(self);
        body();
        drop(guard);
        black_box(&registers);
    }

    #[cold]
    fn register(&mut self) {
        let mutator = NonNull::from(&mut *self);
        self.heap.0.world.mutators.lock().0.push(mutator);
        self.presence.registered = true;
    }

    pub(super) fn unregister(&mut self) {
        if self.presence.registered {
            let heap = self.heap.clone();
            let mut mutators = heap.0.world.mutators.lock();
            mutators.0.retain(|mutator| !std::ptr::eq(mutator.as_ptr(), self));
            heap.0.space.lock().retire(&heap.0.region, self);
        }
    }

    #[inline]
    fn start_running(&self) {
        self.presence.running.store(true, SeqCst);
        if self.heap.0.world.stopping.load(SeqCst) {
            self.wait_out_collections();
        }
    }

    #[inline]
    fn stop_running(&self) {
        self.presence.running.store(false, SeqCst);
        if self.heap.0.world.stopping.load(SeqCst) {
            self.heap.0.world.announce();
        }
    }

    #[cold]
    fn wait_out_collections(&self) {
        let shared = &*self.heap.0;
        let over = || !shared.world.stopping.load(SeqCst);
        while !over() {
            self.stop_running();
            shared.marking.help_until(shared, over);
            self.presence.running.store(true, SeqCst);
        }
    }
}

/// Whether a mutator is known to the collector, and whether it may be touching the heap.
#[derive(Default)]
pub(super) struct Presence {
    running: AtomicBool,
    /// How many times the thread has entered and not left.
    entries: AtomicUsize,
    registered: bool,
    /// The collector reaches a stopped mutator by its address, so a `&mut Mutator` is not unique.
    _pinned: PhantomPinned,
}

impl Presence {
    /// Only the thread itself writes the count.
    #[inline]
    fn count_entries(&self, change: isize) {
        self.entries.store(self.entries.load(Relaxed).wrapping_add_signed(change), Relaxed);
    }
}

pub(crate) struct Running {
    mutator: *mut Mutator,
    stopped_at: usize,
}

impl Drop for Running {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard does not outlive the call that borrowed the mutator.
        let mutator = unsafe { &mut *self.mutator };
        mutator.stacks.stopped_at = self.stopped_at;
        mutator.presence.count_entries(-1);
        mutator.stop_running();
    }
}

struct Stopped<'a>(&'a Mutator);

impl Drop for Stopped<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.start_running();
    }
}

#[derive(Default)]
pub(super) struct World {
    stopping: AtomicBool,
    mutators: Mutex<Mutators>,
    sleep: Mutex<()>,
    changed: Condvar,
}

#[derive(Default)]
struct Mutators(Vec<NonNull<Mutator>>);

// SAFETY: a mutator is reached only under the lock, which it takes to remove itself.
unsafe impl Send for Mutators {}

/// Proof that no thread runs. They all go on when it is dropped.
pub(super) struct Pause<'a> {
    world: &'a World,
    mutators: MutexGuard<'a, Mutators>,
}

impl World {
    pub fn interrupt_all(&self) {
        self.mutators.lock().flags().for_each(|(_, limit)| limit.store(usize::MAX, SeqCst));
    }

    pub fn is_idle(&self) -> bool {
        self.mutators.lock().entries() == 0
    }

    /// Stops every thread, unless another one is doing so. The caller has stopped already.
    pub fn pause(&self) -> Option<Pause<'_>> {
        self.stopping.compare_exchange(false, true, SeqCst, SeqCst).ok()?;
        for (_, limit) in self.mutators.lock().flags().filter(|(running, _)| running.load(SeqCst)) {
            limit.store(usize::MAX, SeqCst);
        }
        self.wait_until(|| !self.mutators.lock().flags().any(|(running, _)| running.load(SeqCst)));
        Some(Pause { world: self, mutators: self.mutators.lock() })
    }

    /// Wakes those that wait for something that has just changed.
    #[cold]
    pub fn announce(&self) {
        drop(self.sleep.lock());
        self.changed.notify_all();
    }

    /// Spins first, as most pauses are shorter than it takes to fall asleep and wake.
    pub fn wait_until(&self, ready: impl Fn() -> bool) {
        if ready() {
            return;
        }
        let start = Instant::now();
        while start.elapsed() < SPIN {
            (0..16).for_each(|_| spin_loop());
            if ready() {
                return;
            }
            std::thread::yield_now();
        }
        let mut sleep = self.sleep.lock();
        while !ready() {
            self.changed.wait(&mut sleep);
        }
    }
}

impl Mutators {
    fn entries(&self) -> usize {
        // SAFETY: each mutator is alive while it is listed, and only an atomic is borrowed.
        self.0.iter().map(|mutator| unsafe { (*mutator.as_ptr()).presence.entries.load(Relaxed) }).sum()
    }

    fn flags(&self) -> impl Iterator<Item = (&AtomicBool, &AtomicUsize)> {
        // SAFETY: each mutator is alive while it is listed, and only its atomics are borrowed.
        self.0
            .iter()
            .map(|mutator| unsafe { (&(*mutator.as_ptr()).presence.running, &(*mutator.as_ptr()).stack_limit) })
    }
}

impl Pause<'_> {
    /// Whether the collecting thread's one entry is all that is on any script stack.
    pub fn is_alone(&self) -> bool {
        self.mutators.entries() == 1
    }

    pub fn mutators(&mut self) -> impl Iterator<Item = &mut Mutator> {
        // SAFETY: each is alive while it is listed, and a stopped thread leaves alone what the collector uses.
        self.mutators.0.iter_mut().map(|mutator| unsafe { mutator.as_mut() })
    }
}

impl Drop for Pause<'_> {
    fn drop(&mut self) {
        self.world.stopping.store(false, SeqCst);
        self.world.announce();
    }
}

const SPIN: Duration = Duration::from_micros(200);

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn spill_registers(to: &mut MaybeUninit<[usize; 6]>) {
    // SAFETY: writes the six words of `to`.
    unsafe {
        std::arch::asm!(
            "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
            "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
            in("rax") to.as_mut_ptr(), options(nostack, preserves_flags),
        );
    }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn spill_registers(to: &mut MaybeUninit<[usize; 20]>) {
    // SAFETY: writes the twenty words of `to`.
    unsafe {
        std::arch::asm!(
            "stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]", "stp x25, x26, [x0, 48]",
            "stp x27, x28, [x0, 64]", "stp x29, x30, [x0, 80]", "stp d8, d9, [x0, 96]", "stp d10, d11, [x0, 112]",
            "stp d12, d13, [x0, 128]", "stp d14, d15, [x0, 144]",
            in("x0") to.as_mut_ptr(), options(nostack, preserves_flags),
        );
    }
}
