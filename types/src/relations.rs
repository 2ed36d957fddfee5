//! Questions about types, asked under the assumptions that `where` clauses and type analysis give.

use crate::subtype::{Leniency, Prover};
use crate::{ClassId, Condition, EnvId, ParamId, Type, TypeId, Types};

/// A [`Types`] table, with conditions that are taken to hold.
#[derive(Clone, Copy)]
pub struct Relations<'a> {
    pub(crate) types: &'a Types,
    assumptions: &'a [Condition],
}

impl Types {
    pub fn under<'a>(&'a self, assumptions: &'a [Condition]) -> Relations<'a> {
        Relations { types: self, assumptions }
    }

    /// The relations with nothing assumed.
    pub fn relations(&self) -> Relations<'_> {
        self.under(&[])
    }

    /// See [`Relations::is_subtype`].
    pub fn is_subtype(&self, sub: TypeId, sup: TypeId) -> bool {
        self.relations().is_subtype(sub, sup)
    }

    /// See [`Relations::is_optimistic_subtype`].
    pub fn is_optimistic_subtype(&self, sub: TypeId, sup: TypeId) -> bool {
        self.relations().is_optimistic_subtype(sub, sup)
    }

    /// See [`Relations::is_disjoint`].
    pub fn is_disjoint(&self, a: TypeId, b: TypeId) -> bool {
        self.relations().is_disjoint(a, b)
    }

    /// See [`Relations::is_equivalent`].
    pub fn is_equivalent(&self, a: TypeId, b: TypeId) -> bool {
        self.relations().is_equivalent(a, b)
    }
}

impl Relations<'_> {
    /// Whether every `sub` is a `sup`, with no check. A `dyn` in `sup` takes anything; one in `sub` proves nothing.
    pub fn is_subtype(&self, sub: TypeId, sup: TypeId) -> bool {
        self.ask(sub, sup, Leniency::Right)
    }

    /// Whether a `sub` may flow into a `sup`, perhaps by a cast: `dyn` fits on both sides, and `T!` passes for `T`.
    pub fn is_optimistic_subtype(&self, sub: TypeId, sup: TypeId) -> bool {
        self.ask(sub, sup, Leniency::Assignment)
    }

    pub fn is_equivalent(&self, a: TypeId, b: TypeId) -> bool {
        self.is_subtype(a, b) && self.is_subtype(b, a)
    }

    /// Whether no value can have both types.
    pub fn is_disjoint(&self, a: TypeId, b: TypeId) -> bool {
        self.are_plainly_apart(a, b) || self.is_empty(self.types.both(a, b))
    }

    /// Whether `ty` has no values.
    pub fn is_empty(&self, ty: TypeId) -> bool {
        self.is_subtype(ty, TypeId::NOTHING)
    }

    /// Whether `null` is certainly a `ty`.
    pub fn admits_null(&self, ty: TypeId) -> bool {
        self.is_subtype(TypeId::NULL, ty)
    }

    /// Whether a value that is not a `ty` can never become one, by a cast that imposes or pins.
    pub fn is_innate(&self, ty: TypeId) -> bool {
        let types = self.types;
        match types.get(ty) {
            Type::Class { class, args } => args.is_empty() && !types.is_interface(*class),
            Type::Param(_) | Type::Alias { .. } => false,
            other => other.children().into_iter().all(|child| self.is_innate(child)),
        }
    }

    /// The least type that holds both: their union, without members that others cover.
    pub fn join(&self, a: TypeId, b: TypeId) -> TypeId {
        self.join_all(&[a, b])
    }

    pub fn join_all(&self, members: &[TypeId]) -> TypeId {
        /// Dropping covered members is quadratic, and only makes the type read better.
        const MAX_SIMPLIFIED: usize = 32;
        let union = self.types.union(members);
        let Type::Union(members) = self.types.get(union) else { return union };
        if members.len() > MAX_SIMPLIFIED {
            return union;
        }
        let mut kept: Vec<TypeId> = Vec::new();
        for &member in members {
            if !kept.iter().any(|&other| self.is_subtype(member, other)) {
                kept.retain(|&other| !self.is_subtype(other, member));
                kept.push(member);
            }
        }
        self.types.union(&kept)
    }

    /// What an `a` is once it is known to be a `b`; `Nothing` if it cannot be. A `dyn` stays `dyn`.
    pub fn meet(&self, a: TypeId, b: TypeId) -> TypeId {
        let types = self.types;
        if a == TypeId::DYN || self.is_subtype(a, b) {
            return a;
        }
        if self.is_subtype(b, a) {
            return b;
        }
        let (ours, theirs) = (types.alternatives(a), types.alternatives(b));
        if ours.len() * theirs.len() > Types::MAX_WIDTH as usize {
            return types.intersection(&[a, b]);
        }
        let mut parts = Vec::new();
        for x in ours {
            if self.is_subtype(x, b) {
                parts.push(x);
                continue;
            }
            parts.extend(theirs.iter().filter(|&&y| !self.is_disjoint(x, y)).map(|&y| self.overlap(x, y)));
        }
        types.union(&parts)
    }

    /// What an `a` is once it is known not to be a `b`; `Nothing` if `b` covers it. A `dyn` stays `dyn`.
    ///
    /// Taking the union of a `switch`'s cases from its subject leaves what is missing.
    pub fn subtract(&self, a: TypeId, b: TypeId) -> TypeId {
        if a == TypeId::DYN { a } else { self.subtract_within(a, b, &mut Vec::new()) }
    }

    /// The members of the union `declared` that a value of type `assigned` may be.
    pub fn overlapping(&self, declared: TypeId, assigned: TypeId) -> TypeId {
        let all = self.types.alternatives(declared);
        let kept: Vec<_> = all.iter().copied().filter(|&member| !self.is_disjoint(member, assigned)).collect();
        if kept.len() == all.len() { declared } else { self.types.union(&kept) }
    }

    /// The instantiation of `class` that every `ty` has, through bounds, unions and intersections.
    pub fn instantiation(&self, ty: TypeId, class: ClassId) -> Option<TypeId> {
        self.common_view(&self.normal_form(ty), class)
    }

    /// The first bound of `params`, or else the first of `conditions`, that does not optimistically hold under
    /// `env`. It is returned with `env` substituted.
    pub fn unmet_condition(&self, params: &[ParamId], conditions: &[Condition], env: EnvId) -> Option<Condition> {
        let types = self.types;
        // Only arguments that satisfy the bounds are ever chosen from a range.
        let is_range =
            |param| types.lookup(env, param).is_some_and(|arg| matches!(types.get(arg), Type::Between { .. }));
        let bounds = params.iter().filter(|&&param| !is_range(param)).flat_map(|&param| types.bound_conditions(param));
        let mut all = bounds.chain(conditions.iter().copied()).map(|each| types.substitute_condition(each, env));
        all.find(|condition| !self.ask(condition.sub, condition.sup, Leniency::Both))
    }

    /// The ways to be a `ty`, each a list of class types, maps, literals and parameters that the value has at once.
    pub fn normal_form(&self, ty: TypeId) -> Vec<Vec<TypeId>> {
        match self.types.get(ty) {
            Type::Class { .. } if self.assumptions.is_empty() => vec![vec![ty]],
            _ => self.prover().normal_form(ty),
        }
    }

    pub(crate) fn common_view(&self, normal_form: &[Vec<TypeId>], class: ClassId) -> Option<TypeId> {
        let types = self.types;
        let mut prover = self.prover();
        let views = normal_form.iter().map(|atoms| prover.view(atoms, class, Leniency::Both));
        let cover = |a: TypeId, b: TypeId| {
            let (Some((_, ours)), Some((_, theirs))) = (types.as_class(a), types.as_class(b)) else { return a };
            let cover_arg = |(position, (&x, &y)): (usize, (&TypeId, &TypeId))| {
                if x == TypeId::DYN || y == TypeId::DYN {
                    return TypeId::DYN;
                }
                let (x, y) = (types.arg_range(class, position, x), types.arg_range(class, position, y));
                types.between(self.meet(x.0, y.0), self.join(x.1, y.1))
            };
            types.class_type(class, &ours.iter().zip(theirs).enumerate().map(cover_arg).collect::<Vec<_>>())
        };
        views.collect::<Option<Vec<_>>>()?.into_iter().reduce(|a, b| if a == b { a } else { cover(a, b) })
    }

    fn prover(&self) -> Prover<'_> {
        Prover::new(self.types, self.assumptions)
    }

    fn ask(&self, sub: TypeId, sup: TypeId, leniency: Leniency) -> bool {
        if sub == sup || sup == TypeId::DYN || sup == TypeId::ANY || sub == TypeId::NOTHING {
            return true;
        }
        let types = self.types;
        if self.assumptions.is_empty() {
            if self.are_plainly_apart(sub, sup) && !self.may_be_empty(sub) {
                return false;
            }
            return types.subtype_answers.get_or((sub, sup, leniency), || self.prover().is_subtype(sub, sup, leniency));
        }
        self.prover().is_subtype(sub, sup, leniency)
    }

    /// Two literals, two maps with different tags, or two classes of which neither extends the other. A long list of cases asks about every pair,
    /// and those answers are not worth remembering.
    fn are_plainly_apart(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types;
        match (types.get(a), types.get(b)) {
            (Type::Literal(_), Type::Literal(_)) => a != b,
            (Type::Map(a), Type::Map(b)) => a.entries.iter().any(|ours| {
                let (theirs, is_tag) = (b.entry(ours.key), |ty| matches!(types.get(ty), Type::Literal(_)));
                !ours.is_optional && ours.ty != theirs.ty && is_tag(ours.ty) && is_tag(theirs.ty)
            }),
            (&Type::Class { class: a, .. }, &Type::Class { class: b, .. }) => {
                !types.is_interface(a) && !types.is_interface(b) && !types.inherits(a, b) && !types.inherits(b, a)
            }
            _ => false,
        }
    }

    /// A class with cases is empty if none of them fits, and a map if a key that it needs can hold nothing.
    fn may_be_empty(&self, ty: TypeId) -> bool {
        match self.types.get(ty) {
            Type::Class { class, .. } => self.types.header(*class).cases.is_some(),
            Type::Map(_) => self.is_empty(ty),
            _ => false,
        }
    }

    /// The intersection of two alternatives that overlap, written as simply as it can be.
    fn overlap(&self, x: TypeId, y: TypeId) -> TypeId {
        let types = self.types;
        if self.is_subtype(y, x) {
            return y;
        }
        match (types.get(x), types.get(y)) {
            (Type::Map(a), Type::Map(b)) => types.map_type(types.merge_maps(a, b)),
            _ => types.intersection(&[x, y]),
        }
    }

    /// `opened` holds the parameters whose bounds are being looked into, since assumptions may be cyclic.
    fn subtract_within(&self, a: TypeId, b: TypeId, opened: &mut Vec<TypeId>) -> TypeId {
        let types = self.types;
        if self.is_subtype(a, b) {
            return TypeId::NOTHING;
        }
        let mut subtract_each = |parts: &[TypeId], combine: fn(&Types, &[TypeId]) -> TypeId| {
            let rest: Vec<_> = parts.iter().map(|&part| self.subtract_within(part, b, opened)).collect();
            if rest == parts { a } else { combine(types, &rest) }
        };
        match types.get(a) {
            Type::Union(_) | Type::Unchecked(_) | Type::Alias { .. } => {
                subtract_each(&types.alternatives(a), Types::union)
            }
            Type::Intersection(members) => subtract_each(members, Types::intersection),
            Type::Class { .. } => {
                let Some(mut cases) = types.cases(a) else { return a };
                cases.retain(|&case| !self.is_disjoint(a, case));
                let rest = subtract_each(&cases, Types::union);
                if self.is_subtype(rest, a) { rest } else { types.intersection(&[a, rest]) }
            }
            Type::Param(param) if !opened.contains(&a) => {
                let assumed = self.assumptions.iter().filter(|known| known.sub == a).map(|known| known.sup);
                let bound = assumed.fold(types.bounds(*param).upper, |all, next| types.both(all, next));
                opened.push(a);
                let rest = self.subtract_within(bound, b, opened);
                opened.pop();
                if rest == bound { a } else { types.both(a, rest) }
            }
            Type::Only { base, .. } => match self.subtract_within(*base, b, opened) {
                rest if rest == *base => a,
                rest => types.both(a, rest),
            },
            _ => a,
        }
    }
}
