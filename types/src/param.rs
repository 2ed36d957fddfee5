//! Type parameters, their bounds, and the signatures that bind them.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::{EnvId, Name, ParamId, Type, TypeId, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Param {
    pub name: Name,
    pub variance: Variance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Variance {
    Invariant,
    Out,
    In,
}

/// `T super lower extends upper`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    pub lower: TypeId,
    pub upper: TypeId,
}

impl Bounds {
    pub const NONE: Bounds = Bounds { lower: TypeId::NOTHING, upper: TypeId::ANY };
}

/// A bound leads straight back to its own parameter, as in `<T extends U, U extends T>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CyclicBound;

/// `sub` is a subtype of `sup`: what a `where` clause demands, or what code may assume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Condition {
    pub sub: TypeId,
    pub sup: TypeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signature {
    /// The function's own, not its class's.
    pub type_params: Vec<ParamId>,
    /// Without the receiver.
    pub params: Vec<TypeId>,
    pub result: TypeId,
    pub conditions: Vec<Condition>,
    /// With a predicate, `result` is `Bool`.
    pub predicate: Option<Predicate>,
}

/// The result `v is T`: true exactly when parameter number `param` is a `ty`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Predicate {
    pub param: u16,
    pub ty: TypeId,
}

impl Signature {
    /// A signature with no type parameters, conditions or predicate.
    pub fn new(params: Vec<TypeId>, result: TypeId) -> Signature {
        Signature { type_params: Vec::new(), params, result, conditions: Vec::new(), predicate: None }
    }

    pub fn arity(&self) -> usize {
        self.params.len()
    }
}

impl Types {
    /// A new parameter, unbounded until [`Types::define_bounds`].
    pub fn declare_param(&self, name: Name, variance: Variance) -> ParamId {
        ParamId(self.params.push(ParamEntry { param: Param { name, variance }, bounds: OnceLock::new() }) as u32)
    }

    /// Only the first definition counts. After an error the parameter stays unbounded.
    pub fn define_bounds(&self, param: ParamId, bounds: Bounds) -> Result<(), CyclicBound> {
        if self.leads_to(bounds.upper, param, |next| next.upper)
            || self.leads_to(bounds.lower, param, |next| next.lower)
        {
            return Err(CyclicBound);
        }
        self.params[param.index()].bounds.get_or_init(|| bounds);
        Ok(())
    }

    pub fn param(&self, param: ParamId) -> Param {
        self.params[param.index()].param
    }

    pub fn bounds(&self, param: ParamId) -> Bounds {
        self.params[param.index()].bounds.get().copied().unwrap_or(Bounds::NONE)
    }

    /// What the bounds of `param` demand of it, the upper one first.
    pub fn bound_conditions(&self, param: ParamId) -> impl Iterator<Item = Condition> + use<> {
        let (Bounds { lower, upper }, ty) = (self.bounds(param), self.param_type(param));
        let below = (upper != TypeId::ANY).then_some(Condition { sub: ty, sup: upper });
        below.into_iter().chain((lower != TypeId::NOTHING).then_some(Condition { sub: lower, sup: ty }))
    }

    /// New, unbounded parameters that are like `params`, and `env` with each of those bound to its copy.
    pub fn copy_params(&self, params: &[ParamId], env: EnvId) -> (Vec<ParamId>, EnvId) {
        let copy = |&param| self.declare_param(self.param(param).name, self.param(param).variance);
        let copies: Vec<_> = params.iter().map(copy).collect();
        let copy_types: Vec<_> = copies.iter().map(|&copy| self.param_type(copy)).collect();
        (copies, self.extend(env, params, &copy_types))
    }

    fn leads_to(&self, bound: TypeId, param: ParamId, follow: fn(Bounds) -> TypeId) -> bool {
        let mut seen = foldhash::HashSet::default();
        let mut pending = vec![bound];
        while let Some(next) = pending.pop() {
            match self.get(self.unfold(next)) {
                Type::Param(found) if *found == param => return true,
                Type::Param(other) if seen.insert(*other) => pending.push(follow(self.bounds(*other))),
                node @ (Type::Union(_) | Type::Intersection(_) | Type::Unchecked(_)) => pending.extend(node.children()),
                _ => {}
            }
        }
        false
    }
}

pub(crate) struct ParamEntry {
    pub param: Param,
    pub bounds: OnceLock<Bounds>,
}
