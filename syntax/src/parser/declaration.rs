//! The top level of a file, namespaces, functions and modifiers.

use super::{Parse, Parser};
use crate::ast::{
    Alias, Case, Declaration, Function, Ident, Import, Modifiers, Module, Multimethod, Property, ResultAnnotation,
    TypeExpr, Visibility,
};
use crate::token::T;
use crate::{Diagnostic, FileId, Span};

/// What modifiers stand before.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Class,
    NestedClass,
    Function,
    OtherTopLevel,
    Field,
    Method,
    Constructor,
    PropertyValue,
    RecordMethod,
}

impl Subject {
    /// Its description, and the modifiers that it takes besides `public` and `internal`.
    fn rules(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Subject::Class => ("a top-level class", &["private", "abstract", "final", "static", "native"]),
            Subject::NestedClass => ("a class", &["private", "protected", "abstract", "final", "static"]),
            Subject::Function => ("a function outside a class", &["private", "native"]),
            Subject::OtherTopLevel => ("this declaration", &["private"]),
            Subject::Field => ("a field", &["private", "protected", "static", "readonly"]),
            Subject::Method => {
                ("a method", &["private", "protected", "static", "abstract", "final", "virtual", "override", "native"])
            }
            Subject::Constructor => ("a constructor", &["private", "protected", "native"]),
            Subject::PropertyValue => ("a property", &["override"]),
            Subject::RecordMethod => ("a record's method", &["final", "virtual", "override"]),
        }
    }
}

impl Parser<'_> {
    pub(super) fn module(&mut self, file: FileId) -> Module {
        let mut module = Module { file, imports: Vec::new(), declarations: Vec::new(), statements: Vec::new() };
        while !self.at(T::End) {
            self.recovering(|p| p.top_level_item(&mut module));
        }
        // `namespace A.B;` holds all the declarations that follow it.
        let declarations = &mut module.declarations;
        if let Some(at) = self.file_namespace.and_then(|at| (at < declarations.len()).then_some(at)) {
            let rest = declarations.split_off(at + 1);
            if let Declaration::Namespace { declarations, .. } = &mut declarations[at] {
                *declarations = rest;
            }
        }
        module
    }

    fn top_level_item(&mut self, module: &mut Module) -> Parse<()> {
        if self.at(T::CloseBrace) {
            let error = Diagnostic::error(self.advance(), "this `}` closes nothing");
            self.report(error);
            return Ok(());
        }
        if self.peek(1) == T::String && self.eat_word("import") {
            let (span, path) = (self.span(), self.string_literal());
            let alias = if self.eat_word("as") { Some(self.name()?) } else { None };
            module.imports.push(Import { path, span, alias });
            return self.semicolon();
        }
        if self.at(T::Namespace) && self.file_namespace.is_none() {
            let header = |p: &mut Self| p.expect(T::Namespace).and_then(|()| p.dotted_name());
            if self.trial(|p| header(p).and_then(|_| p.expect(T::Semicolon))).is_some() {
                self.file_namespace = Some(module.declarations.len());
                module.declarations.push(Declaration::Namespace { path: header(self)?, declarations: Vec::new() });
                return self.semicolon();
            }
        }
        if !self.at_declaration() {
            return self.statement_or_invalid(&mut module.statements);
        }
        let modifiers = self.modifiers();
        if !self.at_declaration() && self.at_variable() {
            let private = self.allow(modifiers, Subject::OtherTopLevel).visibility == Visibility::Private;
            self.variables(private, &mut module.statements)?;
            return self.semicolon();
        }
        module.declarations.push(self.declaration(modifiers)?);
        Ok(())
    }

    pub(super) fn at_declaration(&self) -> bool {
        let contextual = match self.word(0) {
            "shape" => self.peek(1) == T::Interface,
            "multi" | "case" => self.peek(1) == T::Fun,
            "type" => self.peek(1) == T::Name && matches!(self.peek(2), T::Assign | T::Less),
            "property" => self.peek(1) == T::Name && self.peek(2) == T::Colon,
            "import" => self.peek(1) == T::String,
            _ => false,
        };
        contextual
            || matches!(self.kind(), T::Class | T::Interface | T::Fun | T::Namespace | T::Using)
            || self.at_modifier()
            || self.at_foreign_function()
    }

    fn declaration(&mut self, written: Vec<Span>) -> Parse<Declaration> {
        if self.at_class() {
            let modifiers = self.allow(written, Subject::Class);
            return self.class(modifiers).map(Declaration::Class);
        }
        if self.at(T::Fun) || self.at_foreign_function() {
            let modifiers = self.allow(written, Subject::Function);
            return self.function(modifiers).map(Declaration::Function);
        }
        let modifiers = self.allow(written, Subject::OtherTopLevel);
        let declaration = if self.eat(T::Namespace) {
            return self.nested_type(Self::namespace);
        } else if self.eat_word("case") {
            return self.case(modifiers).map(Declaration::Case);
        } else if self.eat(T::Using) {
            Declaration::Using(self.dotted_name()?)
        } else if self.eat_word("multi") {
            Declaration::Multimethod(self.multimethod(modifiers)?)
        } else if self.eat_word("type") {
            let (name, type_params) = (self.name()?, self.type_params()?);
            self.expect(T::Assign)?;
            self.eat(T::Or);
            Declaration::Alias(Alias { modifiers, name, type_params, ty: self.type_expr()? })
        } else if self.eat_word("property") {
            let name = self.name()?;
            self.expect(T::Colon)?;
            Declaration::Property(Property { modifiers, name, ty: self.type_expr()? })
        } else {
            return self.expected("a declaration");
        };
        self.semicolon()?;
        Ok(declaration)
    }

    fn namespace(&mut self) -> Parse<Declaration> {
        let mut path = vec![self.name()?];
        while self.eat(T::Dot) {
            self.deepen_type()?;
            path.push(self.name()?);
        }
        let mut declarations = Vec::new();
        self.braced(|p| {
            if !p.at_declaration() {
                let error = Diagnostic::error(p.span(), "a namespace holds declarations only");
                return p.fail(error.help("move statements and variables to the top level, or use a static field"));
            }
            let modifiers = p.modifiers();
            declarations.push(p.declaration(modifiers)?);
            Ok(())
        })?;
        Ok(Declaration::Namespace { path, declarations })
    }

    pub(super) fn function(&mut self, modifiers: Modifiers) -> Parse<Function> {
        let header = self.function_header(modifiers)?;
        self.function_body(header)
    }

    pub(super) fn function_body(&mut self, mut function: Function) -> Parse<Function> {
        if matches!(self.kind(), T::Arrow | T::Assign) {
            return self.fail(self.expectation("`{`").help("a function's body is a block: `{ return …; }`"));
        }
        if self.at(T::OpenBrace) {
            function.body = Some(self.block()?);
        } else if self.token(self.next).starts_line || matches!(self.kind(), T::Semicolon | T::CloseBrace) {
            self.semicolon()?;
        } else {
            return self.expected("`{` or `;`");
        }
        Ok(function)
    }

    pub(super) fn function_header(&mut self, modifiers: Modifiers) -> Parse<Function> {
        self.fun_keyword()?;
        let name = if self.at(T::This) { self.take_ident() } else { self.name()? };
        self.signature(modifiers, name)
    }

    /// What follows a function's name, up to its body.
    pub(super) fn signature(&mut self, modifiers: Modifiers, name: Ident) -> Parse<Function> {
        let (type_params, params) = (self.type_params()?, self.params()?);
        let result = if !self.eat(T::Colon) {
            ResultAnnotation::Omitted
        } else if self.word(1) == "is" {
            let param = self.name()?;
            self.advance();
            ResultAnnotation::Predicate { param, ty: self.type_expr()? }
        } else {
            ResultAnnotation::Written(self.type_expr()?)
        };
        Ok(Function { modifiers, name, type_params, params, result, conditions: self.conditions()?, body: None })
    }

    fn multimethod(&mut self, modifiers: Modifiers) -> Parse<Multimethod> {
        let start = self.previous_span();
        let function = self.function_header(modifiers)?;
        self.expect_word("by")?;
        let is_tuple = self.parens_then(0, T::Semicolon) && self.peek(1) != T::CloseParen;
        let by = if is_tuple { self.args()? } else { vec![self.expr()?] };
        Ok(Multimethod { function, by, span: self.since(start) })
    }

    fn case(&mut self, modifiers: Modifiers) -> Parse<Case> {
        let keyword = self.previous_span();
        self.expect(T::Fun)?;
        let mut qualifier = Vec::new();
        let mut name = self.name()?;
        while self.eat(T::Dot) {
            qualifier.push(std::mem::replace(&mut name, self.name()?));
        }
        let mut function = self.signature(modifiers, name)?;
        let start = self.span();
        self.expect_word("when")?;
        let when = if self.eat_word("default") { None } else { Some(self.dispatch_types()?) };
        let when_span = self.since(start);
        function.body = Some(self.block()?);
        Ok(Case { qualifier, function, when, when_span, span: self.since(keyword) })
    }

    fn dispatch_types(&mut self) -> Parse<Vec<Vec<TypeExpr>>> {
        let tuple = |p: &mut Self| p.parenthesized(|p| p.separated(T::Comma, Self::type_expr));
        if self.trial(tuple).is_some_and(|members| members.len() > 1) {
            return self.separated(T::Or, tuple);
        }
        Ok(vec![vec![self.type_expr()?]])
    }

    fn at_modifier(&self) -> bool {
        use T::*;
        match self.kind() {
            Public | Private | Protected | Internal | Static | Abstract | Final | Virtual | Override | Readonly => true,
            _ => self.word(0) == "native" && self.peek(1).is_reserved(),
        }
    }

    pub(super) fn modifiers(&mut self) -> Vec<Span> {
        std::iter::from_fn(|| self.at_modifier().then(|| self.advance())).collect()
    }

    /// Reports those of the `written` modifiers that `subject` does not take, and gathers the rest.
    pub(super) fn allow(&mut self, written: Vec<Span>, subject: Subject) -> Modifiers {
        let (description, allowed) = subject.rules();
        let mut modifiers = Modifiers::default();
        let mut seen: Vec<&str> = Vec::new();
        for span in written {
            let word = self.text_of(span);
            let problem = if let Some(other) = seen.iter().find(|other| conflict(word, other)) {
                format!("`{word}` cannot follow `{other}`")
            } else if !allowed.contains(&word) && !matches!(word, "public" | "internal") {
                format!("{description} cannot be `{word}`")
            } else {
                seen.push(word);
                match word {
                    "private" => modifiers.visibility = Visibility::Private,
                    "protected" => modifiers.visibility = Visibility::Protected,
                    "static" => modifiers.is_static = true,
                    "abstract" => modifiers.is_abstract = true,
                    "final" => modifiers.is_final = true,
                    "override" => modifiers.is_override = true,
                    "readonly" => modifiers.is_readonly = true,
                    "native" => modifiers.is_native = true,
                    _ => {}
                }
                continue;
            };
            let error = Diagnostic::error(span, problem);
            self.report(match (subject, word) {
                (Subject::Field, "final") => error.help("write `readonly`"),
                _ => error,
            });
        }
        modifiers
    }
}

fn conflict(a: &str, b: &str) -> bool {
    const EXCLUSIVE: [&[&str]; 4] = [
        &["public", "private", "protected", "internal"],
        &["abstract", "final"],
        &["static", "override"],
        &["static", "virtual"],
    ];
    a == b || EXCLUSIVE.iter().any(|group| group.contains(&a) && group.contains(&b))
}
