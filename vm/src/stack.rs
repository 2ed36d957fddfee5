//! The stacks that scripts run on, and the way onto them.
//!
//! ```text
//! base                      shallow limit               limit          guard page
//!  | frames → → →            | frames of deep recursion  | reserve      |
//! ```
//! A thread that first passes the shallow limit polls, which notes that the stack has pages to give back.

use std::ops::Range;
use std::sync::atomic::Ordering;

use corosensei::stack::{DefaultStack, Stack as _};
use parking_lot::Mutex;

use crate::address_space;
use crate::heap::{Advice, Mutator, ReserveError, advise};

/// Runs `body` on a script stack, with the thread counted as running. The thread must be idle, or within
/// [`Mutator::blocking`]: host code that a script has called may enter again, and then stays on the same stack.
///
/// The host's stack is not scanned, so a value that `body` captures or returns must be rooted.
#[inline]
pub fn enter<T: AsMut<Mutator>, R>(thread: &mut T, body: impl FnOnce(&mut T) -> R) -> Result<R, ReserveError> {
    let mutator = thread.as_mut();
    if mutator.is_on_script_stack() {
        let _running = mutator.resume();
        return Ok(body(thread));
    }
    let mut stack = match mutator.stacks.spare.take() {
        Some(stack) => stack,
        None => mutator.heap().stacks().take()?,
    };
    let running = mutator.resume();
    let switch = Switch::begin(mutator, &stack);
    let result = corosensei::on_stack(&mut stack.0, || body(thread));
    let depth = switch.end();
    let stacks = &mut thread.as_mut().stacks;
    if !std::mem::take(&mut stacks.ran_out_of_memory) {
        if depth == Depth::Deep {
            stack.trim();
        }
        stacks.spare = Some(stack);
    }
    drop(running);
    Ok(result)
}

impl Mutator {
    /// Whether the thread has been interrupted, or is near the end of its stack. If so it calls `take_interrupt`.
    #[inline(always)]
    pub fn must_poll(&self) -> bool {
        stack_pointer() < self.stack_limit.load(Ordering::Relaxed)
    }

    /// A safepoint: waits out any collection, and tells whether the thread had been interrupted.
    #[cold]
    pub fn take_interrupt(&mut self) -> bool {
        let active = &mut self.stacks.active;
        if active.depth == Depth::Shallow && stack_pointer() < active.shallow_limit() + POLL_MARGIN {
            active.depth = Depth::Deep;
            advise(active.limit..active.shallow_limit(), Advice::HugePages);
        }
        let interrupted = self.stack_limit.swap(self.stacks.active.poll_limit(), Ordering::SeqCst) == usize::MAX;
        self.safepoint();
        interrupted
    }

    /// Whether a further call would overflow. A reserve remains for throwing, and for natives and host functions.
    #[inline(always)]
    pub fn stack_exhausted(&self) -> bool {
        stack_pointer() < self.stacks.active.limit
    }

    /// Whether the caller runs on the stack that this mutator last switched to.
    #[inline(always)]
    pub fn is_on_script_stack(&self) -> bool {
        let active = &self.stacks.active;
        (active.limit.saturating_sub(RESERVE)..active.base).contains(&stack_pointer())
    }

    /// Follows a change of stack, without losing an interrupt.
    #[inline]
    fn update_stack_limit(&self) {
        let wanted = self.stacks.active.poll_limit();
        let current = self.stack_limit.load(Ordering::Relaxed);
        if current != wanted && current != usize::MAX {
            let _ = self.stack_limit.compare_exchange(current, wanted, Ordering::SeqCst, Ordering::Relaxed);
        }
    }
}

/// The stacks of one mutator.
#[derive(Default)]
pub(crate) struct Stacks {
    active: Extent,
    /// Where the active stack's frames end while the thread is stopped; zero while it is idle.
    pub stopped_at: usize,
    /// Frames on stacks that host code has left, to come back on another one.
    suspended: Vec<Range<usize>>,
    spare: Option<Stack>,
    /// The stack is then not used again, as stale words on it could keep alive what filled the heap.
    pub ran_out_of_memory: bool,
}

impl Stacks {
    /// The memory that holds a stopped thread's frames.
    pub fn in_use(&self) -> impl Iterator<Item = Range<usize>> {
        let active = (self.stopped_at != 0).then_some(self.stopped_at..self.active.base);
        self.suspended.iter().cloned().chain(active)
    }

    /// Makes sure that the next [`enter`] has a stack.
    pub fn reserve(&mut self, pool: &StackPool) -> Result<(), ReserveError> {
        self.spare = Some(self.spare.take().map_or_else(|| pool.take(), Ok)?);
        Ok(())
    }

    pub fn give_back(&mut self, pool: &StackPool) {
        let mut idle = pool.idle.lock();
        if idle.len() < MAX_IDLE_STACKS {
            idle.extend(self.spare.take());
        }
    }
}

pub(crate) struct StackPool {
    pub size: usize,
    idle: Mutex<Vec<Stack>>,
}

impl StackPool {
    pub fn new(size: Option<usize>) -> StackPool {
        StackPool { size: size.unwrap_or(DEFAULT_SIZE).clamp(MIN_SIZE, MAX_SIZE), idle: Mutex::default() }
    }

    /// Where address space is short, a smaller stack is better than none.
    #[cold]
    fn take(&self) -> Result<Stack, ReserveError> {
        if let Some(stack) = self.idle.lock().pop() {
            return Ok(stack);
        }
        let mut bytes = address_space::stack_size(self.size);
        loop {
            match DefaultStack::new(bytes + RESERVE) {
                Ok(stack) => return Ok(Stack(stack)),
                Err(cause) if bytes <= 8 * SHALLOW => return Err(ReserveError { purpose: "a stack", bytes, cause }),
                Err(_) => bytes /= 2,
            }
        }
    }
}

/// An address at or near the end of the caller's frame.
#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer: usize;
    // SAFETY: reads a register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}

const DEFAULT_SIZE: usize = 256 << 20;
const MIN_SIZE: usize = 64 << 10;
const MAX_SIZE: usize = 64 << 30;
/// Kept free below the limit. Host functions run in it, so it is as large as the stack of a Rust thread.
const RESERVE: usize = 2 << 20;
const SHALLOW: usize = 1 << 20;
/// A poll may be made on behalf of a frame that is yet to be pushed.
const POLL_MARGIN: usize = 64 << 10;
const MAX_IDLE_STACKS: usize = 8;

struct Stack(DefaultStack);

// SAFETY: a stack that no thread runs on is only a mapping.
unsafe impl Send for Stack {}

impl Stack {
    #[inline]
    fn extent(&self) -> Extent {
        Extent { base: self.0.base().get(), limit: self.0.limit().get() + RESERVE, depth: Depth::Shallow }
    }

    #[cold]
    fn trim(&self) {
        advise(self.0.limit().get()..self.extent().shallow_limit(), Advice::Release);
    }
}

#[derive(Clone, Copy, Default)]
struct Extent {
    base: usize,
    limit: usize,
    depth: Depth,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Depth {
    #[default]
    Shallow,
    Deep,
}

impl Extent {
    #[inline]
    fn shallow_limit(&self) -> usize {
        self.base.saturating_sub(SHALLOW).max(self.limit)
    }

    #[inline]
    fn poll_limit(&self) -> usize {
        if self.depth == Depth::Shallow { self.shallow_limit() } else { self.limit }
    }
}

/// A change of stack, which is undone when this is dropped, by a panic too.
struct Switch {
    mutator: *mut Mutator,
    outer: Extent,
}

impl Switch {
    #[inline]
    fn begin(mutator: &mut Mutator, stack: &Stack) -> Switch {
        let stacks = &mut mutator.stacks;
        let outer = std::mem::replace(&mut stacks.active, stack.extent());
        if outer.base != 0 {
            stacks.suspended.push(stacks.stopped_at..outer.base);
        }
        mutator.update_stack_limit();
        Switch { mutator, outer }
    }

    #[inline]
    fn end(self) -> Depth {
        // SAFETY: the mutator outlives `enter`, and `body` has returned its borrow.
        unsafe { (*self.mutator).stacks.active.depth }
    }
}

impl Drop for Switch {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: as in `end`.
        let mutator = unsafe { &mut *self.mutator };
        mutator.stacks.active = self.outer;
        if self.outer.base != 0 {
            mutator.stacks.suspended.pop();
            mutator.update_stack_limit();
        }
    }
}
