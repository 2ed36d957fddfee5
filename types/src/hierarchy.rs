//! Inheritance: refusing headers that break the material-shape separation, and finding how a class instantiates
//! each of its ancestors.

use std::sync::atomic::Ordering;

use foldhash::HashMap;

use crate::ty::{Contents, TypeList};
use crate::{ClassId, ClassKind, Header, Supertype, Type, TypeId, Types, Variance};

/// A header that leads back to its own class.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InheritanceCycle {
    /// Each class with the supertype in its header that mentions the next class; the last mentions the first.
    pub steps: Vec<(ClassId, TypeId)>,
}

/// Two instantiations of one interface that a class inherits, and that no single one stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstantiationConflict {
    pub first: TypeId,
    pub second: TypeId,
}

impl Types {
    /// Headers may be defined in any order, once aliases are. A supertype that would close a cycle which passes
    /// through no shape's arguments is left out and reported. So no such cycle exists, and subtyping terminates.
    pub fn define_header(&self, class: ClassId, mut header: Header) -> Result<(), InheritanceCycle> {
        let mut cycle = None;
        let mut is_sound = |supertype: TypeId| match self.cycle_through(class, supertype) {
            Some(found) => {
                cycle.get_or_insert(found);
                false
            }
            None => self.as_class(supertype).is_some(),
        };
        header.base = header.base.filter(|&base| base != TypeId::OBJECT && is_sound(base));
        header.interfaces.retain(|interface| is_sound(interface.ty));
        for used in header.supertypes().flat_map(|supertype| self.classes_used_by(supertype)) {
            self.classes[used.index()].is_used.store(true, Ordering::Relaxed);
        }
        self.classes[class.index()].header.get_or_init(|| header);
        cycle.map_or(Ok(()), Err)
    }

    /// The direct base class. Only `Object`, `Null` and interfaces have none.
    pub fn base_class(&self, class: ClassId) -> Option<ClassId> {
        if class == ClassId::OBJECT || class == ClassId::NULL || self.is_interface(class) {
            return None;
        }
        Some(self.header(class).base.and_then(|base| self.as_class(base)).map_or(ClassId::OBJECT, |base| base.0))
    }

    /// `class`, then its base, and so on up to `Object`.
    pub fn base_chain(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        std::iter::successors(Some(class), |&class| self.base_class(class))
    }

    /// Every class and interface above `class`, in terms of its parameters, sorted by class. It includes `class`
    /// and `Object`. Each appears once, except for a shape inherited under several conditions.
    pub fn ancestors(&self, class: ClassId) -> impl Iterator<Item = (ClassId, &Supertype)> {
        self.ancestry(class).ancestors.iter().map(|(ancestor, supertype)| (*ancestor, supertype))
    }

    /// Whether `ancestor` is `class` or above it, perhaps only conditionally.
    pub fn inherits(&self, class: ClassId, ancestor: ClassId) -> bool {
        class == ancestor || !self.inherited(class, ancestor).is_empty()
    }

    /// The class type `ty` as an instantiation of `ancestor`, whether or not a shape's conditions hold.
    pub fn upcast(&self, ty: TypeId, ancestor: ClassId) -> Option<TypeId> {
        let (class, _) = self.as_class(ty)?;
        if class == ancestor {
            return Some(ty);
        }
        Some(self.substitute(self.inherited(class, ancestor).first()?.1.ty, self.class_env(ty)))
    }

    /// Checks that `class` inherits one principal instantiation of each interface.
    pub fn check_instantiations(&self, class: ClassId) -> Result<(), InstantiationConflict> {
        for &(first, second) in &self.ancestry(class).merged {
            let (Some((interface, ours)), Some((_, theirs))) = (self.as_class(first), self.as_class(second)) else {
                continue;
            };
            let agree = |(position, (&a, &b)): (usize, (&TypeId, &TypeId))| match self.variance_at(interface, position)
            {
                Variance::Invariant => self.is_optimistic_subtype(a, b) && self.is_optimistic_subtype(b, a),
                Variance::Out => self.is_subtype(a, b) || self.is_subtype(b, a) || !self.is_disjoint(a, b),
                Variance::In => true,
            };
            if !ours.iter().zip(theirs).enumerate().all(agree) {
                return Err(InstantiationConflict { first, second });
            }
        }
        Ok(())
    }

    /// The types of the listed cases of the class type `ty`, with the arguments that `ty` implies for them.
    pub fn cases(&self, ty: TypeId) -> Option<Vec<TypeId>> {
        let (class, args) = self.as_class(ty)?;
        if class == ClassId::BOOL {
            return Some(vec![TypeId::TRUE, TypeId::FALSE]);
        }
        let listed = self.header(class).cases.as_ref()?;
        let case_type = |&case: &ClassId| {
            let (_, passed) = self.as_class(self.inherited(case, class).first()?.1.ty).filter(|_| case != class)?;
            let implied = |&param| match passed.iter().position(|&arg| *self.get(arg) == Type::Param(param)) {
                Some(position) if position < args.len() => {
                    let (lower, upper) = self.arg_range(class, position, args[position]);
                    if args[position] == TypeId::DYN { TypeId::DYN } else { self.between(lower, upper) }
                }
                _ => TypeId::UNKNOWN,
            };
            Some(self.class_type(case, &self.class(case).params.iter().map(implied).collect::<TypeList>()))
        };
        Some(listed.iter().filter_map(case_type).collect())
    }

    /// The range of arguments that an instance may really have, given declared and use-site variance.
    pub fn arg_range(&self, class: ClassId, position: usize, arg: TypeId) -> (TypeId, TypeId) {
        let (lower, upper) = self.range(arg);
        match self.variance_at(class, position) {
            Variance::Invariant => (lower, upper),
            Variance::Out => (TypeId::NOTHING, upper),
            Variance::In => (lower, TypeId::ANY),
        }
    }

    /// One instantiation for a value that has both `a` and `b`, which instantiate the same class. A `dyn` argument
    /// gives way to the other. Invariant arguments that conflict give an empty range.
    pub fn merge_instantiations(&self, a: TypeId, b: TypeId) -> TypeId {
        let (Some((class, ours)), Some((_, theirs))) = (self.as_class(a), self.as_class(b)) else { return a };
        let merge = |(position, (&x, &y)): (usize, (&TypeId, &TypeId))| {
            if x == y || y == TypeId::DYN {
                return x;
            }
            if x == TypeId::DYN {
                return y;
            }
            let (x, y) = (self.arg_range(class, position, x), self.arg_range(class, position, y));
            self.between(self.union(&[x.0, y.0]), self.both(x.1, y.1))
        };
        self.class_type(class, &ours.iter().zip(theirs).enumerate().map(merge).collect::<TypeList>())
    }

    /// What is known of a value that has both types: their intersection, except that `dyn` adds nothing.
    pub(crate) fn both(&self, a: TypeId, b: TypeId) -> TypeId {
        match (a, b) {
            (TypeId::DYN, known) | (known, TypeId::DYN) => known,
            _ => self.intersection(&[a, b]),
        }
    }

    pub(crate) fn inherited(&self, class: ClassId, ancestor: ClassId) -> &[(ClassId, Supertype)] {
        let all = &self.ancestry(class).ancestors;
        &all[all.partition_point(|entry| entry.0 < ancestor)..all.partition_point(|entry| entry.0 <= ancestor)]
    }

    /// Computes the ancestry of the parents first, with a work list, since a chain of classes can be long.
    fn ancestry(&self, class: ClassId) -> &Ancestry {
        let cell = |class: ClassId| &self.classes[class.index()].ancestry;
        let mut pending = Vec::new();
        loop {
            if let Some(known) = cell(class).get() {
                return known;
            }
            let next = pending.last().copied().unwrap_or(class);
            let mut parents = self.header(next).supertypes().filter_map(|ty| self.as_class(ty)).map(|parent| parent.0);
            match parents.find(|&parent| cell(parent).get().is_none()) {
                Some(parent) => pending.push(parent),
                None => {
                    cell(next).get_or_init(|| self.combine_parents(next));
                    pending.pop();
                }
            }
        }
    }

    fn combine_parents(&self, class: ClassId) -> Ancestry {
        let header = self.header(class);
        let mut all = vec![(class, Supertype::from(self.self_type(class)))];
        if class != ClassId::NULL {
            all.push((ClassId::OBJECT, TypeId::OBJECT.into()));
        }
        for parent in header.base.map(Supertype::from).iter().chain(&header.interfaces) {
            let Some((parent_class, _)) = self.as_class(parent.ty) else { continue };
            let env = self.class_env(parent.ty);
            all.extend(self.ancestors(parent_class).map(|(ancestor, above)| {
                let inherited = above.conditions.iter().map(|&condition| self.substitute_condition(condition, env));
                let conditions = parent.conditions.iter().copied().chain(inherited).collect();
                (ancestor, Supertype { ty: self.substitute(above.ty, env), conditions })
            }));
        }
        all.sort_by_key(|(ancestor, supertype)| (*ancestor, supertype.conditions.len()));
        let mut merged = Vec::new();
        all.dedup_by(|(ancestor, next), (kept_ancestor, kept)| {
            let is_mergeable = ancestor == kept_ancestor && next.conditions == kept.conditions;
            if is_mergeable && next.ty != kept.ty {
                merged.push((kept.ty, next.ty));
                kept.ty = self.merge_instantiations(kept.ty, next.ty);
            }
            is_mergeable || next.ty == kept.ty && kept.conditions.is_empty()
        });
        Ancestry { ancestors: all.into(), merged }
    }

    /// The classes that inheriting `supertype` makes a class depend on. A shape's arguments do not count.
    fn classes_used_by(&self, supertype: TypeId) -> Vec<ClassId> {
        if let Some((class, args)) = self.as_class(supertype)
            && (args.is_empty() || self.class(class).kind == ClassKind::Shape)
        {
            return vec![class];
        }
        let (mut classes, mut aliases, mut pending) = (Vec::new(), Vec::new(), vec![supertype]);
        while let Some(ty) = pending.pop() {
            self.walk(ty, Contents::CLASS.or(Contents::ALIAS), &mut |node| match node {
                Type::Class { class, .. } => classes.push(*class),
                Type::Alias { alias, .. } if !aliases.contains(alias) => {
                    aliases.push(*alias);
                    pending.extend(self.aliases[alias.index()].body.get());
                }
                _ => {}
            });
        }
        classes
    }

    fn cycle_through(&self, class: ClassId, supertype: TypeId) -> Option<InheritanceCycle> {
        let is_used = self.classes[class.index()].is_used.load(Ordering::Relaxed);
        let mut reached_from: HashMap<ClassId, (ClassId, TypeId)> = HashMap::default();
        let mut pending = vec![(class, supertype)];
        while let Some(step) = pending.pop() {
            for used in self.classes_used_by(step.1) {
                if used == class {
                    let back = |step: &(ClassId, TypeId)| reached_from.get(&step.0).copied();
                    let mut steps: Vec<_> = std::iter::successors(Some(step), back).collect();
                    steps.reverse();
                    return Some(InheritanceCycle { steps });
                }
                if is_used && !reached_from.contains_key(&used) {
                    reached_from.insert(used, step);
                    pending.extend(self.header(used).supertypes().map(|next| (used, next)));
                }
            }
        }
        None
    }
}

impl Header {
    /// The base, if one is written, then the interfaces.
    pub fn supertypes(&self) -> impl Iterator<Item = TypeId> {
        self.base.into_iter().chain(self.interfaces.iter().map(|interface| interface.ty))
    }
}

pub(crate) struct Ancestry {
    ancestors: Box<[(ClassId, Supertype)]>,
    /// The pairs of instantiations that were merged, for [`Types::check_instantiations`] to judge.
    merged: Vec<(TypeId, TypeId)>,
}
