//! For testing: makes guards fail at random, so that every checkpoint is shown to rebuild its frames.

use std::sync::atomic::{AtomicU64, Ordering};

/// A loop that deoptimizes and is entered again takes more stack each time, so there is an end to it.
const MAX_FAILURES: u64 = 120;

pub struct Forcing {
    seed: u64,
    failures: AtomicU64,
    /// Machine code counts this down before each guard, and deoptimizes when it reaches zero.
    countdown: AtomicU64,
}

impl Forcing {
    pub fn new(seed: u64) -> Forcing {
        let forcing = Forcing { seed, failures: AtomicU64::new(0), countdown: AtomicU64::new(0) };
        forcing.rewind();
        forcing
    }

    pub fn countdown_address(&self) -> usize {
        self.countdown.as_ptr() as usize
    }

    /// Chooses the next guard to fail. The gaps grow, so that failures reach the later parts of a program too.
    /// Says whether the last failure should withdraw its code: few do, as compiling again is most of a test's time.
    pub fn rewind(&self) -> bool {
        let failures = self.failures.fetch_add(1, Ordering::Relaxed);
        let random = (self.seed ^ failures << 32).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24;
        let gap = if failures < MAX_FAILURES { 1 + random % (16 << (failures / 10)) } else { u64::MAX };
        self.countdown.store(gap, Ordering::Relaxed);
        random >> 36 == 0
    }
}
