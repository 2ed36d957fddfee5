//! `switch`, which is a ladder of type tests that must cover its value.

use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::TypeId;

use super::Checker;
use super::body::Role;
use crate::declare::TypeUse;
use crate::tree::{Expr, Stmt};

impl Checker<'_, '_> {
    pub(super) fn switch(
        &mut self,
        value: &ast::Expr,
        cases: &[ast::SwitchCase],
        default: Option<&ast::Block>,
        span: Span,
    ) -> Stmt {
        let subject = self.subject(value);
        let mut parts = Vec::new();
        let value = self.stable(subject.operand.expr.clone(), &mut parts);
        let (mut arms, mut ends, mut tested) = (Vec::new(), Vec::new(), Vec::new());
        for case in cases {
            let ty = self.resolve_type(&case.ty, TypeUse::Test);
            let (yes, no) = self.split(&subject, ty);
            self.body.flow = yes.flow;
            arms.push((self.is(value.clone(), ty, case.ty.span), self.case_body(case, &value, ty)));
            ends.push(std::mem::replace(&mut self.body.flow, no.flow));
            tested.push(ty);
        }
        let otherwise = match default {
            Some(block) => self.block(block),
            None => self.no_case_left(value, self.types.union(&tested), span),
        };
        ends.push(self.body.flow.clone());
        self.join_flows(ends);
        parts.push(Stmt::If { arms, otherwise });
        Stmt::Block(parts)
    }

    fn case_body(&mut self, case: &ast::SwitchCase, value: &Expr, ty: TypeId) -> Vec<Stmt> {
        let Some(name) = &case.name else { return self.block(&case.body) };
        self.scoped(|checker| {
            let ty = checker.binding_type(ty, value.ty);
            let var = checker.declare(name, ty, Role::Plain);
            vec![Stmt::Declare(var, Some(checker.proved(value.clone(), ty))), Stmt::Block(checker.block(&case.body))]
        })
    }

    /// Checks that `covered` leaves no value. One can still arrive through `dyn`, and that throws.
    fn no_case_left(&mut self, value: Expr, covered: TypeId, span: Span) -> Vec<Stmt> {
        let value = self.usable(value);
        let missing = self.relations().subtract(value.ty, covered);
        if !self.fits(missing, covered) {
            let names: Vec<_> = self.types.alternatives(missing).into_iter().map(|ty| self.show(ty)).collect();
            let message = format!("this `switch` has no case for `{}`", names.join("`, `"));
            self.report(
                Diagnostic::error(Span { end: value.span.end, ..span }, message)
                    .help("add what is missing, or a `default`"),
            );
        }
        self.body.flow.is_dead = true;
        vec![self.throw_dispatch_error("no case of this `switch` takes ", &[value], span)]
    }
}
