//! Which blocks are free, what the others hold, and which addresses are objects.

use std::ops::Range;

use super::lanes::{LaneId, Lanes};
use super::mutator::HeldBlock;
use super::prefault::Prefault;
use super::region::{BLOCK_SIZE, Region, SMALL_PAGES_SIZE};
use super::{Advice, Collection, Mutator, ObjectRef, Run, SIZE_CLASSES, advise, cell_size, verify};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BlockId(u32);

impl BlockId {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
pub(super) enum Block {
    /// Holds the character table, which is never collected.
    Permanent,
    Free {
        /// Whether its pages are likely to take memory.
        resident: bool,
    },
    /// Cells are handed out in address order, so a cell is an object if it is marked, or lies below `allocated_to`.
    Small {
        class: u8,
        old_cells: u16,
        allocated_to: u16,
        /// Of the thread that took it last.
        lane: LaneId,
    },
    /// The first block of a large object, which has that object's mark.
    Large {
        bytes: usize,
        old: bool,
    },
    Continuation {
        first: BlockId,
    },
}

pub(super) struct Blocks {
    /// Every block that was ever used. All beyond are free.
    table: Vec<Block>,
    /// A bit for each free block in `table`.
    free: Vec<u64>,
    /// Where the searches for one free block and for several go on. They start over after a collection.
    next_single: usize,
    next_span: usize,
    resident_free: usize,
    lanes: Lanes,
    /// The small blocks and large objects handed out since the last collection.
    young: Vec<BlockId>,
    old_bytes: usize,
    prefault: Prefault,
}

impl Blocks {
    pub fn new() -> Blocks {
        Blocks {
            table: vec![Block::Permanent],
            free: vec![0],
            next_single: 0,
            next_span: 0,
            resident_free: 0,
            lanes: Lanes::default(),
            young: Vec::new(),
            old_bytes: 0,
            prefault: Prefault::default(),
        }
    }

    /// The bytes of all marked objects.
    pub fn old_bytes(&self) -> usize {
        self.old_bytes
    }

    pub fn ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.table.len() as u32).map(BlockId)
    }

    pub fn get(&self, id: BlockId) -> Block {
        self.table[id.index()]
    }

    /// A block to allocate cells of `class` in.
    pub fn take_small(&mut self, region: &Region, class: usize, lane: LaneId) -> Option<HeldBlock> {
        let id = self.take_own(region, class, lane).or_else(|| self.lanes.take_any_partial(class)).or_else(|| {
            self.next_single = self.first_free(self.next_single);
            self.claim(region, self.next_single..self.next_single + 1)
        })?;
        let old_cells = if let Block::Small { old_cells, .. } = self.get(id) { old_cells } else { 0 };
        self.table[id.index()] = Block::Small { class: class as u8, old_cells, allocated_to: BLOCK_SIZE as u16, lane };
        self.young.push(id);
        Some(HeldBlock { id, class, free_bytes: BLOCK_SIZE - usize::from(old_cells) * cell_size(class) })
    }

    pub fn take_large(&mut self, region: &Region, bytes: usize) -> Option<BlockId> {
        let count = bytes.div_ceil(BLOCK_SIZE);
        let mut start = self.first_free(self.next_span);
        while let Some(used) = (start..self.table.len().min(start + count)).find(|&index| !self.is_free(index)) {
            start = self.first_free(used);
        }
        let first = self.claim(region, start..start + count)?;
        self.next_span = start + count;
        self.table[start] = Block::Large { bytes, old: false };
        self.table[start + 1..start + count].fill(Block::Continuation { first });
        self.young.push(first);
        Some(first)
    }

    /// Notes how far the mutator got in each of its blocks, and takes them from it. False if it had none.
    pub fn retire_runs(&mut self, region: &Region, mutator: &mut Mutator) -> bool {
        let mut any = false;
        for (held, run) in mutator.blocks.iter_mut().zip(&mut mutator.runs) {
            if let Some(HeldBlock { id, .. }) = held.take()
                && let Block::Small { allocated_to, .. } = &mut self.table[id.index()]
            {
                *allocated_to = (run.cursor - region.address_of(id)) as u16;
                any = true;
            }
            *run = Run::default();
        }
        for HeldBlock { id, .. } in mutator.spare.drain(..) {
            if let Block::Small { allocated_to, .. } = &mut self.table[id.index()] {
                *allocated_to = 0;
            }
        }
        mutator.taken = [0; SIZE_CLASSES];
        any
    }

    /// The object that `word` points into, if any; never a free cell, whose contents are garbage. Runs must have
    /// been retired, and marks not yet cleared.
    #[inline(always)]
    pub fn find_object(&self, region: &Region, word: usize) -> Option<ObjectRef> {
        let distance = word.wrapping_sub(region.base());
        let (index, offset) = (distance / BLOCK_SIZE, distance % BLOCK_SIZE);
        let address = match *self.table.get(index)? {
            Block::Permanent | Block::Free { .. } => return None,
            Block::Small { class, allocated_to, .. } => {
                let size = cell_size(class.into());
                let start = offset - (offset as u32 % size as u32) as usize;
                let cell = word - offset + start;
                let exists =
                    start + size <= allocated_to.into() || start + size <= BLOCK_SIZE && region.is_marked(cell);
                exists.then_some(cell)?
            }
            Block::Large { .. } => word - offset,
            Block::Continuation { first } => region.address_of(first),
        };
        ObjectRef::from_address(address)
    }

    /// Visits the old objects that overlap `range`, which lies within the block.
    #[inline]
    pub fn for_each_old(&self, region: &Region, id: BlockId, range: Range<usize>, mut visit: impl FnMut(ObjectRef)) {
        let start = region.address_of(id);
        let (mut next, end, size) = match self.get(id) {
            Block::Permanent | Block::Free { .. } => return,
            Block::Small { class, .. } => {
                let size = cell_size(class.into());
                (range.start - ((range.start - start) as u32 % size as u32) as usize, range.end, size)
            }
            Block::Large { .. } => (start, start + 1, BLOCK_SIZE),
            Block::Continuation { first } => (region.address_of(first), region.address_of(first) + 1, BLOCK_SIZE),
        };
        while let Some(object) = region.next_marked(next, end).and_then(ObjectRef::from_address) {
            visit(object);
            next = object.address() + size;
        }
    }

    /// Whether the block held a marked object when the last collection ended.
    #[inline]
    pub fn has_old(&self, id: BlockId) -> bool {
        match self.get(id) {
            Block::Permanent | Block::Free { .. } => false,
            Block::Small { old_cells, .. } => old_cells > 0,
            Block::Large { old, .. } => old,
            Block::Continuation { first } => self.has_old(first),
        }
    }

    pub fn clear_marks(&self, region: &Region) {
        let has_marks = |&id: &BlockId| !matches!(self.get(id), Block::Continuation { .. }) && self.has_old(id);
        self.ids().filter(has_marks).for_each(|id| region.clear_marks(id));
    }

    /// Sorts the blocks whose marks may have changed into free, partly free and full ones. Their cells are not
    /// looked at, except to `poison` the dead ones.
    pub fn sort(&mut self, region: &Region, collection: Collection, poison: bool) {
        let mut changed = std::mem::take(&mut self.young);
        self.lanes.forget_emptied();
        if collection == Collection::Major {
            self.lanes.forget_partial();
            changed.clear();
            changed.extend(self.ids());
        }
        for id in changed.drain(..).rev() {
            if poison {
                verify::poison(region, id, self.get(id), collection);
            }
            self.sort_one(region, id);
        }
        if collection == Collection::Major {
            // Allocation starts over from the lowest blocks, so that the highest can be released.
            self.lanes.forget_emptied();
        }
        self.young = changed;
        (self.next_single, self.next_span) = (0, 0);
    }

    /// Gives the system back the pages of the highest free blocks, if far more than `needed` bytes are resident.
    pub fn release_surplus(&mut self, region: &Region, needed: usize) {
        let keep = needed / BLOCK_SIZE;
        if self.resident_free <= keep + keep / 2 + RELEASE_STEP {
            return;
        }
        let mut end = self.table.len();
        while self.resident_free > keep {
            let mut start = end;
            while self.resident_free > keep && matches!(self.table[start - 1], Block::Free { resident: true }) {
                start -= 1;
                self.table[start] = Block::Free { resident: false };
                self.resident_free -= 1;
            }
            if start < end {
                advise(region.base() + start * BLOCK_SIZE..region.base() + end * BLOCK_SIZE, Advice::Release);
            }
            end = start - 1;
        }
    }

    fn take_own(&mut self, region: &Region, class: usize, lane: LaneId) -> Option<BlockId> {
        if let Some(id) = self.lanes.get(lane).partial[class].pop() {
            return Some(id);
        }
        loop {
            let index = self.lanes.get(lane).emptied.pop()?.index();
            if self.is_free(index) {
                return self.claim(region, index..index + 1);
            }
        }
    }

    fn sort_one(&mut self, region: &Region, id: BlockId) {
        match self.get(id) {
            Block::Small { class, old_cells, lane, .. } => {
                let (size, marked) = (cell_size(class.into()), region.count_marks(id));
                self.old_bytes = self.old_bytes + marked * size - usize::from(old_cells) * size;
                self.table[id.index()] = Block::Small { class, old_cells: marked as u16, allocated_to: 0, lane };
                if marked == 0 {
                    self.give_back(id.index()..id.index() + 1);
                    self.lanes.get(lane).emptied.push(id);
                } else if (BLOCK_SIZE / size - marked) * size >= MIN_REUSED_BYTES {
                    self.lanes.get(lane).partial[usize::from(class)].push(id);
                }
            }
            Block::Large { bytes, old } => {
                let marked = region.is_marked(region.address_of(id));
                self.old_bytes = self.old_bytes + usize::from(marked) * bytes - usize::from(old) * bytes;
                self.table[id.index()] = Block::Large { bytes, old: true };
                if !marked {
                    self.give_back(id.index()..id.index() + bytes.div_ceil(BLOCK_SIZE));
                }
            }
            Block::Permanent | Block::Free { .. } | Block::Continuation { .. } => {}
        }
    }

    fn is_free(&self, index: usize) -> bool {
        self.free[index / 64] >> (index % 64) & 1 != 0
    }

    fn first_free(&self, mut from: usize) -> usize {
        while from < self.table.len() {
            match self.free[from / 64] >> (from % 64) {
                0 => from = (from + 1).next_multiple_of(64),
                bits => return from + bits.trailing_zeros() as usize,
            }
        }
        self.table.len()
    }

    /// Takes free blocks, which may reach beyond the table. `None` if they reach beyond the region.
    fn claim(&mut self, region: &Region, span: Range<usize>) -> Option<BlockId> {
        if span.end > region.capacity() / BLOCK_SIZE {
            return None;
        }
        if span.end > self.table.len() {
            if (self.table.len()..span.end).contains(&(SMALL_PAGES_SIZE / BLOCK_SIZE)) {
                region.use_huge_pages();
            }
            self.prefault.keep_ahead(region, span.end * BLOCK_SIZE);
            self.table.resize(span.end, Block::Free { resident: false });
            self.free.resize(span.end.div_ceil(64), 0);
        }
        for index in span.clone() {
            self.free[index / 64] &= !(1 << (index % 64));
            self.resident_free -= usize::from(matches!(self.table[index], Block::Free { resident: true }));
        }
        Some(BlockId(span.start as u32))
    }

    fn give_back(&mut self, span: Range<usize>) {
        for index in span {
            self.table[index] = Block::Free { resident: true };
            self.free[index / 64] |= 1 << (index % 64);
            self.resident_free += 1;
        }
    }
}

/// A block with less free space has runs too short to be worth finding.
const MIN_REUSED_BYTES: usize = BLOCK_SIZE / 4;

/// In blocks: less is not worth a system call and the page faults after it.
const RELEASE_STEP: usize = 256;
