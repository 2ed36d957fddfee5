//! Tracing from the roots, without recursion. Threads that were stopped for the collection share the work, and so
//! do spare cores when there is much of it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::region::Marks;
use super::{LayoutKind, ObjectRef, Shared, cores};
use crate::array::ArrayRef;
use crate::string::{Str, TextBuffer};
use crate::value::Value;

pub(super) struct Marker {
    marks: Marks,
    /// Marked objects that are yet to be scanned, and with `CHUNK_TAG` the addresses of chunks of long arrays.
    pending: Vec<usize>,
    shared_text: SharedText,
}

/// The limit counts a string at its full length, and so counts the strings in a shared buffer in place of the buffer.
#[derive(Clone, Copy, Default)]
pub(super) struct SharedText {
    pub strings: usize,
    pub buffers: usize,
}

impl SharedText {
    pub fn add(&mut self, other: SharedText) {
        self.strings += other.strings;
        self.buffers += other.buffers;
    }
}

impl Marker {
    pub fn new(marks: Marks) -> Marker {
        Marker { marks, pending: Vec::new(), shared_text: SharedText::default() }
    }

    #[inline(always)]
    pub fn visit(&mut self, value: Value) {
        if let Some(object) = value.as_object()
            && self.marks.set(object.address())
        {
            self.pending.push(object.address());
        }
    }

    /// Marks all that the visited objects reach. No other marker races this one, so no text is counted twice.
    pub fn finish_alone(mut self) -> SharedText {
        self.drain(None, usize::MAX);
        self.shared_text
    }

    /// Marks all that the visited objects reach, with the help of the other `threads`.
    pub fn finish(mut self, heap: &Shared, threads: usize) -> SharedText {
        self.drain((threads > 1).then_some(heap), WORK_BEFORE_HIRING);
        while (1..MIN_BREADTH).contains(&self.pending.len()) {
            self.drain((threads > 1).then_some(heap), WORK_BEFORE_HIRING);
        }
        if self.pending.is_empty() {
            return self.finish_together(heap);
        }
        let over = AtomicBool::new(false);
        std::thread::scope(|scope| {
            for _ in 0..cores::spare(threads.max(1)).min(MAX_HIRED) {
                let serve = || heap.marking.help_until(heap, || over.load(Ordering::SeqCst));
                let _ = std::thread::Builder::new().name("nom-mark".into()).spawn_scoped(scope, serve);
            }
            let shared_text = self.finish_together(heap);
            over.store(true, Ordering::SeqCst);
            heap.world.announce();
            shared_text
        })
    }

    fn finish_together(mut self, heap: &Shared) -> SharedText {
        self.drain(Some(heap), usize::MAX);
        loop {
            let mut pool = heap.marking.pool.lock();
            if let Some(packet) = heap.marking.take(&mut pool) {
                drop(pool);
                self.pending = packet;
                self.drain(Some(heap), usize::MAX);
            } else if pool.busy_helpers == 0 {
                self.shared_text.add(std::mem::take(&mut pool.shared_text));
                return self.shared_text;
            } else {
                drop(pool);
                std::thread::yield_now();
            }
        }
    }

    /// Scans at most `most` objects. Each waits in a short queue between being prefetched and being scanned.
    fn drain(&mut self, team: Option<&Shared>, most: usize) {
        // A half-marked heap is of no use, and the other markers would wait for this one for ever.
        scopeguard::defer_on_unwind!(std::process::abort());
        let mut queue = [0; PREFETCH_DISTANCE];
        let (mut head, mut tail) = (0usize, 0usize);
        loop {
            while tail - head < PREFETCH_DISTANCE
                && tail < most
                && let Some(item) = self.pending.pop()
            {
                prefetch(item);
                queue[tail % PREFETCH_DISTANCE] = item;
                tail += 1;
            }
            if head == tail {
                return;
            }
            self.scan(queue[head % PREFETCH_DISTANCE]);
            head += 1;
            if head % SHARE_INTERVAL == 0
                && let Some(heap) = team
            {
                self.share(heap);
            }
        }
    }

    #[inline(always)]
    fn scan(&mut self, item: usize) {
        if item & CHUNK_TAG != 0 {
            return self.scan_elements(item - CHUNK_TAG..item - CHUNK_TAG + CHUNK_SIZE);
        }
        // SAFETY: an untagged item is an object.
        let object = unsafe { ObjectRef::from_bits(item as u64) };
        let layout = object.layout();
        if layout.kind() == LayoutKind::Fixed {
            layout.for_each_traced(object, |_, value| self.visit(value));
        } else {
            self.scan_variable(object);
        }
    }

    fn scan_variable(&mut self, object: ObjectRef) {
        match object.layout().kind() {
            LayoutKind::Values => {
                let mut rest = elements(object);
                while rest.len() > CHUNK_SIZE {
                    self.pending.push(rest.start + CHUNK_TAG);
                    rest.start += CHUNK_SIZE;
                }
                self.scan_elements(rest);
            }
            LayoutKind::String => {
                let string = Str::from_object(object);
                if let Some(buffer) = string.buffer() {
                    self.shared_text.strings += string.text_bytes();
                    self.visit(buffer.object().value());
                }
            }
            LayoutKind::TextBuffer => self.shared_text.buffers += TextBuffer::from_object(object).capacity(),
            _ => {}
        }
    }

    fn scan_elements(&mut self, addresses: Range<usize>) {
        addresses.step_by(8).for_each(|address| self.visit(load(address)));
    }

    /// Offers the older half of the pending objects, which tend to lead to the most, unless an offer stands.
    #[cold]
    fn share(&mut self, heap: &Shared) {
        if self.pending.len() >= 2 && !heap.marking.has_work() {
            let packet = self.pending.drain(..self.pending.len() / 2).collect();
            let mut pool = heap.marking.pool.lock();
            pool.packets.push(packet);
            heap.marking.has_work.store(true, Ordering::SeqCst);
            drop(pool);
            heap.world.announce();
        }
    }
}

/// Visits the address and contents of each of the object's `Value` slots that lies within `range`.
#[inline]
pub(super) fn for_each_value_within(object: ObjectRef, range: Range<usize>, mut visit: impl FnMut(usize, Value)) {
    let layout = object.layout();
    match layout.kind() {
        LayoutKind::Fixed => layout.for_each_traced(object, |slot, value| {
            let address = object.address() + ObjectRef::slot_offset(slot);
            if range.contains(&address) {
                visit(address, value);
            }
        }),
        LayoutKind::Values => {
            let all = elements(object);
            let overlap = all.start.max(range.start)..all.end.min(range.end);
            overlap.step_by(8).for_each(|address| visit(address, load(address)));
        }
        _ => {}
    }
}

/// Work that markers pass to one another.
#[derive(Default)]
pub(super) struct Team {
    pool: Mutex<Pool>,
    has_work: AtomicBool,
}

#[derive(Default)]
struct Pool {
    packets: Vec<Vec<usize>>,
    /// Marking is over when no helper is busy, the collecting thread has run dry, and there are no packets.
    busy_helpers: usize,
    shared_text: SharedText,
}

impl Team {
    fn has_work(&self) -> bool {
        self.has_work.load(Ordering::SeqCst)
    }

    /// Does the work that is offered, rather than sleep. Whoever makes `over` true must announce it.
    pub fn help_until(&self, heap: &Shared, over: impl Fn() -> bool) {
        while !over() {
            heap.world.wait_until(|| over() || self.has_work());
            self.help(heap);
        }
    }

    /// Does one packet of work, if there is any.
    fn help(&self, heap: &Shared) {
        let mut pool = self.pool.lock();
        let Some(pending) = self.take(&mut pool) else { return };
        pool.busy_helpers += 1;
        drop(pool);
        let mut marker = Marker { pending, ..Marker::new(heap.region.marks()) };
        marker.drain(Some(heap), usize::MAX);
        let mut pool = self.pool.lock();
        pool.shared_text.add(marker.shared_text);
        pool.busy_helpers -= 1;
    }

    fn take(&self, pool: &mut Pool) -> Option<Vec<usize>> {
        let packet = pool.packets.pop()?;
        self.has_work.store(!pool.packets.is_empty(), Ordering::SeqCst);
        Some(packet)
    }
}

const PREFETCH_DISTANCE: usize = 8;
const SHARE_INTERVAL: usize = 256;
/// In objects: several times as long as it takes to start a thread.
const WORK_BEFORE_HIRING: usize = 40_000;
/// With fewer objects pending, marking is following a chain, which cannot be shared.
const MIN_BREADTH: usize = 8;
const MAX_HIRED: usize = 3;
const CHUNK_TAG: usize = 1;
/// In bytes.
const CHUNK_SIZE: usize = 2048;

fn elements(array: ObjectRef) -> Range<usize> {
    let array = ArrayRef::from_object(array);
    array.element_address(0)..array.element_address(array.len())
}

#[inline(always)]
fn load(address: usize) -> Value {
    // SAFETY: the address is that of a traced slot of an object, and no thread runs.
    unsafe { *(address as *const Value) }
}

#[inline(always)]
fn prefetch(address: usize) {
    // SAFETY: a prefetch has no effect that a program can see.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::x86_64::_mm_prefetch(address as *const i8, std::arch::x86_64::_MM_HINT_T0);
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}
