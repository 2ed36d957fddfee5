//! Classes, interfaces and their members.

use super::declaration::Subject;
use super::{Parse, Parser};
use crate::Diagnostic;
use crate::ast::{Binding, Class, ClassKind, Field, Function, Member, Modifiers, ResultAnnotation, Supertype};
use crate::token::T;

impl Parser<'_> {
    pub(super) fn at_class(&self) -> bool {
        matches!(self.kind(), T::Class | T::Interface) || self.word(0) == "shape" && self.peek(1) == T::Interface
    }

    pub(super) fn class(&mut self, modifiers: Modifiers) -> Parse<Class> {
        let kind = match self.kind() {
            T::Class => ClassKind::Class,
            _ if self.eat_word("shape") => ClassKind::Shape,
            _ => ClassKind::Interface,
        };
        self.advance();
        let (name, type_params) = (self.name()?, self.type_params()?);
        let (extends, implements, cases, members) = Default::default();
        let mut class = Class { modifiers, kind, name, type_params, extends, implements, cases, members };
        while !self.at(T::OpenBrace) {
            if self.eat(T::Extends) {
                class.extends.extend(self.supertypes()?);
            } else if self.eat(T::Implements) {
                class.implements.extend(self.supertypes()?);
            } else if self.eat_word("of") {
                class.cases.extend(self.separated(T::Comma, Self::simple_type)?);
            } else {
                let error = self.expectation("`extends`, `implements`, `of` or `{`");
                return self.fail(error.help("a class is written `class Dog extends Animal implements IPet { … }`"));
            }
        }
        self.nested_type(|p| p.braced(|p| p.member(&mut class)))?;
        Ok(class)
    }

    fn supertypes(&mut self) -> Parse<Vec<Supertype>> {
        self.separated(T::Comma, |p| {
            if !p.at(T::Name) {
                return p.expected("a class or an interface");
            }
            Ok(Supertype { ty: p.simple_type()?, conditions: p.conditions()? })
        })
    }

    fn member(&mut self, class: &mut Class) -> Parse<()> {
        let written = self.modifiers();
        let named_like_class = self.word(0) == &*class.name.text && self.peek(1) == T::OpenParen;
        let member = if self.at_class() {
            let modifiers = self.allow(written, Subject::NestedClass);
            Member::Class(self.class(modifiers)?)
        } else if self.at(T::Fun) || self.at_foreign_function() {
            let modifiers = self.allow(written, Subject::Method);
            Member::Method(self.function(modifiers)?)
        } else if self.at(T::Constructor) || named_like_class {
            let modifiers = self.allow(written, Subject::Constructor);
            Member::Constructor(self.constructor(modifiers)?)
        } else if self.peek(1) == T::Name && self.peek(2) != T::Semicolon && self.eat_word("property") {
            self.allow(written, Subject::PropertyValue);
            let name = self.simple_type()?;
            self.expect(T::Assign)?;
            let value = self.expr()?;
            self.semicolon()?;
            Member::Property { name, value }
        } else {
            let modifiers = self.allow(written, Subject::Field);
            return self.fields(modifiers, &mut class.members);
        };
        class.members.push(member);
        Ok(())
    }

    fn constructor(&mut self, modifiers: Modifiers) -> Parse<Function> {
        if !self.at(T::Constructor) {
            self.report(Diagnostic::error(self.span(), "a constructor is written `constructor(…) { … }`"));
        }
        let mut name = self.take_ident();
        name.text = "constructor".into();
        let params = self.params()?;
        if self.at(T::Colon) {
            let help = "a constructor has no result type, and calls `super(…);` in its body";
            return self.fail(self.expectation("`{`").help(help));
        }
        let (type_params, conditions, result) = (Vec::new(), Vec::new(), ResultAnnotation::Omitted);
        self.function_body(Function { modifiers, name, type_params, params, result, conditions, body: None })
    }

    fn fields(&mut self, modifiers: Modifiers, members: &mut Vec<Member>) -> Parse<()> {
        if self.kind().is_reserved() && !matches!(self.kind(), T::Dyn | T::Var | T::True | T::False | T::Null) {
            return self.expected("a field, a method or a constructor");
        }
        let mut binding = self.declared_binding()?;
        if self.at(T::OpenParen) {
            let help = format!("a method is written `fun {}(…) : Result {{ … }}`", binding.name);
            return self.fail(self.expectation("`=` or `;`").help(help));
        }
        loop {
            let value = self.initializer()?;
            let next = self.eat(T::Comma).then(|| binding.annotation.clone());
            members.push(Member::Field(Field { modifiers, binding, value }));
            let Some(annotation) = next else { return self.semicolon() };
            binding = Binding { annotation, name: self.name()? };
        }
    }
}
