//! Sharing out the address space of a process that has a limit on it, as under `ulimit -v`. Heaps and stacks are
//! reserved far larger than they are likely to grow, and would leave nothing for Rust's allocator, which cannot fail
//! gracefully.

use crate::heap::page_size;

/// The most that a heap may take, which is half of what the compiler's stack leaves.
pub(crate) fn heap_share() -> usize {
    left().saturating_sub(400 << 20) / 2
}

/// The size to give a stack that would take `wanted` bytes, such that there is room for many more.
pub(crate) fn stack_size(wanted: usize) -> usize {
    const LEAST: usize = 8 << 20;
    wanted.min(1 << (left() / 16).max(LEAST).ilog2())
}

/// Whether a further thread, with its stacks and the allocator's arena for it, would leave enough for the others.
pub(crate) fn has_room_for_thread() -> bool {
    left() >= 192 << 20
}

pub(crate) fn is_limited() -> bool {
    left() != usize::MAX
}

/// How many more bytes the process may map: `usize::MAX` without a limit, or where the system does not tell.
fn left() -> usize {
    let room = |resource, column: usize| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: only asks a question, whose answer goes to a live local.
        unsafe { libc::getrlimit(resource, &mut limit) };
        let limit = Some(limit.rlim_cur).filter(|&limit| limit != libc::RLIM_INFINITY)?;
        let usage = std::fs::read_to_string("/proc/self/statm").ok()?;
        let pages: usize = usage.split(' ').nth(column)?.parse().ok()?;
        Some((limit as usize).saturating_sub(pages * page_size()))
    };
    [room(libc::RLIMIT_AS, 0), room(libc::RLIMIT_DATA, 5)].into_iter().flatten().min().unwrap_or(usize::MAX)
}
