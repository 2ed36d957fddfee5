//! Casts and type tests.
//!
//! What a cast does to all values with one descriptor is worked out once, as a [`Step`]. Most steps settle it. The
//! others say what to look at in the value, and a walk follows them through data maps and collections.

mod glance;
mod impose;
mod mismatch;
mod pin;
mod step;
mod test;
mod walk;

use nomvm_bytecode::Place;
use nomvm_types::{Name, TypeId};

pub use self::mismatch::Mismatch;
pub(crate) use self::step::Step;
use crate::descriptor::transition::{Header, advance};
use crate::descriptor::{Descriptor, Kind};
use crate::error::{ErrorClass, Thrown};
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// What a cast does to any value with a given descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plan {
    Pass,
    Fail,
    /// Passes once the object's descriptor is swapped for this.
    Become(&'static Descriptor),
    /// Depends on the value.
    Inspect,
}

/// Casts `value` to the closed type `target`, or throws `CastError`. Collects only when it throws.
#[inline]
pub fn cast(thread: &mut Thread, value: Value, target: TypeId, place: Option<Place>) -> Result<(), Thrown> {
    let vm = thread.vm();
    try_cast(vm, value, target, place).map_err(|mismatch| thread.throw(ErrorClass::Cast, mismatch.message(vm)))
}

/// Like [`cast`], for a caller that words the error itself.
#[inline]
pub fn try_cast(vm: &Vm, value: Value, target: TypeId, place: Option<Place>) -> Result<(), Mismatch> {
    if target == TypeId::DYN {
        return Ok(());
    }
    let descriptor = vm.descriptor_of(value);
    if descriptor.ty == target {
        return Ok(());
    }
    match (Step::of(vm, descriptor, target, place), value.as_object()) {
        (Step::Pass, _) => Ok(()),
        (Step::Become(next), Some(object)) if object.replace_descriptor(descriptor, next).is_ok() => Ok(()),
        (Step::Pin(pin), Some(object)) if glance::pins(vm, object, descriptor, pin) => Ok(()),
        (step, _) if glance::passes(vm, value, descriptor, step) => Ok(()),
        _ => walk::cast(vm, value, target, place),
    }
}

/// `value is ty`.
#[inline]
pub fn is(vm: &Vm, value: Value, ty: TypeId) -> bool {
    let descriptor = vm.descriptor_of(value);
    match Step::of(vm, descriptor, ty, None) {
        step if glance::passes(vm, value, descriptor, step) => true,
        Step::Keys(_) | Step::AllOf(_) | Step::OneOf(_) => test::Tester::new(vm).is(value, ty),
        _ => false,
    }
}

/// Changes no object, and is computed once.
pub fn plan(vm: &Vm, descriptor: &'static Descriptor, target: TypeId, place: Option<Place>) -> Plan {
    match *Step::of(vm, descriptor, target, place) {
        Step::Pass => Plan::Pass,
        Step::Fail => Plan::Fail,
        Step::Become(next) => Plan::Become(next),
        _ => Plan::Inspect,
    }
}

/// What a data map that lists its keys must hold in order to be a `target`, and its descriptor once that is known.
pub struct Entries {
    /// A key, its slot, and the type to cast its value to.
    pub required: Vec<(Name, usize, TypeId)>,
    pub next: &'static Descriptor,
}

pub fn entries(vm: &Vm, descriptor: &'static Descriptor, target: TypeId) -> Option<Entries> {
    let Step::Keys(keys) = Step::of(vm, descriptor, target, None) else { return None };
    let required = keys.entries.iter().zip(&keys.slots).map(|(entry, &slot)| (entry.key, slot, entry.ty));
    (descriptor.kind == Kind::Map).then(|| Entries { required: required.collect(), next: keys.next })
}

/// Whether the values with this descriptor are `ty`s, if they all agree.
pub fn test_plan(vm: &Vm, descriptor: &'static Descriptor, ty: TypeId) -> Option<bool> {
    let answer = |&member: &TypeId| test_plan(vm, descriptor, member);
    match Step::of(vm, descriptor, ty, None) {
        Step::Pass => Some(true),
        Step::Fail | Step::Become(_) | Step::Pin(_) => Some(false),
        Step::Literal(_) => None,
        Step::Keys(keys) => keys.is_excluded.then_some(false),
        Step::AllOf(members) => members.iter().any(|member| answer(member) == Some(false)).then_some(false),
        Step::OneOf(members) => members.iter().all(|member| answer(member) == Some(false)).then_some(false),
    }
}

/// Records in its header that an object is a `target`, once its contents have been found to fit. This fails only if a
/// conflicting cast has won a race, and then gives the descriptor that it left.
pub(crate) fn commit(
    vm: &Vm,
    header: impl Header,
    target: TypeId,
    place: Option<Place>,
) -> Result<(), &'static Descriptor> {
    advance(header, |current| match Step::of(vm, current, target, place) {
        Step::Pass => Some(current),
        Step::Become(next) => Some(next),
        Step::Pin(pin) => Some(pin.next),
        Step::Keys(keys) => Some(keys.next),
        Step::Fail | Step::Literal(_) | Step::AllOf(_) | Step::OneOf(_) => None,
    })
}
