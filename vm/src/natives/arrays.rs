//! `Array`, `Slots` and the native methods of `ArrayList`, and the lists that other natives return. Both tiers have
//! fast paths for getting, setting and adding; these bodies serve the remaining cases, and throw the errors.

use std::sync::OnceLock;

use nomvm_types::{ClassId, TypeId};

use super::{Fallible, Fault};
use crate::array::{ArrayRef, ListRef};
use crate::cast;
use crate::descriptor::Descriptor;
use crate::error::ErrorClass;
use crate::heap::{Layout, LayoutKind, ObjectRef};
use crate::native::{Word, natives};
use crate::routine::Routine;
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

natives! {
    "Array.new/2" [Nothing] => new_array,
    "Array.Length/0" => |_: &mut Thread, array: ArrayRef| array.len() as i64,
    "Array.Get/1" [Nothing] => get,
    "Array.Set/2" [Lists] => set,
    "Array.Copy/0" [Nothing] => |thread: &mut Thread, array: ArrayRef| array.resized(&mut thread.mutator, array.len()),
    "Slots.new/1" [Nothing] => new_slots,
    "Slots.Length/0" => |_: &mut Thread, slots: ArrayRef| slots.len() as i64,
    "Slots.Get/1" [Nothing] => get,
    "Slots.Set/2" [Lists] => set,
    "Slots.Resized/1" [Nothing] => resized,
    "Slots.Move/3" [Lists] => move_within,
    "Slots.Clear/2" [Lists] => clear,
    "ArrayList.Length/0" => |_: &mut Thread, list: ListRef| list.len() as i64,
    "ArrayList.Get/1" [Nothing] => list_get,
    "ArrayList.Set/2" [Lists] => list_set,
    "ArrayList.Add/1" [Lists] => list_add,
}

/// The layouts of a list and of its buffer, for each kind of list that natives make.
#[derive(Default)]
pub(super) struct ListLayouts {
    strings: OnceLock<[&'static Layout; 2]>,
    open: OnceLock<[&'static Layout; 2]>,
}

/// A new `ArrayList<String>`.
#[derive(Clone, Copy)]
pub(super) struct StringList(pub ListRef);

impl StringList {
    pub fn new(thread: &mut Thread) -> Fallible<StringList> {
        let vm = thread.vm();
        let &[list, buffer] = vm.natives.lists.strings.get_or_init(|| list_layouts(vm, TypeId::STRING));
        let buffer = ArrayRef::vacant(&mut thread.mutator, buffer, 4)?;
        Ok(StringList(ListRef::new(&mut thread.mutator, list, buffer, 0)?))
    }

    pub fn of(thread: &mut Thread, texts: impl IntoIterator<Item = impl AsRef<str>>) -> Fallible<ListRef> {
        let list = StringList::new(thread)?;
        for text in texts {
            let text = Str::new(&mut thread.mutator, text.as_ref())?;
            list.push(thread, text)?;
        }
        Ok(list.0)
    }

    /// Polls, so that a loop of pushes obeys the limits.
    #[inline]
    pub fn push(self, thread: &mut Thread, text: Str) -> Fallible<()> {
        self.0.push_raw(&mut thread.mutator, text.value().bits())?;
        Ok(thread.poll()?)
    }
}

/// A new open list of `values`, which are rooted.
pub(super) fn open_list(thread: &mut Thread, values: &[Value]) -> Fallible<ListRef> {
    let vm = thread.vm();
    let &[list, buffer] = vm.natives.lists.open.get_or_init(|| list_layouts(vm, TypeId::DYN));
    let buffer = ArrayRef::from_values(&mut thread.mutator, buffer, values)?;
    Ok(ListRef::new(&mut thread.mutator, list, buffer, values.len())?)
}

/// The descriptor for a new instance of the type that `routine` returns.
pub(super) fn result_descriptor(vm: &Vm, routine: &Routine) -> Fallible<&'static Descriptor> {
    vm.instance_descriptor(routine.header.result).map_err(|too_deep| Fault::new(ErrorClass::Error, too_deep))
}

fn list_layouts(vm: &Vm, element: TypeId) -> [&'static Layout; 2] {
    [ClassId::ARRAY_LIST, ClassId::SLOTS].map(|class| {
        let descriptor = vm.instance_descriptor(vm.types.class_type(class, &[element]));
        &descriptor.expect("a type of two levels is not too deep").layout
    })
}

fn new_array(thread: &mut Thread, routine: &'static Routine, length: i64, fill: Value) -> Fallible<ArrayRef> {
    let descriptor = result_descriptor(thread.vm(), routine)?;
    let word = match descriptor.layout.kind() {
        LayoutKind::Ints => fill.as_int().map(Word::into_word),
        LayoutKind::Floats => fill.as_float().map(Word::into_word),
        _ => Some(fill.bits()),
    };
    Ok(ArrayRef::new(&mut thread.mutator, &descriptor.layout, checked_length(length)?, word.ok_or_else(raced)?)?)
}

fn new_slots(thread: &mut Thread, routine: &'static Routine, length: i64) -> Fallible<ArrayRef> {
    let descriptor = result_descriptor(thread.vm(), routine)?;
    Ok(ArrayRef::vacant(&mut thread.mutator, &descriptor.layout, checked_length(length)?)?)
}

fn resized(thread: &mut Thread, slots: ArrayRef, length: i64) -> Fallible<ArrayRef> {
    Ok(slots.resized(&mut thread.mutator, checked_length(length)?)?)
}

fn move_within(thread: &mut Thread, slots: ArrayRef, from: i64, to: i64, count: i64) -> Fallible<()> {
    let moved = slots.copy_from(&thread.mutator, to as usize, slots, from as usize, count as usize);
    if moved { Ok(()) } else { Err(raced()) }
}

fn clear(thread: &mut Thread, slots: ArrayRef, from: i64, to: i64) -> Fallible<()> {
    let cleared = (from..to).all(|index| slots.set(&thread.mutator, index as usize, Value::EMPTY));
    if cleared { Ok(()) } else { Err(raced()) }
}

fn get(thread: &mut Thread, routine: &'static Routine, array: ArrayRef, index: i64) -> Fallible<Value> {
    let element =
        array.get(&mut thread.mutator, index as usize)?.ok_or_else(|| Fault::bad_index(index, array.len()))?;
    leaving(thread, routine, array.object(), element)
}

fn set(thread: &mut Thread, array: ArrayRef, index: i64, element: Value) -> Fallible<()> {
    entering(thread, array.object(), element)?;
    if array.set(&thread.mutator, index as usize, element) { Ok(()) } else { Err(Fault::bad_index(index, array.len())) }
}

fn list_get(thread: &mut Thread, routine: &'static Routine, list: ListRef, index: i64) -> Fallible<Value> {
    let element = list.get(&mut thread.mutator, index as usize)?.ok_or_else(|| Fault::bad_index(index, list.len()))?;
    leaving(thread, routine, list.object(), element)
}

fn list_set(thread: &mut Thread, list: ListRef, index: i64, element: Value) -> Fallible<()> {
    entering(thread, list.object(), element)?;
    let stored = (index as usize) < list.len() && list.buffer().set(&thread.mutator, index as usize, element);
    if stored { Ok(()) } else { Err(Fault::bad_index(index, list.len())) }
}

fn list_add(thread: &mut Thread, list: ListRef, element: Value) -> Fallible<()> {
    entering(thread, list.object(), element)?;
    if list.push(&mut thread.mutator, element)? { Ok(()) } else { Err(raced()) }
}

/// Checks what leaves a pinned container, into which a store may have raced with the pin.
#[inline(always)]
fn leaving(thread: &mut Thread, routine: &Routine, container: ObjectRef, element: Value) -> Fallible<Value> {
    if element.is_empty() {
        return Err(Fault::new(ErrorClass::Index, "the element is no longer in its collection"));
    }
    if routine.header.result != TypeId::DYN && !container.descriptor().born_closed {
        cast::cast(thread, element, routine.header.result, None)?;
    }
    Ok(element)
}

/// Checks what enters a container against the pins and bounds that it has now, which the signature may not show.
#[inline(always)]
fn entering(thread: &mut Thread, container: ObjectRef, element: Value) -> Fallible<()> {
    let descriptor = container.descriptor();
    if !descriptor.born_closed && descriptor.element_type() != TypeId::DYN {
        cast::cast(thread, element, descriptor.element_type(), None)?;
    }
    Ok(())
}

fn checked_length(length: i64) -> Fallible<usize> {
    usize::try_from(length).map_err(|_| Fault::new(ErrorClass::Index, format_args!("length {length} is negative")))
}

fn raced() -> Fault {
    Fault::new(ErrorClass::Index, "two threads changed a collection at once")
}

impl Word for ArrayRef {
    #[inline(always)]
    fn from_word(word: u64) -> Self {
        ArrayRef::from_object(ObjectRef::from_word(word))
    }

    #[inline(always)]
    fn into_word(self) -> u64 {
        self.value().bits()
    }
}

impl Word for ListRef {
    #[inline(always)]
    fn from_word(word: u64) -> Self {
        ListRef::from_object(ObjectRef::from_word(word))
    }

    #[inline(always)]
    fn into_word(self) -> u64 {
        self.value().bits()
    }
}
