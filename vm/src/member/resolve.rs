//! Finding what a name means for the values with one descriptor.

use nomvm_types::{ClassId, Field, Name, TypeId, Visibility};

use super::packing::Candidate;
use super::{Access, Intent, Refusal, Target, Viewer, added};
use crate::descriptor::{Descriptor, Kind, Origin};
use crate::vm::Vm;

/// How to read or write the member `name`.
pub fn resolve(vm: &Vm, descriptor: &'static Descriptor, name: Name, viewer: Viewer, intent: Intent) -> Access {
    let own_slot = |immutable| {
        let index = descriptor.form.slot_named(name)?;
        Some(slot_access(vm, descriptor, index as u16, descriptor.slots()[index].ty, immutable))
    };
    match (descriptor.kind, intent) {
        (Kind::Map | Kind::KeyedMap, Intent::Write) => Access::Refused(Refusal::ReadOnly),
        (Kind::Map, Intent::Read) => own_slot(true).unwrap_or(Access::Absent),
        (Kind::KeyedMap, Intent::Read) => Access::Keyed,
        (Kind::Record(_), Intent::Write) if !descriptor.needs_freezing(name) => Access::Refused(Refusal::Frozen),
        (Kind::Record(_), _) if is_record_field(vm, descriptor, name) => {
            own_slot(false).unwrap_or_else(|| added::access(descriptor, name))
        }
        (Kind::Record(_), Intent::Write) if !has_own_method(vm, descriptor, name) => Access::Keyed,
        _ => match vm.types.find_field(descriptor.class, name) {
            Some((owner, field)) => field_access(vm, descriptor, owner, field, viewer, intent),
            None => match (check_extraction(vm, descriptor, name, viewer), intent) {
                (Ok(()), Intent::Read) => Access::Method(vm.bound_descriptor(descriptor, name, viewer)),
                (Ok(()), Intent::Write) => Access::Refused(Refusal::ReadOnly),
                (Err(refusal), _) => Access::Refused(refusal),
            },
        },
    }
}

/// What a call of `name` with `arity` arguments reaches.
pub fn find_method(
    vm: &Vm,
    descriptor: &'static Descriptor,
    name: Name,
    arity: usize,
    viewer: Viewer,
) -> Result<Target, Refusal> {
    match descriptor.form.origin {
        Origin::Bound { receiver, method, viewer } if name == Name::THIS => {
            find_method(vm, receiver, method, arity, viewer).map(|_| Target::Bound(method))
        }
        Origin::Structure(template, env) if has_own_method(vm, descriptor, name) => {
            let mut methods = vm.template(template).methods.iter();
            let found =
                methods.find(|&&(own, function)| own == name && vm.function(function).signature.arity() == arity);
            found.map(|&(_, function)| Target::Method { function, owner: None, env }).ok_or(Refusal::Arity(arity))
        }
        Origin::Structure(..) if is_record_field(vm, descriptor, name) => Ok(Target::Field),
        Origin::Map(_) | Origin::KeyedMap => class_method(vm, descriptor, name, arity, viewer).or_else(|refusal| {
            let may_have_key = descriptor.kind == Kind::KeyedMap || descriptor.form.slot_named(name).is_some();
            if may_have_key && name != Name::THIS { Ok(Target::Field) } else { Err(refusal) }
        }),
        _ => match vm.types.find_field(descriptor.class, name) {
            Some((owner, field)) if viewer.sees(vm, owner, field.visibility) => Ok(Target::Field),
            Some(_) => Err(Refusal::Inaccessible),
            None => class_method(vm, descriptor, name, arity, viewer),
        },
    }
}

impl Viewer {
    fn sees(self, vm: &Vm, owner: ClassId, visibility: Visibility) -> bool {
        match self {
            Viewer::Checked => true,
            Viewer::Scope(scope) => vm.types.is_accessible(owner, visibility, scope),
        }
    }
}

fn field_access(
    vm: &Vm,
    descriptor: &Descriptor,
    owner: ClassId,
    field: &Field,
    viewer: Viewer,
    intent: Intent,
) -> Access {
    if !viewer.sees(vm, owner, field.visibility) {
        return Access::Refused(Refusal::Inaccessible);
    }
    let ty = match intent {
        Intent::Read => descriptor.slots()[usize::from(field.slot)].ty,
        Intent::Write if field.is_readonly && viewer != Viewer::Checked => return Access::Refused(Refusal::ReadOnly),
        Intent::Write => descriptor.incoming(vm, owner, field.ty),
    };
    slot_access(vm, descriptor, field.slot, ty, field.is_readonly)
}

fn slot_access(vm: &Vm, descriptor: &Descriptor, slot: u16, ty: TypeId, immutable: bool) -> Access {
    if Candidate::in_slot(vm, descriptor, slot).is_some_and(|field| field.settle(vm)) {
        return Access::Packed { slot, immutable };
    }
    Access::Slot { slot, repr: descriptor.slots()[usize::from(slot)].repr, ty, immutable }
}

fn class_method(vm: &Vm, descriptor: &Descriptor, name: Name, arity: usize, viewer: Viewer) -> Result<Target, Refusal> {
    match vm.types.find_method(descriptor.class, name, arity) {
        Some((owner, method)) if viewer.sees(vm, owner, method.visibility) => {
            let function = method.function.ok_or(Refusal::Missing)?;
            Ok(Target::Method { function, owner: Some(owner), env: descriptor.env_for(vm, owner) })
        }
        Some(_) => Err(Refusal::Inaccessible),
        None => check_extraction(vm, descriptor, name, viewer).and(Err(Refusal::Arity(arity))),
    }
}

/// Succeeds if the viewer sees some method called `name`.
fn check_extraction(vm: &Vm, descriptor: &Descriptor, name: Name, viewer: Viewer) -> Result<(), Refusal> {
    let methods = vm.types.find_methods(descriptor.class, name);
    let is_visible = methods.iter().any(|(owner, method)| viewer.sees(vm, *owner, method.visibility));
    match is_visible || has_own_method(vm, descriptor, name) {
        true => Ok(()),
        false if methods.is_empty() => Err(Refusal::Missing),
        false => Err(Refusal::Inaccessible),
    }
}

/// Whether a lambda, record or bound method has written a method of this name.
pub fn has_own_method(vm: &Vm, descriptor: &Descriptor, name: Name) -> bool {
    match descriptor.kind {
        Kind::Lambda(template) | Kind::Record(template) => {
            vm.template(template).methods.iter().any(|own| own.0 == name)
        }
        Kind::Bound(_) => name == Name::THIS,
        _ => false,
    }
}

/// Whether `name` is a field of the record, or would be once added.
fn is_record_field(vm: &Vm, descriptor: &Descriptor, name: Name) -> bool {
    let is_method = || {
        name == Name::THIS
            || has_own_method(vm, descriptor, name)
            || vm.types.members(ClassId::OBJECT).methods.iter().any(|method| method.name == name)
    };
    matches!(descriptor.kind, Kind::Record(_))
        && (descriptor.form.slot_named(name).is_some() || descriptor.state.hiding.contains(&name) || !is_method())
}
