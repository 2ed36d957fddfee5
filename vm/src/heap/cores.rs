//! How many threads of its own the heap may start.

use std::num::NonZero;
use std::sync::LazyLock;
use std::thread::available_parallelism;

use crate::address_space;

/// The cores that `busy` threads leave idle. None where address space is limited, as each thread takes much of it.
pub(super) fn spare(busy: usize) -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| available_parallelism().map_or(1, NonZero::get));
    if address_space::is_limited() { 0 } else { CORES.saturating_sub(busy) }
}
