//! Untyped fields that hold doubles unboxed: see [`nomvm_vm::member::packed`].

use nomvm_vm::member::packed::{CELL, FLIP};

use super::Builder;
use super::objects::Field;
use crate::ir::{Cond, Const, Kind, Op, Tag, Val};

impl Builder<'_, '_> {
    pub(super) fn read_packed(&mut self, object: Val, field: Field) -> Option<Val> {
        let word = self.load(self.field_location(field), Kind::Float, object);
        let number = self.flip(Op::Unpack, word);
        let is_number = self.emit(Op::IsPacked, Kind::Bool, &[word, number]);
        if self.is_speculating() {
            self.require(is_number, true)?;
            return Some(self.boxed(number));
        }
        self.when(is_number, |this| Some(this.boxed(number)))?;
        let value = self.emit(Op::Reinterpret, Kind::Value, &[word]);
        self.require_plain(value)
    }

    pub(super) fn write_packed(&mut self, object: Val, field: Field, value: Val) -> Option<Val> {
        let location = self.field_location(field);
        if !self.is_speculating() {
            let is_number = self.has(Tag::SmallFloat, value);
            let is_other = self.not(is_number);
            self.when(is_other, |this| this.require_plain(value).map(|_| this.store(location, &[object, value])))?;
        }
        let word = self.pack(value)?;
        Some(self.store(location, &[object, word]))
    }

    /// The word for `value`, which misses unless it is a `Float`.
    pub(super) fn pack(&mut self, value: Val) -> Option<Val> {
        let number = self.require_number(Tag::SmallFloat, value)?;
        Some(self.flip(Op::Pack, number))
    }

    fn flip(&mut self, op: Op, input: Val) -> Val {
        let bits = self.graph.constant(Const::Float(FLIP));
        let bits = self.emit(Op::Hold, Kind::Float, &[bits]);
        self.emit(op, Kind::Float, &[input, bits])
    }

    /// Goes on where the field holds `value` as it is.
    fn require_plain(&mut self, value: Val) -> Option<Val> {
        let is_plain = self.compare_const(Cond::Below, value, Const::Int(CELL as i64));
        self.require(is_plain, true).map(|()| value)
    }
}
