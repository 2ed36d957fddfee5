//! The class table. A class is given in three stages, so that declarations can mention one another in any order:
//! its [`Class`] (name and parameters), its [`Header`] (what it inherits), and its [`Members`].

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::hierarchy::Ancestry;
use crate::member_index::MemberIndex;
use crate::ty::TypeList;
use crate::{ClassId, Condition, FunctionId, Name, ParamId, Signature, TypeId, Types, Variance};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Class {
    /// Without its namespace or enclosing classes.
    pub name: Name,
    pub kind: ClassKind,
    /// Those shared with `outer` first, then its own.
    pub params: Vec<ParamId>,
    pub outer: Option<ClassId>,
    pub is_abstract: bool,
    pub is_final: bool,
    /// The VM lays out its instances.
    pub is_native: bool,
    /// The library declares it.
    pub is_library: bool,
}

impl Class {
    /// A top-level class of a program, with no modifiers.
    pub fn new(name: Name, kind: ClassKind, params: Vec<ParamId>) -> Class {
        let (is_abstract, is_final, is_native, is_library) = (false, false, false, false);
        Class { name, kind, params, outer: None, is_abstract, is_final, is_native, is_library }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ClassKind {
    Class,
    Interface,
    Shape,
    /// The `Has<P>` of a property, and named so: an interface that cannot be imposed.
    Marker,
}

/// What a class inherits, in terms of its own parameters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// `None` stands for `Object`.
    pub base: Option<TypeId>,
    pub interfaces: Vec<Supertype>,
    /// The `of` list: all direct subclasses.
    pub cases: Option<Vec<ClassId>>,
}

/// An inherited class type. Only a shape has conditions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Supertype {
    pub ty: TypeId,
    pub conditions: Vec<Condition>,
}

impl From<TypeId> for Supertype {
    fn from(ty: TypeId) -> Supertype {
        Supertype { ty, conditions: Vec::new() }
    }
}

/// What a class itself declares, in source order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Members {
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    /// Named [`Name::NEW`].
    pub constructors: Vec<Method>,
    pub static_fields: Vec<StaticField>,
    pub static_methods: Vec<Method>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Visibility {
    Public,
    Protected,
    Private,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: Name,
    pub ty: TypeId,
    /// Counted over the whole object, the base's fields first.
    pub slot: u16,
    pub visibility: Visibility,
    pub is_readonly: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StaticField {
    pub name: Name,
    pub ty: TypeId,
    pub storage: Storage,
    pub visibility: Visibility,
    pub is_readonly: bool,
}

/// Where a static field's value is: in a variable, or folded into its uses.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Storage {
    /// The number of a global in the bytecode.
    Global(u32),
    Int(i64),
    Float(f64),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    pub name: Name,
    pub signature: Signature,
    /// `None` if it is abstract.
    pub function: Option<FunctionId>,
    pub visibility: Visibility,
    pub is_final: bool,
    /// Marked `override` in the source.
    pub is_override: bool,
    pub is_native: bool,
    /// Made by the compiler, as for a property; type analysis does not see it.
    pub is_hidden: bool,
}

impl Method {
    /// A public method with no modifiers.
    pub fn new(name: Name, signature: Signature, function: Option<FunctionId>) -> Method {
        let (is_final, is_override, is_native, is_hidden) = (false, false, false, false);
        Method {
            name,
            signature,
            function,
            visibility: Visibility::Public,
            is_final,
            is_override,
            is_native,
            is_hidden,
        }
    }

    pub fn arity(&self) -> usize {
        self.signature.arity()
    }
}

impl Types {
    pub fn declare_class(&self, class: Class) -> ClassId {
        let id = ClassId(self.classes.push(ClassEntry::reserved(class.name)) as u32);
        self.declare_builtin(id, class);
        id
    }

    /// Fills in a class reserved under [`ClassId::builtin`]. Only the first declaration counts.
    pub fn declare_builtin(&self, id: ClassId, class: Class) {
        if self.classes[id.index()].class.set(class).is_ok() {
            self.declaration_order.push(id);
            // Unions are sorted by id, so this makes them print in the order of declaration.
            self.self_type(id);
        }
    }

    /// Only the first definition counts.
    pub fn define_members(&self, class: ClassId, members: Members) {
        self.classes[class.index()].members.get_or_init(|| members);
    }

    /// Whether a reserved class has been filled in.
    pub fn is_declared(&self, class: ClassId) -> bool {
        self.classes[class.index()].class.get().is_some()
    }

    pub fn class_count(&self) -> usize {
        self.classes.count()
    }

    pub fn class(&self, class: ClassId) -> &Class {
        let entry = &self.classes[class.index()];
        entry.class.get().unwrap_or(&entry.placeholder)
    }

    /// Empty until defined.
    pub fn header(&self, class: ClassId) -> &Header {
        static NONE: Header = Header { base: None, interfaces: Vec::new(), cases: None };
        self.classes[class.index()].header.get().unwrap_or(&NONE)
    }

    /// Empty until defined.
    pub fn members(&self, class: ClassId) -> &Members {
        static NONE: Members = Members {
            fields: Vec::new(),
            methods: Vec::new(),
            constructors: Vec::new(),
            static_fields: Vec::new(),
            static_methods: Vec::new(),
        };
        let entry = &self.classes[class.index()];
        match entry.encoded_members.get() {
            Some((image, range)) => {
                entry.members.get_or_init(|| postcard::from_bytes(&image[range.clone()]).unwrap_or_default())
            }
            None => entry.members.get().unwrap_or(&NONE),
        }
    }

    /// The class applied to its own parameters: the type of `this`.
    pub fn self_type(&self, class: ClassId) -> TypeId {
        let args: TypeList = self.class(class).params.iter().map(|&param| self.param_type(param)).collect();
        self.class_type(class, &args)
    }

    /// The class with `dyn` for every argument.
    pub fn open_type(&self, class: ClassId) -> TypeId {
        self.class_type(class, &vec![TypeId::DYN; self.class(class).params.len()])
    }

    /// Whether it is anything but a class proper.
    pub fn is_interface(&self, class: ClassId) -> bool {
        self.class(class).kind != ClassKind::Class
    }

    /// The class that bounds the reach of `class`'s private members.
    pub fn outermost(&self, class: ClassId) -> ClassId {
        self.enclosing(class).last().unwrap_or(class)
    }

    /// Whether code written in the class `scope` may use a member that `owner` declares.
    pub fn is_accessible(&self, owner: ClassId, visibility: Visibility, scope: Option<ClassId>) -> bool {
        let Some(scope) = scope else { return visibility == Visibility::Public };
        visibility == Visibility::Public
            || self.outermost(scope) == self.outermost(owner)
            || visibility == Visibility::Protected && self.enclosing(scope).any(|class| self.inherits(class, owner))
    }

    pub(crate) fn variance_at(&self, class: ClassId, position: usize) -> Variance {
        self.class(class).params.get(position).map_or(Variance::Invariant, |&param| self.param(param).variance)
    }

    fn enclosing(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        std::iter::successors(Some(class), |&inner| self.class(inner).outer)
    }
}

pub(crate) struct ClassEntry {
    /// Stands in for a reserved class that no library has declared.
    placeholder: Class,
    pub class: OnceLock<Class>,
    pub header: OnceLock<Header>,
    pub members: OnceLock<Members>,
    /// Imported members are decoded on first use.
    pub encoded_members: OnceLock<(Arc<[u8]>, Range<usize>)>,
    pub member_index: OnceLock<Box<MemberIndex>>,
    pub ancestry: OnceLock<Ancestry>,
    /// Some header mentions the class, so its own header could close a cycle.
    pub is_used: AtomicBool,
}

impl ClassEntry {
    pub fn reserved(name: Name) -> ClassEntry {
        ClassEntry {
            placeholder: Class::new(name, ClassKind::Class, Vec::new()),
            class: OnceLock::new(),
            header: OnceLock::new(),
            members: OnceLock::new(),
            encoded_members: OnceLock::new(),
            member_index: OnceLock::new(),
            ancestry: OnceLock::new(),
            is_used: AtomicBool::new(false),
        }
    }
}
