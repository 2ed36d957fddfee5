//! The heap's address range, and the two tables that are indexed by address.
//!
//! ```text
//! | cards: a byte for 512 | marks: a byte for 16 | blocks of 32 KiB …
//! ```
//! All of it is reserved at once, and takes memory only where it is touched.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use memmap2::{MmapMut, MmapOptions};

use super::ReserveError;
use super::blocks::BlockId;
use super::policy::default_limit;
use crate::address_space;

pub const CARD_SHIFT: u32 = 9;
pub(super) const CARD_SIZE: usize = 1 << CARD_SHIFT;
pub(super) const BLOCK_SIZE: usize = 32 << 10;
pub(super) const HUGE_PAGE: usize = 2 << 20;

/// The start of the heap that keeps small pages, so that a short program never pays for clearing a huge one.
pub(super) const SMALL_PAGES_SIZE: usize = 512 << 10;

pub(super) struct Region {
    base: usize,
    capacity: usize,
    card_base: usize,
    marks: Marks,
    _mapping: MmapMut,
}

/// The mark table. No two cells begin in the same 16 bytes, and a mark tells in which half its cell does. Marks are
/// bytes, so threads that mark side by side need no atomic read-modify-write.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    biased_base: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Advice {
    HugePages,
    /// The pages are about to be written. What they hold stays as it is.
    Populate,
    /// The contents are no longer needed.
    Release,
}

impl Region {
    /// Leaves room for garbage and fragmentation beyond the limit on live data, or as much as the system gives.
    pub fn reserve(max_memory: Option<usize>) -> Result<Region, ReserveError> {
        let wanted = max_memory.map_or_else(|| 2 * default_limit(), |limit| limit.saturating_mul(4));
        let share = address_space::heap_share().max(MIN_CAPACITY);
        let mut capacity = (wanted.min(MAX_CAPACITY) + 16 * MIN_CAPACITY).min(share);
        let mut attempt = Region::with_capacity(capacity);
        while attempt.is_err() && capacity > MIN_CAPACITY {
            capacity /= 2;
            attempt = Region::with_capacity(3 * capacity).map(drop).and_then(|()| Region::with_capacity(capacity));
        }
        attempt
    }

    fn with_capacity(bytes: usize) -> Result<Region, ReserveError> {
        let capacity = bytes.next_multiple_of(HUGE_PAGE);
        let total = capacity + (capacity >> CARD_SHIFT) + (capacity >> MARK_SHIFT) + 4 * HUGE_PAGE;
        let mapping = MmapOptions::new().len(total).no_reserve_swap().map_anon();
        let mapping = mapping.map_err(|cause| ReserveError { purpose: "the heap", bytes: total, cause })?;
        let cards = mapping.as_ptr() as usize;
        let marks = (cards + (capacity >> CARD_SHIFT)).next_multiple_of(HUGE_PAGE);
        let marks_end = marks + (capacity >> MARK_SHIFT);
        let base = (marks_end + SMALL_PAGES_SIZE).next_multiple_of(HUGE_PAGE) - SMALL_PAGES_SIZE;
        Ok(Region {
            base,
            capacity,
            card_base: cards.wrapping_sub(base >> CARD_SHIFT),
            marks: Marks { biased_base: marks.wrapping_sub(base >> MARK_SHIFT) },
            _mapping: mapping,
        })
    }

    #[inline(always)]
    pub fn base(&self) -> usize {
        self.base
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn card_base(&self) -> usize {
        self.card_base
    }

    #[inline(always)]
    pub fn address_of(&self, block: BlockId) -> usize {
        self.base + block.index() * BLOCK_SIZE
    }

    pub fn use_huge_pages(&self) {
        let end = self.base + self.capacity;
        advise(self.base + SMALL_PAGES_SIZE..end, Advice::HugePages);
        advise(self.marks.place(self.base) + HUGE_PAGE..self.marks.place(end), Advice::HugePages);
    }

    #[inline(always)]
    pub fn marks(&self) -> Marks {
        self.marks
    }

    #[inline(always)]
    pub fn is_marked(&self, cell: usize) -> bool {
        self.marks.is_set(cell)
    }

    /// The first marked cell from `cell` on, if it begins before `end`, which is in the same block.
    #[inline]
    pub fn next_marked(&self, cell: usize, end: usize) -> Option<usize> {
        let mut granule = cell >> MARK_SHIFT;
        while granule << MARK_SHIFT < end {
            let place = self.marks.place(granule << MARK_SHIFT);
            // SAFETY: the table is aligned and covers the block; marks change only while no thread runs.
            let word = u64::from_le(unsafe { *((place & !7) as *const u64) }) >> (8 * (place & 7));
            if word != 0 {
                let skipped = word.trailing_zeros() as usize / 8;
                let half = (word >> (8 * skipped)) as usize & usize::from(SECOND_HALF);
                return Some(((granule + skipped) << MARK_SHIFT) + 4 * half).filter(|&next| next < end);
            }
            granule += 8 - (place & 7);
        }
        None
    }

    /// For the collector, once marking is over.
    pub fn count_marks(&self, block: BlockId) -> usize {
        let place = self.marks.place(self.address_of(block));
        // SAFETY: the table covers the block, and nobody writes to it now.
        let marks = unsafe { &*(place as *const [u8; BLOCK_SIZE >> MARK_SHIFT]) };
        // Sums of bytes that cannot overflow, which the compiler turns into vector adds.
        let sum = |chunk: &[u8; 128]| chunk.iter().fold(0u8, |sum, mark| sum.wrapping_add(mark & MARKED));
        marks.as_chunks().0.iter().map(|chunk| usize::from(sum(chunk))).sum()
    }

    /// For the collector, before marking begins.
    pub fn clear_marks(&self, block: BlockId) {
        // SAFETY: the table covers the block, and nobody else uses it now.
        unsafe { (self.marks.place(self.address_of(block)) as *mut u8).write_bytes(0, BLOCK_SIZE >> MARK_SHIFT) };
    }

    /// A bit for each of the block's cards that is dirty; they are clean afterwards. For the collector.
    #[inline(always)]
    pub fn take_cards(&self, block: BlockId) -> u64 {
        let place = self.card_base.wrapping_add(self.address_of(block) >> CARD_SHIFT);
        // SAFETY: the table is aligned and covers the block, and no thread runs.
        let words = unsafe { &mut *(place as *mut [u64; CARDS_PER_BLOCK / 8]) };
        if words.iter().fold(0, |any, word| any | word) == 0 {
            return 0;
        }
        // A card is 0 or 1, and the product gathers eight of them in its top byte.
        u64::from_le_bytes(std::mem::take(words).map(|word| (u64::from_le(word).wrapping_mul(GATHER) >> 56) as u8))
    }

    pub fn is_dirty(&self, address: usize) -> bool {
        // SAFETY: the table covers the heap.
        unsafe { (*(self.card_base.wrapping_add(address >> CARD_SHIFT) as *const AtomicU8)).load(Relaxed) != 0 }
    }
}

impl Marks {
    #[inline(always)]
    pub fn is_set(self, cell: usize) -> bool {
        self.of(cell).load(Relaxed) != 0
    }

    /// False if the cell was marked already. Two threads that race may both get true.
    #[inline(always)]
    pub fn set(self, cell: usize) -> bool {
        let unmarked = !self.is_set(cell);
        if unmarked {
            self.of(cell).store(MARKED | ((cell >> 2) as u8 & SECOND_HALF), Relaxed);
        }
        unmarked
    }

    #[inline(always)]
    fn of(self, cell: usize) -> &'static AtomicU8 {
        // SAFETY: the table covers the heap, in which every cell lies.
        unsafe { &*(self.place(cell) as *const AtomicU8) }
    }

    #[inline(always)]
    fn place(self, address: usize) -> usize {
        self.biased_base.wrapping_add(address >> MARK_SHIFT)
    }
}

/// Advises the system on the whole pages within `range`, which the caller has mapped. It is free to refuse.
pub(crate) fn advise(range: Range<usize>, advice: Advice) {
    let advice = match advice {
        Advice::Release => libc::MADV_DONTNEED,
        #[cfg(target_os = "linux")]
        Advice::HugePages => libc::MADV_HUGEPAGE,
        #[cfg(target_os = "linux")]
        Advice::Populate => libc::MADV_POPULATE_WRITE,
        #[cfg(not(target_os = "linux"))]
        Advice::HugePages | Advice::Populate => return,
    };
    let (start, end) = (range.start.next_multiple_of(page_size()), range.end / page_size() * page_size());
    if start < end {
        // SAFETY: the range is the caller's, who has no use for what `Release` discards.
        unsafe { libc::madvise(start as *mut libc::c_void, end - start, advice) };
    }
}

pub(super) fn physical_memory() -> Option<usize> {
    // SAFETY: only asks a question.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) }).ok()?.checked_mul(page_size())
}

pub(crate) fn page_size() -> usize {
    // SAFETY: only asks a question, which every system answers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

const CARDS_PER_BLOCK: usize = BLOCK_SIZE / CARD_SIZE;
const GATHER: u64 = 0x0102_0408_1020_4080;
const MARK_SHIFT: u32 = 4;
const MARKED: u8 = 1;
const SECOND_HALF: u8 = 2;
const MIN_CAPACITY: usize = 16 << 20;
const MAX_CAPACITY: usize = 1 << 40;
