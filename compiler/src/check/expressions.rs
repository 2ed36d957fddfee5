//! Checks an expression by handing it to the module of its feature.

use std::rc::Rc;

use nomvm_syntax::ast::{self, BinaryOp, UnaryOp};
use nomvm_types::{Literal, Type, TypeId};

use super::Checker;
use super::calls::Argument;
use super::flow::Place;
use super::names::Purpose;
use super::narrowing::is_equality;
use crate::tree::{Expr, ExprKind};

/// A checked expression, with what tests need to know of it.
pub struct Operand {
    pub expr: Expr,
    /// The path that it reads, if tests can narrow that.
    pub place: Option<Rc<Place>>,
    /// For a call of a predicate: it is true exactly when this path has this type, unless that is `dyn`.
    pub tested: Option<(Rc<Place>, TypeId)>,
}

impl From<Expr> for Operand {
    fn from(expr: Expr) -> Operand {
        Operand { expr, place: None, tested: None }
    }
}

impl Checker<'_, '_> {
    /// Checks an expression. `expected` guides literals and lambdas, but it is for the caller to enforce.
    pub(super) fn expr(&mut self, ast: &ast::Expr, expected: Option<TypeId>) -> Expr {
        let operand = self.operand(ast, expected);
        self.fitted(operand, expected)
    }

    /// Gives a path the more exact type that it can be shown to have, where its plain one is not the expected one.
    pub(super) fn fitted(&self, operand: Operand, expected: Option<TypeId>) -> Expr {
        let (Some(place), Some(expected)) = (&operand.place, expected) else { return operand.expr };
        let ty = match self.types.get(expected) {
            Type::Only { .. } if self.identity_of(&place.path) == Some(expected) => expected,
            _ if self.fits(operand.expr.ty, expected) => operand.expr.ty,
            _ => self.with_narrowed_keys(place, operand.expr.ty),
        };
        operand.expr.retype(ty)
    }

    pub(super) fn operand(&mut self, ast: &ast::Expr, expected: Option<TypeId>) -> Operand {
        use ast::ExprKind as Kind;
        let span = ast.span;
        let value = match &ast.kind {
            Kind::Null => Expr::null(span),
            Kind::Bool(value) => self.literal(Literal::Bool(*value), expected, span),
            Kind::Int(value) => self.literal(Literal::Int(*value), expected, span),
            Kind::String(text) => self.literal(Literal::String(self.types.name(text)), expected, span),
            Kind::Float(value) => Expr::new(ExprKind::Float(*value), TypeId::FLOAT, span),
            Kind::Interpolation(parts) => self.interpolation(parts, span),
            Kind::This => return self.this(span),
            Kind::Super => {
                self.error(span, "`super` must be followed by a member, as in `super.Name()`");
                Expr::invalid(span)
            }
            Kind::Name { .. } | Kind::Member { .. } | Kind::Reflected { .. } => {
                let reference = self.reference(ast, Purpose::Read);
                return self.read(reference, expected, span);
            }
            Kind::OptionalChain(chain) => self.optional_chain(chain, span).0,
            Kind::Extract { target, name, type_args } => self.extraction(target, name, type_args, expected, span),
            Kind::Call { callee, args } => return self.call(callee, args, span),
            Kind::Index { target, index } => return self.index(target, index, span),
            Kind::New { class, args } => self.new_instance(class, args, span),
            Kind::Record(record) => self.record(record, span),
            Kind::Lambda(lambda) => self.lambda(lambda, expected, span),
            Kind::List(elements) => self.list(elements, expected, span),
            Kind::Range { from, to, step } => self.range(from.as_deref(), to, step.as_deref(), span),
            Kind::Map(entries) => self.map(entries, expected, span),
            Kind::With { map, entries } => self.map_with(map, entries, expected, span),
            Kind::Without { map, key } => self.map_without(map, key, span),
            Kind::Unary { op: UnaryOp::Negate, operand } => self.negate(operand, span),
            Kind::Unary { op: UnaryOp::Complement, operand } => self.complement(operand, span),
            Kind::Binary { op: BinaryOp::Coalesce, left, right, .. } => {
                let left = self.expr(left, expected);
                self.coalesce(left, Argument::Written(right), expected, span)
            }
            Kind::Binary { op, op_span, left, right } if !is_logical(*op) => {
                let (left, right) = (self.expr(left, None), self.expr(right, None));
                self.binary(*op, left, right, *op_span, span)
            }
            Kind::Unary { op: UnaryOp::Not, .. } | Kind::Binary { .. } | Kind::Is { .. } | Kind::Conditional { .. } => {
                let test = self.test(ast, expected);
                return self.conclude(test);
            }
            Kind::Cast { ty, value } => self.written_cast(ty, value, span),
            Kind::Let { binding, value, body } => self.scoped(|checker| {
                let mut setup = Vec::new();
                checker.local_variable(binding, Some(value), &mut setup);
                checker.expr(body, expected).after(setup)
            }),
            Kind::TypeOf(ty) => self.type_summary(ty, span),
            Kind::Invalid => Expr::invalid(span),
        };
        value.into()
    }
}

fn is_logical(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::And | BinaryOp::Or) || is_equality(op)
}
