//! Reaching fields and methods by name. Resolving depends only on a descriptor, so sites cache it.

mod added;
pub mod packing;
mod resolve;

use nomvm_bytecode::Place;
use nomvm_types::{ClassId, EnvId, FunctionId, Name, Repr, TypeId};

pub(crate) use self::added::CHUNK_SLOTS;
#[cfg(test)]
pub(crate) use self::added::{Link, extend};
pub use self::resolve::{find_method, has_own_method, resolve};
use crate::call::NOWHERE;
use crate::cast;
use crate::datamap::DataMap;
use crate::descriptor::transition;
use crate::descriptor::{Descriptor, Kind, Likeness};
use crate::error::{ErrorClass, Thrown};
use crate::heap::{ObjectRef, packed};
use crate::thread::Thread;
use crate::value::Value;
use crate::vm::Vm;

/// Who asks for a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Viewer {
    /// Code whose access the compiler has checked.
    Checked,
    /// Code written in this class, or in none.
    Scope(Option<ClassId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intent {
    Read,
    Write,
}

/// How to read or write a member of any value with a given descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// `ty` is what a read is proved to give, or what a write must be cast to.
    Slot {
        slot: u16,
        repr: Repr,
        ty: TypeId,
        immutable: bool,
    },
    /// A `dyn` field that is [`packed`].
    Packed {
        slot: u16,
        immutable: bool,
    },
    /// A record's added field, of type `dyn`. Slot `link` of the record, then slot 0 of each chunk, is null or the next
    /// chunk; the field is `slot` of chunk number `chunk`, and holds `EMPTY` until it is added.
    Added {
        link: u16,
        chunk: u16,
        slot: u16,
    },
    /// A key that the data map lacks: `null`.
    Absent,
    /// Only [`read`] or [`write`] can do it: the data map holds its own keys, or the field would hide a method of
    /// `Object`.
    Keyed,
    /// A method: reading makes an object with this descriptor, whose one slot is the receiver.
    Method(&'static Descriptor),
    Refused(Refusal),
}

/// Why a `MemberError` is thrown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Missing,
    /// No overload takes so many arguments.
    Arity(usize),
    Inaccessible,
    ReadOnly,
    Frozen,
}

/// What a call by name reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A method that `owner` declares (`None`: the lambda's or record's own), to be linked under `env`.
    Method { function: FunctionId, owner: Option<ClassId>, env: EnvId },
    /// The value of the member: read it as `Viewer::Checked`, which throws if a record turns out to lack it, then call
    /// its `this`. A typed call on a record whose descriptor `needs_freezing` must [`freeze`] it first.
    Field,
    /// The receiver is a bound method: call this member of its slot 0, as `Viewer::Checked`.
    Bound(Name),
}

/// Reads as `access` says, which was resolved for the receiver's descriptor. May collect.
#[inline]
pub fn read(
    thread: &mut Thread,
    receiver: Value,
    name: Name,
    access: Access,
    place: Option<Place>,
) -> Result<Value, Thrown> {
    match (access, receiver.as_object()) {
        (Access::Slot { slot, repr, .. }, Some(object)) => thread.boxed(object.get_raw(slot.into()), repr),
        (Access::Packed { slot, .. }, Some(object)) => packing::load(thread, object, slot),
        (Access::Added { link, chunk, slot }, Some(record)) => {
            added::get(record, link, chunk, slot).ok_or_else(|| refuse(thread, receiver, name, Refusal::Missing, place))
        }
        (Access::Absent, _) => Ok(Value::NULL),
        (Access::Keyed, _) => {
            Ok(DataMap::of(receiver).and_then(|map| map.get(thread.vm(), name)).unwrap_or(Value::NULL))
        }
        (Access::Method(descriptor), _) => {
            let bound = thread.allocate(|mutator| mutator.allocate(&descriptor.layout))?;
            bound.set_raw(0, receiver.bits());
            Ok(bound.value())
        }
        (Access::Refused(refusal), _) => Err(refuse(thread, receiver, name, refusal, place)),
        (Access::Slot { .. } | Access::Packed { .. } | Access::Added { .. }, None) => {
            unreachable!("only objects have fields")
        }
    }
}

/// Casts and stores as `access` says. May collect.
#[inline]
pub fn write(
    thread: &mut Thread,
    receiver: Value,
    name: Name,
    access: Access,
    value: Value,
    place: Option<Place>,
) -> Result<(), Thrown> {
    let vm = thread.vm();
    match (access, receiver.as_object()) {
        (Access::Slot { slot, repr, ty, .. }, Some(object)) => {
            if let Err(mismatch) = cast::try_cast(vm, value, ty, place) {
                let (field, owner) = (vm.types.text(name), object.descriptor().describe(vm));
                return Err(
                    thread.throw(ErrorClass::Cast, format!("field `{field}` of {owner}: {}", mismatch.message(vm)))
                );
            }
            match (repr, value.as_int(), value.as_float()) {
                (Repr::Int, Some(n), _) => object.set_raw(slot.into(), n as u64),
                (Repr::Float, _, Some(x)) => object.set_raw(slot.into(), x.to_bits()),
                _ => object.set(&thread.mutator, slot.into(), value),
            }
            Ok(())
        }
        (Access::Packed { slot, .. }, Some(object)) => packing::store(thread, object, slot, value),
        (Access::Added { link, chunk, slot }, Some(record)) => {
            added::set(thread, record, link, chunk, slot, value).map_err(|full| thread.out_of_memory(full))
        }
        (Access::Keyed, Some(record)) => {
            write(thread, receiver, name, added::access(record.descriptor(), name), value, place)?;
            transition::apply(record, |current| current.form.descriptor(&vm.types, current.state.hiding(name)));
            Ok(())
        }
        (Access::Refused(refusal), _) => Err(refuse(thread, receiver, name, refusal, place)),
        _ => unreachable!("the access was not resolved for writing to this receiver"),
    }
}

/// Resolves and reads. May collect.
pub fn get(thread: &mut Thread, receiver: Value, name: Name, viewer: Viewer) -> Result<Value, Thrown> {
    let vm = thread.vm();
    read(thread, receiver, name, resolve(vm, vm.descriptor_of(receiver), name, viewer, Intent::Read), None)
}

/// Resolves and writes. May collect.
pub fn set(
    thread: &mut Thread,
    receiver: Value,
    name: Name,
    viewer: Viewer,
    value: Value,
    place: Option<Place>,
) -> Result<(), Thrown> {
    let (vm, descriptor) = (thread.vm(), thread.vm().descriptor_of(receiver));
    packing::before_store(vm, receiver, name, value);
    write(thread, receiver, name, resolve(vm, descriptor, name, viewer, Intent::Write), value, place)
}

/// The public fields of an instance, or the written and added fields of a record.
pub fn public_fields(vm: &Vm, object: ObjectRef) -> Vec<Name> {
    let descriptor = object.descriptor();
    let mut names: Vec<_> = descriptor.slots().iter().filter_map(|slot| slot.name).collect();
    names.retain(|&name| {
        matches!(
            resolve(vm, descriptor, name, Viewer::Scope(None), Intent::Read),
            Access::Slot { .. } | Access::Packed { .. }
        )
    });
    names.extend(descriptor.form.added_names().into_iter().filter(|&name| peek(vm, object, name).is_some()));
    names
}

/// What a field holds, if the object has it. It may give nothing for a number.
pub fn peek(vm: &Vm, object: ObjectRef, name: Name) -> Option<Value> {
    match resolve(vm, object.descriptor(), name, Viewer::Checked, Intent::Read) {
        Access::Slot { slot, repr: Repr::Value, .. } => Some(object.get(slot.into())),
        Access::Packed { slot, .. } => packed::try_unpack(object.get_raw(slot.into())),
        Access::Added { link, chunk, slot } => added::get(object, link, chunk, slot),
        _ => None,
    }
}

/// Makes a record's field read-only, if it holds something callable.
pub fn freeze(vm: &Vm, record: ObjectRef, name: Name) {
    if peek(vm, record, name).is_some_and(|value| is_callable(vm, vm.descriptor_of(value))) {
        transition::apply(record, |current| current.freezing(vm, name));
    }
}

/// Whether the values with this descriptor have a method `this`.
pub fn is_callable(vm: &Vm, descriptor: &Descriptor) -> bool {
    matches!(descriptor.kind, Kind::Lambda(_) | Kind::Bound(_)) || !descriptor.signatures(vm, Name::THIS).is_empty()
}

impl Access {
    /// How much of a descriptor it depends on.
    pub fn likeness(self, intent: Intent) -> Likeness {
        match (self, intent) {
            (Access::Slot { .. } | Access::Packed { .. } | Access::Absent, Intent::Read) => Likeness::Form,
            (Access::Slot { .. } | Access::Packed { .. } | Access::Added { .. }, _) => Likeness::Members,
            _ => Likeness::Identity,
        }
    }
}

impl Refusal {
    pub fn message(self, vm: &Vm, receiver: &Descriptor, name: Name) -> String {
        let (member, owner) = (vm.types.text(name), receiver.describe(vm));
        match self {
            Refusal::Missing if name == Name::THIS => format!("{owner} cannot be called"),
            Refusal::Missing if receiver.kind == Kind::Null => format!("null has no member `{member}`"),
            Refusal::Missing => format!("{owner} has no member `{member}`"),
            Refusal::Arity(given) => {
                let counts: Vec<_> = receiver.signatures(vm, name).iter().map(|own| own.arity().to_string()).collect();
                let callee = if name == Name::THIS { owner } else { format!("`{member}` of {owner}") };
                let noun = if counts == ["1"] { "argument" } else { "arguments" };
                format!("{callee} takes {} {noun}, not {given}", counts.join(" or "))
            }
            Refusal::Inaccessible => format!("`{member}` of {owner} is private or protected, and not accessible here"),
            Refusal::ReadOnly if receiver.class == ClassId::DATA_MAP => {
                format!("a data map is read-only: `with {{{member}: …}}` makes a changed copy")
            }
            Refusal::ReadOnly => format!("`{member}` of {owner} is read-only"),
            Refusal::Frozen => {
                format!("`{member}` of {owner} is read-only, since typed code has called it as a method")
            }
        }
    }
}

#[cold]
fn refuse(thread: &mut Thread, receiver: Value, name: Name, refusal: Refusal, place: Option<Place>) -> Thrown {
    let vm = thread.vm();
    let message = refusal.message(vm, vm.descriptor_of(receiver), name);
    thread.throw(ErrorClass::Member, vm.at_place(message, place.unwrap_or(NOWHERE)))
}
