//! One thread's share of the heap, and allocation from it.

use std::mem::offset_of;
use std::ptr;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};

use super::blocks::BlockId;
use super::collect::Collection;
use super::lanes::LaneId;
use super::region::{BLOCK_SIZE, CARD_SHIFT};
use super::safepoint::Presence;
use super::{Heap, Layout, LayoutKind, MAX_SMALL_SIZE, ObjectRef, OutOfMemory, SIZE_CLASSES, cell_size, size_class};
use crate::stack::Stacks;
use crate::value::Value;

/// A thread allocates and touches objects only within [`crate::stack::enter`], and outside [`Mutator::blocking`].
/// Any allocation may collect, so none may be made under a lock that another running thread could wait for.
#[repr(C)]
pub struct Mutator {
    /// A thread polls when its stack pointer is below this. `usize::MAX` interrupts it.
    pub stack_limit: AtomicUsize,
    pub runs: [Run; SIZE_CLASSES],
    card_base: usize,
    /// The interpreter's registers in use, which are scanned like the stack.
    pub registers_base: *mut u64,
    pub registers_top: *mut u64,
    /// The error in flight, which is a root.
    pub pending: Value,
    pub(crate) stacks: Stacks,
    pub(super) presence: Presence,
    /// The block that each run lies in.
    pub(super) blocks: [Option<HeldBlock>; SIZE_CLASSES],
    /// Blocks taken ahead of need.
    pub(super) spare: Vec<HeldBlock>,
    /// By class, how many blocks it has taken since the last collection, up to 255.
    pub(super) taken: [u8; SIZE_CLASSES],
    pub(super) lane: LaneId,
    /// Under stress, how many more runs this thread may take before it collects.
    pub(super) stress_credit: usize,
    pub(super) heap: Heap,
}

/// Free cells of one size class. Allocation is `p = cursor; if p + size > limit { slow } cursor = p + size`, with
/// the class's `cell_size`. The cell is not zeroed: its header and traced slots are set before the next safepoint.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Run {
    pub cursor: usize,
    pub limit: usize,
}

#[derive(Clone, Copy)]
pub(super) struct HeldBlock {
    pub id: BlockId,
    pub class: usize,
    /// When it was taken.
    pub free_bytes: usize,
}

impl HeldBlock {
    fn has_old_cells(self) -> bool {
        self.free_bytes < BLOCK_SIZE
    }
}

// SAFETY: the pointers lead to memory that the mutator's owner holds with it, and nothing is tied to an OS thread.
unsafe impl Send for Mutator {}

impl Mutator {
    pub const STACK_LIMIT_OFFSET: usize = offset_of!(Mutator, stack_limit);

    pub const fn cursor_offset(class: usize) -> usize {
        offset_of!(Mutator, runs) + class * size_of::<Run>() + offset_of!(Run, cursor)
    }

    pub const fn limit_offset(class: usize) -> usize {
        offset_of!(Mutator, runs) + class * size_of::<Run>() + offset_of!(Run, limit)
    }

    /// # Safety
    /// Once it has entered, the mutator must not move: the heap knows it by its address until it is dropped.
    pub unsafe fn new(heap: &Heap) -> Mutator {
        Mutator {
            stack_limit: AtomicUsize::new(0),
            runs: [Run::default(); SIZE_CLASSES],
            card_base: heap.card_base(),
            registers_base: ptr::null_mut(),
            registers_top: ptr::null_mut(),
            pending: Value::NULL,
            stacks: Stacks::default(),
            presence: Presence::default(),
            blocks: [None; SIZE_CLASSES],
            spare: Vec::new(),
            taken: [0; SIZE_CLASSES],
            lane: LaneId::default(),
            stress_credit: 0,
            heap: heap.clone(),
        }
    }

    #[inline(always)]
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// An object of a fixed layout, with `null`, `0` or `0.0` in every slot. May collect.
    #[inline(always)]
    pub fn allocate(&mut self, layout: &'static Layout) -> Result<ObjectRef, OutOfMemory> {
        // SAFETY: every slot is set below.
        let object = unsafe { self.allocate_uninit(layout, layout.size())? };
        (0..layout.slots()).for_each(|slot| object.set_raw(slot, 0));
        super::set_bits(layout.packed()).for_each(|slot| object.set_raw(slot, super::packed::NULL));
        Ok(object)
    }

    /// An object of `bytes`, header included, with only the header set. May collect.
    ///
    /// # Safety
    /// Whatever the collector reads under this layout must be set before the next allocation or safepoint.
    #[inline(always)]
    pub unsafe fn allocate_uninit(&mut self, layout: &'static Layout, bytes: usize) -> Result<ObjectRef, OutOfMemory> {
        let address = self.bump(bytes).map_or_else(|| self.allocate_cell(bytes), Ok)?;
        // SAFETY: the cell is this thread's alone, and holds at least a header.
        unsafe {
            (address as *mut *const Layout).write(layout);
            Ok(ObjectRef::from_bits(address as u64))
        }
    }

    /// The address of a cell of `bytes` with nothing set, not even a header: the slow path of inline allocation.
    /// May collect.
    #[cold]
    #[inline(never)]
    pub fn allocate_cell(&mut self, bytes: usize) -> Result<usize, OutOfMemory> {
        if bytes > MAX_SMALL_SIZE {
            return self.allocate_large(bytes);
        }
        loop {
            match self.bump(bytes) {
                Some(address) => return Ok(address),
                None => self.refill(size_class(bytes))?,
            }
        }
    }

    /// Fails unless `bytes` more would fit under the limit. Asked before much is built outside the heap. May collect.
    pub fn ensure_room(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        loop {
            let space = self.heap.0.space.lock();
            if space.policy.surely_fits(bytes) {
                return Ok(());
            } else if bytes > space.policy.limit() {
                return Err(OutOfMemory);
            }
            drop(space);
            if self.collect_for(None, bytes)?.is_some() {
                return Ok(());
            }
        }
    }

    /// Notes a store of a `Value` to this address within an object.
    #[inline(always)]
    pub fn write_barrier(&self, slot_address: usize) {
        let card = self.card_base.wrapping_add(slot_address >> CARD_SHIFT) as *const AtomicU8;
        // SAFETY: the table has a card for every address in the heap.
        unsafe { (*card).store(1, Ordering::Relaxed) };
    }

    /// Notes stores to every slot in `bytes` from `address`.
    #[inline]
    pub fn write_barrier_range(&self, address: usize, bytes: usize) {
        if bytes > 0 {
            let cards = address >> CARD_SHIFT..=(address + bytes - 1) >> CARD_SHIFT;
            cards.for_each(|card| self.write_barrier(card << CARD_SHIFT));
        }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn allocate_box(&mut self, kind: LayoutKind, bits: u64) -> Result<Value, OutOfMemory> {
        let builtins = self.heap.builtins();
        let layout = if kind == LayoutKind::BoxedInt { builtins.boxed_int } else { builtins.boxed_float };
        let object = self.allocate(layout)?;
        object.set_raw(0, bits);
        Ok(object.value())
    }

    #[inline(always)]
    fn bump(&mut self, bytes: usize) -> Option<usize> {
        if bytes > MAX_SMALL_SIZE {
            return None;
        }
        let class = size_class(bytes);
        let run = &mut self.runs[class];
        let (address, end) = (run.cursor, run.cursor + cell_size(class));
        if end > run.limit {
            return None;
        }
        run.cursor = end;
        Some(address)
    }

    /// Moves on to the next run in the class's block, or in another block.
    fn refill(&mut self, class: usize) -> Result<(), OutOfMemory> {
        self.stress()?;
        let mut collected = None;
        while !self.next_run(class) {
            if let Some(place) = self.spare.iter().position(|block| block.class == class) {
                let block = self.spare.remove(place);
                let start = self.heap.0.region.address_of(block.id);
                self.runs[class] = Run { cursor: start, limit: start };
                self.blocks[class] = Some(block);
                continue;
            }
            let mut space = self.heap.0.space.lock();
            let within_budget = collected.is_some() || space.policy.allows(0);
            let wanted = if within_budget { 1 + space.policy.spare_blocks(self.taken[class]) } else { 0 };
            let mut found = 0;
            while found < wanted
                && (found == 0 || space.policy.allows(0))
                && let Some(block) = space.blocks.take_small(&self.heap.0.region, class, self.lane)
            {
                space.charge(block.free_bytes);
                self.spare.push(block);
                found += 1;
            }
            drop(space);
            self.taken[class] = self.taken[class].saturating_add(found);
            if found == 0 {
                collected = self.make_room(within_budget, collected, 0)?;
            }
        }
        Ok(())
    }

    fn next_run(&mut self, class: usize) -> bool {
        let Some(block) = self.blocks[class] else { return false };
        let (region, size) = (&self.heap.0.region, cell_size(class));
        let mut end = region.address_of(block.id) + BLOCK_SIZE;
        let mut cursor = self.runs[class].cursor;
        while block.has_old_cells() && cursor + size <= end && region.is_marked(cursor) {
            cursor += size;
        }
        if cursor + size > end {
            self.blocks[class] = None;
            return false;
        }
        if self.heap.0.stress {
            end = end.min(cursor + 2 * size);
        }
        let limit = if block.has_old_cells() { region.next_marked(cursor, end).unwrap_or(end) } else { end };
        self.runs[class] = Run { cursor, limit };
        true
    }

    fn allocate_large(&mut self, bytes: usize) -> Result<usize, OutOfMemory> {
        self.stress()?;
        let mut collected = None;
        loop {
            let shared = &*self.heap.0;
            let mut space = shared.space.lock();
            if bytes > space.policy.limit() {
                return Err(OutOfMemory);
            }
            let within_budget = collected.is_some() || space.policy.allows(bytes);
            if within_budget && let Some(block) = space.blocks.take_large(&shared.region, bytes) {
                space.charge(bytes);
                return Ok(shared.region.address_of(block));
            }
            drop(space);
            collected = self.make_room(within_budget, collected, bytes)?;
        }
    }

    /// Collects after a failed attempt, as thoroughly as it takes. An attempt that was `within_budget` failed for
    /// want of address space. Gives what this thread collected: `None` if another one got there first.
    fn make_room(
        &mut self,
        within_budget: bool,
        collected: Option<Collection>,
        bytes: usize,
    ) -> Result<Option<Collection>, OutOfMemory> {
        if collected == Some(Collection::Major) {
            return Err(OutOfMemory);
        }
        self.collect_for(within_budget.then_some(Collection::Major), bytes)
    }

    fn stress(&mut self) -> Result<(), OutOfMemory> {
        if self.heap.0.stress {
            match self.stress_credit.checked_sub(1) {
                Some(credit) => self.stress_credit = credit,
                None => _ = self.collect_for(None, 0)?,
            }
        }
        Ok(())
    }
}

impl AsMut<Mutator> for Mutator {
    fn as_mut(&mut self) -> &mut Mutator {
        self
    }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        self.unregister();
        self.stacks.give_back(self.heap.stacks());
    }
}
