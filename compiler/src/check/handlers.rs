//! `throw` and `try`. A handler may start at any point of the code that it guards, so it knows nothing of the variables
//! which that code assigns.

use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::TypeId;

use super::Checker;
use super::body::Role;
use super::flow::Flow;
use crate::declare::TypeUse;
use crate::tree::{Catch, Stmt};

impl Checker<'_, '_> {
    pub(super) fn throw_statement(&mut self, error: &ast::Expr, span: Span) -> Stmt {
        let error = self.expr(error, None);
        self.body.flow.is_dead = true;
        if !self.fits(error.ty, TypeId::ERROR) && self.relations().is_disjoint(error.ty, TypeId::ERROR) {
            let message = format!("only an `Error` can be thrown, not `{}`", self.show(error.ty));
            self.report(Diagnostic::error(error.span, message).help("write `throw new Error(message);`"));
            return Stmt::Throw(error, span);
        }
        Stmt::Throw(self.coerce(error, TypeId::ERROR), span)
    }

    pub(super) fn try_statement(
        &mut self,
        body: &ast::Block,
        catches: &[ast::Catch],
        finally: Option<&ast::Block>,
        span: Span,
    ) -> Stmt {
        let (entry, mark) = (self.body.flow.clone(), self.construction_mark());
        let jumps: Vec<_> = self.body.frame().loops.iter().map(|it| (it.breaks.len(), it.continues.len())).collect();
        let interrupted = |checker: &mut Self, guarded: Span| {
            let mut flow = entry.clone();
            checker.forget_assigned(&mut flow, guarded);
            flow.has_escaped |= checker.has_escaped_since(mark);
            flow
        };

        let checked_body = self.block(body);
        let mut ends = vec![self.body.flow.clone()];
        let thrown = interrupted(self, body.span);
        let mut clauses = Vec::new();
        for catch in catches {
            self.body.flow = thrown.clone();
            clauses.push(self.catch_clause(catch));
            ends.push(self.body.flow.clone());
        }
        self.join_flows(ends);

        let finally = finally.map(|block| {
            let start = interrupted(self, Span { end: block.span.start, ..span });
            let mut completed = std::mem::replace(&mut self.body.flow, start);
            let own_jumps: Vec<_> =
                self.body.frame().loops.iter().map(|it| (it.breaks.len(), it.continues.len())).collect();
            let checked = self.block(block);
            let mut loops = std::mem::take(&mut self.body.frame().loops);
            for (open, (before, after)) in loops.iter_mut().zip(jumps.into_iter().zip(own_jumps)) {
                for flow in open.breaks[before.0..after.0].iter_mut().chain(&mut open.continues[before.1..after.1]) {
                    self.pass_through(flow, block);
                }
            }
            self.body.frame().loops = loops;
            self.pass_through(&mut completed, block);
            self.body.flow = completed;
            checked
        });
        Stmt::Try { body: checked_body, catches: clauses, finally, span }
    }

    /// Takes `flow` through the `finally` block that has just been checked.
    fn pass_through(&mut self, flow: &mut Flow, finally: &ast::Block) {
        self.forget_assigned(flow, finally.span);
        flow.pass_through(&self.body.flow);
    }

    fn catch_clause(&mut self, catch: &ast::Catch) -> Catch {
        let ty = catch.ty.as_ref().map_or(TypeId::DYN, |written| {
            let ty = self.resolve_type(written, TypeUse::Test);
            if !self.fits(ty, TypeId::ERROR) && self.relations().is_disjoint(ty, TypeId::ERROR) {
                self.error(written.span, format!("only an `Error` can be caught, not `{}`", self.show(ty)));
            }
            ty
        });
        self.scoped(|checker| Catch {
            test: (!checker.relations().is_subtype(TypeId::ERROR, ty)).then_some(ty),
            variable: catch.name.as_ref().map(|name| checker.declare(name, ty, Role::Plain)),
            body: checker.block(&catch.body),
        })
    }
}
