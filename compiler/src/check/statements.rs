//! Blocks, local variables and `if`, and the dispatch of other statements to their modules.

use nomvm_syntax::ast::{self, Annotation, StmtKind};
use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{ClassId, TypeId};

use super::Checker;
use super::body::Role;
use super::flow::{Flow, Proposition, Root, Tracked};
use super::usage::Assigned;
use crate::tree::{Expr, Stmt, Var};

/// The first value of a variable.
pub struct Initializer {
    /// The variable's type.
    pub ty: TypeId,
    pub value: Expr,
    /// The type that the value had before it was converted.
    own_type: TypeId,
    holds: Proposition,
    fails: Proposition,
}

impl Checker<'_, '_> {
    pub(super) fn block(&mut self, block: &ast::Block) -> Vec<Stmt> {
        self.scoped(|checker| checker.statements(&block.statements))
    }

    pub(super) fn statements(&mut self, statements: &[ast::Stmt]) -> Vec<Stmt> {
        let mut out = Vec::new();
        for statement in statements {
            self.statement(statement, &mut out);
        }
        out
    }

    pub(super) fn statement(&mut self, statement: &ast::Stmt, out: &mut Vec<Stmt>) {
        self.hoisting(out, |checker, out| checker.plain_statement(statement, out));
    }

    /// Runs `check`, and declares the variables of the tests that it meets before what it adds to `out`.
    pub(super) fn hoisting(&mut self, out: &mut Vec<Stmt>, check: impl FnOnce(&mut Self, &mut Vec<Stmt>)) {
        let (outer, start) = (std::mem::take(&mut self.body.hoisted), out.len());
        check(self, out);
        let own = std::mem::replace(&mut self.body.hoisted, outer);
        out.splice(start..start, own.into_iter().map(|var| Stmt::Declare(var, None)));
    }

    pub(super) fn local_variable(&mut self, binding: &ast::Binding, value: Option<&ast::Expr>, out: &mut Vec<Stmt>) {
        let declared = (binding.annotation != Annotation::Inferred).then(|| self.annotated_type(binding));
        match (value, declared) {
            (None, _) => {
                if declared.is_none() {
                    self.report_var_without_value(&binding.name);
                }
                let var = self.declare(&binding.name, declared.unwrap_or(TypeId::DYN), Role::Deferred);
                out.push(Stmt::Declare(var, None));
            }
            // A lambda cannot run before it is stored, so it may refer to its own variable.
            (Some(lambda @ ast::Expr { kind: ast::ExprKind::Lambda(_), .. }), _) => {
                let ty = declared.unwrap_or(TypeId::DYN);
                let var = self.declare(&binding.name, ty, Role::Plain);
                let value = self.expr_as(lambda, ty);
                self.narrow_by_assignment(Root::Variable(var), ty, value.ty);
                if self.body.local(var).is_captured {
                    self.body.local_mut(var).role = Role::Deferred;
                    self.body.flow.assign(Tracked::Variable(var));
                    out.extend([Stmt::Declare(var, None), Stmt::Assign(var, value)]);
                } else {
                    out.push(Stmt::Declare(var, Some(value)));
                }
            }
            (Some(value), _) => {
                let initializer = self.initializer(declared, value);
                self.initialized_variable(&binding.name, initializer, Role::Plain, out);
            }
        }
    }

    pub(super) fn initialized_variable(
        &mut self,
        name: &ast::Ident,
        initializer: Initializer,
        role: Role,
        out: &mut Vec<Stmt>,
    ) -> Var {
        let var = self.declare(name, initializer.ty, role);
        let is_reassigned = self.body.local(var).assigned != Assigned::Never;
        let value = self.learn_from(initializer, Root::Variable(var), is_reassigned);
        out.push(Stmt::Declare(var, Some(value)));
        var
    }

    /// Checks the first value of a variable, whose type is inferred if none is `declared`.
    pub(super) fn initializer(&mut self, declared: Option<TypeId>, value: &ast::Expr) -> Initializer {
        let test = self.test(value, declared);
        let (holds, fails) = (test.yes.proves.clone(), test.no.proves.clone());
        let operand = self.conclude(test);
        let value = self.fitted(operand, declared);
        let (own_type, ty) = (value.ty, declared.unwrap_or_else(|| self.inferred_type(value.ty)));
        Initializer { ty, value: self.coerce(value, ty), own_type, holds, fails }
    }

    /// Notes what its first value says about a variable, and gives that value.
    pub(super) fn learn_from(&mut self, initializer: Initializer, variable: Root, is_reassigned: bool) -> Expr {
        self.narrow_by_assignment(variable, initializer.ty, initializer.own_type);
        self.hold_test(variable, is_reassigned, [initializer.holds, initializer.fails]);
        initializer.value
    }

    pub(super) fn report_var_without_value(&mut self, name: &ast::Ident) {
        let diagnostic = Diagnostic::error(name.span, format!("`var` needs a value to take the type of `{name}` from"));
        self.report(diagnostic.help("give it a value, or write its type or `dyn`"));
    }

    /// Goes on from the point where all of `ends` meet.
    pub(super) fn join_flows(&mut self, ends: impl IntoIterator<Item = Flow>) {
        if let Some(joined) = ends.into_iter().reduce(|a, b| a.merge(b, self.relations())) {
            self.body.flow = joined;
        }
    }

    fn plain_statement(&mut self, statement: &ast::Stmt, out: &mut Vec<Stmt>) {
        let span = statement.span;
        let checked = match &statement.kind {
            StmtKind::Block(block) => Stmt::Block(self.block(block)),
            StmtKind::Variable { binding, value, .. } => return self.local_variable(binding, value.as_ref(), out),
            StmtKind::Assign { target, op, value } => self.assignment(target, *op, value, span),
            StmtKind::Step { target, op } => self.step(target, *op, span),
            StmtKind::Expr(value) => Stmt::Expr(self.expr(value, None)),
            StmtKind::SuperCall(args) => return self.misplaced_super_call(args, span),
            StmtKind::If { arms, otherwise } => self.if_statement(arms, otherwise.as_ref()),
            StmtKind::While { condition, body } => self.conditional_loop(Some(condition), body, &[], span),
            StmtKind::For { init, condition, step, body } => self.scoped(|checker| {
                let mut parts = checker.statements(init);
                let rounds = Span { start: init.last().map_or(span.start, |last| last.span.end), ..span };
                parts.push(checker.conditional_loop(condition.as_ref(), body, step, rounds));
                Stmt::Block(parts)
            }),
            StmtKind::Foreach { binding, source, body } => self.foreach(binding, source, body, span),
            StmtKind::Break(further) => return out.extend(self.break_statement(*further, span)),
            StmtKind::Continue(further) => return out.extend(self.continue_statement(*further, span)),
            StmtKind::Return(value) => return self.return_statement(value.as_ref(), span, out),
            StmtKind::Throw(error) => self.throw_statement(error, span),
            StmtKind::Fail(message) => {
                let message = self.expr_as(message, TypeId::STRING);
                self.body.flow.is_dead = true;
                self.throw(ClassId::ERROR, message, span)
            }
            StmtKind::Try { body, catches, finally } => self.try_statement(body, catches, finally.as_ref(), span),
            StmtKind::Switch { value, cases, default } => self.switch(value, cases, default.as_ref(), span),
            StmtKind::IfSubtypeOf { sub, sup, then, otherwise } => {
                self.if_subtype(sub, sup, then, otherwise.as_ref(), span)
            }
            StmtKind::TypeMatch { subject, cases, default } => self.type_match(subject, cases, default.as_ref(), span),
            StmtKind::ForField { pattern, name, subject, body } => self.for_field(pattern, name, subject, body, span),
            StmtKind::ForMethod { pattern, subject, body } => self.for_method(pattern, subject, body, span),
            StmtKind::Invalid => return self.body.flow.is_dead = true,
        };
        out.push(checked);
    }

    fn if_statement(&mut self, arms: &[ast::IfArm], otherwise: Option<&ast::Block>) -> Stmt {
        let (mut checked, mut ends) = (Vec::new(), Vec::new());
        for arm in arms {
            let (condition, yes, no) = self.condition(&arm.condition);
            self.body.flow = yes.flow;
            checked.push((condition, self.block(&arm.body)));
            ends.push(std::mem::replace(&mut self.body.flow, no.flow));
        }
        let otherwise = otherwise.map_or(Vec::new(), |block| self.block(block));
        ends.push(self.body.flow.clone());
        self.join_flows(ends);
        Stmt::If { arms: checked, otherwise }
    }
}
