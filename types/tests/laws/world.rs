//! A random class hierarchy, random types over it, and a model that reads each type as a set of values. The model
//! shares no code with the algorithm.
//!
//! The model has two levels. *Plain* types mention no type argument, and are sets of plain values. The other values
//! are instances of generic classes, whose argument is such a set, and maps of plain values.

use std::collections::BTreeSet;

use nomvm_types::{Class, ClassId, ClassKind, Header, Literal, MapEntry, MapType, TypeId, Types, Variance};

const INTERFACES: usize = 3;
const CLASSES: usize = 6;
const GENERICS: usize = 6;
const KEYS: [&str; 3] = ["a", "b", "unmentioned"];

pub struct World {
    pub types: Types,
    pub values: Vec<Value>,
    random: Random,
    nominals: Vec<Nominal>,
    generics: Vec<Generic>,
    plain_values: Vec<Value>,
}

#[derive(Clone, Debug)]
pub enum Ty {
    Nothing,
    Null,
    Object,
    Int(Option<i64>),
    Bool(Option<bool>),
    Nominal(usize),
    Generic {
        class: usize,
        lower: Box<Ty>,
        upper: Box<Ty>,
    },
    /// For each of the first keys, its type and whether it is optional.
    Map {
        entries: Vec<(Ty, bool)>,
        is_complete: bool,
    },
    Union(Box<Ty>, Box<Ty>),
    Intersection(Box<Ty>, Box<Ty>),
}

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Int(i64),
    Bool(bool),
    /// Has these classes and interfaces.
    Instance(BTreeSet<usize>),
    /// `exact` is the argument as a type, and `argument` as a set of indices of plain values.
    Generic {
        class: usize,
        exact: Ty,
        argument: BTreeSet<usize>,
    },
    Map(Vec<Option<Value>>),
}

struct Nominal {
    id: ClassId,
    /// Itself and all above it.
    above: BTreeSet<usize>,
    is_final: bool,
    has_cases: bool,
}

/// A class or interface with one parameter, which it passes on to its parents.
struct Generic {
    id: ClassId,
    variance: Variance,
    above: BTreeSet<usize>,
    has_cases: bool,
}

impl World {
    pub fn new(seed: u64) -> World {
        let (values, nominals, generics, plain_values) = Default::default();
        let mut world = World { types: Types::new(), values, random: Random(seed), nominals, generics, plain_values };
        world.declare_nominals();
        world.declare_generics();
        world.populate();
        world
    }

    pub fn random_type(&mut self, depth: u32) -> Ty {
        match self.random.below(if depth == 0 { 4 } else { 7 }) {
            0 => self.plain_type(0),
            1 | 2 => {
                let (class, argument) = (self.random.below(GENERICS), self.plain_type(1));
                let top = Ty::Union(Ty::Object.into(), Ty::Null.into());
                let (lower, upper) = match (self.generics[class].variance, self.random.below(4)) {
                    (Variance::Out, _) | (Variance::Invariant, 0) => (Ty::Nothing, argument),
                    (Variance::In, _) | (Variance::Invariant, 1) => (argument, top),
                    _ => (argument.clone(), argument),
                };
                Ty::Generic { class, lower: lower.into(), upper: upper.into() }
            }
            3 => {
                let entries = (0..self.random.below(3)).map(|_| (self.plain_type(1), self.random.below(3) == 0));
                Ty::Map { entries: entries.collect(), is_complete: self.random.below(2) == 0 }
            }
            4 | 5 => Ty::Union(self.random_type(depth - 1).into(), self.random_type(depth - 1).into()),
            _ => Ty::Intersection(self.random_type(depth - 1).into(), self.random_type(depth - 1).into()),
        }
    }

    pub fn intern(&self, ty: &Ty) -> TypeId {
        let types = &self.types;
        match ty {
            Ty::Nothing => TypeId::NOTHING,
            Ty::Null => TypeId::NULL,
            Ty::Object => TypeId::OBJECT,
            Ty::Int(value) => value.map_or(TypeId::INT, |value| types.literal(Literal::Int(value))),
            Ty::Bool(value) => value.map_or(TypeId::BOOL, |value| types.literal(Literal::Bool(value))),
            Ty::Nominal(index) => types.self_type(self.nominals[*index].id),
            Ty::Generic { class, lower, upper } => {
                types.class_type(self.generics[*class].id, &[types.between(self.intern(lower), self.intern(upper))])
            }
            Ty::Map { entries, is_complete } => {
                let entry = |((ty, is_optional), key): (&(Ty, bool), _)| MapEntry {
                    key: types.name(key),
                    ty: self.intern(ty),
                    is_optional: *is_optional,
                };
                types.map_type(MapType {
                    entries: entries.iter().zip(KEYS).map(entry).collect(),
                    is_complete: *is_complete,
                })
            }
            Ty::Union(a, b) => types.union(&[self.intern(a), self.intern(b)]),
            Ty::Intersection(a, b) => types.intersection(&[self.intern(a), self.intern(b)]),
        }
    }

    /// The type that the VM would know `value` by.
    pub fn run_time_type(&self, value: &Value) -> TypeId {
        let types = &self.types;
        match value {
            Value::Null => TypeId::NULL,
            Value::Int(value) => types.literal(Literal::Int(*value)),
            Value::Bool(value) => types.literal(Literal::Bool(*value)),
            Value::Instance(above) => {
                let known = above.iter().map(|&index| self.intern(&Ty::Nominal(index))).chain([TypeId::OBJECT]);
                types.intersection(&known.collect::<Vec<_>>())
            }
            Value::Generic { class, exact, .. } => types.class_type(self.generics[*class].id, &[self.intern(exact)]),
            Value::Map(held) => {
                let entries = held.iter().zip(KEYS).filter_map(|(value, key)| {
                    Some(MapEntry { key: types.name(key), ty: self.run_time_type(value.as_ref()?), is_optional: false })
                });
                types.map_type(MapType { entries: entries.collect(), is_complete: true })
            }
        }
    }

    /// The indices of the values that have the type.
    pub fn meaning(&self, ty: &Ty) -> BTreeSet<usize> {
        self.select(&self.values, ty)
    }

    fn select(&self, values: &[Value], ty: &Ty) -> BTreeSet<usize> {
        let filter = |has: &dyn Fn(&Value) -> bool| (0..values.len()).filter(|&index| has(&values[index])).collect();
        match ty {
            Ty::Union(a, b) => &self.select(values, a) | &self.select(values, b),
            Ty::Intersection(a, b) => &self.select(values, a) & &self.select(values, b),
            Ty::Generic { class: wanted, lower, upper } => {
                let (lower, upper) = (self.select(&self.plain_values, lower), self.select(&self.plain_values, upper));
                filter(&|value| {
                    matches!(value, Value::Generic { class, argument, .. }
                        if self.generics[*class].above.contains(wanted)
                            && lower.is_subset(argument)
                            && argument.is_subset(&upper))
                })
            }
            Ty::Map { entries, is_complete } => filter(&|value| {
                let Value::Map(held) = value else { return false };
                held.iter().enumerate().all(|(key, held)| match (held, entries.get(key)) {
                    (Some(value), Some((ty, _))) => !self.select(std::slice::from_ref(value), ty).is_empty(),
                    (Some(_), None) => !is_complete,
                    (None, entry) => entry.is_none_or(|(_, is_optional)| *is_optional),
                })
            }),
            _ => filter(&|value| match (ty, value) {
                (Ty::Null, _) => matches!(value, Value::Null),
                (Ty::Object, _) => !matches!(value, Value::Null),
                (Ty::Int(wanted), Value::Int(value)) => wanted.is_none_or(|wanted| wanted == *value),
                (Ty::Bool(wanted), Value::Bool(value)) => wanted.is_none_or(|wanted| wanted == *value),
                (Ty::Nominal(index), Value::Instance(above)) => above.contains(index),
                _ => false,
            }),
        }
    }

    fn plain_type(&mut self, depth: u32) -> Ty {
        match self.random.below(if depth == 0 { 14 } else { 20 }) {
            0 => Ty::Nothing,
            1 => Ty::Null,
            2 => Ty::Object,
            3 | 4 => Ty::Int([None, None, Some(0), Some(1)][self.random.below(4)]),
            5 => Ty::Bool([None, Some(false), Some(true)][self.random.below(3)]),
            6..14 => Ty::Nominal(self.random.below(INTERFACES + CLASSES)),
            14..18 => Ty::Union(self.plain_type(depth - 1).into(), self.plain_type(depth - 1).into()),
            _ => Ty::Intersection(self.plain_type(depth - 1).into(), self.plain_type(depth - 1).into()),
        }
    }

    fn declare_nominals(&mut self) {
        let count = INTERFACES + CLASSES;
        let bases: Vec<Option<usize>> = (0..count)
            .map(|index| Some(self.random.below(index + 1)).filter(|&base| (INTERFACES..index).contains(&base)))
            .collect();
        let mut headers = Vec::new();
        for (index, base) in bases.iter().enumerate() {
            let interfaces: Vec<_> = (0..index.min(INTERFACES)).filter(|_| self.random.below(4) == 0).collect();
            let mut above = BTreeSet::from([index]);
            above.extend(interfaces.iter().chain(base).flat_map(|&parent| &self.nominals[parent].above));
            let has_subclass = bases.contains(&Some(index));
            let is_special = index >= INTERFACES && self.random.below(2) == 0;
            let (is_final, has_cases) = (is_special && !has_subclass, is_special && has_subclass);
            let (prefix, kind) = if index < INTERFACES { ("I", ClassKind::Interface) } else { ("C", ClassKind::Class) };
            let class =
                Class { is_final, ..Class::new(self.types.name(&format!("{prefix}{index}")), kind, Vec::new()) };
            self.nominals.push(Nominal { id: self.types.declare_class(class), above, is_final, has_cases });
            headers.push(interfaces);
        }
        for (index, interfaces) in headers.into_iter().enumerate() {
            let subclasses = (0..count).filter(|&sub| bases[sub] == Some(index)).map(|sub| self.nominals[sub].id);
            let header = Header {
                base: bases[index].map(|base| self.intern(&Ty::Nominal(base))),
                interfaces: interfaces.into_iter().map(|parent| self.intern(&Ty::Nominal(parent)).into()).collect(),
                cases: self.nominals[index].has_cases.then(|| subclasses.collect()),
            };
            self.types.define_header(self.nominals[index].id, header).expect("parents come earlier");
        }
    }

    /// Three interfaces, then a class that may list the two others as its cases.
    fn declare_generics(&mut self) {
        let types = &self.types;
        let mut parents: Vec<Vec<usize>> = Vec::new();
        for index in 0..GENERICS {
            let mut chosen: Vec<_> = (0..index.min(3)).filter(|_| self.random.below(2) == 0).collect();
            chosen.extend((index > 3).then_some(3));
            let wish = [Variance::Out, Variance::In, Variance::Invariant][self.random.below(3)];
            let is_allowed = chosen.iter().all(|&parent| self.generics[parent].variance == wish);
            let variance = if is_allowed { wish } else { Variance::Invariant };
            let kind = if index < 3 { ClassKind::Interface } else { ClassKind::Class };
            let params = vec![types.declare_param(types.name("T"), variance)];
            let id = types.declare_class(Class::new(types.name(&format!("G{index}")), kind, params));
            let mut above = BTreeSet::from([index]);
            above.extend(chosen.iter().flat_map(|&parent| &self.generics[parent].above));
            self.generics.push(Generic { id, variance, above, has_cases: index == 3 && self.random.below(2) == 0 });
            parents.push(chosen);
        }
        for (generic, parents) in self.generics.iter().zip(parents) {
            let own = types.param_type(types.class(generic.id).params[0]);
            let inherit = |parent: usize| types.class_type(self.generics[parent].id, &[own]);
            let header = Header {
                base: parents.contains(&3).then(|| inherit(3)),
                interfaces: parents
                    .iter()
                    .filter(|&&parent| parent < 3)
                    .map(|&parent| inherit(parent).into())
                    .collect(),
                cases: generic.has_cases.then(|| self.generics[4..].iter().map(|case| case.id).collect()),
            };
            types.define_header(generic.id, header).expect("parents come earlier");
        }
    }

    /// The world is open: a record, or a subclass not yet written, may have any further interfaces.
    fn populate(&mut self) {
        let mut plain = vec![Value::Null, Value::Bool(false), Value::Bool(true)];
        plain.extend((0..3).map(Value::Int));
        let classes = self.nominals[INTERFACES..].iter().filter(|class| !class.has_cases).map(Some);
        for class in classes.chain([None]) {
            let subsets = if class.is_some_and(|class| class.is_final) { 1 } else { 1 << INTERFACES };
            for subset in 0..subsets {
                let added = (0..INTERFACES).filter(|index| subset >> index & 1 == 1).map(|index| &self.nominals[index]);
                plain.push(Value::Instance(added.chain(class).flat_map(|nominal| nominal.above.clone()).collect()));
            }
        }
        self.values.clone_from(&plain);
        self.plain_values = plain;
        for _ in 0..150 {
            let (class, exact) = (self.random.below(GENERICS), self.plain_type(1));
            if !self.generics[class].has_cases {
                let argument = self.select(&self.plain_values, &exact);
                self.values.push(Value::Generic { class, exact, argument });
            }
            let count = self.plain_values.len();
            let held = [count * 3 / 2, count * 2, count * 5]
                .map(|odds| self.plain_values.get(self.random.below(odds)).cloned());
            self.values.push(Value::Map(held.into()));
        }
    }
}

/// SplitMix64, so that a seed means the same world in every version of every dependency.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }
}
