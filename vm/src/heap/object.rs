//! A pointer to an object, and access to its header and slots.

use std::num::NonZeroUsize;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

use super::{Layout, Mutator, packed};
use crate::descriptor::Descriptor;
use crate::value::Value;

/// ```text
/// | descriptor | slot 0 | slot 1 | …
/// ```
/// An object stays alive while a running thread holds this on its stack or in a register. As in machine code, slot
/// numbers are trusted: they come from the object's descriptor, or from a type that it is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct ObjectRef(NonZeroUsize);

impl ObjectRef {
    #[inline(always)]
    pub const fn slot_offset(slot: usize) -> usize {
        8 + 8 * slot
    }

    /// # Safety
    /// `bits` must be those of a value that is an object.
    #[inline(always)]
    pub unsafe fn from_bits(bits: u64) -> ObjectRef {
        debug_assert!(Value::from_bits(bits).as_object().is_some());
        // SAFETY: no object lies at address zero.
        ObjectRef(unsafe { NonZeroUsize::new_unchecked(bits as usize) })
    }

    #[inline(always)]
    pub(crate) fn from_address(address: usize) -> Option<ObjectRef> {
        NonZeroUsize::new(address).map(ObjectRef)
    }

    /// Constant for the object's life.
    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.get()
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        Value::from_bits(self.address() as u64)
    }

    #[inline(always)]
    pub fn layout(self) -> &'static Layout {
        // SAFETY: a header points to a layout that outlives the object.
        unsafe { &*self.header().load(Ordering::Acquire).cast() }
    }

    #[inline(always)]
    pub fn descriptor(self) -> &'static Descriptor {
        // SAFETY: the layout of every object that a program can reach is the first field of a descriptor.
        unsafe { &*self.header().load(Ordering::Acquire) }
    }

    /// Swaps in a descriptor with the same layout, or gives the one that another thread has put there.
    #[inline]
    pub fn replace_descriptor(self, current: &Descriptor, next: &Descriptor) -> Result<(), &'static Descriptor> {
        let (current, next) = (ptr::from_ref(current).cast_mut(), ptr::from_ref(next).cast_mut());
        match self.header().compare_exchange(current, next, Ordering::AcqRel, Ordering::Acquire) {
            Ok(_) => Ok(()),
            // SAFETY: as in `descriptor`.
            Err(newer) => Err(unsafe { &*newer }),
        }
    }

    #[inline(always)]
    pub fn get(self, slot: usize) -> Value {
        Value::from_bits(self.get_raw(slot))
    }

    /// The slot's word, whatever its representation.
    #[inline(always)]
    pub fn get_raw(self, slot: usize) -> u64 {
        self.slot(slot).load(Ordering::Relaxed)
    }

    /// Stores with the write barrier.
    #[inline(always)]
    pub fn set(self, mutator: &Mutator, slot: usize, value: Value) {
        let slot = self.slot(slot);
        slot.store(value.bits(), Ordering::Release);
        mutator.write_barrier(slot.as_ptr() as usize);
    }

    /// Stores a [`packed`] word, with the barrier if it needs one.
    #[inline(always)]
    pub fn set_packed(self, mutator: &Mutator, slot: usize, word: u64) {
        self.set_raw(slot, word);
        if packed::wrapped(word).is_some() {
            mutator.write_barrier(self.slot(slot).as_ptr() as usize);
        }
    }

    /// Stores without the barrier: an unboxed word, or anything if there was no safepoint or allocation since the
    /// object was made.
    #[inline(always)]
    pub fn set_raw(self, slot: usize, word: u64) {
        self.slot(slot).store(word, Ordering::Release);
    }

    /// Stores `new`, with the barrier, if the slot holds `current`. Otherwise gives what it holds.
    #[inline]
    pub fn compare_and_set(self, mutator: &Mutator, slot: usize, current: Value, new: Value) -> Result<(), Value> {
        let slot = self.slot(slot);
        slot.compare_exchange(current.bits(), new.bits(), Ordering::AcqRel, Ordering::Acquire)
            .map(|_| mutator.write_barrier(slot.as_ptr() as usize))
            .map_err(Value::from_bits)
    }

    /// For atomic operations on an unboxed slot.
    #[inline(always)]
    pub fn slot(self, slot: usize) -> &'static AtomicU64 {
        // SAFETY: the object is alive and has this slot, and all access to slots is atomic.
        unsafe { &*((self.address() + ObjectRef::slot_offset(slot)) as *const AtomicU64) }
    }

    #[inline(always)]
    fn header(self) -> &'static AtomicPtr<Descriptor> {
        // SAFETY: the object is alive, and begins with a header.
        unsafe { &*(self.address() as *const AtomicPtr<Descriptor>) }
    }
}

impl From<ObjectRef> for Value {
    #[inline(always)]
    fn from(object: ObjectRef) -> Value {
        object.value()
    }
}
