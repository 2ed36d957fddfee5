//! Whether an interface may be imposed on a lambda or record.

use nomvm_types::{ClassId, ClassKind, Name, Signature, TypeId, Types};

use crate::descriptor::{Descriptor, Imposition, Kind};
use crate::vm::Vm;

pub(super) enum Obstacle {
    /// The target is a class, or an interface that only declared classes can have.
    Nominal,
    /// The interface has an abstract method other than `this`, or none.
    NotFunctional,
    /// None of the lambda's signatures fits this one.
    Signature(Signature),
    Conflict(Imposition),
}

pub(super) fn check(vm: &Vm, descriptor: &Descriptor, target: TypeId) -> Result<(), Obstacle> {
    let types = &*vm.types;
    let (interface, _) =
        types.as_class(target).filter(|&(class, _)| is_imposable(types, class)).ok_or(Obstacle::Nominal)?;
    if !matches!(descriptor.kind, Kind::Record(_)) {
        let wanted = call_signature(types, target, interface).ok_or(Obstacle::NotFunctional)?;
        if !descriptor.signatures(vm, Name::THIS).iter().any(|own| is_compatible(types, own, &wanted)) {
            return Err(Obstacle::Signature(wanted));
        }
    }
    let impositions = descriptor.impositions();
    let conflicting = impositions.iter().find(|earlier| conflict(types, earlier.interface, target));
    // A value of an empty type would pass every cast.
    let contradicted = || impositions.last().filter(|_| types.is_disjoint(descriptor.ty, target));
    conflicting.or_else(contradicted).map_or(Ok(()), |&earlier| Err(Obstacle::Conflict(earlier)))
}

fn is_imposable(types: &Types, class: ClassId) -> bool {
    types.is_interface(class)
        && types.header(class).cases.is_none()
        && types.ancestors(class).all(|(above, _)| types.class(above).kind != ClassKind::Marker)
}

/// The signature of `this`, if that is the interface's only abstract method.
fn call_signature(types: &Types, target: TypeId, interface: ClassId) -> Option<Signature> {
    let mut methods = types.all_methods(interface);
    methods.retain(|(_, method)| method.function.is_none());
    match *methods {
        [(_, only)] if only.name == Name::THIS => {
            Some(types.relations().method(target, Name::THIS, only.arity())?.signature)
        }
        _ => None,
    }
}

/// The type parameters of a generic function are chosen at each call, so here they fit anything.
fn is_compatible(types: &Types, own: &Signature, wanted: &Signature) -> bool {
    let fits = |sub, sup| types.is_optimistic_subtype(types.forget_params(sub), types.forget_params(sup));
    own.arity() == wanted.arity()
        && own.params.iter().zip(&wanted.params).all(|(&taken, &passed)| fits(passed, taken))
        && fits(own.result, wanted.result)
}

/// Whether the two types instantiate some interface with unequal invariant arguments, or disjoint covariant ones.
fn conflict(types: &Types, a: TypeId, b: TypeId) -> bool {
    let arguments = |ty, class| Some(types.as_class(types.upcast(ty, class)?)?.1);
    let conflict_in = |class: ClassId| {
        let Some((ours, theirs)) = arguments(a, class).zip(arguments(b, class)) else { return false };
        ours.iter().zip(theirs).enumerate().any(|(position, (&x, &y))| {
            let (x, y) = (types.arg_range(class, position, x), types.arg_range(class, position, y));
            let fits = |sub, sup| types.is_optimistic_subtype(sub, sup);
            !fits(x.0, y.1) || !fits(y.0, x.1) || !fits(x.1, y.1) && !fits(y.1, x.1) && types.is_disjoint(x.1, y.1)
        })
    };
    types.as_class(a).is_some_and(|(class, _)| types.ancestors(class).any(|(above, _)| conflict_in(above)))
}
