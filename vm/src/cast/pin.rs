//! Pinning: what the type arguments of an open instance must be for it to have some type.

use nomvm_types::{ClassId, ParamId, Type, TypeId, Types, Variance};

use crate::descriptor::{Argument, Descriptor, State};

/// The descriptor that adds as little as possible to make an instance a `target`, unless there is none.
pub(super) fn pinned(types: &Types, descriptor: &Descriptor, target: TypeId) -> Option<&'static Descriptor> {
    let class = descriptor.class;
    let params = &types.class(class).params;
    let mut solver = Solver { types, params, arguments: descriptor.state.arguments.clone(), seen: Vec::new() };
    solver.relate(types.self_type(class), target, Variance::Out)?;
    let state = State { arguments: solver.arguments, ..descriptor.state.clone() };
    let known: Vec<_> = state.arguments.iter().map(|argument| argument.known).collect();
    // The solver only proposes: subtyping has the last word.
    let ty = state.known_type(types, class);
    let is_sound = types.is_subtype(ty, target)
        && !types.relations().is_empty(ty)
        && types.relations().unmet_condition(params, &[], types.bind(params, &known)).is_none();
    is_sound.then(|| descriptor.form.descriptor(types, state))
}

struct Solver<'a> {
    types: &'a Types,
    params: &'a [ParamId],
    arguments: Box<[Argument]>,
    /// Recursive aliases lead back to the same question.
    seen: Vec<(TypeId, TypeId, Variance)>,
}

impl Solver<'_> {
    /// Narrows the arguments so that `formal`, which mentions the class's parameters, lies below `actual` (`Out`),
    /// above it (`In`), or equals it. Gives `None` on a conflict.
    fn relate(&mut self, formal: TypeId, actual: TypeId, variance: Variance) -> Option<()> {
        let types = self.types;
        if actual == TypeId::DYN || types.is_closed(formal) || self.seen.contains(&(formal, actual, variance)) {
            return Some(());
        }
        self.seen.push((formal, actual, variance));
        match (types.get(formal), types.get(actual)) {
            (Type::Param(param), _) => {
                let argument = &mut self.arguments[self.params.iter().position(|own| own == param)?];
                *argument = narrowed(types, *argument, actual, variance)?;
                Some(())
            }
            (Type::Union(_) | Type::Unchecked(_) | Type::Alias { .. }, _) => {
                self.relate_union(formal, actual, variance)
            }
            (_, Type::Intersection(members)) if variance == Variance::Out => {
                members.iter().try_for_each(|&member| self.relate(formal, member, variance))
            }
            (Type::Intersection(members), _) if variance == Variance::In => {
                members.iter().try_for_each(|&member| self.relate(member, actual, variance))
            }
            _ => {
                let loose = types.forget_params(formal);
                let mut members = types.alternatives(actual);
                if variance != Variance::In {
                    members.retain(|&member| types.is_optimistic_subtype(loose, member));
                    members.truncate(1);
                }
                members.into_iter().try_for_each(|member| self.relate_parts(formal, member, variance))
            }
        }
    }

    fn relate_union(&mut self, formal: TypeId, actual: TypeId, variance: Variance) -> Option<()> {
        let types = self.types;
        let (closed, open): (Vec<_>, Vec<_>) =
            types.alternatives(formal).into_iter().partition(|&ty| types.is_closed(ty));
        if variance == Variance::Out {
            return open.into_iter().try_for_each(|member| self.relate(member, actual, variance));
        }
        let rest = types.relations().subtract(actual, types.union(&closed));
        open.first().map_or(Some(()), |&member| self.relate(member, rest, variance))
    }

    /// Relates the entries of two map types, or the arguments of two class types.
    fn relate_parts(&mut self, formal: TypeId, actual: TypeId, variance: Variance) -> Option<()> {
        let types = self.types;
        if let (Some(ours), Some(theirs)) = (types.as_map(formal), types.as_map(actual)) {
            return ours
                .entries
                .iter()
                .try_for_each(|entry| self.relate(entry.ty, theirs.entry(entry.key).ty, variance));
        }
        let upper = if variance == Variance::In { formal } else { actual };
        let Some((class, _)) = types.as_class(upper) else { return Some(()) };
        let arguments = |ty| Some(types.as_class(types.upcast(ty, class)?)?.1);
        let Some((ours, theirs)) = arguments(formal).zip(arguments(actual)) else { return Some(()) };
        let mut pairs = ours.iter().zip(theirs).enumerate();
        pairs.try_for_each(|(position, (&ours, &theirs))| self.relate_argument(class, position, ours, theirs, variance))
    }

    fn relate_argument(
        &mut self,
        class: ClassId,
        position: usize,
        formal: TypeId,
        actual: TypeId,
        variance: Variance,
    ) -> Option<()> {
        let types = self.types;
        let (ours, theirs) = (types.arg_range(class, position, formal), types.arg_range(class, position, actual));
        if ours.0 == ours.1 && theirs.0 == theirs.1 {
            return self.relate(ours.0, theirs.0, Variance::Invariant);
        }
        self.relate(ours.1, theirs.1, variance)?;
        self.relate(ours.0, theirs.0, Variance::In.within(variance))
    }
}

/// `argument`, once it is known to lie below `ty`, above it, or at it.
fn narrowed(types: &Types, argument: Argument, ty: TypeId, variance: Variance) -> Option<Argument> {
    if argument.is_settled(types) {
        return Some(argument);
    }
    let fits = |sub, sup| types.is_optimistic_subtype(sub, sup);
    let Argument { mut known, mut lower, mut upper } = argument;
    match variance {
        Variance::Out if !fits(ty, upper) && types.is_disjoint(ty, upper) => return None,
        Variance::Out => upper = types.relations().meet(upper, ty),
        Variance::In => lower = types.relations().join(lower, ty),
        Variance::Invariant if fits(known, ty) && fits(ty, known) => known = filled_in(types, known, ty),
        Variance::Invariant => return None,
    }
    if !(fits(lower, upper) && fits(lower, known) && fits(known, upper)) {
        return None;
    }
    let argument = Argument { known, lower, upper };
    Some(if argument.is_settled(types) { Argument::exactly(known) } else { argument })
}

/// Of two types that differ only where one has `dyn`, the one that tells what either does.
fn filled_in(types: &Types, a: TypeId, b: TypeId) -> TypeId {
    match (types.as_class(a), types.as_class(b)) {
        (Some((class, ours)), Some((other, theirs))) if class == other => {
            types.class_type(class, &ours.iter().zip(theirs).map(|(&x, &y)| filled_in(types, x, y)).collect::<Vec<_>>())
        }
        _ if types.mentions_dyn(a) && types.is_subtype(b, a) && b != TypeId::DYN => b,
        _ => a,
    }
}
