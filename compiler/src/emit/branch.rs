//! Conditions, emitted as jumps so that no truth value is made where none is kept.

use nomvm_bytecode::{Instr, Reg};
use nomvm_types::{Repr, TypeId};

use super::Emitter;
use super::builder::Target;
use super::operator::immediate;
use crate::tree::{Comparison, Domain, Expr, ExprKind};

impl Emitter<'_> {
    /// Jumps to `target` if `condition` is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: &Expr, when: bool, target: Target) {
        if self.code.is_reachable() {
            self.scoped(|this| this.branch_on(condition, when, target));
        }
    }

    /// Puts a condition's value in `dst`, by branching.
    pub(super) fn truth_value(&mut self, condition: &Expr, dst: Reg) {
        let (untrue, end) = (self.code.target(), self.code.target());
        self.branch(condition, false, untrue);
        self.code.push(Instr::LoadBool { dst, value: true });
        self.code.jump(end);
        self.code.place(untrue);
        self.code.push(Instr::LoadBool { dst, value: false });
        self.code.place(end);
    }

    fn branch_on(&mut self, condition: &Expr, when: bool, target: Target) {
        match &condition.kind {
            ExprKind::Bool(value) if *value == when => self.code.jump(target),
            ExprKind::Bool(_) => {}
            ExprKind::Not(inner) => self.branch(inner, !when, target),
            ExprKind::Retype(inner) if self.repr(inner.ty) == Repr::Value => self.branch(inner, when, target),
            ExprKind::And(left, right) => self.short_circuit([left, right], false, when, target),
            ExprKind::Or(left, right) => self.short_circuit([left, right], true, when, target),
            ExprKind::If(test, then, otherwise) => {
                let (next, end) = (self.code.target(), self.code.target());
                self.branch(test, false, next);
                self.branch(then, when, target);
                self.code.jump(end);
                self.code.place(next);
                self.branch(otherwise, when, target);
                self.code.place(end);
            }
            ExprKind::Block(statements, value) => {
                self.sequence(statements);
                self.branch(value, when, target);
            }
            ExprKind::Bind(var, value) => {
                self.initialize(*var, value);
                if when {
                    self.code.jump(target);
                }
            }
            ExprKind::Is(value, TypeId::NULL) => self.branch_on_null(value, when, target),
            ExprKind::Is(value, TypeId::OBJECT) => self.branch_on_null(value, !when, target),
            ExprKind::SameWord(value, other) if matches!(other.kind, ExprKind::Null) => {
                self.branch_on_null(value, when, target);
            }
            ExprKind::Compare(comparison, Domain::Int, left, right) => {
                self.branch_on_integers(*comparison, [left, right], when, target);
            }
            _ => {
                let a = self.value(condition);
                self.code.jump_by(target, |target| {
                    if when { Instr::JumpIfTrue { a, target } } else { Instr::JumpIfFalse { a, target } }
                });
            }
        }
    }

    /// `decisive` is the value of the left operand that decides the result.
    fn short_circuit(&mut self, [left, right]: [&Expr; 2], decisive: bool, when: bool, target: Target) {
        let end = self.code.target();
        self.branch(left, decisive, if decisive == when { target } else { end });
        self.branch(right, when, target);
        self.code.place(end);
    }

    fn branch_on_null(&mut self, value: &Expr, when: bool, target: Target) {
        let a = self.value(value);
        self.code.jump_by(target, |target| {
            if when { Instr::JumpIfNull { a, target } } else { Instr::JumpIfNotNull { a, target } }
        });
    }

    fn branch_on_integers(&mut self, comparison: Comparison, [left, right]: [&Expr; 2], when: bool, target: Target) {
        // The largest immediate is left out, so that `a <= b` can become `a < b + 1`.
        let constant = |expr| immediate(expr).filter(|&value| value < i32::MAX);
        match (constant(left), constant(right)) {
            (_, Some(b)) => return self.branch_on_immediate(comparison, left, b, when, target),
            (Some(b), None) => return self.branch_on_immediate(mirrored(comparison), right, b, when, target),
            (None, None) => {}
        }
        let (a, b) = (self.operand_as(left, Repr::Int), self.operand_as(right, Repr::Int));
        self.code.at(left.span).jump_by(target, |target| match (comparison, when) {
            (Comparison::Equal, true) => Instr::JumpIfEqInt { a, b, target },
            (Comparison::Equal, false) => Instr::JumpIfNeInt { a, b, target },
            (Comparison::Less, true) | (Comparison::GreaterOrEqual, false) => Instr::JumpIfLtInt { a, b, target },
            (Comparison::LessOrEqual, true) | (Comparison::Greater, false) => Instr::JumpIfLeInt { a, b, target },
            (Comparison::Greater, true) | (Comparison::LessOrEqual, false) => Instr::JumpIfLtInt { a: b, b: a, target },
            (Comparison::GreaterOrEqual, true) | (Comparison::Less, false) => Instr::JumpIfLeInt { a: b, b: a, target },
        });
    }

    fn branch_on_immediate(&mut self, comparison: Comparison, left: &Expr, b: i32, when: bool, target: Target) {
        let a = self.operand_as(left, Repr::Int);
        self.code.at(left.span).jump_by(target, |target| match (comparison, when) {
            (Comparison::Equal, true) => Instr::JumpIfEqImm { a, b, target },
            (Comparison::Equal, false) => Instr::JumpIfNeImm { a, b, target },
            (Comparison::Less, true) | (Comparison::GreaterOrEqual, false) => Instr::JumpIfLtImm { a, b, target },
            (Comparison::GreaterOrEqual, true) | (Comparison::Less, false) => Instr::JumpIfGeImm { a, b, target },
            (Comparison::LessOrEqual, true) | (Comparison::Greater, false) => {
                Instr::JumpIfLtImm { a, b: b + 1, target }
            }
            (Comparison::Greater, true) | (Comparison::LessOrEqual, false) => {
                Instr::JumpIfGeImm { a, b: b + 1, target }
            }
        });
    }
}

/// The comparison that gives the same answer with its operands exchanged.
fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        Comparison::Equal => Comparison::Equal,
    }
}
