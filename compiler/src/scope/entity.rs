//! What a name that is declared outside all bodies can stand for.

use std::sync::Arc;

use nomvm_bytecode::GlobalId;
use nomvm_types::{AliasId, ClassId, FunctionId, Name, ParamId, Signature, TypeId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Entity {
    /// A namespace, or the prefix of an `import … as`.
    Namespace(Namespace),
    /// A class, an interface, a type alias, a type parameter or a built-in type.
    Type(TypeName),
    Property(Property),
    /// Top-level functions and multimethods of one name, each with another number of parameters.
    Functions(Arc<Vec<Overload>>),
    Global(GlobalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Namespace {
    /// With dots; empty for the top level.
    pub(crate) path: Name,
    /// The only module that is searched, under an import's prefix.
    pub(crate) module: Option<u32>,
}

impl Entity {
    /// Whether it is a function or a variable. Those are invisible where a type is wanted.
    pub fn is_value(&self) -> bool {
        matches!(self, Entity::Functions(_) | Entity::Global(_))
    }

    /// What it is, with its article.
    pub fn description(&self) -> &'static str {
        match self {
            Entity::Namespace(_) => "a namespace",
            Entity::Type(_) => "a type",
            Entity::Property(_) => "a property",
            Entity::Functions(_) => "a function",
            Entity::Global(_) => "a variable",
        }
    }
}

/// A type's name, before any arguments are applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TypeName {
    /// `outer` is the instantiation of the class that it is nested in.
    Class {
        class: ClassId,
        outer: Option<TypeId>,
    },
    /// The `Fun` interfaces, which are told apart by their number of arguments.
    Fun,
    Alias(AliasId),
    /// `Has`, which takes a property.
    Has,
    /// A type parameter, or a type such as `Any` that is not a class.
    Plain(TypeId),
}

/// A top-level function, or the dispatcher of a multimethod, which is called like one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overload {
    pub id: FunctionId,
    pub signature: Signature,
    pub is_multimethod: bool,
}

/// `property Writer : Fun<Self, String>;`
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Property {
    pub name: Name,
    /// The interface that `Has<Writer>` stands for. Its one method is `getter() : dyn`, which gives the value.
    pub marker: ClassId,
    /// No program can write this name.
    pub getter: Name,
    /// What `Self` stands for in `ty`.
    pub self_param: ParamId,
    pub ty: TypeId,
}

/// A top-level variable or a static field.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GlobalInfo {
    /// `count`, or `Square.count`.
    pub name: Name,
    /// `None` for a `var`, until the checker has seen its initializer.
    pub ty: Option<TypeId>,
    pub readonly: bool,
    /// Set by the checker if it is stored at most once, in this unit or any later one.
    pub constant: bool,
}
