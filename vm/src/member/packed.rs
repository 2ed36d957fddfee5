//! Untyped fields that are specialized for doubles.
//!
//! The first access to a `dyn` field of a class or of a record expression decides, for good, how all objects hold it:
//! packed if that access stores a `Float`, and otherwise as a `Value`. A packed field can still hold anything, in one
//! word, so nothing changes over and no race can misread it:
//!
//! ```text
//! top 16 bits   the word is
//! 0             a `Value`, as it is; so a new object holds `null`
//! 1             the address of a cell with an `Int` whose `Value` would need the top bits
//! other         a double's bits ^ FLIP
//! ```
//!
//! Flipped, the first two rows are signalling NaNs, and those are made quiet before they are stored.

use nomvm_bytecode::FieldSite;
use nomvm_types::{ClassId, Name, Repr, TypeId};

use crate::descriptor::{Descriptor, Kind, Memo};
use crate::error::Thrown;
use crate::heap::ObjectRef;
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

pub const FLIP: u64 = 0xFFF4 << 48;
/// A word below this is a `Value`.
pub const CELL: u64 = 1 << 48;

/// A field that may be packed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Candidate {
    holder: Holder,
    slot: u16,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    /// The class that declares the field.
    Class(ClassId),
    /// The descriptor that the records are born with.
    Record(&'static Descriptor),
}

/// Whether each field that has been accessed is packed.
#[derive(Default)]
pub(crate) struct Decisions(Memo<Candidate, bool>);

impl Candidate {
    pub fn at_site(vm: &Vm, site: &FieldSite, slot: u16) -> Option<Candidate> {
        Candidate::in_class(vm, site.owner?, slot, site.ty)
    }

    pub fn in_slot(vm: &Vm, descriptor: &Descriptor, slot: u16) -> Option<Candidate> {
        let held = descriptor.slots().get(usize::from(slot)).filter(|held| held.ty == TypeId::DYN)?;
        let name = held.name?;
        match descriptor.kind {
            Kind::Record(_) => Some(Candidate { holder: Holder::Record(descriptor.birth()), slot }),
            Kind::Instance => {
                let (owner, field) = vm.types.find_field(descriptor.class, name)?;
                Candidate::in_class(vm, owner, slot, field.ty)
            }
            _ => None,
        }
    }

    /// Natives read the library's fields directly.
    fn in_class(vm: &Vm, owner: ClassId, slot: u16, declared: TypeId) -> Option<Candidate> {
        let may_pack = declared == TypeId::DYN && !vm.types.class(owner).is_library;
        may_pack.then_some(Candidate { holder: Holder::Class(owner), slot })
    }

    /// Whether the field is packed, if that has been decided.
    pub fn decision(self, vm: &Vm) -> Option<bool> {
        vm.descriptors.packings.0.get(&self).copied()
    }

    /// Whether the field is packed, for an access that reads it or stores `stored`.
    pub fn decide(self, vm: &Vm, stored: Option<Value>) -> bool {
        *vm.descriptors.packings.0.get_or_insert(self, |_| stored.is_some_and(|value| value.as_float().is_some()))
    }
}

/// Lets a store by name decide how its field is held, if it is the first access.
pub fn announce_store(vm: &Vm, descriptor: &Descriptor, name: Name, value: Value) {
    let slot = value.as_float().and_then(|_| descriptor.form.slot_named(name));
    if let Some(field) = slot.and_then(|slot| Candidate::in_slot(vm, descriptor, slot as u16)) {
        field.decide(vm, Some(value));
    }
}

/// The word for a double.
#[inline(always)]
pub fn of_float(x: f64) -> u64 {
    (if x.is_nan() { f64::NAN } else { x }).to_bits() ^ FLIP
}

/// The word for `value`, unless that takes a cell.
#[inline(always)]
pub(crate) fn try_pack(value: Value) -> Option<u64> {
    value.as_float().map(of_float).or(Some(value.bits()).filter(|&word| word < CELL))
}

/// The value of `word`, unless that takes a box or a cell.
#[inline(always)]
pub(crate) fn try_unpack(word: u64) -> Option<Value> {
    match word / CELL {
        0 => Some(Value::from_bits(word)),
        1 => None,
        _ => Value::small_float(f64::from_bits(word ^ FLIP)),
    }
}

/// What the collector must trace for a slot's word, which is a `Value` or packed.
#[inline(always)]
pub(crate) fn traced(word: u64) -> Value {
    Value::from_bits(if word < 2 * CELL { word % CELL } else { 0 })
}

/// May collect.
pub(crate) fn load(thread: &mut Thread, object: ObjectRef, slot: u16) -> Result<Value, Thrown> {
    let word = object.get_raw(slot.into());
    match (word / CELL, traced(word).as_object()) {
        (0, _) => Ok(Value::from_bits(word)),
        (_, Some(cell)) => thread.boxed(cell.get_raw(0), Repr::Int),
        _ => thread.boxed(word ^ FLIP, Repr::Float),
    }
}

/// May collect.
pub(crate) fn store(thread: &mut Thread, object: ObjectRef, slot: u16, value: Value) -> Result<(), Thrown> {
    let word = match try_pack(value) {
        Some(word) => word,
        None => {
            let layout = &thread.vm().descriptors.cell(Repr::Int).layout;
            let cell = thread.allocate(|mutator| mutator.allocate(layout))?;
            cell.set_raw(0, value.as_int().unwrap_or_default() as u64);
            cell.value().bits() | CELL
        }
    };
    set(thread, object, slot, word);
    Ok(())
}

/// Stores a word that [`try_pack`] gave.
#[inline(always)]
pub(crate) fn set(thread: &Thread, object: ObjectRef, slot: u16, word: u64) {
    if word < 2 * CELL {
        object.set(&thread.mutator, slot.into(), Value::from_bits(word));
    } else {
        object.set_raw(slot.into(), word);
    }
}
