//! Environments, and substituting them into types.
//!
//! An environment may bind a parameter to a range ([`Type::Between`]). A type that mentions such a parameter has no
//! exact substitute, so it is approximated: from above for what comes out of an object, from below for what goes in.

use smallvec::SmallVec;

use crate::ty::{Contents, TypeList};
use crate::{Condition, EnvId, MapEntry, MapType, ParamId, Predicate, Repr, Signature, Type, TypeId, Types, Variance};

impl Types {
    /// Interns an environment. Of two bindings of one parameter, the later wins.
    pub fn env(&self, bindings: &[(ParamId, TypeId)]) -> EnvId {
        let mut sorted: SmallVec<[_; 8]> = bindings.iter().rev().copied().collect();
        sorted.sort_by_key(|binding| binding.0);
        sorted.dedup_by_key(|binding| binding.0);
        let hash = self.envs.hash(sorted.as_slice());
        let known = self.envs.find(hash, |known| **known == *sorted);
        EnvId(known.unwrap_or_else(|| self.envs.add(hash, sorted.as_slice().into())))
    }

    /// The environment that binds each parameter to the argument in its position.
    pub fn bind(&self, params: &[ParamId], args: &[TypeId]) -> EnvId {
        self.extend(EnvId::EMPTY, params, args)
    }

    pub fn extend(&self, env: EnvId, params: &[ParamId], args: &[TypeId]) -> EnvId {
        if params.is_empty() {
            return env;
        }
        let added = params.iter().copied().zip(args.iter().copied());
        self.env(&self.bindings(env).iter().copied().chain(added).collect::<SmallVec<[_; 8]>>())
    }

    /// Sorted by parameter.
    pub fn bindings(&self, env: EnvId) -> &[(ParamId, TypeId)] {
        &self.envs.items[env.index()]
    }

    pub fn lookup(&self, env: EnvId, param: ParamId) -> Option<TypeId> {
        let bindings = self.bindings(env);
        bindings.binary_search_by_key(&param, |binding| binding.0).ok().map(|index| bindings[index].1)
    }

    /// Binds the parameters of a class type's class to its arguments. Empty for any other type.
    pub fn class_env(&self, ty: TypeId) -> EnvId {
        self.as_class(ty).map_or(EnvId::EMPTY, |(class, args)| self.bind(&self.class(class).params, args))
    }

    /// Replaces the parameters that `env` binds. Where it binds a range, the result is a supertype of every choice.
    pub fn substitute(&self, ty: TypeId, env: EnvId) -> TypeId {
        self.approximate(ty, env, Side::Above)
    }

    /// Like [`Types::substitute`], but where `env` binds a range, the result is a subtype of every choice.
    pub fn substitute_input(&self, ty: TypeId, env: EnvId) -> TypeId {
        self.approximate(ty, env, Side::Below)
    }

    /// Substitutes into a type argument, which may be or become a range.
    pub fn substitute_arg(&self, arg: TypeId, env: EnvId) -> TypeId {
        let (lower, upper) = self.range(arg);
        self.between(self.substitute_input(lower, env), self.substitute(upper, env))
    }

    /// Substitutes `env` into each value of `target`.
    pub fn substitute_env(&self, target: EnvId, env: EnvId) -> EnvId {
        let bindings = self.bindings(target).iter().map(|&(param, arg)| (param, self.substitute_arg(arg, env)));
        self.env(&bindings.collect::<SmallVec<[_; 8]>>())
    }

    /// A condition that implies the original under every choice that `env` allows.
    pub fn substitute_condition(&self, condition: Condition, env: EnvId) -> Condition {
        Condition { sub: self.substitute(condition.sub, env), sup: self.substitute_input(condition.sup, env) }
    }

    /// The signature as a caller sees it. Type parameters that `env` binds are no longer listed.
    pub fn substitute_signature(&self, signature: &Signature, env: EnvId) -> Signature {
        // A predicate proves both branches, so no approximation of its type will do.
        let predicate = signature.predicate.and_then(|Predicate { param, ty }| {
            let above = self.substitute(ty, env);
            (above == self.substitute_input(ty, env)).then_some(Predicate { param, ty: above })
        });
        Signature {
            type_params: signature.type_params.iter().copied().filter(|&own| self.lookup(env, own).is_none()).collect(),
            params: signature.params.iter().map(|&param| self.substitute_input(param, env)).collect(),
            result: self.substitute(signature.result, env),
            conditions: signature.conditions.iter().map(|&each| self.substitute_condition(each, env)).collect(),
            predicate,
        }
    }

    /// Resolves [`Repr::Of`]. A parameter that is unbound, open or a range is held as a value.
    pub fn resolve_repr(&self, repr: Repr, env: EnvId) -> Repr {
        match repr {
            Repr::Of(param) => self.lookup(env, param).map_or(Repr::Value, |arg| self.repr(arg)),
            known => known,
        }
    }

    /// How code that was compiled for the declared type `ty` holds it under `env`.
    pub fn repr_in(&self, ty: TypeId, env: EnvId) -> Repr {
        self.resolve_repr(self.repr(ty), env)
    }

    /// Replaces every type parameter by `dyn`.
    pub fn forget_params(&self, ty: TypeId) -> TypeId {
        let params = self.free_params(ty);
        self.substitute(ty, self.bind(&params, &vec![TypeId::DYN; params.len()]))
    }

    /// Removes each [`Type::Only`], which means nothing at run time: it becomes its base, or `dyn` as an argument.
    pub fn forget_identities(&self, ty: TypeId) -> TypeId {
        if !self.has(ty, Contents::ONLY) {
            return ty;
        }
        match self.get(ty) {
            Type::Only { base, .. } => self.forget_identities(*base),
            Type::Class { .. } => self.rebuild(ty, |arg| match self.get(arg) {
                Type::Only { .. } => TypeId::DYN,
                _ => self.forget_identities(arg),
            }),
            _ => self.rebuild(ty, |child| self.forget_identities(child)),
        }
    }

    fn approximate(&self, ty: TypeId, env: EnvId, side: Side) -> TypeId {
        if env == EnvId::EMPTY || self.is_closed(ty) {
            return ty;
        }
        if let Type::Param(param) = *self.get(ty) {
            let (lower, upper) = self.range(self.lookup(env, param).unwrap_or(ty));
            return if side == Side::Above { upper } else { lower };
        }
        self.substitutions.get_or((ty, env, side), || match self.get(ty) {
            Type::Class { class, args } => {
                let each = |(position, &arg)| self.approximate_arg(arg, self.variance_at(*class, position), env, side);
                let args: Option<TypeList> = args.iter().enumerate().map(each).collect();
                args.map_or(TypeId::NOTHING, |args| self.class_type(*class, &args))
            }
            // A range stays an argument of the alias, and is approximated from above when that unfolds.
            Type::Alias { alias, args } => {
                let args: TypeList = args.iter().map(|&arg| self.substitute_arg(arg, env)).collect();
                let has_range = args.iter().any(|&arg| matches!(self.get(arg), Type::Between { .. }));
                if has_range && side == Side::Below { TypeId::NOTHING } else { self.alias_type(*alias, &args) }
            }
            Type::Between { .. } => self.substitute_arg(ty, env),
            _ => self.rebuild(ty, |child| self.approximate(child, env, side)),
        })
    }

    /// `None` if no argument lies below every choice.
    fn approximate_arg(&self, arg: TypeId, variance: Variance, env: EnvId, side: Side) -> Option<TypeId> {
        let (lower, upper) = self.range(arg);
        match variance {
            Variance::Out => Some(self.approximate(upper, env, side)),
            Variance::In => Some(self.approximate(lower, env, side.opposite())),
            Variance::Invariant => {
                let ends = (self.approximate(lower, env, side.opposite()), self.approximate(upper, env, side));
                (side == Side::Above || lower != upper || ends.0 == ends.1).then(|| self.between(ends.0, ends.1))
            }
        }
    }

    /// The same kind of node, with each child replaced.
    fn rebuild(&self, ty: TypeId, mut replace: impl FnMut(TypeId) -> TypeId) -> TypeId {
        let node = self.get(ty);
        let children: TypeList = node.children().into_iter().map(&mut replace).collect();
        match node {
            Type::Dyn | Type::Nothing | Type::Void | Type::Param(_) | Type::Literal(_) => ty,
            Type::Class { class, .. } => self.class_type(*class, &children),
            Type::Alias { alias, .. } => self.alias_type(*alias, &children),
            Type::Union(_) => self.union(&children),
            Type::Intersection(_) => self.intersection(&children),
            Type::Unchecked(_) => self.unchecked(children[0]),
            Type::Only { token, .. } => self.intern(Type::Only { base: children[0], token: *token }),
            Type::Between { .. } => self.between(children[0], children[1]),
            Type::Map(map) => {
                let entries = map.entries.iter().zip(children).map(|(entry, ty)| MapEntry { ty, ..*entry }).collect();
                self.map_type(MapType { entries, is_complete: map.is_complete })
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Above,
    Below,
}

impl Side {
    fn opposite(self) -> Side {
        if self == Side::Above { Side::Below } else { Side::Above }
    }
}
