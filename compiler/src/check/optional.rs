//! `?.` and `??`, and what testing a chain with `?.` proves of the paths within it.

use std::rc::Rc;

use nomvm_syntax::{Span, ast};
use nomvm_types::TypeId;

use super::Checker;
use super::calls::Argument;
use super::expressions::Operand;
use super::flow::{Place, Proposition};
use crate::tree::{Expr, ExprKind, Stmt};

/// The paths of a chain such as `a?.b?.c`.
pub struct ChainPaths {
    /// Those before a `?.`, none of which is `null` unless the chain is.
    targets: Vec<Rc<Place>>,
    /// The one that it reads if it gets to its end.
    end: Option<Rc<Place>>,
}

impl Checker<'_, '_> {
    /// `left ?? right`
    pub(super) fn coalesce(&mut self, left: Expr, right: Argument<'_>, expected: Option<TypeId>, span: Span) -> Expr {
        let mut setup = Vec::new();
        let left = self.stable(left, &mut setup);
        let present = self.without_null(left.ty);
        let skipped = self.body.flow.clone();
        let right = self.argument(right, expected.or((present != TypeId::NOTHING).then_some(present))).expr;
        self.body.flow = skipped.merge(self.body.flow.clone(), self.relations());
        let ty = self.join(present, right.ty);
        let choice = ExprKind::If(left.is_null().into(), right.into(), self.proved(left, present).into());
        Expr::new(choice, ty, span).after(setup)
    }

    pub(super) fn optional_chain(&mut self, chain: &ast::Expr, span: Span) -> (Expr, ChainPaths) {
        let outer = std::mem::take(&mut self.body.guards);
        let Operand { expr: mut value, place: end, .. } = self.operand(chain, None);
        let guards = std::mem::replace(&mut self.body.guards, outer);
        let targets = guards.iter().filter_map(|(_, target)| target.place.clone()).collect();
        let ty = if value.ty == TypeId::VOID { TypeId::VOID } else { self.types.nullable(value.ty) };
        for (var, target) in guards.into_iter().rev() {
            let is_null = self.body.load(var, span).is_null();
            let choice = ExprKind::If(is_null.into(), Expr::null(span).into(), value.into());
            value = Expr::new(choice, ty, span).after(vec![Stmt::Declare(var, Some(target.expr))]);
        }
        (value, ChainPaths { targets, end })
    }

    /// The target of a `?.`, as the rest of its chain sees it.
    pub(super) fn guarded(&mut self, target: Operand) -> Operand {
        let (ty, span, place) = (target.expr.ty, target.expr.span, target.place.clone());
        let var = self.body.temporary(ty, span);
        self.body.guards.push((var, target));
        let held = self.body.load(var, span);
        Operand { expr: self.proved(held, self.without_null(ty)), place, tested: None }
    }

    /// What `chain is ty` proves if it is true and if it is false. Only an outcome that rules out `null` says anything.
    pub(super) fn proved_of_chain(&self, chain: &ChainPaths, ty: TypeId) -> (Proposition, Proposition) {
        let (holds, fails) = chain.end.as_ref().map(|end| self.atoms(end, ty)).unwrap_or_default();
        let present = chain.targets.iter().map(|target| self.atoms(target, TypeId::NULL).1);
        let present = present.fold(Proposition::True, Proposition::and);
        if ty == TypeId::NULL {
            (Proposition::True, present.and(fails))
        } else if self.relations().is_subtype(ty, TypeId::OBJECT) {
            (present.and(holds), Proposition::True)
        } else {
            Default::default()
        }
    }
}
