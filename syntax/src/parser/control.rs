//! The statements that end in a block: branches, loops, `try` and type analysis.

use super::{Grammar, Parse, Parser};
use crate::Diagnostic;
use crate::ast::{
    Annotation, BinaryOp, Block, Catch, Expr, ExprKind, Ident, IfArm, MethodPattern, Stmt, StmtKind, SwitchCase,
    TypeCase,
};
use crate::token::T;

impl Parser<'_> {
    /// Parses one of these statements, if one starts here.
    pub(super) fn control_statement(&mut self) -> Parse<Option<StmtKind>> {
        let has_header = self.parens_then(1, T::OpenBrace);
        let parse: fn(&mut Self) -> Parse<StmtKind> = match (self.kind(), self.word(0)) {
            // A session may be given a data map to show.
            (T::OpenBrace, _)
                if self.grammar == Grammar::Interactive && self.depth == 0 && self.peek(2) == T::Colon =>
            {
                return Ok(None);
            }
            (T::OpenBrace, _) => return self.block().map(|block| Some(StmtKind::Block(block))),
            (T::If | T::IfNull | T::IfObj, _) => return self.if_ladder().map(Some),
            (T::While, _) => |p| Ok(StmtKind::While { condition: p.parenthesized(Self::expr)?, body: p.block()? }),
            (T::For, _) => Self::for_loop,
            (T::Foreach, _) => Self::foreach,
            (T::Try, _) => Self::try_statement,
            (_, "switch") if has_header => Self::switch,
            (_, "ifsubtypeof") if has_header => Self::if_subtype_of,
            (_, "forfield") if has_header => Self::for_field,
            (_, "formethod") if has_header => Self::for_method,
            (_, "typematch") if has_header || matches!(self.peek(1), T::Name | T::Dyn) => Self::type_match,
            _ => return Ok(None),
        };
        self.advance();
        parse(self).map(Some)
    }

    fn if_ladder(&mut self) -> Parse<StmtKind> {
        let mut arms = Vec::new();
        loop {
            let condition = self.if_condition()?;
            self.eat_word("then");
            arms.push(IfArm { condition, body: self.block()? });
            if self.at(T::ElseIf) {
                continue;
            }
            if !self.eat(T::Else) {
                return Ok(StmtKind::If { arms, otherwise: None });
            }
            if !matches!(self.kind(), T::If | T::IfNull | T::IfObj) {
                return Ok(StmtKind::If { arms, otherwise: Some(self.else_block()?) });
            }
        }
    }

    /// A keyword of the `if` family and what it tests.
    fn if_condition(&mut self) -> Parse<Expr> {
        let keyword = self.kind();
        let op_span = self.advance();
        self.parenthesized(|p| {
            let start = p.span();
            let value = p.expr()?;
            let op = match keyword {
                T::IfNull => BinaryOp::Equal,
                T::IfObj => BinaryOp::NotEqual,
                _ => {
                    let Some(ty) = p.type_after(T::Colon)? else { return Ok(value) };
                    return Ok(p.node(start, ExprKind::Is { value: Box::new(value), ty: Box::new(ty), name: None }));
                }
            };
            let right = Box::new(Expr { kind: ExprKind::Null, span: op_span });
            Ok(p.node(start, ExprKind::Binary { op, op_span, left: Box::new(value), right }))
        })
    }

    /// What follows `else`: a block, or another test.
    fn else_block(&mut self) -> Parse<Block> {
        if !matches!(self.kind(), T::If | T::IfNull | T::IfObj) && self.word(0) != "ifsubtypeof" {
            return self.block();
        }
        let start = self.span();
        let Some(kind) = self.nested(Self::control_statement)? else { return self.block() };
        Ok(Block { statements: vec![self.stmt(start, kind)], span: self.since(start) })
    }

    fn for_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.previous_span();
        let like_foreach = |p: &mut Self| {
            p.eat(T::OpenParen);
            p.eat(T::Let);
            p.binding()?;
            Ok(p.at(T::In) || p.word(0) == "of" || p.at(T::Colon))
        };
        if self.trial(like_foreach) == Some(true) {
            let error = Diagnostic::error(keyword, "a `for` loop has three parts: `for (Int i = 0; i < n; i++)`");
            return self.fail(error.help("to visit elements, write `foreach (x in xs)`"));
        }
        self.expect(T::OpenParen)?;
        let init = self.for_clause(T::Semicolon)?;
        let condition = if self.at(T::Semicolon) { None } else { Some(self.expr()?) };
        self.expect(T::Semicolon)?;
        let step = self.for_clause(T::CloseParen)?;
        Ok(StmtKind::For { init, condition, step, body: self.block()? })
    }

    fn for_clause(&mut self, end: T) -> Parse<Vec<Stmt>> {
        let mut statements = Vec::new();
        if !self.at(end) {
            self.separated(T::Comma, |p| p.simple_statement(&mut statements))?;
        }
        self.expect(end)?;
        Ok(statements)
    }

    fn foreach(&mut self) -> Parse<StmtKind> {
        let (binding, source) = self.parenthesized(|p| {
            let binding = p.binding()?;
            p.expect(T::In)?;
            Ok((binding, p.expr()?))
        })?;
        Ok(StmtKind::Foreach { binding, source, body: self.block()? })
    }

    fn try_statement(&mut self) -> Parse<StmtKind> {
        let keyword = self.previous_span();
        let body = self.block()?;
        let mut catches = Vec::new();
        while matches!(self.peek(1), T::OpenParen | T::OpenBrace) && self.eat_word("catch") {
            let (mut ty, mut name) = (None, None);
            if self.at(T::OpenParen) {
                let binding = self.parenthesized(Self::binding)?;
                name = Some(binding.name);
                if let Annotation::Written(written) = binding.annotation {
                    ty = Some(written);
                }
            }
            catches.push(Catch { ty, name, body: self.block()? });
        }
        let finally = if self.peek(1) == T::OpenBrace && self.eat_word("finally") { Some(self.block()?) } else { None };
        if catches.is_empty() && finally.is_none() {
            return self.fail(Diagnostic::error(keyword, "a `try` needs a `catch (e) { … }` or a `finally { … }`"));
        }
        Ok(StmtKind::Try { body, catches, finally })
    }

    fn switch(&mut self) -> Parse<StmtKind> {
        let value = self.parenthesized(Self::expr)?;
        let (cases, default) = self.cases(|p| {
            let ty = p.type_expr()?;
            let name = p.at(T::Name).then(|| p.take_ident());
            Ok(SwitchCase { ty, name, body: p.case_body()? })
        })?;
        Ok(StmtKind::Switch { value, cases, default })
    }

    fn type_match(&mut self) -> Parse<StmtKind> {
        let subject = self.type_expr()?;
        let (cases, default) = self.cases(|p| Ok(TypeCase { pattern: p.type_expr()?, body: p.case_body()? }))?;
        Ok(StmtKind::TypeMatch { subject, cases, default })
    }

    /// The braces of a `switch` or `typematch`. An error in the header of a case fails the whole statement, which
    /// would otherwise seem not to be exhaustive.
    fn cases<C>(&mut self, case: fn(&mut Self) -> Parse<C>) -> Parse<(Vec<C>, Option<Block>)> {
        self.expect(T::OpenBrace)?;
        let (mut cases, mut default) = (Vec::new(), None);
        while !self.eat(T::CloseBrace) {
            let start = self.span();
            if self.eat_word("case") {
                cases.push(case(self)?);
            } else if !self.eat_word("default") {
                return self.expected("`case`, `default` or `}`");
            } else if default.replace(self.case_body()?).is_some() {
                self.report(Diagnostic::error(start, "there is already a `default`"));
            }
        }
        Ok((cases, default))
    }

    fn case_body(&mut self) -> Parse<Block> {
        if matches!(self.kind(), T::Colon | T::Arrow | T::Comma) {
            let help = "a case is written `case \"a\" | \"b\" { … }`, and needs no `break`";
            return self.fail(self.expectation("`{`").help(help));
        }
        self.block()
    }

    fn if_subtype_of(&mut self) -> Parse<StmtKind> {
        let (sub, sup) = self.parenthesized(|p| {
            let sub = p.type_expr()?;
            p.expect(T::Comma)?;
            Ok((sub, p.type_expr()?))
        })?;
        let then = self.block()?;
        let otherwise = if self.eat(T::Else) { Some(self.else_block()?) } else { None };
        Ok(StmtKind::IfSubtypeOf { sub, sup, then, otherwise })
    }

    fn for_field(&mut self) -> Parse<StmtKind> {
        let ((pattern, name), subject) = self.analysis_header(|p| Ok((p.type_expr()?, p.name()?)))?;
        Ok(StmtKind::ForField { pattern, name, subject, body: self.block()? })
    }

    fn for_method(&mut self) -> Parse<StmtKind> {
        let (pattern, subject) = self.analysis_header(|p| {
            let is_static = p.eat(T::Static);
            p.expect(T::Fun)?;
            let name: Ident = p.name()?;
            let params = p.list(T::OpenParen, T::CloseParen, |p| p.type_expr().inspect(|_| _ = p.eat(T::Name)))?;
            Ok(Box::new(MethodPattern { is_static, name, params, result: p.type_after(T::Colon)? }))
        })?;
        Ok(StmtKind::ForMethod { pattern, subject, body: self.block()? })
    }

    /// `(pattern in T)`
    fn analysis_header<P>(&mut self, pattern: fn(&mut Self) -> Parse<P>) -> Parse<(P, crate::ast::TypeExpr)> {
        self.parenthesized(|p| {
            let pattern = pattern(p)?;
            p.expect(T::In)?;
            Ok((pattern, p.type_expr()?))
        })
    }
}
