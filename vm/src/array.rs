//! The storage of `Array`, `Slots` and `ArrayList`.

use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};

use crate::heap::{Layout, LayoutKind, Mutator, ObjectRef, OutOfMemory, copy_words};
use crate::value::Value;

/// ```text
/// | descriptor | length | element 0 | element 1 | …
/// ```
/// The length never changes. The layout's kind tells whether the elements are `Value`s, integers, doubles or, in an
/// `Array<Bool>`, truth values of a byte each; a *raw* element is a word in that representation. Every index is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct ArrayRef(ObjectRef);

/// ```text
/// | descriptor | buffer: Slots<T> | length | fields of a subclass …
/// ```
/// Racing writers may leave the length beyond the buffer, or `EMPTY` below it, so readers check the buffer as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct ListRef(ObjectRef);

impl ArrayRef {
    pub const LENGTH_OFFSET: usize = ObjectRef::slot_offset(0);
    pub const ELEMENTS_OFFSET: usize = ObjectRef::slot_offset(1);

    /// `length` copies of the raw element `fill`. May collect.
    #[inline]
    pub fn new(mutator: &mut Mutator, layout: &'static Layout, length: usize, fill: u64) -> Result<Self, OutOfMemory> {
        ArrayRef::starting_with(mutator, layout, length, &[], fill)
    }

    /// An array of `EMPTY`, or of zeros if its elements are unboxed. May collect.
    #[inline]
    pub fn vacant(mutator: &mut Mutator, layout: &'static Layout, length: usize) -> Result<Self, OutOfMemory> {
        ArrayRef::new(mutator, layout, length, ArrayRef::vacant_word(layout))
    }

    /// The values must be rooted or on the stack, and be numbers of the right kind if the layout unboxes. May collect.
    pub fn from_values(mutator: &mut Mutator, layout: &'static Layout, values: &[Value]) -> Result<Self, OutOfMemory> {
        let array = ArrayRef::vacant(mutator, layout, values.len())?;
        for (index, &value) in values.iter().enumerate() {
            assert!(array.set(mutator, index, value), "the elements fit the array");
        }
        Ok(array)
    }

    /// `None` unless the object has the layout of an array.
    #[inline(always)]
    pub fn of(object: ObjectRef) -> Option<ArrayRef> {
        let kind = object.layout().kind();
        matches!(kind, LayoutKind::Values | LayoutKind::Ints | LayoutKind::Floats | LayoutKind::Bools)
            .then_some(ArrayRef(object))
    }

    /// For an object whose type says that it is an array.
    #[inline(always)]
    pub fn from_object(object: ObjectRef) -> ArrayRef {
        debug_assert!(ArrayRef::of(object).is_some());
        ArrayRef(object)
    }

    #[inline(always)]
    pub fn object(self) -> ObjectRef {
        self.0
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        self.0.value()
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.get_raw(0) as usize
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// `Values`, `Ints`, `Floats` or `Bools`.
    #[inline(always)]
    pub fn kind(self) -> LayoutKind {
        self.0.layout().kind()
    }

    #[inline(always)]
    pub fn get_raw(self, index: usize) -> Option<u64> {
        match self.kind() {
            LayoutKind::Bools => self.byte(index).map(|byte| byte.load(Ordering::Relaxed).into()),
            _ => self.get_word(index),
        }
    }

    /// The same, from an array whose kind is not `Bools`.
    #[inline(always)]
    pub fn get_word(self, index: usize) -> Option<u64> {
        (index < self.len()).then(|| self.0.get_raw(1 + index))
    }

    /// An element of an array of the kind `Bools`.
    #[inline(always)]
    pub fn byte(self, index: usize) -> Option<&'static AtomicU8> {
        // SAFETY: the array is alive and has a byte for each index below its length, and all access to it is atomic.
        (index < self.len()).then(|| unsafe { &*(self.element_address(0) as *const AtomicU8).add(index) })
    }

    /// Stores a raw element, with the barrier if it is a `Value`. False if the index is out of bounds.
    #[inline(always)]
    pub fn set_raw(self, mutator: &Mutator, index: usize, word: u64) -> bool {
        if self.kind() == LayoutKind::Bools {
            return self.byte(index).map(|byte| byte.store(word as u8, Ordering::Relaxed)).is_some();
        }
        if index >= self.len() {
            return false;
        }
        self.0.set_raw(1 + index, word);
        if self.kind() == LayoutKind::Values {
            mutator.write_barrier(self.element_address(index));
        }
        true
    }

    /// The element as a `Value`, which may be `EMPTY`; `None` if the index is out of bounds. May collect.
    #[inline]
    pub fn get(self, mutator: &mut Mutator, index: usize) -> Result<Option<Value>, OutOfMemory> {
        let boxed = |word| match self.kind() {
            LayoutKind::Ints => Value::int(mutator, word as i64),
            LayoutKind::Floats => Value::float(mutator, f64::from_bits(word)),
            _ => Ok(Value::from_bits(word)),
        };
        self.get_raw(index).map(boxed).transpose()
    }

    /// False if the index is out of bounds, or the array is unboxed and the value is not its kind of number.
    #[inline]
    pub fn set(self, mutator: &Mutator, index: usize, value: Value) -> bool {
        self.unbox(value).is_some_and(|word| self.set_raw(mutator, index, word))
    }

    /// The raw element for `value`, unless the array cannot hold it. `EMPTY` fits every buffer.
    #[inline(always)]
    pub fn unbox(self, value: Value) -> Option<u64> {
        match self.kind() {
            LayoutKind::Values => Some(value.bits()),
            LayoutKind::Bools => value.as_bool().map(|_| value.bits()),
            _ if value.is_empty() => Some(0),
            LayoutKind::Ints => value.as_int().map(|n| n as u64),
            _ => value.as_float().map(f64::to_bits),
        }
    }

    /// Copies `count` elements, a whole word at a time; the ranges may overlap. False, with nothing copied, if one
    /// is out of bounds or the arrays are not buffers of one kind.
    pub fn copy_from(self, mutator: &Mutator, to: usize, source: ArrayRef, from: usize, count: usize) -> bool {
        let within = |start: usize, array: ArrayRef| start.checked_add(count).is_some_and(|end| end <= array.len());
        if !within(to, self)
            || !within(from, source)
            || self.kind() != source.kind()
            || self.kind() == LayoutKind::Bools
        {
            return false;
        }
        copy_words(&source.words()[from..from + count], &self.words()[to..]);
        if self.kind() == LayoutKind::Values {
            mutator.write_barrier_range(self.element_address(to), 8 * count);
        }
        true
    }

    /// A copy with the same descriptor and another length, whose further elements are vacant. May collect.
    pub fn resized(self, mutator: &mut Mutator, length: usize) -> Result<ArrayRef, OutOfMemory> {
        let layout = self.0.layout();
        let kept = &self.words()[..word_count(layout, length.min(self.len()))];
        ArrayRef::starting_with(mutator, layout, length, kept, ArrayRef::vacant_word(layout))
    }

    /// The raw element of a slot that holds nothing.
    #[inline(always)]
    pub fn vacant_word(layout: &Layout) -> u64 {
        match layout.kind() {
            LayoutKind::Values => Value::EMPTY.bits(),
            LayoutKind::Bools => Value::FALSE.bits(),
            _ => 0,
        }
    }

    #[inline(always)]
    pub(crate) fn element_address(self, index: usize) -> usize {
        self.0.address() + ArrayRef::ELEMENTS_OFFSET + 8 * index
    }

    /// An array whose words are those of `first`, which lie in another, and then the raw element `fill`. May collect.
    #[inline(always)]
    fn starting_with(
        mutator: &mut Mutator,
        layout: &'static Layout,
        length: usize,
        first: &[AtomicU64],
        fill: u64,
    ) -> Result<Self, OutOfMemory> {
        let words = word_count(layout, length);
        let fill = if layout.kind() == LayoutKind::Bools { u64::from_ne_bytes([fill as u8; 8]) } else { fill };
        let bytes = words.saturating_mul(8).saturating_add(ArrayRef::ELEMENTS_OFFSET);
        // SAFETY: the length and all elements are set at once, before any other thread can see them.
        unsafe {
            let array = ArrayRef(mutator.allocate_uninit(layout, bytes)?);
            array.0.set_raw(0, length as u64);
            copy_words(first, array.words());
            let rest = array.element_address(first.len()) as *mut u64;
            std::slice::from_raw_parts_mut(rest, words - first.len()).fill(fill);
            Ok(array)
        }
    }

    /// Holding them on a script stack keeps them alive, as holding the array does.
    #[inline(always)]
    fn words(self) -> &'static [AtomicU64] {
        let count = word_count(self.0.layout(), self.len());
        // SAFETY: the array is alive and has that many words, and all access to them is atomic.
        unsafe { std::slice::from_raw_parts(self.element_address(0) as *const AtomicU64, count) }
    }
}

impl ListRef {
    pub const BUFFER_SLOT: usize = 0;
    pub const LENGTH_SLOT: usize = 1;
    pub const BUFFER_OFFSET: usize = ObjectRef::slot_offset(ListRef::BUFFER_SLOT);
    pub const LENGTH_OFFSET: usize = ObjectRef::slot_offset(ListRef::LENGTH_SLOT);

    /// A list of the first `length` elements of `buffer`. May collect.
    pub fn new(
        mutator: &mut Mutator,
        layout: &'static Layout,
        buffer: ArrayRef,
        length: usize,
    ) -> Result<ListRef, OutOfMemory> {
        let list = mutator.allocate(layout)?;
        list.set_raw(ListRef::BUFFER_SLOT, buffer.value().bits());
        list.set_raw(ListRef::LENGTH_SLOT, length as u64);
        Ok(ListRef(list))
    }

    /// For an object whose type says that it is an `ArrayList`.
    #[inline(always)]
    pub fn from_object(object: ObjectRef) -> ListRef {
        ListRef(object)
    }

    #[inline(always)]
    pub fn object(self) -> ObjectRef {
        self.0
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        self.0.value()
    }

    #[inline(always)]
    pub fn buffer(self) -> ArrayRef {
        // SAFETY: a list always has a buffer.
        ArrayRef::from_object(unsafe { ObjectRef::from_bits(self.0.get_raw(ListRef::BUFFER_SLOT)) })
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.get_raw(ListRef::LENGTH_SLOT) as usize
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// As [`ArrayRef::get`], but never `EMPTY`. May collect.
    #[inline]
    pub fn get(self, mutator: &mut Mutator, index: usize) -> Result<Option<Value>, OutOfMemory> {
        if index >= self.len() {
            return Ok(None);
        }
        Ok(self.buffer().get(mutator, index)?.filter(|value| !value.is_empty()))
    }

    /// Appends a raw element of the buffer's kind. May collect.
    #[inline]
    pub fn push_raw(self, mutator: &mut Mutator, word: u64) -> Result<(), OutOfMemory> {
        let length = self.len();
        if !self.buffer().set_raw(mutator, length, word) {
            self.grow(mutator, length)?.set_raw(mutator, length, word);
        }
        self.0.set_raw(ListRef::LENGTH_SLOT, length as u64 + 1);
        Ok(())
    }

    /// Appends, unless the buffer is unboxed and the value is not its kind of number. May collect.
    #[inline]
    pub fn push(self, mutator: &mut Mutator, value: Value) -> Result<bool, OutOfMemory> {
        self.buffer().unbox(value).map_or(Ok(false), |word| self.push_raw(mutator, word).map(|()| true))
    }

    /// Replaces the buffer with one that has room for more than `length` elements. May collect.
    #[cold]
    pub fn grow(self, mutator: &mut Mutator, length: usize) -> Result<ArrayRef, OutOfMemory> {
        let old = self.buffer();
        let doubled = old.resized(mutator, length.saturating_mul(2).max(4));
        let buffer = doubled.or_else(|_| old.resized(mutator, length.saturating_add(length / 8 + 1)))?;
        self.0.set(mutator, ListRef::BUFFER_SLOT, buffer.value());
        Ok(buffer)
    }
}

impl From<ArrayRef> for Value {
    fn from(array: ArrayRef) -> Value {
        array.value()
    }
}

impl From<ListRef> for Value {
    fn from(list: ListRef) -> Value {
        list.value()
    }
}

/// The words that `length` elements take.
#[inline(always)]
fn word_count(layout: &Layout, length: usize) -> usize {
    if layout.kind() == LayoutKind::Bools { length.div_ceil(8) } else { length }
}
