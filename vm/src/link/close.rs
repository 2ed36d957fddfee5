//! Closing a type under an environment.
//!
//! Code may use a `T extends Animal` as an `Animal` without a cast. Where `T` is open, nothing else would check that,
//! so a value of type `T` is then given the type of the bound, and is cast to it wherever it comes from. The
//! same goes for a `U extends T`, whose argument an open `T` has let through.

use nomvm_types::{ClassKind, Condition, EnvId, ParamId, Type, TypeId, Types};

/// The closed type of a value that is declared as `ty`.
pub(crate) fn close(types: &Types, ty: TypeId, env: EnvId) -> TypeId {
    close_argument(types, bound_open_params(types, ty, env, &mut Vec::new()), env)
}

/// The closed form of a type argument, or of a class to be instantiated: what is open stays `dyn`.
pub(crate) fn close_argument(types: &Types, ty: TypeId, env: EnvId) -> TypeId {
    let ty = if types.is_closed(ty) { ty } else { types.substitute(ty, env) };
    types.forget_identities(if types.is_closed(ty) { ty } else { types.forget_params(ty) })
}

/// Records in `env` the bounds that a `where` clause gives to parameters that need them, so that lambdas keep them too.
pub(super) fn with_conditions(types: &Types, env: EnvId, conditions: &[Condition]) -> EnvId {
    conditions.iter().fold(env, |env, condition| match *types.get(condition.sub) {
        Type::Param(param) => {
            let bound = close(types, without_shapes(types, condition.sup), env);
            if !needs_bound(types, param, bound, env) {
                return env;
            }
            let earlier = types.lookup(env, assumed_bound(param)).unwrap_or(TypeId::ANY);
            types.extend(env, &[assumed_bound(param)], &[types.relations().meet(earlier, bound)])
        }
        _ => env,
    })
}

/// The key, which is no parameter's own id, under which an environment holds the bound from a `where` clause.
fn assumed_bound(param: ParamId) -> ParamId {
    ParamId(!param.0)
}

/// Whether the argument of `param` leaves room for a value of a class outside `bound`.
fn needs_bound(types: &Types, param: ParamId, bound: TypeId, env: EnvId) -> bool {
    let is_outside = |arg| arg == TypeId::DYN || !types.is_optimistic_subtype(types.range(arg).1, bound);
    bound != TypeId::ANY && bound != TypeId::DYN && types.lookup(env, param).is_none_or(is_outside)
}

/// Cuts each parameter that is not inside a type argument down to the bounds that it needs.
fn bound_open_params(types: &Types, ty: TypeId, env: EnvId, within: &mut Vec<ParamId>) -> TypeId {
    if types.is_closed(ty) {
        return ty;
    }
    let mut each = |members: &[TypeId]| -> Vec<TypeId> {
        members.iter().map(|&member| bound_open_params(types, member, env, within)).collect()
    };
    match types.get(ty) {
        Type::Union(members) => types.union(&each(members)),
        Type::Intersection(members) => {
            // `dyn & T` is `dyn`, which would lose what the other members promise.
            let known = |&member: &TypeId| close_argument(types, member, env) != TypeId::DYN;
            let members: Vec<_> = each(members).into_iter().filter(known).collect();
            if members.is_empty() { TypeId::DYN } else { types.intersection(&members) }
        }
        Type::Unchecked(inner) => types.unchecked(each(&[*inner])[0]),
        &Type::Param(param) if !within.contains(&param) => {
            within.push(param);
            let declared = bound_open_params(types, without_shapes(types, types.bounds(param).upper), env, within);
            within.pop();
            let bounds = [Some(close_argument(types, declared, env)), types.lookup(env, assumed_bound(param))];
            let bounds = bounds.into_iter().flatten().filter(|&bound| needs_bound(types, param, bound, env));
            let arg = types.lookup(env, param).filter(|&arg| arg != TypeId::DYN).map(|arg| types.range(arg).1);
            let mut bounds = bounds.peekable();
            if bounds.peek().is_none() {
                return ty;
            }
            bounds.fold(arg.unwrap_or(TypeId::ANY), |known, bound| types.relations().meet(known, bound))
        }
        _ => ty,
    }
}

/// A shape is no value's type, and its methods are called by name, so it needs no check.
fn without_shapes(types: &Types, bound: TypeId) -> TypeId {
    match types.get(bound) {
        Type::Class { class, .. } if types.class(*class).kind == ClassKind::Shape => TypeId::ANY,
        Type::Intersection(members) => {
            let kept = members.iter().map(|&member| without_shapes(types, member)).filter(|&kept| kept != TypeId::ANY);
            kept.reduce(|a, b| types.intersection(&[a, b])).unwrap_or(TypeId::ANY)
        }
        _ => bound,
    }
}
