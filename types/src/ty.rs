//! What a type is, and how to build one. Building looks only at syntax, never at the class hierarchy.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{AliasId, ClassId, MapType, Name, ParamId, TypeId, Types, Variance};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    Dyn,
    Nothing,
    /// Its one value is `null`, so every relation treats it as `Null`.
    Void,
    /// One argument for each of the class's parameters, those of enclosing classes first.
    Class {
        class: ClassId,
        args: Box<[TypeId]>,
    },
    Param(ParamId),
    /// Two or more members, sorted; none is a union or `dyn`.
    Union(Box<[TypeId]>),
    /// Two or more members, sorted; none is an intersection or `dyn`.
    Intersection(Box<[TypeId]>),
    /// `T!`: strictly a `T?`, optimistically a `T`.
    Unchecked(TypeId),
    Literal(Literal),
    Map(MapType),
    /// A use of a recursive alias; see [`Types::unfold`].
    Alias {
        alias: AliasId,
        args: Box<[TypeId]>,
    },
    /// The type that just one object of type `base` has.
    Only {
        base: TypeId,
        token: u32,
    },
    /// The argument `in lower out upper`: some type between the two. It appears only as an argument of a class, or
    /// as a value in an environment.
    Between {
        lower: TypeId,
        upper: TypeId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Literal {
    Int(i64),
    Bool(bool),
    String(Name),
}

impl Literal {
    /// The type of the literal's class.
    pub fn widened(self) -> TypeId {
        match self {
            Literal::Int(_) => TypeId::INT,
            Literal::Bool(_) => TypeId::BOOL,
            Literal::String(_) => TypeId::STRING,
        }
    }
}

/// How a register or field holds the values of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Repr {
    Int,
    Float,
    Value,
    /// As the argument of this parameter is held.
    Of(ParamId),
}

pub(crate) type TypeList = SmallVec<[TypeId; 4]>;

impl Types {
    /// The deepest nesting that [`Types::is_too_complex`] allows.
    pub const MAX_DEPTH: u32 = 256;
    /// The most nodes that [`Types::is_too_complex`] allows.
    pub const MAX_SIZE: u32 = 100_000;
    /// The most alternatives that one intersection of unions may multiply out to.
    pub const MAX_WIDTH: u32 = 4096;

    pub fn get(&self, ty: TypeId) -> &Type {
        &self.types.items[ty.index()].ty
    }

    /// `class<args>`. A use-site variance that the declaration already gives is dropped.
    pub fn class_type(&self, class: ClassId, args: &[TypeId]) -> TypeId {
        let simplify = |(position, &arg): (usize, &TypeId)| match (self.get(arg), self.variance_at(class, position)) {
            (&Type::Between { upper, .. }, Variance::Out) => upper,
            (&Type::Between { lower, .. }, Variance::In) => lower,
            _ => arg,
        };
        self.intern(Type::Class { class, args: args.iter().enumerate().map(simplify).collect() })
    }

    /// `Fun<params…, result>`, unless there are too many parameters.
    pub fn fun_type(&self, params: &[TypeId], result: TypeId) -> Option<TypeId> {
        let args: TypeList = params.iter().copied().chain([result]).collect();
        Some(self.class_type(ClassId::fun(params.len())?, &args))
    }

    pub fn param_type(&self, param: ParamId) -> TypeId {
        self.intern(Type::Param(param))
    }

    pub fn literal(&self, literal: Literal) -> TypeId {
        self.intern(Type::Literal(literal))
    }

    pub fn union(&self, members: &[TypeId]) -> TypeId {
        let mut flat = TypeList::new();
        for &member in members {
            match self.get(member) {
                Type::Dyn => return TypeId::DYN,
                Type::Nothing => {}
                Type::Union(inner) => flat.extend_from_slice(inner),
                _ => flat.push(member),
            }
        }
        if flat.contains(&TypeId::TRUE) && flat.contains(&TypeId::FALSE) {
            flat.push(TypeId::BOOL);
        }
        flat.sort_unstable();
        flat.dedup();
        let has = |ty: TypeId| flat.binary_search(&ty).is_ok();
        let is_absorbed = |member: TypeId| match self.get(member) {
            Type::Literal(literal) => has(literal.widened()) || has(TypeId::OBJECT),
            Type::Class { class: ClassId::OBJECT | ClassId::NULL, .. } => false,
            Type::Class { .. } | Type::Map(_) => has(TypeId::OBJECT),
            _ => has(TypeId::OBJECT) && has(TypeId::NULL),
        };
        let kept: TypeList = flat.iter().copied().filter(|&member| !is_absorbed(member)).collect();
        match *kept {
            [] => TypeId::NOTHING,
            [only] => only,
            _ => self.intern(Type::Union(kept.as_slice().into())),
        }
    }

    pub fn intersection(&self, members: &[TypeId]) -> TypeId {
        let mut flat = TypeList::new();
        for &member in members {
            match self.get(member) {
                Type::Dyn => return TypeId::DYN,
                Type::Intersection(inner) => flat.extend_from_slice(inner),
                _ if member == TypeId::ANY => {}
                _ => flat.push(member),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        if flat.iter().any(|&member| member > TypeId::NULL && matches!(self.get(member), Type::Class { .. })) {
            flat.retain(|member| *member != TypeId::OBJECT);
        }
        match *flat {
            [] => TypeId::ANY,
            [only] | [only @ TypeId::NOTHING, ..] => only,
            _ => self.intern(Type::Intersection(flat.as_slice().into())),
        }
    }

    /// `ty?`
    pub fn nullable(&self, ty: TypeId) -> TypeId {
        self.union(&[self.checked(ty), TypeId::NULL])
    }

    /// `ty!`
    pub fn unchecked(&self, ty: TypeId) -> TypeId {
        match self.get(ty) {
            Type::Dyn | Type::Unchecked(_) => ty,
            _ => self.intern(Type::Unchecked(ty)),
        }
    }

    /// The `T` of a `T!`; any other type as it is.
    pub fn checked(&self, ty: TypeId) -> TypeId {
        if let Type::Unchecked(inner) = *self.get(ty) { inner } else { ty }
    }

    /// The type argument `in lower out upper`. `out A` has `Nothing` below it, and `in A` has `Any` above it.
    pub fn between(&self, lower: TypeId, upper: TypeId) -> TypeId {
        if lower == upper { lower } else { self.intern(Type::Between { lower, upper }) }
    }

    /// The lower and upper ends of a type argument; both are `arg` unless it is a [`Type::Between`].
    pub fn range(&self, arg: TypeId) -> (TypeId, TypeId) {
        if let Type::Between { lower, upper } = *self.get(arg) { (lower, upper) } else { (arg, arg) }
    }

    /// A new subtype of `base` that no other call gives.
    pub fn only(&self, base: TypeId) -> TypeId {
        self.intern(Type::Only { base, token: self.types.items.count() as u32 })
    }

    /// The class and arguments, if `ty` is a class type.
    pub fn as_class(&self, ty: TypeId) -> Option<(ClassId, &[TypeId])> {
        if let Type::Class { class, args } = self.get(ty) { Some((*class, args)) } else { None }
    }

    /// The members of a union, seen through aliases and `T!`. `Nothing` has none; any other type is its own.
    pub fn alternatives(&self, ty: TypeId) -> Vec<TypeId> {
        let ty = self.unfold(ty);
        match self.get(ty) {
            Type::Nothing => Vec::new(),
            Type::Union(members) => members.iter().flat_map(|&member| self.alternatives(member)).collect(),
            Type::Unchecked(inner) => self.alternatives(self.nullable(*inner)),
            _ => vec![ty],
        }
    }

    /// Replaces singleton types by their classes, at the top of `ty` and in its unions.
    pub fn widen(&self, ty: TypeId) -> TypeId {
        match self.get(ty) {
            Type::Literal(literal) => literal.widened(),
            Type::Only { base, .. } => self.widen(*base),
            Type::Union(members) => self.union(&members.iter().map(|&member| self.widen(member)).collect::<TypeList>()),
            _ => ty,
        }
    }

    /// Substitution can change this (`T | Int`), so linked code must ask [`Types::repr_in`] of the declared type.
    pub fn repr(&self, ty: TypeId) -> Repr {
        match self.get(ty) {
            Type::Class { class: ClassId::INT, .. } | Type::Literal(Literal::Int(_)) => Repr::Int,
            Type::Class { class: ClassId::FLOAT, .. } => Repr::Float,
            Type::Param(param) => Repr::Of(*param),
            Type::Only { base, .. } => self.repr(*base),
            Type::Alias { .. } => self.repr(self.unfold(ty)),
            Type::Union(members) => {
                let first = self.repr(members[0]);
                if members[1..].iter().all(|&member| self.repr(member) == first) { first } else { Repr::Value }
            }
            Type::Intersection(members) => {
                let reprs = members.iter().map(|&member| self.repr(member));
                reprs.filter(|&repr| repr != Repr::Value).min().unwrap_or(Repr::Value)
            }
            _ => Repr::Value,
        }
    }

    /// Whether `ty` mentions no type parameter.
    pub fn is_closed(&self, ty: TypeId) -> bool {
        !self.has(ty, Contents::PARAM)
    }

    pub fn mentions_dyn(&self, ty: TypeId) -> bool {
        self.has(ty, Contents::DYN)
    }

    pub fn mentions(&self, ty: TypeId, param: ParamId) -> bool {
        self.free_params(ty).contains(&param)
    }

    /// The type parameters that `ty` mentions, each once.
    pub fn free_params(&self, ty: TypeId) -> Vec<ParamId> {
        let mut found = Vec::new();
        self.walk(ty, Contents::PARAM, &mut |node| {
            if let Type::Param(param) = node {
                found.push(*param);
            }
        });
        found
    }

    /// How deeply `ty` nests: 1 for `Int`, 2 for `Box<Int>`.
    pub fn depth(&self, ty: TypeId) -> u32 {
        self.entry(ty).depth
    }

    /// How many nodes `ty` has when written out; saturating.
    pub fn size(&self, ty: TypeId) -> u32 {
        self.entry(ty).size
    }

    /// Whether `ty` must be refused: it is too deep or too large, or its normal form would explode.
    pub fn is_too_complex(&self, ty: TypeId) -> bool {
        let entry = self.entry(ty);
        entry.depth > Self::MAX_DEPTH || entry.size > Self::MAX_SIZE || self.has(ty, Contents::EXPLOSION)
    }

    pub(crate) fn has(&self, ty: TypeId, contents: Contents) -> bool {
        self.entry(ty).contents.0 & contents.0 != 0
    }

    /// Visits each distinct node of `ty` that has the given contents. Aliases are not unfolded.
    pub(crate) fn walk(&self, ty: TypeId, contents: Contents, visit: &mut impl FnMut(&Type)) {
        if !self.has(ty, contents) {
            return;
        }
        let mut seen = foldhash::HashSet::default();
        let mut pending = vec![ty];
        while let Some(next) = pending.pop() {
            if self.has(next, contents) && seen.insert(next) {
                visit(self.get(next));
                pending.extend(self.get(next).children().into_iter().rev());
            }
        }
    }

    pub(crate) fn intern(&self, ty: Type) -> TypeId {
        let hash = self.types.hash(&ty);
        TypeId(self.types.find(hash, |known| known.ty == ty).unwrap_or_else(|| self.types.add(hash, self.measure(ty))))
    }

    fn entry(&self, ty: TypeId) -> &TypeEntry {
        &self.types.items[ty.index()]
    }

    fn measure(&self, ty: Type) -> TypeEntry {
        let mut contents = match ty {
            Type::Dyn => Contents::DYN,
            Type::Param(_) => Contents::PARAM,
            Type::Alias { .. } => Contents::ALIAS,
            Type::Only { .. } => Contents::ONLY,
            Type::Class { .. } => Contents::CLASS,
            _ => Contents(0),
        };
        let (mut depth, mut size, mut sum, mut product) = (0, 1u32, 0u32, 1u32);
        for child in ty.children() {
            let child = self.entry(child);
            contents.0 |= child.contents.0;
            depth = depth.max(child.depth);
            size = size.saturating_add(child.size);
            sum = sum.saturating_add(child.width);
            product = product.saturating_mul(child.width);
        }
        let width = match ty {
            Type::Union(_) | Type::Unchecked(_) => sum,
            Type::Intersection(_) => product,
            _ => 1,
        };
        if width > Self::MAX_WIDTH.max(sum) {
            contents.0 |= Contents::EXPLOSION.0;
        }
        TypeEntry { ty, contents, depth: depth + 1, size, width }
    }
}

impl Type {
    /// The types that this one is directly made of.
    pub fn children(&self) -> SmallVec<[TypeId; 4]> {
        match self {
            Type::Dyn | Type::Nothing | Type::Void | Type::Param(_) | Type::Literal(_) => SmallVec::new(),
            Type::Class { args, .. } | Type::Alias { args, .. } => SmallVec::from_slice(args),
            Type::Union(members) | Type::Intersection(members) => SmallVec::from_slice(members),
            Type::Unchecked(inner) | Type::Only { base: inner, .. } => SmallVec::from_slice(&[*inner]),
            Type::Map(map) => map.entries.iter().map(|entry| entry.ty).collect(),
            Type::Between { lower, upper } => SmallVec::from_slice(&[*lower, *upper]),
        }
    }
}

#[derive(PartialEq)]
pub(crate) struct TypeEntry {
    pub ty: Type,
    contents: Contents,
    depth: u32,
    size: u32,
    /// The number of alternatives in the disjunctive normal form.
    width: u32,
}

/// A set of the kinds of node that occur somewhere in a type.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Contents(u8);

impl Contents {
    pub const DYN: Contents = Contents(1);
    pub const PARAM: Contents = Contents(2);
    pub const ALIAS: Contents = Contents(4);
    pub const ONLY: Contents = Contents(8);
    pub const CLASS: Contents = Contents(16);
    const EXPLOSION: Contents = Contents(32);

    pub const fn or(self, other: Contents) -> Contents {
        Contents(self.0 | other.0)
    }
}
