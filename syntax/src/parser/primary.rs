//! Operands: literals, names, lists, maps, lambdas, records and `new`.

use super::declaration::Subject;
use super::{Parse, Parser};
use crate::Diagnostic;
use crate::ast::{Annotation, Binding, Block, Expr, ExprKind, Lambda, LambdaBody, MapEntry, Record, RecordField};
use crate::token::T;

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parse<Expr> {
        let start = self.span();
        let kind = match self.kind() {
            T::Name if self.word(0) == "typeof" && self.peek(1) == T::OpenParen => {
                self.advance();
                ExprKind::TypeOf(Box::new(self.parenthesized(Self::type_expr)?))
            }
            T::Name => ExprKind::Name { name: self.take_ident(), type_args: self.type_args_in_expr()? },
            T::Int => ExprKind::Int(self.int_literal(false)),
            T::Float => ExprKind::Float(self.float_literal()),
            T::String => ExprKind::String(self.string_literal()),
            T::TemplateStart => self.interpolation()?,
            T::OpenParen => return self.parenthesized(Self::expr),
            T::OpenBracket => self.list_or_range()?,
            T::OpenBrace => ExprKind::Map(self.map_entries()?),
            T::New => self.new_expr()?,
            T::Let | T::LetVar => self.let_expr()?,
            T::Super if self.peek(1) != T::Dot => {
                let error = Diagnostic::error(start, "`super` is not a value");
                return self.fail(error.help("write `super.Method(…)`, or the statement `super(…);` in a constructor"));
            }
            _ if self.eat(T::Super) => ExprKind::Super,
            _ if self.eat(T::This) => ExprKind::This,
            _ if self.eat(T::Null) => ExprKind::Null,
            _ if self.eat(T::True) => ExprKind::Bool(true),
            _ if self.eat(T::False) => ExprKind::Bool(false),
            _ if self.eat(T::Invalid) => ExprKind::Invalid,
            _ => return self.expected("an expression"),
        };
        Ok(self.node(start, kind))
    }

    fn interpolation(&mut self) -> Parse<ExprKind> {
        self.advance();
        let mut parts = Vec::new();
        while !self.eat(T::TemplateEnd) {
            if self.at(T::Text) {
                parts.push(Expr { span: self.span(), kind: ExprKind::String(self.string_literal()) });
                continue;
            }
            self.expect(T::HoleStart)?;
            parts.push(self.expr()?);
            if self.at(T::Colon) {
                let error = Diagnostic::error(self.span(), "an interpolated string has no format specifiers");
                return self.fail(error.help("call a method, as in `{x.ToFixed(2)}`"));
            }
            self.expect(T::HoleEnd)?;
        }
        Ok(ExprKind::Interpolation(parts))
    }

    fn list_or_range(&mut self) -> Parse<ExprKind> {
        self.advance();
        let mut items = Vec::new();
        while !matches!(self.kind(), T::CloseBracket | T::DotDot) {
            items.push(self.expr()?);
            if !self.eat(T::Comma) {
                break;
            }
        }
        if items.len() > 1 || self.tokens[self.next - 1].kind == T::Comma || !self.eat(T::DotDot) {
            return if self.eat(T::CloseBracket) { Ok(ExprKind::List(items)) } else { self.expected("`,` or `]`") };
        }
        let to = Box::new(self.expr_before_colon()?);
        let step = if self.eat(T::Colon) { Some(Box::new(self.expr()?)) } else { None };
        self.expect(T::CloseBracket)?;
        Ok(ExprKind::Range { from: items.pop().map(Box::new), to, step })
    }

    pub(super) fn map_entries(&mut self) -> Parse<Vec<MapEntry>> {
        self.list(T::OpenBrace, T::CloseBrace, |p| {
            let key = p.map_key()?;
            p.expect(T::Colon)?;
            Ok(MapEntry { key, value: p.expr()? })
        })
    }

    fn new_expr(&mut self) -> Parse<ExprKind> {
        self.advance();
        if matches!(self.kind(), T::OpenParen | T::OpenBrace) {
            return self.record();
        }
        if !self.at(T::Name) {
            return self.expected("a class, or the fields of a record");
        }
        let class = Box::new(self.simple_type()?);
        if self.at(T::OpenBracket) {
            let help = format!("an array is made by `new Array<{}>(length, fill)`", self.text_of(class.span));
            return self.fail(self.expectation("`(`").help(help));
        }
        Ok(ExprKind::New { class, args: self.args()? })
    }

    fn record(&mut self) -> Parse<ExprKind> {
        let mut record = Record { fields: Vec::new(), methods: Vec::new() };
        if self.at(T::OpenParen) {
            record.fields = self.list(T::OpenParen, T::CloseParen, Self::record_field)?;
        }
        if self.at(T::OpenBrace) {
            self.braced(|p| p.record_method(&mut record))?;
        }
        Ok(ExprKind::Record(Box::new(record)))
    }

    fn record_field(&mut self) -> Parse<RecordField> {
        let binding = self.declared_binding()?;
        self.expect(T::Assign)?;
        Ok(RecordField { binding, value: self.expr()? })
    }

    fn record_method(&mut self, record: &mut Record) -> Parse<()> {
        let modifiers = self.modifiers();
        if !self.at(T::Fun) && !self.at_foreign_function() {
            let error = self.expectation("a method");
            return self.fail(error.help("a record's fields go in its parentheses: `new (x = 1) { fun F() { … } }`"));
        }
        let modifiers = self.allow(modifiers, Subject::RecordMethod);
        let mut method = self.function_header(modifiers)?;
        method.body = Some(self.block()?);
        record.methods.push(method);
        Ok(())
    }

    fn let_expr(&mut self) -> Parse<ExprKind> {
        let (start, inferred) = (self.span(), self.at(T::LetVar));
        self.advance();
        let binding = match inferred {
            true => Binding { annotation: Annotation::Inferred, name: self.name()? },
            false => self.binding()?,
        };
        self.expect(T::Assign)?;
        let value = Box::new(self.expr()?);
        if self.at(T::Semicolon) {
            let error = Diagnostic::error(start, "`let` is an expression, and needs `in`: `let x = 1 in x + x`");
            return self.fail(error.help(format!("to declare a variable, write `var {} = …;`", binding.name)));
        }
        self.expect(T::In)?;
        Ok(ExprKind::Let { binding: Box::new(binding), value, body: Box::new(self.trailing_expr()?) })
    }

    pub(super) fn at_lambda(&self) -> bool {
        self.at(T::Name) && self.peek(1) == T::Arrow || self.parens_then(0, T::Arrow)
    }

    pub(super) fn lambda(&mut self) -> Parse<ExprKind> {
        let params = match self.kind() {
            T::Name => vec![Binding { annotation: Annotation::Omitted, name: self.take_ident() }],
            _ => self.params()?,
        };
        self.expect(T::Arrow)?;
        let body = if self.at(T::OpenBrace) {
            LambdaBody::Block(self.block()?)
        } else if self.at(T::Throw) || self.at_fail() {
            let throw = self.nested(Self::throw)?;
            LambdaBody::Block(Block { span: throw.span, statements: vec![throw] })
        } else {
            LambdaBody::Expr(self.trailing_expr()?)
        };
        let result = if self.colon_is_taken { None } else { self.type_after(T::Colon)? };
        Ok(ExprKind::Lambda(Box::new(Lambda { params, result, body })))
    }
}
