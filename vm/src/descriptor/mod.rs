//! Descriptors: what an object's header points to. They are immutable and interned, so one compare tells whether two
//! values have the same layout, type, pins and impositions.

mod form;
mod likeness;
mod memo;
#[cfg(test)]
mod races;
mod state;
mod table;
pub(crate) mod transition;

use std::hash::{Hash, Hasher};
use std::{fmt, ptr};

use nomvm_bytecode::{Place, TemplateId};
use nomvm_types::{ClassId, EnvId, Name, Repr, Signature, TypeId, Types};

pub use self::form::Slot;
pub(crate) use self::form::{Form, Origin};
use self::likeness::Family;
pub use self::likeness::Likeness;
pub(crate) use self::memo::Memo;
pub use self::state::Imposition;
pub(crate) use self::state::{Argument, State};
pub use self::table::{Descriptors, TooDeep};
use crate::cast::Step;
use crate::heap::Layout;
use crate::vm::Vm;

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
    /// Whether `==` and `===` compare such values by identity: all but numbers, strings and data maps.
    pub by_identity: bool,
    /// By [`Likeness`].
    families: [&'static Family; 3],
    pub kind: Kind,
    /// `Object` for lambdas and records.
    pub class: ClassId,
    /// An instance's arguments for its own class, `dyn` where not yet pinned; or what a lambda or record was made under.
    pub env: EnvId,
    /// What the value is known to be, bounds and impositions included.
    pub ty: TypeId,
    element_type: TypeId,
    pub(crate) form: &'static Form,
    pub(crate) state: State,
    /// What each cast does, by its target and place.
    pub(crate) steps: Memo<(TypeId, Option<Place>), Step>,
    frozen_successors: Memo<Name, &'static Descriptor>,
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

impl Descriptor {
    /// Empty for strings, numbers, arrays and keyed maps.
    pub fn slots(&self) -> &'static [Slot] {
        &self.form.slots
    }

    /// Whether one object could have both descriptors in its life.
    pub fn same_form(&self, other: &Descriptor) -> bool {
        ptr::eq(self.form, other.form)
    }

    /// The first descriptor of this form, which says least.
    pub fn birth(&self) -> &'static Descriptor {
        self.form.birth.get().expect("every descriptor comes of the first")
    }

    pub fn impositions(&self) -> &[Imposition] {
        &self.state.impositions
    }

    /// Where the lambda or record was written.
    pub fn written_at(&self) -> Option<Place> {
        self.form.place
    }

    /// What an element must be cast to, to enter this `Array`, `Slots` or `ArrayList`.
    #[inline(always)]
    pub fn element_type(&self) -> TypeId {
        self.element_type
    }

    /// The environment for a member that `owner`, the class or one of its supertypes, declares; `dyn` where open.
    pub fn env_for(&self, vm: &Vm, owner: ClassId) -> EnvId {
        owner_env(&vm.types, self.class, self.env, owner)
    }

    /// What a value must be cast to, to enter the instance as a `ty` that `owner` declares: pins and bounds applied.
    pub fn incoming(&self, vm: &Vm, owner: ClassId, ty: TypeId) -> TypeId {
        self.state.incoming(&vm.types, self.class, owner, ty)
    }

    /// What the value contributes to inference; `None` for a lambda, record, data map or open instance.
    pub fn inference_type(&self) -> Option<TypeId> {
        let is_open = self.state.arguments.iter().any(|argument| argument.known == TypeId::DYN);
        match self.kind {
            Kind::Null | Kind::Bool | Kind::Int | Kind::Float | Kind::String => Some(self.ty),
            Kind::Instance | Kind::Array => (!is_open).then_some(self.ty),
            _ => None,
        }
    }

    /// The signatures of the methods called `name`, as they stand for this value.
    pub fn signatures(&self, vm: &Vm, name: Name) -> Vec<Signature> {
        let types = &*vm.types;
        match self.form.origin {
            Origin::Structure(template, _) => {
                let own = vm.template(template).methods.iter().filter(|method| method.0 == name);
                let own: Vec<_> =
                    own.map(|&(_, id)| types.substitute_signature(&vm.function(id).signature, self.env)).collect();
                if !own.is_empty() {
                    return own;
                }
            }
            Origin::Bound { receiver, method, .. } if name == Name::THIS => return receiver.signatures(vm, method),
            _ => {}
        }
        let methods = types.find_methods(self.class, name).into_iter();
        methods.map(|(owner, method)| types.substitute_signature(&method.signature, self.env_for(vm, owner))).collect()
    }

    /// With `interface` imposed, unchecked.
    pub fn imposing(&self, vm: &Vm, interface: TypeId, place: Option<Place>) -> &'static Descriptor {
        self.form.descriptor(&vm.types, self.state.imposing(&vm.types, Imposition { interface, place }))
    }

    /// Whether a typed call of the field `name` has yet to make it read-only.
    pub fn needs_freezing(&self, name: Name) -> bool {
        matches!(self.kind, Kind::Record(_)) && !self.state.frozen.contains(&name)
    }

    /// With the record's field `name` read-only.
    pub fn freezing(&self, vm: &Vm, name: Name) -> &'static Descriptor {
        self.frozen_successors.get_or_insert(name, |_| self.form.descriptor(&vm.types, self.state.freezing(name)))
    }

    /// The value's type as an error names it.
    pub fn describe(&self, vm: &Vm) -> String {
        let types = &*vm.types;
        let text = match self.kind {
            Kind::Lambda(_) => "a lambda".to_owned(),
            Kind::Record(_) => "a record".to_owned(),
            Kind::Bound(name) => format!("the bound method `{}`", types.text(name)),
            Kind::Map | Kind::KeyedMap => "a data map".to_owned(),
            _ => types.display(self.state.shown_type(types, self.class)),
        };
        match self.written_at() {
            Some(place) => vm.at_place(text + " written", place),
            None => text,
        }
    }

    fn new(types: &Types, form: &'static Form, state: State) -> Descriptor {
        let class = form.class;
        let mut chain: Vec<_> = types.base_chain(class).collect();
        chain.reverse();
        let is_instance = matches!(form.origin, Origin::Instance(_));
        let known: Vec<_> = state.arguments.iter().map(|argument| argument.known).collect();
        let element = [ClassId::ARRAY, ClassId::SLOTS, ClassId::ARRAY_LIST]
            .into_iter()
            .filter(|owner| chain.contains(owner))
            .find_map(|owner| Some((owner, types.param_type(*types.class(owner).params.first()?))));
        let element_repr = element
            .map_or(Repr::Value, |(owner, element)| types.repr_in(element, owner_env(types, class, form.env, owner)));
        let is_closed = |state: &State| state.arguments.iter().all(|argument| argument.is_settled(types));
        Descriptor {
            layout: form.layout(types, element_repr).described(),
            ancestors: std::array::from_fn(|depth| chain.get(depth).map_or(u32::MAX, |class| class.0)),
            element_repr,
            stable: form.kind == Kind::Storage || is_instance && is_closed(&state),
            born_closed: is_closed(&form.initial),
            by_identity: !matches!(form.kind, Kind::Int | Kind::Float | Kind::String | Kind::Map | Kind::KeyedMap),
            families: form.join_families(&state),
            kind: form.kind,
            class,
            env: types.extend(form.env, &types.class(class).params, &known),
            ty: state.known_type(types, class),
            element_type: element.map_or(TypeId::DYN, |(owner, element)| state.incoming(types, class, owner, element)),
            form,
            state,
            steps: Memo::default(),
            frozen_successors: Memo::default(),
        }
    }
}

/// Binds the parameters of `owner`, given an `env` for those of its descendant `class`.
fn owner_env(types: &Types, class: ClassId, env: EnvId, owner: ClassId) -> EnvId {
    if owner == class && class != ClassId::OBJECT {
        return env;
    }
    let inherited = types.upcast(types.self_type(class), owner);
    inherited.map_or(EnvId::EMPTY, |inherited| types.substitute_env(types.class_env(inherited), env))
}

impl PartialEq for Descriptor {
    #[inline(always)]
    fn eq(&self, other: &Descriptor) -> bool {
        ptr::eq(self, other)
    }
}

impl Eq for Descriptor {}

impl Hash for Descriptor {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        ptr::hash(self, hasher);
    }
}

impl fmt::Debug for Descriptor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}({:?})", self.kind, self.ty)
    }
}
