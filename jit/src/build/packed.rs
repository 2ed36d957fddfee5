//! Untyped fields that hold doubles unboxed: see [`nomvm_vm::heap::packed`].

use nomvm_vm::heap::packed;

use super::Builder;
use super::objects::Field;
use crate::ir::{Cond, Const, Kind, Op, Tag, Val};

impl Builder<'_, '_> {
    pub(super) fn read_packed(&mut self, object: Val, field: Field) -> Option<Val> {
        let word = self.load(self.field_location(field), Kind::Float, object);
        let is_number = self.emit(Op::IsPacked, Kind::Bool, &[word]);
        let unpack = |this: &mut Self| {
            let number = this.emit(Op::Unpack, Kind::Float, &[word]);
            Some(this.boxed(number))
        };
        if self.is_speculating() {
            self.require(is_number, true)?;
            return unpack(self);
        }
        self.when(is_number, unpack)?;
        let value = self.emit(Op::Unwrap, Kind::Value, &[word]);
        self.require_wrappable(value).map(|()| value)
    }

    pub(super) fn write_packed(&mut self, object: Val, field: Field, value: Val) -> Option<Val> {
        let location = self.field_location(field);
        self.with_word(value, |this, word| this.store(location, &[object, word]))
    }

    /// The word for a new object's slot.
    pub(super) fn pack(&mut self, value: Val) -> Option<Val> {
        self.step(|this| this.with_word(value, |_, word| word))
    }

    /// Has `body` finish the instruction, given the word for `value`. That is never a phi, so a store can tell whether it
    /// needs the barrier.
    fn with_word(&mut self, value: Val, body: impl Fn(&mut Self, Val) -> Val) -> Option<Val> {
        if !self.is_speculating() {
            let is_number = self.has(Tag::SmallFloat, value);
            let is_other = self.not(is_number);
            self.when(is_other, |this| {
                this.require_wrappable(value)?;
                let word = this.emit(Op::Wrap, Kind::Float, &[value]);
                Some(body(this, word))
            })?;
        }
        let number = self.require_number(Tag::SmallFloat, value)?;
        let word = self.emit(Op::Pack, Kind::Float, &[number]);
        Some(body(self, word))
    }

    fn require_wrappable(&mut self, value: Val) -> Option<()> {
        let fits = self.compare_const(Cond::Below, value, Const::Int(packed::LIMIT as i64));
        self.require(fits, true)
    }
}
