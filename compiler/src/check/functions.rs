//! What all functions share: parameters and results.

use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Signature, TypeId};

use super::Checker;
use super::body::{Frame, Returns, Role};
use crate::declare::Task;
use crate::tree::{Expr, Function, Stmt, Var};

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
        self.begin_proof(signature, &vars);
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
            None => checker.inferred_result(value),
            Some(TypeId::VOID) => checker.expr(value, None),
            Some(ty) => checker.expr_as(value, ty),
        });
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
            (Some(value), Some(_)) if self.body.flow.proof.is_some() => Some(self.proved_answer(value)),
            (Some(value), Some(ty)) => Some(self.expr_as(value, ty)),
            (Some(value), None) => Some(self.inferred_result(value)),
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
            Returns::Inferred { .. } => None,
        }
    }

    /// Returns without a value. Gives the function's result if that needs one.
    fn return_nothing(&mut self) -> Option<TypeId> {
        match self.body.frame().returns {
            Returns::Declared(TypeId::VOID | TypeId::DYN) => None,
            Returns::Declared(result) => Some(result),
            Returns::Inferred { .. } => {
                self.note_result(TypeId::VOID);
                None
            }
        }
    }

    /// Checks what a lambda returns, whose result type is being inferred.
    fn inferred_result(&mut self, ast: &ast::Expr) -> Expr {
        let mut value = self.expr(ast, None);
        if let Returns::Inferred { outline, .. } = self.body.frame().returns {
            self.sharpen(&mut value, outline);
        }
        self.note_result(value.ty);
        value
    }

    fn note_result(&mut self, ty: TypeId) {
        if let Returns::Inferred { outline, found } = self.body.frame().returns {
            let found = Some(found.map_or(ty, |earlier| self.join(earlier, ty)));
            self.body.frame().returns = Returns::Inferred { outline, found };
        }
    }
}
