//! Arithmetic and comparison, choosing the form of each instruction by its domain and by its constant operands.

use nomvm_bytecode::{Instr, Reg};
use nomvm_syntax::Span;
use nomvm_types::Repr;

use super::Emitter;
use crate::tree::{Arithmetic, Comparison, Domain, Expr, ExprKind};

impl Emitter<'_> {
    pub(super) fn arithmetic(
        &mut self,
        op: Arithmetic,
        domain: Domain,
        [left, right]: [&Expr; 2],
        dst: Reg,
        span: Span,
    ) {
        if domain == Domain::Int {
            let commutes = matches!(op, Arithmetic::Add | Arithmetic::Multiply | Arithmetic::And);
            let with_constant = |variable, constant| Some((variable, immediate_form(op, immediate(constant)?)?));
            let mirrored = || with_constant(right, left).filter(|_| commutes);
            if let Some((variable, (make, b))) = with_constant(left, right).or_else(mirrored) {
                let a = self.operand_as(variable, Repr::Int);
                return self.code.at(span).push(make(dst, a, b));
            }
        }
        let (a, b) = (self.operand_as(left, repr_of(domain)), self.operand_as(right, repr_of(domain)));
        self.code.at(span).push(match (domain, op) {
            (Domain::Int, Arithmetic::Add) => Instr::AddInt { dst, a, b },
            (Domain::Int, Arithmetic::Subtract) => Instr::SubInt { dst, a, b },
            (Domain::Int, Arithmetic::Multiply) => Instr::MulInt { dst, a, b },
            (Domain::Int, Arithmetic::Divide) => Instr::DivInt { dst, a, b },
            (Domain::Int, Arithmetic::Remainder) => Instr::RemInt { dst, a, b },
            (Domain::Int, Arithmetic::Power) => Instr::PowInt { dst, a, b },
            (Domain::Float, Arithmetic::Add) => Instr::AddFloat { dst, a, b },
            (Domain::Float, Arithmetic::Subtract) => Instr::SubFloat { dst, a, b },
            (Domain::Float, Arithmetic::Multiply) => Instr::MulFloat { dst, a, b },
            (Domain::Float, Arithmetic::Divide) => Instr::DivFloat { dst, a, b },
            (Domain::Float, Arithmetic::Remainder) => Instr::RemFloat { dst, a, b },
            (Domain::Float, Arithmetic::Power) => Instr::PowFloat { dst, a, b },
            (Domain::Dyn, Arithmetic::Add) => Instr::AddDyn { dst, a, b },
            (Domain::Dyn, Arithmetic::Subtract) => Instr::SubDyn { dst, a, b },
            (Domain::Dyn, Arithmetic::Multiply) => Instr::MulDyn { dst, a, b },
            (Domain::Dyn, Arithmetic::Divide) => Instr::DivDyn { dst, a, b },
            (Domain::Dyn, Arithmetic::Remainder) => Instr::RemDyn { dst, a, b },
            (Domain::Dyn, Arithmetic::Power) => Instr::PowDyn { dst, a, b },
            (_, Arithmetic::And) => Instr::AndInt { dst, a, b },
            (_, Arithmetic::Or) => Instr::OrInt { dst, a, b },
            (_, Arithmetic::Xor) => Instr::XorInt { dst, a, b },
            (_, Arithmetic::ShiftLeft) => Instr::ShlInt { dst, a, b },
            (_, Arithmetic::ShiftRight) => Instr::ShrInt { dst, a, b },
            (_, Arithmetic::ShiftRightUnsigned) => Instr::UshrInt { dst, a, b },
        });
    }

    pub(super) fn compare(&mut self, op: Comparison, domain: Domain, [left, right]: [&Expr; 2], dst: Reg, span: Span) {
        let (a, b) = (self.operand_as(left, repr_of(domain)), self.operand_as(right, repr_of(domain)));
        let (a, b) = if matches!(op, Comparison::Greater | Comparison::GreaterOrEqual) { (b, a) } else { (a, b) };
        self.code.at(span).push(match (domain, op) {
            (Domain::Int, Comparison::Less | Comparison::Greater) => Instr::LtInt { dst, a, b },
            (Domain::Int, Comparison::LessOrEqual | Comparison::GreaterOrEqual) => Instr::LeInt { dst, a, b },
            (Domain::Int, Comparison::Equal) => Instr::EqInt { dst, a, b },
            (Domain::Float, Comparison::Less | Comparison::Greater) => Instr::LtFloat { dst, a, b },
            (Domain::Float, Comparison::LessOrEqual | Comparison::GreaterOrEqual) => Instr::LeFloat { dst, a, b },
            (Domain::Float, Comparison::Equal) => Instr::EqFloat { dst, a, b },
            (Domain::Dyn, Comparison::Less | Comparison::Greater) => Instr::LtDyn { dst, a, b },
            (Domain::Dyn, Comparison::LessOrEqual | Comparison::GreaterOrEqual) => Instr::LeDyn { dst, a, b },
            (Domain::Dyn, Comparison::Equal) => Instr::EqDyn { dst, a, b },
        });
    }

    pub(super) fn negate(&mut self, domain: Domain, operand: &Expr, dst: Reg, span: Span) {
        let a = self.operand_as(operand, repr_of(domain));
        self.code.at(span).push(match domain {
            Domain::Int => Instr::NegInt { dst, a },
            Domain::Float => Instr::NegFloat { dst, a },
            Domain::Dyn => Instr::NegDyn { dst, a },
        });
    }
}

pub fn repr_of(domain: Domain) -> Repr {
    match domain {
        Domain::Int => Repr::Int,
        Domain::Float => Repr::Float,
        Domain::Dyn => Repr::Value,
    }
}

/// The value of an integer literal, perhaps negated.
pub fn integer(expr: &Expr) -> Option<i64> {
    match &expr.kind {
        ExprKind::Int(value) => Some(*value),
        ExprKind::Retype(inner) => integer(inner),
        ExprKind::Negate(Domain::Int, inner) => integer(inner).map(i64::wrapping_neg),
        _ => None,
    }
}

/// The value of a float literal, perhaps negated, or of an integer literal in mixed arithmetic.
pub fn float(expr: &Expr) -> Option<f64> {
    match &expr.kind {
        ExprKind::Float(value) => Some(*value),
        ExprKind::IntToFloat(inner) => integer(inner).map(|value| value as f64),
        ExprKind::Negate(Domain::Float, inner) => float(inner).map(|value| -value),
        _ => None,
    }
}

/// The value of an integer literal that fits in an instruction.
pub fn immediate(expr: &Expr) -> Option<i32> {
    integer(expr)?.try_into().ok()
}

type ImmediateForm = fn(Reg, Reg, i32) -> Instr;

/// The instruction that applies `op` with a constant on its right, and the constant to give it.
fn immediate_form(op: Arithmetic, constant: i32) -> Option<(ImmediateForm, i32)> {
    Some(match op {
        Arithmetic::Add => (|dst, a, b| Instr::AddIntImm { dst, a, b }, constant),
        Arithmetic::Subtract => (|dst, a, b| Instr::AddIntImm { dst, a, b }, constant.checked_neg()?),
        Arithmetic::Multiply => (|dst, a, b| Instr::MulIntImm { dst, a, b }, constant),
        Arithmetic::Divide if constant > 0 => (|dst, a, b| Instr::DivIntImm { dst, a, b }, constant),
        Arithmetic::Remainder if constant > 0 => (|dst, a, b| Instr::RemIntImm { dst, a, b }, constant),
        Arithmetic::And => (|dst, a, b| Instr::AndIntImm { dst, a, b }, constant),
        Arithmetic::ShiftLeft => (|dst, a, b| Instr::ShlIntImm { dst, a, b }, constant & 63),
        Arithmetic::ShiftRight => (|dst, a, b| Instr::ShrIntImm { dst, a, b }, constant & 63),
        _ => return None,
    })
}
