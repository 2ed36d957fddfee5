//! Specializes untyped fields for doubles.
//!
//! The first object that has a `dyn` field, of a class or of a record expression, decides for good how all objects hold
//! it: [`packed`] if the first access stores a `Float`, and otherwise as a `Value`. No other object exists by then, so
//! none has to be converted.
//!
//! ```text
//! Unborn ── a birth ──▶ Single ── a Float is stored ──▶ Packed
//!                          └───── any other access, or a second birth ──▶ Plain
//! ```

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;

use nomvm_bytecode::FieldSite;
use nomvm_types::{ClassId, Name, Repr, TypeId};

use crate::descriptor::{Descriptor, Kind, Memo};
use crate::error::Thrown;
use crate::heap::{ObjectRef, packed};
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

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

#[derive(Default)]
pub(crate) struct Stages(Memo<Candidate, AtomicU8>);

enum Stage {
    Unborn,
    Single,
    Plain,
    Packed,
}

impl Candidate {
    pub fn at_site(vm: &Vm, site: &FieldSite, slot: u16) -> Option<Candidate> {
        Candidate::in_class(vm, site.owner?, slot, site.ty)
    }

    pub(super) fn in_slot(vm: &Vm, descriptor: &Descriptor, slot: u16) -> Option<Candidate> {
        let name = descriptor.slots().get(usize::from(slot)).filter(|held| held.ty == TypeId::DYN)?.name?;
        match descriptor.kind {
            Kind::Record(_) => Candidate::new(Holder::Record(descriptor.birth()), slot),
            Kind::Instance => {
                let (owner, field) = vm.types.find_field(descriptor.class, name)?;
                Candidate::in_class(vm, owner, slot, field.ty)
            }
            _ => None,
        }
    }

    /// Whether the field is packed, if that has been decided.
    pub fn decision(self, vm: &Vm) -> Option<bool> {
        let stage = self.stage(vm).load(SeqCst);
        (stage >= Stage::Plain as u8).then_some(stage == Stage::Packed as u8)
    }

    /// Whether the field is packed. If that was still open, it is not.
    pub(crate) fn settle(self, vm: &Vm) -> bool {
        self.advance(vm, Stage::Unborn, Stage::Plain);
        self.advance(vm, Stage::Single, Stage::Plain);
        self.decision(vm) == Some(true)
    }

    /// Packs the field if storing `value` in `object` is its first access.
    pub(crate) fn before_store(self, vm: &Vm, object: ObjectRef, value: Value) {
        if value.as_float().is_some() && self.advance(vm, Stage::Single, Stage::Packed) {
            object.descriptor().form.packed.fetch_or(1 << self.slot, SeqCst);
            _ = object.slot(self.slot.into()).compare_exchange(Value::NULL.bits(), packed::NULL, SeqCst, SeqCst);
        }
    }

    /// Natives read the library's fields directly.
    fn in_class(vm: &Vm, owner: ClassId, slot: u16, declared: TypeId) -> Option<Candidate> {
        let may_pack = declared == TypeId::DYN && !vm.types.class(owner).is_library;
        Candidate::new(Holder::Class(owner), slot).filter(|_| may_pack)
    }

    fn new(holder: Holder, slot: u16) -> Option<Candidate> {
        (u32::from(slot) < u64::BITS).then_some(Candidate { holder, slot })
    }

    fn all<'a>(vm: &'a Vm, descriptor: &'a Descriptor) -> impl Iterator<Item = Candidate> + 'a {
        let slots = (0..).take(descriptor.slots().len().min(u64::BITS as usize));
        slots.filter_map(|slot| Candidate::in_slot(vm, descriptor, slot))
    }

    fn stage(self, vm: &Vm) -> &AtomicU8 {
        vm.descriptors.packing.0.get_or_insert(self, |_| AtomicU8::new(Stage::Unborn as u8))
    }

    fn advance(self, vm: &Vm, from: Stage, to: Stage) -> bool {
        self.stage(vm).compare_exchange(from as u8, to as u8, SeqCst, SeqCst).is_ok()
    }
}

/// Must come before each allocation of an instance or a record, until it [`is_settled`]. `words` are the first slots of
/// a record, which is born with its fields.
pub(crate) fn before_birth(vm: &Vm, descriptor: &Descriptor, words: &[u64]) {
    decide_all(vm, descriptor, |field| match words.get(usize::from(field.slot)) {
        Some(&word) if Value::from_bits(word).as_float().is_some() => !field.advance(vm, Stage::Unborn, Stage::Packed),
        Some(_) => true,
        None => !field.advance(vm, Stage::Unborn, Stage::Single),
    });
}

/// Whether it is known, of every field, how objects with this descriptor hold it.
pub(crate) fn is_settled(descriptor: &Descriptor) -> bool {
    descriptor.form.is_settled.load(SeqCst)
}

/// Decides all that is open, so that objects can be made at will. Gives a bit for each packed slot.
pub fn settle(vm: &Vm, descriptor: &Descriptor) -> u64 {
    decide_all(vm, descriptor, |_| true);
    descriptor.layout.packed()
}

fn decide_all(vm: &Vm, descriptor: &Descriptor, is_due: impl Fn(Candidate) -> bool) {
    let form = descriptor.form;
    if !form.is_settled.load(SeqCst) {
        let mut is_settled = true;
        for field in Candidate::all(vm, descriptor) {
            let decision = if is_due(field) { Some(field.settle(vm)) } else { field.decision(vm) };
            form.packed.fetch_or(u64::from(decision == Some(true)) << field.slot, SeqCst);
            is_settled &= decision.is_some();
        }
        form.is_settled.fetch_or(is_settled, SeqCst);
    }
}

/// [`Candidate::before_store`], for a store by name.
pub(crate) fn before_store(vm: &Vm, receiver: Value, name: Name, value: Value) {
    let Some(object) = receiver.as_object().filter(|_| value.as_float().is_some()) else { return };
    let slot = object.descriptor().form.slot_named(name);
    if let Some(field) = slot.and_then(|slot| Candidate::in_slot(vm, object.descriptor(), slot as u16)) {
        field.before_store(vm, object, value);
    }
}

/// May collect.
pub(crate) fn load(thread: &mut Thread, object: ObjectRef, slot: u16) -> Result<Value, Thrown> {
    let word = object.get_raw(slot.into());
    match (packed::try_unpack(word), packed::wrapped(word).and_then(Value::as_object)) {
        (Some(value), _) => Ok(value),
        (None, Some(cell)) => thread.boxed(cell.get_raw(0), Repr::Int),
        (None, None) => thread.boxed(word, Repr::Float),
    }
}

/// May collect.
pub(crate) fn store(thread: &mut Thread, object: ObjectRef, slot: u16, value: Value) -> Result<(), Thrown> {
    let word = match packed::try_pack(value) {
        Some(word) => word,
        None => {
            let layout = &thread.vm().descriptors.cell(Repr::Int).layout;
            let cell = thread.allocate(|mutator| mutator.allocate(layout))?;
            cell.set_raw(0, value.as_int().unwrap_or_default() as u64);
            packed::of_cell(cell.value())
        }
    };
    object.set_packed(&thread.mutator, slot.into(), word);
    Ok(())
}
