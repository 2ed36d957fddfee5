//! The common case of a cast or test that looks at a value: it passes, and nothing lies deeper than a map's own entries
//! or a list's own elements.

use nomvm_types::TypeId;

use super::step::{Keys, Pin, is_literal};
use super::{Step, commit};
use crate::array::ArrayRef;
use crate::descriptor::{Descriptor, Kind};
use crate::heap::ObjectRef;
use crate::value::Value;
use crate::vm::Vm;

/// True only if `value`, whose `step` this is, already has the type. False proves nothing.
#[inline]
pub(super) fn passes(vm: &Vm, value: Value, descriptor: &'static Descriptor, step: &Step) -> bool {
    match step {
        Step::Pass => true,
        Step::Literal(literal) => is_literal(&vm.types, value, *literal),
        Step::Keys(keys) => entries_pass(vm, value, descriptor, keys),
        Step::OneOf(members) => {
            members.iter().any(|&member| passes(vm, value, descriptor, Step::of(vm, descriptor, member, None)))
        }
        Step::Fail | Step::Become(_) | Step::Pin(_) | Step::AllOf(_) => false,
    }
}

fn entries_pass(vm: &Vm, map: Value, descriptor: &'static Descriptor, keys: &Keys) -> bool {
    let Some(map) = map.as_object().filter(|_| descriptor.kind == Kind::Map) else { return false };
    let all_pass = keys.entries.iter().zip(&keys.slots).all(|(entry, &slot)| {
        let value = map.get(slot);
        let held = vm.descriptor_of(value);
        held.ty == entry.ty
            || match Step::of(vm, held, entry.ty, None) {
                Step::Pass => true,
                step => !matches!(held.kind, Kind::Map) && passes(vm, value, held, step),
            }
    });
    // Losing a race to remember costs only another glance.
    if all_pass {
        _ = map.replace_descriptor(descriptor, keys.next);
    }
    all_pass
}

/// Pins a collection of one buffer whose elements need no cast of their own. False has changed nothing.
pub(super) fn pins(vm: &Vm, collection: ObjectRef, descriptor: &'static Descriptor, pin: &Pin) -> bool {
    let &[(slot, buffer_type)] = &*pin.fields else { return false };
    let Some(buffer) = collection.get(slot).as_object().and_then(ArrayRef::of) else { return false };
    let held = buffer.object().descriptor();
    let Step::Pin(Pin { next, .. }) = Step::of(vm, held, buffer_type, None) else { return false };
    let pinned =
        all_pass(vm, buffer, next.element_type()) && collection.replace_descriptor(descriptor, pin.next).is_ok();
    // The collection's own swap has settled any race. A buffer that loses one is checked whenever it is read.
    if pinned && buffer.object().replace_descriptor(held, next).is_err() {
        _ = commit(vm, buffer.object(), buffer_type, None);
    }
    pinned
}

fn all_pass(vm: &Vm, buffer: ArrayRef, ty: TypeId) -> bool {
    let elements = (0..buffer.len()).filter_map(|index| buffer.get_raw(index)).map(Value::from_bits);
    let mut descriptors = elements.filter(|element| !element.is_empty()).map(|element| vm.descriptor_of(element));
    descriptors.all(|held| held.ty == ty || matches!(Step::of(vm, held, ty, None), Step::Pass))
}
