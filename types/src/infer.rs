//! Inferring type arguments, from static or from run-time types, and matching type patterns.

use crate::solver::Solver;
use crate::{Condition, EnvId, ParamId, Relations, Signature, TypeId, Types, Variance};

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

    /// The type arguments of a call, given the run-time types of its arguments and the type arguments inferred
    /// statically, which are `dyn` in a call through `dyn`. For a lambda pass a `Fun` of its signature; for a record, data map or
    /// open instance, its static type. The receiver's environment `env` is already substituted into `signature`, but
    /// cannot be into the bounds of its parameters.
    pub fn infer_at_run_time(
        &self,
        signature: &Signature,
        env: EnvId,
        args: &[TypeId],
        statics: &[TypeId],
    ) -> Vec<TypeId> {
        let relations = self.relations();
        let args: Vec<_> = args.iter().copied().map(Some).collect();
        let solver = relations.constrain_call(signature, env, &args);
        let choose = |(index, inference): (usize, Inference)| {
            let known = statics[index];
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
        let mut solver = Solver::new(self.relations(), vars, EnvId::EMPTY);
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
        let types = self.types;
        let usable: Vec<_> = args.iter().map(|arg| arg.map(|ty| types.checked(ty))).collect();
        let solver = self.constrain_call(signature, EnvId::EMPTY, &usable);
        // A `T!` is checked only where it must be: the run-time type of a `null` is as good as any other.
        let is_given_null = |index| {
            let mut passed = signature.params.iter().zip(args.iter().zip(&usable));
            passed.any(|(&formal, (arg, usable))| arg != usable && solver.var_index(formal) == Some(index))
                && solver.ceilings(index).all(|ceiling| self.admits_null(ceiling))
        };
        let choose = |(index, inference)| match (inference, solver.solve_widened(index)) {
            (Inference::Dyn, _) => TypeId::DYN,
            (Inference::Least, Some(found)) if is_given_null(index) && !self.admits_null(found) => {
                types.unchecked(found)
            }
            (_, Some(found)) => found,
            (Inference::Least, None) if args.iter().all(Option::is_some) => solver.unconstrained(index, signature),
            (_, None) => TypeId::DYN,
        };
        self.types.inference(signature).into_iter().enumerate().map(choose).collect()
    }

    /// The values of `vars` that make `formal` a subtype of `expected`, where that says anything of them. This finds
    /// a list literal's element type from the type expected of it.
    pub fn infer_from_expected(&self, formal: TypeId, expected: TypeId, vars: &[ParamId]) -> Vec<Option<TypeId>> {
        let mut solver = Solver::new(*self, vars, EnvId::EMPTY);
        solver.compare(expected, formal, Variance::In);
        (0..vars.len()).map(|index| solver.solve(index)).collect()
    }

    fn constrain_call<'s>(&self, signature: &'s Signature, env: EnvId, args: &[Option<TypeId>]) -> Solver<'s>
    where
        'a: 's,
    {
        let mut solver = Solver::new(*self, &signature.type_params, env);
        for (&formal, &actual) in signature.params.iter().zip(args) {
            if let Some(actual) = actual {
                solver.compare(actual, formal, Variance::Out);
            }
        }
        // In `<E, L extends IEnumerable<E>>`, what is found for `L` constrains `E`.
        for (index, &param) in signature.type_params.iter().enumerate().rev() {
            let bound = solver.bounds(index).upper;
            if let Some(found) = solver.solve_widened(index).filter(|_| !self.types.mentions(bound, param)) {
                solver.compare(found, bound, Variance::Out);
            }
        }
        // So it does in `<L, E super L>`, and with `where L extends IEnumerable<E>`.
        for (index, &param) in signature.type_params.iter().enumerate() {
            let below = solver.var_index(solver.bounds(index).lower);
            if let Some(found) = below.and_then(|below| solver.solve_widened(below)) {
                solver.compare(found, self.types.param_type(param), Variance::Out);
            }
        }
        for &Condition { sub, sup } in &signature.conditions {
            let known = match solver.var_index(sub) {
                Some(index) => {
                    solver.solve_widened(index).filter(|_| !self.types.mentions(sup, signature.type_params[index]))
                }
                None => Some(sub).filter(|_| !solver.mentions_var(sub)),
            };
            known.into_iter().for_each(|known| solver.compare(known, sup, Variance::Out));
        }
        solver
    }
}
