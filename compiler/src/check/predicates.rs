//! Predicates: the proof that a body owes, and what a call tells its caller.
//!
//! Once the receiver's annotation is gone, nothing says whether a call reaches a predicate, yet the program must still
//! compile. Such a call *tests for `dyn`*: in both outcomes its argument reads as a `dyn`, and each use is checked.

use std::rc::Rc;

use nomvm_bytecode::{Callee, Selector};
use nomvm_syntax::{Diagnostic, Span, ast};
use nomvm_types::{ClassId, Signature, TypeId, Types};

use super::Checker;
use super::body::Role;
use super::calls::Application;
use super::expressions::Operand;
use super::flow::{Flow, Place, Proof};
use crate::tree::{Expr, Stmt, Var};

/// The argument that a call of a predicate tests, where that is a path.
pub struct TestedArgument {
    place: Rc<Place>,
    value: Expr,
    ty: TypeId,
}

pub fn tested_argument(types: &Types, declared: &Signature, applied: &Application) -> Option<TestedArgument> {
    let predicate = applied.signature.predicate?;
    let arg = applied.args.get(usize::from(predicate.param))?;
    // A `dyn` that was put for a type parameter is not the type that the callee tests.
    let is_exact = declared.predicate == Some(predicate) || !types.mentions_dyn(predicate.ty);
    let ty = if is_exact { predicate.ty } else { TypeId::DYN };
    Some(TestedArgument { place: arg.place.clone()?, value: arg.expr.clone(), ty })
}

impl Checker<'_, '_> {
    /// The result of a call, with what it proves. An untyped class or a record may implement a predicate method with
    /// no proof, so the answer of one is confirmed.
    pub(super) fn answer(&mut self, result: Expr, callee: Callee, tested: Option<TestedArgument>) -> Operand {
        let Some(TestedArgument { place, value, ty }) = tested else { return result.into() };
        let is_doubtful = matches!(callee, Callee::Method(_)) && ty != TypeId::DYN;
        let expr = if is_doubtful { self.confirmed(result, value, ty) } else { result };
        Operand { expr, place: None, tested: Some((place, ty)) }
    }

    /// The path that a call through `dyn` tests, should it reach a predicate method of this program.
    pub(super) fn perhaps_tested(&self, method: Selector, args: &[Operand]) -> Option<Rc<Place>> {
        let Selector::Named(name) = method else { return None };
        args[self.usage.tested_position(self.types.text(name), args.len())?].place.clone()
    }

    /// Starts the proof of a function whose parameters are `params`, if it is a predicate.
    pub(super) fn begin_proof(&mut self, signature: &Signature, params: &[Var]) {
        let Some(predicate) = signature.predicate.filter(|predicate| predicate.ty != TypeId::DYN) else { return };
        let Some(&variable) = params.get(usize::from(predicate.param)) else { return };
        let local = self.body.local_mut(variable);
        local.role = Role::Tested;
        let possible = if local.ty == TypeId::DYN { TypeId::ANY } else { local.ty };
        let unrefuted = self.relations().meet(possible, predicate.ty);
        self.body.flow.proof = Some(Proof { variable, target: predicate.ty, possible, unrefuted });
    }

    /// Checks what a predicate returns. A proof that leads through `dyn` is left for run time.
    pub(super) fn proved_answer(&mut self, ast: &ast::Expr) -> Expr {
        let (answer, yes, no) = self.condition(ast);
        let live = |flow: &Flow| flow.proof.filter(|_| !flow.is_dead);
        let (when_true, when_false) = (live(&yes.flow), live(&no.flow));
        if let Some(proof) = when_true.into_iter().chain(when_false).find(|proof| proof.possible == TypeId::DYN) {
            let subject = self.body.load(proof.variable, answer.span);
            return self.confirmed(answer, subject, proof.target);
        }
        self.check_proof(when_true, when_false, answer.span);
        answer
    }

    /// `answer`, which throws unless it is what `subject is ty` gives.
    fn confirmed(&mut self, answer: Expr, subject: Expr, ty: TypeId) -> Expr {
        let (mut setup, span) = (Vec::new(), answer.span);
        let answer = self.saved(answer, &mut setup);
        let is_wrong = self.identical(answer.clone(), self.is(subject, ty, span), span).not(span);
        let message = self.text(&format!("a predicate for `{}` gave the wrong answer", self.show(ty)), span);
        setup.push(Stmt::when(is_wrong, self.throw(ClassId::CAST_ERROR, message, span)));
        answer.after(setup)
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
