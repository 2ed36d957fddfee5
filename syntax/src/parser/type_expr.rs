//! Types, type parameters and bindings.

use super::{Parse, Parser};
use crate::Diagnostic;
use crate::ast::{
    Annotation, Binding, Condition, MapTypeEntry, Segment, TypeArg, TypeExpr, TypeKind, TypeParam, Variance,
};
use crate::token::T;

/// Whether a type may end in `?`. After `is` it may not, since that starts a conditional.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Question {
    Nullable,
    Conditional,
}

impl Parser<'_> {
    pub(super) fn type_expr(&mut self) -> Parse<TypeExpr> {
        self.nested_type(|p| {
            p.type_list(T::Or, TypeKind::Union, |p| {
                p.type_list(T::And, TypeKind::Intersection, |p| p.postfix_type(Question::Nullable))
            })
        })
    }

    fn type_list(
        &mut self,
        operator: T,
        join: fn(Vec<TypeExpr>) -> TypeKind,
        member: fn(&mut Self) -> Parse<TypeExpr>,
    ) -> Parse<TypeExpr> {
        let start = self.span();
        let mut last = member(self)?;
        let mut members = Vec::new();
        while self.peek(1) != T::CloseBrace && self.eat(operator) {
            members.push(std::mem::replace(&mut last, member(self)?));
        }
        if members.is_empty() {
            return Ok(last);
        }
        members.push(last);
        Ok(TypeExpr { kind: join(members), span: self.since(start) })
    }

    pub(super) fn postfix_type(&mut self, question: Question) -> Parse<TypeExpr> {
        let start = self.span();
        let mut ty = self.simple_type()?;
        let outer = self.type_depth;
        let outcome = loop {
            let (wrap, length): (fn(_) -> _, _) = match self.kind() {
                T::Question if question == Question::Nullable => (TypeKind::Nullable, 1),
                T::Bang => (TypeKind::Checked, 1),
                T::OpenBracket if self.peek(1) == T::CloseBracket => (TypeKind::Array, 2),
                _ => break Ok(ty),
            };
            if let Err(failed) = self.deepen_type() {
                break Err(failed);
            }
            self.next += length;
            ty = TypeExpr { kind: wrap(Box::new(ty)), span: self.since(start) };
        };
        self.type_depth = outer;
        outcome
    }

    pub(super) fn simple_type(&mut self) -> Parse<TypeExpr> {
        let start = self.span();
        let kind = match self.kind() {
            T::Name => TypeKind::Named(self.separated(T::Dot, Self::segment)?),
            T::OpenParen => return self.parenthesized(Self::type_expr),
            T::OpenBrace => self.map_type()?,
            T::String => TypeKind::String(self.string_literal()),
            T::Int => TypeKind::Int(self.int_literal(false)),
            T::Minus if self.peek(1) == T::Int => {
                self.advance();
                TypeKind::Int(self.int_literal(true))
            }
            _ if self.eat(T::Dyn) => TypeKind::Dyn,
            _ if self.eat(T::Null) => TypeKind::Null,
            _ if self.eat(T::True) => TypeKind::Bool(true),
            _ if self.eat(T::False) => TypeKind::Bool(false),
            _ if self.eat(T::Var) => TypeKind::Variable(self.name()?),
            _ => return self.expected("a type"),
        };
        Ok(TypeExpr { kind, span: self.since(start) })
    }

    fn segment(&mut self) -> Parse<Segment> {
        let name = self.name()?;
        Ok(Segment { name, args: if self.at(T::Less) { self.type_args()? } else { Vec::new() } })
    }

    pub(super) fn type_args(&mut self) -> Parse<Vec<TypeArg>> {
        self.expect(T::Less)?;
        let args = self.separated(T::Comma, Self::type_arg)?;
        self.expect(T::Greater)?;
        Ok(args)
    }

    fn type_arg(&mut self) -> Parse<TypeArg> {
        let start = self.span();
        let mut lower = self.type_after(T::In)?;
        let upper = if self.eat_out() { Some(self.type_expr()?) } else { None };
        if lower.is_none() && upper.is_some() {
            lower = self.type_after(T::In)?;
        }
        if lower.is_none() && upper.is_none() {
            return self.type_expr().map(TypeArg::Exact);
        }
        Ok(TypeArg::Bounded { lower, upper, span: self.since(start) })
    }

    /// Takes `out`, unless it is itself the name of a type.
    fn eat_out(&mut self) -> bool {
        use T::*;
        matches!(self.peek(1), Name | Dyn | Null | Var | True | False | String | Int | Minus | OpenParen | OpenBrace)
            && self.eat_word("out")
    }

    /// The type that follows `token`, if that is here.
    pub(super) fn type_after(&mut self, token: T) -> Parse<Option<TypeExpr>> {
        if self.eat(token) { self.type_expr().map(Some) } else { Ok(None) }
    }

    fn map_type(&mut self) -> Parse<TypeKind> {
        self.expect(T::OpenBrace)?;
        let mut entries = Vec::new();
        let empty = self.eat(T::OrOr);
        let complete = empty || self.eat(T::Or);
        while !matches!(self.kind(), T::CloseBrace | T::Or) {
            let key = self.map_key()?;
            let optional = self.eat(T::Question);
            self.expect(T::Colon)?;
            entries.push(MapTypeEntry { key, optional, ty: self.type_expr()? });
            if !self.eat(T::Comma) {
                break;
            }
        }
        if complete && !empty {
            self.expect(T::Or)?;
        }
        self.expect(T::CloseBrace)?;
        Ok(TypeKind::Map { entries, complete })
    }

    pub(super) fn type_params(&mut self) -> Parse<Vec<TypeParam>> {
        if self.at(T::Less) { self.list(T::Less, T::Greater, Self::type_param) } else { Ok(Vec::new()) }
    }

    fn type_param(&mut self) -> Parse<TypeParam> {
        let variance = if self.eat(T::In) {
            Variance::In
        } else if self.eat_out() {
            Variance::Out
        } else {
            Variance::Invariant
        };
        let name = self.name()?;
        if self.at(T::Colon) {
            let error = self.expectation("`,` or `>`");
            return self.fail(error.help(format!("a bound is written `{name} extends Bound`")));
        }
        let mut upper = self.type_after(T::Extends)?;
        let lower = self.type_after(T::Super)?;
        if upper.is_none() {
            upper = self.type_after(T::Extends)?;
        }
        Ok(TypeParam { variance, name, upper, lower })
    }

    /// Any `where` clauses. A comma continues one only if a condition follows it.
    pub(super) fn conditions(&mut self) -> Parse<Vec<Condition>> {
        let mut conditions = Vec::new();
        while self.eat_word("where") || !conditions.is_empty() && self.comma_then_condition() && self.eat(T::Comma) {
            conditions.push(self.condition()?);
        }
        Ok(conditions)
    }

    fn comma_then_condition(&mut self) -> bool {
        self.trial(|p| p.expect(T::Comma).and_then(|()| p.condition())).is_some()
    }

    fn condition(&mut self) -> Parse<Condition> {
        let subject = self.type_expr()?;
        if let Some(sub) = self.type_after(T::Super)? {
            return Ok(Condition { sub, sup: subject });
        }
        self.expect(T::Extends)?;
        Ok(Condition { sub: subject, sup: self.type_expr()? })
    }

    /// `x`, `Int x` or `var x`.
    pub(super) fn binding(&mut self) -> Parse<Binding> {
        use T::*;
        let bare = match self.peek(1) {
            Name | Less | Dot | Question | Bang | OpenBracket | Or | And => false,
            In => true,
            next => !next.is_reserved(),
        };
        let annotation = if self.eat(Var) {
            Annotation::Inferred
        } else if bare && !matches!(self.kind(), OpenParen | OpenBrace | Minus | Dyn) {
            Annotation::Omitted
        } else {
            Annotation::Written(self.type_expr()?)
        };
        let name = self.name()?;
        if self.at(Colon) && annotation.written().is_none() {
            return self.type_after_name(name);
        }
        Ok(Binding { annotation, name })
    }

    /// Reports `name: Type`, and takes it for what it means.
    fn type_after_name(&mut self, name: crate::ast::Ident) -> Parse<Binding> {
        let colon = self.advance();
        let ty = self.type_expr()?;
        let help = format!("write `{} {name}`", self.text_of(ty.span));
        self.report(Diagnostic::error(colon.to(ty.span), "a type comes before its name").help(help));
        Ok(Binding { annotation: Annotation::Written(ty), name })
    }

    /// The binding of a parameter or a field, whose type is never inferred.
    pub(super) fn declared_binding(&mut self) -> Parse<Binding> {
        let start = self.span();
        let mut binding = self.binding()?;
        if binding.annotation == Annotation::Inferred {
            let error = Diagnostic::error(start, "`var` is for variables, not for parameters or fields");
            self.report(error.help("write the type, or nothing for `dyn`"));
            binding.annotation = Annotation::Omitted;
        }
        Ok(binding)
    }

    pub(super) fn params(&mut self) -> Parse<Vec<Binding>> {
        self.list(T::OpenParen, T::CloseParen, |p| {
            let param = p.declared_binding()?;
            if p.at(T::Assign) {
                let error = Diagnostic::error(p.advance(), "a parameter cannot have a default value");
                p.report(error.help("declare a second function of the same name with fewer parameters"));
                p.expr()?;
            }
            Ok(param)
        })
    }
}
