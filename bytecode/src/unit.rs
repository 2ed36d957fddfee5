//! What one compilation adds to an engine.

use nomvm_types::{ClassId, FunctionId, Name, Repr, Signature, TypeId};
use serde::{Deserialize, Serialize};

use crate::{Encoded, Position};

/// The functions, templates and globals of one compilation. Their ids count up from `base`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    pub base: UnitBase,
    pub functions: Vec<Function>,
    pub templates: Vec<Template>,
    pub globals: Vec<Global>,
    /// The functions without parameters that run the unit, in order: each module's statements, then `Main.Main`. The last
    /// one's result is the unit's.
    pub start: Vec<FunctionId>,
}

/// The first ids of a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnitBase {
    pub function: u32,
    pub template: u32,
    pub global: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Function {
    /// As a trace shows it, such as `Square.Area`.
    pub name: Name,
    pub place: Place,
    /// The innermost class that the function is written in, from which access through `dyn` is judged.
    pub scope: Option<ClassId>,
    /// The type of register 0 in an instance method or constructor; `dyn` in a lambda or a record's method.
    pub receiver: Option<TypeId>,
    pub signature: Signature,
    pub body: Body,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Body {
    Code(Encoded),
    /// The VM's or the host's function with this key, such as `String.Get/1`.
    Native(Name),
}

/// A position in a file, which is named as diagnostics name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    pub file: Name,
    pub position: Position,
}

/// A lambda or record expression, engine-wide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TemplateId(pub u32);

/// What all the values of one lambda or record expression share. Their slots are the captures, then the fields.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Template {
    pub kind: TemplateKind,
    pub place: Place,
    /// Methods read these with `GetField` on their receiver.
    pub captures: Vec<Repr>,
    /// Each is held in the representation of its type, and reached by name, by the record's own methods too.
    pub fields: Vec<(Name, TypeId)>,
    /// A lambda's are all named `this`; it has several if it stands for an overloaded function.
    pub methods: Vec<(Name, FunctionId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TemplateKind {
    Lambda,
    Record,
}

/// A top-level variable or static field. It is held in the representation of its type, or as a `Value` if that is a
/// type parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Global {
    pub name: Name,
    pub ty: TypeId,
    /// Whether it is stored at most once, in this unit or any later one, so that machine code may take its value for good.
    pub constant: bool,
}
