//! The fields that assignment adds to a record.
//!
//! Each name has one position among all records of a form, so adding a field leaves the descriptor alone, and the
//! order of additions costs nothing. The positions lie in a chain of chunks that only grows, by compare-and-swap. No
//! field ever moves, so no racing store is lost.
//!
//! ```text
//!   record: | descriptor | captures | written fields | link ─┐
//!           ┌────────────────────────────────────────────────┘
//!           └▶ | descriptor | link | 6 fields |  ─▶  | descriptor | link | 14 fields |  ─▶ …
//! ```

use std::sync::atomic::Ordering;

use nomvm_types::Name;

use super::Access;
use crate::descriptor::Descriptor;
use crate::heap::{Mutator, ObjectRef, OutOfMemory};
use crate::thread::Thread;
use crate::value::Value;

/// The slots of each chunk, its link included. The last size repeats.
pub(crate) const CHUNK_SLOTS: [usize; 4] = [7, 15, 31, 63];

/// A word that is null until it points to a chunk. It is a trait so that a model checker can stand in for the hardware.
pub(crate) trait Link {
    type Chunk: Copy;

    fn follow(&self) -> Option<Self::Chunk>;

    /// Points to `chunk` if the link is null, and otherwise gives the chunk that it points to.
    fn fill(&self, chunk: Self::Chunk) -> Result<(), Self::Chunk>;

    /// A new chunk, with no field present, to go here.
    fn make(&mut self) -> Result<Self::Chunk, OutOfMemory>;
}

/// The chunk that `link` points to, which is made if there is none. Racing threads all get the same.
#[inline]
pub(crate) fn extend<L: Link>(mut link: L) -> Result<L::Chunk, OutOfMemory> {
    if let Some(chunk) = link.follow() {
        return Ok(chunk);
    }
    let fresh = link.make()?;
    Ok(link.fill(fresh).err().unwrap_or(fresh))
}

pub(super) fn access(record: &Descriptor, name: Name) -> Access {
    let (mut index, mut chunk) = (record.form.added_index(name), 0);
    loop {
        let fields = CHUNK_SLOTS[chunk.min(CHUNK_SLOTS.len() - 1)] - 1;
        if index < fields {
            return Access::Added {
                link: record.slots().len() as u16 - 1,
                chunk: chunk as u16,
                slot: index as u16 + 1,
            };
        }
        (index, chunk) = (index - fields, chunk + 1);
    }
}

#[inline]
pub(super) fn get(record: ObjectRef, link: u16, chunk: u16, slot: u16) -> Option<Value> {
    let holder = (0..chunk).try_fold(follow(record, link.into())?, |previous, _| follow(previous, 0))?;
    Some(holder.get(slot.into())).filter(|value| !value.is_empty())
}

/// May collect.
#[inline]
pub(super) fn set(
    thread: &mut Thread,
    record: ObjectRef,
    link: u16,
    chunk: u16,
    slot: u16,
    value: Value,
) -> Result<(), OutOfMemory> {
    let descriptors = &thread.vm().descriptors;
    let (mut holder, mut link) = (record, usize::from(link));
    for position in 0..=usize::from(chunk) {
        holder =
            extend(SlotLink { mutator: &mut thread.mutator, holder, slot: link, next: descriptors.chunk(position) })?;
        link = 0;
    }
    holder.set(&thread.mutator, slot.into(), value);
    Ok(())
}

struct SlotLink<'a> {
    mutator: &'a mut Mutator,
    holder: ObjectRef,
    slot: usize,
    next: &'static Descriptor,
}

impl Link for SlotLink<'_> {
    type Chunk = ObjectRef;

    #[inline]
    fn follow(&self) -> Option<ObjectRef> {
        follow(self.holder, self.slot)
    }

    fn fill(&self, chunk: ObjectRef) -> Result<(), ObjectRef> {
        let outcome = self.holder.compare_and_set(self.mutator, self.slot, Value::NULL, chunk.value());
        outcome.map_err(|winner| winner.as_object().expect("a link that is not null points to a chunk"))
    }

    fn make(&mut self) -> Result<ObjectRef, OutOfMemory> {
        let chunk = self.mutator.allocate(&self.next.layout)?;
        (1..self.next.layout.slots()).for_each(|slot| chunk.set_raw(slot, Value::EMPTY.bits()));
        Ok(chunk)
    }
}

#[inline]
fn follow(holder: ObjectRef, slot: usize) -> Option<ObjectRef> {
    Value::from_bits(holder.slot(slot).load(Ordering::Acquire)).as_object()
}
