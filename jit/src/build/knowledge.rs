//! What the builder knows of each `Value`: its type, and its descriptor.

use nomvm_types::TypeId;
use nomvm_vm::descriptor::Descriptor;
use nomvm_vm::value::Value;

use super::Builder;
use crate::ir::{Cond, Const, Kind, Op, Tag, Val};

/// Holds wherever the value is defined. What a check proves is attached to a new name for the value: see [`Op::Known`].
#[derive(Clone, Copy)]
pub(super) struct Knowledge {
    pub ty: TypeId,
    /// One that the value has had, but perhaps for where interfaces were imposed. It has the same form still, and the
    /// same descriptor if that is stable.
    pub descriptor: Option<&'static Descriptor>,
    /// One that the value probably has.
    pub guess: Option<&'static Descriptor>,
}

impl Knowledge {
    pub fn of_type(ty: TypeId) -> Knowledge {
        Knowledge { ty, descriptor: None, guess: None }
    }

    pub fn of_descriptor(descriptor: &'static Descriptor) -> Knowledge {
        Knowledge { ty: descriptor.ty, descriptor: Some(descriptor), guess: None }
    }
}

impl Builder<'_, '_> {
    pub(super) fn knowledge(&self, val: Val) -> Knowledge {
        let descriptors = &self.vm.descriptors;
        Knowledge::of_descriptor(match self.graph[val].op {
            Op::Const(Const::Value(bits)) => self.vm.descriptor_of(Value::from_bits(bits)),
            Op::Box(Kind::Int) => descriptors.int(),
            Op::Box(Kind::Float) => descriptors.float(),
            Op::Box(_) => descriptors.bool(),
            Op::Character => descriptors.string(),
            _ => return self.knowledge.get(&val).copied().unwrap_or(Knowledge::of_type(TypeId::DYN)),
        })
    }

    /// For a value that was just defined. Where a fold gave an older one instead, nothing is learned.
    pub(super) fn learn(&mut self, val: Val, mut knowledge: Knowledge) -> Val {
        if knowledge.ty == TypeId::STRING {
            knowledge.descriptor = Some(self.vm.descriptors.string());
        }
        if self.graph[val].kind == Kind::Value && val.index() + 1 == self.graph.nodes.len() {
            self.knowledge.insert(val, knowledge);
        }
        val
    }

    pub(super) fn learn_type(&mut self, val: Val, ty: TypeId) -> Val {
        self.learn(val, Knowledge::of_type(ty))
    }

    /// `val`, of which the current path has proved `knowledge`.
    pub(super) fn known(&mut self, val: Val, mut knowledge: Knowledge) -> Val {
        if self.graph[val].kind != Kind::Value || matches!(self.graph[val].op, Op::Const(_) | Op::Box(_)) {
            return val;
        }
        let old = self.knowledge(val);
        if knowledge.descriptor.is_none() {
            if self.vm.types.is_subtype(old.ty, knowledge.ty) {
                return val;
            }
            knowledge = Knowledge { ty: knowledge.ty, ..old };
        }
        let renamed = self.emit(Op::Known, Kind::Value, &[self.original(val)]);
        self.learn(renamed, knowledge)
    }

    /// `val`, which the bytecode says is a `ty`. That is of use only where the builder has lost track of it.
    pub(super) fn assume(&mut self, val: Val, ty: TypeId) -> Val {
        let is_news = !matches!(ty, TypeId::DYN | TypeId::ANY) && self.knowledge(val).descriptor.is_none();
        if is_news { self.known(val, Knowledge::of_type(ty)) } else { val }
    }

    /// The value of which `val` may be a new name.
    pub(super) fn original(&self, val: Val) -> Val {
        if self.graph[val].op == Op::Known { self.graph[val].inputs[0] } else { val }
    }

    pub(super) fn learn_from_all(&mut self, phi: Val, inputs: &[Val]) {
        let first = self.knowledge(inputs[0]);
        let common = inputs[1..].iter().map(|&input| self.knowledge(input)).fold(first, |a, b| Knowledge {
            ty: [a.ty, b.ty]
                .into_iter()
                .find(|&ty| self.covers(ty, a.ty) && self.covers(ty, b.ty))
                .unwrap_or(TypeId::DYN),
            descriptor: match a.descriptor.zip(b.descriptor) {
                Some((a, b)) if a == b => Some(a),
                Some((a, b)) if a.same_form(b) => Some(a.birth()),
                _ => None,
            },
            guess: None,
        });
        self.learn(phi, common);
    }

    fn covers(&self, ty: TypeId, other: TypeId) -> bool {
        ty == other || ty == TypeId::DYN || self.vm.types.is_subtype(other, ty)
    }

    /// Whether `val` is a `ty` for certain.
    pub(super) fn is_proved(&self, val: Val, ty: TypeId) -> bool {
        self.covers(ty, self.knowledge(val).ty)
    }

    /// Whether `val` is no `ty`, a primitive type, for certain.
    pub(super) fn is_excluded(&self, val: Val, ty: TypeId) -> bool {
        let known = self.knowledge(val).ty;
        known != TypeId::DYN && self.vm.types.is_disjoint(known, ty)
    }

    fn has_pointer_type(&self, val: Val) -> bool {
        [TypeId::INT, TypeId::FLOAT, TypeId::BOOL].iter().all(|&ty| self.is_excluded(val, ty))
    }

    pub(super) fn has(&mut self, tag: Tag, val: Val) -> Val {
        let known = match tag {
            Tag::Pointer => self.has_pointer_type(val).then_some(true),
            Tag::Object if self.has_pointer_type(val) => {
                let is_null = self.is_null(val);
                return self.not(is_null);
            }
            Tag::Int | Tag::SmallInt if self.is_excluded(val, TypeId::INT) => Some(false),
            Tag::Float | Tag::SmallFloat if self.is_excluded(val, TypeId::FLOAT) => Some(false),
            Tag::Int => self.is_proved(val, TypeId::INT).then_some(true),
            Tag::Float => self.is_proved(val, TypeId::FLOAT).then_some(true),
            Tag::Bool => self.is_proved(val, TypeId::BOOL).then_some(true),
            Tag::SmallInt | Tag::SmallFloat | Tag::Object | Tag::Character => None,
        };
        match known {
            Some(truth) => self.graph.bool(truth),
            None => self.emit(Op::Has(tag), Kind::Bool, &[val]),
        }
    }

    pub(super) fn unbox(&mut self, tag: Tag, val: Val) -> Val {
        self.emit(Op::Unbox(tag), tag.kind(), &[val])
    }

    pub(super) fn is_null(&mut self, val: Val) -> Val {
        if self.is_excluded(val, TypeId::NULL) {
            self.graph.bool(false)
        } else {
            self.compare_const(Cond::Eq, val, Const::NULL)
        }
    }

    /// Of a `Bool`.
    pub(super) fn is_true(&mut self, val: Val) -> Val {
        self.unbox(Tag::Bool, val)
    }
}
