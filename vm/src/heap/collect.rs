//! One collection, from stopping the threads to dropping dead payloads.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::Instant;

use parking_lot::RwLock;

use super::lanes::LaneId;
use super::mark::{Marker, SharedText, for_each_value_within};
use super::payload::Owned;
use super::policy::Census;
use super::region::{CARD_SIZE, Region};
use super::safepoint::Pause;
use super::{Doubts, Mutator, ObjectRef, OutOfMemory, Shared, Space, verify};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    /// Frees what died since the last collection.
    Minor,
    /// Frees all that is dead.
    Major,
}

impl Mutator {
    /// Collects now. Fails if what is left is over the limit.
    pub fn collect(&mut self, collection: Collection) -> Result<(), OutOfMemory> {
        while self.collect_for(Some(collection), 0)?.is_none() {}
        Ok(())
    }

    /// Collects to make room for `request` bytes; the policy chooses how, unless `collection` does. Gives what was
    /// done, or `None` if another thread collected instead.
    pub(super) fn collect_for(
        &mut self,
        collection: Option<Collection>,
        request: usize,
    ) -> Result<Option<Collection>, OutOfMemory> {
        let result = self.with_collector(|collector| collector.make_room(collection, request)).transpose();
        self.stacks.ran_out_of_memory |= result.is_err();
        result
    }

    /// A major collection that settles `doubts`, and calls `finish` before any thread goes on. It is made only if the
    /// caller is alone on the script stacks and `readers`, of the doubtful words, is free. Tells whether it was made.
    pub fn collect_doubting(
        &mut self,
        doubts: &mut Doubts,
        readers: &RwLock<()>,
        finish: impl FnOnce(&Doubts),
    ) -> bool {
        let settled = self.with_collector(|collector| {
            let _alone = readers.try_write().filter(|_| collector.pause.is_alone())?;
            collector.collect(Collection::Major, Some(doubts));
            finish(doubts);
            Some(())
        });
        settled.flatten().is_some()
    }

    /// Stops all threads for `work`, unless another one collects first.
    fn with_collector<R>(&mut self, work: impl FnOnce(&mut Collector) -> R) -> Option<R> {
        let heap = self.heap.clone();
        let seen = heap.0.space.lock().policy.collections();
        let (mut work, mut result) = (Some(work), None);
        self.stopped(&mut || {
            let start = Instant::now();
            let Some(mut pause) = heap.0.world.pause() else { return };
            let mut space = heap.0.space.lock();
            if space.policy.collections() != seen {
                return;
            }
            let mut collector = Collector::new(&heap.0, &mut space, &mut pause);
            result = work.take().map(|work| work(&mut collector));
            let dead = collector.dead;
            space.stats.total_pause += start.elapsed();
            space.stats.longest_pause = space.stats.longest_pause.max(start.elapsed());
            drop((space, pause));
            // Destructors are host code, so they run after the pause and before this thread counts as running.
            drop(dead);
        });
        result
    }
}

impl Space {
    pub(super) fn charge(&mut self, bytes: usize) {
        self.policy.charge(bytes);
        self.stats.allocated_bytes += bytes as u64;
    }

    /// Takes its blocks from a mutator. False if it was not allocating.
    pub(super) fn retire(&mut self, region: &Region, mutator: &mut Mutator) -> bool {
        self.stats.allocated_bytes -= mutator.spare.iter().map(|block| block.free_bytes as u64).sum::<u64>();
        self.blocks.retire_runs(region, mutator)
    }
}

struct Collector<'a, 'p> {
    heap: &'a Shared,
    space: &'a mut Space,
    pause: &'a mut Pause<'p>,
    /// How many threads had been allocating.
    threads: usize,
    /// The bytes of stacks, roots and cards that this collection has scanned.
    scanned: usize,
    /// Whether one thread does all the marking.
    marks_alone: bool,
    dead: Vec<Owned>,
}

impl<'a, 'p> Collector<'a, 'p> {
    fn new(heap: &'a Shared, space: &'a mut Space, pause: &'a mut Pause<'p>) -> Self {
        Collector { heap, space, pause, threads: 0, scanned: 0, marks_alone: false, dead: Vec::new() }
    }

    /// Only a major collection can tell that live data is over the limit.
    fn make_room(&mut self, collection: Option<Collection>, request: usize) -> Result<Collection, OutOfMemory> {
        let mut collection = collection.unwrap_or_else(|| self.space.policy.next_collection());
        self.collect(collection, None);
        if collection == Collection::Minor && !self.space.policy.surely_fits(request) {
            collection = Collection::Major;
            self.collect(collection, None);
        }
        if !self.space.policy.surely_fits(request) && self.space.shared_text.strings > 0 {
            // Markers that raced for a string have both counted it.
            self.marks_alone = true;
            self.collect(Collection::Major, None);
        }
        let Space { policy, blocks, .. } = &mut *self.space;
        for (number, mutator) in self.pause.mutators().enumerate() {
            (mutator.lane, mutator.stress_credit) = (LaneId::of_thread(number), policy.stress_credit());
        }
        let fits = policy.surely_fits(request);
        blocks.release_surplus(&self.heap.region, policy.reserve() + if fits { request } else { 0 });
        if fits { Ok(collection) } else { Err(OutOfMemory) }
    }

    fn collect(&mut self, collection: Collection, mut doubts: Option<&mut Doubts>) {
        let region = &self.heap.region;
        let retire = |mutator| usize::from(self.space.retire(region, mutator));
        self.threads = self.threads.max(self.pause.mutators().map(retire).sum());
        if self.heap.stress {
            let old = verify::check_old_objects(region, &self.space.blocks);
            self.heap.inspector.get().inspect(|inspect| inspect(&old));
        }
        self.scanned = 0;
        // Marks tell objects from free cells, so words that may be pointers are judged before marks are cleared.
        let held = self.find_held_objects(doubts.as_deref_mut());
        let mut marker = Marker::new(region.marks());
        match collection {
            Collection::Minor => {
                self.scan_cards(&mut marker);
                self.space.stats.minor_collections += 1;
            }
            Collection::Major => {
                self.space.blocks.ids().for_each(|block| _ = region.take_cards(block));
                self.space.blocks.clear_marks(region);
                self.space.shared_text = SharedText::default();
                self.space.stats.major_collections += 1;
            }
        }
        held.into_iter().for_each(|object| marker.visit(object.value()));
        self.heap.roots.lock().for_each_value(collection, |value| {
            self.scanned += 8;
            marker.visit(value);
        });
        let shared_text = if self.marks_alone { marker.finish_alone() } else { marker.finish(self.heap, self.threads) };
        self.space.shared_text.add(shared_text);
        if let Some(doubts) = doubts {
            self.space.shared_text.add(doubts.settle(self.heap, &self.space.blocks));
        }

        let Space { blocks, payloads, shared_text, policy, stats } = &mut *self.space;
        self.dead.append(&mut payloads.take_dead(region, collection));
        blocks.sort(region, collection, self.heap.stress);
        let old = blocks.old_bytes() + payloads.old_bytes;
        let counted = (old + shared_text.strings).saturating_sub(shared_text.buffers);
        policy.record(collection, Census { old, counted, scanned: self.scanned, threads: self.threads });
        stats.live_bytes = counted;
    }

    /// The objects that stacks, registers and static words may point into.
    fn find_held_objects(&mut self, mut doubts: Option<&mut Doubts>) -> Vec<ObjectRef> {
        let (region, blocks) = (&self.heap.region, &self.space.blocks);
        let mut held = Vec::new();
        let mut consider = |word: usize| {
            if let Some(object) = blocks.find_object(region, word)
                && held.last() != Some(&object)
            {
                held.push(object);
            }
        };
        for mutator in self.pause.mutators() {
            consider(mutator.pending.bits() as usize);
            let registers = mutator.registers_base as usize..mutator.registers_top as usize;
            for range in mutator.stacks.in_use().chain([registers]) {
                self.scanned += range.len();
                scan_words(range, &mut consider);
            }
        }
        self.heap.roots.lock().for_each_word(|word| {
            self.scanned += 8;
            let object = blocks.find_object(region, word.load(Ordering::Relaxed) as usize);
            held.extend(object.filter(|&object| !doubts.as_mut().is_some_and(|doubts| doubts.defer(word, object))));
        });
        held
    }

    /// Visits what old objects have been made to point to since the last collection.
    fn scan_cards(&mut self, marker: &mut Marker) {
        let (region, blocks) = (&self.heap.region, &self.space.blocks);
        for block in blocks.ids() {
            let mut cards = region.take_cards(block);
            while cards != 0 && blocks.has_old(block) {
                let first = cards.trailing_zeros();
                let start = region.address_of(block) + first as usize * CARD_SIZE;
                let dirty = start..start + (cards >> first).trailing_ones() as usize * CARD_SIZE;
                blocks.for_each_old(region, block, dirty.clone(), |object| {
                    for_each_value_within(object, dirty.clone(), |_, value| marker.visit(value));
                });
                self.scanned += dirty.len();
                cards &= cards.wrapping_add(1 << first);
            }
        }
    }
}

#[inline(always)]
fn scan_words(range: Range<usize>, visit: &mut impl FnMut(usize)) {
    for address in (range.start.next_multiple_of(8)..range.end).step_by(8) {
        // SAFETY: the range is mapped. Its words may never have been written, which a volatile read tolerates.
        let word = unsafe { (address as *const u64).read_volatile() };
        visit(super::packed::wrapped(word).map_or(word, |value| value.bits()) as usize);
    }
}
