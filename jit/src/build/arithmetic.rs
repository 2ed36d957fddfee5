//! Arithmetic and ordering, on unboxed numbers and on whatever kinds a dynamic operator has seen.

use nomvm_bytecode::Reg;
use nomvm_types::TypeId;
use nomvm_vm::routine::Kinds;

use super::{Builder, Knowledge};
use crate::ir::{Cond, Const, Effects, FloatOp, IntOp, Kind, Op, Tag, Target, Val};
use crate::runtime;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Compare(Cond),
}

pub(super) const NUMBERS: Kinds = Kinds(Kinds::SMALL_INT.0 | Kinds::BOXED_INT.0 | Kinds::FLOAT.0);

/// Integers of at most this size are exact as doubles.
const EXACT: i64 = 1 << 53;

impl Builder<'_, '_> {
    pub(super) fn dynamic(&mut self, operator: Operator, a: Reg, b: Reg) -> Option<Val> {
        let (a, b) = (self.get(a), self.get(b));
        let [seen_a, seen_b] = self.operand_kinds([a, b])?;
        if seen_a.overlaps(Kinds::STRING) && seen_b.overlaps(Kinds::STRING) {
            let on_strings = |this: &mut Self| {
                let parts = vec![this.require_string(a)?, this.require_string(b)?];
                match operator {
                    Operator::Add => Some(this.concat(parts)),
                    Operator::Compare(cond) if cond != Cond::Eq => this.order_strings(cond, parts[0], parts[1]),
                    _ => this.take_general_form(),
                }
            };
            if seen_a == Kinds::STRING {
                return on_strings(self);
            }
            // A boxed number among strings is left to the general form.
            let is_pointer = self.has(Tag::Pointer, a);
            self.when(is_pointer, on_strings)?;
        }
        self.with_number(a, seen_a, &mut |this, x| {
            this.with_number(b, seen_b, &mut |this, y| this.operate(operator, x, y).map(|result| this.boxed(result)))
        })
    }

    pub(super) fn negate_dynamic(&mut self, a: Reg) -> Option<Val> {
        let [seen] = self.operand_kinds([self.get(a)])?;
        self.with_number(self.get(a), seen, &mut |this, number| {
            let negated = this.negate(number);
            Some(this.boxed(negated))
        })
    }

    /// What the operands are known to be here, or else have been in the interpreter.
    pub(super) fn operand_kinds<const N: usize>(&mut self, operands: [Val; N]) -> Option<[Kinds; N]> {
        let seen = self.routine().operand_kinds(self.frame().pc);
        let kinds: [Kinds; N] = std::array::from_fn(|index| match self.knowledge(operands[index]).ty {
            TypeId::INT => Kinds(Kinds::SMALL_INT.0 | seen[index].0 & Kinds::BOXED_INT.0),
            TypeId::FLOAT => Kinds::FLOAT,
            TypeId::STRING => Kinds::STRING,
            _ => seen[index],
        });
        self.require_profile(!kinds.contains(&Kinds::NONE))?;
        Some(kinds)
    }

    /// Has `body` finish the instruction for each kind of number in `seen`, given `value` unboxed.
    fn with_number(
        &mut self,
        value: Val,
        seen: Kinds,
        body: &mut dyn FnMut(&mut Self, Val) -> Option<Val>,
    ) -> Option<Val> {
        let int = if seen.overlaps(Kinds::BOXED_INT) { Tag::Int } else { self.likely_tag(Kind::Int) };
        let float = self.likely_tag(Kind::Float);
        let last = match (seen.overlaps(Kinds::SMALL_INT | Kinds::BOXED_INT), seen.overlaps(Kinds::FLOAT)) {
            (false, false) => return self.miss(),
            (true, false) => int,
            (false, true) => float,
            (true, true) => {
                let is_int = self.has(int, value);
                self.when(is_int, |this| {
                    let number = this.unbox(int, value);
                    body(this, number)
                })?;
                float
            }
        };
        let number = self.require_number(last, value)?;
        body(self, number)
    }

    /// Numbers are taken to need no box, until that has failed.
    pub(super) fn likely_tag(&mut self, kind: Kind) -> Tag {
        if self.is_speculating() { Tag::of(kind).small() } else { Tag::of(kind) }
    }

    pub(super) fn require_number(&mut self, tag: Tag, value: Val) -> Option<Val> {
        let fits = self.has(tag, value);
        self.require(fits, true)?;
        Some(self.unbox(tag, value))
    }

    /// On two unboxed numbers, or for `==` on two words.
    pub(super) fn operate(&mut self, operator: Operator, a: Val, b: Val) -> Option<Val> {
        if self.graph[a].kind == Kind::Float || self.graph[b].kind == Kind::Float {
            return self.operate_on_floats(operator, a, b);
        }
        let op = match operator {
            Operator::Compare(cond) => return Some(self.compare(cond, a, b)),
            Operator::Pow => return self.power(a, b),
            Operator::Add => IntOp::Add,
            Operator::Sub => IntOp::Sub,
            Operator::Mul => IntOp::Mul,
            Operator::Div => IntOp::Div,
            Operator::Rem => IntOp::Rem,
        };
        if matches!(op, IntOp::Div | IntOp::Rem) {
            let is_zero = self.compare_const(Cond::Eq, b, Const::Int(0));
            self.require(is_zero, false)?;
        }
        Some(self.int_op(op, a, b))
    }

    fn power(&mut self, base: Val, exponent: Val) -> Option<Val> {
        if let Some(times @ 1..=4) = self.graph.as_int(exponent) {
            return Some((1..times).fold(base, |product, _| self.int_op(IntOp::Mul, product, base)));
        }
        let is_negative = self.compare_const(Cond::Lt, exponent, Const::Int(0));
        self.require(is_negative, false)?;
        Some(self.emit(Op::Pure(runtime::power_int()), Kind::Int, &[base, exponent]))
    }

    fn operate_on_floats(&mut self, operator: Operator, a: Val, b: Val) -> Option<Val> {
        if let Operator::Compare(_) = operator {
            [a, b].into_iter().try_for_each(|number| self.require_exact(number))?;
        }
        let operands = [a, b].map(|number| self.widen(number));
        let op = match operator {
            Operator::Compare(cond) => return Some(self.emit(Op::CompareFloat(cond), Kind::Bool, &operands)),
            Operator::Add => Op::Float(FloatOp::Add),
            Operator::Sub => Op::Float(FloatOp::Sub),
            Operator::Mul => Op::Float(FloatOp::Mul),
            Operator::Div => Op::Float(FloatOp::Div),
            Operator::Rem => Op::Pure(runtime::remainder_float()),
            Operator::Pow if self.graph.as_const(operands[1]) == Some(Const::Float(2f64.to_bits())) => {
                return Some(self.emit(Op::Float(FloatOp::Mul), Kind::Float, &[operands[0]; 2]));
            }
            Operator::Pow => Op::Pure(runtime::power_float()),
        };
        Some(self.emit(op, Kind::Float, &operands))
    }

    fn require_exact(&mut self, number: Val) -> Option<()> {
        if self.graph[number].kind == Kind::Float {
            return Some(());
        }
        let shifted = self.int_op_imm(IntOp::Add, number, EXACT);
        let is_exact = self.compare_const(Cond::Below, shifted, Const::Int(2 * EXACT));
        self.require(is_exact, true)
    }

    pub(super) fn widen(&mut self, number: Val) -> Val {
        if self.graph[number].kind == Kind::Float { number } else { self.emit(Op::IntToFloat, Kind::Float, &[number]) }
    }

    /// Both are strings. Those of one narrow code point lie in a table, in their order.
    fn order_strings(&mut self, cond: Cond, a: Val, b: Val) -> Option<Val> {
        let [a_is_character, b_is_character] = [a, b].map(|string| self.has(Tag::Character, string));
        let by_text = |this: &mut Self| {
            let order = this.emit(Op::Pure(runtime::compare_strings()), Kind::Int, &[a, b]);
            let holds = this.compare_const(cond, order, Const::Int(0));
            Some(this.boxed(holds))
        };
        let [a_is_text, b_is_text] = [a_is_character, b_is_character].map(|is_character| self.not(is_character));
        let has_text = self.emit(Op::Or, Kind::Bool, &[a_is_text, b_is_text]);
        self.when(has_text, by_text)?;
        let holds = self.compare(cond, a, b);
        Some(self.boxed(holds))
    }

    pub(super) fn concat(&mut self, parts: Vec<Val>) -> Val {
        let joined = self.call(Target::Variadic(runtime::concat()), Effects::None, Kind::Value, &parts);
        self.known(joined, Knowledge::of_type(TypeId::STRING))
    }
}
