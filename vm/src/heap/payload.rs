//! Rust data that belongs to an object, and is dropped when the object is collected.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::region::Region;
use super::{Collection, Mutator, ObjectRef, OutOfMemory};

impl Mutator {
    /// Gives `object` a payload, whose address goes into `slot`, an unboxed one. The payload is dropped after the
    /// collection that finds the object dead, or with the heap. It is not traced. May collect.
    pub fn attach<T: Any + Send + Sync>(&mut self, object: ObjectRef, slot: usize, data: T) -> Result<(), OutOfMemory> {
        let bytes = size_of::<T>() + OVERHEAD;
        self.charge_external(bytes)?;
        let payload = Arc::new(Payload { bytes: AtomicUsize::new(bytes), data: Some(Box::new(data)) });
        object.set_raw(slot, Arc::as_ptr(&payload) as u64);
        self.heap.0.space.lock().payloads.young.push(Owned { owner: object, payload });
        Ok(())
    }

    /// Counts a payload as holding `bytes` of memory outside the heap. Called before it grows, and not under its
    /// own lock. May collect.
    pub fn resize_payload(&mut self, object: ObjectRef, slot: usize, bytes: usize) -> Result<(), OutOfMemory> {
        let Some(payload) = payload_in(object, slot) else { return Ok(()) };
        let bytes = bytes.saturating_add(OVERHEAD);
        let growth = bytes.saturating_sub(payload.bytes.load(Ordering::Relaxed));
        self.charge_external(growth)?;
        payload.bytes.store(bytes, Ordering::Relaxed);
        if self.heap.0.region.is_marked(object.address()) {
            self.heap.0.space.lock().payloads.old_bytes += growth;
        }
        Ok(())
    }

    /// Counts memory that no run or block accounts for towards the next collection. May collect.
    pub(crate) fn charge_external(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        loop {
            let mut space = self.heap.0.space.lock();
            if space.policy.allows(bytes) {
                space.charge(bytes);
                return Ok(());
            }
            drop(space);
            if self.collect_for(None, bytes)?.is_some() {
                self.heap.0.space.lock().charge(bytes);
                return Ok(());
            }
        }
    }
}

impl ObjectRef {
    /// The payload in `slot`, which is zero or was set by `attach`, if it is a `T`. It lives only as long as the
    /// object, and does not keep that alive: call [`ObjectRef::keep_alive`] after the last use.
    #[inline]
    pub fn payload<T: Any>(self, slot: usize) -> Option<&'static T> {
        payload_in(self, slot)?.data.as_ref()?.downcast_ref()
    }

    /// Makes sure that the object is not collected before this point.
    #[inline(always)]
    pub fn keep_alive(self) {
        std::hint::black_box(self);
    }
}

#[derive(Default)]
pub(super) struct Payloads {
    young: Vec<Owned>,
    old: Vec<Owned>,
    /// Exact after a major collection, and too high rather than too low in between.
    pub old_bytes: usize,
}

pub(super) struct Owned {
    owner: ObjectRef,
    payload: Arc<Payload>,
}

impl Payloads {
    /// Removes the payloads of unmarked objects, to be dropped once the pause is over.
    pub fn take_dead(&mut self, region: &Region, collection: Collection) -> Vec<Owned> {
        if collection == Collection::Major {
            self.young.append(&mut self.old);
            self.old_bytes = 0;
        }
        for live in self.young.extract_if(.., |owned| region.is_marked(owned.owner.address())) {
            self.old_bytes += live.payload.bytes.load(Ordering::Relaxed);
            self.old.push(live);
        }
        std::mem::take(&mut self.young)
    }
}

/// What keeping track of a payload takes, roughly.
const OVERHEAD: usize = 80;

struct Payload {
    bytes: AtomicUsize,
    data: Option<Box<dyn Any + Send + Sync>>,
}

impl Drop for Payload {
    /// A host's destructor that panics has nobody to report to, and must not unwind through machine code.
    fn drop(&mut self) {
        let data = self.data.take();
        let _ = catch_unwind(AssertUnwindSafe(|| drop(data)));
    }
}

#[inline]
fn payload_in(object: ObjectRef, slot: usize) -> Option<&'static Payload> {
    // SAFETY: the slot is zero or was set by `attach`, and a payload lives as long as its object.
    unsafe { (object.get_raw(slot) as *const Payload).as_ref() }
}
