//! The collected heap: non-moving, generational by sticky marks, stop-the-world.
//!
//! An object is *old* once a collection has marked it, and only a major collection clears marks. A minor one traces
//! from the roots and from the old objects under dirty cards, and stops at whatever is marked. What is left unmarked
//! is free: allocation finds the runs of such cells when it needs them, so nothing is swept in the pause.

mod blocks;
mod collect;
mod cores;
mod lanes;
mod layout;
mod mark;
mod mutator;
mod object;
pub mod packed;
mod payload;
mod policy;
mod prefault;
mod region;
mod roots;
mod safepoint;
mod size_class;
mod statics;
#[cfg(test)]
pub(crate) mod tests;
mod verify;
mod words;

use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;

pub use self::collect::Collection;
pub use self::layout::{BARE_VALUES, Layout, LayoutKind, set_bits};
pub use self::mutator::{Mutator, Run};
pub use self::object::ObjectRef;
pub use self::region::CARD_SHIFT;
pub(crate) use self::region::{Advice, advise, page_size};
pub use self::roots::{Root, RootedVec};
pub use self::size_class::{MAX_SMALL_SIZE, SIZE_CLASSES, cell_size, size_class};
pub use self::statics::Doubts;
pub(crate) use self::words::copy_words;
use crate::stack::StackPool;
use crate::string::{CHARACTER_TABLE_SIZE, Interned, write_character_table};
use crate::value::Value;

/// A handle to one engine's heap. The memory goes with the last handle, and each mutator holds one.
#[derive(Clone)]
pub struct Heap(Arc<Shared>);

#[derive(Clone, Debug, Default)]
pub struct HeapOptions {
    /// The limit on live data, in bytes. Without one it is what the machine can hold.
    pub max_memory: Option<usize>,
    /// The bytes of stack that a script may use; 256 MiB by default.
    pub max_stack: Option<usize>,
    /// Collect as often as is bearable, check the write barrier, and overwrite what is freed.
    pub stress: bool,
}

/// The layouts, each within its descriptor, of the objects that the heap makes by itself.
#[derive(Clone, Copy)]
pub struct Builtins {
    pub string: &'static Layout,
    pub boxed_int: &'static Layout,
    pub boxed_float: &'static Layout,
}

/// The allocation would take live data past the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("out of memory")]
pub struct OutOfMemory;

/// The system would not give the address space for a heap or a stack.
#[derive(Debug, thiserror::Error)]
#[error("cannot reserve {} MiB of address space for {purpose}: {cause}", bytes >> 20)]
pub struct ReserveError {
    pub(crate) purpose: &'static str,
    pub(crate) bytes: usize,
    pub(crate) cause: std::io::Error,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct HeapStats {
    pub minor_collections: u64,
    pub major_collections: u64,
    pub total_pause: Duration,
    pub longest_pause: Duration,
    /// Counted a block at a time.
    pub allocated_bytes: u64,
    /// What the last collection kept. After a minor one this includes old garbage.
    pub live_bytes: usize,
}

impl Heap {
    pub fn new(options: &HeapOptions, builtins: Builtins) -> Result<Heap, ReserveError> {
        let region = region::Region::reserve(options.max_memory)?;
        let policy = policy::Policy::new(options, region.capacity());
        const { assert!(CHARACTER_TABLE_SIZE <= region::BLOCK_SIZE) };
        // SAFETY: the first block is never handed out, and is large enough.
        unsafe { write_character_table(region.base(), builtins.string) };
        Ok(Heap(Arc::new(Shared {
            space: Mutex::new(Space {
                blocks: blocks::Blocks::new(),
                payloads: payload::Payloads::default(),
                shared_text: mark::SharedText::default(),
                stats: HeapStats::default(),
                policy,
            }),
            world: safepoint::World::default(),
            marking: mark::Team::default(),
            roots: Arc::default(),
            interned: OnceLock::new(),
            stacks: StackPool::new(options.max_stack),
            stress: options.stress,
            inspector: OnceLock::new(),
            region,
            builtins,
        })))
    }

    /// The bytes of native stack that a script may use.
    pub fn stack_size(&self) -> usize {
        self.0.stacks.size
    }

    /// The write barrier is `*(card_base + (slot_address >> CARD_SHIFT)) = 1`, in wrapping arithmetic. Constant.
    pub fn card_base(&self) -> usize {
        self.0.region.card_base()
    }

    /// The string of the one code point `c` below 256 lies at this address plus `c * Str::CHARACTER_STRIDE`.
    #[inline(always)]
    pub fn character_table(&self) -> usize {
        self.0.region.base()
    }

    #[inline(always)]
    pub fn builtins(&self) -> &Builtins {
        &self.0.builtins
    }

    /// Makes every thread's next poll fail its compare, and every later one until it calls `take_interrupt`.
    pub fn interrupt_all(&self) {
        self.0.world.interrupt_all();
    }

    /// Whether no thread has a frame on a script stack, as far as can be told without stopping them.
    pub fn is_idle(&self) -> bool {
        self.0.world.is_idle()
    }

    /// Keeps `value` alive until the root is dropped. Called by a running thread.
    pub fn root(&self, value: Value) -> Root {
        Root::new(&self.0.roots, value)
    }

    /// A list whose values stay alive.
    pub fn rooted_vec(&self) -> RootedVec {
        RootedVec::new(&self.0.roots)
    }

    /// Keeps `value` alive as long as the heap. Costs minor collections nothing.
    pub fn keep_forever(&self, value: Value) {
        self.0.roots.lock().keep_forever(value);
    }

    /// Words, at first all `fill`, that stay in place as long as the heap. They are scanned like a stack, so they
    /// may hold any representation and a store needs no barrier.
    pub fn static_words(&self, count: usize, fill: u64) -> &'static [AtomicU64] {
        let words: Arc<[AtomicU64]> = (0..count).map(|_| AtomicU64::new(0)).collect();
        words.iter().for_each(|word| word.store(fill, Ordering::Relaxed));
        let place = ptr::from_ref(&*words);
        self.0.roots.lock().add_static_words(words);
        // SAFETY: the roots keep the words as long as the engine, which is what `'static` means in this crate.
        unsafe { &*place }
    }

    /// The most bytes that live data may take.
    pub fn limit(&self) -> usize {
        self.0.space.lock().policy.limit()
    }

    pub fn stats(&self) -> HeapStats {
        self.0.space.lock().stats
    }

    /// Adds to the checks of stress mode. Only the first is kept.
    pub(crate) fn set_inspector(&self, inspector: verify::Inspector) {
        let _ = self.0.inspector.set(inspector);
    }

    pub(crate) fn interned(&self) -> &Interned {
        self.0.interned.get_or_init(Interned::default)
    }

    pub(crate) fn stacks(&self) -> &StackPool {
        &self.0.stacks
    }
}

/// Locks are taken in the order `world`, `space`, `roots`. `space` is dropped before `region`.
struct Shared {
    space: Mutex<Space>,
    world: safepoint::World,
    marking: mark::Team,
    roots: Arc<Mutex<roots::Roots>>,
    interned: OnceLock<Interned>,
    stacks: StackPool,
    stress: bool,
    inspector: OnceLock<verify::Inspector>,
    region: region::Region,
    builtins: Builtins,
}

/// What allocation's slow path and the collector change.
struct Space {
    blocks: blocks::Blocks,
    payloads: payload::Payloads,
    shared_text: mark::SharedText,
    policy: policy::Policy,
    stats: HeapStats,
}
