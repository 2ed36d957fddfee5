//! When to collect, and how thoroughly.
//!
//! The nursery is no place but a budget: the bytes that may be allocated before the next collection. It is small
//! enough to stay in the cache, and grows with the work that a minor collection takes, so that the work for each
//! allocated byte stays bounded whatever the survivors, the stacks and the old heap.

use super::region::physical_memory;
use super::{Collection, HeapOptions};

pub(super) struct Policy {
    limit: usize,
    stress: bool,
    collections: usize,
    nursery: usize,
    /// Allocated since the last collection.
    young: usize,
    last: Census,
    /// The next collection is major once the old objects take this much.
    major_threshold: usize,
}

/// What a collection found, in bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    /// The marked objects and their payloads.
    pub old: usize,
    /// The same, as the limit counts them.
    pub counted: usize,
    /// The stacks, roots and cards that were scanned.
    pub scanned: usize,
    /// How many threads had been allocating.
    pub threads: usize,
}

impl Policy {
    pub fn new(options: &HeapOptions, capacity: usize) -> Policy {
        let limit = options.max_memory.unwrap_or_else(default_limit).min(capacity);
        Policy {
            limit,
            stress: options.stress,
            collections: 0,
            nursery: BASE_NURSERY.min(limit),
            young: 0,
            last: Census::default(),
            major_threshold: MIN_GROWTH,
        }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn collections(&self) -> usize {
        self.collections
    }

    /// Whether `bytes` may be allocated without collecting first.
    pub fn allows(&self, bytes: usize) -> bool {
        self.young.saturating_add(bytes) < self.nursery && (bytes < MIN_NURSERY / 16 || self.surely_fits(bytes))
    }

    /// Whether `bytes` more are within the limit even if nothing has died.
    pub fn surely_fits(&self, bytes: usize) -> bool {
        (self.last.counted + self.young).saturating_add(bytes) <= self.limit
    }

    /// How many blocks to take ahead of need, for a class of which a thread has `taken` so many since the last
    /// collection. Threads that come for each block alone pass the heap's lock and tables from core to core.
    pub fn spare_blocks(&self, taken: u8) -> u8 {
        if self.last.threads > 1 { (taken / 3).min(MAX_SPARE_BLOCKS) } else { 0 }
    }

    pub fn charge(&mut self, bytes: usize) {
        self.young += bytes;
    }

    pub fn next_collection(&self) -> Collection {
        let due = self.last.old >= self.major_threshold || self.stress && self.collections % 4 == 3;
        if due { Collection::Major } else { Collection::Minor }
    }

    pub fn record(&mut self, collection: Collection, census: Census) {
        let threads = census.threads.clamp(1, MAX_NURSERIES);
        let fixed_work = 2 * census.scanned + census.old / 16;
        let wanted = match collection {
            Collection::Minor => NURSERY_PER_SURVIVOR * census.old.saturating_sub(self.last.old),
            Collection::Major => self.nursery.saturating_sub(fixed_work),
        };
        let most = (MAX_NURSERY * threads).max(census.old / 4);
        let sized = (wanted.min(most) + fixed_work).max(BASE_NURSERY * threads).max(self.nursery - self.nursery / 8);
        let room = self.limit.saturating_sub(census.counted).max(self.limit / 16).max(MIN_NURSERY * threads);
        self.nursery = sized.min(room);
        if collection == Collection::Major {
            // A heap in which nothing had died is being built up, and marking it again soon would find as little.
            let factor = if census.old >= self.last.old { 2 } else { 1 };
            self.major_threshold = census.old + (factor * census.old + census.scanned).max(MIN_GROWTH);
        }
        self.collections += 1;
        self.young = 0;
        self.last = census;
    }

    /// The free memory that is likely to be used before the next major collection.
    pub fn reserve(&self) -> usize {
        self.nursery + self.major_threshold.saturating_sub(self.last.old)
    }

    /// How many runs a thread under stress takes between collections. None at first, and more as the program goes
    /// on and as collections grow dearer, so that it still ends.
    pub fn stress_credit(&self) -> usize {
        let work = self.last.old + self.last.scanned;
        self.collections / 64 * (1 + work / (64 << 10)) + work / (256 << 10)
    }
}

/// The limit of a heap that was given none: a halt is better than being killed by the system.
pub(super) fn default_limit() -> usize {
    physical_memory().map_or(16 << 30, |bytes| bytes / 4 * 3)
}

/// The sizes of the nursery are for each allocating thread. The smallest has room for a block of most classes.
const MIN_NURSERY: usize = 1 << 20;
const BASE_NURSERY: usize = 4 << 20;
const MAX_NURSERY: usize = 16 << 20;
const MAX_NURSERIES: usize = 8;
const NURSERY_PER_SURVIVOR: usize = 12;
const MAX_SPARE_BLOCKS: u8 = 7;
const MIN_GROWTH: usize = 8 << 20;
