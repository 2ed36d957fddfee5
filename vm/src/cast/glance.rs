//! The common case of a cast or test that looks at a value: it passes, and nothing lies deeper than a map's own entries.

use super::Step;
use super::step::{Keys, is_literal};
use crate::descriptor::{Descriptor, Kind};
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
