//! Compares actual types with formal ones to collect constraints on some variables, and solves those.

use crate::{Bounds, EnvId, Name, ParamId, Relations, Signature, Type, TypeId, Variance};

pub(crate) struct Solver<'a> {
    relations: Relations<'a>,
    vars: &'a [ParamId],
    /// Binds the other parameters that the bounds of `vars` mention.
    env: EnvId,
    constraints: Vec<Constraints>,
    compared: foldhash::HashSet<(TypeId, TypeId, Variance)>,
}

impl<'a> Solver<'a> {
    pub fn new(relations: Relations<'a>, vars: &'a [ParamId], env: EnvId) -> Solver<'a> {
        let constraints = vec![Constraints::default(); vars.len()];
        Solver { relations, vars, env, constraints, compared: Default::default() }
    }

    /// Records what it takes for `actual` to be below `formal` (`Out`), above it (`In`), or the same.
    pub fn compare(&mut self, actual: TypeId, formal: TypeId, variance: Variance) {
        let (relations, types) = (self.relations, self.relations.types);
        if !self.mentions_var(formal) || !self.compared.insert((actual, formal, variance)) {
            return;
        }
        if let Some(index) = self.var_index(formal) {
            let constraints = &mut self.constraints[index];
            match variance {
                Variance::Invariant => constraints.exact.push(actual),
                Variance::Out => constraints.lower.push(actual),
                Variance::In => constraints.upper.push(actual),
            }
            return;
        }
        if actual == TypeId::DYN {
            for (param, position) in types.occurrences(formal, variance) {
                self.compare(TypeId::DYN, types.param_type(param), position);
            }
            return;
        }
        match types.get(formal) {
            Type::Alias { .. } | Type::Unchecked(_) | Type::Union(_) => self.compare_union(actual, formal, variance),
            Type::Intersection(members) => members.iter().for_each(|&member| self.compare(actual, member, variance)),
            Type::Class { .. } if variance == Variance::In => {
                for wanted in types.alternatives(actual) {
                    if let Some(view) = types.as_class(wanted).and_then(|(class, _)| types.upcast(formal, class)) {
                        self.compare_arguments(wanted, view, variance);
                    }
                }
            }
            Type::Class { class, .. } => {
                for alternative in types.alternatives(actual) {
                    if let Some(view) = relations.instantiation(alternative, *class) {
                        self.compare_arguments(view, formal, variance);
                    } else if let Some(wanted) = self.wanted_of_function(alternative, formal) {
                        self.compare_arguments(alternative, wanted, variance);
                    }
                }
            }
            Type::Map(map) => {
                for alternative in types.alternatives(actual) {
                    for entry in &map.entries {
                        let own = types.as_map(alternative).map(|actual| actual.entry(entry.key).ty);
                        if let Some(held) = own.or_else(|| relations.key_type(alternative, entry.key)) {
                            self.compare(held, entry.ty, variance);
                        }
                    }
                }
            }
            _ => {}
        }
    }

    /// Gives each alternative of `actual` to the members of `formal` that it resembles, or else to a bare variable.
    fn compare_union(&mut self, actual: TypeId, formal: TypeId, variance: Variance) {
        let (relations, types) = (self.relations, self.relations.types);
        let (open, closed): (Vec<_>, Vec<_>) =
            types.alternatives(formal).into_iter().partition(|&ty| self.mentions_var(ty));
        if variance == Variance::In {
            return open.into_iter().for_each(|member| self.compare(actual, member, variance));
        }
        let (bare, compound): (Vec<_>, Vec<_>) = open.into_iter().partition(|&ty| self.var_index(ty).is_some());
        let closed = types.union(&closed);
        let mut rest = Vec::new();
        for alternative in types.alternatives(actual).into_iter().filter(|&ty| !relations.is_subtype(ty, closed)) {
            let resembles = |&&member: &&TypeId| {
                relations.is_optimistic_subtype(alternative, types.forget_params(member))
                    || bare.is_empty() && self.wanted_of_function(alternative, member).is_some()
            };
            match compound.iter().find(resembles) {
                Some(&member) => self.compare(alternative, member, variance),
                None => rest.push(alternative),
            }
        }
        if let Some(&var) = bare.first().filter(|_| !rest.is_empty()) {
            self.compare(types.union(&rest), var, variance);
        }
    }

    fn compare_arguments(&mut self, actual: TypeId, formal: TypeId, variance: Variance) {
        let types = self.relations.types;
        let (Some((class, actuals)), Some((_, formals))) = (types.as_class(actual), types.as_class(formal)) else {
            return;
        };
        for (position, (&actual, &formal)) in actuals.iter().zip(formals).enumerate() {
            let (have, want) = (types.arg_range(class, position, actual), types.arg_range(class, position, formal));
            if want.0 != want.1 {
                self.compare(have.1, want.1, variance);
                self.compare(have.0, want.0, Variance::In.within(variance));
            } else if have.0 == have.1 {
                self.compare(have.0, want.0, Variance::Invariant);
            } else if variance == Variance::In {
                // Any argument within the range will do; the written end of it says the most.
                self.compare(
                    if have.1 == TypeId::ANY && have.0 != TypeId::NOTHING { have.0 } else { have.1 },
                    want.0,
                    Variance::Invariant,
                );
            } else {
                // The instance's own argument is not known before run time.
                self.compare(TypeId::DYN, want.0, Variance::Invariant);
            }
        }
    }

    /// A lambda, which `actual` describes as a `Fun`, can take on any functional interface. This is the `Fun` that
    /// `formal` asks it to be.
    fn wanted_of_function(&self, actual: TypeId, formal: TypeId) -> Option<TypeId> {
        let types = self.relations.types;
        let arity = types.as_class(actual)?.0.fun_arity()?;
        let wanted = self.relations.method(formal, Name::THIS, arity)?.signature;
        types.fun_type(&wanted.params, wanted.result)
    }

    pub fn solve(&self, index: usize) -> Option<TypeId> {
        let Constraints { exact, lower, upper } = &self.constraints[index];
        let relations = self.relations;
        if !exact.is_empty() {
            return exact.iter().copied().min_by_key(|&ty| (ty == TypeId::DYN, relations.types.mentions_dyn(ty)));
        }
        if !lower.is_empty() {
            return Some(relations.join_all(lower));
        }
        upper.iter().copied().reduce(|a, b| if a == TypeId::DYN { b } else { relations.meet(a, b) })
    }

    /// Like `solve`, but a least solution has its singletons widened, as far as its bounds allow.
    pub fn solve_widened(&self, index: usize) -> Option<TypeId> {
        let (relations, types) = (self.relations, self.relations.types);
        let constraints = &self.constraints[index];
        let found = self.solve(index)?;
        if !constraints.exact.is_empty() || constraints.lower.is_empty() {
            return Some(found);
        }
        let bounds = self.bounds(index);
        let found = if self.mentions_var(bounds.lower) { found } else { relations.join(found, bounds.lower) };
        let mut wide = types.widen(found);
        // The run-time type of `"a"` is `String`, so a bound of singletons must cut that down for all callers alike.
        if types.widen(bounds.upper) != bounds.upper && types.is_closed(bounds.upper) {
            wide = Some(relations.meet(wide, bounds.upper)).filter(|&ty| ty != TypeId::NOTHING).unwrap_or(wide);
        }
        let fits = wide == found || self.ceilings(index).all(|ceiling| relations.is_optimistic_subtype(wide, ceiling));
        Some(if fits { wide } else { found })
    }

    /// The types that a variable must lie below.
    pub fn ceilings(&self, index: usize) -> impl Iterator<Item = TypeId> {
        let types = self.relations.types;
        self.constraints[index].upper.iter().copied().chain([types.forget_params(self.bounds(index).upper)])
    }

    pub fn bounds(&self, index: usize) -> Bounds {
        let types = self.relations.types;
        let Bounds { lower, upper } = types.bounds(self.vars[index]);
        Bounds { lower: types.substitute(lower, self.env), upper: types.substitute_input(upper, self.env) }
    }

    /// The value of a least variable that no argument constrains.
    pub fn unconstrained(&self, index: usize, signature: &Signature) -> TypeId {
        let types = self.relations.types;
        let param = self.vars[index];
        let is_used = signature.params.iter().chain([&signature.result]).any(|&ty| types.mentions(ty, param));
        let lower = self.bounds(index).lower;
        if is_used && !self.mentions_var(lower) { lower } else { TypeId::DYN }
    }

    pub fn var_index(&self, ty: TypeId) -> Option<usize> {
        let Type::Param(param) = self.relations.types.get(ty) else { return None };
        self.vars.iter().position(|var| var == param)
    }

    pub fn mentions_var(&self, ty: TypeId) -> bool {
        self.relations.types.free_params(ty).iter().any(|param| self.vars.contains(param))
    }
}

#[derive(Clone, Default)]
struct Constraints {
    exact: Vec<TypeId>,
    lower: Vec<TypeId>,
    upper: Vec<TypeId>,
}
