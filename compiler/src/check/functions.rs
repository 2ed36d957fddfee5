//! What all functions share: parameters, results, and the proof that a predicate owes.

use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Signature, TypeId};

use super::Checker;
use super::body::{Frame, Returns, Role};
use super::flow::Proof;
use crate::declare::Task;
use crate::tree::{Function, Stmt, Var};

impl<'a> Checker<'_, 'a> {
    pub(super) fn declared_function(
        &mut self,
        task: &Task<'a>,
        class: Option<ClassId>,
        ast: &ast::Function,
    ) -> Function {
        let mut function = self.begin_function(task, class, ast.name.span);
        function.params = self.parameters(&ast.params, &task.signature);
        function.body = self.function_body(ast);
        function
    }

    /// Opens the function of a task, which is an instance's if it has a `class`.
    pub(super) fn begin_function(&mut self, task: &Task<'a>, class: Option<ClassId>, span: Span) -> Function {
        self.body.open_frame(Returns::Declared(task.signature.result));
        self.body.assumptions.extend(&task.signature.conditions);
        let receiver = class.map(|class| self.body.receiver(self.types.self_type(class), span));
        (self.body.instance, self.body.this) = (receiver, receiver);
        let signature = task.signature.clone();
        Function { name: task.name, span, signature, receiver, params: Vec::new(), body: Vec::new() }
    }

    /// Checks a function that is written inside the current one. It may run at any later time, or never.
    pub(super) fn enclosed<R>(&mut self, returns: Returns, check: impl FnOnce(&mut Self) -> R) -> (R, Frame) {
        let (mut outer, mark) = (self.body.flow.clone(), self.construction_mark());
        let hoisted = std::mem::take(&mut self.body.hoisted);
        self.body.flow.proof = None;
        self.body.open_frame(returns);
        let result = self.scoped(check);
        let frame = self.body.close_frame();
        outer.has_escaped |= self.has_escaped_since(mark);
        (self.body.flow, self.body.hoisted) = (outer, hoisted);
        (result, frame)
    }

    pub(super) fn parameters(&mut self, params: &[ast::Binding], signature: &Signature) -> Vec<Var> {
        let declare = |(param, &ty): (&ast::Binding, &TypeId)| self.declare(&param.name, ty, Role::Plain);
        let vars: Vec<_> = params.iter().zip(&signature.params).map(declare).collect();
        if let Some(predicate) = signature.predicate.filter(|predicate| predicate.ty != TypeId::DYN)
            && let Some(&variable) = vars.get(usize::from(predicate.param))
        {
            let local = self.body.local_mut(variable);
            local.role = Role::Tested;
            let possible = if local.ty == TypeId::DYN { TypeId::ANY } else { local.ty };
            let unrefuted = self.relations().meet(possible, predicate.ty);
            self.body.flow.proof = Some(Proof { variable, target: predicate.ty, possible, unrefuted });
        }
        vars
    }

    pub(super) fn function_body(&mut self, ast: &ast::Function) -> Vec<Stmt> {
        let what = format!("`{}`", ast.name);
        ast.body.as_ref().map_or(Vec::new(), |block| self.function_block(block, &what, ast.name.span))
    }

    /// Checks the body of the function that is written at `span`.
    pub(super) fn function_block(&mut self, block: &ast::Block, what: &str, span: Span) -> Vec<Stmt> {
        let body = self.block(block);
        if !self.body.flow.is_dead
            && let Some(result) = self.return_nothing()
        {
            let message = format!("{what} must return `{}`, but may reach its end", self.show(result));
            let diagnostic = Diagnostic::error(span, message).related(block.span.last_byte(), "it ends here");
            self.report(diagnostic.help("end every path with `return` or `throw`"));
        }
        body
    }

    /// The body of `x => value`.
    pub(super) fn expression_body(&mut self, value: &ast::Expr) -> Vec<Stmt> {
        let result = self.declared_result();
        let value = self.standalone(|checker| match result {
            None | Some(TypeId::VOID) => checker.expr(value, None),
            Some(ty) => checker.expr_as(value, ty),
        });
        if let Returns::Inferred(returned) = &mut self.body.frame().returns {
            returned.push(value.ty);
        }
        vec![if result == Some(TypeId::VOID) { Stmt::Expr(value) } else { Stmt::Return(Some(value)) }]
    }

    pub(super) fn return_statement(&mut self, value: Option<&ast::Expr>, span: Span, out: &mut Vec<Stmt>) {
        let value = match (value, self.declared_result()) {
            (None, _) => {
                if let Some(result) = self.return_nothing() {
                    self.error(span, format!("this `return` needs a value of type `{}`", self.show(result)));
                }
                None
            }
            (Some(value), Some(TypeId::VOID)) => {
                let value = self.expr(value, None);
                if ![TypeId::VOID, TypeId::DYN, TypeId::NOTHING].contains(&value.ty) {
                    self.error(value.span, "this function returns nothing, so `return` takes no value");
                }
                out.push(Stmt::Expr(value));
                None
            }
            (Some(value), Some(_)) if self.body.flow.proof.is_some() => {
                let (value, yes, no) = self.condition(value);
                let live = |flow: &super::flow::Flow| flow.proof.filter(|_| !flow.is_dead);
                self.check_proof(live(&yes.flow), live(&no.flow), value.span);
                Some(value)
            }
            (Some(value), Some(ty)) => Some(self.expr_as(value, ty)),
            (Some(value), None) => {
                let value = self.expr(value, None);
                if let Returns::Inferred(returned) = &mut self.body.frame().returns {
                    returned.push(value.ty);
                }
                Some(value)
            }
        };
        if self.is_constructing() {
            self.check_construction_ends(span);
        }
        out.push(Stmt::Return(value));
        self.body.flow.is_dead = true;
    }

    fn declared_result(&mut self) -> Option<TypeId> {
        match self.body.frame().returns {
            Returns::Declared(ty) => Some(ty),
            Returns::Inferred(_) => None,
        }
    }

    /// Returns without a value. Gives the function's result if that needs one.
    fn return_nothing(&mut self) -> Option<TypeId> {
        match &mut self.body.frame().returns {
            Returns::Declared(TypeId::VOID | TypeId::DYN) => None,
            Returns::Declared(result) => Some(*result),
            Returns::Inferred(returned) => {
                returned.push(TypeId::VOID);
                None
            }
        }
    }

    /// Checks what a predicate has shown where it may return true, and where it may return false.
    fn check_proof(&mut self, when_true: Option<Proof>, when_false: Option<Proof>, span: Span) {
        let relations = self.relations();
        let unproved = when_true.filter(|proof| !relations.is_subtype(proof.possible, proof.target));
        let unrefuted = when_false.filter(|proof| !relations.is_empty(proof.unrefuted));
        let Some(proof) = unproved.or(unrefuted) else { return };
        let (name, target) = (self.types.text(self.body.local(proof.variable).name), self.show(proof.target));
        let message = match unproved {
            Some(_) => format!("this may be true though `{name}` is not a `{target}`"),
            None => format!("this may be false though `{name}` is a `{target}`"),
        };
        let note =
            format!("callers narrow in both branches, so the result must be true exactly when `{name} is {target}`");
        self.report(Diagnostic::error(span, message).note(note).help("for a test that proves less, return `Bool`"));
    }
}
