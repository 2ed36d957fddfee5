//! Statements, other than those that leave early.

use nomvm_bytecode::{Analysis, Instr};
use nomvm_syntax::Span;
use nomvm_types::Repr;

use super::Emitter;
use super::exit::{Enclosure, Exit};
use crate::tree::{Expr, Label, Stmt};

impl Emitter<'_> {
    pub(super) fn statements(&mut self, statements: &[Stmt]) {
        self.scoped(|this| this.sequence(statements));
    }

    /// Leaves the variables that it declares in scope.
    pub(super) fn sequence(&mut self, statements: &[Stmt]) {
        for statement in statements {
            match statement {
                // An expression's block may go on to mention its variables even where it cannot be reached.
                Stmt::Declare(var, value) => self.declare(*var, value.as_ref().filter(|_| self.code.is_reachable())),
                _ if self.code.is_reachable() => self.scoped(|this| this.statement(statement)),
                _ => {}
            }
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Expr(expr) => drop(self.operand(expr)),
            Stmt::Declare(var, value) => self.declare(*var, value.as_ref()),
            Stmt::Assign(var, value) => self.assign(*var, value),
            Stmt::SetGlobal(global, value) => {
                let src = self.operand_as(value, self.global_repr(*global));
                self.code.push(Instr::StoreGlobal { src, global: *global });
            }
            Stmt::SetField { object, field, value } => {
                let object = self.value(object);
                let src = self.operand_as(value, self.repr(field.ty));
                let site = self.field_site(field);
                self.code.push(Instr::SetField { object, src, slot: field.index, site });
            }
            Stmt::SetMember { object, member, value, span } => {
                let (object, src) = (self.value(object), self.value(value));
                let site = self.member_site(member);
                self.code.at(*span).push(Instr::SetMember { object, src, site });
            }
            Stmt::Block(statements) => self.sequence(statements),
            Stmt::If { arms, otherwise } => self.conditional(arms, otherwise),
            Stmt::Loop { label, condition, body, step, span } => {
                self.repeat(*label, condition.as_ref(), body, step, *span)
            }
            Stmt::Break(label) => self.leave(Exit::Break(*label)),
            Stmt::Continue(label) => self.leave(Exit::Continue(*label)),
            Stmt::Return(Some(value)) => self.return_value(value),
            Stmt::Return(None) => self.leave(Exit::ReturnNull),
            Stmt::Throw(error, span) => {
                let src = self.operand_as(error, Repr::Value);
                self.code.at(*span).push(Instr::Throw { src });
            }
            Stmt::Try { body, catches, finally, span } => self.attempt(body, catches, finally.as_deref(), *span),
            Stmt::MatchType { analysis, then, otherwise, span } => self.match_type(analysis, then, otherwise, *span),
            Stmt::ForMembers { label, analysis, body, span } => self.for_members(*label, analysis, body, *span),
        }
    }

    fn conditional(&mut self, arms: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt]) {
        let end = self.code.target();
        for (condition, body) in arms {
            if let Some(target) = self.plain_jump(body) {
                self.branch(condition, true, target);
                continue;
            }
            let next = self.code.target();
            self.branch(condition, false, next);
            self.statements(body);
            if !otherwise.is_empty() || !std::ptr::eq(condition, &arms[arms.len() - 1].0) {
                self.code.jump(end);
            }
            self.code.place(next);
        }
        self.statements(otherwise);
        self.code.place(end);
    }

    /// A loop has one back edge, which `continue` reaches by a forward jump.
    fn repeat(&mut self, label: Label, condition: Option<&Expr>, body: &[Stmt], step: &[Stmt], span: Span) {
        let (next, end) = (self.code.target(), self.code.target());
        let header = self.code.here();
        if let Some(condition) = condition {
            self.branch(condition, false, end);
        }
        self.enclosures.push(Enclosure::Loop { label, next, end });
        self.statements(body);
        self.code.place(next);
        self.statements(step);
        self.enclosures.pop();
        self.code.at(span).push(Instr::Loop { target: header });
        self.code.place(end);
    }

    fn match_type(&mut self, analysis: &Analysis, then: &[Stmt], otherwise: &[Stmt], span: Span) {
        let (unmatched, end) = (self.code.target(), self.code.target());
        let site = self.analysis_site(analysis);
        self.code.at(span).jump_by(unmatched, |otherwise| Instr::MatchType { site, otherwise });
        self.statements(then);
        if !otherwise.is_empty() {
            self.code.jump(end);
        }
        self.code.place(unmatched);
        self.statements(otherwise);
        self.code.place(end);
    }

    fn for_members(&mut self, label: Label, analysis: &Analysis, body: &[Stmt], span: Span) {
        let (next, end) = (self.code.target(), self.code.target());
        let site = self.analysis_site(analysis);
        self.member_loops.insert(label.0, site);
        self.code.at(span).jump_by(end, |end| Instr::ForMembers { site, end });
        self.enclosures.push(Enclosure::Loop { label, next, end });
        self.statements(body);
        self.enclosures.pop();
        self.code.place(next);
        // Linking finds the end of the body by this instruction, even if it is never run.
        self.code.resume();
        self.code.at(span).push(Instr::NextMember {});
        self.code.place(end);
    }

    fn analysis_site(&mut self, analysis: &Analysis) -> nomvm_bytecode::AnalysisId {
        if let Analysis::Match { binds, .. } | Analysis::Fields { binds, .. } | Analysis::Methods { binds, .. } =
            analysis
        {
            self.pattern_variables.extend(binds);
        }
        self.code.add_analysis(analysis.clone())
    }
}
