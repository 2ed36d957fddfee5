//! The descriptors of one engine, and how to find the one for a new object.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::fast::RandomState;
use nomvm_bytecode::TemplateId;
use nomvm_types::{EnvId, Name, Repr, TypeId, Types};

use super::{Descriptor, Form, Memo, Origin};
use crate::member::{CHUNK_SLOTS, Viewer, packing};
use crate::value::Value;
use crate::vm::Vm;

/// Owns every descriptor. None is freed before the engine, so those that data rather than code calls for are rationed.
pub struct Descriptors {
    forms: Memo<Origin, Form>,
    /// `Null`, `Bool`, `Int`, `Float` and `String`.
    primitives: [&'static Descriptor; 5],
    /// For `Int`, `Float` and `Value`.
    cells: [&'static Descriptor; 3],
    chunks: [&'static Descriptor; CHUNK_SLOTS.len()],
    pub(crate) keyed_map: &'static Descriptor,
    /// For the sets of keys that `with` and `without` produce.
    pub(crate) edited_maps: Ration,
    /// For the sets of keys that come from input.
    pub(crate) parsed_maps: Ration,
    /// For data maps that remember several types.
    pub(crate) combinations: Ration,
    pub(crate) key_hasher: RandomState,
    pub(crate) packing: packing::Stages,
}

/// A program has built a type beyond the limits of [`Types::is_too_complex`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a type built at run time is too deep or too large: types nest at most {} deep", Types::MAX_DEPTH)]
pub struct TooDeep;

/// How many more descriptors of some sort may be made.
pub(crate) struct Ration(AtomicUsize);

impl Descriptors {
    pub fn new(types: &Types) -> Descriptors {
        let forms = Memo::default();
        let add = |form: Form| engine_lived(forms.insert(form.origin.clone(), form)).birth(types);
        let primitives = [TypeId::NULL, TypeId::BOOL, TypeId::INT, TypeId::FLOAT, TypeId::STRING];
        Descriptors {
            primitives: primitives.map(|ty| add(Form::instance(types, ty))),
            cells: [Repr::Int, Repr::Float, Repr::Value].map(|repr| add(Form::storage(repr, 1))),
            chunks: CHUNK_SLOTS.map(|count| add(Form::storage(Repr::Value, count))),
            keyed_map: add(Form::keyed_map()),
            forms,
            edited_maps: Ration::new(4096),
            parsed_maps: Ration::new(1024),
            combinations: Ration::new(8192),
            key_hasher: RandomState::default(),
            packing: Default::default(),
        }
    }

    #[inline(always)]
    pub fn null(&self) -> &'static Descriptor {
        self.primitives[0]
    }

    #[inline(always)]
    pub fn bool(&self) -> &'static Descriptor {
        self.primitives[1]
    }

    #[inline(always)]
    pub fn int(&self) -> &'static Descriptor {
        self.primitives[2]
    }

    #[inline(always)]
    pub fn float(&self) -> &'static Descriptor {
        self.primitives[3]
    }

    #[inline(always)]
    pub fn string(&self) -> &'static Descriptor {
        self.primitives[4]
    }

    #[inline(always)]
    pub fn cell(&self, repr: Repr) -> &'static Descriptor {
        match repr {
            Repr::Int => self.cells[0],
            Repr::Float => self.cells[1],
            Repr::Value | Repr::Of(_) => self.cells[2],
        }
    }

    /// For the chunk at this position in a record's chain of added fields.
    #[inline]
    pub fn chunk(&self, position: usize) -> &'static Descriptor {
        self.chunks[position.min(self.chunks.len() - 1)]
    }
}

impl Vm {
    #[inline(always)]
    pub fn descriptor_of(&self, value: Value) -> &'static Descriptor {
        let descriptors = &self.descriptors;
        match value.as_object() {
            Some(object) => object.descriptor(),
            None if value.as_small_int().is_some() => descriptors.int(),
            None if value.as_small_float().is_some() => descriptors.float(),
            None if value.as_bool().is_some() => descriptors.bool(),
            None => descriptors.null(),
        }
    }

    /// For a new instance, `Array` or `Slots` of the closed class type `ty`; an argument `dyn` is open.
    pub fn instance_descriptor(&self, ty: TypeId) -> Result<&'static Descriptor, TooDeep> {
        if self.types.is_too_complex(ty) {
            return Err(TooDeep);
        }
        Ok(self.born_of(Origin::Instance(ty), || Form::instance(&self.types, ty)))
    }

    /// For a new lambda or record. Its slots are the captures, the fields, and for a record one more, which starts null.
    pub fn structure_descriptor(&self, template: TemplateId, env: EnvId) -> &'static Descriptor {
        let make = || Form::structure(&self.types, template, self.template(template), env);
        self.born_of(Origin::Structure(template, env), make)
    }

    /// For a data map whose slots are the values of these keys.
    pub fn map_descriptor(&self, keys: &[Name]) -> &'static Descriptor {
        self.born_of(Origin::Map(keys.into()), || Form::map(keys))
    }

    pub(crate) fn existing_map_descriptor(&self, keys: &[Name]) -> Option<&'static Descriptor> {
        Some(engine_lived(self.descriptors.forms.get(&Origin::Map(keys.into()))?).birth(&self.types))
    }

    pub(crate) fn bound_descriptor(
        &self,
        receiver: &'static Descriptor,
        method: Name,
        viewer: Viewer,
    ) -> &'static Descriptor {
        self.born_of(Origin::Bound { receiver, method, viewer }, || Form::bound(receiver, method, viewer))
    }

    fn born_of(&self, origin: Origin, make: impl FnOnce() -> Form) -> &'static Descriptor {
        engine_lived(self.descriptors.forms.get_or_insert(origin, |_| make())).birth(&self.types)
    }
}

impl Ration {
    fn new(count: usize) -> Ration {
        Ration(AtomicUsize::new(count))
    }

    pub(crate) fn take(&self) -> bool {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_ok()
    }
}

fn engine_lived(form: &Form) -> &'static Form {
    // SAFETY: the form is an entry of `Descriptors::forms`, which never move and are freed only with the engine.
    unsafe { &*ptr::from_ref(form) }
}
