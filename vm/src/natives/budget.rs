//! Holds a result that grows outside the heap to the limits on time and memory.

use super::{Fallible, Fault};
use crate::string::Str;
use crate::thread::Thread;

pub(super) struct Budget {
    covered: usize,
}

impl Budget {
    pub fn new() -> Budget {
        Budget { covered: 64 << 10 }
    }

    /// Called before the result grows to `bytes`. May collect.
    #[inline]
    pub fn cover(&mut self, thread: &mut Thread, bytes: usize) -> Fallible<()> {
        if bytes > self.covered {
            // No string can be longer, so without a limit this is what ends a runaway result.
            if bytes > Str::MAX_LENGTH {
                return Err(Fault::OutOfMemory);
            }
            thread.mutator.ensure_room(bytes)?;
            self.covered = bytes + bytes / 8;
        }
        Ok(thread.poll()?)
    }
}
