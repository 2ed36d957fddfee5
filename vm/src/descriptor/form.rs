//! Forms: what no cast can change about an object, such as its slots and the type that it was born with.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use foldhash::HashMap;
use nomvm_bytecode::{Place, Template, TemplateId, TemplateKind};
use nomvm_types::{ClassId, EnvId, Name, Repr, TypeId, Types};

use super::likeness::Family;
use super::{Argument, Descriptor, Kind, Memo, State, owner_env};
use crate::datamap::Edit;
use crate::heap::{Layout, LayoutKind};
use crate::member::Viewer;

/// One word of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// `None` for a capture, and for what only the VM reaches.
    pub name: Option<Name>,
    pub repr: Repr,
    /// What every value in the slot is, whatever is pinned later.
    pub ty: TypeId,
}

/// What identifies a form.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// Of a class, primitive ones included.
    Instance(TypeId),
    Structure(TemplateId, EnvId),
    /// `viewer` extracted the method, and decides which of its overloads can be called.
    Bound {
        receiver: &'static Descriptor,
        method: Name,
        viewer: Viewer,
    },
    Map(Box<[Name]>),
    KeyedMap,
    /// So many slots of one representation.
    Storage(Repr, usize),
}

pub(crate) struct Form {
    pub origin: Origin,
    pub kind: Kind,
    pub class: ClassId,
    /// The environment at birth.
    pub env: EnvId,
    pub slots: Box<[Slot]>,
    pub place: Option<Place>,
    pub initial: State,
    /// For a data map, the descriptor that results from each edit; `None` where that is a keyed map.
    pub edits: Memo<Edit, Option<&'static Descriptor>>,
    /// A bit for each packed slot, and whether that is final: see [`packing`](crate::member::packing).
    pub packed: AtomicU64,
    pub is_settled: AtomicBool,
    pub(super) birth: OnceLock<&'static Descriptor>,
    descriptors: Memo<State, Descriptor>,
    /// By what their members have in common, and then by likeness.
    pub(super) families: Memo<State, [Family; 3]>,
    /// For a record, where each field that was not written is kept if it is added.
    added: Memo<Name, u32>,
    added_count: AtomicU32,
    slots_by_text: OnceLock<HashMap<Box<str>, usize>>,
}

impl Form {
    /// The descriptor that objects of this form start with.
    #[inline]
    pub fn birth(&'static self, types: &Types) -> &'static Descriptor {
        self.birth.get_or_init(|| self.descriptor(types, self.initial.clone()))
    }

    pub fn descriptor(&'static self, types: &Types, state: State) -> &'static Descriptor {
        self.descriptors.get_or_insert(state, |state| Descriptor::new(types, self, state.clone()))
    }

    pub fn existing_descriptor(&'static self, state: &State) -> Option<&'static Descriptor> {
        self.descriptors.get(state)
    }

    #[inline]
    pub fn slot_named(&self, name: Name) -> Option<usize> {
        self.slots.iter().position(|slot| slot.name == Some(name))
    }

    pub fn slot_spelled(&self, types: &Types, text: &str) -> Option<usize> {
        let index = self.slots_by_text.get_or_init(|| {
            let named = self.slots.iter().enumerate().filter_map(|(index, slot)| Some((slot.name?, index)));
            named.map(|(name, index)| (types.text(name).into(), index)).collect()
        });
        index.get(text).copied()
    }

    /// The position of `name` among the fields that records of this form may have added.
    pub fn added_index(&self, name: Name) -> usize {
        *self.added.get_or_insert(name, |_| self.added_count.fetch_add(1, Ordering::Relaxed)) as usize
    }

    /// The names that have positions, in the order of those.
    pub fn added_names(&self) -> Vec<Name> {
        let mut entries: Vec<_> = self.added.entries().map(|(&name, &index)| (index, name)).collect();
        entries.sort_unstable();
        entries.into_iter().map(|(_, name)| name).collect()
    }

    pub(super) fn instance(types: &Types, ty: TypeId) -> Form {
        let (class, args) = types.as_class(ty).expect("only classes have instances");
        let kind = match class {
            ClassId::NULL => Kind::Null,
            ClassId::BOOL => Kind::Bool,
            ClassId::INT => Kind::Int,
            ClassId::FLOAT => Kind::Float,
            ClassId::STRING => Kind::String,
            ClassId::ARRAY | ClassId::SLOTS => Kind::Array,
            _ => Kind::Instance,
        };
        let params = &types.class(class).params;
        let arguments: Box<[_]> =
            params.iter().zip(args).map(|(&param, &arg)| Argument::given(types, param, arg)).collect();
        let env = types.bind(params, &arguments.iter().map(|argument| argument.known).collect::<Vec<_>>());
        let fields = if kind == Kind::Instance { types.all_fields(class) } else { Vec::new() };
        let slots = fields
            .into_iter()
            .map(|(owner, field)| Slot::field(types, field.name, field.ty, owner_env(types, class, env, owner)));
        let initial = State { arguments, ..State::default() };
        Form { class, env, initial, ..Form::new(Origin::Instance(ty), kind, slots) }
    }

    /// The captures, then the fields, then a record's link to its added fields.
    pub(super) fn structure(types: &Types, id: TemplateId, template: &Template, env: EnvId) -> Form {
        let (kind, link) = match template.kind {
            TemplateKind::Lambda => (Kind::Lambda(id), None),
            TemplateKind::Record => (Kind::Record(id), Some(Slot::unnamed(Repr::Value))),
        };
        let captures = template.captures.iter().map(|&repr| Slot::unnamed(types.resolve_repr(repr, env)));
        let fields = template.fields.iter().map(|&(name, ty)| Slot::field(types, name, ty, env));
        let slots = captures.chain(fields).chain(link);
        Form { env, place: Some(template.place), ..Form::new(Origin::Structure(id, env), kind, slots) }
    }

    pub(super) fn bound(receiver: &'static Descriptor, method: Name, viewer: Viewer) -> Form {
        Form::new(Origin::Bound { receiver, method, viewer }, Kind::Bound(method), [Slot::unnamed(Repr::Value)])
    }

    pub(super) fn map(keys: &[Name]) -> Form {
        let slots = keys.iter().map(|&key| Slot { name: Some(key), ..Slot::unnamed(Repr::Value) });
        Form { class: ClassId::DATA_MAP, ..Form::new(Origin::Map(keys.into()), Kind::Map, slots) }
    }

    pub(super) fn keyed_map() -> Form {
        Form { class: ClassId::DATA_MAP, ..Form::new(Origin::KeyedMap, Kind::KeyedMap, []) }
    }

    pub(super) fn storage(repr: Repr, count: usize) -> Form {
        Form::new(Origin::Storage(repr, count), Kind::Storage, vec![Slot::unnamed(repr); count])
    }

    pub(super) fn layout(&'static self, types: &Types, element_repr: Repr) -> Layout {
        let is_bool = |&(_, argument): &(_, TypeId)| argument == TypeId::BOOL;
        Layout::of_kind(match (self.kind, element_repr) {
            (Kind::Int, _) => LayoutKind::BoxedInt,
            (Kind::Float, _) => LayoutKind::BoxedFloat,
            (Kind::String, _) => LayoutKind::String,
            (Kind::Array, Repr::Int) => LayoutKind::Ints,
            (Kind::Array, Repr::Float) => LayoutKind::Floats,
            (Kind::Array, _) if self.class == ClassId::ARRAY && types.bindings(self.env).iter().any(is_bool) => {
                LayoutKind::Bools
            }
            (Kind::Array | Kind::KeyedMap, _) => LayoutKind::Values,
            _ => {
                let layout = Layout::fixed(self.slots.iter().map(|slot| slot.repr == Repr::Value));
                let may_pack = self.slots.iter().any(|slot| slot.name.is_some() && slot.ty == TypeId::DYN);
                return if may_pack { layout.with_packed(&self.packed) } else { layout };
            }
        })
    }

    fn new(origin: Origin, kind: Kind, slots: impl IntoIterator<Item = Slot>) -> Form {
        Form {
            origin,
            kind,
            class: ClassId::OBJECT,
            env: EnvId::EMPTY,
            slots: slots.into_iter().collect(),
            place: None,
            initial: State::default(),
            edits: Memo::default(),
            packed: AtomicU64::new(0),
            is_settled: AtomicBool::new(false),
            birth: OnceLock::new(),
            descriptors: Memo::default(),
            families: Memo::default(),
            added: Memo::default(),
            added_count: AtomicU32::new(0),
            slots_by_text: OnceLock::new(),
        }
    }
}

impl Slot {
    fn field(types: &Types, name: Name, declared: TypeId, env: EnvId) -> Slot {
        Slot { name: Some(name), repr: types.repr_in(declared, env), ty: types.substitute(declared, env) }
    }

    fn unnamed(repr: Repr) -> Slot {
        Slot { name: None, repr, ty: TypeId::DYN }
    }
}
