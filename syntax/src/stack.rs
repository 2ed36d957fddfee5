//! A stack deep enough for any pass over the deepest tree that the parser accepts.

use corosensei::stack::DefaultStack;

use crate::ast::MAX_DEPTH;

/// What a pass may use for each level of a tree. The pages are mapped only when they are touched.
const BYTES_PER_LEVEL: usize = 32 << 10;

/// Runs `work` on the calling thread, but on a new stack. Fails if the system has no address space left for one.
pub fn with_deep_stack<R>(work: impl FnOnce() -> R) -> std::io::Result<R> {
    Ok(corosensei::on_stack(DefaultStack::new(MAX_DEPTH as usize * BYTES_PER_LEVEL)?, work))
}
