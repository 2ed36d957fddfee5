//! Remembers why an expression was not narrowed, so that an error can say so, and how to get the narrowing.

use nomvm_syntax::{Diagnostic, Span};
use nomvm_types::{Name, TypeId};

use super::Checker;
use super::flow::Root;
use crate::tree::Expr;

/// Why an expression is not narrowed.
#[derive(Clone, Copy)]
pub enum Refusal {
    MutableField(Name),
    ReassignedGlobal(Name),
    AssignedByClosure(Name),
    CapturedAndReassigned(Name),
    /// It was narrowed until the assignment at this place.
    Assigned(Name, Span),
    /// Its test is held by a variable that is reassigned.
    TestReassigned(Name),
    ComparedWithNumber,
    AssignedDyn(Name),
    CallResult,
}

impl Checker<'_, '_> {
    /// Notes why a variable is not narrowed from here on. `refusal` is given its name.
    pub(super) fn lapse(&mut self, root: Root, refusal: impl FnOnce(Name) -> Refusal) {
        if let Root::Variable(var) = root {
            let local = self.body.local_mut(var);
            local.lapse = Some(refusal(local.name));
        }
    }

    /// Notes why `value` is not narrowed, for an error that it may cause.
    pub(super) fn refuse_narrowing(&mut self, value: &Expr, refusal: Refusal) {
        if ![TypeId::DYN, TypeId::INT, TypeId::FLOAT, TypeId::BOOL, TypeId::STRING, TypeId::VOID].contains(&value.ty) {
            self.body.refusals.insert(value.span, refusal);
        }
    }

    /// Adds to an error that narrowing `value` to `wanted` would cure: why it was not narrowed, and how it can be.
    pub(super) fn explain_narrowing(&self, diagnostic: Diagnostic, value: &Expr, wanted: TypeId) -> Diagnostic {
        let test = if wanted == TypeId::OBJECT || self.relations().is_subtype(self.without_null(value.ty), wanted) {
            "`!= null`".to_owned()
        } else {
            format!("`is {}`", self.show(wanted))
        };
        self.explain_refusal(diagnostic, value, &test)
    }

    /// Says why `value` was not narrowed, and how `test` can be made to narrow it.
    pub(super) fn explain_refusal(&self, diagnostic: Diagnostic, value: &Expr, test: &str) -> Diagnostic {
        let text = |name| self.types.text(name);
        let copy = format!("copy it to a local variable, and test that with {test}");
        match self.body.refusals.get(&value.span) {
            None => diagnostic.help(format!("narrow it first, by testing it with {test}")),
            Some(&Refusal::Assigned(name, at)) => diagnostic
                .related(at, format!("this assignment ends what tests had proved of `{}`", text(name)))
                .help(format!("test it again with {test}, after the assignment")),
            Some(&Refusal::MutableField(name)) => diagnostic
                .note(format!("`{}` is a mutable field, so it never narrows: it may change after a test", text(name)))
                .help(format!("{copy}; or make the field `readonly`")),
            Some(&Refusal::ReassignedGlobal(name)) => diagnostic
                .note(format!("`{}` is a top-level variable that is reassigned, so it never narrows", text(name)))
                .help(copy),
            Some(&Refusal::AssignedByClosure(name)) => diagnostic
                .note(format!("a closure assigns `{}`, so it never narrows: it may change after a test", text(name)))
                .help(copy),
            Some(&Refusal::CapturedAndReassigned(name)) => diagnostic
                .note(format!("`{}` is reassigned, so it does not narrow inside a closure", text(name)))
                .help(copy),
            Some(&Refusal::TestReassigned(name)) => diagnostic
                .note(format!(
                    "a variable that is reassigned does not stand for the test of `{}` that it held",
                    text(name)
                ))
                .help(format!("test it with {test} here, or keep the test in a variable that is never reassigned")),
            Some(Refusal::ComparedWithNumber) => diagnostic
                .note("comparing with a number does not narrow, as `1 == 1.0`")
                .help(format!("test it with {test}")),
            Some(&Refusal::AssignedDyn(name)) => diagnostic
                .note(format!("`{}` was given a `dyn`, which says nothing of what it holds", text(name)))
                .help(format!("test it with {test}")),
            Some(Refusal::CallResult) => {
                diagnostic.note("the result of a call never narrows: each call may give another value").help(copy)
            }
        }
    }
}
