//! What a cast does, as far as a descriptor decides it.

use nomvm_bytecode::Place;
use nomvm_types::{ClassId, Literal, MapEntry, MapType, Repr, Type, TypeId, Types};

use super::{impose, pin};
use crate::datamap::DataMap;
use crate::descriptor::{Descriptor, Kind, State};
use crate::string::Text;
use crate::value::Value;
use crate::vm::Vm;

#[derive(Clone)]
pub(crate) enum Step {
    Pass,
    Fail,
    /// Impose, or pin what has no contents to check.
    Become(&'static Descriptor),
    /// Pin a library collection, if what it holds allows.
    Pin(Pin),
    /// The value must be this one.
    Literal(Literal),
    /// Check the entries of a data map.
    Keys(Keys),
    AllOf(Box<[TypeId]>),
    /// The members of a union that the descriptor does not rule out.
    OneOf(Box<[TypeId]>),
}

#[derive(Clone)]
pub(crate) struct Pin {
    pub next: &'static Descriptor,
    /// The slots whose values must be cast, and to what. An array has none: its elements are.
    pub fields: Box<[(usize, TypeId)]>,
}

#[derive(Clone)]
pub(crate) struct Keys {
    /// Remembers that the entries fit.
    pub next: &'static Descriptor,
    pub map_type: TypeId,
    /// The entries whose values need checking, tags first.
    pub entries: Box<[MapEntry]>,
    /// Where each of `entries` is, if the descriptor lists the keys.
    pub slots: Box<[usize]>,
    /// How many of `entries` are tags, whose types are singletons or unions of them.
    pub tags: usize,
    /// What the map remembers shows that it will not fit. A cast still looks, to tell where.
    pub is_excluded: bool,
}

impl Step {
    #[inline]
    pub fn of(vm: &Vm, descriptor: &'static Descriptor, target: TypeId, place: Option<Place>) -> &'static Step {
        descriptor.steps.get_or_insert((target, place), |_| Step::decide(vm, descriptor, target, place))
    }

    #[cold]
    fn decide(vm: &Vm, descriptor: &'static Descriptor, target: TypeId, place: Option<Place>) -> Step {
        let types = &*vm.types;
        if types.is_subtype(descriptor.ty, target) {
            return Step::Pass;
        }
        let target = types.unfold(target);
        match types.get(target) {
            Type::Union(_) | Type::Unchecked(_) => Step::one_of(vm, descriptor, &types.alternatives(target), place),
            Type::Intersection(members) => Step::all_of(vm, descriptor, members, place),
            Type::Between { upper: ty, .. } | Type::Only { base: ty, .. } => {
                Step::of(vm, descriptor, *ty, place).clone()
            }
            Type::Literal(literal) if literal.widened() == descriptor.ty => Step::Literal(*literal),
            Type::Map(map) => Keys::new(vm, descriptor, target, map).map_or(Step::Fail, Step::Keys),
            Type::Class { .. } => match descriptor.kind {
                Kind::Lambda(_) | Kind::Bound(_) | Kind::Record(_) if impose::check(vm, descriptor, target).is_ok() => {
                    vm.stats.imposition_plans.add(1);
                    Step::Become(descriptor.imposing(vm, target, place))
                }
                Kind::Instance | Kind::Array if !descriptor.stable => {
                    pin::pinned(types, descriptor, target).map_or(Step::Fail, |next| Step::pin(vm, descriptor, next))
                }
                _ => Step::Fail,
            },
            _ => Step::Fail,
        }
    }

    fn one_of(vm: &Vm, descriptor: &'static Descriptor, members: &[TypeId], place: Option<Place>) -> Step {
        let step = |member| Step::of(vm, descriptor, member, place);
        let possible: Box<[_]> =
            members.iter().copied().filter(|&member| !matches!(step(member), Step::Fail)).collect();
        match *possible {
            [only] => step(only).clone(),
            // None can take the value, or several can.
            _ if possible.iter().all(|&member| matches!(step(member), Step::Become(_))) => Step::Fail,
            _ => Step::OneOf(possible),
        }
    }

    fn all_of(vm: &Vm, descriptor: &'static Descriptor, members: &[TypeId], place: Option<Place>) -> Step {
        let mut current = descriptor;
        let mut is_settled = true;
        for &member in members {
            match Step::of(vm, current, member, place) {
                Step::Pass => {}
                Step::Fail => return Step::Fail,
                Step::Become(next) => current = next,
                _ => is_settled = false,
            }
        }
        match is_settled {
            true if current == descriptor => Step::Pass,
            true => Step::Become(current),
            false => Step::AllOf(members.into()),
        }
    }

    fn pin(vm: &Vm, descriptor: &'static Descriptor, next: &'static Descriptor) -> Step {
        let types = &*vm.types;
        vm.stats.pin_plans.add(1);
        // An enumerator's elements are its collection's, which a cast of the enumerator must leave open.
        if types.inherits(descriptor.class, ClassId::ENUMERATOR) {
            return Step::Become(next);
        }
        let mut fields = Vec::new();
        for (owner, field) in types.all_fields(descriptor.class) {
            let (slot, ty) = (usize::from(field.slot), next.incoming(vm, owner, field.ty));
            let is_narrowed = ty != descriptor.incoming(vm, owner, field.ty);
            if types.class(owner).is_library && is_narrowed && descriptor.slots()[slot].repr == Repr::Value {
                fields.push((slot, ty));
            }
        }
        if fields.is_empty() && descriptor.kind != Kind::Array {
            return Step::Become(next);
        }
        Step::Pin(Pin { next, fields: fields.into() })
    }
}

impl Keys {
    /// Whether the map has the keys that the type demands, and no others if that is complete.
    #[inline]
    pub fn are_those_of(&self, vm: &Vm, map: DataMap) -> bool {
        // The keys that a descriptor lists were checked when this step was made.
        self.next.kind == Kind::Map
            || vm.types.as_map(self.map_type).is_some_and(|ty| has_keys(ty, map.len(), |entry| map.has(vm, entry.key)))
    }

    fn new(vm: &Vm, descriptor: &'static Descriptor, map_type: TypeId, map: &MapType) -> Option<Keys> {
        let types = &*vm.types;
        let has = |entry: &MapEntry| descriptor.form.slot_named(entry.key).is_some();
        let mut entries = map.entries.clone();
        match descriptor.kind {
            Kind::Map if has_keys(map, descriptor.slots().len(), has) => entries.retain(has),
            Kind::KeyedMap => {}
            _ => return None,
        }
        entries.retain(|entry| entry.ty != TypeId::DYN && entry.ty != TypeId::ANY);
        entries.sort_by_key(|entry| !is_tag(types, entry.ty));
        Some(Keys {
            next: remembering(vm, descriptor, map_type),
            map_type,
            tags: entries.iter().filter(|entry| is_tag(types, entry.ty)).count(),
            slots: entries.iter().filter_map(|entry| descriptor.form.slot_named(entry.key)).collect(),
            entries: entries.into(),
            is_excluded: types.is_disjoint(descriptor.ty, map_type),
        })
    }
}

pub(super) fn is_literal(types: &Types, value: Value, literal: Literal) -> bool {
    match literal {
        Literal::Int(n) => value.as_int() == Some(n),
        Literal::Bool(truth) => value == Value::bool(truth),
        Literal::String(text) => value.as_str().is_some_and(|string| is_spelled(string.text(), types.text(text))),
    }
}

fn is_spelled(text: Text<'_>, spelling: &str) -> bool {
    match text {
        Text::Narrow(codes) if spelling.is_ascii() => codes == spelling.as_bytes(),
        _ => text.chars().eq(spelling.chars()),
    }
}

pub(super) fn is_tag(types: &Types, ty: TypeId) -> bool {
    types.alternatives(ty).into_iter().all(|member| matches!(types.get(member), Type::Literal(_)))
}

fn has_keys(ty: &MapType, count: usize, has: impl Fn(&MapEntry) -> bool) -> bool {
    let mut mentioned = 0;
    for entry in &ty.entries {
        match has(entry) {
            true => mentioned += 1,
            false if entry.is_optional => {}
            false => return false,
        }
    }
    !ty.is_complete || mentioned == count
}

/// Once the ration of combinations is spent, a map that needs a new one remembers only its latest type.
fn remembering(vm: &Vm, descriptor: &'static Descriptor, ty: TypeId) -> &'static Descriptor {
    let (form, state) = (descriptor.form, descriptor.state.remembering(&vm.types, ty));
    form.existing_descriptor(&state).unwrap_or_else(|| {
        let is_affordable = state.remembered.len() == 1 || vm.descriptors.combinations.take();
        form.descriptor(&vm.types, if is_affordable { state } else { State { remembered: [ty].into(), ..state } })
    })
}
