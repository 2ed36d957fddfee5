//! A small hierarchy, and shorthands for writing types over it.

use nomvm_types::{
    Class, ClassId, ClassKind, Condition, Header, Literal, MapEntry, MapType, ParamId, Supertype, TypeId, Types,
    Variance,
};

/// ```text
/// class Animal; class Dog extends Animal; class Cat extends Animal
/// interface Source<out T>; interface Sink<in T>; shape interface Equatable<in T>; Int is an Equatable<Int>
/// class List<T> implements Source<T>, Sink<T>, Equatable<List<T>> where T extends Equatable<T>
/// ```
pub struct Zoo {
    pub types: Types,
    pub animal: TypeId,
    pub dog: TypeId,
    pub cat: TypeId,
    pub source: ClassId,
    pub sink: ClassId,
    pub equatable: ClassId,
    pub list: ClassId,
}

impl Zoo {
    pub fn new() -> Zoo {
        let types = Types::new();
        let plain = |name| types.self_type(declare(&types, name, ClassKind::Class, &[]));
        let (animal, dog, cat) = (plain("Animal"), plain("Dog"), plain("Cat"));
        let source = declare(&types, "Source", ClassKind::Interface, &[Variance::Out]);
        let sink = declare(&types, "Sink", ClassKind::Interface, &[Variance::In]);
        let equatable = declare(&types, "Equatable", ClassKind::Shape, &[Variance::In]);
        let list = declare(&types, "List", ClassKind::Class, &[Variance::Invariant]);
        let zoo = Zoo { types, animal, dog, cat, source, sink, equatable, list };

        for pet in [dog, cat] {
            zoo.define(zoo.types.as_class(pet).unwrap().0, Header { base: Some(animal), ..Header::default() });
        }
        zoo.define(ClassId::INT, implements(&[zoo.of(equatable, TypeId::INT)]));
        let element = zoo.own(list);
        let mut header = implements(&[zoo.of(source, element), zoo.of(sink, element)]);
        let conditions = vec![Condition { sub: element, sup: zoo.of(equatable, element) }];
        header.interfaces.push(Supertype { ty: zoo.of(equatable, zoo.of(list, element)), conditions });
        zoo.define(list, header);
        zoo
    }

    pub fn define(&self, class: ClassId, header: Header) {
        self.types.define_header(class, header).unwrap();
    }

    pub fn of(&self, class: ClassId, arg: TypeId) -> TypeId {
        self.types.class_type(class, &[arg])
    }

    /// The first parameter of `class`.
    pub fn own(&self, class: ClassId) -> TypeId {
        self.types.param_type(self.types.class(class).params[0])
    }

    pub fn out(&self, upper: TypeId) -> TypeId {
        self.types.between(TypeId::NOTHING, upper)
    }

    pub fn param(&self, name: &str) -> (ParamId, TypeId) {
        let param = self.types.declare_param(self.types.name(name), Variance::Invariant);
        (param, self.types.param_type(param))
    }

    pub fn text(&self, text: &str) -> TypeId {
        self.types.literal(Literal::String(self.types.name(text)))
    }

    /// A key that ends in `?` is optional.
    pub fn map(&self, entries: &[(&str, TypeId)]) -> TypeId {
        let entry = |&(key, ty): &(&str, TypeId)| MapEntry {
            key: self.types.name(key.trim_end_matches('?')),
            ty,
            is_optional: key.ends_with('?'),
        };
        self.types.map_type(MapType { entries: entries.iter().map(entry).collect(), is_complete: false })
    }

    pub fn show(&self, all: &[TypeId]) -> String {
        all.iter().map(|&ty| self.types.display(ty)).collect::<Vec<_>>().join("; ")
    }
}

pub fn declare(types: &Types, name: &str, kind: ClassKind, variances: &[Variance]) -> ClassId {
    let params = variances.iter().map(|&variance| types.declare_param(types.name("T"), variance)).collect();
    types.declare_class(Class::new(types.name(name), kind, params))
}

pub fn implements(interfaces: &[TypeId]) -> Header {
    Header { interfaces: interfaces.iter().map(|&ty| ty.into()).collect(), ..Header::default() }
}
