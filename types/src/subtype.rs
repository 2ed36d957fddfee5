//! The one subtyping algorithm, behind checking, exhaustiveness and casts.
//!
//! The left side is held as a conjunction of *atoms* (classes, literals, maps, parameters) and of unions not yet
//! split. A goal holds if the atoms prove the right side, or contradict one another, or if it holds for every member
//! of one split: of a union, of a class with cases, or of a map on one key. Splitting only when stuck keeps the normal
//! form from being built unless the answer depends on it.
//!
//! The material-shape separation and the regularity of aliases leave finitely many goals to reach. One that recurs
//! holds if a map lies between the two visits, since maps are finite, and fails otherwise.

use foldhash::HashMap;

use crate::ty::TypeList;
use crate::{ClassId, Condition, MapEntry, MapType, Type, TypeId, Types, Variance};

/// On which sides of a goal `dyn` fits anything. On another side it is an unknown type that nothing is known of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Leniency {
    Right,
    Left,
    Both,
    /// `Both`, and a `T!` on the left passes for a `T`. A cast cannot check that inside a type argument.
    Assignment,
}

impl Leniency {
    fn covariant(self) -> Leniency {
        if self == Leniency::Assignment { Leniency::Both } else { self }
    }

    fn contravariant(self) -> Leniency {
        match self {
            Leniency::Right => Leniency::Left,
            Leniency::Left => Leniency::Right,
            Leniency::Both | Leniency::Assignment => Leniency::Both,
        }
    }
}

/// How many splits inside other splits one question may make. Written types are refused well below this; the types
/// that substitution builds are answered with "not proved", which is sound.
const MAX_NESTED_SPLITS: u32 = 4 * Types::MAX_WIDTH;

type Goal = (TypeId, TypeId, Leniency);

#[derive(Clone, Copy)]
enum Progress {
    /// Being proved, below this many maps.
    Open(u32),
    Done(bool),
}

#[derive(Clone, Default)]
struct Conjunction {
    atoms: TypeList,
    unions: TypeList,
    /// Atoms that have been split into their cases.
    split: TypeList,
    /// How many of the atoms are known not to exclude one another.
    compatible: usize,
    /// It holds `Nothing`, or a `dyn` that fits anything.
    proves_everything: bool,
}

/// The state of one question.
pub(crate) struct Prover<'a> {
    types: &'a Types,
    assumptions: &'a [Condition],
    goals: HashMap<Goal, Progress>,
    /// Proved goals, in order. They may rest on an open goal, and are forgotten if that fails.
    proved: Vec<Goal>,
    maps_entered: u32,
    splits_left: u32,
}

impl<'a> Prover<'a> {
    pub fn new(types: &'a Types, assumptions: &'a [Condition]) -> Prover<'a> {
        let (goals, proved) = Default::default();
        Prover { types, assumptions, goals, proved, maps_entered: 0, splits_left: MAX_NESTED_SPLITS }
    }

    pub fn is_subtype(&mut self, sub: TypeId, sup: TypeId, leniency: Leniency) -> bool {
        if sub == sup || sub == TypeId::NOTHING || sup == TypeId::ANY {
            return true;
        }
        let goal = (sub, sup, leniency);
        match self.goals.get(&goal) {
            Some(&Progress::Done(answer)) => return answer,
            Some(&Progress::Open(maps_entered)) => return self.maps_entered > maps_entered,
            None => self.goals.insert(goal, Progress::Open(self.maps_entered)),
        };
        let proved_before = self.proved.len();
        let answer = match self.types.get(sub) {
            Type::Union(members) => members.iter().all(|&member| self.is_subtype(member, sup, leniency)),
            _ => {
                let mut left = Conjunction::default();
                self.assume(&mut left, sub, leniency);
                self.entails(left, sup, leniency, 0)
            }
        };
        if answer {
            self.proved.push(goal);
        } else {
            for doubtful in self.proved.drain(proved_before..) {
                self.goals.remove(&doubtful);
            }
        }
        self.goals.insert(goal, Progress::Done(answer));
        answer
    }

    /// The consistent conjunctions of atoms whose union is `ty`, or a supertype of it if there are too many.
    pub fn normal_form(&mut self, ty: TypeId) -> Vec<Vec<TypeId>> {
        let mut whole = Conjunction::default();
        self.assume(&mut whole, ty, Leniency::Right);
        let (mut pending, mut done) = (vec![(whole, 0)], Vec::new());
        while let Some((mut left, nesting)) = pending.pop() {
            if left.proves_everything || self.is_contradictory(&mut left) {
                continue;
            }
            match left.unions.pop() {
                Some(union) if self.may_split(nesting) => {
                    for member in self.types.get(union).children().into_iter().rev() {
                        let mut branch = left.clone();
                        self.assume(&mut branch, member, Leniency::Right);
                        pending.push((branch, nesting + 1));
                    }
                }
                _ => done.push(left.atoms.to_vec()),
            }
        }
        done
    }

    /// The instantiation of `class` that a value with all these atoms has.
    pub fn view(&mut self, atoms: &[TypeId], class: ClassId, leniency: Leniency) -> Option<TypeId> {
        let types = self.types;
        self.views(atoms, class, leniency).into_iter().reduce(|a, b| types.merge_instantiations(a, b))
    }

    fn assume(&self, left: &mut Conjunction, ty: TypeId, leniency: Leniency) {
        let types = self.types;
        let mut pending = TypeList::from_slice(&[ty]);
        while let Some(ty) = pending.pop() {
            match types.get(ty) {
                Type::Dyn if leniency == Leniency::Right => pending.push(TypeId::ANY),
                Type::Dyn | Type::Nothing => left.proves_everything = true,
                Type::Void => pending.push(TypeId::NULL),
                Type::Alias { .. } => pending.push(types.unfold(ty)),
                Type::Between { upper, .. } => pending.push(*upper),
                Type::Unchecked(inner) if leniency == Leniency::Assignment => pending.push(*inner),
                Type::Unchecked(inner) => pending.push(types.nullable(*inner)),
                Type::Intersection(members) => pending.extend(members.iter().rev().copied()),
                Type::Union(_) if left.unions.contains(&ty) || left.split.contains(&ty) => {}
                Type::Union(_) => left.unions.push(ty),
                _ if left.atoms.contains(&ty) => {}
                atom => {
                    left.atoms.push(ty);
                    pending.extend(self.assumptions.iter().filter(|known| known.sub == ty).map(|known| known.sup));
                    match atom {
                        Type::Param(param) => pending.push(types.bounds(*param).upper),
                        Type::Literal(literal) => pending.push(literal.widened()),
                        Type::Only { base, .. } => pending.push(*base),
                        Type::Map(_) => pending.push(TypeId::DATA_MAP),
                        _ => {}
                    }
                }
            }
        }
    }

    fn entails(&mut self, mut left: Conjunction, sup: TypeId, leniency: Leniency, nesting: u32) -> bool {
        if left.proves_everything
            || self.proves(&left, sup, leniency, &mut TypeList::new())
            || self.is_contradictory(&mut left)
        {
            return true;
        }
        let Some(members) = self.choose_split(&mut left, sup) else { return false };
        members.into_iter().all(|member| {
            let mut branch = left.clone();
            self.assume(&mut branch, member, leniency);
            self.may_split(nesting) && self.entails(branch, sup, leniency, nesting + 1)
        })
    }

    fn may_split(&mut self, nesting: u32) -> bool {
        if nesting > 0 {
            self.splits_left = self.splits_left.saturating_sub(1);
        }
        nesting == 0 || self.splits_left > 0
    }

    /// Types of which every value of `left` has one, and which are not yet known.
    fn choose_split(&self, left: &mut Conjunction, sup: TypeId) -> Option<Vec<TypeId>> {
        let types = self.types;
        if let Some(union) = left.unions.pop() {
            left.split.push(union);
            return Some(types.get(union).children().to_vec());
        }
        let mut unsplit = left.atoms.iter().filter(|atom| !left.split.contains(atom));
        if let Some((atom, cases)) = unsplit.find_map(|&atom| Some((atom, types.cases(atom)?))) {
            left.split.push(atom);
            return Some(cases);
        }
        let map = self.types.merged_map(&left.atoms)?;
        let targets = self.maps_in(sup);
        let tells_apart = |key| targets.iter().any(|target| target.entry(key) != targets[0].entry(key));
        let telling = map.entries.iter().filter(|entry| tells_apart(entry.key));
        let choices = telling.map(|&entry| self.entry_choices(entry)).find(|choices| choices.len() > 1)?;
        left.atoms.retain(|atom| !matches!(types.get(*atom), Type::Map(_)));
        left.compatible = left.atoms.len();
        Some(choices.into_iter().map(|choice| types.with_entry(&map, choice)).collect())
    }

    /// The map types that `ty` is a union or intersection of.
    fn maps_in(&self, ty: TypeId) -> Vec<&'a MapType> {
        let types = self.types;
        let within = |alternative| match types.get(alternative) {
            Type::Map(map) => vec![map],
            Type::Intersection(members) => members.iter().flat_map(|&member| self.maps_in(member)).collect(),
            _ => Vec::new(),
        };
        types.alternatives(ty).into_iter().flat_map(within).collect()
    }

    /// Narrower entries, of which a map with `entry` has one.
    fn entry_choices(&self, entry: MapEntry) -> Vec<MapEntry> {
        let mut choices = self.types.alternatives(entry.ty);
        if let [only] = *choices {
            choices = self.types.cases(only).unwrap_or(choices);
        }
        let present = choices.into_iter().map(|ty| MapEntry { ty, is_optional: false, ..entry });
        present.chain(entry.is_optional.then_some(MapEntry { ty: TypeId::NOTHING, ..entry })).collect()
    }

    /// Whether `left` proves `sup` with no further split. `lowered` holds the parameters being replaced by bounds.
    fn proves(&mut self, left: &Conjunction, sup: TypeId, leniency: Leniency, lowered: &mut TypeList) -> bool {
        let types = self.types;
        if sup == TypeId::ANY || left.atoms.contains(&sup) || left.unions.contains(&sup) {
            return true;
        }
        match types.get(sup) {
            Type::Dyn => leniency != Leniency::Left,
            Type::Nothing | Type::Literal(_) | Type::Only { .. } => false,
            Type::Void => left.atoms.contains(&TypeId::NULL),
            Type::Alias { .. } => self.proves(left, types.unfold(sup), leniency, lowered),
            Type::Between { lower, .. } => self.proves(left, *lower, leniency, lowered),
            Type::Unchecked(inner) => self.proves(left, types.nullable(*inner), leniency, lowered),
            Type::Intersection(members) => members.iter().all(|&member| self.proves(left, member, leniency, lowered)),
            Type::Union(members) => {
                left.atoms.iter().any(|atom| members.binary_search(atom).is_ok())
                    || members.iter().any(|&member| self.proves(left, member, leniency, lowered))
            }
            Type::Param(_) if lowered.contains(&sup) => false,
            Type::Param(param) => {
                let assumed = self.assumptions.iter().filter(|known| known.sup == sup).map(|known| known.sub);
                lowered.push(sup);
                let mut lowers = assumed.chain([types.bounds(*param).lower]);
                let answer = lowers.any(|lower| self.proves(left, lower, leniency, lowered));
                lowered.pop();
                answer
            }
            Type::Class { class, args } => {
                let views = self.views(&left.atoms, *class, leniency);
                let merged = views.iter().copied().reduce(|a, b| types.merge_instantiations(a, b));
                let mut candidates = views.iter().copied().chain(merged.filter(|_| views.len() > 1));
                candidates.any(|view| self.has_arguments(view, args, leniency))
                    || views.iter().any(|&view| types.mentions_dyn(view))
                        && self.takes_anything(&left.atoms, *class, args, leniency)
            }
            Type::Map(target) => {
                self.types.merged_map(&left.atoms).is_some_and(|map| self.fits(&map, target, leniency))
            }
        }
    }

    fn views(&mut self, atoms: &[TypeId], ancestor: ClassId, leniency: Leniency) -> TypeList {
        let types = self.types;
        let mut views = TypeList::new();
        for &atom in atoms {
            let Some((class, _)) = types.as_class(atom) else { continue };
            if class == ancestor {
                views.push(atom);
                continue;
            }
            for (_, supertype) in types.inherited(class, ancestor) {
                if supertype.conditions.is_empty() && types.is_closed(supertype.ty) {
                    views.push(supertype.ty);
                    continue;
                }
                let env = types.class_env(atom);
                let holds = |&condition: &Condition| {
                    let Condition { sub, sup } = types.substitute_condition(condition, env);
                    // Both sides come from the left, so their `dyn`s are not the right side's to excuse.
                    let is_unknown = leniency == Leniency::Right && sub == TypeId::DYN;
                    !is_unknown && self.is_subtype(sub, sup, leniency.covariant())
                };
                if supertype.conditions.iter().all(holds) {
                    views.push(types.substitute(supertype.ty, env));
                }
            }
        }
        views
    }

    /// Whether an atom has the `wanted` arguments once a contravariant `dyn` of its inheritance clause counts as `Any`.
    /// Unlike an open argument, that one is never pinned, and what implements it checks its own parameters.
    fn takes_anything(&mut self, atoms: &[TypeId], ancestor: ClassId, wanted: &[TypeId], leniency: Leniency) -> bool {
        let types = self.types;
        let classes = atoms.iter().filter_map(|&atom| types.as_class(atom)).map(|(class, _)| class);
        let inherited = classes.filter(|&class| class != ancestor).flat_map(|class| types.inherited(class, ancestor));
        let unconditional = inherited.filter(|(_, supertype)| supertype.conditions.is_empty());
        let closed = unconditional.map(|(_, supertype)| supertype.ty).filter(|&ty| types.is_closed(ty));
        closed.filter_map(|ty| types.as_class(ty)).any(|(_, args)| {
            let widen = |(position, &arg): (usize, &TypeId)| {
                let is_input = types.variance_at(ancestor, position) == Variance::In;
                if is_input && arg == TypeId::DYN { TypeId::ANY } else { arg }
            };
            let args: TypeList = args.iter().enumerate().map(widen).collect();
            self.has_arguments(types.class_type(ancestor, &args), wanted, leniency)
        })
    }

    fn has_arguments(&mut self, view: TypeId, wanted: &[TypeId], leniency: Leniency) -> bool {
        let types = self.types;
        let Some((class, args)) = types.as_class(view) else { return false };
        args.iter().zip(wanted).enumerate().all(|(position, (&arg, &wanted))| {
            let (have, want) = (types.arg_range(class, position, arg), types.arg_range(class, position, wanted));
            self.is_subtype(have.1, want.1, leniency.covariant())
                && self.is_subtype(want.0, have.0, leniency.contravariant())
        })
    }

    fn fits(&mut self, map: &MapType, target: &MapType, leniency: Leniency) -> bool {
        let keys = map.keys_with(target);
        if target.is_complete && !map.is_complete
            || keys.iter().any(|&key| map.entry(key).is_optional && !target.entry(key).is_optional)
        {
            return false;
        }
        self.maps_entered += 1;
        let answer = keys.iter().all(|&key| match (map.entry(key), target.entry(key)) {
            // A key that is there is not excused by holding a `dyn`.
            (entry, MapEntry { ty: TypeId::NOTHING, .. }) if entry.ty == TypeId::DYN => {
                entry.is_optional && leniency != Leniency::Right
            }
            (entry, wanted) => self.is_subtype(entry.ty, wanted.ty, leniency),
        });
        self.maps_entered -= 1;
        answer
    }

    fn is_contradictory(&mut self, left: &mut Conjunction) -> bool {
        let (types, atoms) = (self.types, &left.atoms);
        if atoms.iter().filter(|&&atom| matches!(types.get(atom), Type::Literal(_))).count() > 1 {
            return true;
        }
        for (index, &a) in atoms.iter().enumerate().skip(left.compatible) {
            if atoms[..index].iter().any(|&b| self.exclude_each_other(a, b)) {
                return true;
            }
        }
        left.compatible = atoms.len();
        let Some(map) = self.types.merged_map(atoms) else { return false };
        self.maps_entered += 1;
        let mut required = map.entries.iter().filter(|entry| !entry.is_optional);
        let answer = required.any(|entry| self.is_subtype(entry.ty, TypeId::NOTHING, Leniency::Right));
        self.maps_entered -= 1;
        answer
    }

    fn exclude_each_other(&mut self, a: TypeId, b: TypeId) -> bool {
        let types = self.types;
        let (Some((first, _)), Some((second, _))) = (types.as_class(a), types.as_class(b)) else { return false };
        if !types.inherits(first, second) && !types.inherits(second, first) {
            let is_sealed = |class: ClassId| class.is_primitive() || types.class(class).is_final;
            if is_sealed(first) || is_sealed(second) || !types.is_interface(first) && !types.is_interface(second) {
                return true;
            }
        }
        types.ancestors(first).any(|(ancestor, supertype)| {
            let is_comparable = supertype.conditions.is_empty() && !types.class(ancestor).params.is_empty();
            match types.inherited(second, ancestor).first() {
                Some((_, other)) if is_comparable && other.conditions.is_empty() => {
                    let ours = types.substitute(supertype.ty, types.class_env(a));
                    self.arguments_conflict(ours, types.substitute(other.ty, types.class_env(b)))
                }
                _ => false,
            }
        })
    }

    /// Whether no choice of type parameters lets one instance have both instantiations.
    fn arguments_conflict(&mut self, a: TypeId, b: TypeId) -> bool {
        let types = self.types;
        let (Some((class, ours)), Some((_, theirs))) = (types.as_class(a), types.as_class(b)) else { return false };
        ours.iter().zip(theirs).enumerate().any(|(position, (&x, &y))| {
            let (x, y) = (types.arg_range(class, position, x), types.arg_range(class, position, y));
            [(x.0, y.1), (y.0, x.1)].into_iter().any(|(lower, upper)| {
                // Running out of splits proves nothing, so it must not count as a conflict.
                !self.is_subtype(types.forget_params(lower), types.forget_params(upper), Leniency::Both)
                    && self.splits_left > 0
            })
        })
    }
}
