//! The names declared outside all bodies, and how a place in the source sees them.
//!
//! A name is looked for from the inside out: type parameters, nested classes, each enclosing namespace with its
//! `using`s, then what earlier units published, and last the library. Within a namespace, a module's own declaration
//! hides the ones that it imports.

mod entity;
mod export;
mod lookup;
mod names;
mod suggest;

use nomvm_types::{ClassId, Name, ParamId, TypeId};

pub use entity::{Entity, GlobalInfo, Namespace, Overload, Property, TypeName};
pub use names::Names;
pub(crate) use names::{Definition, Owner};

/// A lexical place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site(pub(crate) u32);

/// What a name is being looked up for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    Type,
    Value,
    /// Before `.` or `::`, where a class is preferred to a function of the same name.
    Qualifier,
}

/// What a [`Site`] adds to the one around it.
pub(crate) struct Frame {
    pub parent: Option<Site>,
    pub module: u32,
    pub kind: FrameKind,
}

pub(crate) enum FrameKind {
    Namespace {
        path: Name,
        usings: Vec<Namespace>,
    },
    Class(ClassId),
    /// A static field, which all instantiations of its class share, and so has none of the class's type parameters.
    StaticField,
    TypeParams(Vec<(Name, ParamId)>),
}

/// Whose top-level names a module sees.
#[derive(Default)]
pub(crate) struct ModuleView {
    pub imports: foldhash::HashSet<u32>,
    /// The roots of a compilation see one another, private names included.
    pub is_root: bool,
}

/// The types that no class declares.
pub(crate) const BUILT_IN: [(&str, TypeName); 5] = [
    ("Any", TypeName::Plain(TypeId::ANY)),
    ("Nothing", TypeName::Plain(TypeId::NOTHING)),
    ("Null", TypeName::Plain(TypeId::NULL)),
    ("Void", TypeName::Plain(TypeId::VOID)),
    ("Has", TypeName::Has),
];
