//! What the collector knows of an object: its size, and which of its words may point to other objects.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{ObjectRef, packed};
use crate::descriptor::Descriptor;
use crate::value::Value;

/// The first field of a `Descriptor`, so an object's header points to both. It must outlive its objects, and is
/// never copied out of its descriptor: its address becomes the header.
#[derive(Debug)]
#[repr(C)]
pub struct Layout {
    kind: LayoutKind,
    /// Whether it is the start of a descriptor. That of an object which no program sees need not be.
    is_described: bool,
    slots: u32,
    /// A bit for each of the first 64 slots that holds a `Value`.
    traced: u64,
    /// The same for later slots.
    traced_later: Vec<u64>,
    /// A bit for each of the traced slots that is [`packed`](super::packed) instead, if any may be.
    packed: Option<&'static AtomicU64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum LayoutKind {
    /// A number of slots that the layout fixes.
    Fixed,
    /// A length, then that many `Value`s.
    Values,
    /// A length, then that many unboxed integers.
    Ints,
    /// A length, then that many unboxed doubles.
    Floats,
    /// A length, then the low byte of that many truth values.
    Bools,
    String,
    /// Text that several strings share.
    TextBuffer,
    BoxedInt,
    BoxedFloat,
}

/// For arrays of values that no program sees, and which therefore need no descriptor.
pub static BARE_VALUES: Layout = Layout::of_kind(LayoutKind::Values);

impl Layout {
    /// One slot for each item, which tells whether it holds a `Value` rather than an unboxed word.
    pub fn fixed(traced: impl IntoIterator<Item = bool>) -> Layout {
        let mut layout = Layout::of_kind(LayoutKind::Fixed);
        for (slot, traced) in traced.into_iter().enumerate() {
            layout.traced_later.resize(slot / 64, 0);
            *layout.traced_later.last_mut().unwrap_or(&mut layout.traced) |= u64::from(traced) << (slot % 64);
            layout.slots += 1;
        }
        layout
    }

    /// An array, a string or a box. `Fixed` gives an object without slots.
    pub const fn of_kind(kind: LayoutKind) -> Layout {
        let slots = matches!(kind, LayoutKind::BoxedInt | LayoutKind::BoxedFloat) as u32;
        Layout { kind, is_described: false, slots, traced: 0, traced_later: Vec::new(), packed: None }
    }

    /// For the first field of a descriptor, and for nothing else.
    pub(crate) fn described(self) -> Layout {
        Layout { is_described: true, ..self }
    }

    pub(crate) fn with_packed(self, slots: &'static AtomicU64) -> Layout {
        Layout { packed: Some(slots), ..self }
    }

    /// A bit for each packed slot.
    #[inline(always)]
    pub fn packed(&self) -> u64 {
        self.packed.map_or(0, |slots| slots.load(Ordering::Relaxed))
    }

    pub(crate) fn descriptor(&self) -> Option<&Descriptor> {
        // SAFETY: such a layout is the first field of a descriptor, which is `repr(C)`.
        self.is_described.then(|| unsafe { &*std::ptr::from_ref(self).cast() })
    }

    #[inline(always)]
    pub fn kind(&self) -> LayoutKind {
        self.kind
    }

    /// Of a fixed object or a box.
    #[inline(always)]
    pub fn slots(&self) -> usize {
        self.slots as usize
    }

    /// The bytes of a fixed object or a box, header included, before they are rounded up to a size class.
    #[inline(always)]
    pub fn size(&self) -> usize {
        8 + 8 * self.slots()
    }

    /// Whether this slot of a fixed object holds a `Value`.
    pub fn is_traced(&self, slot: usize) -> bool {
        let word = if slot < 64 { Some(&self.traced) } else { self.traced_later.get(slot / 64 - 1) };
        word.is_some_and(|word| word >> (slot % 64) & 1 != 0)
    }

    /// Visits each slot of `object`, which has this layout, that may lead to another object, and what it holds.
    #[inline(always)]
    pub(super) fn for_each_traced(&self, object: ObjectRef, mut visit: impl FnMut(usize, Value)) {
        let packed = self.packed();
        set_bits(self.traced & !packed).for_each(|slot| visit(slot, object.get(slot)));
        set_bits(packed).for_each(|slot| visit(slot, packed::wrapped(object.get_raw(slot)).unwrap_or_default()));
        if self.slots > 64 {
            for (index, &bits) in self.traced_later.iter().enumerate() {
                set_bits(bits).map(|bit| 64 * (index + 1) + bit).for_each(|slot| visit(slot, object.get(slot)));
            }
        }
    }
}

/// The positions of the bits that are set, from the lowest.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}
