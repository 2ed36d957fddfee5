//! Loops, and the jumps out of them. A loop is checked once: its header knows nothing of the variables that it assigns.

use nomvm_syntax::Span;
use nomvm_syntax::ast::{self, Annotation};
use nomvm_types::{ClassId, Name, TypeId};

use super::Checker;
use super::body::Role;
use super::flow::{Flow, Root};
use crate::tree::{Arithmetic, Comparison, Domain, Expr, ExprKind, Label, Stmt};

/// A loop whose body is being checked, with the flows of the jumps that have left the body so far.
pub struct OpenLoop {
    pub label: Label,
    pub breaks: Vec<Flow>,
    pub continues: Vec<Flow>,
}

/// How a `foreach` gets its elements.
struct Iteration {
    has_next: Expr,
    element: Expr,
    advance: Vec<Stmt>,
}

impl Checker<'_, '_> {
    /// `while`, or the rounds of a `for`, all of which are written within `span`.
    pub(super) fn conditional_loop(
        &mut self,
        condition: Option<&ast::Expr>,
        body: &ast::Block,
        step: &[ast::Stmt],
        span: Span,
    ) -> Stmt {
        let label = self.body.new_label();
        self.repeated(label, span, |checker| {
            let (condition, exit) = match condition {
                Some(ast::Expr { kind: ast::ExprKind::Bool(true), .. }) | None => (None, checker.body.flow.dead()),
                Some(condition) => {
                    let (condition, yes, no) = checker.condition(condition);
                    checker.body.flow = yes.flow;
                    (Some(condition), no.flow)
                }
            };
            let body = checker.block(body);
            checker.end_round();
            let step = checker.scoped(|checker| checker.statements(step));
            (Stmt::Loop { label, condition, body, step, span }, exit)
        })
    }

    pub(super) fn foreach(
        &mut self,
        binding: &ast::Binding,
        source: &ast::Expr,
        body: &ast::Block,
        span: Span,
    ) -> Stmt {
        let declared = (binding.annotation != Annotation::Inferred).then(|| self.annotated_type(binding));
        let mut parts = Vec::new();
        let iteration = match self.counted_iteration(source, &mut parts) {
            Some(iteration) => iteration,
            None => self.enumeration(source, declared.filter(|&ty| ty != TypeId::DYN), &mut parts),
        };
        let Iteration { has_next, mut element, advance } = iteration;
        let (own_type, ty) = (element.ty, declared.unwrap_or_else(|| self.inferred_type(element.ty)));
        if !self.fits(own_type, ty) {
            let message =
                format!("the elements are `{}`, but `{}` is `{}`", self.show(own_type), binding.name, self.show(ty));
            self.error(binding.name.span, message);
        }
        element = self.convert(element, ty);
        let rounds = self.visit_each(body.span, |checker, label| {
            let var = checker.declare(&binding.name, ty, Role::Plain);
            checker.narrow_by_assignment(Root::Variable(var), ty, own_type);
            let body = vec![Stmt::Declare(var, Some(element)), Stmt::Block(checker.block(body))];
            Stmt::Loop { label, condition: Some(has_next), body, step: advance, span }
        });
        parts.push(rounds);
        Stmt::Block(parts)
    }

    /// Checks a loop that may end before any round, and whose body is written within `span`, in a scope of its own.
    pub(super) fn visit_each(&mut self, span: Span, check: impl FnOnce(&mut Self, Label) -> Stmt) -> Stmt {
        let label = self.body.new_label();
        self.repeated(label, span, |checker| {
            let exit = checker.body.flow.clone();
            let checked = checker.scoped(|checker| check(checker, label));
            checker.end_round();
            (checked, exit)
        })
    }

    pub(super) fn break_statement(&mut self, further: u32, span: Span) -> Option<Stmt> {
        self.jump("break", further, span, |target| &mut target.breaks).map(Stmt::Break)
    }

    pub(super) fn continue_statement(&mut self, further: u32, span: Span) -> Option<Stmt> {
        self.jump("continue", further, span, |target| &mut target.continues).map(Stmt::Continue)
    }

    /// Runs `check` from the loop's header to its back edge. It gives the loop, and the flow where its condition fails.
    fn repeated(&mut self, label: Label, span: Span, check: impl FnOnce(&mut Self) -> (Stmt, Flow)) -> Stmt {
        self.forget_assigned_within(span);
        self.body.frame().loops.push(OpenLoop { label, breaks: Vec::new(), continues: Vec::new() });
        let mark = self.construction_mark();
        let (checked, mut exit) = check(self);
        if !self.body.flow.is_dead && self.body.flow.has_escaped {
            self.check_escape_before_next_round(mark);
            exit.has_escaped = true;
        }
        let breaks = self.body.frame().loops.pop().map_or(Vec::new(), |closed| closed.breaks);
        self.join_flows([exit].into_iter().chain(breaks));
        checked
    }

    /// Joins the end of the innermost loop's body with each `continue`.
    fn end_round(&mut self) {
        let continues =
            self.body.frame().loops.last_mut().map_or(Vec::new(), |open| std::mem::take(&mut open.continues));
        self.join_flows([self.body.flow.clone()].into_iter().chain(continues));
    }

    fn jump(
        &mut self,
        word: &str,
        further: u32,
        span: Span,
        flows: fn(&mut OpenLoop) -> &mut Vec<Flow>,
    ) -> Option<Label> {
        let flow = self.body.flow.clone();
        self.body.flow.is_dead = true;
        let loops = &mut self.body.frame().loops;
        let depth = loops.len();
        if let Some(target) = loops.iter_mut().nth_back(further as usize) {
            flows(target).push(flow);
            return Some(target.label);
        }
        let message = match depth {
            0 => format!("`{word}` is not inside a loop of this function"),
            _ => format!(
                "`{word} {further}` needs {} enclosing loops, but there are only {depth}",
                u64::from(further) + 1
            ),
        };
        self.error(span, message);
        None
    }

    fn enumeration(&mut self, source: &ast::Expr, element: Option<TypeId>, setup: &mut Vec<Stmt>) -> Iteration {
        let span = source.span;
        let expected = element.map(|element| self.types.class_type(ClassId::ENUMERABLE, &[element]));
        let source = self.operand(source, expected);
        if self.types.as_class(source.expr.ty).is_some_and(|(class, _)| class == ClassId::ARRAY) {
            return self.array_iteration(source.expr, setup);
        }
        let enumerator = self.call_method(source, Name::GET_ENUMERATOR, Vec::new(), span);
        let enumerator = self.saved(enumerator, setup);
        let has_next = self.call_method(enumerator.clone().into(), Name::MOVE_NEXT, Vec::new(), span);
        let element = self.call_method(enumerator.into(), Name::CURRENT, Vec::new(), span);
        Iteration { has_next: self.truth_value(has_next), element, advance: Vec::new() }
    }

    /// An array's length is fixed and its class is final, so an index does what its enumerator would.
    fn array_iteration(&mut self, array: Expr, setup: &mut Vec<Stmt>) -> Iteration {
        let span = array.span;
        let array = self.saved(array, setup);
        let length = self.call_method(array.clone().into(), Name::LENGTH, Vec::new(), span);
        let counting = self.counting(Expr::int(0, span), length, 1, setup);
        let index = vec![super::calls::Argument::Checked(counting.element)];
        Iteration { element: self.call_method(array.into(), Name::GET, index, span), ..counting }
    }

    /// Counts through a range that is written in place with a known step, without making it.
    fn counted_iteration(&mut self, source: &ast::Expr, setup: &mut Vec<Stmt>) -> Option<Iteration> {
        let ast::ExprKind::Range { from, to, step } = &source.kind else { return None };
        let step = match step.as_deref().map(|step| &step.kind) {
            None => 1,
            Some(&ast::ExprKind::Int(step)) if step != 0 => step,
            Some(_) => return None,
        };
        let from = from.as_ref().map_or(Expr::int(0, source.span), |from| self.expr_as(from, TypeId::INT));
        let to = self.expr_as(to, TypeId::INT);
        Some(self.counting(from, to, step, setup))
    }

    fn counting(&mut self, from: Expr, to: Expr, step: i64, setup: &mut Vec<Stmt>) -> Iteration {
        let span = from.span;
        let counter = self.body.temporary(TypeId::INT, span);
        setup.push(Stmt::Declare(counter, Some(from)));
        let (current, end) = (self.body.load(counter, span), self.stable(to, setup));
        let sum =
            ExprKind::Arithmetic(Arithmetic::Add, Domain::Int, current.clone().into(), Expr::int(step, span).into());
        let mut next = Expr::new(sum, TypeId::INT, span);
        let (before, beyond, limit) = match step {
            1.. => (Comparison::Less, Comparison::Greater, i64::MAX - step),
            _ => (Comparison::Greater, Comparison::Less, i64::MIN - step),
        };
        // A step of one stops at the end before it can wrap.
        if step.unsigned_abs() > 1 {
            let wraps = current.clone().compare(beyond, Domain::Int, Expr::int(limit, span), span);
            next = Expr::new(ExprKind::If(wraps.into(), end.clone().into(), next.into()), TypeId::INT, span);
        }
        let has_next = current.clone().compare(before, Domain::Int, end, span);
        Iteration { has_next, element: current, advance: vec![Stmt::Assign(counter, next)] }
    }
}
