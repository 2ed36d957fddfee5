//! `==` and `===` on `Value`s.

use nomvm_bytecode::Reg;
use nomvm_types::TypeId;
use nomvm_vm::descriptor::Likeness;
use nomvm_vm::routine::Kinds;
use nomvm_vm::string::{Str, Text};
use nomvm_vm::value::Value;

use super::Builder;
use super::arithmetic::{NUMBERS, Operator};
use super::dispatch::Case;
use crate::ir::{Cond, Const, Helper, IntOp, Kind, Location, Op, Tag, Val};
use crate::runtime;

pub(super) const STRING_LENGTH: Location = Location::fixed(Str::LENGTH_OFFSET, 4);
/// The hash in it may appear later, so that part is only ever a hint that it has been computed.
pub(super) const STRING_FLAGS: Location = Location::fixed(Str::FLAGS_OFFSET, 4);
/// The longest constant that a string is compared with in line.
const MAX_INLINE_TEXT: usize = 24;

impl Builder<'_, '_> {
    pub(super) fn equal(&mut self, left: Reg, right: Reg) -> Option<Val> {
        let (a, b) = (self.get(left), self.get(right));
        if self.is_unique(a) || self.is_unique(b) {
            return Some(self.same_word(a, b));
        }
        let [seen_a, seen_b] = self.operand_kinds([a, b])?;
        if seen_a != Kinds::NONE && (seen_a | seen_b).is_within(NUMBERS) {
            return self.dynamic(Operator::Compare(Cond::Eq), left, right);
        }
        for (string, other, seen) in [(b, a, seen_b), (a, b, seen_a)] {
            if seen == Kinds::STRING {
                let string = self.require_string(string)?;
                return self.equal_to_string(other, string);
            }
        }
        // An operand that is never null is quicker to check.
        for kinds in [Kinds::IDENTITY, Kinds::IDENTITY | Kinds::NULL] {
            if let Some((probe, _)) = [(a, seen_a), (b, seen_b)].into_iter().find(|it| it.1.is_within(kinds))
                && self.is_speculating()
            {
                self.require_identity(probe, kinds.overlaps(Kinds::NULL))?;
                return Some(self.same_word(a, b));
            }
        }
        if seen_a.overlaps(Kinds::SMALL_INT) && seen_b.overlaps(Kinds::SMALL_INT) {
            let [a_is_int, b_is_int] = [a, b].map(|operand| self.has(Tag::SmallInt, operand));
            self.when(a_is_int, |this| {
                this.when(b_is_int, |this| {
                    let [x, y] = [a, b].map(|operand| this.unbox(Tag::SmallInt, operand));
                    Some(this.same_word(x, y))
                })?;
                Some(this.ask(runtime::equal(), a, b))
            })?;
        }
        if seen_a.overlaps(Kinds::STRING) && seen_b.overlaps(Kinds::STRING) {
            let is_object = self.has(Tag::Object, b);
            self.when(is_object, |this| {
                let descriptor = this.load(Location::DESCRIPTOR, Kind::Int, b);
                let is_string = this.is_descriptor(descriptor, this.vm.descriptors.string());
                this.when(is_string, |this| this.equal_to_string(a, b))?;
                this.by_identity_or(runtime::equal(), b, a)
            })?;
        }
        let [probe, other] = if !seen_b.overlaps(NUMBERS | Kinds::STRING) { [b, a] } else { [a, b] };
        self.by_identity_or(runtime::equal(), probe, other)
    }

    pub(super) fn same(&mut self, a: Val, b: Val) -> Option<Val> {
        if self.is_unique(a) || self.is_unique(b) {
            Some(self.same_word(a, b))
        } else {
            self.by_identity_or(runtime::same(), a, b)
        }
    }

    /// Whether nothing equals `val` but the same word.
    fn is_unique(&self, val: Val) -> bool {
        let short_string = self.constant_string(val).is_some_and(|text| text.is_empty() || text.is_character());
        short_string
            || self.knowledge(val).descriptor.is_some_and(|descriptor| descriptor.by_identity)
            || self.graph[val].op == Op::Character
            || [TypeId::INT, TypeId::FLOAT, TypeId::STRING, TypeId::DATA_MAP]
                .iter()
                .all(|&ty| self.is_excluded(val, ty))
    }

    fn constant_string(&self, val: Val) -> Option<Str> {
        match self.graph.as_const(val)? {
            Const::Value(bits) => Value::from_bits(bits).as_str(),
            _ => None,
        }
    }

    fn same_word(&mut self, a: Val, b: Val) -> Val {
        let same = self.compare(Cond::Eq, a, b);
        self.boxed(same)
    }

    fn require_identity(&mut self, val: Val, may_be_null: bool) -> Option<Val> {
        self.step(|this| {
            if may_be_null {
                let is_null = this.is_null(val);
                this.when_likely(is_null, 0.2, |_| Some(val))?;
            }
            let descriptor = this.require_descriptor(val)?;
            let has_content = this.has_content(descriptor);
            this.require(has_content, false).map(|()| val)
        })
    }

    /// Whether the values with this descriptor are compared by what they hold.
    fn has_content(&mut self, descriptor: Val) -> Val {
        let by_identity = self.load(Location::BY_IDENTITY, Kind::Int, descriptor);
        self.compare_const(Cond::Eq, by_identity, Const::Int(0))
    }

    /// Compares the words if `a` equals only itself, and otherwise asks `helper`.
    fn by_identity_or(&mut self, helper: Helper, a: Val, b: Val) -> Option<Val> {
        let is_object = self.has(Tag::Object, a);
        let [object, immediate] = self.fork(is_object, 0.7);
        let (mut by_word, mut by_content) = (Vec::new(), Vec::new());
        let mut sort = |this: &mut Self, has_content| {
            let [content, word] = this.fork(has_content, 0.1);
            by_content.extend(content);
            by_word.extend(word);
        };
        if self.resume(immediate).is_some() {
            let [is_int, is_float] = [Tag::SmallInt, Tag::SmallFloat].map(|tag| self.has(tag, a));
            let is_number = self.emit(Op::Or, Kind::Bool, &[is_int, is_float]);
            sort(self, is_number);
        }
        if self.resume(object).is_some() {
            let descriptor = self.load(Location::DESCRIPTOR, Kind::Int, a);
            let has_content = self.has_content(descriptor);
            sort(self, has_content);
        }
        if self.join(&by_content).is_some() {
            let answer = self.ask(helper, a, b);
            self.give(answer);
        }
        self.join(&by_word).map(|()| self.same_word(a, b))
    }

    /// `val == string`.
    pub(super) fn equal_to_string(&mut self, val: Val, string: Val) -> Option<Val> {
        if self.is_unique(string) {
            return Some(self.same_word(val, string));
        }
        if let (Some(a), Some(b)) = (self.constant_string(val), self.constant_string(string)) {
            return Some(self.boxed_bool(a == b));
        }
        let same = self.compare(Cond::Eq, val, string);
        self.answer_when(same, true)?;
        if !self.is_proved(val, TypeId::STRING) {
            let descriptor = self.descriptor_or(val, &mut |this| Some(this.boxed_bool(false)))?;
            let is_string = self.is_descriptor(descriptor, self.vm.descriptors.string());
            let is_other = self.not(is_string);
            self.answer_when(is_other, false)?;
        }
        if self.constant_string(string).is_some_and(Str::is_interned) {
            let flags = self.load(STRING_FLAGS, Kind::Int, val);
            let is_plain = self.compare_const(Cond::Disjoint, flags, Const::Int(Str::INTERNED.into()));
            let is_interned = self.not(is_plain);
            self.answer_when(is_interned, false)?;
        }
        let [length, other_length] = [val, string].map(|it| self.string_length(it));
        let same_length = self.compare(Cond::Eq, length, other_length);
        let differ = self.not(same_length);
        self.answer_when(differ, false)?;
        if let Some(Text::Narrow(codes @ [_, ..])) = self.constant_string(string).map(Str::text)
            && codes.len() <= MAX_INLINE_TEXT
        {
            return self.equal_to_codes(val, codes);
        }
        // Both are empty only if they are the same. A text of either width begins with a code point's low byte.
        let [first, other_first] = [val, string].map(|it| self.text_bytes(it, 0, 1));
        let same_start = self.compare(Cond::Eq, first, other_first);
        let differ = self.not(same_start);
        self.answer_when(differ, false)?;
        let equal = self.emit(Op::Pure(runtime::equal_strings()), Kind::Bool, &[val, string]);
        Some(self.boxed(equal))
    }

    /// `string` is as long as `codes`. It is wide only if it has a code point that they cannot.
    fn equal_to_codes(&mut self, string: Val, codes: &[u8]) -> Option<Val> {
        let flags = self.load(STRING_FLAGS, Kind::Int, string);
        let mut difference = self.int_op_imm(IntOp::And, flags, Str::WIDE.into());
        let size = [8, 4, 1].into_iter().find(|&size| size <= codes.len())?;
        for offset in (0..codes.len()).step_by(size).map(|offset| offset.min(codes.len() - size)) {
            let expected = codes[offset..offset + size].iter().rfold(0, |word, &code| word << 8 | i64::from(code));
            let found = self.text_bytes(string, offset, size as u8);
            let changed = self.int_op_imm(IntOp::Xor, found, expected);
            difference = self.int_op(IntOp::Or, difference, changed);
        }
        let equal = self.compare_const(Cond::Eq, difference, Const::Int(0));
        Some(self.boxed(equal))
    }

    fn text_bytes(&mut self, string: Val, offset: usize, size: u8) -> Val {
        let text = self.load(Location::fixed(Str::TEXT_OFFSET, 8), Kind::Int, string);
        self.load(Location::fixed(offset, size), Kind::Int, text)
    }

    pub(super) fn string_length(&mut self, string: Val) -> Val {
        match self.constant_string(string) {
            Some(text) => self.graph.int(text.len() as i64),
            None => self.load(STRING_LENGTH, Kind::Int, string),
        }
    }

    pub(super) fn require_string(&mut self, val: Val) -> Option<Val> {
        let string = Case::new(self.vm.descriptors.string(), Likeness::Identity, ());
        self.dispatch(val, &[string], |_, string, ()| Some(string))
    }

    fn ask(&mut self, helper: Helper, a: Val, b: Val) -> Val {
        let vm = self.address(self.vm);
        let answer = self.emit(Op::Pure(helper), Kind::Bool, &[vm, a, b]);
        self.boxed(answer)
    }
}
