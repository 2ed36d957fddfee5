//! Descriptors: what an object's header points to. They are immutable and interned, so one compare tells whether two
//! values have the same layout, type, pins and impositions.

mod form;
mod memo;
mod state;
mod table;
pub(crate) mod transition;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use nomvm_bytecode::{Place, TemplateId};
use nomvm_types::{ClassId, EnvId, Name, Repr, TypeId};

pub(crate) use form::Form;
pub use form::Slot;
pub(crate) use memo::Memo;
pub use state::Imposition;
pub(crate) use state::{Range, State};
pub use table::Descriptors;

use crate::cast::Plan;
use crate::heap::Layout;

/// An object is born with the descriptor of its *form*, and each cast that teaches something about it moves it to one
/// with the same form and a later *state*:
///
/// ```text
///   ArrayList, open ──▶ ArrayList<out Animal> ──▶ ArrayList<Dog>          one form: the same slots
///   record at 3:9   ──▶ … & IStream           ──▶ … with `Rest` frozen
/// ```
#[repr(C)]
pub struct Descriptor {
    pub layout: Layout,
    /// The ids of the class's bases and itself, from `Object` at 0; `u32::MAX` past the class's depth.
    pub ancestors: [u32; ANCESTORS],
    /// How an `Array`, `Slots` or `ArrayList` holds its elements, which pinning does not change; `Value` for the rest.
    pub element_repr: Repr,
    /// Whether an object with this descriptor can never get another.
    pub stable: bool,
    /// Whether the object was born with all its type arguments, so that what it holds needs no check on the way out.
    pub born_closed: bool,
    pub kind: Kind,
    /// `Object` for lambdas and records, and for `null`, which has its methods.
    pub class: ClassId,
    /// An instance's arguments for its own class, `dyn` where not yet pinned; or what a lambda or record was made under.
    pub env: EnvId,
    /// What the value is known to be, bounds and impositions included.
    pub ty: TypeId,
    pub(crate) form: Arc<Form>,
    pub(crate) state: State,
    pub(crate) plans: Memo<(TypeId, Option<Place>), Plan>,
}

/// The length of [`Descriptor::ancestors`].
pub const ANCESTORS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Null,
    Bool,
    /// Also the descriptor of a boxed one.
    Int,
    Float,
    String,
    /// An instance with fields, `ArrayList` included.
    Instance,
    /// An `Array` or a `Slots`.
    Array,
    Lambda(TemplateId),
    Record(TemplateId),
    /// The methods of this name, bound to the value in slot 0. It is cast like a lambda.
    Bound(Name),
    /// A data map whose keys are in its descriptor.
    Map,
    /// A data map that holds its own keys.
    KeyedMap,
    /// A cell, or a chunk of a record's added fields: never a program's value.
    Storage,
}
