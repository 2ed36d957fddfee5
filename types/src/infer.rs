//! Inferring type arguments, from static or from run-time types, and matching type patterns. All three compare
//! actual types with formal ones to collect constraints on some variables, and then solve those.

use crate::{Bounds, Name, ParamId, Relations, Signature, Type, TypeId, Types, Variance};

/// Where an omitted type argument gets its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inference {
    /// An invariant argument fixes it, at run time.
    Fixed,
    /// It is the least type that fits the arguments, at run time.
    Least,
    /// From the static types of the arguments.
    Static,
    /// It is always `dyn`, as the callee has a `dyn` parameter.
    Dyn,
}

impl Inference {
    /// Whether run-time types decide the argument.
    pub fn is_principal(self) -> bool {
        matches!(self, Inference::Fixed | Inference::Least)
    }
}

impl Types {
    /// How each of the signature's type parameters is inferred.
    pub fn inference(&self, signature: &Signature) -> Vec<Inference> {
        let classify = |&param: &ParamId| {
            let is_fixed_by =
                |&ty: &TypeId| self.occurrences(ty, Variance::Out).contains(&(param, Variance::Invariant));
            let varies = |ty, allowed| self.variance_in(ty, param).is_none_or(|variance| variance == allowed);
            let bounds = self.bounds(param);
            if signature.params.iter().any(is_fixed_by) {
                Inference::Fixed
            } else if signature.params.contains(&TypeId::DYN) {
                Inference::Dyn
            } else if varies(signature.result, Variance::Out)
                && varies(bounds.upper, Variance::In)
                && signature.predicate.is_none_or(|predicate| !self.mentions(predicate.ty, param))
            {
                Inference::Least
            } else {
                Inference::Static
            }
        };
        signature.type_params.iter().map(classify).collect()
    }

    /// The type arguments of a call, given the run-time types of its arguments and, unless the call is through `dyn`,
    /// the type arguments inferred statically. For a lambda pass a `Fun` of its signature; for a record, data map or
    /// open instance, its static type. The receiver's environment is already substituted into `signature`.
    pub fn infer_at_run_time(&self, signature: &Signature, args: &[TypeId], statics: Option<&[TypeId]>) -> Vec<TypeId> {
        let relations = self.relations();
        let args: Vec<_> = args.iter().copied().map(Some).collect();
        let solver = relations.constrain_call(signature, &args);
        let choose = |(index, inference): (usize, Inference)| {
            let known = statics.and_then(|statics| statics.get(index).copied()).unwrap_or(TypeId::DYN);
            match (inference, solver.solve_widened(index)) {
                (Inference::Static | Inference::Dyn, _) | (_, Some(TypeId::DYN)) | (Inference::Fixed, None) => known,
                (Inference::Least, None) => solver.unconstrained(index, signature),
                (_, Some(found)) if known == TypeId::DYN => found,
                // An argument that does not fit is for the call's casts to report.
                (Inference::Fixed, Some(found)) if !self.is_subtype(found, known) => known,
                (_, Some(found)) => relations.meet(found, known),
            }
        };
        self.inference(signature).into_iter().enumerate().map(choose).collect()
    }

    /// The bounds on each of `vars` that it takes for `formal` to be a subtype of `target`; `dyn` demands nothing.
    /// They are needed but may not be enough, so the caller substitutes them and asks. This is what a cast pins.
    pub fn required_bounds(&self, formal: TypeId, target: TypeId, vars: &[ParamId]) -> Vec<Bounds> {
        let mut solver = Solver::new(self.relations(), vars);
        solver.keeps_ranges = true;
        solver.compare(target, formal, Variance::In);
        let bounds = |Constraints { exact, lower, upper }: &Constraints| {
            let known = |ends: &[TypeId]| -> Vec<TypeId> {
                exact.iter().chain(ends).copied().filter(|&ty| ty != TypeId::DYN).collect()
            };
            Bounds { lower: self.union(&known(lower)), upper: self.intersection(&known(upper)) }
        };
        solver.constraints.iter().map(bounds).collect()
    }

    /// Matches `ty` against a pattern by subtyping, and gives the values of the pattern's `vars`.
    pub fn match_pattern(&self, ty: TypeId, pattern: TypeId, vars: &[ParamId]) -> Option<Vec<TypeId>> {
        self.match_all(&[(ty, pattern, Variance::Out)], vars)
    }

    /// Matches a method against the pattern `fun m(params) : result`. A generic method matches nothing, nor does one
    /// whose conditions fail.
    pub fn match_signature(
        &self,
        signature: &Signature,
        params: &[TypeId],
        result: TypeId,
        vars: &[ParamId],
    ) -> Option<Vec<TypeId>> {
        if signature.arity() != params.len() || !self.is_plainly_callable(signature) {
            return None;
        }
        let inputs = signature.params.iter().zip(params).map(|(&ty, &pattern)| (ty, pattern, Variance::In));
        self.match_all(&inputs.chain([(signature.result, result, Variance::Out)]).collect::<Vec<_>>(), vars)
    }

    /// Whether a method needs no type arguments, and its conditions hold.
    pub(crate) fn is_plainly_callable(&self, signature: &Signature) -> bool {
        signature.type_params.is_empty() && signature.conditions.iter().all(|it| self.is_subtype(it.sub, it.sup))
    }

    fn match_all(&self, pairs: &[(TypeId, TypeId, Variance)], vars: &[ParamId]) -> Option<Vec<TypeId>> {
        let mut solver = Solver::new(self.relations(), vars);
        for &(ty, pattern, variance) in pairs {
            solver.compare(ty, pattern, variance);
        }
        let values: Vec<_> = (0..vars.len()).map(|index| solver.solve(index).unwrap_or(TypeId::NOTHING)).collect();
        let env = self.bind(vars, &values);
        let matches = |&(ty, pattern, variance): &(TypeId, TypeId, Variance)| {
            let pattern = self.substitute(pattern, env);
            if variance == Variance::In { self.is_subtype(pattern, ty) } else { self.is_subtype(ty, pattern) }
        };
        (pairs.iter().all(matches) && self.relations().unmet_condition(vars, &[], env).is_none()).then_some(values)
    }
}

impl<'a> Relations<'a> {
    /// The omitted type arguments of a call, from the static types of its arguments. An argument that is `None`,
    /// such as a lambda that is yet to be checked, says nothing. The caller checks the arguments and the bounds.
    pub fn infer(&self, signature: &Signature, args: &[Option<TypeId>]) -> Vec<TypeId> {
        let solver = self.constrain_call(signature, args);
        let choose = |(index, inference)| match (inference, solver.solve_widened(index)) {
            (Inference::Dyn, _) => TypeId::DYN,
            (_, Some(found)) => found,
            (Inference::Least, None) if args.iter().all(Option::is_some) => solver.unconstrained(index, signature),
            (_, None) => TypeId::DYN,
        };
        self.types.inference(signature).into_iter().enumerate().map(choose).collect()
    }

    /// The values of `vars` that make `formal` a subtype of `expected`, where that says anything of them. This finds
    /// a list literal's element type from the type expected of it.
    pub fn infer_from_expected(&self, formal: TypeId, expected: TypeId, vars: &[ParamId]) -> Vec<Option<TypeId>> {
        let mut solver = Solver::new(*self, vars);
        solver.compare(expected, formal, Variance::In);
        (0..vars.len()).map(|index| solver.solve(index)).collect()
    }

    fn constrain_call<'s>(&self, signature: &'s Signature, args: &[Option<TypeId>]) -> Solver<'s>
    where
        'a: 's,
    {
        let mut solver = Solver::new(*self, &signature.type_params);
        for (&formal, &actual) in signature.params.iter().zip(args) {
            if let Some(actual) = actual {
                solver.compare(actual, formal, Variance::Out);
            }
        }
        // In `<E, L extends IEnumerable<E>>`, what is found for `L` constrains `E`.
        for (index, &param) in signature.type_params.iter().enumerate().rev() {
            let bound = self.types.bounds(param).upper;
            if let Some(found) = solver.solve_widened(index).filter(|_| !self.types.mentions(bound, param)) {
                solver.compare(found, bound, Variance::Out);
            }
        }
        solver
    }
}

#[derive(Clone, Default)]
struct Constraints {
    exact: Vec<TypeId>,
    lower: Vec<TypeId>,
    upper: Vec<TypeId>,
}

struct Solver<'a> {
    relations: Relations<'a>,
    vars: &'a [ParamId],
    constraints: Vec<Constraints>,
    compared: foldhash::HashSet<(TypeId, TypeId, Variance)>,
    /// Use-site variance gives bounds, where it would otherwise give one choice within them.
    keeps_ranges: bool,
}

impl<'a> Solver<'a> {
    fn new(relations: Relations<'a>, vars: &'a [ParamId]) -> Solver<'a> {
        let constraints = vec![Constraints::default(); vars.len()];
        Solver { relations, vars, constraints, compared: Default::default(), keeps_ranges: false }
    }

    /// Records what it takes for `actual` to be below `formal` (`Out`), above it (`In`), or the same.
    fn compare(&mut self, actual: TypeId, formal: TypeId, variance: Variance) {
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
            if want.0 != want.1 || self.keeps_ranges && have.0 != have.1 {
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

    fn solve(&self, index: usize) -> Option<TypeId> {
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

    /// Like `solve`, but a least solution has its singletons widened, unless that breaks a bound.
    fn solve_widened(&self, index: usize) -> Option<TypeId> {
        let (relations, types) = (self.relations, self.relations.types);
        let constraints = &self.constraints[index];
        let found = self.solve(index)?;
        if !constraints.exact.is_empty() || constraints.lower.is_empty() {
            return Some(found);
        }
        let bounds = types.bounds(self.vars[index]);
        let found = if types.is_closed(bounds.lower) { relations.join(found, bounds.lower) } else { found };
        let wide = types.widen(found);
        let mut ceilings = constraints.upper.iter().copied().chain([types.forget_params(bounds.upper)]);
        let fits = wide == found || ceilings.all(|ceiling| relations.is_optimistic_subtype(wide, ceiling));
        Some(if fits { wide } else { found })
    }

    /// The value of a least variable that no argument constrains.
    fn unconstrained(&self, index: usize, signature: &Signature) -> TypeId {
        let types = self.relations.types;
        let param = self.vars[index];
        let is_used = signature.params.iter().chain([&signature.result]).any(|&ty| types.mentions(ty, param));
        if is_used { types.forget_params(types.bounds(param).lower) } else { TypeId::DYN }
    }

    fn var_index(&self, ty: TypeId) -> Option<usize> {
        let Type::Param(param) = self.relations.types.get(ty) else { return None };
        self.vars.iter().position(|var| var == param)
    }

    fn mentions_var(&self, ty: TypeId) -> bool {
        self.relations.types.free_params(ty).iter().any(|param| self.vars.contains(param))
    }
}
