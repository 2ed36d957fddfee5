//! Arithmetic, comparison and joining text. Static types only choose a faster form of what the dynamic one would do.

use nomvm_syntax::ast::{self, BinaryOp};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{Repr, TypeId};

use super::Checker;
use crate::tree::{Arithmetic, Comparison, Domain, Expr, ExprKind};

/// What an operand is, as far as operators care.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Int,
    Float,
    /// An `Int` or a `Float`.
    Number,
    String,
    Dyn,
    Other,
}

impl Sort {
    fn may_be_number(self) -> bool {
        !matches!(self, Sort::String | Sort::Other)
    }

    fn may_be_string(self) -> bool {
        matches!(self, Sort::String | Sort::Dyn)
    }
}

impl Checker<'_, '_> {
    /// An operator that evaluates both its operands, other than a test of equality. It can fail at `at`.
    pub(super) fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr, at: Span, span: Span) -> Expr {
        let arithmetic = match op {
            BinaryOp::Add => Arithmetic::Add,
            BinaryOp::Subtract => Arithmetic::Subtract,
            BinaryOp::Multiply => Arithmetic::Multiply,
            BinaryOp::Divide => Arithmetic::Divide,
            BinaryOp::Remainder => Arithmetic::Remainder,
            BinaryOp::Power => Arithmetic::Power,
            BinaryOp::BitAnd => return self.bitwise(op, Arithmetic::And, [left, right], at, span),
            BinaryOp::BitOr => return self.bitwise(op, Arithmetic::Or, [left, right], at, span),
            BinaryOp::BitXor => return self.bitwise(op, Arithmetic::Xor, [left, right], at, span),
            BinaryOp::ShiftLeft => return self.bitwise(op, Arithmetic::ShiftLeft, [left, right], at, span),
            BinaryOp::ShiftRight => return self.bitwise(op, Arithmetic::ShiftRight, [left, right], at, span),
            BinaryOp::ShiftRightUnsigned => {
                return self.bitwise(op, Arithmetic::ShiftRightUnsigned, [left, right], at, span);
            }
            BinaryOp::Less => return self.order(op, Comparison::Less, [left, right], at, span),
            BinaryOp::LessOrEqual => return self.order(op, Comparison::LessOrEqual, [left, right], at, span),
            BinaryOp::Greater => return self.order(op, Comparison::Greater, [left, right], at, span),
            BinaryOp::GreaterOrEqual => return self.order(op, Comparison::GreaterOrEqual, [left, right], at, span),
            BinaryOp::Concat => {
                let parts = [self.text_of(left), self.text_of(right)];
                return concat(parts, span);
            }
            _ => return self.misapplied(op, [left, right], at, span),
        };
        self.arithmetic(op, arithmetic, [left, right], at, span)
    }

    pub(super) fn negate(&mut self, operand: &ast::Expr, span: Span) -> Expr {
        let value = self.expr(operand, None);
        let (domain, ty) = match self.sort(value.ty) {
            Sort::Int => (Domain::Int, TypeId::INT),
            Sort::Float => (Domain::Float, TypeId::FLOAT),
            Sort::Number => (Domain::Dyn, self.number_type()),
            Sort::Dyn => (Domain::Dyn, TypeId::DYN),
            Sort::String | Sort::Other => {
                let message = format!("`-` needs a number, found `{}`", self.show(value.ty));
                self.report(self.explain_operand(Diagnostic::error(span, message), &value));
                return Expr::invalid(span);
            }
        };
        Expr::new(ExprKind::Negate(domain, self.convert(value, ty).into()), ty, span)
    }

    pub(super) fn complement(&mut self, operand: &ast::Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Invert(self.expr_as(operand, TypeId::INT).into()), TypeId::INT, span)
    }

    pub(super) fn interpolation(&mut self, parts: &[ast::Expr], span: Span) -> Expr {
        let mut texts = Vec::new();
        for part in parts {
            let value = self.expr(part, None);
            texts.push(self.text_of(value));
        }
        if texts.len() > 1 { concat(texts, span) } else { texts.pop().unwrap_or_else(|| self.text("", span)) }
    }

    /// `left == right`
    pub(super) fn equal(&self, left: Expr, right: Expr, span: Span) -> Expr {
        match (self.types.repr(left.ty), self.types.repr(right.ty)) {
            (Repr::Int, Repr::Int) => left.compare(Comparison::Equal, Domain::Int, right, span),
            (Repr::Float, Repr::Float) => left.compare(Comparison::Equal, Domain::Float, right, span),
            _ if self.is_word(left.ty) || self.is_word(right.ty) => same_word(left, right, span),
            _ => left.compare(Comparison::Equal, Domain::Dyn, right, span),
        }
    }

    /// `left === right`
    pub(super) fn identical(&self, left: Expr, right: Expr, span: Span) -> Expr {
        match (self.types.repr(left.ty), self.types.repr(right.ty)) {
            (Repr::Int, Repr::Int) => left.compare(Comparison::Equal, Domain::Int, right, span),
            _ if self.is_word(left.ty) || self.is_word(right.ty) => same_word(left, right, span),
            _ => Expr::new(ExprKind::Same(left.into(), right.into()), TypeId::BOOL, span),
        }
    }

    fn arithmetic(&mut self, op: BinaryOp, form: Arithmetic, [left, right]: [Expr; 2], at: Span, span: Span) -> Expr {
        let sorts = (self.sort(left.ty), self.sort(right.ty));
        let joins = form == Arithmetic::Add && sorts.0.may_be_string() && sorts.1.may_be_string();
        if !(joins || sorts.0.may_be_number() && sorts.1.may_be_number()) {
            return self.misapplied(op, [left, right], at, span);
        }
        let (left, right) = (self.sorted(left, sorts.0), self.sorted(right, sorts.1));
        let (domain, ty, left, right) = match sorts {
            (Sort::String, Sort::String) => return concat([left, right], span),
            (Sort::Dyn, _) | (_, Sort::Dyn) => (Domain::Dyn, TypeId::DYN, left, right),
            (Sort::Int, Sort::Int) => (Domain::Int, TypeId::INT, left, right),
            (Sort::Int, Sort::Float) => (Domain::Float, TypeId::FLOAT, to_float(left), right),
            (Sort::Float, Sort::Int) => (Domain::Float, TypeId::FLOAT, left, to_float(right)),
            (Sort::Float, Sort::Float) => (Domain::Float, TypeId::FLOAT, left, right),
            _ => {
                let has_float = sorts.0 == Sort::Float || sorts.1 == Sort::Float;
                let result = ExprKind::Arithmetic(form, Domain::Dyn, left.into(), right.into());
                let ty = if has_float { TypeId::FLOAT } else { self.number_type() };
                return Expr::new(result, TypeId::DYN, span).retype(ty);
            }
        };
        Expr::new(ExprKind::Arithmetic(form, domain, left.into(), right.into()), ty, span)
    }

    fn bitwise(&mut self, op: BinaryOp, form: Arithmetic, [left, right]: [Expr; 2], at: Span, span: Span) -> Expr {
        if !self.fits(left.ty, TypeId::INT) || !self.fits(right.ty, TypeId::INT) {
            return self.misapplied(op, [left, right], at, span);
        }
        let (left, right) = (self.convert(left, TypeId::INT), self.convert(right, TypeId::INT));
        Expr::new(ExprKind::Arithmetic(form, Domain::Int, left.into(), right.into()), TypeId::INT, span)
    }

    fn order(&mut self, op: BinaryOp, form: Comparison, [left, right]: [Expr; 2], at: Span, span: Span) -> Expr {
        /// Every integer up to this size is a double too.
        const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
        let sorts = (self.sort(left.ty), self.sort(right.ty));
        if !(sorts.0.may_be_number() && sorts.1.may_be_number() || sorts.0.may_be_string() && sorts.1.may_be_string()) {
            return self.misapplied(op, [left, right], at, span);
        }
        let (left, right) = (self.sorted(left, sorts.0), self.sorted(right, sorts.1));
        let is_exact = |value: &Expr| matches!(value.kind, ExprKind::Int(number) if number.unsigned_abs() <= EXACT);
        match sorts {
            (Sort::Int, Sort::Int) => left.compare(form, Domain::Int, right, span),
            (Sort::Float, Sort::Float) => left.compare(form, Domain::Float, right, span),
            (Sort::Float, Sort::Int) if is_exact(&right) => left.compare(form, Domain::Float, to_float(right), span),
            (Sort::Int, Sort::Float) if is_exact(&left) => to_float(left).compare(form, Domain::Float, right, span),
            _ => left.compare(form, Domain::Dyn, right, span),
        }
    }

    fn text_of(&mut self, value: Expr) -> Expr {
        if self.types.widen(value.ty) == TypeId::STRING {
            return value;
        }
        let span = value.span;
        self.call_library("TextOf", vec![value], span)
    }

    fn sort(&self, ty: TypeId) -> Sort {
        match ty {
            TypeId::INT => Sort::Int,
            TypeId::FLOAT => Sort::Float,
            TypeId::DYN | TypeId::NOTHING => Sort::Dyn,
            _ if self.fits(ty, TypeId::INT) => Sort::Int,
            _ if self.fits(ty, TypeId::FLOAT) => Sort::Float,
            _ if self.fits(ty, TypeId::STRING) => Sort::String,
            _ if self.fits(ty, self.number_type()) => Sort::Number,
            _ => Sort::Other,
        }
    }

    /// `value`, checked to be of its sort where its type only claims that.
    fn sorted(&self, value: Expr, sort: Sort) -> Expr {
        match sort {
            Sort::Int => self.convert(value, TypeId::INT),
            Sort::Float => self.convert(value, TypeId::FLOAT),
            Sort::String => self.convert(value, TypeId::STRING),
            Sort::Number | Sort::Dyn | Sort::Other => value,
        }
    }

    fn number_type(&self) -> TypeId {
        self.types.union(&[TypeId::INT, TypeId::FLOAT])
    }

    /// Whether a `ty` equals only the very same word.
    fn is_word(&self, ty: TypeId) -> bool {
        let by_content = [TypeId::INT, TypeId::FLOAT, TypeId::STRING, TypeId::DATA_MAP];
        ty == TypeId::NULL
            || ty != TypeId::DYN
                && !self.rests_on_parameter(ty)
                && by_content.into_iter().all(|other| self.relations().is_disjoint(ty, other))
    }

    fn misapplied(&mut self, op: BinaryOp, [left, right]: [Expr; 2], at: Span, span: Span) -> Expr {
        let message =
            format!("`{}` cannot be applied to `{}` and `{}`", op.symbol(), self.show(left.ty), self.show(right.ty));
        let diagnostic = Diagnostic::error(at, message);
        let sorts = [self.sort(left.ty), self.sort(right.ty)];
        let narrowable = [&left, &right].into_iter().find(|value| self.narrowed_operand(value.ty).is_some());
        self.report(match (op, narrowable) {
            (_, Some(value)) => self.explain_operand(diagnostic, value),
            (BinaryOp::Add, _) if sorts.contains(&Sort::String) => {
                diagnostic.help("`+` joins only two strings; `++` joins any two values as text")
            }
            (BinaryOp::BitAnd | BinaryOp::BitOr, _) if left.ty == TypeId::BOOL => {
                diagnostic.help(format!("use `{0}{0}` on truth values", op.symbol()))
            }
            (BinaryOp::Less | BinaryOp::LessOrEqual | BinaryOp::Greater | BinaryOp::GreaterOrEqual, _) => {
                diagnostic.note("only two numbers or two strings are ordered; other values may have `Compare`")
            }
            _ => diagnostic,
        });
        Expr::invalid(span)
    }

    /// What a `ty` that no operator takes could be narrowed to, so that one would.
    fn narrowed_operand(&self, ty: TypeId) -> Option<TypeId> {
        let mut operands = [TypeId::INT, TypeId::FLOAT, TypeId::STRING].into_iter();
        operands.find(|&other| self.sort(ty) == Sort::Other && !self.relations().is_disjoint(ty, other))
    }

    fn explain_operand(&self, diagnostic: Diagnostic, value: &Expr) -> Diagnostic {
        match self.narrowed_operand(value.ty) {
            Some(wanted) => self.explain_narrowing(diagnostic, value, wanted),
            None => diagnostic,
        }
    }
}

fn to_float(value: Expr) -> Expr {
    let span = value.span;
    let kind = match value.kind {
        ExprKind::Int(number) => ExprKind::Float(number as f64),
        _ => ExprKind::IntToFloat(value.into()),
    };
    Expr::new(kind, TypeId::FLOAT, span)
}

fn same_word(left: Expr, right: Expr, span: Span) -> Expr {
    let (left, right) = if matches!(left.kind, ExprKind::Null) { (right, left) } else { (left, right) };
    Expr::new(ExprKind::SameWord(left.into(), right.into()), TypeId::BOOL, span)
}

/// Joins strings in one step, those of a chain of joins included.
fn concat(parts: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    let mut flat = Vec::new();
    for part in parts {
        match part.kind {
            ExprKind::Concat(inner) if flat.is_empty() => flat = inner,
            ExprKind::Concat(inner) => flat.extend(inner),
            _ => flat.push(part),
        }
    }
    Expr::new(ExprKind::Concat(flat), TypeId::STRING, span)
}
