//! Assignments, plain and compound, to variables, members and elements.

use nomvm_bytecode::Selector;
use nomvm_syntax::ast::{self, BinaryOp};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{Name, TypeId};

use super::Checker;
use super::body::Role;
use super::calls::Argument;
use super::expressions::Operand;
use super::flow::{Root, Tracked};
use super::members::FieldAccess;
use super::names::{Purpose, Reference};
use super::refusals::Refusal;
use crate::tree::{Expr, Member, Stmt, Var};

impl Checker<'_, '_> {
    /// `target = value`, or `target op= value`.
    pub(super) fn assignment(
        &mut self,
        target: &ast::Expr,
        op: Option<BinaryOp>,
        value: &ast::Expr,
        span: Span,
    ) -> Stmt {
        match (op, &target.kind) {
            (Some(op), _) => self.update(target, op, Argument::Written(value), span),
            (None, ast::ExprKind::Index { target, index }) => {
                let object = self.operand(target, None);
                self.set_element(object, Argument::Written(index), Argument::Written(value), span)
            }
            (None, _) => {
                let reference = self.reference(target, Purpose::Write);
                self.store(reference, Argument::Written(value), target.span)
            }
        }
    }

    /// `target++` or `target--`.
    pub(super) fn step(&mut self, target: &ast::Expr, op: BinaryOp, span: Span) -> Stmt {
        self.update(target, op, Argument::Checked(Expr::int(1, span)), span)
    }

    pub(super) fn store_field(&mut self, access: FieldAccess, value: Argument<'_>, span: Span) -> Stmt {
        let value = match self.this_stored_in(&access, &value) {
            Some(this) => self.coerce(this, access.write),
            None => self.argument_as(value, access.write).expr,
        };
        self.check_field_write(&access, span);
        match self.slot(access.owner, &access.field) {
            Some(field) => Stmt::SetField { object: self.as_instance(access.object.expr, access.owner), field, value },
            None => {
                let member = Member { name: Selector::Named(access.field.name), checked: true };
                Stmt::SetMember { object: access.object.expr, member, value, span }
            }
        }
    }

    /// `target op= operand`, with the parts of `target` evaluated once.
    fn update(&mut self, target: &ast::Expr, op: BinaryOp, operand: Argument<'_>, span: Span) -> Stmt {
        let mut parts = Vec::new();
        let combine = |checker: &mut Self, old: Expr| {
            if op == BinaryOp::Coalesce {
                return Argument::Checked(checker.coalesce(old, operand, None, span));
            }
            let operand = checker.argument(operand, None).expr;
            Argument::Checked(checker.binary(op, old, operand, span, span))
        };
        let errors = self.errors.len();
        let store = if let ast::ExprKind::Index { target: object, index } = &target.kind {
            let object = self.expr(object, None);
            let object = self.stable(object, &mut parts);
            let key = self.relations().method(self.types.checked(object.ty), Name::GET, 1);
            let index = self.expr(index, key.map(|method| method.signature.params[0]));
            let index = self.stable(index, &mut parts);
            let old = self.call_method(object.clone().into(), Name::GET, vec![Argument::Checked(index.clone())], span);
            let new = combine(self, old);
            if self.errors.len() > errors {
                return Stmt::Block(parts);
            }
            self.set_element(object.into(), Argument::Checked(index), new, span)
        } else {
            let reference = self.reference(target, Purpose::Write);
            let (to_read, to_write) = self.twice(reference, &mut parts);
            let old = self.read(to_read, None, target.span).expr;
            let new = combine(self, old);
            self.store(to_write, new, target.span)
        };
        if parts.is_empty() {
            return store;
        }
        parts.push(store);
        Stmt::Block(parts)
    }

    /// Two references to one thing, whose object `setup` evaluates. The first is invalid if it cannot be assigned.
    fn twice(&mut self, reference: Reference, setup: &mut Vec<Stmt>) -> (Reference, Reference) {
        match reference {
            Reference::Variable(var) => (Reference::Variable(var), reference),
            Reference::Global(global) => (Reference::Global(global), reference),
            Reference::Field(access) => {
                let object = self.stable(access.object.expr, setup);
                let copy = FieldAccess { object: object.clone().into(), field: access.field.clone(), ..access };
                let object = Operand { expr: object, ..access.object };
                (Reference::Field(FieldAccess { object, ..access }), Reference::Field(copy))
            }
            Reference::Dynamic { object, name, ty, .. } => {
                let object = self.stable(object, setup);
                let member = |object| Reference::Dynamic { object, name, ty, type_args: Vec::new() };
                (member(object.clone()), member(object))
            }
            other => (Reference::Invalid, other),
        }
    }

    fn set_element(&mut self, object: Operand, index: Argument<'_>, value: Argument<'_>, span: Span) -> Stmt {
        if self.is_map(object.expr.ty) {
            return self.store(Reference::Key { map: object, key: Name::EMPTY }, value, span);
        }
        Stmt::Expr(self.call_method(object, Name::SET, vec![index, value], span))
    }

    /// Assigns what is written at `span`.
    fn store(&mut self, target: Reference, value: Argument<'_>, span: Span) -> Stmt {
        let refusal = match target {
            Reference::Variable(var) => return self.store_variable(var, value, span),
            Reference::Field(access) => return self.store_field(access, value, span),
            Reference::Dynamic { object, name, ty, .. } => {
                let value = self.argument_as(value, ty).expr;
                return Stmt::SetMember { object, member: Member { name, checked: false }, value, span };
            }
            Reference::Global(global) if !self.decls.global(global).readonly => {
                let ty = self.global_type(global);
                self.body.flow.forget(Root::Global(global));
                let value = self.argument_as(value, ty).expr;
                if self.deferred_declaration(global).is_some() {
                    self.body.flow.assign(Tracked::Global(global));
                }
                return Stmt::SetGlobal(global, value);
            }
            Reference::Global(global) => {
                let name = self.types.text(self.decls.global(global).name);
                Some(Diagnostic::error(span, format!("`{name}` is `readonly`, so only its initializer sets it")))
            }
            Reference::Key { .. } => Some(
                Diagnostic::error(span, "a data map cannot be changed")
                    .help("make a new one, as in `m = m with {key: value}`"),
            ),
            Reference::Functions(_) => Some(Diagnostic::error(span, "a function or method cannot be assigned")),
            Reference::Invalid => None,
            _ => Some(Diagnostic::error(span, "this is not a variable or a mutable field, so it cannot be assigned")),
        };
        self.errors.extend(refusal);
        Stmt::Expr(self.argument(value, Some(TypeId::DYN)).expr)
    }

    fn store_variable(&mut self, var: Var, value: Argument<'_>, span: Span) -> Stmt {
        let (ty, role) = (self.body.local(var).ty, self.body.local(var).role);
        if role == Role::Tested {
            let name = self.types.text(self.body.local(var).name);
            let diagnostic = Diagnostic::error(span, format!("a predicate cannot assign `{name}`, which it tests"));
            self.report(diagnostic.note("its callers narrow the value that they passed"));
        }
        let value = self.argument(value, Some(ty)).expr;
        self.body.capture(var);
        if role == Role::Deferred {
            self.body.flow.assign(Tracked::Variable(var));
        }
        if self.body.flow.forget(Root::Variable(var)) {
            self.lapse(Root::Variable(var), |name| Refusal::Assigned(name, span));
        }
        self.narrow_by_assignment(Root::Variable(var), ty, value.ty);
        Stmt::Assign(var, self.coerce(value, ty))
    }
}
