//! What instructions know beyond their operands. Each site belongs to one instruction, and its types may mention the
//! type parameters in scope there.

use nomvm_types::{ClassId, FunctionId, Name, ParamId, TypeId};
use serde::{Deserialize, Serialize};

use crate::{AnalysisId, Reg, TemplateId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallSite {
    pub callee: Callee,
    /// The receiver, if there is one, then the arguments, in any representation. The receiver of a
    /// [`Callee::Method`] or [`Callee::Dynamic`] is a `Value`.
    pub args: Vec<Reg>,
    /// What the compiler knows of each of `args`. The VM checks whatever of the callee's signature these do not prove.
    pub arg_types: Vec<TypeId>,
    /// One for each of the callee's own type parameters; none where a dynamic call leaves them all to be inferred.
    pub type_args: Vec<TypeArgument>,
    /// What the caller relies on. The VM checks it where the callee's signature does not prove it.
    pub result: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Callee {
    /// This very function: a top-level or static one, a constructor, or a private, final or `super` method. A static
    /// method of a generic class takes the class's arguments from `owner`; an instance method takes them from its
    /// receiver. Type parameters of the caller that enclose the callee keep their values.
    Static { function: FunctionId, owner: Option<TypeId> },
    /// A typed call, looked up by name and arity. On a record or lambda, it checks the result against the impositions.
    Method(Selector),
    /// A call through `dyn`, which checks visibility, and ignores impositions. `f(x)` calls `f`'s method `this`.
    Dynamic(Selector),
    /// `T.[m](…)`.
    StaticMember { class: TypeId, name: Selector },
    /// `new T()`.
    Construct(TypeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum TypeArgument {
    Given(TypeId),
    /// Inferred from the run-time types of the arguments, and intersected with this.
    Inferred(TypeId),
}

/// The name of a member.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Selector {
    Named(Name),
    /// That which the enclosing `ForMembers` with this site visits. Linking replaces it.
    Visited(AnalysisId),
}

/// A cast or an `is`. A narrowed value is read by a cast whose `from` is the narrowed type.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CastSite {
    pub from: TypeId,
    pub to: TypeId,
}

/// What the optimizer needs to know of a slot that is reached by its index.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FieldSite {
    /// The field's or variable's name. Slots of different names never alias.
    pub name: Name,
    pub ty: TypeId,
    /// Whether this is a capture or a `readonly` field.
    pub readonly: bool,
    /// The class that declares the field; `None` for a variable.
    pub owner: Option<ClassId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MemberSite {
    pub name: Selector,
    /// Whether the compiler has checked visibility and `readonly`, so that the VM must not.
    pub checked: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Allocation {
    /// An instance whose slots are zero or null, for its constructor to fill. An argument `dyn` is open.
    Instance(TypeId),
    /// An `ArrayList` of this type; the elements are `Value`s of its element type.
    List { ty: TypeId, elements: Vec<Reg> },
    /// A lambda or record. `values` are its captures, then its fields, each in its slot's representation. A lambda
    /// written where an interface is expected is born with that imposed.
    Structure { template: TemplateId, values: Vec<Reg>, imposed: Option<TypeId> },
    /// A data map; the keys are distinct, and the values are `Value`s.
    Map { keys: Vec<Name>, values: Vec<Reg> },
}

impl Allocation {
    /// The registers that the new object is made from.
    pub fn values(&self) -> &[Reg] {
        match self {
            Self::Instance(_) => &[],
            Self::List { elements: values, .. } | Self::Structure { values, .. } | Self::Map { values, .. } => values,
        }
    }
}

/// A question about types, which linking answers. A register whose type is one of `binds` is a `Value`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Analysis {
    /// `ifsubtypeof`, or one case of a `typematch`.
    Match {
        subject: TypeId,
        pattern: TypeId,
        binds: Vec<ParamId>,
    },
    Fields {
        subject: TypeId,
        pattern: TypeId,
        binds: Vec<ParamId>,
    },
    Methods {
        subject: TypeId,
        is_static: bool,
        params: Vec<TypeId>,
        result: TypeId,
        binds: Vec<ParamId>,
    },
    Query {
        subject: TypeId,
        query: TypeQuery,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum TypeQuery {
    Name,
    FieldCount,
    MethodCount,
}
