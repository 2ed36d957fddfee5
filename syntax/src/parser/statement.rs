//! Blocks, variables, assignments and jumps.

use super::expression::starts_expr;
use super::{Parse, Parser};
use crate::ast::{Annotation, BinaryOp, Binding, Block, Expr, ExprKind, Stmt, StmtKind};
use crate::token::T;
use crate::{Diagnostic, Span};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Parse<Block> {
        if !self.at(T::OpenBrace) {
            return self.fail(self.expectation("`{`").help("a body is always in braces, even if it is one statement"));
        }
        self.nested(|p| {
            let mut statements = Vec::new();
            let span = p.braced(|p| p.statement_or_invalid(&mut statements))?;
            Ok(Block { statements, span })
        })
    }

    pub(super) fn statement_or_invalid(&mut self, out: &mut Vec<Stmt>) -> Parse<()> {
        let start = self.span();
        self.statement(out).inspect_err(|_| out.push(self.stmt(start, StmtKind::Invalid)))
    }

    pub(super) fn stmt(&self, start: Span, kind: StmtKind) -> Stmt {
        Stmt { kind, span: self.since(start) }
    }

    fn statement(&mut self, out: &mut Vec<Stmt>) -> Parse<()> {
        let start = self.span();
        if let Some(kind) = self.control_statement()? {
            out.push(self.stmt(start, kind));
            return Ok(());
        }
        if self.at_declaration() {
            let error = Diagnostic::error(start, "a declaration cannot stand inside a block");
            let help = match self.kind() {
                T::Fun => "move it to the top level, or keep a lambda in a variable",
                _ => "move it to the top level, or look for a missing `}` above",
            };
            return self.fail(error.help(help));
        }
        self.refuse_foreign_keyword()?;
        if self.at(T::Throw) || self.at_fail() {
            out.push(self.throw()?);
        } else if let Some(kind) = self.jump()? {
            out.push(self.stmt(start, kind));
        } else {
            self.simple_statement(out)?;
        }
        self.semicolon()
    }

    pub(super) fn at_fail(&self) -> bool {
        self.word(0) == "ERROR" && self.peek(1) == T::OpenParen
    }

    /// `throw e` or `ERROR(e)`, without its `;`.
    pub(super) fn throw(&mut self) -> Parse<Stmt> {
        let (start, is_fail) = (self.span(), self.at_fail());
        self.advance();
        let kind = match is_fail {
            true => StmtKind::Fail(self.parenthesized(Self::expr)?),
            false => StmtKind::Throw(self.trailing_expr()?),
        };
        Ok(self.stmt(start, kind))
    }

    fn jump(&mut self) -> Parse<Option<StmtKind>> {
        Ok(Some(if self.eat(T::Return) {
            let bare = matches!(self.kind(), T::Semicolon | T::CloseBrace | T::End);
            StmtKind::Return(if bare { None } else { Some(self.expr()?) })
        } else if self.eat(T::Break) {
            StmtKind::Break(self.loop_count())
        } else if self.eat(T::Continue) {
            StmtKind::Continue(self.loop_count())
        } else if self.peek(1) == T::OpenParen && self.eat(T::Super) {
            StmtKind::SuperCall(self.args()?)
        } else {
            return Ok(None);
        }))
    }

    fn loop_count(&mut self) -> u32 {
        if self.at(T::Int) { self.int_literal(false).try_into().unwrap_or(u32::MAX - 1) } else { 0 }
    }

    /// Variables, an assignment or an expression, without the `;`.
    pub(super) fn simple_statement(&mut self, out: &mut Vec<Stmt>) -> Parse<()> {
        let start = self.span();
        if self.at_variable() {
            return self.variables(false, out);
        }
        let kind = self.assignment_or_expr()?;
        out.push(self.stmt(start, kind));
        Ok(())
    }

    pub(super) fn at_variable(&mut self) -> bool {
        use T::*;
        match (self.kind(), self.peek(1)) {
            (Var | Dyn, _) => return true,
            (Name, OpenParen | Assign) => return false,
            // No expression reads `A<…> x =`, so what is wrong between the brackets is an error of the type.
            (Name, Less)
                if self.after_group(1).is_some_and(|at| (self.peek(at), self.peek(at + 1)) == (Name, Assign)) =>
            {
                return true;
            }
            _ => {}
        }
        let then_name = |p: &mut Self| {
            p.type_expr()?;
            let could_be_operand = matches!(p.tokens[p.next - 1].kind, Question | Greater | CloseParen);
            let is_operator = matches!(p.word(0), "is" | "with" | "without") && starts_expr(p.peek(1));
            let starts_line = p.token(p.next).starts_line;
            Ok(match p.peek(1) {
                Assign => p.at(Name) || p.kind().is_reserved(),
                Semicolon | Comma => p.at(Name),
                _ => p.at(Name) && !(could_be_operand || is_operator || starts_line),
            })
        };
        self.trial(then_name) == Some(true)
    }

    pub(super) fn variables(&mut self, private: bool, out: &mut Vec<Stmt>) -> Parse<()> {
        let mut start = self.span();
        let mut binding = self.binding()?;
        loop {
            let value = self.initializer();
            if binding.annotation == Annotation::Inferred && matches!(value, Ok(None)) {
                let error = Diagnostic::error(binding.name.span, "a `var` needs an initializer to take its type from");
                self.report(error.help(format!("write its type, or `dyn {}`", binding.name)));
                binding.annotation = Annotation::Omitted;
            }
            let (value, outcome) = match value {
                Ok(value) => (value, Ok(())),
                Err(failed) => (Some(self.node(start, ExprKind::Invalid)), Err(failed)),
            };
            let next = (outcome.is_ok() && self.at(T::Comma)).then(|| binding.annotation.clone());
            out.push(self.stmt(start, StmtKind::Variable { binding, value, private }));
            let Some(annotation) = next else { return outcome };
            self.advance();
            start = self.span();
            binding = Binding { annotation, name: self.name()? };
        }
    }

    pub(super) fn initializer(&mut self) -> Parse<Option<Expr>> {
        if self.eat(T::Assign) { self.expr().map(Some) } else { Ok(None) }
    }

    fn assignment_or_expr(&mut self) -> Parse<StmtKind> {
        if let Some((op, length)) = self.step() {
            self.next += length;
            let target = self.expr()?;
            return Ok(StmtKind::Step { target: self.assignable(target)?, op });
        }
        let target = self.expr()?;
        if let Some((op, length)) = self.postfix_step() {
            self.next += length;
            return Ok(StmtKind::Step { target: self.assignable(target)?, op });
        }
        let Some((op, length)) = self.assignment_operator() else { return Ok(StmtKind::Expr(target)) };
        let target = self.assignable(target)?;
        self.next += length;
        Ok(StmtKind::Assign { target, op, value: self.expr()? })
    }

    /// The operator of the assignment sign here, and the sign's number of tokens.
    pub(super) fn assignment_operator(&self) -> Option<(Option<BinaryOp>, usize)> {
        let op = match self.kind() {
            T::Assign => return Some((None, 1)),
            T::Greater => {
                return match self.greater_signs() {
                    (2, true) => Some((Some(BinaryOp::ShiftRight), 3)),
                    (3, true) => Some((Some(BinaryOp::ShiftRightUnsigned), 4)),
                    _ => None,
                };
            }
            T::PlusAssign => BinaryOp::Add,
            T::MinusAssign => BinaryOp::Subtract,
            T::StarAssign => BinaryOp::Multiply,
            T::SlashAssign => BinaryOp::Divide,
            T::PercentAssign => BinaryOp::Remainder,
            T::PowerAssign => BinaryOp::Power,
            T::ConcatAssign => BinaryOp::Concat,
            T::ShiftLeftAssign => BinaryOp::ShiftLeft,
            T::AndAssign => BinaryOp::BitAnd,
            T::OrAssign => BinaryOp::BitOr,
            T::CaretAssign => BinaryOp::BitXor,
            T::CoalesceAssign => BinaryOp::Coalesce,
            _ => return None,
        };
        Some((Some(op), 1))
    }

    fn assignable(&mut self, target: Expr) -> Parse<Expr> {
        match &target.kind {
            ExprKind::Name { type_args, .. } | ExprKind::Member { type_args, .. } if type_args.is_empty() => Ok(target),
            ExprKind::Index { .. } | ExprKind::Reflected { .. } => Ok(target),
            _ => {
                let error = Diagnostic::error(target.span, "this cannot be assigned");
                self.fail(error.note("only a variable, a field or an element `xs[i]` can"))
            }
        }
    }
}
